//! Builds a program once, and applies it to an `image` buffer and an `ndarray` with different parameters.
//!
//! Run it with `cargo run -p pixelift --example vignette`.

use image::{Rgb, RgbImage};
use ndarray::Array3;
use pixelift::{ChannelsFirst, Error, Program};

fn main() -> Result<(), Error> {
    let vignette = Program::new("i * (1 - strength * (sqr(x/w - 0.5) + sqr(y/h - 0.5)))");

    let mut photo = RgbImage::from_pixel(640, 480, Rgb([200, 150, 100]));
    vignette.run().var("strength", 1.0).fill_in_place(&mut photo)?;
    println!("corner {:?}, centre {:?}", photo[(0, 0)], photo[(320, 240)]);

    let mut planes = Array3::<f32>::ones((3, 480, 640));
    vignette.run().var("strength", 0.5).fill_in_place(ChannelsFirst(planes.view_mut()))?;
    println!("corner {}, centre {}", planes[[0, 0, 0]], planes[[0, 240, 320]]);
    Ok(())
}
