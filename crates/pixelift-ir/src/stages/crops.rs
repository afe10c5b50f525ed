//! Makes a window operator of the least, the greatest, the median, the sum or the average of a `crop` around the pixel.
//!
//! ```text
//! max(crop(x-25,y-25,0,c,51,51,1,1,1))      boxmax(i,25)
//! ```
//!
//! The front end writes the longhand, and offers the window beside it. That is taken only where no bit can change.

use pixelift_runtime::SampleType;
use pixelift_runtime::window::Operator;
use rustc_hash::FxHashMap;

use super::{StageCall, StageText, Window, changes};
use crate::passes::simplify::{Simplifier, rewrite_with};
use crate::{Addressing, Block, Emit, Inst, Mode, Module, Op, Plan, Section, Signature, Stmt, Type, Value, Writer};

/// A reduction of a box of one channel. The operands of its call are the longhand's value, the image, the `x, y, z, c`
/// of the box's first sample, and the boundary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Crop {
    /// What it makes of the samples.
    pub operator: Operator,
    /// The size of the box.
    pub size: [usize; 3],
    /// What tells it from every other in the formula.
    pub number: usize,
}

/// Where a box lies around the current pixel.
#[derive(Clone, Copy)]
struct Around {
    slot: usize,
    kind: SampleType,
    before: [f64; 3],
    /// `None` for the current one.
    channel: Option<f64>,
    boundary: f64,
}

/// Replaces each offer by its window, or else by its longhand.
pub(super) fn settle(module: &mut Module, signature: &Signature, may_take: bool) {
    let is_change = |inst: &Inst| {
        matches!(inst.op, Op::Write(_)) || module.site(inst).is_some_and(|site| changes(site.function.effects))
    };
    let may_take = may_take && module.sections.iter().all(|block| block.find(is_change).is_none());
    let taken = if may_take { placed(module.clone(), signature) } else { FxHashMap::default() };
    for section in Section::ALL {
        let mut block = std::mem::take(&mut module.sections[section as usize]);
        replace(module, &mut block, &taken);
        module.sections[section as usize] = block;
    }
    module.stages.forget_crops();
}

/// The offers that can be taken, by their numbers: those that every pixel reaches, with a box that moves with it.
fn placed(module: Module, signature: &Signature) -> FxHashMap<usize, Around> {
    let (mut plan, mut taken) = (Plan::cleaned(module, signature, 0), FxHashMap::default());
    let (mut body, precision, extent) = (plan.module.section(Section::Body).clone(), plan.precision(), plan.extent);
    let outermost: Vec<Value> = body.stmts.iter().flat_map(|stmt| stmt.results()).copied().collect();
    plan.with_setting(|module, setting| {
        rewrite_with(module, setting, &mut body, &mut |code, inst, args| {
            let StageCall::Crop(crop) = code.module.stages.of(inst.op)? else { return None };
            let around = around(code, (signature, extent), crop, args).filter(|_| outermost.contains(&inst.result))?;
            taken.extend(is_exact(crop, around.kind, precision).then_some((crop.number, around)));
            None
        })
    });
    taken
}

fn around(
    code: &Simplifier<'_>,
    (signature, extent): (&Signature, [usize; 4]),
    crop: Crop,
    args: &[Value],
) -> Option<Around> {
    let slot = code.values().integer(args[1])? as usize;
    // The target of a fill holds the results so far; only its snapshot does not.
    let is_live = slot == signature.target && signature.mode == Mode::Fill;
    let image = signature.images.get(slot).unwrap_or(&signature.images[signature.target]);
    let step = |axis: usize| {
        let fact = code.fact(args[2 + axis]);
        let offset =
            fact.offset.filter(|offset| offset.axis as usize == axis && offset.lo == offset.hi && !fact.maybe_nan);
        offset.map(|offset| offset.lo).or(code.known(args[2 + axis]).filter(|_| extent[axis] == 1))
    };
    let before = [-step(0)?, -step(1)?, -step(2)?];
    let holds_pixel = (0..3).all(|axis| (0.0..crop.size[axis] as f64).contains(&before[axis]));
    let channel = code.known(args[5]).map(Some).or((step(3) == Some(0.0)).then_some(None))?;
    let is_alike = image.shape.axes()[..3] == extent[..3] && image.shape.samples() > 0;
    let boundary = code.known(args[6]).filter(|_| holds_pixel && is_alike && !is_live)?;
    Some(Around { slot, kind: image.kind, before, channel, boundary })
}

