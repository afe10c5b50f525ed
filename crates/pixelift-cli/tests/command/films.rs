//! Films through ffmpeg, and numbered files.

use crate::{Scratch, is_installed};

/// A folder with `in.mp4`: a second of green with a tone, in a layout and with the tags of HD.
fn with_film(layout: &str) -> Option<Scratch> {
    let here = is_installed("ffmpeg").then(Scratch::new)?;
    here.ok(&format!(
        "ffmpeg -v error -f lavfi -i color=0x00AA00:64x48:30000/1001 -f lavfi -i sine=d=1 -frames:v 30 \
         -vf scale=out_color_matrix=bt709 -colorspace bt709 -color_primaries bt709 -color_trc bt709 -color_range tv \
         -pix_fmt {layout} -movflags faststart in.mp4"
    ));
    Some(here)
}

fn facts(here: &Scratch, film: &str) -> String {
    let keys = "codec_name,pix_fmt,r_frame_rate,color_space,color_primaries,color_transfer,color_range";
    here.ok(&format!("ffprobe -v error -show_entries stream={keys} -of csv {film}"))
}

#[test]
fn a_film_keeps_its_sound_rate_depth_and_tags() {
    for (layout, scale) in [("yuv420p", 1), ("yuv422p10le", 4)] {
        let Some(here) = with_film(layout) else { return };
        here.ok("pixelift fill '[G,R,B]' in.mp4 --rgb -o out.mp4; pixelift fill i in.mp4 -o out.mkv");
        assert_eq!(facts(&here, "out.mp4"), facts(&here, "in.mp4"));
        assert_eq!(facts(&here, "out.mkv"), facts(&here, "in.mp4"));
        let reds = here.ok(&format!("pixelift eval 'max(abs(I/{scale}-[170,0,0]))<6' out.mp4 --rgb"));
        assert_eq!(reds, ["1"; 30].join("\n"));
    }
}

#[test]
fn pictures_become_a_film_and_lossless_rgb_stays_so() {
    let Some(here) = with_film("yuv420p") else { return };
    here.ok("pixelift fill '[200,100,50]' --size 33,17,1,3 --frames 3 -o made.mp4");
    assert_eq!(here.ok("pixelift eval 'max(abs(I-[200,100,50]))<4' made.mp4 --rgb"), "1\n1\n1");
    here.ok("ffmpeg -v error -f lavfi -i testsrc=32x24 -frames:v 2 -c:v ffv1 -pix_fmt bgr0 rgb.mkv");
    here.ok("pixelift fill 255-i rgb.mkv -o negative.mkv");
    assert_eq!(here.ok("pixelift reduce 'a+b!=255' a=rgb.mkv b=negative.mkv --sum"), "0\n0");
}

#[test]
fn a_name_is_no_option_and_no_protocol() {
    let Some(here) = with_film("yuv420p") else { return };
    here.ok("cp in.mp4 ./-i.mp4; cp in.mp4 'concat:a b;%d.mp4'");
    here.ok("pixelift fill i --frames 2 --output=-y.mp4 -- -i.mp4; pixelift fill i 'concat:a b;%d.mp4' -o pipe:1.mp4");
    assert_eq!(here.ok("pixelift eval frame ./-y.mp4; pixelift eval w pipe:1.mp4 --frames 1"), "0\n1\n64");
    here.write("list.mp4", "ffconcat version 1.0\nfile in.mp4\n");
    here.fails("pixelift fill i list.mp4 -o out.mp4", 1, "cannot read list.mp4: ffprobe failed");
}

#[test]
fn a_failure_is_reported_and_leaves_no_file() {
    let Some(here) = with_film("yuv420p") else { return };
    let film = here.read("in.mp4");
    here.write("cut.mp4", &film[..film.len() * 3 / 4]);
    here.fails("pixelift fill i cut.mp4 -o out.mp4", 1, "cannot read cut.mp4: ");
    here.fails("pixelift fill x --size 40000x2 --frames 9 -o out.avi", 1, "cannot write out.avi: ffmpeg failed");
    here.fails("pixelift fill 'frame>3?da_pop();i' in.mp4 -o out.mp4", 1, "array");
    for call in ["i in.mp4 -o out.y4m", "x --size 8x8 --frames 2 -o out.mp4"] {
        here.fails(&format!("PATH=${{PATH%%:*}}; pixelift fill {call}"), 1, "install ffmpeg");
    }
}

#[test]
fn numbered_files_are_a_stream_that_keeps_its_numbers() {
    let here = Scratch::new();
    here.ok("for n in 08 09 10 12 011; do pixelift fill $n --size 2x2 -o in$n.png; done");
    here.warns("pixelift fill 'frame?i+prev_out:i' in%02d.png -o out/%03d.png", "in12.png");
    assert_eq!(here.ok("ls out; pixelift eval i out/%03d.png"), "008.png\n009.png\n010.png\n8\n17\n27");
    assert_eq!(here.ok("cp in12.png in%02d.png; pixelift eval i in%02d.png"), "12");
    here.fails("pixelift eval i none%d.png", 1, "no file has such a name");
}
