//! Moves a kernel to single precision, for twice the lanes, if no bit of any result can change.
//!
//! Comparing and picking among singles is exact, and so is arithmetic whose results have few digits. One addition,
//! product, quotient or root of singles that is rounded to a single anyway comes out the same in either precision.
//! If all values are small whole numbers, the lanes can be halved again.

use pixelift_runtime::SampleType;

use crate::facts::Fact;
use crate::passes::simplify::{Knowledge, Setting, Simplifier, rewrite_with};
use crate::{Block, Emit, Inst, Module, Op, Optimisation, Type, Value};

/// The kernel with no double left in it, if it can be that; and whether 16-bit integers would do for its singles.
pub(super) fn narrow(module: &mut Module, setting: &Setting<'_>, kernel: &Block) -> Option<(Block, bool)> {
    let is_hopeless =
        |inst: &Inst| matches!(inst.op, Op::Math(_) | Op::Call(_) | Op::Load(_) | Op::Modulo | Op::Bitcast);
    if !setting.optimisations.has(Optimisation::Narrow) || kernel.find(is_hopeless).is_some() {
        return None;
    }
    let mut block = kernel.clone();
    let knowledge = rewrite_with(module, setting, &mut block, &mut rewrite);
    let mut has_double = false;
    block.walk(&mut |stmt| has_double |= stmt.results().iter().any(|&result| module.values.ty(result) == Type::F64));
    block.stmts.iter().for_each(|stmt| stmt.each_use(&mut |value| has_double |= module.values.ty(value) == Type::F64));
    let is_short = !has_double && fits_shorts(module, setting, &block, &knowledge);
    (!has_double).then_some((block, is_short))
}

/// Whether a signed integer of 16 bits holds every sample of the output.
pub(super) fn has_short_output(setting: &Setting<'_>) -> bool {
    matches!(setting.slots[setting.slots.len() - 1].kind, SampleType::U8 | SampleType::I16)
}

/// Whether all singles are whole and small, and go from and to images of such. The sign of a zero cannot show then.
fn fits_shorts(module: &Module, setting: &Setting<'_>, block: &Block, knowledge: &Knowledge) -> bool {
    let mut fits = has_short_output(setting);
    let mut check = |value: Value| {
        let fact = knowledge.fact(&module.values, value);
        fits &= module.values.ty(value) != Type::F32
            || (fact.grain >= 0 && fact.is_within(i16::MIN.into(), i16::MAX.into()));
    };
    block.stmts.iter().for_each(|stmt| stmt.each_use(&mut check));
    let is_beyond = |inst: &Inst| {
        let is_plain = matches!(
            inst.op,
            Op::Read(_) | Op::Add | Op::Sub | Op::Mul | Op::Min | Op::Max | Op::Neg | Op::Abs | Op::Select
        );
        matches!(inst.op, Op::Write(_)) || (module.values.ty(inst.result) == Type::F32 && !is_plain)
    };
    fits && block.find(is_beyond).is_none()
}

fn rewrite(code: &mut Simplifier<'_>, inst: &Inst, args: &[Value]) -> Option<Value> {
    let ty = code.ty(inst.result);
    let single = match inst.op {
        Op::Read(_) if ty == Type::F64 && code.slots(args[0]).iter().all(|slot| Fact::sample(slot.kind).single) => {
            code.emit(inst.op, args, Type::F32)
        }
        Op::Convert if ty == Type::F32 => {
            let (op, operands) = code.definition(args[0])?;
            return matches!(op, Op::Add | Op::Sub | Op::Mul | Op::Div | Op::Sqrt)
                .then(|| in_singles(code, op, &operands, ty))?;
        }
        op if op.is_comparison() => return in_singles(code, op, args, ty),
        _ if ty != Type::F64 => return None,
        Op::Neg | Op::Abs | Op::Floor | Op::Ceil | Op::Trunc | Op::Round | Op::Min | Op::Max | Op::Select => {
            in_singles(code, inst.op, args, Type::F32)?
        }
        Op::Add if code.known(args[1]) == Some(0.0) => in_singles(code, inst.op, args, Type::F32)?,
        Op::Add | Op::Sub | Op::Mul if code.deduce(inst.op, args, ty).single => {
            in_singles(code, inst.op, args, Type::F32)?
        }
        _ => return None,
    };
    Some(code.convert(single, Type::F64))
}

/// The operation on singles, if its doubles all come from such.
pub(super) fn in_singles(code: &mut Simplifier<'_>, op: Op, args: &[Value], ty: Type) -> Option<Value> {
    let narrowed = |&arg: &Value| match code.operands(arg, Op::Convert) {
        _ if code.ty(arg) == Type::Mask => Some(arg),
        _ if code.ty(arg) != Type::F64 => None,
        Some([single]) if code.ty(single) == Type::F32 => Some(single),
        _ => (code.known(arg).is_some() && code.fact(arg).single).then(|| code.convert(arg, Type::F32)),
    };
    let args: Vec<Value> = args.iter().map(narrowed).collect::<Option<_>>()?;
    Some(code.emit(op, &args, ty))
}
