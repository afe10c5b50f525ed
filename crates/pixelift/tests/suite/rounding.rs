//! Results that are worked out only as far as their rounding shows, on every pair of bytes; and what they lose.

use pixelift::{Dialect, Image, Losses, SampleType, Shape};

use crate::engines::Way;

/// Two images that have each pair of bytes once.
fn pairs() -> [Image; 2] {
    [1, 256].map(|step| {
        Image::from_vec(Shape::new(256, 256, 1), (0..1 << 16).map(|n: usize| (n / step) as u8).collect()).unwrap()
    })
}

fn fill(formula: &str, way: &Way, kind: SampleType, is_exact: bool) -> (Image, Losses) {
    let (program, [a, b]) = (way.program(&format!("a=i#0; b=i#1; {formula}"), Dialect::Gmic), pairs());
    let run = program.run().input(&a).input(&b).output_type(kind).notice_losses(true).tally(is_exact);
    let mut outcome = run.fill().unwrap();
    (outcome.take_image().unwrap(), *outcome.losses().unwrap())
}

fn assert_as_reference(formula: &str, kind: SampleType) {
    let wanted = fill(formula, &Way::reference(), kind, true);
    for way in Way::optimised().into_iter().skip(1) {
        let got = fill(formula, &way, kind, false);
        assert!(got.0 == wanted.0, "{formula} into {kind}, {way:?}");
        assert_eq!(got.1, wanted.1, "{formula} into {kind}, {way:?}");
    }
}

#[test]
fn ratios_round_as_the_doubles_do_on_every_pair_of_bytes() {
    for formula in [
        "0.3*a+0.7*b",
        "(a+b)/2",
        "(a-3*b)/4+99",
        "(5*a-b)/6",
        "0.299*a+0.587*b",
        "a+1.5*(a-b)-0.5",
        "1.37*a-0.415*b",
        "a*b/255",
        "A=a/255; B=b/255; 255*(A<0.5 ? 2*A*B : 1-2*(1-A)*(1-B))",
        "a/10<=b*0.1 ? a*0.35 : abs(b-99.25)*2.2",
    ] {
        [SampleType::U8, SampleType::I16].into_iter().for_each(|kind| assert_as_reference(formula, kind));
    }
    assert_as_reference("257*(0.35*a+0.65*b)", SampleType::U16);
}

#[test]
fn estimates_round_as_the_doubles_do_on_every_pair_of_bytes() {
    for formula in ["27.5*pi*a/(b+90.5)", "(a*pi-b*e)/(b/7+1.25)+0.5", "sqrt(a*1.1+40)*b/9.7", "norm(a-99,b-99)/2"] {
        [SampleType::U8, SampleType::I16].into_iter().for_each(|kind| assert_as_reference(formula, kind));
    }
}

#[test]
fn losses_are_counted_once_and_a_faint_result_gets_its_tally() {
    let (_, losses) = fill("a==7 ? nan : a+b-100", &Way::native(&[]), SampleType::U8, false);
    let lost = (0..256)
        .flat_map(|a| (0..256).map(move |b| (a, a + b - 100)))
        .filter(|&(a, sum)| a != 7 && !(0..256).contains(&sum));
    assert_eq!((losses.clipped, losses.nan, losses.least, losses.greatest), (lost.count() as u64, 256, -100.0, 410.0));

    let [a, _] = pairs();
    let greatest = |formula| {
        let outcome = Way::native(&[])
            .program(formula, Dialect::Gmic)
            .run()
            .input(&a)
            .output_type(SampleType::U8)
            .notice_losses(true)
            .fill();
        outcome.unwrap().tally().map(|tally| tally.max)
    };
    assert_eq!([greatest("i/510"), greatest("i/2"), greatest("i>9")], [Some(0.5), None, None]);
}

#[test]
fn a_table_counts_what_its_entries_lose() {
    for curve in ["a^1.2-30", "300*sin(a/30)", "400*sin(b/9)", "999*sin(a)", "sqrt(b-9)*20", "a%5 ? exp(a/9) : nan"] {
        assert_as_reference(curve, SampleType::U8);
        assert_as_reference(&format!("200*({curve})"), SampleType::I16);
    }
}
