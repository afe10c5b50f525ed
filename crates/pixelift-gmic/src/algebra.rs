//! The products that operators stand for: of complex numbers, and of matrices.

use pixelift_ir::{Diagnostic, Emit, Op, Value, WarningKind};
use pixelift_runtime::maths::Elementary;

use crate::compiler::{Compiler, Result};
use crate::operand::{Arg, Operand};
use crate::syntax::Binary;

/// A real and an imaginary part.
pub(crate) type Complex = [Value; 2];

/// Below this, a complex power takes a part as 0.
const NEGLIGIBLE: f64 = 1e-15;

impl Compiler<'_> {
    /// `**`, `//` or `^^`.
    pub fn complex(&mut self, op: Binary, left: &Arg, right: &Arg) -> Result<Operand> {
        let (a, b) = (self.complex_of(left)?, self.complex_of(right)?);
        let (left_is_real, right_is_real) = (left.size().is_none(), right.size().is_none());
        if left_is_real && right_is_real && op != Binary::ComplexPower {
            let message = match op {
                Binary::ComplexMul => "`**` multiplies complex numbers, so here it is `*`; a power is `a^b`",
                _ => "`//` divides complex numbers, so here it is `/`; a whole quotient is `floor(a/b)`",
            };
            self.code.warn(WarningKind::ComplexOnScalars, message.to_owned());
        }
        let result = match op {
            Binary::ComplexMul if left_is_real || right_is_real => return self.by_element(op, left, right),
            Binary::ComplexDiv if right_is_real => return self.by_element(op, left, right),
            Binary::ComplexMul => self.complex_mul(a, b),
            Binary::ComplexDiv => self.complex_div(a, b),
            _ => match self.literal_value(right) {
                Some(1.0) if !left_is_real => a,
                Some(2.0) if !left_is_real => self.complex_mul(a, a),
                _ => self.complex_pow(a, b),
            },
        };
        Ok(result.to_vec().into())
    }

    /// A vector of 2, or a scalar as a real number.
    pub fn complex_of(&mut self, arg: &Arg) -> Result<Complex> {
        match arg.size() {
            None => Ok([self.read(arg), self.real(0.0)]),
            Some(2) => self.vector_of(arg),
            Some(len) => Err(Diagnostic::new(arg.span, format!("a complex number is a vector of 2, not of {len}"))),
        }
    }

    pub fn complex_mul(&mut self, [a, b]: Complex, [c, d]: Complex) -> Complex {
        let (ac, bd, ad, cb) = (self.mul(a, c), self.mul(b, d), self.mul(a, d), self.mul(c, b));
        [self.sub(ac, bd), self.add(ad, cb)]
    }

    pub fn complex_div(&mut self, [a, b]: Complex, [c, d]: Complex) -> Complex {
        let (ac, bd, ad, cb) = (self.mul(a, c), self.mul(b, d), self.mul(a, d), self.mul(c, b));
        let (re, im, norm) = (self.add(ac, bd), self.sub(cb, ad), self.squared_modulus([c, d]));
        [self.div(re, norm), self.div(im, norm)]
    }

    /// The principal value. With a real exponent, a power of 0 is 0, or 1 if the exponent is 0 too.
    pub fn complex_pow(&mut self, base: Complex, [c, d]: Complex) -> Complex {
        let (norm, angle) = (self.squared_modulus(base), self.math(Elementary::Atan2, &[base[1], base[0]]));
        let half = self.with(Op::Mul, c, 0.5);
        let (mut modulus, mut turn) = (self.math(Elementary::Pow, &[norm, half]), self.mul(c, angle));
        let [no_re, no_im, no_c, is_real] = [base[0], base[1], c, d].map(|part| {
            let size = self.abs(part);
            self.with(Op::Lt, size, NEGLIGIBLE)
        });
        if self.values().truth(is_real) != Some(true) {
            let (damping, half) = (self.mul(d, angle), self.with(Op::Mul, d, 0.5));
            let damping = self.neg(damping);
            let (factor, log) = (self.math(Elementary::Exp, &[damping]), self.math(Elementary::Log, &[norm]));
            let (damped, extra) = (self.mul(modulus, factor), self.mul(half, log));
            let turned = self.add(turn, extra);
            (modulus, turn) = (self.select(is_real, modulus, damped), self.select(is_real, turn, turned));
        }
        let no_base = self.and(no_re, no_im);
        let is_trivial = self.and(no_base, is_real);
        [(Elementary::Cos, self.truth(no_c)), (Elementary::Sin, self.real(0.0))].map(|(function, trivial)| {
            let share = self.math(function, &[turn]);
            let part = self.mul(modulus, share);
            self.select(is_trivial, trivial, part)
        })
    }

    pub fn squared_modulus(&mut self, [re, im]: Complex) -> Value {
        let (re, im) = (self.mul(re, re), self.mul(im, im));
        self.add(re, im)
    }

    /// `sum + term`. A sum starts from [`empty_sum`](Self::empty_sum), which costs no addition.
    pub fn add_term(&mut self, sum: Value, term: Value) -> Value {
        if sum == self.empty_sum() { term } else { self.add(sum, term) }
    }

    /// The one number that changes nothing when it is added: -0.
    pub fn empty_sum(&mut self) -> Value {
        self.real(-0.0)
    }

    /// The product of a matrix of `rows` by `inner` and one of `inner` by `columns`, both stored by rows.
    pub fn matrix_product(
        &mut self,
        a: &Operand,
        b: &Operand,
        rows: usize,
        inner: usize,
        columns: usize,
    ) -> Result<Operand> {
        let len = rows.saturating_mul(columns);
        let (a, b) = (self.indexable(a, len.max(a.count()))?, self.indexable(b, len.max(b.count()))?);
        self.generate(len, |cx, index| {
            let (row, column) = (cx.with(Op::Div, index, columns as f64), cx.with(Op::Rem, index, columns as f64));
            let (row, start) = (cx.with(Op::Mul, row, inner as f64), cx.empty_sum());
            let [sum] = cx.accumulate(inner, [start], |cx, [sum], step| {
                let down = cx.with(Op::Mul, step, columns as f64);
                let (across, down) = (cx.add(row, step), cx.add(down, column));
                let (a, b) = (cx.within(&a, across)?, cx.within(&b, down)?);
                let product = cx.mul(a, b);
                Ok([cx.add_term(sum, product)])
            })?;
            Ok(sum)
        })
    }
}
