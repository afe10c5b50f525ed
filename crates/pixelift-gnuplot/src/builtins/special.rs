//! The special functions, which the runtime computes.

use pixelift_ir::{Emit, Op};
use pixelift_runtime::special::ComplexSpecial;
use pixelift_runtime::special::Special::{self, *};

use super::Row;
use crate::Result;
use crate::compiler::Compiler;
use crate::facts::Interval;
use crate::value::Val;

#[rustfmt::skip]
pub(super) const ROWS: &[Row] = &[
    Row::numeric(&["airy"], Airy.arity(), |this, args| special(this, Airy, args))
        .doc("airy(x)", "The Airy function Ai.", "airy(0)", "0.355028053887817"),
    Row::numeric(&["besj0"], BesselJ0.arity(), |this, args| special(this, BesselJ0, args))
        .doc("besj0(x)", "The Bessel function J0.", "besj0(1)", "0.765197686557967"),
    Row::numeric(&["besj1"], BesselJ1.arity(), |this, args| special(this, BesselJ1, args))
        .doc("besj1(x)", "The Bessel function J1.", "besj1(1)", "0.440050585744933"),
    Row::numeric(&["besjn"], BesselJn.arity(), |this, args| special(this, BesselJn, args))
        .doc("besjn(n, x)", "The Bessel function J of whole order `n`.", "besjn(2, 1.5)", "0.232087672144215"),
    Row::numeric(&["besy0"], BesselY0.arity(), |this, args| special(this, BesselY0, args))
        .doc("besy0(x)", "The Bessel function Y0, for `x` above 0.", "besy0(5)", "-0.308517625249034"),
    Row::numeric(&["besy1"], BesselY1.arity(), |this, args| special(this, BesselY1, args))
        .doc("besy1(x)", "The Bessel function Y1, for `x` above 0.", "besy1(1)", "-0.781212821300289"),
    Row::numeric(&["besyn"], BesselYn.arity(), |this, args| special(this, BesselYn, args))
        .doc("besyn(n, x)", "The Bessel function Y of whole order `n`.", "besyn(2, 1.5)", "-0.932193759762974"),
    Row::numeric(&["besi0"], BesselI0.arity(), |this, args| special(this, BesselI0, args))
        .doc("besi0(x)", "The modified Bessel function I0.", "besi0(1)", "1.26606587775201"),
    Row::numeric(&["besi1"], BesselI1.arity(), |this, args| special(this, BesselI1, args))
        .doc("besi1(x)", "The modified Bessel function I1.", "besi1(2)", "1.59063685463733"),
    Row::numeric(&["besin"], BesselIn.arity(), |this, args| special(this, BesselIn, args))
        .doc("besin(n, x)", "The modified Bessel function I of whole order `n`.", "besin(2, 1)", "0.135747669767038"),
    Row::numeric(&["EllipticK"], EllipticK.arity(), |this, args| special(this, EllipticK, args))
        .doc("EllipticK(k)", "The complete elliptic integral of the first kind, for a modulus between -1 and 1.", "EllipticK(0.5)", "1.6857503548126"),
    Row::numeric(&["EllipticE"], EllipticE.arity(), |this, args| special(this, EllipticE, args))
        .doc("EllipticE(k)", "The complete elliptic integral of the second kind, for a modulus from -1 to 1.", "EllipticE(0.5)", "1.46746220933943"),
    Row::numeric(&["EllipticPi"], EllipticPi.arity(), |this, args| special(this, EllipticPi, args))
        .doc("EllipticPi(n, k)", "The complete elliptic integral of the third kind, for `n` below 1.", "EllipticPi(0.5, 0.5)", "2.41367150420119"),
    Row::numeric(&["erf"], Erf.arity(), |this, args| special(this, Erf, args))
        .doc("erf(x)", "The error function.", "erf(1)", "0.842700792949715"),
    Row::numeric(&["erfc"], Erfc.arity(), |this, args| special(this, Erfc, args))
        .doc("erfc(x)", "`1 - erf(x)`, accurate for large `x`.", "erfc(1)", "0.157299207050285"),
    Row::numeric(&["erfi"], Erfi.arity(), |this, args| special(this, Erfi, args))
        .doc("erfi(x)", "The imaginary error function.", "erfi(0.2)", "0.228721299243971"),
    Row::numeric(&["inverf"], InverseErf.arity(), |this, args| special(this, InverseErf, args))
        .doc("inverf(x)", "The inverse of the error function.", "inverf(0.5)", "0.47693627620447"),
    Row::numeric(&["norm"], Normal.arity(), |this, args| special(this, Normal, args))
        .doc("norm(x)", "The distribution function of the standard normal law.", "norm(0)", "0.5"),
    Row::numeric(&["invnorm"], InverseNormal.arity(), |this, args| special(this, InverseNormal, args))
        .doc("invnorm(p)", "The inverse of the standard normal distribution function.", "invnorm(0.9)", "1.2815515655446"),
    Row::numeric(&["gamma"], Gamma.arity(), |this, args| special(this, Gamma, args))
        .doc("gamma(x)", "The gamma function.", "gamma(5)", "24.0"),
    Row::numeric(&["lgamma"], LogGamma.arity(), |this, args| special(this, LogGamma, args))
        .doc("lgamma(x)", "The logarithm of the size of the gamma function.", "lgamma(10)", "12.8018274800815"),
    Row::numeric(&["igamma"], IncompleteGamma.arity(), |this, args| special(this, IncompleteGamma, args))
        .doc("igamma(a, x)", "The regularised lower incomplete gamma function.", "igamma(1, 1)", "0.632120558828558"),
    Row::numeric(&["ibeta"], IncompleteBeta.arity(), |this, args| special(this, IncompleteBeta, args))
        .doc("ibeta(p, q, x)", "The regularised incomplete beta function.", "ibeta(2, 3, 0.4)", "0.5248"),
    Row::numeric(&["expint"], ExponentialIntegral.arity(), |this, args| special(this, ExponentialIntegral, args))
        .doc("expint(n, x)", "The exponential integral of whole order `n`.", "expint(3, 0)", "0.5"),
    Row::numeric(&["lambertw"], LambertW.arity(), |this, args| special(this, LambertW, args))
        .doc("lambertw(x)", "The principal branch of Lambert's W, the inverse of `w*exp(w)`.", "lambertw(1)", "0.567143290409784"),
    Row::numeric(&["voigt"], Voigt.arity(), |this, args| special(this, Voigt, args))
        .doc("voigt(x, y)", "The real part of the Faddeeva function at `x + iy`.", "voigt(0, 0)", "1.0"),
    Row::numeric(&["VP"], VoigtProfile.arity(), |this, args| special(this, VoigtProfile, args))
        .doc("VP(x, sigma, gamma)", "The Voigt profile: a Gaussian convolved with a Lorentzian.", "VP(0, 1, 1)", "0.208709280520368"),
    Row::numeric(&["cerf"], 1, |this, args| Ok(complex_special(this, ComplexSpecial::Erf, args[0])))
        .doc("cerf(z)", "The error function of a complex number.", "cerf(0.5)", "0.520499877813047"),
    Row::numeric(&["cdawson"], 1, |this, args| Ok(complex_special(this, ComplexSpecial::Dawson, args[0])))
        .doc("cdawson(z)", "Dawson's integral of a complex number.", "cdawson(2)", "0.301340388923792"),
    Row::numeric(&["faddeeva"], 1, |this, args| Ok(complex_special(this, ComplexSpecial::Faddeeva, args[0])))
        .doc("faddeeva(z)", "The Faddeeva function, `exp(-z**2) * erfc(-i*z)`.", "faddeeva(0)", "1.0"),
];

