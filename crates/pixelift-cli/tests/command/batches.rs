//! `--each`.

use crate::Scratch;

fn with_three() -> Scratch {
    let here = Scratch::new();
    here.ok("for n in 1 2 3; do pixelift fill ${n}0 --size ${n}x2 -o $n.png; done");
    here
}

#[test]
fn each_file_is_the_last_input_and_names_its_output() {
    let here = with_three();
    here.ok("pixelift fill 'i+ia#dark' dark=1.png -o 'new/{stem}-b.{ext}' --each 2.png 3.png");
    assert_eq!(here.ok("pixelift reduce i --mean --each new/*"), "new/2-b.png\t30\nnew/3-b.png\t40");
}

#[test]
fn a_batch_can_replace_its_files() {
    let here = with_three();
    here.ok("pixelift fill i+1 -o '{stem}.png' --each *.png");
    assert_eq!(here.ok("pixelift eval i --each *.png"), "1.png\t11\n2.png\t21\n3.png\t31");
}

#[test]
fn lines_come_in_the_order_of_the_files() {
    let files = "3.png 1.png 2.png ".repeat(20);
    let printed = with_three().ok(&format!("pixelift eval w --threads 6 --each {files}"));
    assert_eq!(printed, "3.png\t3\n1.png\t1\n2.png\t2\n".repeat(20).trim_end());
}

#[test]
fn a_bad_file_is_reported_and_skipped() {
    let here = with_three();
    here.write("0.png", "no image");
    let done = here.run("pixelift fill i -o 'new/{stem}.tif' --each *.png");
    let errors = "error: cannot read 0.png: it is not an image in a known format\nerror: 1 of 4 files failed\n";
    assert_eq!((done.status, &done.errors[..]), (Some(1), errors));
    assert_eq!(here.ok("ls -A new"), "1.tif\n2.tif\n3.tif");
}

#[test]
fn a_bad_formula_is_shown_once_and_makes_no_folder() {
    let here = with_three();
    let done = here.run("pixelift fill 'sinn(i)' -o 'new/{stem}.tif' --each *.png");
    assert_eq!((done.status, done.errors.matches("^^^^").count()), (Some(1), 1));
    assert_eq!(here.files(), ["1.png", "2.png", "3.png", "fixtures"]);
}

#[test]
fn a_warning_names_its_file() {
    let errors = with_three().run("pixelift fill 10*i -o '{stem}.tif' --each *.png").errors;
    assert!(errors.starts_with("warning: 3.png: 100% of") && errors.lines().count() == 1, "{errors}");
}

#[test]
fn no_output_is_written_twice_or_over_another_input() {
    let here = with_three();
    here.ok("cp 1.png 1.jpg; cp 1.png 1-b.png");
    here.fails("pixelift fill i -o out.png --each 1.png 2.png", 2, "would both be written to out.png");
    here.fails("pixelift fill i -o '{stem}.tif' --each 1.png 2.png 1.jpg", 2, "1.png and 1.jpg");
    here.fails("pixelift fill i -o '{stem}-b.png' --each 1.png 1-b.png", 2, "1-b.png is an input");
}
