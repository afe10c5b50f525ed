//! What becomes of the body's value: which channels it sets, how it is rounded, and where it is written.

use pixelift_runtime::SampleType;

use super::{Options, Plan};
use crate::emit::Writer;
use crate::passes::simplify::Simplifier;
use crate::{Addressing, Boundary, Emit, Input, Inst, Mode, Module, Op, Section, Signature, Storage, Type, Value};

/// Ends the body with an [`Op::Result`] that has a value for each channel which the pixel sets.
pub(super) fn append(module: &mut Module, signature: &Signature, options: Options) {
    if signature.mode != Mode::Fill && !(signature.mode == Mode::Reduce && options.staged) {
        return;
    }
    let (result, shape) = (module.result, signature.shape());
    let len = module.array(result.array).len;
    let count = signature.output.as_ref().filter(|_| result.is_vector).map_or(len, |output| output.channels);
    let same_channels = signature.output.as_ref().is_some_and(|output| output.channels == shape.channels);
    let kept = signature.output.as_ref().and_then(|output| output.kept).filter(|_| same_channels);
    let mut code = Writer::new(module);
    let coord = |code: &mut Writer<'_>, axis: usize| {
        let at = if shape.axes()[axis] > 1 { code.emit(Op::Coord(axis as u8), &[], Type::Int) } else { code.int(0) };
        code.convert(at, Type::F64)
    };
    let old_value = |code: &mut Writer<'_>, c: Value| {
        let (target, zero) = (code.int(signature.target as i64), code.real(0.0));
        let args = [target, coord(code, 0), coord(code, 1), coord(code, 2), c, zero, zero];
        code.emit(Op::Sample { addressing: Addressing::Position, deep: false }, &args, Type::F64)
    };
    let values: Vec<Value> = (0..count)
        .map(|index| match kept {
            Some(kept) if !result.is_vector => {
                let (c, value) = (coord(&mut code, 3), code.get(result.array, 0));
                let (is_kept, old) = (code.with(Op::Eq, c, kept as f64), old_value(&mut code, c));
                code.select(is_kept, old, value)
            }
            _ if index < len && kept != Some(index) => code.get(result.array, index),
            _ if same_channels => {
                let c = code.real(index as f64);
                old_value(&mut code, c)
            }
            _ => code.real(0.0),
        })
        .collect();
    code.emit(Op::Result, &values, Type::Void);
    let stmts = code.stmts;
    module.sections[Section::Body as usize].stmts.extend(stmts);
}

/// How the values of an [`Op::Result`] are written.
pub(super) struct Results {
    extent: [usize; 4],
    /// The target, if they go there.
    live: Option<usize>,
    /// The type that they are rounded to first.
    precision: Type,
    /// Along each axis, whether the output may start elsewhere than the image.
    shifted: [bool; 4],
}

impl Results {
    pub(super) fn new(plan: &Plan) -> Self {
        let (signature, slot) = (&plan.signature, plan.slots.output());
        let shifted = slot.storage == Storage::Tile || plan.options.is_partial;
        let is_fill = signature.mode == Mode::Fill;
        let precision = if is_fill && plan.options.stage.is_none() { plan.precision() } else { slot.kind.float() };
        Self {
            extent: plan.extent,
            live: plan.live.then_some(signature.target),
            precision: if precision == SampleType::F32 { Type::F32 } else { Type::F64 },
            shifted: [shifted, shifted, shifted, !is_fill && slot.strides[3].is_none()],
        }
    }

    /// The hook for [`rewrite_with`](crate::passes::simplify::rewrite_with). It also drops the promises of
    /// [`Op::Overwrite`], which have served.
    pub(super) fn expand(&self, code: &mut Simplifier<'_>, inst: &Inst, values: &[Value]) -> Option<Value> {
        if inst.op != Op::Result {
            return matches!(inst.op, Op::Overwrite(_)).then_some(inst.result);
        }
        let mut at = [0, 1, 2, 3].map(|axis| {
            if self.extent[axis] > 1 { code.emit(Op::Coord(axis as u8), &[], Type::Int) } else { code.int(0) }
        });
        if let Some(target) = self.live {
            for (index, &value) in values.iter().enumerate() {
                let c = code.with(Op::Add, at[3], index as f64);
                let value = code.convert(value, self.precision);
                write_live(code, target, [at[0], at[1], at[2], c], value);
            }
            return Some(inst.result);
        }
        for axis in (0..4).filter(|&axis| self.shifted[axis] && self.extent[axis] > 1) {
            let origin = code.input(Input::OutputOrigin(axis as u8));
            at[axis] = code.sub(at[axis], origin);
        }
        let args: Vec<Value> =
            at.into_iter().chain(values.iter().map(|&value| code.convert(value, self.precision))).collect();
        Some(code.emit(Op::Output, &args, Type::Void))
    }
}

/// Writes to the target, which the formula may have made smaller.
fn write_live(code: &mut Simplifier<'_>, target: usize, at: [Value; 4], value: Value) {
    let image = code.int(target as i64);
    let mut inside = code.mask(true);
    let mut args = vec![image];
    for (coordinate, size) in at.into_iter().zip(Addressing::Position.sizes(code, image)) {
        let within = code.below(coordinate, size);
        inside = code.and(inside, within);
        args.push(code.emit(Op::Bound(Boundary::Clamp), &[coordinate, size], Type::Int));
    }
    args.extend([value, inside]);
    code.emit(Op::Write(Addressing::Position), &args, Type::Void);
}
