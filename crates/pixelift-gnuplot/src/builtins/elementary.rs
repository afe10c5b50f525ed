//! The elementary functions. Each has a short path for reals, and a branch for the numbers that need more.

use std::f64::consts::{FRAC_PI_2, LN_10, PI};

use pixelift_ir::{Emit, Op, Value};
use pixelift_runtime::maths::Elementary::{self, *};
use pixelift_runtime::special::{ComplexSpecial, Special};

use super::Row;
use super::special::{complex_special, special};
use crate::Result;
use crate::code::Code;
use crate::compiler::Compiler;
use crate::facts::{Interval, Kinds};
use crate::value::Val;

#[rustfmt::skip]
pub(super) const ROWS: &[Row] = &[
    Row::numeric(&["sqrt"], 1, |this, args| root(this, args[0])).doc("sqrt(z)", "The square root, whose real part is not negative.", "sqrt(-4)", "{0.0, 2.0}"),
    Row::numeric(&["exp"], 1, |this, args| direct(this, Exp, args[0])).doc("exp(z)", "The exponential.", "exp(1)", "2.71828182845905"),
    Row::numeric(&["log"], 1, |this, args| logarithm(this, Log, args[0])).doc("log(z)", "The natural logarithm; undefined at 0.", "log(-1)", "{0.0, 3.14159265358979}"),
    Row::numeric(&["log10"], 1, |this, args| logarithm(this, Log10, args[0])).doc("log10(z)", "The logarithm to base 10; undefined at 0.", "log10(1000)", "3.0"),
    Row::numeric(&["sin"], 1, |this, args| circular(this, Sin, args[0])).doc("sin(z)", "The sine.", "sin(pi/2)", "1.0"),
    Row::numeric(&["cos"], 1, |this, args| circular(this, Cos, args[0])).doc("cos(z)", "The cosine.", "cos(pi)", "-1.0"),
    Row::numeric(&["tan"], 1, |this, args| circular(this, Tan, args[0])).doc("tan(z)", "The tangent.", "tan(1)", "1.5574077246549"),
    Row::numeric(&["sinh"], 1, |this, args| direct(this, Sinh, args[0])).doc("sinh(z)", "The hyperbolic sine.", "sinh(1)", "1.1752011936438"),
    Row::numeric(&["cosh"], 1, |this, args| direct(this, Cosh, args[0])).doc("cosh(z)", "The hyperbolic cosine.", "cosh(0)", "1.0"),
    Row::numeric(&["tanh"], 1, |this, args| direct(this, Tanh, args[0])).doc("tanh(z)", "The hyperbolic tangent.", "tanh(50)", "1.0"),
    Row::numeric(&["asin"], 1, |this, args| arc(this, Asin, ComplexSpecial::Asin, args[0])).doc("asin(z)", "The inverse sine.", "asin(1)", "1.5707963267949"),
    Row::numeric(&["acos"], 1, |this, args| arc(this, Acos, ComplexSpecial::Acos, args[0])).doc("acos(z)", "The inverse cosine.", "acos(1)", "0.0"),
    Row::numeric(&["atan"], 1, |this, args| arc(this, Atan, ComplexSpecial::Atan, args[0])).doc("atan(z)", "The inverse tangent.", "4*atan(1)", "3.14159265358979"),
    Row::numeric(&["atan2"], 2, |this, args| Ok(direction(this, args[0], args[1])))
        .doc("atan2(y, x)", "The direction of the point `x, y`; undefined at the origin.", "atan2(0, -1)", "3.14159265358979"),
    Row::numeric(&["asinh"], 1, |this, args| area(this, Special::Asinh, ComplexSpecial::Asinh, args[0]))
        .doc("asinh(z)", "The inverse hyperbolic sine.", "asinh(1)", "0.881373587019543"),
    Row::numeric(&["acosh"], 1, |this, args| area(this, Special::Acosh, ComplexSpecial::Acosh, args[0]))
        .doc("acosh(z)", "The inverse hyperbolic cosine.", "acosh(0)", "{0.0, 1.5707963267949}"),
    Row::numeric(&["atanh"], 1, |this, args| area(this, Special::Atanh, ComplexSpecial::Atanh, args[0]))
        .doc("atanh(z)", "The inverse hyperbolic tangent; undefined for reals from 1 outwards.", "atanh(0.5)", "0.549306144334055"),
];

