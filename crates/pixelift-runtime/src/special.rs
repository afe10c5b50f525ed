//! The special functions, and the only module that knows which libraries compute them.
//!
//! Each gives NaN outside its domain.

use std::f64::consts::{E, FRAC_1_SQRT_2, FRAC_PI_2, LN_2, PI};

pub use num_complex::Complex64;

use crate::{Effects, Function};

/// The greatest order of a Bessel function or an exponential integral, whose time grows with it.
const GREATEST_ORDER: f64 = 100_000.0;

/// A function of real arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Special {
    Airy,
    BesselI0,
    BesselI1,
    BesselIn,
    BesselJ0,
    BesselJ1,
    BesselJn,
    BesselY0,
    BesselY1,
    BesselYn,
    EllipticE,
    EllipticK,
    EllipticPi,
    Erf,
    Erfc,
    Erfi,
    ExponentialIntegral,
    Factorial,
    Gamma,
    IncompleteBeta,
    IncompleteGamma,
    InverseErf,
    InverseNormal,
    LambertW,
    LogGamma,
    Normal,
    Voigt,
    VoigtProfile,
    Asinh,
    Acosh,
    Atanh,
}

impl Special {
    /// The number of arguments.
    pub const fn arity(self) -> usize {
        match self {
            Self::IncompleteBeta | Self::VoigtProfile => 3,
            Self::BesselIn | Self::BesselJn | Self::BesselYn | Self::EllipticPi => 2,
            Self::ExponentialIntegral | Self::IncompleteGamma | Self::Voigt => 2,
            _ => 1,
        }
    }

    /// The function, for compiled code to call.
    pub fn function(self) -> Function {
        Function::scalar(&format!("{self:?}"), move |args| {
            let arg = |n: usize| args.get(n).copied().unwrap_or(0.0);
            if args.iter().any(|arg| arg.is_nan()) { f64::NAN } else { self.value(arg(0), arg(1), arg(2)) }
        })
    }

    fn value(self, a: f64, b: f64, c: f64) -> f64 {
        let is_order = a.fract() == 0.0 && a.abs() <= GREATEST_ORDER;
        match self {
            Self::Airy if a > 200.0 => 0.0,
            Self::Airy if a.is_finite() => xsf::airy(a)[0],
            Self::BesselI0 => xsf::bessel_i0(a),
            Self::BesselI1 => xsf::bessel_i1(a),
            Self::BesselIn if is_order && b.is_finite() => xsf::bessel_i(a, b),
            Self::BesselJ0 => libm::j0(a),
            Self::BesselJ1 => libm::j1(a),
            Self::BesselJn if is_order => libm::jn(a as i32, b),
            Self::BesselY0 => libm::y0(a),
            Self::BesselY1 => libm::y1(a),
            Self::BesselYn if is_order => libm::yn(a as i32, b),
            Self::EllipticE if a.abs() <= 1.0 => xsf::ellipe(a * a),
            Self::EllipticK => elliptic_pi(0.0, a),
            Self::EllipticPi => elliptic_pi(a, b),
            Self::Erf => libm::erf(a),
            Self::Erfc => libm::erfc(a),
            Self::Erfi => xsf::erfi(a),
            Self::ExponentialIntegral if is_order && a >= 0.0 && b >= 0.0 => xsf::expn(a as u32, b),
            Self::Factorial => (2..=a.min(171.0) as i32).rev().map(f64::from).product(),
            Self::Gamma => libm::tgamma(a),
            Self::IncompleteBeta if a > 0.0 && b > 0.0 && (0.0..=1.0).contains(&c) => xsf::betainc(a, b, c),
            Self::IncompleteGamma if a > 0.0 && b >= 0.0 => xsf::gammainc(a, b),
            Self::InverseErf => xsf::erfinv(a),
            Self::InverseNormal => xsf::ndtri(a),
            Self::LambertW if a == -1.0 / E => -1.0,
            Self::LambertW if a > -1.0 / E => xsf::lambertw(a.into(), 0, 1e-12).re,
            Self::LogGamma => libm::lgamma(a),
            Self::Normal => 0.5 * libm::erfc(-a * FRAC_1_SQRT_2),
            Self::Voigt => xsf::wofz(Complex64::new(a, b)).re,
            Self::VoigtProfile => xsf::voigt_profile(a, b.abs(), c.abs()),
            Self::Asinh => libm::asinh(a),
            Self::Acosh => libm::acosh(a),
            Self::Atanh => libm::atanh(a),
            _ => f64::NAN,
        }
    }
}