/// Whether the window gives the bits of the longhand, which adds in doubles and may pick either of two zeros.
fn is_exact(crop: Crop, kind: SampleType, precision: SampleType) -> bool {
    let digits = if precision == SampleType::F32 { f32::MANTISSA_DIGITS } else { f64::MANTISSA_DIGITS };
    let count = crop.size.into_iter().product::<usize>() as f64;
    match crop.operator {
        Operator::Min | Operator::Max => true,
        Operator::Median { .. } => kind.range().is_some(),
        _ => kind.range().is_some_and(|(lo, hi)| count * hi.max(-lo) <= (1u64 << digits) as f64),
    }
}

fn replace(module: &mut Module, block: &mut Block, taken: &FxHashMap<usize, Around>) {
    let mut code = Writer::new(module);
    for mut stmt in std::mem::take(&mut block.stmts) {
        stmt.blocks_mut().iter_mut().for_each(|inner| replace(code.module, inner, taken));
        if let Stmt::Inst(inst) = &mut stmt
            && let Some(StageCall::Crop(crop)) = code.module.stages.of(inst.op)
        {
            let text = code.module.stages.text(inst);
            let value = taken.get(&crop.number).map_or(inst.args[0], |around| window(&mut code, crop, around, text));
            let always = code.mask(true);
            (inst.op, inst.args) = (Op::Select, [always, value, value][..].into());
        }
        code.stmts.push(stmt);
    }
    block.stmts = code.stmts;
}

fn window(code: &mut Writer<'_>, crop: Crop, around: &Around, text: StageText) -> Value {
    code.span = text.call;
    let is_vector = code.module.result.is_vector;
    let [x, y, z, c] = [0, 1, 2, 3].map(|axis| {
        let at = if axis == 3 && is_vector { code.int(0) } else { code.emit(Op::Coord(axis), &[], Type::Int) };
        code.convert(at, Type::F64)
    });
    let (slot, zero, boundary) = (code.int(around.slot as i64), code.real(0.0), code.real(around.boundary));
    let read = [slot, x, y, z, around.channel.map_or(c, |channel| code.real(channel)), zero, boundary];
    let sample = code.emit(Op::Sample { addressing: Addressing::Position, deep: false }, &read, Type::F64);
    let sides = (0..3).flat_map(|axis| [around.before[axis], (crop.size[axis] - 1) as f64 - around.before[axis]]);
    let args: Vec<Value> =
        [sample, x, y, z, c].into_iter().chain(sides.map(|side| code.real(side))).chain([boundary]).collect();
    let is_ordered = around.kind.range().is_none();
    let over = |code: &mut Writer<'_>, operator| {
        let op = code.module.stage_call(StageCall::Window(Window { operator, counts: false, is_ordered }), text);
        code.emit(op, &args, Type::F64)
    };
    let count: usize = crop.size.into_iter().product();
    match crop.operator {
        Operator::Mean => {
            let sum = over(code, Operator::Sum);
            code.with(Op::Div, sum, count as f64)
        }
        Operator::Median { skips_nan, .. } if count.is_multiple_of(2) => {
            let [lower, upper] = [false, true].map(|upper| over(code, Operator::Median { upper, skips_nan }));
            let sum = code.add(lower, upper);
            code.with(Op::Mul, sum, 0.5)
        }
        operator => over(code, operator),
    }
}
