//! Lengths of vectors, and their dot product.

use pixelift_ir::{Emit, Op, Value};

use super::{Call, MANY, Reduction, Row};
use crate::compiler::{Compiler, Result};
use crate::operand::Operand;

pub(super) const ROWS: &[Row] = &[
    Row::new(&["norm"], 1..=MANY, norm)
        .doc(
            "norm(values…)\nnormP(values…)",
            "The length of the vector of all the values. `P`, a number or the name of a constant, asks for another \
             norm: `norm0` counts those that are not 0, `norm1` adds their sizes, and `norminf` is the greatest size.",
        )
        .example("[norm(3,4),norm1(3,-4),norminf(3,-4)]", "5,7,4"),
    Row::new(&["hypot"], 1..=MANY, hypot)
        .doc("hypot(values…)", "As `norm`, but safe from overflow and underflow on the way.")
        .example("hypot(3,4)", "5"),
    Row::new(&["cabs"], 1..=1, modulus).doc("cabs(Z)", "The modulus of a complex number.").example("cabs([3,4])", "5"),
    Row::new(&["dot"], 2..=2, dot)
        .doc("dot(A,B)", "The sum of the products of two vectors' elements.")
        .example("dot([1,2,3],[4,5,6])", "32"),
];

impl Compiler<'_> {
    /// The norm of some order of all the values of the operands.
    pub fn norm(&mut self, order: f64, operands: &[&Operand]) -> Result<Value> {
        if order == 0.0 {
            return self.sum_of(operands, |cx, value| {
                let counts = cx.is_true(value);
                cx.truth(counts)
            });
        }
        if order == 1.0 || (operands.len() == 1 && operands[0].count() == 1) {
            return self.sum_of(operands, Self::abs);
        }
        if order == f64::INFINITY {
            let zero = self.literal(0.0);
            let farthest = self.reduce(Reduction::MaxAbs, &[&[&zero, &zero], operands].concat())?;
            return Ok(self.abs(farthest));
        }
        if order == 2.0 {
            let squares = self.sum_of(operands, |cx, value| cx.mul(value, value))?;
            return Ok(self.sqrt(squares));
        }
        let (exponent, inverse) = (self.real(order), self.real(order.recip()));
        let powers = self.sum_of(operands, |cx, value| {
            let size = cx.abs(value);
            cx.power(size, exponent)
        })?;
        Ok(self.power(powers, inverse))
    }
}

/// The order is what follows the name, which the call holds as its `#` argument.
fn norm(cx: &mut Compiler<'_>, call: &Call) -> Result<Operand> {
    let order = call.hash.as_ref().map_or(Ok(2.0), |order| cx.constant(order))?;
    Ok(cx.norm(order, &call.operands())?.into())
}

/// Values whose squares would not fit are scaled by a power of two, which changes no digit.
fn hypot(cx: &mut Compiler<'_>, call: &Call) -> Result<Operand> {
    let (edge, far) = (2_f64.powi(500), 2_f64.powi(600));
    let largest = cx.norm(f64::INFINITY, &call.operands())?;
    let (is_moderate, is_tiny) = (cx.with(Op::Lt, largest, edge), cx.with(Op::Lt, largest, edge.recip()));
    let [scale, inverse] = [far, far.recip()].map(|factor| {
        let (for_tiny, one, for_huge) = (cx.real(factor), cx.real(1.0), cx.real(factor.recip()));
        let otherwise = cx.select(is_moderate, one, for_huge);
        cx.select(is_tiny, for_tiny, otherwise)
    });
    let squares = cx.sum_of(&call.operands(), |cx, value| {
        let scaled = cx.mul(value, scale);
        cx.mul(scaled, scaled)
    })?;
    let length = cx.sqrt(squares);
    Ok(cx.mul(length, inverse).into())
}

fn modulus(cx: &mut Compiler<'_>, call: &Call) -> Result<Operand> {
    cx.complex_of(&call[0])?;
    Ok(cx.norm(2.0, &call.operands())?.into())
}

fn dot(cx: &mut Compiler<'_>, call: &Call) -> Result<Operand> {
    if call[0].size() != call[1].size() {
        return Err(cx.error(format!(
            "`dot` needs one size, but is given {} and {}",
            call[0].describe(),
            call[1].describe()
        )));
    }
    let product = cx.matrix_product(&call[0], &call[1], 1, call[0].count(), 1)?;
    Ok(cx.read(&product).into())
}
