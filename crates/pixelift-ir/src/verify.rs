//! Checks that code is well formed: every register in scope, and every operand of the right type.

use crate::{Block, Inst, Listing, Module, Op, Stmt, Type, Value};

/// In debug builds, panics if a block is not well formed.
pub fn debug_check(module: &Module, block: &Block) {
    if cfg!(debug_assertions) {
        let mut verifier = Verifier { module, in_scope: vec![false; module.values.count()], defined: Vec::new() };
        if let Err(problem) = verifier.block(block, &[], &[], None) {
            let listing = if block.size() < 300 { Listing { module, block }.to_string() } else { String::new() };
            panic!("malformed IR: {problem}\n{listing}");
        }
    }
}

struct Verifier<'a> {
    module: &'a Module,
    in_scope: Vec<bool>,
    defined: Vec<Value>,
}

impl Verifier<'_> {
    fn ty(&self, value: Value) -> Type {
        self.module.values.ty(value)
    }

    fn uses(&self, values: &[Value]) -> Result<(), String> {
        let missing =
            values.iter().find(|&&value| !self.in_scope[value.index()] && self.module.values.bits(value).is_none());
        missing.map_or(Ok(()), |value| Err(format!("v{} is used out of scope", value.index())))
    }

    fn define(&mut self, values: &[Value]) -> Result<(), String> {
        for &value in values {
            if std::mem::replace(&mut self.in_scope[value.index()], true) {
                return Err(format!("v{} is assigned twice", value.index()));
            }
            self.defined.push(value);
        }
        Ok(())
    }

    fn hands_over(&self, values: &[Value], to: &[Value]) -> Result<(), String> {
        self.uses(values)?;
        let kind = |&value: &Value| (self.ty(value), self.module.values.is_vector(value));
        if values.iter().map(kind).eq(to.iter().map(kind)) {
            Ok(())
        } else {
            Err(format!("{values:?} do not fit {to:?}"))
        }
    }

    fn condition(&self, mask: Value) -> Result<(), String> {
        self.uses(&[mask])?;
        let fits = self.ty(mask) == Type::Mask && !self.module.values.is_vector(mask);
        if fits { Ok(()) } else { Err(format!("v{} is no condition", mask.index())) }
    }

    fn block(
        &mut self,
        block: &Block,
        params: &[Value],
        yields_to: &[Value],
        breaks_to: Option<&[Value]>,
    ) -> Result<(), String> {
        let mark = self.defined.len();
        self.define(params)?;
        for stmt in &block.stmts {
            match stmt {
                Stmt::Inst(inst) => {
                    self.uses(&inst.args)?;
                    if !self.is_well_typed(inst) {
                        return Err(format!(
                            "the operands of v{} = {:?} have wrong types",
                            inst.result.index(),
                            inst.op
                        ));
                    }
                }
                Stmt::If(branch) => {
                    self.condition(branch.condition)?;
                    branch.arms.iter().try_for_each(|arm| self.block(arm, &[], &branch.results, None))?;
                }
                Stmt::Loop(repeat) => {
                    self.hands_over(&repeat.initial, &repeat.params)?;
                    self.block(&repeat.body, &repeat.params, &repeat.params, Some(&repeat.results))?;
                }
                Stmt::Break(exit) => {
                    self.condition(exit.condition)?;
                    self.hands_over(&exit.values, breaks_to.ok_or("a break outside a loop's body")?)?;
                }
            }
            self.define(stmt.results())?;
        }
        self.hands_over(&block.yields, yields_to)?;
        self.defined.drain(mark..).for_each(|value| self.in_scope[value.index()] = false);
        Ok(())
    }

    fn is_well_typed(&self, inst: &Inst) -> bool {
        use Type::{F32, F64, Int, Mask};
        let args: smallvec::SmallVec<[Type; 8]> = inst.args.iter().map(|&arg| self.ty(arg)).collect();
        let ty = self.ty(inst.result);
        match inst.op {
            Op::Neg | Op::Abs | Op::Sqrt | Op::Floor | Op::Ceil | Op::Trunc | Op::Round => {
                ty.is_float() && args[..] == [ty]
            }
            Op::Add | Op::Sub | Op::Mul | Op::Div | Op::Min | Op::Max => ty != Mask && args[..] == [ty, ty],
            Op::Mul32 | Op::Rem | Op::Shl | Op::Shr | Op::Sar | Op::Bound(_) => ty == Int && args[..] == [Int, Int],
            Op::Modulo | Op::Math(_) => ty == F64 && args.iter().all(|&arg| arg == F64),
            Op::Fma { .. } => ty.is_float() && args[..] == [ty, ty, ty],
            Op::Not => ty == Mask && args[..] == [Mask],
            Op::And | Op::Or | Op::Xor => !ty.is_float() && args[..] == [ty, ty],
            Op::Eq | Op::Ne | Op::Lt | Op::Le => ty == Mask && matches!(args[..], [a, b] if a == b && a != Mask),
            Op::Below => ty == Mask && args[..] == [Int, Int],
            Op::Select => args[..] == [Mask, ty, ty],
            Op::Convert | Op::ConvertSmall | Op::Bitcast => {
                matches!((&args[..], ty), ([F64], F32 | Int) | ([F32 | Int], F64))
            }
            Op::Sample { .. } => args[..] == [Int, F64, F64, F64, F64, F64, F64],
            Op::Read(_) => args[..] == [Int; 5],
            Op::Write(_) => matches!(args[..], [Int, Int, Int, Int, Int, F32 | F64, Mask]),
            Op::Load(array) | Op::Lookup(array) => args[..] == [Int] && ty == self.module.array(array).ty,
            Op::Store(array) => args[..] == [Int, self.module.array(array).ty, Mask],
            Op::Call(_) => args.iter().all(|&arg| arg == F64 || arg == Int),
            Op::Fail(_) => args[..] == [Mask],
            Op::Fetch(_) => args[..] == [Int, Int],
            Op::Put(_) => matches!(args[..], [Int, Int, _, Mask] | [Int, Int, F32, Mask, F32]),
            _ => true,
        }
    }
}
