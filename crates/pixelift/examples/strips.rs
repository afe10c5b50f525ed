//! Filters an image strip by strip, with only one strip and its halo in memory at a time.
//!
//! Run it with `cargo run -p pixelift --example strips`.

use std::ops::Range;

use pixelift::{Error, Image, Program, SampleType, Shape, View};

const WHOLE: Shape = Shape::new(1000, 800, 1);
const ROWS: usize = 100;

/// Stands for reading these rows of a file.
fn load(rows: Range<i64>) -> Image {
    let shape = Shape { height: rows.clone().count(), ..WHOLE };
    let samples = rows.flat_map(|y| (0..WHOLE.width as i64).map(move |x| (x * y % 251) as u8)).collect();
    Image::from_vec(shape, samples).expect("there is a sample for each pixel")
}

fn main() -> Result<(), Error> {
    let program = Program::new("begin(boundary = 1); ia + (j(0, radius) - j(0, -radius)) / 2");
    let run = program.run().var("radius", 3.0);
    let footprint = run.clone().input(View::placeholder(WHOLE, SampleType::U8)).footprint()?;
    let tops = (0..WHOLE.height).step_by(ROWS);

    let mut statistics = footprint.statistics(0).expect("the formula reads `ia`");
    for top in tops.clone().map(|top| top as i64) {
        statistics.add(View::from(&load(top..top + ROWS as i64)).window(WHOLE, [0, top, 0]))?;
    }

    for top in tops {
        let (origin, size) = ([0, top, 0], [WHOLE.width, ROWS, 1]);
        let [_, rows, _] = footprint.window(0, origin, size).expect("the formula reads the image");
        let samples = load(rows.clone());
        let window = View::from(&samples).window(WHOLE, [0, rows.start, 0]).with_statistics(&statistics);
        let strip = run.clone().input(window).region(origin, size).fill()?.into_image().expect("a fill gives an image");
        println!("rows {rows:?} gave a strip of {} at row {top}", strip.shape());
    }
    Ok(())
}
