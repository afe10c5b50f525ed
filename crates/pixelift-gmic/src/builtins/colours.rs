//! Colour spaces, and choosing and blending by element.

use pixelift_ir::{Diagnostic, Emit, Op, Value};
use pixelift_runtime::maths::Elementary;

use super::row::Lower;
use super::{Call, Row};
use crate::compiler::{Compiler, Result};
use crate::operand::{Arg, Operand};

type Colour = [Value; 3];
type Matrix = [[f64; 3]; 3];

/// Which side of a conversion is sRGB in 0..`full`: its argument, or its result.
const TO: [bool; 2] = [true, false];
const FROM: [bool; 2] = [false, true];

const fn space(names: &'static [&'static str], lower: Lower<Arg>) -> Row {
    Row::new(names, 1..=2, lower).reserving(0)
}

pub(super) const ROWS: &[Row] = &[
    space(&["to_linear", "from_linear"], light)
        .doc(
            "to_linear(V,_full)\nfrom_linear(V,_full)",
            "From sRGB in 0..`full` to linear light in 0..1, and back, by element. In all the conversions `full` is \
             the image's unless it is given, a fourth element is alpha and stays as it is, and nothing is clipped.",
        )
        .example("round(1000*to_linear([0,128,255],255))", "0,216,1000"),
    space(&["to_hsv", "from_hsv"], |cx, call| either_way(cx, call, to_hsv, from_hsv))
        .doc(
            "to_hsv(V,_full)\nfrom_hsv(V,_full)",
            "Hue in degrees, and saturation and value in 0..1. A scalar is a grey.",
        )
        .example("to_hsv([0,0.5,0.5])", "180,1,0.5"),
    space(&["to_lab", "from_lab"], |cx, call| either_way(cx, call, to_lab, from_lab))
        .doc("to_lab(V,_full)\nfrom_lab(V,_full)", "CIE L\\*a\\*b\\* with D65 as white; lightness is 0..100.")
        .example("round(to_lab([1,0,0]))", "53,80,67"),
    space(&["to_oklab", "from_oklab"], |cx, call| either_way(cx, call, to_oklab, from_oklab))
        .doc("to_oklab(V,_full)\nfrom_oklab(V,_full)", "Oklab, in which equal steps look equal; lightness is 0..1.")
        .example("round(100*to_oklab([1,0,0]))", "63,22,13"),
    space(&["to_oklch", "from_oklch"], |cx, call| either_way(cx, call, to_oklch, from_oklch))
        .doc("to_oklch(V,_full)\nfrom_oklch(V,_full)", "Oklab as lightness, chroma, and hue in degrees.")
        .example("round(to_oklch([1,0,0])[2])", "29"),
    Row::new(&["where"], 3..=3, |cx, call| cx.map(&call.operands(), |cx, args| choose(cx, args)))
        .reserving(0)
        .doc("where(C,A,B)", "By element, `A` where `C` is not 0, and otherwise `B`. Both are computed.")
        .example("where([1,0,2],[10,20,30],-1)", "10,-1,30"),
    Row::new(&["smoothstep"], 3..=3, |cx, call| cx.map(&call.operands(), |cx, args| smoothstep(cx, args)))
        .reserving(0)
        .doc("smoothstep(low,high,V)", "By element, 0 up to `low`, 1 from `high` on, and a smooth rise between.")
        .example("smoothstep(0,4,[-1,1,2,9])", "0,0.15625,0.5,1"),
];

/// From linear sRGB to XYZ as shares of D65's.
const TO_XYZ: Matrix = whitened([
    [0.412_456_4, 0.357_576_1, 0.180_437_5],
    [0.212_672_9, 0.715_152_2, 0.072_175_0],
    [0.019_333_9, 0.119_192_0, 0.950_304_1],
]);

/// From linear sRGB to Oklab's cones, and from their cube roots to Oklab: Björn Ottosson's definition.
const TO_CONES: Matrix = whitened([
    [0.412_221_470_8, 0.536_332_536_3, 0.051_445_992_9],
    [0.211_903_498_2, 0.680_699_545_1, 0.107_396_956_6],
    [0.088_302_461_9, 0.281_718_837_6, 0.629_978_700_5],
]);
const TO_OKLAB: Matrix = [
    [0.210_454_255_3, 0.793_617_785_0, -0.004_072_046_8],
    [1.977_998_495_1, -2.428_592_205_0, 0.450_593_709_9],
    [0.025_904_037_1, 0.782_771_766_2, -0.808_675_766_0],
];

