//! The special functions of the gnuplot dialect, under the same names where G'MIC has none that clashes.
//!
//! They are NaN outside their domains, and yield to a macro of the same name.

use pixelift_runtime::special::ComplexSpecial;
use pixelift_runtime::special::Special::{self, *};

use super::row::Lower;
use super::{Call, Row};
use crate::compiler::{Compiler, Result};
use crate::operand::{Arg, Operand};

pub(super) const ROWS: &[Row] = &[
    row(&["airy"], Airy, |cx, call| real(cx, call, Airy))
        .doc("airy(x)", "The Airy function Ai.")
        .example("round(1000*airy(0))", "355"),
    row(&["besj0"], BesselJ0, |cx, call| real(cx, call, BesselJ0))
        .doc("besj0(x)", "The Bessel function J0.")
        .example("round(1000*besj0(1))", "765"),
    row(&["besj1"], BesselJ1, |cx, call| real(cx, call, BesselJ1))
        .doc("besj1(x)", "The Bessel function J1.")
        .example("round(1000*besj1(1))", "440"),
    row(&["besjn"], BesselJn, |cx, call| real(cx, call, BesselJn))
        .doc("besjn(n,x)", "The Bessel function J of whole order `n`.")
        .example("round(1000*besjn(2,1.5))", "232"),
    row(&["besy0"], BesselY0, |cx, call| real(cx, call, BesselY0))
        .doc("besy0(x)", "The Bessel function Y0, for `x` above 0.")
        .example("round(1000*besy0(5))", "-309"),
    row(&["besy1"], BesselY1, |cx, call| real(cx, call, BesselY1))
        .doc("besy1(x)", "The Bessel function Y1, for `x` above 0.")
        .example("round(1000*besy1(1))", "-781"),
    row(&["besyn"], BesselYn, |cx, call| real(cx, call, BesselYn))
        .doc("besyn(n,x)", "The Bessel function Y of whole order `n`.")
        .example("round(1000*besyn(2,1.5))", "-932"),
    row(&["besi0"], BesselI0, |cx, call| real(cx, call, BesselI0))
        .doc("besi0(x)", "The modified Bessel function I0.")
        .example("round(1000*besi0(1))", "1266"),
    row(&["besi1"], BesselI1, |cx, call| real(cx, call, BesselI1))
        .doc("besi1(x)", "The modified Bessel function I1.")
        .example("round(1000*besi1(2))", "1591"),
    row(&["besin"], BesselIn, |cx, call| real(cx, call, BesselIn))
        .doc("besin(n,x)", "The modified Bessel function I of whole order `n`.")
        .example("round(1000*besin(2,1))", "136"),
    row(&["EllipticK"], EllipticK, |cx, call| real(cx, call, EllipticK))
        .doc("EllipticK(k)", "The complete elliptic integral of the first kind, for a modulus between -1 and 1.")
        .example("round(1000*EllipticK(0.5))", "1686"),
    row(&["EllipticE"], EllipticE, |cx, call| real(cx, call, EllipticE))
        .doc("EllipticE(k)", "The complete elliptic integral of the second kind, for a modulus from -1 to 1.")
        .example("round(1000*EllipticE(0.5))", "1467"),
    row(&["EllipticPi"], EllipticPi, |cx, call| real(cx, call, EllipticPi))
        .doc("EllipticPi(n,k)", "The complete elliptic integral of the third kind, for `n` below 1.")
        .example("round(1000*EllipticPi(0.5,0.5))", "2414"),
    row(&["erfc"], Erfc, |cx, call| real(cx, call, Erfc))
        .doc("erfc(x)", "`1 - erf(x)`, accurate for large `x`.")
        .example("round(1000*erfc(1))", "157"),
    row(&["erfi"], Erfi, |cx, call| real(cx, call, Erfi))
        .doc("erfi(x)", "The imaginary error function.")
        .example("round(1000*erfi(0.2))", "229"),
    row(&["inverf"], InverseErf, |cx, call| real(cx, call, InverseErf))
        .doc("inverf(x)", "The inverse of the error function.")
        .example("round(1000*inverf(0.5))", "477"),
    row(&["invnorm"], InverseNormal, |cx, call| real(cx, call, InverseNormal))
        .doc("invnorm(p)", "The inverse of the standard normal distribution function.")
        .example("round(1000*invnorm(0.9))", "1282"),
    row(&["lgamma"], LogGamma, |cx, call| real(cx, call, LogGamma))
        .doc("lgamma(x)", "The logarithm of the size of the gamma function.")
        .example("round(1000*lgamma(10))", "12802"),
    row(&["igamma"], IncompleteGamma, |cx, call| real(cx, call, IncompleteGamma))
        .doc("igamma(a,x)", "The regularised lower incomplete gamma function.")
        .example("round(1000*igamma(1,1))", "632"),
    row(&["ibeta"], IncompleteBeta, |cx, call| real(cx, call, IncompleteBeta))
        .doc("ibeta(p,q,x)", "The regularised incomplete beta function.")
        .example("round(1000*ibeta(2,3,0.4))", "525"),
    row(&["expint"], ExponentialIntegral, |cx, call| real(cx, call, ExponentialIntegral))
        .doc("expint(n,x)", "The exponential integral of whole order `n`.")
        .example("round(1000*expint(3,0))", "500"),
    row(&["lambertw"], LambertW, |cx, call| real(cx, call, LambertW))
        .doc("lambertw(x)", "The principal branch of Lambert's W, the inverse of `w*exp(w)`.")
        .example("round(1000*lambertw(1))", "567"),
    row(&["voigt"], Voigt, |cx, call| real(cx, call, Voigt))
        .doc("voigt(x,y)", "The real part of the Faddeeva function at `x + iy`.")
        .example("round(1000*voigt(0,0))", "1000"),
    row(&["VP"], VoigtProfile, |cx, call| real(cx, call, VoigtProfile))
        .doc("VP(x,sigma,gamma)", "The Voigt profile: a Gaussian convolved with a Lorentzian.")
        .example("round(1000*VP(0,1,1))", "209"),
    Row::new(&["cerf"], 1..=1, |cx, call| complex(cx, call, ComplexSpecial::Erf))
        .reserving(0)
        .doc("cerf(z)", "The error function of a complex number.")
        .example("round(1000*cerf([1,2]))", "-537,-5049"),
    Row::new(&["cdawson"], 1..=1, |cx, call| complex(cx, call, ComplexSpecial::Dawson))
        .reserving(0)
        .doc("cdawson(z)", "Dawson's integral of a complex number.")
        .example("round(1000*cdawson([1,-0.5]))", "656,88"),
    Row::new(&["faddeeva"], 1..=1, |cx, call| complex(cx, call, ComplexSpecial::Faddeeva))
        .reserving(0)
        .doc("faddeeva(z)", "The Faddeeva function of a complex number.")
        .example("round(1000*faddeeva([2,3]))", "131,81"),
];

const fn row(names: &'static [&'static str], function: Special, lower: Lower<Arg>) -> Row {
    Row::new(names, function.arity()..=function.arity(), lower).reserving(0)
}

fn real(cx: &mut Compiler<'_>, call: &Call, function: Special) -> Result<Operand> {
    let function = function.function();
    cx.map(&call.operands(), |cx, values| cx.code.call_scalars(function.clone(), values))
}

fn complex(cx: &mut Compiler<'_>, call: &Call, function: ComplexSpecial) -> Result<Operand> {
    let parts: [_; 2] = cx.vector_of(&call[0])?;
    cx.call_runtime(function.function(), &parts, &[], Some(2))
}
