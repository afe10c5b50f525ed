//! Runs random formulas in every way, and compares each with the unoptimised interpreter, bit for bit.
//!
//! `PIXELIFT_PROGRAMS` sets how many formulas each test tries, and `PIXELIFT_SEED` the number of the first.
//! With `PIXELIFT_TWO_WAYS` each runs in just two ways, picked at random: one with the wide kernels, and one without.
//! With `PIXELIFT_TRACE` each is printed before it runs, to find one that crashes.

mod edges;
mod fenced;
mod grammar;

use std::panic::{AssertUnwindSafe, catch_unwind};

use pixelift::{Dialect, Error, ErrorKind, Layout, Optimisation, Reduction, Sample, SampleType, Shape, View, ViewMut};

use crate::engines::Way;
use fenced::Fenced;
use grammar::{Phrase, Random};

macro_rules! with_type {
    ($kind:expr, $T:ident => $body:expr) => {
        match $kind {
            SampleType::U8 => {
                type $T = u8;
                $body
            }
            SampleType::U16 => {
                type $T = u16;
                $body
            }
            SampleType::I16 => {
                type $T = i16;
                $body
            }
            SampleType::I32 => {
                type $T = i32;
                $body
            }
            SampleType::F32 => {
                type $T = f32;
                $body
            }
            _ => {
                type $T = f64;
                $body
            }
        }
    };
}

#[derive(Clone, Copy, Debug)]
struct Buffer {
    shape: Shape,
    kind: SampleType,
    layout: Layout,
    seed: u64,
}

impl Buffer {
    fn random(shape: Shape, random: &mut Random) -> Self {
        use SampleType::*;
        let (kind, layout) = (
            random.pick(&[U8, U8, U8, F32, F32, F32, U16, I16, I32, F64]),
            random.pick(&[Layout::Interleaved, Layout::Interleaved, Layout::Planar]),
        );
        Self { shape, kind, layout, seed: random.below(1000) as u64 }
    }

    fn allocate(&self) -> Fenced {
        let (mut fenced, mut random) =
            (Fenced::new(self.shape.samples() * self.kind.size(), self.seed.is_multiple_of(2)), Random(self.seed));
        let mut value = || match random.below(40) {
            0 => random.pick(&[f64::NAN, f64::INFINITY, -0.0, -3.5, 1e30, 1e-40, 65535.0, -40000.0]),
            1..20 => random.below(12) as f64,
            _ => random.below(1 << 30) as f64 / f64::from(1 << 22),
        };
        with_type!(self.kind, T => fenced.samples::<T>().fill_with(|| T::from_f64(value())));
        fenced
    }

    /// The samples, in the order of `places`.
    fn doubles(&self, memory: &mut Fenced) -> Vec<f64> {
        let strides = self.layout.strides(self.shape);
        let offset = |place: [usize; 4]| (0..4).map(|axis| place[axis] * strides[axis] as usize).sum::<usize>();
        with_type!(self.kind, T => {
            let samples = memory.samples::<T>();
            places(self.shape).map(|place| Into::<f64>::into(samples[offset(place)])).collect()
        })
    }

    fn view<'a>(&self, memory: &'a mut Fenced) -> View<'a> {
        with_type!(self.kind, T => View::with_layout(memory.samples::<T>(), self.shape, self.layout)).unwrap()
    }

    fn view_mut<'a>(&self, memory: &'a mut Fenced) -> ViewMut<'a> {
        with_type!(self.kind, T => ViewMut::with_layout(memory.samples::<T>(), self.shape, self.layout)).unwrap()
    }
}

#[derive(Clone, Copy, Debug)]
enum Goal {
    Into(Buffer),
    Tallied(Buffer),
    InPlace,
    Reduce(Reduction),
}

/// Everything about a run but the formula and the way.
#[derive(Clone, Copy, Debug)]
struct Scene {
    dialect: Dialect,
    other: Buffer,
    target: Buffer,
    goal: Goal,
    parameter: f64,
}