/// Where the curves of sRGB and of Lab turn from a line into a power, on their coded side.
const SRGB_KNEE: f64 = 0.04045;
const LAB_KNEE: f64 = 6.0 / 29.0;

/// The slope of Lab's line from coded to linear, and the coded value of black.
const LAB_SLOPE: f64 = 3.0 * LAB_KNEE * LAB_KNEE;
const LAB_BLACK: f64 = 4.0 / 29.0;

/// The matrix with its rows scaled so that white stays white.
const fn whitened([a, b, c]: Matrix) -> Matrix {
    const fn row([r, g, b]: [f64; 3]) -> [f64; 3] {
        [r / (r + g + b), g / (r + g + b), b / (r + g + b)]
    }
    [row(a), row(b), row(c)]
}

fn inverse(m: Matrix) -> Matrix {
    let cofactor = |row: usize, column: usize| {
        let at = |down: usize, across: usize| m[(row + down) % 3][(column + across) % 3];
        at(1, 1) * at(2, 2) - at(1, 2) * at(2, 1)
    };
    let determinant: f64 = (0..3).map(|column| m[0][column] * cofactor(0, column)).sum();
    [0, 1, 2].map(|row| [0, 1, 2].map(|column| cofactor(column, row) / determinant))
}

fn transform(cx: &mut Compiler<'_>, matrix: Matrix, colour: Colour) -> Colour {
    matrix.map(|row| {
        let row = row.map(|weight| cx.real(weight));
        cx.sum_of_products(&row, &colour)
    })
}

/// `value*factor + term`.
fn affine(cx: &mut Compiler<'_>, value: Value, factor: f64, term: f64) -> Value {
    let product = cx.with(Op::Mul, value, factor);
    cx.with(Op::Add, product, term)
}

/// The value kept within 0..1; NaN stays.
pub(super) fn unit_range(cx: &mut Compiler<'_>, value: Value) -> Value {
    let (zero, one) = (cx.real(0.0), cx.real(1.0));
    let (is_below, is_above) = (cx.lt(value, zero), cx.gt(value, one));
    let capped = cx.select(is_above, one, value);
    cx.select(is_below, zero, capped)
}

/// The second argument, or else the image's full scale; with no image, 1.
fn full_scale(cx: &mut Compiler<'_>, call: &Call) -> Result<Value> {
    let signature = cx.signature();
    cx.scalar_or(call.get(1), signature.images.get(signature.target).map_or(1.0, |image| image.full))
}

