//! No-data that a formula takes for a number, and gaps that it turns into classes.

use crate::Scratch;

/// A folder with `gaps.tif`, a band with gaps that -9999 marks, and `whole.tif`, which has that tag but no gap.
fn with_bands() -> Scratch {
    let here = Scratch::new();
    here.ok("pixelift fill i0 $F/13-bands.tif --nodata --channels 1 --type i32 -o gaps.tif");
    here.ok("pixelift fill 'x+100' gaps.tif --nodata -o whole.tif");
    here
}

const COUNT_GAPS: &str = "pixelift reduce 'isnan(i)' --nodata --sum";

#[test]
fn no_data_is_not_taken_for_a_number_in_silence() {
    let here = with_bands();
    for (call, words) in [
        ("reduce i gaps.tif --mean", "no-data value -9999 for a number; --nodata leaves the gaps out"),
        ("reduce -e i+1 -e i gaps.tif --max", "--nodata"),
        ("eval ia gaps.tif", "--nodata"),
        ("fill i+1 gaps.tif --stats", "--nodata keeps the gaps"),
        ("fill i+b b=gaps.tif whole.tif -o out.tif", "-9999 of `b`"),
        ("fill 'i-im#0' gaps.tif whole.tif -o out.tif", "-9999 of image #0"),
    ] {
        let done = here.run(&format!("pixelift {call}"));
        assert!(done.status == Some(0) && done.errors.contains(words), "{call}: {done:?}");
        here.ok(&format!("pixelift {call} --nodata"));
    }
    for call in [
        "reduce i whole.tif --mean",
        "reduce 'i==-9999' gaps.tif --sum",
        "reduce x gaps.tif --sum",
        "eval '[w,h,i(1,1)]' gaps.tif",
        "fill i+1 b=gaps.tif whole.tif -o out.tif",
        "fill 'b==-9999?i:b' b=gaps.tif whole.tif -o out.tif",
    ] {
        here.ok(&format!("pixelift {call}"));
    }
}

#[test]
fn a_gap_that_becomes_a_class_gets_a_warning_and_its_cure_keeps_it() {
    let here = with_bands();
    let gaps = here.ok(&format!("{COUNT_GAPS} gaps.tif"));
    assert_ne!(gaps, "0");
    for call in [
        "'i>100?1:0' gaps.tif",
        "'b>100' b=gaps.tif whole.tif --type f32",
        "'i<0?b:i' b=gaps.tif whole.tif",
        "-e 'i>100' -e '5*i' gaps.tif",
        "'i>100 ? 1 : 0' gaps.tif --dialect gnuplot",
    ] {
        here.warns(format!("pixelift fill {call} --nodata -o out.tif"), "--keep-gaps");
        assert_eq!(here.ok(&format!("pixelift fill {call} --keep-gaps -o out.tif; {COUNT_GAPS} out.tif")), gaps);
    }
    here.warns("pixelift reduce 'i>-9000' gaps.tif --nodata --mean", "--keep-gaps");
    assert_eq!(here.ok("pixelift reduce 'i>-9000' gaps.tif --keep-gaps --mean"), "1");
}

#[test]
fn a_formula_that_keeps_or_fills_its_gaps_gets_no_warning() {
    let here = with_bands();
    for formula in ["b+1", "b>100?100:b", "isnan(b)?i:b", "nanmax(b,i)", "j(#b,1)", "i>100"] {
        here.ok(&format!("pixelift fill '{formula}' b=gaps.tif whole.tif --nodata -o out.tif"));
        here.ok(&format!("pixelift reduce '{formula}' b=gaps.tif whole.tif --nodata --mean"));
    }
}

#[test]
fn looking_at_a_gap_prints_nothing_twice() {
    let done = with_bands().run(r#"pixelift reduce "begin(echo('once'));i" gaps.tif --nodata --mean"#);
    assert_eq!(done.errors, "once\n");
}