/// A function of real parts. It is undefined where it is not finite, unless that is because an argument is NaN.
pub(super) fn special(this: &mut Compiler<'_>, function: Special, args: &[Val]) -> Result<Val> {
    let is_bessel = matches!(
        function,
        BesselJ0 | BesselJ1 | BesselJn | BesselY0 | BesselY1 | BesselYn | BesselI0 | BesselI1 | BesselIn
    );
    if is_bessel || matches!(function, EllipticK | EllipticE | EllipticPi) {
        for arg in args {
            let is_complex = this.code.with(Op::Ne, arg.im, 0.0);
            this.fail_if(is_complex, |_| "Bessel functions and elliptic integrals take no complex argument".into())?;
        }
    }
    let scalars: Vec<_> = args.iter().map(|arg| arg.re).collect();
    let result = this.code.call_scalars(function.function(), &scalars);
    let (low, high) = match function {
        BesselJ0 | BesselJ1 | BesselJn | Erf | Airy => (-1.0, 1.0),
        Normal | Erfc | IncompleteBeta | IncompleteGamma => (0.0, 2.0),
        EllipticK | EllipticE | EllipticPi | BesselI0 | ExponentialIntegral | Acosh => (0.0, f64::MAX),
        _ => (f64::MIN, f64::MAX),
    };
    let may_be_nan = args.iter().any(|arg| arg.facts.reals.may_be_nan);
    let value = this.code.real_value(result, Interval { low, high, may_be_nan });
    Ok(undefined_unless_finite(this, value, args))
}

pub(super) fn complex_special(this: &mut Compiler<'_>, function: ComplexSpecial, z: Val) -> Val {
    let [_, re, im] = this.code.call_for_pair(function.function(), &[z.re, z.im]);
    let value = this.code.complex_value([re, im], Interval::ALL);
    undefined_unless_finite(this, value, &[z])
}

fn undefined_unless_finite(this: &mut Compiler<'_>, value: Val, args: &[Val]) -> Val {
    let code = &mut this.code;
    let [re, im] = [value.re, value.im].map(|part| code.is_finite(part));
    let mut is_defined = code.and(re, im);
    for arg in args.iter().filter(|arg| arg.facts.reals.may_be_nan) {
        let is_nan = code.ne(arg.re, arg.re);
        is_defined = code.or(is_defined, is_nan);
    }
    let is_undefined = code.not(is_defined);
    this.undefined_if(is_undefined, value)
}
