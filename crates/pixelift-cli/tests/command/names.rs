//! The names that the command gives a formula. The compiler says which are read, and not a search of the text.

use crate::Scratch;

#[test]
fn a_variable_that_nothing_reads_gets_a_warning() {
    let here = Scratch::with_ramp();
    here.write("data", "1 2\n");
    for (call, words) in [
        ("eval 'isnan($gain)?1:$gain' --var gian=2", "nothing reads --var gian; did you mean `gain`?"),
        ("fill 'gain=1;i*gain' ramp.png --var gain=2 -o out.png", "does not set it first"),
        (r#"eval "size('gain')+_(gain)1" --var gain=2"#, "--var gain"),
        ("fill i ramp.png --at 0,0 --var gain=2", "--var gain"),
        ("reduce i --mean --var gain=2 --each ramp.png ramp.png", "--var gain"),
        ("eval 1 --frames 3 --dialect gnuplot --var gain=2", "--var gain"),
        ("using 1:2 data --var gain=2", "--var gain"),
    ] {
        here.warns(format!("pixelift {call}"), words);
        here.ok(&format!("pixelift {call} --quiet"));
    }
    for formula in
        ["0*gain", "gain=gain+1", "x?(gain=1);gain", r"\$gain", "get('gain')", r"expr('\$gain')", "f(a)=a*gain;f(1)"]
    {
        here.ok(&format!(r#"pixelift eval "{formula}" --var gain=2"#));
    }
    here.ok("pixelift fill -e i*gain -e 'j(-1)' ramp.png --var gain=1 --var boundary=1 -o out.png");
}

#[test]
fn an_unset_dollar_name_gets_a_warning_unless_the_formula_is_ready_for_it() {
    let here = Scratch::new();
    here.warns("pixelift eval '2*$gain'", "`$gain` is not set, so it is NaN; --var");
    here.warns("gain=high pixelift eval '$gain'", "`$gain` is no number");
    here.warns("pixelift eval '(isnan($gain)?1:$gain)*$level'", "`$level`");
    for formula in ["isnan($gain)?1:$gain", "g=$gain;isfinite(g)?g:1", "$gain==$gain?$gain:1", "nanmax($gain,1)"] {
        assert_eq!(here.ok(&format!("pixelift eval '{formula}'")), "1");
    }
    assert_eq!(here.ok(r#"pixelift eval -e "set('gain',3)" -e '$gain'"#), "3");
}

#[test]
fn the_clock_exists_for_a_formula_that_asks_for_it() {
    let here = Scratch::new();
    for (call, wanted) in [
        ("'frame=frame*2;frame+10'", "10 12"),
        ("'f(a)=a+frame;f(1)'", "1 2"),
        ("'isvar(frame)?frame:-1'", "0 1"),
        ("'size(vector(#$frame+1))'", "1 2"),
        (r#""get(string('fra','me'))""#, "0 1"),
        (r#"-e "set('n',1)" -e 'vector(#$n,frame)'"#, "0 1"),
        ("'begin(time=5);time'", "5 5"),
        (r#""'prev_in';_(prev_out)l" --size 1x1"#, "1 1"),
        ("'w#prev_out+l' --size 3x1", "5 5"),
        ("'frame=frame*2' --dialect gnuplot", "0.0 2.0"),
        (r#"'exists("frame")' --dialect gnuplot"#, "1 1"),
    ] {
        assert_eq!(here.ok(&format!("pixelift eval {call} --frames 2")).replace('\n', " "), wanted, "{call}");
    }
    here.fails("pixelift eval 'f(a)=a+frame;f(1)'", 1, "`frame` exists for a stream");
}

#[test]
fn only_a_formula_that_can_resize_runs_before_its_shape_is_refused() {
    let here = Scratch::new();
    here.fails(r#"pixelift fill "echo('resize');1" --size 1,1,1,5 -o out.png"#, 1, "channels");
    here.ok("pixelift fill 'begin(resize=2;resize(#0,resize,1,1,3));1' --size 1,1,1,5 -o out.png");
}
