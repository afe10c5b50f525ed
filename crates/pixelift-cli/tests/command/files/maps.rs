//! GeoTIFF, and the files beside a raster.

use crate::Scratch;

/// The doubles of one of a file's tags of georeferencing.
fn doubles(here: &Scratch, name: &str, id: u16) -> Vec<f64> {
    let tag = here.metadata(name).geo.into_iter().find(|tag| tag.id == id).unwrap();
    tag.bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect()
}

/// The width and height of a file's pixels, and the place of its first tie point.
fn place(here: &Scratch, name: &str) -> [f64; 4] {
    let (step, tie) = (doubles(here, name, 33550), doubles(here, name, 33922));
    [step[0], step[1], tie[3], tie[4]]
}

const GRID: [f64; 4] = [10.0, 10.0, 500000.0, 4000000.0];

#[test]
fn a_copy_keeps_all_that_is_said_of_its_bands() {
    let here = Scratch::with_files();
    here.ok("pixelift fill i scaled.tif --type f32 -o out.tif");
    let items = |name| {
        let mut items: Vec<_> = here.metadata(name).items.iter().map(|item| format!("{item:?}")).collect();
        items.sort();
        items
    };
    assert_eq!(items("out.tif"), items("scaled.tif"));
    here.says("out.tif", &["STATISTICS_MAXIMUM", "rain &amp;amp; snow"], &[]);
}

