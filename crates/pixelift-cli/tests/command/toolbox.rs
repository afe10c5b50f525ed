//! Included files, lists of parameters, tables, sizes in per cent, and `info`.

use serde_json::{Value, json};

use crate::Scratch;

#[test]
fn an_error_in_an_included_file_names_it() {
    let here = Scratch::new();
    here.write("a.txt", "# it's mine\ntwice(v) = 2*v");
    here.write("b.txt", "const k = twice(3);\nbroken(v) = v + nonsense;\n");
    assert_eq!(here.ok("pixelift eval 'twice(k)' --include a.txt --include b.txt"), "12");
    here.fails("pixelift eval 'broken(1)' --include a.txt --include b.txt", 1, "b.txt, line 2, column 17");
    here.fails("pixelift eval '1+wrong' --include a.txt", 1, "--> line 1, column 3");
    here.fails("pixelift eval 1 --include c.txt", 1, "cannot read c.txt");
    assert_eq!(here.ok("pixelift eval --dialect gnuplot -e 'param a=2' -e 'twice(a)' --include a.txt"), "4");
}

#[test]
fn parameters_are_listed_for_programs_too() {
    let here = Scratch::new();
    here.write("f.txt", "param gain = 2; # \"loud\"\ngain*i");
    let listed: Value = serde_json::from_str(&here.ok("pixelift params f.txt --json")).unwrap();
    assert_eq!(listed, json!([{"name": "gain", "default": "2", "comment": "\"loud\""}]));
}

#[test]
fn a_table_grades_at_any_depth_and_a_bad_one_names_its_line() {
    let here = Scratch::new();
    here.write("invert.CUBE", "\u{feff}TITLE \"a\"\r\nLUT_1D_SIZE 2\r\n1 1 1\r\n0 0 0\r\n");
    here.ok("pixelift fill '[1000,2000,3000,77]' --size 2,2,1,4 --type u16 -o in.png");
    here.ok("pixelift fill 'lut(#look,I)' in.png look=invert.CUBE -o out.png");
    assert_eq!(here.ok("pixelift eval I out.png"), "64535,63535,62535,77");
    here.write("bad.cube", "LUT_1D_SIZE 2\n0 0 0\n1,0 1 1\n");
    here.fails("pixelift eval 1 bad.cube", 1, "bad.cube: line 3: expected 3 numbers");
}

#[test]
fn a_size_may_be_in_per_cent() {
    let here = Scratch::with_ramp();
    assert_eq!(here.ok("pixelift eval '[w,h]' ramp.png --size 50%"), "8,2");
    assert_eq!(here.ok("pixelift eval '[w,h]' ramp.png --size 200%x1%"), "32,1");
    here.fails("pixelift eval w --size 50%", 2, "needs an input");
}

#[test]
fn info_says_what_a_formula_sees() {
    let here = Scratch::with_ramp();
    let facts: Value = serde_json::from_str(&here.ok("pixelift info --json $F/13-bands.tif")).unwrap();
    let wanted = [json!(13), json!("i16"), json!(32767), json!(-9999)];
    assert_eq!(["channels", "type", "full", "nodata"].map(|key| facts[key].clone()), wanted);
    assert!(here.ok("pixelift info ramp.png").contains("width     16\nheight    4\n"));
    let done = here.run("pixelift info none.png ramp.png");
    assert!(done.status == Some(1) && done.output.contains("ramp.png") && done.errors.contains("none.png"));
}
