//! The colours of video: matrices, fields, and RGB that meets YUV. ffmpeg wrote the streams in `fixtures/video`.

use crate::Scratch;

/// The greatest difference between a stream's RGB and a formula.
fn error(here: &Scratch, stream: &str, wanted: &str, options: &str) -> f64 {
    here.ok(&format!("pixelift reduce 'max(abs(I-({wanted})))' {stream} --rgb --max {options}")).parse().unwrap()
}

const BARS: &str = "[255*(x==0||x==3),255*(x==1)+128*(x==3),255*(x==2)]";

#[test]
fn each_matrix_agrees_with_ffmpeg_both_ways() {
    let here = Scratch::new();
    for matrix in ["bt601", "bt709", "bt2020"] {
        let stream = format!("fixtures/video/{matrix}.y4m");
        assert!(error(&here, &stream, BARS, &format!("--matrix {matrix}")) <= 2.0, "{matrix}");
        assert_eq!(error(&here, &stream, BARS, "") <= 2.0, matrix == "bt601");
        here.ok(&format!("pixelift fill '{BARS}' --size 4,2,1,3 --matrix {matrix} -o ours.y4m"));
        let most: f64 = here.ok(&format!("pixelift reduce 'abs(a-b)' a=ours.y4m b={stream} --max")).parse().unwrap();
        assert!(most <= 1.0, "{matrix}");
    }
}

#[test]
fn converting_hd_with_no_matrix_warns_once() {
    let here = Scratch::new();
    here.warns("pixelift fill 9 --size 1280,2,1,3 --frames 3 -o hd.y4m", "--matrix");
    here.warns("pixelift fill i hd.y4m --rgb -o out.y4m", "--matrix bt709");
    here.warns("pixelift eval I hd.y4m --rgb", "BT.601");
    for call in ["fill i hd.y4m -o out.y4m", "fill i hd.y4m --rgb --matrix bt601 -o out.y4m", "eval w hd.y4m --rgb"] {
        here.ok(&format!("pixelift {call}"));
    }
    here.ok("pixelift fill 9 --size 1280x2 -o grey.y4m; pixelift fill 9 --size 720,576,1,3 -o sd.y4m");
}

#[test]
fn interlaced_chroma_stays_in_its_field() {
    let here = Scratch::new();
    let fields = "y%2?[0,0,255]:[255,0,0]";
    for name in ["interlaced-tt", "interlaced-bb"] {
        let stream = format!("fixtures/video/{name}.y4m");
        assert!(error(&here, &stream, fields, "") <= 2.0);
        here.ok(&format!("pixelift fill i {stream} -o copy.y4m; cmp copy.y4m {stream}"));
        here.ok(&format!("pixelift fill '[B,G,R]' {stream} --rgb -o swapped.y4m"));
        assert!(error(&here, "swapped.y4m", "y%2?[255,0,0]:[0,0,255]", "") <= 3.0);
    }
}

#[test]
fn interlaced_frames_of_any_height_come_back_byte_for_byte() {
    let here = Scratch::new();
    for height in 1..10_u8 {
        let samples = 0..2 * height + 2 * height.div_ceil(2);
        let header = format!("YUV4MPEG2 W2 H{height} F25:1 It C420mpeg2\nFRAME\n");
        here.write("in.y4m", header.bytes().chain(samples).collect::<Vec<_>>());
        here.ok("pixelift fill i in.y4m -o out.y4m; cmp in.y4m out.y4m");
    }
}

#[test]
fn rgb_is_not_taken_for_yuv_in_silence() {
    let here = Scratch::new();
    here.ok("cp fixtures/video/bt601.y4m in.y4m; pixelift fill '[255,0,0,255]' --size 4,2,1,4 -o logo.png");
    here.ok("pixelift fill '255*(x<2)' --size 4x2 -o mask.png; pixelift fill '[255,0,0]' --size 4,2,1,3 -o red.png");
    for (call, words) in [
        ("fill 'x<2?logo:i' logo=logo.png in.y4m -o out.y4m", "YUV of image #1 with the RGB of `logo`"),
        ("fill film film=in.y4m red.png -o out.y4m", "YUV of `film`"),
        ("reduce 'abs(a-b)' a=in.y4m b=red.png --mean", "--rgb"),
        ("fill '[R,0,0]' in.y4m -o out.y4m", "`R` is the stream's Y"),
    ] {
        here.warns(format!("pixelift {call}"), words);
        here.ok(&format!("pixelift {call} --rgb"));
    }
    for call in ["'mask?i:128' mask=mask.png", "'A#logo?i:128' logo=logo.png", "i logo=logo.png", "'R=i0;R'"] {
        here.ok(&format!("pixelift fill {call} in.y4m -o out.y4m"));
    }
}
