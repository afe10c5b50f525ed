//! `?:`, `if`, `&&` and `||`. Under a constant condition, the side that is not taken is never parsed.

use pixelift_ir::{Array, Diagnostic, Emit, Type, Value};

use crate::compiler::{Compiler, Result};
use crate::operand::{Arg, Operand, Vector};
use crate::syntax::{Binary, Level, Text};
use crate::vector::SMALL;

impl Compiler<'_> {
    /// The truth of a condition, if it is a constant. One that depends on inputs is left to the run where that gives
    /// the same, so that a new image or parameter needs no new code.
    fn decide(&mut self, condition: &Arg) -> Result<Option<bool>> {
        if condition.is_constant() && (self.findings.pins_conditions || self.literal_value(condition).is_some()) {
            let value = self.read(condition);
            return Ok(self.code.pin(value)?.map(|number| number != 0.0));
        }
        self.undecided += usize::from(condition.is_constant());
        Ok(None)
    }

    fn arm(&mut self, condition: &Operand, text: Text, floor: Level) -> Result<Arg> {
        self.open_undecided += usize::from(condition.is_constant());
        let value = self.part(text, floor)?;
        self.open_undecided -= usize::from(condition.is_constant());
        Ok(value)
    }

    /// `condition ? then : otherwise`, in whose parts nothing is looser than `floor`. A missing arm gives zeros.
    pub fn conditional(
        &mut self,
        condition: Text,
        then: Text,
        otherwise: Option<Text>,
        floor: Level,
    ) -> Result<Operand> {
        self.check_condition(condition);
        let condition = self.part(condition, floor)?;
        let mask = self.condition(&condition)?;
        match (self.decide(&condition)?, otherwise) {
            (Some(true), _) => return Ok(self.part(then, floor)?.value),
            (Some(false), Some(otherwise)) => return Ok(self.part(otherwise, floor)?.value),
            (Some(false), None) => return Ok(self.literal(0.0)),
            (None, _) => {}
        }
        self.code.begin_if(mask);
        let first = self.arm(&condition, then, floor)?;
        let result = self.temporary(first.count())?;
        self.store_all(result, &first)?;
        self.code.begin_else();
        let second = match otherwise {
            Some(otherwise) => self.arm(&condition, otherwise, floor)?,
            None => Arg { value: self.literal(0.0), span: first.span },
        };
        if otherwise.is_some() && first.size() != second.size() {
            let message = format!("this arm is {}, but the other is {}", second.describe(), first.describe());
            return Err(Diagnostic::new(second.span, message).with_help("end both arms with values of one size"));
        }
        self.store_all(result, &second)?;
        self.code.end();
        match (&condition.value, &first.value, &second.value) {
            (Operand::Constant(_), &Operand::Constant(a), &Operand::Constant(b)) => {
                Ok(Operand::Constant(self.select(mask, a, b)))
            }
            _ => self.contents(result, first.size()),
        }
    }

    /// What a temporary array holds now, as a scalar or a vector of this size.
    pub fn contents(&mut self, array: Array, size: Option<usize>) -> Result<Operand> {
        match size {
            None => Ok(self.code.get(array).into()),
            Some(len) if len <= SMALL => self.generate(len, |cx, index| Ok(cx.code.load(array, index))),
            Some(len) => Ok(Vector::Temporary(array, len).into()),
        }
    }

    /// `left && right` or `left || right`.
    pub fn logical(&mut self, op: Binary, left: &Arg, right: Text) -> Result<Operand> {
        let (settles, floor) = (op == Binary::Or, Level::Binary(op));
        let first = self.condition(left)?;
        let (mask, right): (Value, _) = match self.decide(left)? {
            Some(truth) if truth == settles => return Ok(self.literal(f64::from(settles))),
            Some(_) => {
                let right = self.part(right, floor)?;
                (self.condition(&right)?, right)
            }
            None => {
                let result = self.local_of(first);
                let goes_on = if settles { self.not(first) } else { first };
                self.code.begin_if(goes_on);
                let right = self.arm(left, right, floor)?;
                let second = self.condition(&right)?;
                self.code.set(result, second);
                self.code.end();
                match (left.is_constant() && right.is_constant(), settles) {
                    (true, true) => (self.or(first, second), right),
                    (true, false) => (self.and(first, second), right),
                    (false, _) => (self.code.get(result), right),
                }
            }
        };
        let value = self.convert(mask, Type::F64);
        Ok(self.folded(value.into(), left.is_constant() && right.is_constant()))
    }
}
