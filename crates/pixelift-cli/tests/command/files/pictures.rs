//! Photographs, renders and a microscope's stacks.

use crate::Scratch;

#[test]
fn no_byte_of_a_preview_survives() {
    let (here, formats) = (Scratch::with_files(), ["jpg", "png", "webp", "tif"]);
    for (from, to) in formats.iter().flat_map(|from| formats.map(|to| (from, to))) {
        let name = format!("out.{to}");
        here.ok(&format!("pixelift fill 0 previews.{from} -o {name}"));
        // The mark of the previews, as it is and in hexadecimal, and the start of a JPEG in base 64.
        here.says(&name, &["Canon", "red &amp; blue"], &["THE OLD PICTURE", "544845204f4c44", "/9j/"]);
        let caption = (*from != "webp" && to != "webp").then(|| b"\x1c\x02\x78\0\x09A caption".to_vec());
        assert_eq!(here.metadata(&name).iptc, caption, "{from} to {to}");
    }
}

#[test]
fn a_makers_note_stays_where_its_offsets_hold() {
    let here = Scratch::with_files();
    here.ok("pixelift fill 0 makers-note.jpg -o out.png; pixelift fill 0 makers-note.jpg -o out.tif");
    assert_eq!(here.metadata("out.png").exif.unwrap()[74..], here.metadata("makers-note.jpg").exif.unwrap()[74..106]);
    here.says("out.tif", &["Canon"], &["Firmware"]);
    // A note that is declared to end before its values would lose them.
    let mut photo = here.read("makers-note.jpg");
    let entry = photo.windows(5).position(|window| window == b"\x7c\x92\x07\0\x20").unwrap();
    photo[entry + 4] = 18;
    here.write("short.jpg", photo);
    here.ok("pixelift fill 0 short.jpg -o out.png");
    assert!(here.metadata("out.png").exif.unwrap().len() <= 74);
}

