//! Statistics against known answers, and against themselves in other layouts and tiles.

use super::Statistic::*;
use super::*;
use crate::{Layout, Sample, Shape};

const ALL: [Statistic; 12] =
    [Min, Max, Mean, Variance, Sum, Product, Norm, MinAt(0), MinAt(3), MaxAt(0), MaxAt(1), Median];

fn of_row<T: Sample>(row: &[T], wanted: &[Statistic], skip_nan: bool) -> Vec<f64> {
    let pixels = Pixels::of_slice(row, Shape::new(row.len(), 1, 1), Layout::Planar);
    compute(pixels, wanted, skip_nan, Effort { threads: None, stop: &Stop::default() }).unwrap()
}

fn noise(len: usize) -> impl Iterator<Item = u64> {
    std::iter::successors(Some(1u64), |n| Some(n.wrapping_mul(6364136223846793005).wrapping_add(1))).skip(1).take(len)
}

fn sum(values: &[f64]) -> f64 {
    let mut sum = ExactSum::new();
    sum.add(values);
    ExactSum::from_bytes(&sum.to_bytes()).unwrap().value()
}

#[test]
fn small_images_have_known_statistics() {
    let expected = [1.0, 8.0, 3.75, 115.0 / 12.0, 15.0, 64.0, 85f64.sqrt(), 1.0, 0.0, 2.0, 0.0, 3.0];
    assert_eq!(of_row(&[2u8, 1, 8, 4], &ALL, false), expected);
    assert_eq!(of_row(&[2i32, 1, 8, 4], &ALL, false), expected);
    assert_eq!(of_row(&[2.0, 1.0, 8.0, f32::NAN, 4.0], &ALL, true), expected);
    assert_eq!(of_row(&[-3i16, 5, -7], &[Product, Median, Max, Norm], false), [105.0, -3.0, 5.0, 83f64.sqrt()]);
    assert_eq!(of_row(&[0.1; 77], &[Variance, Mean], false), [0.0, 0.1]);
    assert_eq!(of_row(&[-1e300], &[Variance, Norm, Median], false), [0.0, 1e300, -1e300]);
    assert_eq!(of_row::<f32>(&[], &ALL, false), [0.0; 12]);
    assert!((of_row(&[1.1; 100], &[Product], false)[0] / 1.1f64.powf(100.0) - 1.0).abs() < 1e-14);
}

#[test]
fn nan_spreads_unless_skipped() {
    assert!(of_row(&[1.0, f64::NAN], &[Mean, Variance, Median, Norm, Product], false).iter().all(|v| v.is_nan()));
    assert!(of_row(&[f64::NAN], &[Min, Mean, Variance, Median], true).iter().all(|v| v.is_nan()));
    assert_eq!(of_row(&[f64::NAN, 1.0], &[Min, MaxAt(0)], false), [1.0, 1.0]);
}

#[test]
fn sums_are_exact() {
    for spread in [1, 8, 60, 200, 2047] {
        for least in [0, (2047 - spread) / 2, 2047 - spread] {
            let term = |n: u64| f64::from_bits((n >> 12) | ((least + (n >> 20) % spread) << 52));
            let mut terms: Vec<f64> = noise(1500).map(term).collect();
            terms.extend(terms.clone().iter().rev().map(|term| -term));
            terms.insert(700, 5e-324);
            assert_eq!(sum(&terms), 5e-324);
        }
    }
    assert_eq!(sum(&[1.0, f64::EPSILON / 2.0]), 1.0);
    assert_eq!(sum(&[1.0, f64::EPSILON / 2.0, 1e-300]), 1f64.next_up());
    assert_eq!(sum(&[f64::MAX; 40]), f64::INFINITY);
    assert!(sum(&[f64::INFINITY, f64::NEG_INFINITY].repeat(20)).is_nan());
}