/// Applies `op` to both parts of a number and the unit of angles.
fn convert_angle(this: &mut Compiler<'_>, op: Op, z: Val) -> Val {
    let (unit, code) = (this.peek(this.angle_unit), &mut this.code);
    if code.known(unit.re) == Some(1.0) {
        return z;
    }
    let mut parts = [z.re, z.im];
    for part in &mut parts[..1 + usize::from(z.may_be(Kinds::COMPLEX))] {
        *part = code.emit(op, &[*part, unit.re], pixelift_ir::Type::F64);
    }
    let scale = if op == Op::Mul { |a, b| a * b } else { |a, b| a / b };
    code.complex_value(parts, z.facts.reals.corners(unit.facts.reals, scale))
}

/// From radians to the unit of angles.
pub(super) fn to_angle(this: &mut Compiler<'_>, radians: Val) -> Val {
    convert_angle(this, Op::Div, radians)
}

/// `real` where the number is real, and otherwise the parts that `complex` gives.
fn split(
    this: &mut Compiler<'_>,
    z: Val,
    real: impl FnOnce(&mut Code<'_>) -> Val,
    complex: impl FnOnce(&mut Code<'_>) -> [Value; 2],
) -> Result<Val> {
    let is_real = this.code.with(Op::Eq, z.im, 0.0);
    let complex = |this: &mut Compiler<'_>| {
        let parts = complex(&mut this.code);
        Ok(this.code.complex_value(parts, Interval::ALL))
    };
    this.branch(is_real, |this| Ok(real(&mut this.code)), complex)
}

fn root(this: &mut Compiler<'_>, z: Val) -> Result<Val> {
    let real = |code: &mut Code<'_>| {
        let (bounds, is_negative, zero) = (z.facts.reals, code.is_negative(z), code.real(0.0));
        let size = if bounds.low < 0.0 { code.abs(z.re) } else { z.re };
        let root = code.sqrt(size);
        let parts = [code.select(is_negative, zero, root), code.select(is_negative, root, zero)];
        code.complex_value(parts, bounds.rising(|x| x.max(0.0).sqrt()))
    };
    split(this, z, real, |code| {
        let halves = [code.modulus([z.re, z.im]).0, code.abs(z.re)].map(|size| code.with(Op::Mul, size, 0.5));
        let square = code.add(halves[0], halves[1]);
        let large = code.sqrt(square);
        let twice = code.add(large, large);
        let (small, opposite) = (code.div(z.im, twice), code.neg(large));
        let (is_left, is_below) = (code.with(Op::Lt, z.re, 0.0), code.with(Op::Lt, z.im, 0.0));
        let (small_size, signed_large) = (code.abs(small), code.select(is_below, opposite, large));
        [code.select(is_left, small_size, large), code.select(is_left, signed_large, small)]
    })
}

fn logarithm(this: &mut Compiler<'_>, function: Elementary, z: Val) -> Result<Val> {
    let parts = |code: &mut Code<'_>, size, z| {
        let phase = code.phase(z);
        [code.math(function, &[size]), if function == Log10 { code.with(Op::Div, phase, LN_10) } else { phase }]
    };
    let real = |code: &mut Code<'_>| {
        let x = code.real_value(z.re, z.facts.reals);
        let size = if x.facts.reals.low < 0.0 { code.abs(x.re) } else { x.re };
        let parts = parts(code, size, x);
        code.complex_value(
            parts,
            x.facts.reals.absolute().rising(|size| function.eval(size.max(f64::from_bits(1)), 0.0)),
        )
    };
    let value = split(this, z, real, |code| {
        let size = code.modulus([z.re, z.im]).0;
        parts(code, size, z)
    })?;
    let is_zero = this.code.is_zero(z);
    Ok(this.undefined_if(is_zero, value))
}

fn circular(this: &mut Compiler<'_>, function: Elementary, angle: Val) -> Result<Val> {
    let radians = convert_angle(this, Op::Mul, angle);
    direct(this, function, radians)
}

/// The exponential, or a circular or hyperbolic function; undefined where it overflows.
fn direct(this: &mut Compiler<'_>, function: Elementary, z: Val) -> Result<Val> {
    let real = |code: &mut Code<'_>| {
        let (x, value) = (z.facts.reals, code.math(function, &[z.re]));
        let bounds = match function {
            Sin | Cos => x.onto(-1.0, 1.0),
            Tan => x.onto(-1e20, 1e20),
            Cosh => x.absolute().rising(|x| function.eval(x, 0.0)),
            _ => x.rising(|x| function.eval(x, 0.0)),
        };
        code.real_value(value, bounds)
    };
    let value = split(this, z, real, |code| complex_direct(code, function, [z.re, z.im]))?;
    let overflows = this.code.overflows(value);
    Ok(this.undefined_if(overflows, value))
}