#[test]
fn the_size_that_exif_and_xmp_give_is_renewed() {
    let here = Scratch::with_files();
    here.ok("pixelift fill 'I(#0,x,y)' previews.jpg --size 5,4,1,3 -o out.jpg");
    here.says("out.jpg", &[r#"exif:PixelXDimension="5""#], &[]);
    let width = b"\x02\xa0\x04\0\x01\0\0\0\x05\0\0\0";
    assert!(here.read("out.jpg").windows(width.len()).any(|entry| entry == width));
}

#[test]
fn white_of_a_short_range_stays_white() {
    let here = Scratch::new();
    here.write("12.pgm", b"P5 2 1 4095\n\x08\0\x0f\xff");
    here.write("4.pgm", b"P5 2 1 15\n\x05\x0f");
    let samples = |call: &str| here.ok(&format!("pixelift fill i {call} -o out.png; pixelift eval 'crop()' out.png"));
    assert_eq!(
        [samples("4.pgm"), samples("12.pgm --type u16"), samples("12.pgm")],
        ["85,255", "2048,4095", "32776,65535"]
    );
    here.says("out.png", &["sBIT\x0c"], &[]);
    here.warns_once("pixelift fill i 12.pgm -o out.tif", "0..4095 will look dark");
    here.ok("pixelift fill i 12.pgm --type u16 -o out.tif");
}

#[test]
fn alpha_is_of_the_kind_that_the_format_has() {
    let here = Scratch::with_files();
    let pixel = |call: &str, to: &str| here.ok(&format!("pixelift fill {call} -o {to}; pixelift eval 'I(0,0)' {to}"));
    assert_eq!(pixel("i premultiplied.tif", "out.png"), "255,255,255,128");
    assert_eq!(pixel("i premultiplied.tif --type f32", "out.tif"), "128,128,128,128");
    assert!(here.metadata("out.tif").premultiplied);
    assert_eq!(pixel("'[1,1,1,0.5]' out.png", "out.exr"), "0.5,0.5,0.5,0.5");
    assert_eq!(pixel("i*256 out.exr", "out.webp"), "255,255,255,128");
    here.warns_once("pixelift fill 200 premultiplied.tif --keep-alpha -o out.png", "premultiplied");
}

#[test]
fn samples_mean_what_the_file_says() {
    let here = Scratch::with_files();
    for (formula, name, wanted) in [
        ("I(0,0)", "lab.tif", "119,119,119"),
        ("max(abs(I(1,0)-[0,128,0]))<3", "lab.tif", "1"),
        ("I(0,0)", "position.exr", "1,2,3"),
        ("I(1,0)", "pillow.dib", "5,3,254"),
        ("[w,h,iM]", "camera.dng", "8,6,47"),
    ] {
        assert_eq!(here.ok(&format!("pixelift eval '{formula}' {name}")), wanted, "{name}");
    }
    here.warns_once("pixelift fill i camera.dng -o out.tif", "undeveloped");
    here.warns_once("pixelift fill i objects.exr -o out.exr", "integers of more than 24 bits");
    here.ok("pixelift fill i objects.exr -o out.tif");
    here.warns_once("pixelift fill i pq.png -o out.tif", "colour space");
    here.ok("pixelift fill 255-i pq.png -o out.png; grep -q cICP out.png");
}

#[test]
fn what_is_not_supported_is_not_called_damaged() {
    let here = Scratch::with_files();
    here.fails("pixelift eval w zstandard.exr", 1, "zstandard.exr: Zstandard compression in EXR is not supported");
    here.fails(
        "pixelift eval w two-band-jpeg.tif",
        1,
        "two-band-jpeg.tif: JPEG compression of 2 bands is not supported",
    );
}

#[test]
fn a_render_stays_at_its_place_in_the_frame() {
    let here = Scratch::with_files();
    let window = |name: &str| {
        let (bytes, start) = (here.read("out.exr"), format!("{name}Window\0box2i\0\x10\0\0\0"));
        let at = bytes.windows(start.len()).position(|window| window == start.as_bytes()).unwrap() + start.len();
        bytes[at..at + 16].as_chunks().0.iter().map(|&bytes| i32::from_le_bytes(bytes)).collect::<Vec<_>>()
    };
    for (call, data, display) in [
        ("i*2", [10, 20, 17, 25], [0, 0, 99, 49]),
        ("'I(#0,x+1,y+2)' --size 4,3,1,3", [11, 22, 14, 24], [0, 0, 99, 49]),
        ("'I(#0,2*x,2*y)' --size 4,3,1,3", [5, 10, 8, 12], [0, 0, 49, 24]),
    ] {
        here.ok(&format!("pixelift fill {call} position.exr -o out.exr"));
        assert_eq!([window("data"), window("display")], [data, display], "{call}");
        here.says("out.exr", &["a studio"], &["SHA-1"]);
    }
    here.warns_once("pixelift fill i position.exr -o out.tif", "windows");
    here.ok("pixelift fill 'I(#0,x+1,y)' position.exr --size 7,6,1,3 -o out.exr");
    assert!(here.run("pixelift reduce a-b a=position.exr b=out.exr --sum").errors.contains("data windows"));
}

#[test]
fn a_hyperstack_keeps_its_axes_labels_and_pixel_size() {
    let here = Scratch::with_files();
    here.ok("pixelift fill i hyperstack.tif -o copy.tif; pixelift fill i*9 hyperstack.tif -o out.tif");
    here.says("copy.tif", &["max=347", "JIJI", "gnar"], &[]);
    here.says("out.tif", &["channels=2", "unit=um", "lbal", "a\0b\0c\0d\0"], &["max=", "gnar"]);
    here.ok("pixelift fill 'i(#0,4*x,4*y,3)' hyperstack.tif --size 2,1 -o out.tif");
    here.says("out.tif", &["unit=um"], &["channels=", "images=", "lbal"]);
    assert_eq!(here.metadata("out.tif").resolution.map(|resolution| resolution.x), Some(0.5));
}

#[test]
fn an_ome_description_is_of_the_result() {
    let here = Scratch::with_files();
    here.ok("pixelift fill i/2 cells.ome.tif --type f32 -o out.tif");
    here.says("out.tif", &["DAPI", r#"Type="float""#, r#"SizeZ="2""#], &["cells.ome.tif", "urn:uuid"]);
    here.warns_once("pixelift fill 'i(#0,2*x,2*y,3)' cells.ome.tif --size 4,3 -o out.tif", "not its channels");
    here.says("out.tif", &[r#"SizeX="4" SizeY="3" SizeZ="1" SizeC="1""#, r#"PhysicalSizeX="1""#], &["DAPI"]);
}
