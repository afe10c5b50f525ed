//! Shorthand for writing IR, shared by the front ends and the passes.

use pixelift_runtime::Function;
use pixelift_runtime::maths::Elementary;

use crate::{Array, Block, Failure, Inst, Module, Op, Site, Span, Stmt, Type, Value, Values};

macro_rules! same_type {
    ($($name:ident $op:ident ($first:ident $(, $rest:ident)*);)*) => {$(
        #[doc = concat!("Emits [`Op::", stringify!($op), "`].")]
        fn $name(&mut self, $first: Value $(, $rest: Value)*) -> Value {
            self.emit(Op::$op, &[$first $(, $rest)*], self.ty($first))
        }
    )*};
}

macro_rules! comparisons {
    ($($name:ident $op:ident;)*) => {$(
        #[doc = concat!("Emits [`Op::", stringify!($op), "`].")]
        fn $name(&mut self, a: Value, b: Value) -> Value {
            self.emit(Op::$op, &[a, b], Type::Mask)
        }
    )*};
}

/// Something that takes operations. Those on constants give constants.
pub trait Emit {
    /// The table of values.
    fn values(&self) -> &Values;

    /// The table of values.
    fn values_mut(&mut self) -> &mut Values;

    /// Appends an operation with a result of type `ty`.
    fn emit(&mut self, op: Op, args: &[Value], ty: Type) -> Value;

    /// The value's type.
    fn ty(&self, value: Value) -> Type {
        self.values().ty(value)
    }

    /// The number that a constant stands for.
    fn known(&self, value: Value) -> Option<f64> {
        self.values().number(value)
    }

    /// A constant double.
    fn real(&mut self, value: f64) -> Value {
        self.values_mut().constant(Type::F64, value.to_bits())
    }

    /// A constant integer.
    fn int(&mut self, value: i64) -> Value {
        self.values_mut().constant(Type::Int, value as u64)
    }

    /// A constant mask.
    fn mask(&mut self, value: bool) -> Value {
        self.values_mut().constant(Type::Mask, value.into())
    }

    /// The constant of type `ty` that is nearest to `value`.
    fn number(&mut self, ty: Type, value: f64) -> Value {
        self.values_mut().number_of(ty, 1, value)
    }

    /// Emits `op` on `a` and a constant of the same type.
    fn with(&mut self, op: Op, a: Value, constant: f64) -> Value {
        let ty = self.ty(a);
        let b = self.number(ty, constant);
        self.emit(op, &[a, b], if op.is_comparison() { Type::Mask } else { ty })
    }

    same_type! {
        neg Neg(a);
        abs Abs(a);
        sqrt Sqrt(a);
        floor Floor(a);
        ceil Ceil(a);
        trunc Trunc(a);
        round Round(a);
        not Not(a);
        add Add(a, b);
        sub Sub(a, b);
        mul Mul(a, b);
        div Div(a, b);
        rem Rem(a, b);
        modulo Modulo(a, b);
        min Min(a, b);
        max Max(a, b);
        and And(a, b);
        or Or(a, b);
        xor Xor(a, b);
        shl Shl(a, b);
        shr Shr(a, b);
        sar Sar(a, b);
    }

    comparisons! {
        eq Eq;
        ne Ne;
        lt Lt;
        le Le;
        below Below;
    }

    /// `a > b`, as a mask.
    fn gt(&mut self, a: Value, b: Value) -> Value {
        self.lt(b, a)
    }

    /// `a >= b`, as a mask.
    fn ge(&mut self, a: Value, b: Value) -> Value {
        self.le(b, a)
    }

    /// `a * b + c`, rounded once.
    fn fma(&mut self, a: Value, b: Value, c: Value) -> Value {
        self.emit(Op::FMA, &[a, b, c], self.ty(a))
    }

    /// `when ? a : b`.
    fn select(&mut self, when: Value, a: Value, b: Value) -> Value {
        self.emit(Op::Select, &[when, a, b], self.ty(a))
    }

    /// An elementary function of one double, or of two for `Pow` and `Atan2`.
    fn math(&mut self, function: Elementary, args: &[Value]) -> Value {
        self.emit(Op::Math(function), args, Type::F64)
    }

    /// The same number as type `to`, as [`Op::Convert`] gives it. A mask is 1 or 0; as a mask, all but 0 is true.
    fn convert(&mut self, a: Value, to: Type) -> Value {
        match (self.ty(a), to) {
            (from, _) if from == to => a,
            (_, Type::Mask) => self.with(Op::Ne, a, 0.0),
            (Type::Mask, _) => {
                let (one, zero) = (self.number(to, 1.0), self.number(to, 0.0));
                self.select(a, one, zero)
            }
            (Type::F64, _) | (_, Type::F64) => self.emit(Op::Convert, &[a], to),
            _ => {
                let double = self.convert(a, Type::F64);
                self.convert(double, to)
            }
        }
    }

