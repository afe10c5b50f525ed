//! Functions of a complex number, which is a vector of its real and imaginary parts.

use pixelift_ir::{Emit, Op, Value};
use pixelift_runtime::maths::Elementary::{self, Atan2, Cos, Cosh, Exp, Log, Sin, Sinh};

use super::{Call, Row};
use crate::compiler::{Compiler, Result};
use crate::operand::Operand;

type Complex = [Value; 2];

pub(super) const ROWS: &[Row] = &[
    Row::new(&["carg"], 1..=1, |cx, call| {
        let [re, im] = cx.complex_of(&call[0])?;
        Ok(cx.math(Atan2, &[im, re]).into())
    })
    .doc("carg(Z)", "The angle of a complex number, from -pi to pi.")
    .example("carg([0,2])/pi", "0.5"),
    Row::new(&["cconj"], 1..=1, |cx, call| apply(cx, call, |cx, [re, im]| [re, cx.neg(im)]))
        .doc("cconj(Z)", "The complex conjugate.")
        .example("cconj([1,2])", "1,-2"),
    Row::new(&["csqr"], 1..=1, |cx, call| apply(cx, call, |cx, z| cx.complex_mul(z, z)))
        .doc("csqr(Z)", "The complex square.")
        .example("csqr([1,2])", "-3,4"),
    Row::new(&["csqrt"], 1..=1, |cx, call| apply(cx, call, square_root))
        .doc("csqrt(Z)", "The complex square root whose real part is not negative.")
        .example("round(csqrt([-3,4]))", "1,2"),
    Row::new(&["cexp"], 1..=1, |cx, call| apply(cx, call, |cx, z| products(cx, z, [(Exp, Cos), (Exp, Sin)])))
        .doc("cexp(Z)", "The complex exponential.")
        .example("cexp([0,pi])[0]", "-1"),
    Row::new(&["clog"], 1..=1, |cx, call| apply(cx, call, logarithm))
        .doc("clog(Z)", "The complex logarithm, with an imaginary part from -pi to pi.")
        .example("clog([-1,0])/pi", "0,1"),
    Row::new(&["csin", "ccos", "ctan"], 1..=1, trigonometric)
        .doc("csin(Z)\nccos(Z)\nctan(Z)", "The complex sine, cosine and tangent.")
        .example("csin([pi/2,0])", "1,0"),
    Row::new(&["csinh", "ccosh", "ctanh"], 1..=1, trigonometric)
        .doc("csinh(Z)\nccosh(Z)\nctanh(Z)", "The complex hyperbolic sine, cosine and tangent.")
        .example("ccosh([0,pi])[0]", "-1"),
];

fn apply(
    cx: &mut Compiler<'_>,
    call: &Call,
    function: impl Fn(&mut Compiler<'_>, Complex) -> Complex,
) -> Result<Operand> {
    let z = cx.complex_of(&call[0])?;
    Ok(function(cx, z).to_vec().into())
}

/// For each part of the result, a function of the real part times one of the imaginary part.
fn products(cx: &mut Compiler<'_>, [re, im]: Complex, factors: [(Elementary, Elementary); 2]) -> Complex {
    factors.map(|(of_real, of_imaginary)| {
        let (a, b) = (cx.math(of_real, &[re]), cx.math(of_imaginary, &[im]));
        cx.mul(a, b)
    })
}

fn square_root(cx: &mut Compiler<'_>, z: Complex) -> Complex {
    let half = [cx.real(0.5), cx.real(0.0)];
    cx.complex_pow(z, half)
}

fn logarithm(cx: &mut Compiler<'_>, z: Complex) -> Complex {
    let square = cx.squared_modulus(z);
    let twice = cx.math(Log, &[square]);
    [cx.with(Op::Mul, twice, 0.5), cx.math(Atan2, &[z[1], z[0]])]
}

/// A tangent, from a sine and a cosine of twice each part.
fn tangent(cx: &mut Compiler<'_>, z: Complex, sines: [Elementary; 2], cosines: [Elementary; 2]) -> Complex {
    let twice = z.map(|part| cx.add(part, part));
    let [a, b] = [0, 1].map(|n| cx.math(cosines[n], &[twice[n]]));
    let divisor = cx.add(a, b);
    [0, 1].map(|n| {
        let sine = cx.math(sines[n], &[twice[n]]);
        cx.div(sine, divisor)
    })
}

fn trigonometric(cx: &mut Compiler<'_>, call: &Call) -> Result<Operand> {
    apply(cx, call, |cx, z| match call.name {
        "csin" => products(cx, z, [(Sin, Cosh), (Cos, Sinh)]),
        "csinh" => products(cx, z, [(Sinh, Cos), (Cosh, Sin)]),
        "ccosh" => products(cx, z, [(Cosh, Cos), (Sinh, Sin)]),
        "ctan" => tangent(cx, z, [Sin, Sinh], [Cos, Cosh]),
        "ctanh" => tangent(cx, z, [Sinh, Sin], [Cosh, Cos]),
        _ => {
            let [re, im] = products(cx, z, [(Cos, Cosh), (Sin, Sinh)]);
            [re, cx.neg(im)]
        }
    })
}