/// The complete elliptic integral of the third kind, through Carlson's forms.
fn elliptic_pi(n: f64, k: f64) -> f64 {
    if n >= 1.0 || k.abs() >= 1.0 {
        return f64::NAN;
    }
    let complement = (1.0 - k) * (1.0 + k);
    let first = xsf::elliprf(0.0, complement, 1.0);
    if n == 0.0 { first } else { first + n / 3.0 * xsf::elliprj(0.0, complement, 1.0, 1.0 - n) }
}

/// A function of one complex argument. On a cut along the real axis it takes the value from above.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum ComplexSpecial {
    Erf,
    Dawson,
    Faddeeva,
    Asin,
    Acos,
    Atan,
    Asinh,
    Acosh,
    Atanh,
}

impl ComplexSpecial {
    /// The function, for compiled code to call: from two scalars to a vector of two.
    pub fn function(self) -> Function {
        Function::new(&format!("Complex{self:?}"), Effects::Pure, move |call| {
            let value = self.value(Complex64::new(call.scalars[0], call.scalars[1] + 0.0));
            call.output.copy_from_slice(&[value.re, value.im]);
            Ok(())
        })
    }

    fn value(self, z: Complex64) -> Complex64 {
        let turned = |z: Complex64| Complex64::new(-z.im, z.re);
        let turned_back = |z: Complex64| Complex64::new(z.im, -z.re);
        match self {
            Self::Erf => xsf::erf(z),
            Self::Dawson => xsf::dawsn(z),
            Self::Faddeeva => xsf::wofz(z),
            Self::Asin => arc_sine(z).0,
            Self::Acos => arc_sine(z).1,
            Self::Acosh if z.im < 0.0 => turned_back(arc_sine(z).1),
            Self::Acosh => turned(arc_sine(z).1),
            Self::Asinh if z.re == 0.0 && z.im.abs() > 1.0 => f64::NAN.into(),
            Self::Asinh => turned_back(arc_sine(turned(z)).0),
            Self::Atanh => area_tangent(z),
            Self::Atan => turned_back(area_tangent(turned(z))),
        }
    }
}

/// The inverse sine and cosine, by Kahan's products of square roots, which cancel nowhere.
fn arc_sine(z: Complex64) -> (Complex64, Complex64) {
    let (minus, plus) = (root(1.0 - z.re, -z.im), root(1.0 + z.re, z.im));
    let imaginary = libm::asinh(minus.re * plus.im - minus.im * plus.re);
    let sine = libm::atan2(z.re, minus.re * plus.re - minus.im * plus.im);
    (Complex64::new(sine, imaginary), Complex64::new(2.0 * libm::atan2(minus.re, plus.re), -imaginary))
}

fn root(re: f64, im: f64) -> Complex64 {
    let large = (0.5 * re.abs() + 0.5 * libm::hypot(re, im)).sqrt();
    let small = if large == 0.0 { 0.0 } else { 0.5 * im.abs() / large };
    if re >= 0.0 { Complex64::new(large, small.copysign(im)) } else { Complex64::new(small, large.copysign(im)) }
}

fn area_tangent(z: Complex64) -> Complex64 {
    let (x, y) = (z.re.abs(), z.im);
    if y == 0.0 && x >= 1.0 {
        return f64::NAN.into();
    }
    let distance = libm::hypot(1.0 - x, y);
    if distance < 1e-150 {
        return Complex64::new((0.5 * (LN_2 - libm::log(distance))).copysign(z.re), (PI / 4.0).copysign(y));
    }
    let re = 0.25 * libm::log1p(4.0 * x / distance / distance);
    let im = if distance > 1e150 {
        FRAC_PI_2.copysign(y)
    } else {
        0.5 * libm::atan2(2.0 * y, (1.0 - x) * (1.0 + x) - y * y)
    };
    Complex64::new(re.copysign(z.re), im)
}
