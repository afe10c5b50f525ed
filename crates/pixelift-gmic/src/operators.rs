//! What the operators compute.

use std::f64::consts::PI;

use pixelift_ir::{Emit, Op, Span, Type, Value};
use pixelift_runtime::maths::Elementary;

use crate::compiler::{Compiler, Result};
use crate::operand::{Arg, Operand};
use crate::syntax::{Binary, Unary};

/// A product of two scalars.
#[derive(Clone, Copy)]
pub(crate) struct Product {
    result: Value,
    is_computed: bool,
    span: Span,
    /// The other factor and the constant one, if one is constant.
    scaled: Option<[Value; 2]>,
}

impl Product {
    /// Whether an operand is this product. A register alone does not tell, since equal constants share one.
    fn is(&self, operand: &Arg) -> bool {
        matches!(operand.value, Operand::Scalar(value) if value == self.result)
            && (self.is_computed || operand.span.to(self.span) == operand.span)
    }
}

impl Compiler<'_> {
    /// An operator of one operand, by element.
    pub fn unary(&mut self, op: Unary, operand: &Arg) -> Result<Operand> {
        if op == Unary::Plus {
            return Ok(operand.value.clone());
        }
        let result = self.map(&[operand], |cx, values| {
            let a = values[0];
            match op {
                Unary::Plus => a,
                Unary::Minus => cx.neg(a),
                Unary::Percent => cx.with(Op::Div, a, 100.0),
                Unary::Degrees => cx.rescaled(a, PI, 180.0),
                Unary::Not => {
                    let is_zero = cx.with(Op::Eq, a, 0.0);
                    cx.truth(is_zero)
                }
                Unary::Complement => {
                    let (bits, low) = (cx.convert(a, Type::Int), f64::from(u32::MAX));
                    let bits = cx.with(Op::And, bits, low);
                    let bits = cx.with(Op::Xor, bits, low);
                    cx.convert(bits, Type::F64)
                }
            }
        })?;
        Ok(self.folded(result, operand.is_constant()))
    }

    /// `(a*times)/over`.
    pub fn rescaled(&mut self, a: Value, times: f64, over: f64) -> Value {
        let product = self.with(Op::Mul, a, times);
        self.with(Op::Div, product, over)
    }

    /// An operator between two operands, other than `&&` and `||`.
    pub fn binary(&mut self, op: Binary, left: &Arg, right: &Arg) -> Result<Operand> {
        let result = match (op, left.size(), right.size()) {
            _ if op.is_complex() => self.complex(op, left, right)?,
            (Binary::Equal | Binary::NotEqual, a, b) if a.or(b).is_some() => {
                if a.max(b) > Some(1) {
                    self.note_comparison_of_vectors(op, left, right);
                }
                let equal = self.all_equal(left, right)?;
                let holds = if op == Binary::Equal { equal } else { self.not(equal) };
                self.truth(holds).into()
            }
            (Binary::Mul, Some(square), Some(side)) if side > 1 && Some(square) == side.checked_mul(side) => {
                self.matrix_product(left, right, side, side, 1)?
            }
            _ => match self.shortcut(op, left, right)? {
                Some(result) => result,
                None if op == Binary::Mul && left.size().or(right.size()).is_none() => self.product(left, right).into(),
                None => self.by_element(op, left, right)?,
            },
        };
        Ok(self.folded(result, left.is_constant() && right.is_constant()))
    }

    /// The results that G'MIC settles from a constant 0, or from a variable on both sides, even for NaN or -0.
    fn shortcut(&mut self, op: Binary, left: &Arg, right: &Arg) -> Result<Option<Operand>> {
        use Binary::*;
        if left.is_constant() && right.is_constant() {
            return Ok(None);
        }
        let [left_zero, right_zero] = [left, right].map(|operand| self.literal_value(operand) == Some(0.0));
        let is_same = left.is_same_cell(right);
        let number = match op {
            Add | Sub | BitOr | ShiftLeft | ShiftRight if right_zero => return self.copy_of(left).map(Some),
            Add | BitOr if left_zero => return self.copy_of(right).map(Some),
            Sub if left_zero => return self.unary(Unary::Minus, right).map(Some),
            _ if left.size().or(right.size()).is_some() => return Ok(None),
            Mul | BitAnd if left_zero || right_zero => 0.0,
            Div | ShiftLeft | ShiftRight if left_zero => 0.0,
            Power if right_zero => 1.0,
            Equal | AtMost | AtLeast if is_same => 1.0,
            NotEqual | Less | Greater if is_same => 0.0,
            _ => return Ok(None),
        };
        Ok(Some(self.literal(number)))
    }

    /// A product of scalars. G'MIC computes `a*2*3` as `a*(2*3)`, unless `a*2` itself extended a product.
    fn product(&mut self, left: &Arg, right: &Arg) -> Value {
        let (a, b) = (self.read(left), self.read(right));
        let open = self.open_product.filter(|open| open.is(right) || (open.is(left) && right.is_lasting()));
        let (result, scaled) = match (open.map(|open| open.scaled), left.is_constant(), right.is_constant()) {
            (_, true, true) => return self.mul(a, b),
            (Some(Some([value, factor])), _, true) => {
                let factor = self.mul(factor, b);
                (self.mul(value, factor), Some([value, factor]))
            }
            (Some(_), ..) => return self.mul(a, b),
            (None, true, _) => (self.mul(a, b), Some([b, a])),
            (None, _, by_constant) => (self.mul(a, b), by_constant.then_some([a, b])),
        };
        self.open_product =
            Some(Product { result, is_computed: self.known(result).is_none(), span: self.code.span(), scaled });
        result
    }

    /// An operator of scalars, applied by element.
    pub fn by_element(&mut self, op: Binary, left: &Operand, right: &Operand) -> Result<Operand> {
        self.map(&[left, right], |cx, values| cx.arithmetic(op, values[0], values[1]))
    }

    /// An operator on two doubles.
    pub fn arithmetic(&mut self, op: Binary, a: Value, b: Value) -> Value {
        let result = match op {
            Binary::Add => self.add(a, b),
            Binary::Sub => self.sub(a, b),
            Binary::Mul | Binary::ComplexMul => self.mul(a, b),
            Binary::Div | Binary::ComplexDiv => self.div(a, b),
            Binary::Modulo => self.modulo(a, b),
            Binary::Power | Binary::ComplexPower => self.power(a, b),
            Binary::BitOr => self.bitwise(Op::Or, a, b),
            Binary::BitAnd => self.bitwise(Op::And, a, b),
            Binary::ShiftLeft => self.bitwise(Op::Shl, a, b),
            Binary::ShiftRight => self.bitwise(Op::Sar, a, b),
            Binary::Equal => self.eq(a, b),
            Binary::NotEqual => self.ne(a, b),
            Binary::Less => self.lt(a, b),
            Binary::Greater => self.gt(a, b),
            Binary::AtMost => self.le(a, b),
            Binary::AtLeast => self.ge(a, b),
            Binary::And | Binary::Or => unreachable!("{op:?} is a branch"),
        };
        self.convert(result, Type::F64)
    }

    /// An operation of integers on two doubles, which are truncated to 64 bits.
    pub fn bitwise(&mut self, op: Op, a: Value, b: Value) -> Value {
        let operands = [a, b].map(|value| self.convert(value, Type::Int));
        let bits = self.emit(op, &operands, Type::Int);
        self.convert(bits, Type::F64)
    }

    /// `a^b`. A constant exponent of 2, 3 or 4 multiplies from the left, and one of 0.5 is the square root.
    pub fn power(&mut self, a: Value, b: Value) -> Value {
        match self.known(b) {
            Some(0.5) if self.known(a).is_none() => self.sqrt(a),
            Some(times @ (1.0 | 2.0 | 3.0 | 4.0)) if self.known(a).is_none() => {
                (1..times as usize).fold(a, |product, _| self.mul(product, a))
            }
            _ => self.math(Elementary::Pow, &[a, b]),
        }
    }

    /// Whether two doubles are equal, or both NaN.
    pub fn alike(&mut self, a: Value, b: Value) -> Value {
        let (equal, a_is_nan, b_is_nan) = (self.eq(a, b), self.ne(a, a), self.ne(b, b));
        let both_nan = self.and(a_is_nan, b_is_nan);
        self.or(equal, both_nan)
    }

    /// Whether all elements are equal, as a mask. A scalar is spread, and here NaN equals NaN.
    pub fn all_equal(&mut self, left: &Operand, right: &Operand) -> Result<Value> {
        let Ok(len) = self.common_size(&[left, right]) else { return Ok(self.mask(false)) };
        let len = len.unwrap_or(1);
        let (left, right, start) = (self.indexable(left, len)?, self.indexable(right, len)?, self.mask(true));
        let [equal] = self.accumulate(len, [start], |cx, [so_far], index| {
            let (a, b) = (cx.within(&left, index)?, cx.within(&right, index)?);
            let alike = cx.alike(a, b);
            Ok([cx.and(so_far, alike)])
        })?;
        Ok(equal)
    }
}