fn complex_direct(code: &mut Code<'_>, function: Elementary, [x, y]: [Value; 2]) -> [Value; 2] {
    let product = |code: &mut Code<'_>, of_x, of_y| {
        let (a, b) = (code.math(of_x, &[x]), code.math(of_y, &[y]));
        code.mul(a, b)
    };
    match function {
        Exp => [product(code, Exp, Cos), product(code, Exp, Sin)],
        Sin => [product(code, Sin, Cosh), product(code, Cos, Sinh)],
        Sinh => [product(code, Sinh, Cos), product(code, Cosh, Sin)],
        Cosh => [product(code, Cosh, Cos), product(code, Sinh, Sin)],
        Cos => {
            let opposite = product(code, Sin, Sinh);
            [product(code, Cos, Cosh), code.neg(opposite)]
        }
        Tanh => hyperbolic_tangent(code, x, y),
        _ => {
            let [im, re] = hyperbolic_tangent(code, y, x);
            [re, im]
        }
    }
}

/// `(sinh x cosh x + i sin y cos y) / (sinh² x + cos² y)`, which far from the imaginary axis is 1 or -1.
fn hyperbolic_tangent(code: &mut Code<'_>, x: Value, y: Value) -> [Value; 2] {
    let [sinh, cosh, sin, cos] =
        [(Sinh, x), (Cosh, x), (Sin, y), (Cos, y)].map(|(function, of)| code.math(function, &[of]));
    let [re, im, first, second] = [(sinh, cosh), (sin, cos), (sinh, sinh), (cos, cos)].map(|(a, b)| code.mul(a, b));
    let (divisor, is_far, size) = (code.add(first, second), code.exceeds(x, 350.0), code.abs(x));
    let parts = [re, im].map(|part| code.div(part, divisor));
    code.rarely(is_far, parts, |code| [code.div(x, size), code.real(0.0)])
}

/// An inverse circular function.
fn arc(this: &mut Compiler<'_>, function: Elementary, complex: ComplexSpecial, z: Val) -> Result<Val> {
    let (x, code) = (z.facts.reals, &mut this.code);
    let is_outside = if function == Atan || x.magnitude() <= 1.0 { code.mask(false) } else { code.exceeds(z.re, 1.0) };
    let is_tilted = code.with(Op::Ne, z.im, 0.0);
    let is_complex = code.or(is_outside, is_tilted);
    let radians = this.branch(
        is_complex,
        |this| Ok(complex_special(this, complex, z)),
        |this| {
            let (low, high) = if function == Acos { (0.0, PI) } else { (-FRAC_PI_2, FRAC_PI_2) };
            let value = this.code.math(function, &[z.re]);
            Ok(this.code.real_value(value, Interval { low, high, ..x }))
        },
    )?;
    if radians.is_never() {
        return Ok(radians);
    }
    // gnuplot leaves the imaginary part of an inverse tangent in radians.
    let angle = to_angle(this, radians);
    Ok(if function == Atan { Val { im: radians.im, ..angle } } else { angle })
}

/// An inverse hyperbolic function.
fn area(this: &mut Compiler<'_>, function: Special, complex: ComplexSpecial, z: Val) -> Result<Val> {
    let code = &mut this.code;
    let is_outside = code.test(function == Special::Acosh && z.facts.reals.low < 1.0, Op::Lt, z.re, 1.0);
    let is_tilted = code.with(Op::Ne, z.im, 0.0);
    let is_complex = code.or(is_outside, is_tilted);
    this.branch(is_complex, |this| Ok(complex_special(this, complex, z)), |this| special(this, function, &[z]))
}

fn direction(this: &mut Compiler<'_>, y: Val, x: Val) -> Val {
    let code = &mut this.code;
    let [on_x, on_y] = [y, x].map(|value| code.test(value.facts.reals.contains(0.0), Op::Eq, value.re, 0.0));
    let (is_origin, radians) = (code.and(on_x, on_y), code.math(Atan2, &[y.re, x.re]));
    let radians = code.real_value(radians, Interval { low: -PI, high: PI, ..y.facts.reals.join(x.facts.reals) });
    let angle = to_angle(this, radians);
    this.undefined_if(is_origin, angle)
}