impl Scene {
    fn random(dialect: Dialect, random: &mut Random) -> Self {
        // Sizes just around each number of lanes; a few large enough for tables, tiles, threads and every kernel.
        let width = random.pick(&[1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 19, 31, 32, 33, 35, 37, 40, 63, 65, 67, 70]);
        let shape = if random.below(150) == 0 {
            Shape::new(515, 40, 3)
        } else if random.below(1000) == 0 {
            Shape::new(12, 4100, 4)
        } else if random.below(16) == 0 {
            let [width, height] = random.pick(&[[67, 17], [130, 12], [515, 3], [1030, 2]]);
            Shape::new(width, height, random.pick(&[1, 1, 3]))
        } else {
            let [height, depth] = random.pick(&[[1, 1], [2, 1], [3, 1], [5, 1], [9, 1], [13, 1], [3, 3]]);
            Shape::new(width, height, random.pick(&[1, 1, 2, 3, 3, 3, 4, 5])).with_depth(depth)
        };
        let target = Buffer::random(shape, random);
        let other = Buffer::random(if random.below(3) == 0 { Shape::new(6, 4, 2) } else { shape }, random);
        let output = Buffer::random(if random.below(8) == 0 { Shape { channels: 2, ..shape } } else { shape }, random);
        let reduction = random.pick(&[Reduction::Sum, Reduction::Max]);
        let goals = [
            Goal::Into(target),
            Goal::Into(target),
            Goal::Into(output),
            Goal::Into(output),
            Goal::Tallied(output),
            Goal::InPlace,
            Goal::Reduce(reduction),
        ];
        Self { dialect, other, target, goal: random.pick(&goals), parameter: random.pick(&[3.0, 0.75, -2.0]) }
    }

    /// All that the run gives: the output, the value, the tally, and the other image.
    fn run(&self, formula: &str, way: &Way, threads: usize) -> Result<Vec<f64>, Error> {
        let program = way.program(formula, self.dialect);
        let written = if let Goal::Into(output) | Goal::Tallied(output) = self.goal { output } else { self.target };
        let [mut other, mut target, mut output] = [self.other, self.target, written].map(|buffer| buffer.allocate());
        let run = program.run().seed(7).threads(threads).var("p", self.parameter).input(self.other.view(&mut other));
        let mut outcome = match self.goal {
            Goal::InPlace => run.fill_in_place(written.view_mut(&mut output)),
            Goal::Reduce(reduction) => run.input(self.target.view(&mut target)).reduce(reduction),
            goal => run
                .input(self.target.view(&mut target))
                .tally(matches!(goal, Goal::Tallied(_)))
                .fill_into(written.view_mut(&mut output)),
        }?;
        let mut all = written.doubles(&mut output);
        all.extend(outcome.value());
        all.extend(
            outcome.tally().iter().flat_map(|tally| [tally.samples, tally.clipped, tally.nan]).map(|n| n as f64),
        );
        // An image may count as changed by code that turns out to be dead.
        match outcome.take_changed(0) {
            Some(image) => all.extend(places(image.shape()).filter_map(|[x, y, z, c]| image.get(x, y, z, c))),
            None => all.extend(self.other.doubles(&mut other)),
        }
        Ok(all)
    }

    /// How a way differs from the reference, if it does.
    fn difference(
        &self,
        formula: &str,
        way: &Way,
        threads: usize,
        reference: &Result<Vec<f64>, Error>,
    ) -> Option<String> {
        match (reference, catch_unwind(AssertUnwindSafe(|| self.run(formula, way, threads)))) {
            (_, Err(_)) => Some("it panics".into()),
            (Ok(wanted), Ok(Ok(got))) if wanted.len() != got.len() => Some("it gives another number of values".into()),
            (Ok(wanted), Ok(Ok(got))) => {
                let is_same = |a: f64, b: f64| a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan());
                let index = wanted.iter().zip(&got).position(|(&wanted, &got)| !is_same(wanted, got))?;
                Some(format!("value {index} is {:?}, not {:?}", got[index], wanted[index]))
            }
            (Err(_), Ok(Err(_))) => None,
            (wanted, Ok(got)) => Some(format!("it fails with {:?}, not {:?}", got.err(), wanted.as_ref().err())),
        }
    }
}

/// The coordinates of every sample.
fn places(shape: Shape) -> impl Iterator<Item = [usize; 4]> {
    let [w, h, d, _] = shape.axes();
    (0..shape.samples()).map(move |n| [n % w, n / w % h, n / (w * h) % d, n / (w * h * d)])
}

/// The ways in which to run a formula.
fn ways(random: &mut Random) -> Vec<Way> {
    use Optimisation::{Avx512, Lanes, WideKernels};
    let some_off = [(); 2].map(|()| random.pick(Optimisation::ALL));
    if std::env::var_os("PIXELIFT_TWO_WAYS").is_none() {
        return Way::optimised().into_iter().chain([Way::native(&some_off)]).collect();
    }
    let wide = random.pick::<&[_]>(&[&[], &[], &[Avx512], &some_off]);
    vec![Way::native(wide), Way::native(&[random.pick(&[WideKernels, WideKernels, Lanes])])]
}