/// Applies a function of colours in 0..1 to a call's argument. `scaled` says which of its sides are in 0..`full`.
pub(super) fn convert(
    cx: &mut Compiler<'_>,
    call: &Call,
    scaled: [bool; 2],
    change: impl FnOnce(&mut Compiler<'_>, Colour) -> Colour,
) -> Result<Operand> {
    let (arg, full) = (&call[0], full_scale(cx, call)?);
    if !(matches!(arg.count(), 3 | 4) || (arg.count() == 1 && scaled[0])) {
        let message =
            format!("expected a colour, which has 3 elements or 4 with alpha, but this is {}", arg.describe());
        return Err(Diagnostic::new(arg.span, message));
    }
    let values = cx.elements(arg);
    let colour = [0, 1, 2].map(|c| values[c % values.len()]).map(|v| if scaled[0] { cx.div(v, full) } else { v });
    let colour = change(cx, colour).map(|level| if scaled[1] { cx.mul(level, full) } else { level });
    Ok(colour.into_iter().chain(values.get(3).copied()).collect::<Vec<_>>().into())
}

type Change = fn(&mut Compiler<'_>, Colour) -> Colour;

fn either_way(cx: &mut Compiler<'_>, call: &Call, to: Change, from: Change) -> Result<Operand> {
    if call.name.starts_with("to") { convert(cx, call, TO, to) } else { convert(cx, call, FROM, from) }
}

fn light(cx: &mut Compiler<'_>, call: &Call) -> Result<Operand> {
    if call[0].count() == 4 {
        return either_way(cx, call, linear, coded);
    }
    let full = full_scale(cx, call)?;
    cx.map(&[&call[0].value], |cx, args| {
        if call.name == "to_linear" {
            let level = cx.div(args[0], full);
            decode(cx, level)
        } else {
            let level = encode(cx, args[0]);
            cx.mul(level, full)
        }
    })
}

fn decode(cx: &mut Compiler<'_>, level: Value) -> Value {
    let (is_dark, line) = (cx.with(Op::Le, level, SRGB_KNEE), cx.with(Op::Div, level, 12.92));
    let (lifted, exponent) = (cx.with(Op::Add, level, 0.055), cx.real(2.4));
    let base = cx.with(Op::Div, lifted, 1.055);
    let power = positive_power(cx, is_dark, base, exponent);
    cx.select(is_dark, line, power)
}

fn encode(cx: &mut Compiler<'_>, light: Value) -> Value {
    let (is_dark, line) = (cx.with(Op::Le, light, SRGB_KNEE / 12.92), cx.with(Op::Mul, light, 12.92));
    let exponent = cx.real(1.0 / 2.4);
    let power = positive_power(cx, is_dark, light, exponent);
    // In this form white is exactly 1.
    let short = cx.with(Op::Sub, power, 1.0);
    let curve = affine(cx, short, 1.055, 1.0);
    cx.select(is_dark, line, curve)
}

/// A power that is not needed where the mask holds, and so keeps off its slow cases there.
fn positive_power(cx: &mut Compiler<'_>, is_unused: Value, base: Value, exponent: Value) -> Value {
    let one = cx.real(1.0);
    let base = cx.select(is_unused, one, base);
    cx.math(Elementary::Pow, &[base, exponent])
}

fn linear(cx: &mut Compiler<'_>, colour: Colour) -> Colour {
    colour.map(|level| decode(cx, level))
}

fn coded(cx: &mut Compiler<'_>, colour: Colour) -> Colour {
    colour.map(|light| encode(cx, light))
}

fn cube(cx: &mut Compiler<'_>, value: Value) -> Value {
    let square = cx.mul(value, value);
    cx.mul(square, value)
}

/// `a/b`, or 0 where `b` is.
fn share(cx: &mut Compiler<'_>, a: Value, b: Value) -> Value {
    let (is_zero, quotient, zero) = (cx.with(Op::Eq, b, 0.0), cx.div(a, b), cx.real(0.0));
    cx.select(is_zero, zero, quotient)
}

/// An angle from -360 on, in 0..360.
fn positive_angle(cx: &mut Compiler<'_>, degrees: Value) -> Value {
    let (is_negative, turned) = (cx.with(Op::Lt, degrees, 0.0), cx.with(Op::Add, degrees, 360.0));
    cx.select(is_negative, turned, degrees)
}

fn to_hsv(cx: &mut Compiler<'_>, [r, g, b]: Colour) -> Colour {
    let (more, less) = (cx.max(r, g), cx.min(r, g));
    let (value, least) = (cx.max(more, b), cx.min(less, b));
    let mut lean = (cx.sub(r, g), cx.real(240.0));
    for (level, [ahead, behind], centre) in [(g, [b, r], 120.0), (r, [g, b], 0.0)] {
        let (leads, difference, centre) = (cx.eq(level, value), cx.sub(ahead, behind), cx.real(centre));
        lean = (cx.select(leads, difference, lean.0), cx.select(leads, centre, lean.1));
    }
    let chroma = cx.sub(value, least);
    let sixths = share(cx, lean.0, chroma);
    let turn = cx.with(Op::Mul, sixths, 60.0);
    let hue = cx.add(lean.1, turn);
    [positive_angle(cx, hue), share(cx, chroma, value), value]
}

fn from_hsv(cx: &mut Compiler<'_>, [hue, saturation, value]: Colour) -> Colour {
    let (sixths, chroma) = (cx.with(Op::Div, hue, 60.0), cx.mul(value, saturation));
    // Each channel is darkest for a sixth on either side of the opposite hue.
    [5.0, 3.0, 1.0].map(|start| {
        let place = cx.with(Op::Add, sixths, start);
        let place = cx.with(Op::Modulo, place, 6.0);
        let falling = affine(cx, place, -1.0, 4.0);
        let depth = cx.min(place, falling);
        let depth = unit_range(cx, depth);
        let loss = cx.mul(chroma, depth);
        cx.sub(value, loss)
    })
}

fn to_lab(cx: &mut Compiler<'_>, colour: Colour) -> Colour {
    let light = linear(cx, colour);
    let [x, y, z] = transform(cx, TO_XYZ, light).map(|light| {
        let is_dark = cx.with(Op::Le, light, LAB_KNEE * LAB_KNEE * LAB_KNEE);
        let (line, root) = (affine(cx, light, 1.0 / LAB_SLOPE, LAB_BLACK), cx.math(Elementary::Cbrt, &[light]));
        cx.select(is_dark, line, root)
    });
    let (a, b) = (cx.sub(x, y), cx.sub(y, z));
    [affine(cx, y, 116.0, -16.0), cx.with(Op::Mul, a, 500.0), cx.with(Op::Mul, b, 200.0)]
}

fn from_lab(cx: &mut Compiler<'_>, [lightness, a, b]: Colour) -> Colour {
    let (y, a, b) =
        (affine(cx, lightness, 1.0 / 116.0, LAB_BLACK), cx.with(Op::Div, a, 500.0), cx.with(Op::Div, b, 200.0));
    let xyz = [cx.add(y, a), y, cx.sub(y, b)].map(|root| {
        let (is_dark, above_black) = (cx.with(Op::Le, root, LAB_KNEE), cx.with(Op::Sub, root, LAB_BLACK));
        let (line, power) = (cx.with(Op::Mul, above_black, LAB_SLOPE), cube(cx, root));
        cx.select(is_dark, line, power)
    });
    let light = transform(cx, inverse(TO_XYZ), xyz);
    coded(cx, light)
}

fn to_oklab(cx: &mut Compiler<'_>, colour: Colour) -> Colour {
    let light = linear(cx, colour);
    let roots = transform(cx, TO_CONES, light).map(|cone| cx.math(Elementary::Cbrt, &[cone]));
    transform(cx, TO_OKLAB, roots)
}

fn from_oklab(cx: &mut Compiler<'_>, colour: Colour) -> Colour {
    let cones = transform(cx, inverse(TO_OKLAB), colour).map(|root| cube(cx, root));
    let light = transform(cx, inverse(TO_CONES), cones);
    coded(cx, light)
}

fn to_oklch(cx: &mut Compiler<'_>, colour: Colour) -> Colour {
    let [lightness, a, b] = to_oklab(cx, colour);
    let (square, angle) = (cx.sum_of_products(&[a, b], &[a, b]), cx.math(Elementary::Atan2, &[b, a]));
    let degrees = cx.with(Op::Mul, angle, 1_f64.to_degrees());
    [lightness, cx.sqrt(square), positive_angle(cx, degrees)]
}

fn from_oklch(cx: &mut Compiler<'_>, [lightness, chroma, hue]: Colour) -> Colour {
    let angle = cx.with(Op::Mul, hue, 1_f64.to_radians());
    let [a, b] = [Elementary::Cos, Elementary::Sin].map(|function| {
        let part = cx.math(function, &[angle]);
        cx.mul(chroma, part)
    });
    from_oklab(cx, [lightness, a, b])
}

fn choose(cx: &mut Compiler<'_>, args: &[Value]) -> Value {
    let holds = cx.is_true(args[0]);
    cx.select(holds, args[1], args[2])
}

/// With no room between its ends it is a step, which is 1 from there on.
fn smoothstep(cx: &mut Compiler<'_>, args: &[Value]) -> Value {
    let (past, length) = (cx.sub(args[2], args[0]), cx.sub(args[1], args[0]));
    let (share, is_at_end, one) = (cx.div(past, length), cx.eq(past, length), cx.real(1.0));
    let share = cx.select(is_at_end, one, share);
    let share = unit_range(cx, share);
    let (square, fall) = (cx.mul(share, share), affine(cx, share, -2.0, 3.0));
    cx.mul(square, fall)
}