    /// The bits of a double as an integer, or the reverse.
    fn bitcast(&mut self, a: Value) -> Value {
        self.emit(Op::Bitcast, &[a], if self.ty(a) == Type::F64 { Type::Int } else { Type::F64 })
    }

    /// Whether a float is neither infinite nor NaN.
    fn is_finite(&mut self, a: Value) -> Value {
        let size = self.abs(a);
        self.with(Op::Lt, size, f64::INFINITY)
    }
}

/// The constant that an arithmetic operation gives, if all its operands are constants.
pub fn fold(values: &mut Values, op: Op, args: &[Value], ty: Type) -> Option<Value> {
    if !op.is_arithmetic() {
        return None;
    }
    let mut bits = [0; 3];
    for (bits, &arg) in bits.iter_mut().zip(args) {
        *bits = values.bits(arg)?;
    }
    let result = crate::evaluate(op, values.ty(args[args.len() - 1]), ty, bits);
    Some(values.constant(ty, result))
}

/// Collects statements as they are, for passes that simplify nothing.
pub struct Writer<'a> {
    /// The module that the statements belong to.
    pub module: &'a mut Module,
    /// What has been written.
    pub stmts: Vec<Stmt>,
    /// The text that new operations come from.
    pub span: Span,
}

impl<'a> Writer<'a> {
    /// Starts with no statements.
    pub fn new(module: &'a mut Module) -> Self {
        Self { module, stmts: Vec::new(), span: Span::default() }
    }

    /// Loads the element at a constant index.
    pub fn get(&mut self, array: Array, index: usize) -> Value {
        let index = self.int(index as i64);
        self.emit(Op::Load(array), &[index], self.module.array(array).ty)
    }

    /// Stores the element at a constant index.
    pub fn set(&mut self, array: Array, index: usize, value: Value) {
        let (index, always) = (self.int(index as i64), self.mask(true));
        self.emit(Op::Store(array), &[index, value, always], Type::Void);
    }

    /// The place of the current sample among those of an image of these sizes, in G'MIC's order.
    pub(crate) fn pixel_number(&mut self, sizes: [usize; 4]) -> Value {
        let zero = self.int(0);
        sizes.into_iter().enumerate().rev().filter(|&(_, size)| size > 1).fold(zero, |number, (axis, size)| {
            let scaled = self.with(Op::Mul, number, size as f64);
            let coordinate = self.emit(Op::Coord(axis as u8), &[], Type::Int);
            self.add(scaled, coordinate)
        })
    }

    /// Starts the run again without guards if the mask holds.
    pub(crate) fn restart_if(&mut self, when: Value) {
        self.module.failures.push(Failure { fault: None, span: self.span });
        self.emit(Op::Fail(self.module.failures.len() as u32 - 1), &[when], Type::Void);
    }

    /// Replaces each operation of a block, nested ones too, by what `write` writes for it.
    pub(crate) fn replace_each(&mut self, block: &mut Block, write: &mut impl FnMut(&mut Self, Inst)) {
        let outer = std::mem::take(&mut self.stmts);
        for mut stmt in std::mem::take(&mut block.stmts) {
            stmt.blocks_mut().iter_mut().for_each(|inner| self.replace_each(inner, write));
            match stmt {
                Stmt::Inst(inst) => {
                    self.span = inst.span;
                    write(self, inst);
                }
                other => self.stmts.push(other),
            }
        }
        block.stmts = std::mem::replace(&mut self.stmts, outer);
    }

    /// Adds a site that names no image, and updates its output if it has one. Gives its number.
    pub(crate) fn site(&mut self, function: Function, vectors: &[Array], output: Option<Array>) -> u32 {
        let (vectors, updates, span) = (vectors.to_vec(), output.is_some(), self.span);
        self.module.sites.push(Site { function, names_image: false, vectors, output, updates, span });
        self.module.sites.len() as u32 - 1
    }

    /// A call of such a site with no scalars, for another block.
    pub(crate) fn call(&mut self, function: Function, vectors: &[Array], output: Option<Array>) -> Stmt {
        let (op, result) = (Op::Call(self.site(function, vectors, output)), self.module.values.fresh(Type::F64));
        Stmt::Inst(Inst { op, args: Default::default(), result, span: self.span })
    }
}

impl Emit for Writer<'_> {
    fn values(&self) -> &Values {
        &self.module.values
    }

    fn values_mut(&mut self) -> &mut Values {
        &mut self.module.values
    }

    fn emit(&mut self, op: Op, args: &[Value], ty: Type) -> Value {
        let result = self.module.values.fresh(ty);
        self.stmts.push(Stmt::Inst(Inst { op, args: args.into(), result, span: self.span }));
        result
    }
}
