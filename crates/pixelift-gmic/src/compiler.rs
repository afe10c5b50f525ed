//! The state of one compilation.

use pixelift_ir::{Array, Builder, Diagnostic, Emit, Op, Signature, Type, Value, Values};
use rustc_hash::FxHashMap;

use crate::operand::{Arg, Operand};
use crate::syntax::Text;

pub(crate) type Result<T> = std::result::Result<T, Diagnostic>;

/// Expands, parses and lowers one formula.
pub(crate) struct Compiler<'a> {
    pub code: Builder<'a>,
    /// Whether the text has a read that makes a fill take a snapshot.
    pub snapshot: bool,
    /// The variables that stand for `x`, `y`, `z` and `c`, for those that the formula moves.
    pub moved: [Option<Array>; 4],
    variables: FxHashMap<String, Operand>,
}

impl Emit for Compiler<'_> {
    fn values(&self) -> &Values {
        self.code.values()
    }

    fn values_mut(&mut self) -> &mut Values {
        self.code.values_mut()
    }

    fn emit(&mut self, op: Op, args: &[Value], ty: Type) -> Value {
        self.code.emit(op, args, ty)
    }
}

impl<'a> Compiler<'a> {
    /// What the formula is compiled for.
    pub fn signature(&self) -> &'a Signature {
        self.code.context().signature
    }

    /// A mistake in the operation or call that is being lowered.
    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(self.code.span(), message)
    }

    /// A constant of the language.
    pub fn literal(&mut self, number: f64) -> Operand {
        Operand::Constant(self.real(number))
    }

    /// What a built-in gives that has only an effect: NaN.
    pub fn nothing(&mut self) -> Operand {
        self.literal(f64::NAN)
    }

    /// A mask as the double 1 or 0.
    pub fn truth(&mut self, mask: Value) -> Value {
        self.convert(mask, Type::F64)
    }

    /// Whether a double is other than 0, as a mask.
    pub fn is_true(&mut self, value: Value) -> Value {
        self.convert(value, Type::Mask)
    }

    pub fn arg(&mut self, _: Text) -> Result<Arg> {
        Err(self.error("this dialect is not available"))
    }

    pub fn lookup(&mut self, name: &str) -> Result<Option<Operand>> {
        Ok(self.variables.get(name).cloned())
    }

    pub fn movable(&mut self, axis: u8) -> Result<Array> {
        self.moved[axis as usize].ok_or_else(|| self.error("this dialect is not available"))
    }
}
