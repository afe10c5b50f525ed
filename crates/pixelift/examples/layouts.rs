//! Times formulas on one image in several layouts, each beside the usual one.
//!
//! Run it with `cargo run --release -p pixelift --example layouts`. Arguments name optimisations to switch off.

use std::time::Instant;

use pixelift::{Error, Optimisation, Program, Reduction, Sample, Shape, View};

const SHAPE: Shape = Shape::new(2400, 1600, 3);
const FORMULAS: [&str; 3] = ["255-i", "max(j(-1),j(1),j(0,-1),j(0,1))", "[G,B,R]*0.7"];

/// The steps along `x`, `y`, `z` and `c` of the arrays that NumPy users meet.
fn layouts() -> [(&'static str, [isize; 4]); 8] {
    let [w, h, _, s] = SHAPE.axes().map(|size| size as isize);
    [
        ("C order", [s, w * s, 0, 1]),
        ("channels first", [1, w, 0, w * h]),
        ("Fortran order", [h, 1, 0, w * h]),
        ("transposed", [h * s, s, 0, 1]),
        ("mirrored", [-s, w * s, 0, 1]),
        ("channels reversed", [s, w * s, 0, -1]),
        ("without alpha", [s + 1, w * (s + 1), 0, 1]),
        ("every other column", [2 * s, 2 * w * s, 0, 1]),
    ]
}

fn program(formula: &str) -> Program {
    let off = Optimisation::ALL.iter().filter(|one| std::env::args().any(|word| word == one.name()));
    off.fold(Program::builder(formula), |builder, &one| builder.without(one)).build()
}

fn fastest(mut work: impl FnMut() -> Result<(), Error>) -> Result<f64, Error> {
    (0..12).try_fold(f64::INFINITY, |best, _| {
        let start = Instant::now();
        work().map(|()| best.min(start.elapsed().as_secs_f64() * 1e3))
    })
}

fn table<T: Sample>() -> Result<(), Error> {
    let samples: Vec<T> = (0..2 * SHAPE.samples()).map(|n| T::from_f64((n * 7 % 251) as f64)).collect();
    println!("{}, ms and times C order: {}, and the greatest of the first", T::TYPE, FORMULAS.join(", "));
    let mut usual = None;
    for (name, strides) in layouts() {
        let (view, programs) = (View::with_strides(&samples, SHAPE, strides)?, FORMULAS.map(program));
        let fills = programs.iter().map(|program| fastest(|| program.fill(view.clone()).map(drop)));
        let greatest = fastest(|| programs[0].run().input(view.clone()).reduce(Reduction::Max).map(drop));
        let times: Vec<f64> = fills.chain([greatest]).collect::<Result<_, _>>()?;
        let usual = usual.get_or_insert_with(|| times.clone());
        let cells: String = times.iter().zip(usual).map(|(ms, usual)| format!("{ms:9.2}{:5.1}", ms / *usual)).collect();
        println!("{name:20}{cells}");
    }
    Ok(())
}

fn main() -> Result<(), Error> {
    table::<u8>()?;
    table::<f32>()
}