/// Checks the quick sums of some samples against those that take one at a time.
fn check_sums<T: Sample>(sample: impl Fn(u64) -> T) {
    let samples: Vec<T> = noise(3 * walk::BLOCK + 21).map(sample).collect();
    let [mut values, mut squares, mut alone, mut wanted, mut wanted_squares] = [(); 5].map(|()| ExactSum::new());
    let mut sums = block::Sums { values: Some(&mut values), squares: Some(&mut squares) };
    let nan: u64 = samples.chunks(walk::BLOCK).map(|block| sums.add(block)).sum();
    let pixels = Pixels::of_slice(&samples, Shape::new(samples.len(), 1, 1), Layout::Planar);
    let numbers: Vec<f64> = samples.iter().map(|&sample| sample.into()).filter(|value| !value.is_nan()).collect();
    for &value in &numbers {
        wanted.add_one(value);
        wanted_squares.add_square(value);
    }
    assert_eq!([nan, add_numbers(pixels, &mut alone)], [(samples.len() - numbers.len()) as u64; 2]);
    assert_eq!([values.units(), alone.units()], [wanted.units(), wanted.units()]);
    assert_eq!(squares.units(), wanted_squares.units());
    assert_eq!(extremes(pixels), [f64::min, f64::max].map(|pick| numbers.iter().copied().fold(f64::NAN, pick)));
}

#[test]
fn the_quick_sums_of_every_type_are_exact() {
    check_sums(|n| (n >> 56) as u8 | 0xc0);
    check_sums(|n| (n >> 48) as u16 | 0xc000);
    check_sums(|n| (n >> 48) as i16);
    check_sums(|n| (n >> 32) as i32);
    check_sums(|_| i32::MIN);
    check_sums(|_| -2f64.next_down());
    for power in [1, 2, 5, 20] {
        for scale in [1.0, 1e-30, 1e-139, 1e-200, 1e-310, 1e149, 1e308] {
            let value = |n: u64| (n as i64 as f64 / 2f64.powi(63)).powi(power) * scale;
            check_sums(value);
            check_sums(|n| value(n) as f32);
            check_sums(|n| if n >> 58 == 0 { f64::NAN } else { value(n) });
            check_sums(|n| if n >> 58 == 0 { f32::NAN } else { value(n) as f32 });
        }
    }
}

fn check_tiles_and_layouts<T: Sample>(sample: impl Fn(u64) -> T) {
    let (shape, stop) = (Shape::new(500, 360, 3), Stop::default());
    let samples: Vec<T> = noise(shape.samples()).map(sample).collect();
    let pixels = Pixels::of_slice(&samples, shape, Layout::Interleaved);
    let whole = compute(pixels, &ALL, false, Effort { threads: None, stop: &stop }).unwrap();
    let mut planar = pixels.to_planar().unwrap();
    assert_eq!(
        compute(
            Pixels::of_mut_slice(&mut planar, shape, Layout::Planar),
            &ALL,
            false,
            Effort { threads: None, stop: &stop }
        )
        .unwrap(),
        whole
    );

    let mut merged = Summary::empty(&ALL, false);
    for (origin, sizes) in
        [([0, 0, 0, 2], [500, 360, 1, 1]), ([77, 0, 0, 0], [423, 360, 1, 2]), ([0; 4], [77, 360, 1, 2])]
    {
        let tile =
            Summary::of(pixels.part(origin, sizes.into()), origin, &ALL, false, Effort { threads: None, stop: &stop })
                .unwrap();
        merged.merge(&Summary::from_bytes(&tile.to_bytes()).unwrap());
    }
    assert_eq!(ALL.iter().filter_map(|&statistic| merged.get(statistic)).collect::<Vec<_>>(), whole[..11]);

    let middle = planar.len() / 2;
    let (lower, high, _) = planar.select_nth_unstable_by(middle, f64::total_cmp);
    assert_eq!(whole[11], (lower.iter().copied().fold(f64::MIN, f64::max) + *high) / 2.0);
}

#[test]
fn layout_and_tiling_change_no_bit() {
    check_tiles_and_layouts(|n| (n >> 56) as u8);
    check_tiles_and_layouts(|n| (n >> 48) as u16);
    check_tiles_and_layouts(|n| (n >> 48) as i16);
    check_tiles_and_layouts(|n| (n as i64 as f32 / 1e18).powi(5));
}

#[test]
fn damaged_bytes_and_a_stop_are_faults() {
    let bytes = Summary::empty(&ALL, false).to_bytes();
    assert!((0..bytes.len()).all(|len| Summary::from_bytes(&bytes[..len]).is_err()));
    let (samples, stop) = (vec![0u8; 100_000], Stop::default());
    stop.raise();
    let pixels = Pixels::of_slice(&samples, Shape::new(100, 1000, 1), Layout::Planar);
    assert_eq!(compute(pixels, &[Sum], false, Effort { threads: None, stop: &stop }), Err(Fault::Stopped));
}
