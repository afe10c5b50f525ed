//! `keep_gaps`, on every engine.

use pixelift::{Dialect, Image, Reduction, Run, Shape, View};

use crate::engines::Way;

const WIDTH: usize = 37;

/// A row of two channels that counts up, with a gap at `x` in one of them.
fn row_with_gap(x: usize, channel: usize) -> Image {
    let sample = |index: usize| if index == 2 * x + channel { f32::NAN } else { (index / 2) as f32 };
    Image::from_vec(Shape::new(WIDTH, 1, 2), (0..2 * WIDTH).map(sample).collect()).unwrap()
}

/// Checks where a fill has gaps, as `(x, c)`, and that all else is as without the option.
#[track_caller]
fn check(formula: &str, dialect: Dialect, wanted: &[(usize, usize)]) {
    let (other, target) = (row_with_gap(20, 1), row_with_gap(5, 0));
    for way in Way::optimised().into_iter().chain([Way::reference()]) {
        let program = way.program(formula, dialect);
        let run = program.run().input(View::from(&other).named("b")).input(&target);
        let fill = |run: Run<'_>| run.fill().unwrap().into_image().unwrap();
        let (kept, plain) = (fill(run.clone().keep_gaps(true)), fill(run));
        for (x, c) in (0..WIDTH).flat_map(|x| [(x, 0), (x, 1)]) {
            let expected = plain.get(x, 0, 0, c).filter(|_| !wanted.contains(&(x, c)));
            assert_eq!(kept.get(x, 0, 0, c).filter(|value| !value.is_nan()), expected, "{formula} at {x},{c}: {way:?}");
        }
    }
}

#[test]
fn a_pixel_that_reads_a_gap_is_one() {
    check("i>9", Dialect::Gmic, &[(5, 0)]);
    check("i>9", Dialect::Gnuplot, &[(5, 0)]);
    check("i>b", Dialect::Gmic, &[(5, 0), (20, 1)]);
    check("i1>9", Dialect::Gmic, &[]);
    check("i0>9", Dialect::Gmic, &[(5, 0), (5, 1)]);
    check("I>9", Dialect::Gmic, &[(5, 0), (5, 1)]);
    check("j(1)>9", Dialect::Gmic, &[(4, 0)]);
    check("s=0;repeat(3,k,s+=j(k-1)>9);s", Dialect::Gmic, &[(4, 0), (5, 0), (6, 0)]);
    check("x", Dialect::Gmic, &[]);
}

#[test]
fn the_current_pixel_counts_in_any_arm_and_another_only_when_it_is_read() {
    check("x<9?b:1", Dialect::Gmic, &[(20, 1)]);
    check("x<9?j(#b,1)+j(1)>0:1", Dialect::Gmic, &[(4, 0)]);
}

#[test]
fn a_gap_does_not_spoil_a_variable_that_is_the_result() {
    check("begin(V=[0,0]);V+=i0>9;V", Dialect::Gmic, &[(5, 0), (5, 1)]);
}

#[test]
fn a_reduction_leaves_kept_gaps_out() {
    let (image, program) = (row_with_gap(5, 0), Way::native(&[]).program("i>=0", Dialect::Gmic));
    let mean = |keep| program.run().input(&image).skip_nan(true).keep_gaps(keep).reduce(Reduction::Mean).unwrap();
    assert_eq!([mean(true).value()[0], mean(false).value()[0]], [1.0, 73.0 / 74.0]);
}
