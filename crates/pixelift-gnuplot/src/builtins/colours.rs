//! The pixels of the image, and colours.

use pixelift_ir::{Emit, Op, Type, Value};

use super::Row;
use crate::Result;
use crate::calls::wrong_count;
use crate::code::Code;
use crate::compiler::Compiler;
use crate::facts::Range;
use crate::value::Val;

#[rustfmt::skip]
pub(super) const ROWS: &[Row] = &[
    Row::syntax(&["x", "y", "z", "c", "w", "h", "full"]).doc("x\ny\nz\nc\nw\nh\nfull",
        "With an image: the pixel's position and channel from 0, and the width and height, as integers; the greatest sample that its type holds.", "w*h + x", "12"),
    Row::syntax(&["xrange", "yrange"]).doc("set xrange [left:right]\nset yrange [bottom:top]",
        "Makes `x` or `y` a real that runs over this range, and sets `GPVAL_X_MIN` and its kin.", "set yrange [-1:1]; y", "1.0"),
    Row::new(&["i"], 1..=4, |this, args| pixel(this, args, false)).ours().doc("i\ni(x, y, z, c)",
        "The input's sample here, or at the nearest pixel to a position; 0 outside. What is left out is as here.", "i(1, 2)", "0.0"),
    Row::new(&["j"], 1..=4, |this, args| pixel(this, args, true)).ours()
        .doc("j(dx, dy, dz, dc)", "The input's sample at an offset in pixels from here; 0 outside.", "j(1, 0) - i", "0.0"),
    Row::numeric(&["hsv2rgb"], 3, |this, args| Ok(from_hsv(&mut this.code, args)))
        .doc("hsv2rgb(h, s, v)", "The colour with this hue, saturation and value, each from 0 to 1, as the integer 0xRRGGBB.", "hsv2rgb(0.5, 1, 1)", "65535"),
    Row::numeric(&["palette"], 1, super::palette::colour).ours()
        .doc("palette(z)\nset cbrange [low:high]\nset palette rgbformulae r,g,b\nset palette defined (z colour, …)\nset palette gray",
        "The palette's colour for a value, as the integer 0xRRGGBB. The range is -10 to 10 until it is set.", "palette(10)", "16776960"),
    Row::new(&["rgb"], 1..=3, |this, _| this.fail("`rgb` gives three channels, so it must be the whole of the last statement".into())).ours()
        .doc("rgb(colour)\nrgb(r, g, b)", "As the last statement, gives three channels: those of an integer 0xRRGGBB, or three numbers.",
        "rgb(hsv2rgb(0.5, 1, 1))", "0 255 255"),
];

fn pixel(this: &mut Compiler<'_>, args: &[Val], is_relative: bool) -> Result<Val> {
    let signature = this.context().signature;
    if signature.images.is_empty() {
        return this.fail("there is no image to read".into());
    }
    let mut at = [0, 1, 2, 3].map(|axis| this.coordinate(axis).re);
    for (coordinate, &arg) in at.iter_mut().zip(args) {
        let given = this.number(arg)?.re;
        *coordinate = if is_relative { this.code.add(*coordinate, given) } else { given };
    }
    Ok(this.sample(signature.target, at))
}

/// The three channels that the arguments of `rgb` stand for.
pub(crate) fn channels(this: &mut Compiler<'_>, args: &[Val]) -> Result<Vec<Val>> {
    match *args {
        [packed] => {
            let packed = this.number(packed).and_then(|number| this.truncated(number, "a colour"))?;
            let channel = |shift| {
                let shifted = this.code.with(Op::Shr, packed.int, shift);
                let byte = this.code.with(Op::And, shifted, 255.0);
                this.code.integer_value(byte, Range::new(0, 255))
            };
            Ok([16.0, 8.0, 0.0].map(channel).into())
        }
        [_, _, _] => args.iter().map(|&arg| this.number(arg)).collect(),
        _ => Ok(vec![this.fail(wrong_count("rgb", 1, 3, args.len()).replace(" to ", " or "))?]),
    }
}

fn from_hsv(code: &mut Code<'_>, args: &[Val]) -> Val {
    let [hue, saturation, value] = [0, 1, 2].map(|n| {
        let at_least = code.with(Op::Max, args[n].re, 0.0);
        code.with(Op::Min, at_least, 1.0)
    });
    let (one, sixths) = (code.real(1.0), code.with(Op::Mul, hue, 6.0));
    let sector = code.floor(sixths);
    let past = code.sub(sixths, sector);
    let ahead = code.sub(one, past);
    let [least, falling, rising] = [one, past, ahead].map(|share| {
        let loss = code.mul(saturation, share);
        let kept = code.sub(one, loss);
        code.mul(value, kept)
    });
    let circle = [value, falling, least, least, rising, value];
    let mut packed = code.real(0.0);
    for start in [0, 4, 2] {
        let level = by_sector(code, sector, |n| circle[(start + n) % 6]);
        let (scaled, shifted) = (code.with(Op::Mul, level, 255.0), code.with(Op::Mul, packed, 256.0));
        let byte = code.trunc(scaled);
        packed = code.emit(Op::Add, &[shifted, byte], Type::F64);
    }
    code.whole_value(packed, Range::new(0, 0xff_ffff))
}

/// The level of a sector from 0 to 6, where 6 is 0 again.
fn by_sector(code: &mut Code<'_>, sector: Value, level: impl Fn(usize) -> Value) -> Value {
    (1..6).fold(level(0), |others, n| {
        let is_this = code.with(Op::Eq, sector, n as f64);
        code.select(is_this, level(n), others)
    })
}
