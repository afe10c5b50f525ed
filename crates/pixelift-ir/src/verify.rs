//! Checks that code is well formed: every register in scope, and every operand of the right type.

use crate::{Block, Inst, Listing, Memory, Module, Op, Spread, Stmt, Type, Value};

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
        let kind = |&value: &Value| (self.ty(value), self.module.values.lanes(value));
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
        use Type::{F32, F64, I16, Int, Mask};
        let args: smallvec::SmallVec<[Type; 8]> = inst.args.iter().map(|&arg| self.ty(arg)).collect();
        let ty = self.ty(inst.result);
        let (is_number, is_alike) = (ty.is_float() || ty.is_integer(), args.iter().all(|&arg| arg == ty));
        // A mask in lanes is as wide as what it comes from, or picks among.
        let goes_with = |mask: Type, other: Type| mask == Mask || (mask.is_mask() && mask.size() == other.size());
        let fits = match inst.op {
            Op::Neg | Op::Abs => is_number && ty != Int && args[..] == [ty],
            Op::Sqrt | Op::Floor | Op::Ceil | Op::Trunc | Op::Round => ty.is_float() && args[..] == [ty],
            Op::Add | Op::Sub | Op::Mul | Op::Div | Op::Min | Op::Max => is_number && args[..] == [ty, ty],
            Op::Mul32 | Op::Rem | Op::Bound(_) => ty == Int && args[..] == [Int, Int],
            Op::Shl | Op::Shr | Op::Sar | Op::Average => ty.is_integer() && args[..] == [ty, ty],
            Op::Scale => matches!(ty, Int | I16) && args[..] == [ty, ty],
            Op::Distance | Op::AddSaturating | Op::SubSaturating => ty.is_unsigned() && args[..] == [ty, ty],
            Op::Modulo | Op::Math(_) => ty == F64 && is_alike,
            Op::Fma { .. } => is_number && args[..] == [ty, ty, ty],
            Op::Not => ty.is_mask() && args[..] == [ty],
            Op::And | Op::Or | Op::Xor => !ty.is_float() && args[..] == [ty, ty],
            Op::Eq | Op::Ne | Op::Lt | Op::Le => {
                matches!(args[..], [a, b] if a == b && !a.is_mask() && goes_with(ty, a))
            }
            Op::Below => matches!(args[..], [a, b] if a == b && a.is_integer() && goes_with(ty, a)),
            Op::Select => matches!(args[..], [when, a, b] if goes_with(when, ty) && [a, b] == [ty, ty]),
            Op::Convert => matches!(args[..], [from] if from != ty && from.is_mask() == ty.is_mask()),
            Op::ConvertSmall => matches!((&args[..], ty), ([F64], Int) | ([Int], F64)),
            Op::Saturate => ty.range().is_some() && args.len() == 1,
            Op::Bitcast => matches!(args[..], [from] if from != ty && from.size() == ty.size()),
            Op::Sample { .. } => args[..] == [Int, F64, F64, F64, F64, F64, F64],
            Op::Read(_) => args[..] == [Int; 5],
            Op::Write(_) => matches!(args[..], [Int, Int, Int, Int, Int, F32 | F64, Mask]),
            Op::Load(array) | Op::Lookup(array) => args[..] == [Int] && ty == self.module.array(array).ty,
            Op::Store(array) => args[..] == [Int, self.module.array(array).ty, Mask],
            Op::Call(_) => args.iter().all(|&arg| arg == F64 || arg == Int),
            Op::Fail(_) => args[..] == [Mask],
            Op::Fetch(memory) | Op::Put(memory) => self.is_good_access(inst, memory),
            Op::Low | Op::High | Op::Join => is_alike,
            Op::Pack => args.iter().all(|&arg| arg == args[0] && arg.size() == 2 * ty.size()),
            _ => true,
        };
        fits && self.has_right_lanes(inst)
    }

    fn is_good_access(&self, inst: &Inst, memory: Memory) -> bool {
        let (values, stored) = (&self.module.values, Type::of_sample(memory.kind));
        let (base, index, data) = match (inst.op, &inst.args[..]) {
            (Op::Fetch(_), &[base, index]) => (base, index, inst.result),
            (Op::Put(_), &[base, index, data, when]) if self.ty(when).is_mask() => (base, index, data),
            _ => return false,
        };
        let is_index = self.ty(index) == Type::Int || (self.ty(index) == Type::I32 && memory.spread.is_scattered());
        let comes_as_words = matches!(inst.op, Op::Fetch(_))
            && matches!(memory.spread, Spread::Scattered | Spread::Words | Spread::Listed(_))
            && self.ty(data) == Type::I32;
        let is_as_stored = !values.is_vector(data)
            || ((self.ty(data) == stored || comes_as_words) && values.is_vector(index) == memory.spread.is_scattered());
        self.ty(base) == Type::Int && !values.is_vector(base) && is_index && is_as_stored
    }

    fn has_right_lanes(&self, inst: &Inst) -> bool {
        let values = &self.module.values;
        let (lanes, mut args) = (values.lanes(inst.result), inst.args.iter().map(|&arg| values.lanes(arg)));
        match inst.op {
            Op::Low | Op::High => args.all(|arg| arg == 2 * lanes),
            Op::Join | Op::Pack => args.all(|arg| arg * inst.args.len() == lanes),
            Op::Splat => lanes > 1 && args.all(|arg| arg == 1),
            op if op.is_arithmetic() => args.all(|arg| arg == lanes),
            _ => true,
        }
    }
}
