//! The elementary functions against true values, special values and exact results.

use std::f64::consts::{E, FRAC_PI_2, PI};

use super::Elementary::{self, *};
use super::plain::Plain;

type Function = fn(f64, f64) -> f64;

/// Each function, with another implementation that knows C's special cases.
const FUNCTIONS: [(Elementary, Function); 16] = [
    (Exp, |a, _| libm::exp(a)),
    (Log, |a, _| libm::log(a)),
    (Log2, |a, _| libm::log2(a)),
    (Log10, |a, _| libm::log10(a)),
    (Sin, |a, _| libm::sin(a)),
    (Cos, |a, _| libm::cos(a)),
    (Tan, |a, _| libm::tan(a)),
    (Asin, |a, _| libm::asin(a)),
    (Acos, |a, _| libm::acos(a)),
    (Atan, |a, _| libm::atan(a)),
    (Sinh, |a, _| libm::sinh(a)),
    (Cosh, |a, _| libm::cosh(a)),
    (Tanh, |a, _| libm::tanh(a)),
    (Cbrt, |a, _| libm::cbrt(a)),
    (Pow, libm::pow),
    (Atan2, libm::atan2),
];

/// The function's value, which must not depend on knowing the arguments.
fn value(function: Elementary, a: f64, b: f64) -> f64 {
    let (known, unknown) = (function.eval(a, b), function.expand(&mut Plain::<false>, a, b));
    assert!(ulps_apart(known, unknown) == 0, "{function:?}({a:e}, {b:e}) is {known:e} and {unknown:e}");
    known
}

fn ulps_apart(a: f64, b: f64) -> u64 {
    if a.is_nan() && b.is_nan() { 0 } else { a.to_bits().abs_diff(b.to_bits()) }
}

/// `PIXELIFT_MATHS_REFERENCE` can name a larger table; `--nocapture` shows the errors.
#[test]
fn results_are_neighbours_of_the_true_values() {
    let committed = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/maths/reference.txt");
    let table = std::fs::read_to_string(std::env::var("PIXELIFT_MATHS_REFERENCE").unwrap_or(committed.into())).unwrap();
    let mut failed = Vec::new();
    for (function, _) in FUNCTIONS {
        let name = format!("{function:?} ");
        let (mut worst, mut count, mut nearest_count) = ((0.0, 0.0, 0.0), 0, 0);
        for line in table.lines().filter_map(|line| line.strip_prefix(&name)) {
            let numbers: Vec<f64> = line.split(' ').map(|word| word.parse().unwrap()).collect();
            let [a, b, nearest, rest] = numbers[..] else { panic!("bad line: {line}") };
            let result = value(function, a, b);
            let error = ((ulps_apart(result, nearest) as f64).copysign(result - nearest) - rest).abs();
            worst = if error > worst.0 { (error, a, b) } else { worst };
            count += 1;
            nearest_count += usize::from(result == nearest);
        }
        println!("{name}{worst:?}: {nearest_count} of {count} correctly rounded");
        if worst.0 >= 1.0 || nearest_count * 10 <= count * 9 {
            failed.push(function);
        }
    }
    assert_eq!(failed, []);
}

#[test]
fn special_values_follow_c() {
    let ends = [0.0, 5e-324, 1.5e-323, 1e-310, f64::MIN_POSITIVE, 1e-200, 1e200, f64::MAX, f64::INFINITY, f64::NAN];
    let middle =
        [1e-17, 0.5, 0.92, 1f64.next_down(), 1.0, 1.5, 1.8, 2.0, 3.0, 4.5, 709.7, 710.4, 745.0, 1023.0, 1025.0, 1e16];
    let values: Vec<f64> = ends.into_iter().chain(middle).flat_map(|value| [value, -value]).collect();
    for (function, other) in FUNCTIONS {
        for (a, b) in values.iter().flat_map(|&a| values.iter().map(move |&b| (a, b))) {
            let (result, expected) = (value(function, a, b), other(a, b));
            let allowed = if expected.is_normal() { 2 } else { u64::from(expected.is_subnormal()) };
            assert!(
                ulps_apart(result, expected) <= allowed,
                "{function:?}({a:e}, {b:e}) is {result:e}, not {expected:e}"
            );
        }
    }
}

#[test]
fn exact_results_are_exact() {
    for base in 1..200i64 {
        assert_eq!(value(Cbrt, -base.pow(3) as f64, 0.0), -base as f64);
        assert_eq!(value(Pow, base.pow(4) as f64, 0.75), base.pow(3) as f64);
        for n in (0..60).take_while(|&n| base.pow(n) < 1 << 53) {
            assert_eq!(value(Pow, -base as f64, n.into()), (-base).pow(n) as f64);
        }
    }
    for n in -1074..1024 {
        assert_eq!(value(Pow, 2.0, n.into()), libm::scalbn(1.0, n));
        assert_eq!(value(Log2, libm::scalbn(1.0, n), 0.0), f64::from(n));
    }
    for n in -22..=22 {
        let power: f64 = format!("1e{n}").parse().unwrap();
        assert_eq!(value(Log10, power, 0.0), f64::from(n));
        assert_eq!(value(Pow, 10.0, n.into()), power);
    }
}

#[test]
fn familiar_values_are_correctly_rounded() {
    for (function, argument, expected) in [
        (Exp, 0.0, 1.0),
        (Exp, 1.0, E),
        (Log, 1.0, 0.0),
        (Log, E, 1.0),
        (Sin, FRAC_PI_2, 1.0),
        (Sin, PI, 1.2246467991473532e-16),
        (Cos, 0.0, 1.0),
        (Cos, PI, -1.0),
        (Cos, FRAC_PI_2, 6.123233995736766e-17),
        (Sin, PI / 6.0, 0.49999999999999994),
        (Cos, PI / 3.0, 0.5000000000000001),
        (Tan, PI / 4.0, 0.9999999999999999),
        (Atan, 1.0, PI / 4.0),
        (Asin, 1.0, FRAC_PI_2),
        (Acos, -1.0, PI),
        (Acos, 0.0, FRAC_PI_2),
        (Cosh, 0.0, 1.0),
        (Tanh, 30.0, 1.0),
    ] {
        assert_eq!(value(function, argument, 0.0), expected, "{function:?}({argument})");
    }
    assert_eq!(value(Atan2, 0.0, -1.0), PI);
}