/// Tries formula number `number`. Gives the smallest form of it that fails, if it does; and whether it ran at all.
fn try_formula(dialect: Dialect, number: u64) -> Result<bool, String> {
    let mut random = Random(number.wrapping_mul(0x2545_f491_4f6c_dd1d));
    let (mut phrase, scene) = (Phrase::random(dialect, &mut random), Scene::random(dialect, &mut random));
    let formula = phrase.to_string();
    if std::env::var_os("PIXELIFT_TRACE").is_some() {
        eprintln!("formula {number}: {formula}\n  in {scene:?}");
    }
    let reference = scene.run(&formula, &Way::reference(), 1);
    if reference.as_ref().is_err_and(|error| error.kind() == ErrorKind::Formula) {
        return Ok(false);
    }
    for way in ways(&mut random) {
        let threads = 1 + random.below(3);
        let Some(mut how) = scene.difference(&formula, &way, threads, &reference) else { continue };
        let fails = |phrase: Phrase| {
            let formula = phrase.to_string();
            scene
                .difference(&formula, &way, threads, &scene.run(&formula, &Way::reference(), 1))
                .map(|how| (phrase, how))
        };
        while let Some(smaller) = phrase.smaller().into_iter().find_map(fails) {
            (phrase, how) = smaller;
        }
        return Err(format!(
            "formula {number}: {phrase}\n  {how}\n  with {way:?} on {threads} threads\n  in {scene:?}"
        ));
    }
    Ok(true)
}

fn try_formulas(dialect: Dialect, usual_count: u64) {
    let setting = |name: &str, default: u64| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (first, count) = (setting("PIXELIFT_SEED", 0), setting("PIXELIFT_PROGRAMS", usual_count));
    let (mut ran, mut failures) = (0, Vec::new());
    for number in first..first + count {
        match try_formula(dialect, number) {
            Ok(did_run) => ran += u64::from(did_run),
            Err(failure) if failures.len() < 8 => failures.push(failure),
            Err(_) => break,
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert!(2 * ran >= count, "only {ran} of {count} formulas compile");
    println!("{ran} of {count} formulas compile, and agree");
}

#[test]
fn random_gmic_formulas_give_the_same_bits_in_every_way() {
    try_formulas(Dialect::Gmic, 1000);
}

#[test]
fn random_gnuplot_formulas_give_the_same_bits_in_every_way() {
    try_formulas(Dialect::Gnuplot, 300);
}

#[test]
fn an_ordered_run_in_place_starts_again_from_the_original() {
    let buffer = |shape| Buffer { shape, kind: SampleType::U8, layout: Layout::Interleaved, seed: 465 };
    let (other, target) = (buffer(Shape::new(6, 4, 2)), buffer(Shape::new(35, 5, 1)));
    let scene = Scene { dialect: Dialect::Gmic, other, target, goal: Goal::InPlace, parameter: 0.0 };
    let formula = "i(#0,x,y,z,c)=i; x==9?continue(); i+1";
    for way in Way::optimised() {
        assert_eq!(scene.difference(formula, &way, 1, &scene.run(formula, &Way::reference(), 1)), None, "{way:?}");
    }
}

#[test]
fn formulas_that_once_differed_agree() {
    let formulas = [
        // A channel that a sample picks is not the channel of a flat row.
        "i(1,1,1,i,0,3)",
        // Idle lanes skip the call for a huge angle, and a branch that nobody takes; they must not read far away.
        "x%2 ? sum(crop(0,1+sin(x%2 ? i : 1e300*(x+1)),3,2)) : 0",
        "x%2 ? i(-1e6+(x%2 ? 1e6+1+sin(i>9)*cos(i>5) : 1e6+2+sin(i>7)*cos(i>3)),0) : 0",
        // A row that wraps more than once is found in doubles, which lanes of 16 bits lack.
        "boundary=2; j(-2,-40)",
        // The lesser of a NaN and a number is the number, however small the NaN's neighbours are.
        "sort([i,(2+x)^(i*9),nan])",
    ];
    let buffer = Buffer { shape: Shape::new(17, 13, 3), kind: SampleType::U8, layout: Layout::Interleaved, seed: 465 };
    let scene =
        Scene { dialect: Dialect::Gmic, other: buffer, target: buffer, goal: Goal::Into(buffer), parameter: 0.0 };
    for (formula, way) in
        formulas.into_iter().flat_map(|formula| Way::optimised().into_iter().map(move |way| (formula, way)))
    {
        assert_eq!(
            scene.difference(formula, &way, 1, &scene.run(formula, &Way::reference(), 1)),
            None,
            "{formula} with {way:?}"
        );
    }
}
