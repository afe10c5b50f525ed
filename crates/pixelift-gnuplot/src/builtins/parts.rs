//! The parts of a number: its size, sign, phase and whole part.

use std::f64::consts::PI;

use pixelift_ir::{Emit, Op};

use super::Row;
use super::elementary::to_angle;
use crate::compiler::Compiler;
use crate::facts::{Facts, Interval, Kinds, Range};
use crate::value::Val;

#[rustfmt::skip]
pub(super) const ROWS: &[Row] = &[
    Row::numeric(&["abs"], 1, |this, args| Ok(absolute(this, args[0])))
        .doc("abs(z)", "The absolute value or modulus; of an integer, an integer.", "abs({3,4})", "5.0"),
    Row::numeric(&["arg"], 1, |this, args| Ok(phase(this, args[0]))).doc("arg(z)", "The phase, from -pi to pi.", "arg({0,2})", "1.5707963267949"),
    Row::numeric(&["real"], 1, |this, args| Ok(this.code.real_value(args[0].re, args[0].facts.reals)))
        .doc("real(z)", "The real part, as a real.", "real(7)/2", "3.5"),
    Row::numeric(&["imag"], 1, |this, args| Ok(this.code.real_value(args[0].im, Interval::ALL)))
        .doc("imag(z)", "The imaginary part, as a real.", "imag({3,4})", "4.0"),
    Row::numeric(&["sgn"], 1, |this, args| Ok(sign(this, args[0]))).doc("sgn(x)", "The sign of the real part: -1, 0 or 1.", "sgn(-2.5)", "-1"),
    Row::numeric(&["floor"], 1, |this, args| Ok(this.rounded(args[0], Op::Floor)))
        .doc("floor(x)", "The greatest integer that is not above the real part.", "floor(-2.5)", "-3"),
    Row::numeric(&["ceil"], 1, |this, args| Ok(this.rounded(args[0], Op::Ceil)))
        .doc("ceil(x)", "The least integer that is not below the real part.", "ceil(2.5)", "3"),
    Row::numeric(&["int"], 1, |this, args| Ok(truncate(this, args[0])))
        .doc("int(x)", "The real part, cut to an integer; undefined for NaN.", "int(-2.5)", "-2"),
];

fn absolute(this: &mut Compiler<'_>, z: Val) -> Val {
    let code = &mut this.code;
    let inexact = if z.may_be(Kinds::COMPLEX) {
        let (modulus, square) = code.modulus([z.re, z.im]);
        Val { square: Some(square), ..code.real_value(modulus, Interval { low: 0.0, ..Interval::ALL }) }
    } else {
        let size = code.abs(z.re);
        code.real_value(size, z.facts.reals.absolute())
    };
    if !z.may_be(Kinds::INTEGER) {
        return inexact;
    }
    let (range, zero) = (z.facts.integers, code.int(0));
    let (sizes, opposite) = (Range::new(range.low.max(-range.high).max(0), range.magnitude()), code.sub(zero, z.int));
    let (int, is_integer) = (code.max(z.int, opposite), code.is(z, Kinds::INTEGER));
    if sizes.within(Range::ALL) {
        let exact = code.integer_pair(int, inexact.re, sizes);
        return Val { square: inexact.square, ..code.either(is_integer, exact, inexact) };
    }
    // The least integer is its own opposite.
    let exact = code.integer_value(int, Range::ALL);
    code.either(is_integer, exact, inexact)
}

fn phase(this: &mut Compiler<'_>, z: Val) -> Val {
    let phase = this.code.phase(z);
    let radians =
        this.code.real_value(phase, Interval { may_be_nan: z.may_be(Kinds::COMPLEX), ..Interval::new(-PI, PI) });
    to_angle(this, radians)
}

fn sign(this: &mut Compiler<'_>, x: Val) -> Val {
    let code = &mut this.code;
    let [minus, zero, plus] = [-1.0, 0.0, 1.0].map(|sign| code.real(sign));
    let (is_negative, is_positive) = (code.is_negative(x), code.lt(zero, x.re));
    let rest = code.select(is_negative, minus, zero);
    let sign = code.select(is_positive, plus, rest);
    code.whole_value(sign, Range::new(-1, 1))
}

fn truncate(this: &mut Compiler<'_>, x: Val) -> Val {
    let Facts { reals, .. } = x.facts;
    let is_nan = if reals.may_be_nan { this.code.ne(x.re, x.re) } else { this.code.mask(false) };
    let number = Val { facts: Facts { reals: Interval { may_be_nan: false, ..reals }, ..x.facts }, ..x };
    let whole = this.rounded(number, Op::Trunc);
    this.undefined_if(is_nan, whole)
}