#[test]
fn names_and_scales_follow_a_band_that_moves() {
    let here = Scratch::with_files();
    here.ok("pixelift fill '[i1,i0]' scaled.tif -o out.tif; pixelift fill i1 scaled.tif --channels 1 -o one.tif");
    assert_eq!(here.metadata("out.tif").scaling(), Some(vec![[2.0, 0.0], [0.5, 273.0]]));
    here.says("out.tif", &[r#"sample="1" role="description">heat"#], &[]);
    here.says("one.tif", &[r#"sample="0" role="description">rain"#], &["heat", "STATISTICS"]);
}

#[test]
fn new_values_lose_the_statistics_and_the_scale() {
    let here = Scratch::with_files();
    here.warns_once("pixelift fill 'i>20' scaled.tif -o out.tif", "scale 0.5 and offset 273, and the result has none");
    here.says("out.tif", &["SURVEY", "heat", "WAVELENGTH"], &["STATISTICS", "SCALE", "OFFSET", "UNITTYPE"]);
    here.ok("pixelift fill I*2 scaled.tif --unscale -o out.tif");
    here.says("out.tif", &["heat", ">K<"], &["STATISTICS", "SCALE"]);
    here.warns_once("pixelift fill '[i1*2,i0*2]' scaled.tif --unscale -o out.tif", "the names of the bands");
    here.says("out.tif", &["SURVEY"], &["heat"]);
}

#[test]
fn a_scale_is_applied_on_request_and_otherwise_named() {
    let here = Scratch::with_files();
    assert_eq!(here.ok("pixelift eval 'I(2,0)' scaled.tif --unscale"), "274,28");
    here.warns_once("pixelift reduce i scaled.tif --mean", "--unscale");
    here.warns_once("pixelift fill a a=scaled.tif map.tif -o out.tif", "`a`");
    here.warns_once("pixelift fill i scaled.tif -o out.npy", "scale and offset");
    assert_eq!(here.ok("pixelift eval '[w,h]' scaled.tif"), "8,6");
}

#[test]
fn masks_and_rounded_values_mark_gaps() {
    let here = Scratch::with_files();
    for name in ["masked.tif", "masked-beside.tif", "alpha.tif", "rounded-nodata.tif"] {
        assert_eq!(here.ok(&format!("pixelift reduce 'isnan(i0)/s' {name} --nodata --sum")), "24", "{name}");
    }
    here.warns_once("pixelift reduce i masked.tif --mean", "mask band");
    // Valid zeros stay apart from the gaps.
    for call in ["i", "i*2 --nodata", "i*2 --nodata --type f32"] {
        here.ok(&format!("pixelift fill {call} masked-beside.tif -o out.tif"));
        assert_eq!(here.ok("pixelift reduce 'isnan(i)*(y<3?1:9)' out.tif --nodata --sum"), "24", "{call}");
    }
}

#[test]
fn a_class_map_is_its_numbers() {
    let here = Scratch::with_files();
    for name in ["classes.tif", "classes.png"] {
        assert_eq!(here.ok(&format!("pixelift eval '[s,crop(0,0,3,1)]' {name}")), "1,0,1,2");
        assert_eq!(here.ok(&format!("pixelift eval 'I(1,0)[1]' {name} --rgb")), "128");
        here.ok(&format!("pixelift fill i {name} -o out-{name}"));
        assert_eq!(here.metadata(&format!("out-{name}")).palette[2], [200, 200, 0, 255]);
        here.warns_once(&format!("pixelift fill i*10 {name} -o out.tif"), "colour table");
        assert_eq!(here.ok("pixelift eval iM out.tif"), "20");
        assert!(here.metadata("out.tif").palette.is_empty());
    }
    assert_eq!(here.ok("pixelift fill i classes.tif -q -o out.bmp; pixelift eval 'I(1,0)' out.bmp"), "0,128,0");
}

#[test]
fn odd_depths_are_read_and_written_as_gdal_has_them() {
    let here = Scratch::with_files();
    for (name, wanted) in [("12-bit.tif", "85,3995"), ("24-bit.tif", "349525,16427675")] {
        here.ok(&format!("pixelift fill i {name} -o out.tif"));
        for name in [name, "out.tif"] {
            assert_eq!(here.ok(&format!("pixelift eval '[i(1,0),i(7,5)]' {name}")), wanted);
        }
    }
    assert_eq!(here.ok("pixelift fill i 12-bit.tif -o out.tif; pixelift eval full out.tif"), "4095");
}

#[test]
fn another_size_gets_its_own_place() {
    let here = Scratch::with_files();
    for (formula, wanted) in [
        ("i(#0,2*x,3*y)", [20.0, 30.0, 500000.0, 4000000.0]),
        ("i(#0,(x+0.5)*w#0/w-0.5,y*h#0/h,0,0,1)", [20.0, 30.0, 500000.0, 4000000.0]),
        ("2*i(#0,x+2,y+1)", [10.0, 10.0, 500020.0, 3999990.0]),
    ] {
        here.ok(&format!("pixelift fill '{formula}' map.tif --size 4,2 -q -o out.tif"));
        assert_eq!(place(&here, "out.tif"), wanted, "{formula}");
    }
    here.warns_once("pixelift fill 'i(#0,x^2,y)' map.tif --size 4,2 -o out.tif", "stretched from 8x6 to 4x2");
    here.ok("pixelift fill 'i(#0,2*x,2*y)' map-of-points.tif --size 4,3 -o out.tif");
    assert_eq!(place(&here, "out.tif"), [20.0, 20.0, 500010.0, 3999990.0]);
    here.ok("pixelift fill 'i(#0,2*x,2*y)' sensor.tif --size 4,3 -o out.tif");
    assert_eq!(doubles(&here, "out.tif", 33922)[6..11], [4.0, 3.0, 0.0, 5.0, 6.0]);
    assert_eq!([2, 3, 7, 8].map(|n| doubles(&here, "out.tif", 50844)[n]), [1.25, 1.75, 1.5, 2.0]);
    assert_eq!(here.ok("pixelift eval 'i(1,0)' map-oriented.tif"), "1");
}

#[test]
fn inputs_that_lie_apart_get_a_warning() {
    let here = Scratch::with_files();
    for (other, words) in [("zone-34", "projections"), ("east", "3 pixels apart"), ("south-up", "row order")] {
        here.warns_once(&format!("pixelift reduce a-b a=map.tif b=map-{other}.tif --sum"), words);
    }
    here.ok("pixelift fill 'i(#0,2*x,2*y)' map-east.tif --size 4,3 -o half.tif");
    here.warns_once("pixelift reduce 'i(#0,x/2,y/2)-i' half.tif map.tif --sum", "apart");
    here.ok("pixelift reduce 'i(#0,x/2,y/2)-i' half.tif map-east.tif --sum");
    here.warns_once("pixelift reduce a-b a=sensor.tif b=model-beside.tif --sum", "control points");
    here.ok("pixelift fill 9 --size 8x6 -o plain.png");
    here.warns_once("pixelift fill a+i a=map.tif plain.png -o out.tif", "--target 0");
    for other in ["map-of-points.tif", "auxiliary.png --nodata", "world.jpg", "plain.png"] {
        here.ok(&format!("pixelift reduce a-b a=map.tif b={other} --sum"));
    }
    here.ok("pixelift reduce 'a-i(#1,x,h-1-y)' a=map.tif b=map-south-up.tif --sum");
}

#[test]
fn the_files_beside_an_input_go_with_its_result() {
    let here = Scratch::with_files();
    here.ok("pixelift fill i+1 world.jpg -o a.png; pixelift fill i+1 world.jpg -o b.tif");
    assert_eq!(here.content("a.pgw"), "10\n0\n0\n-10\n500005\n3999995\n");
    assert_eq!(here.read("a.prj"), here.read("world.prj"));
    here.ok("rm b.tfw; pixelift fill i+9 auxiliary.png --nodata -o c.png; pixelift fill i auxiliary.png -o d.tif");
    here.says("c.png.aux.xml", &["UTM zone 33N", "height", "<NoDataValue>3<"], &["STATISTICS"]);
    here.says("d.tif.aux.xml", &["UTM zone 33N"], &["GeoTransform"]);
    ["b.tif", "c.png", "d.tif"].iter().for_each(|name| assert_eq!(place(&here, name), GRID, "{name}"));
    here.ok("pixelift fill i model-beside.tif -o e.tif");
    assert_eq!(doubles(&here, "e.tif", 50844)[2..], doubles(&here, "sensor.tif", 50844)[2..]);
    here.warns_once("pixelift fill i world.jpg -o - > piped", "georeferencing");
    here.write("world.jgw", "no numbers");
    here.warns_once("pixelift fill i world.jpg -o f.tif", "world.jgw is left out");
}

#[test]
fn the_files_beside_an_old_output_do_not_outlive_it() {
    let here = Scratch::new();
    here.ok("pixelift fill 1 --size 2x2 -o out.tif; touch out.tif.ovr out.tif.msk out.tif.aux.xml out.tfw out.prj");
    here.fails("pixelift fill 'x+' --size 2x2 -o out.tif", 1, "");
    here.ok("pixelift fill 2 --size 2x2 -o out.tif");
    assert_eq!(here.files(), ["fixtures", "out.prj", "out.tif"]);
    // Other files may own these.
    here.warns_once("pixelift fill i fixtures/metadata/world.jpg -o out.png", "out.prj was there before");
    here.warns_once("touch new.tfw; pixelift fill 2 --size 2x2 -o new.tif", "new.tfw was there before");
    assert!(here.read("out.prj").is_empty());
}
