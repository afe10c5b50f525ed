//! The current position, and the samples of images.

use pixelift_ir::Emit;

use super::{Call, Row};
use crate::compiler::{Compiler, Result};
use crate::operand::Operand;
use crate::pixel::PixelAccess;

pub(super) const ROWS: &[Row] = &[
    Row::variable(&["x", "y", "z", "c"], |_, call| Ok(Operand::Coordinate(position_in("xyzc", call.name))))
        .doc(
            "x, y, z, c",
            "The current column, row, slice and channel, from 0. A formula whose value is a vector runs once a pixel, \
             with `c` at 0.",
        )
        .example("[x,y,z,c]", "0,0,0,0"),
    Row::variable(&["i"], |cx, call| cx.sample_here(call.hash.as_ref()))
        .hash()
        .doc("i\ni#index", "The current sample of the associated image, or of another of the list.")
        .example("i[0]=7; i", "7"),
    Row::variable(&["R", "G", "B", "A"], |cx, call| {
        cx.channel_here(call.hash.as_ref(), position_in("RGBA", call.name).into())
    })
    .hash()
    .doc(
        "R, G, B, A\ni0, i1, i2, …\nR#index",
        "One channel of the current pixel: the first four by letter, and any by number. One that the image lacks is 0.",
    )
    .example("I(0,0)=[5,6,7]; [G,i2]", "6,7"),
    Row::variable(&["I"], pixel_here)
        .hash()
        .doc("I\nI#index", "The current pixel, as a vector of its channels. One of them is `(I)[k]`, and not `I[k]`.")
        .example("I+[1,2,3]", "1,2,3"),
    Row::new(&["i"], 0..=6, |cx, call| cx.pixel_value(call, false))
        .hash()
        .doc(
            "i(_#index,_x,_y,_z,_c,_interpolation,_boundary)\ni[_#index,offset,_boundary]",
            "The sample at a position, or at an offset `x+w*(y+h*(z+d*c))`. What is left out is the current one. It \
             can be assigned to; a write outside the image is dropped.",
        )
        .example("i(1,0)=8; i(0.5,0,0,0,1)", "4"),
    Row::new(&["j"], 0..=6, |cx, call| cx.pixel_value(call, false))
        .hash()
        .doc(
            "j(_#index,_dx,_dy,_dz,_dc,_interpolation,_boundary)\nj[_#index,offset,_boundary]",
            "As `i()` and `i[]`, but counted from the current position.",
        )
        .example("i(3,0)=8; j(-1,0,0,0,0,2)", "8"),
    Row::new(&["I"], 0..=5, |cx, call| cx.pixel_value(call, false))
        .hash()
        .doc(
            "I(_#index,_x,_y,_z,_interpolation,_boundary)\nI[_#index,offset,_boundary]",
            "As `i()` and `i[]`, but a whole pixel as a vector. The index must be a constant.",
        )
        .example("I(1,1)=[4,5,6]; I[5]", "4,5,6"),
    Row::new(&["J"], 0..=5, |cx, call| cx.pixel_value(call, false))
        .hash()
        .doc(
            "J(_#index,_dx,_dy,_dz,_interpolation,_boundary)\nJ[_#index,offset,_boundary]",
            "As `I()` and `I[]`, but counted from the current position.",
        )
        .example("I(1,0)=9; J(1)", "9,9,9"),
    Row::variable(&["interpolation"], |cx, _| Ok(cx.literal(0.0)))
        .doc(
            "interpolation",
            "How the reads written after it is set take a position between pixels: 0 truncates it, 1 is linear and 2 \
             cubic. It starts as 0.",
        )
        .example("i(1,0)=8; interpolation=1; i(0.25,0)", "2"),
    Row::variable(&["boundary"], |cx, _| Ok(cx.literal(0.0)))
        .doc(
            "boundary",
            "What the reads written after it is set find outside the image: 0 zeros, 1 the nearest edge, 2 the other \
             side, 3 a mirror image. It starts as 0.",
        )
        .example("i(0,0)=8; boundary=1; i(-5,0)", "8"),
];

/// Which of the letters a name is.
pub(super) fn position_in(letters: &str, name: &str) -> u8 {
    letters.find(name).expect("the row has these names") as u8
}

/// In an image of another size, G'MIC takes the pixel at the offset that the current position has there.
fn pixel_here(cx: &mut Compiler<'_>, call: &Call) -> Result<Operand> {
    let (image, zero) = (call.hash.clone(), cx.real(0.0));
    let shape = cx.image_shape(image.as_ref())?;
    let by_offset = shape.axes()[..3] != cx.signature().shape().axes()[..3];
    let (coordinates, channels) = (vec![zero.into()], Some(shape.channels));
    cx.snapshot |= image.is_none();
    let pixel = cx.locate(&PixelAccess { image, relative: true, by_offset, coordinates, channels })?;
    cx.note_read(pixel.source, true);
    cx.read_pixel(pixel, zero, zero)
}
