//! Fits a result to an output of integers: rounds it, clamps it, and notes what is lost if the run asks for that.
//!
//! ```text
//! output v0          →    if v0 >= 255.5 { rare; note the loss }
//!                         output min(max(v0, 0), 255) + 0.49999997
//! ```
//!
//! The ranges drop whatever cannot happen, so a result that always fits has no test.

use pixelift_runtime::Conversion;

use super::Plan;
use crate::passes::simplify::Simplifier;
use crate::{Array, Emit, Initial, Loss, Op, Type, Value};

/// The bound on the numbers that lanes pack: well within 32 bits.
const PACKED: f64 = 1e9;

/// How far beyond the range a result may be left, and still round into it. A single holds this beside any 16 bits.
const NEARLY_HALF: f64 = 31.0 / 64.0;

/// What becomes of the results in an output of integers.
#[derive(Clone, Copy, Debug)]
pub struct Fit {
    /// The least sample.
    pub lo: f64,
    /// The greatest sample.
    pub hi: f64,
    /// Whether a result may be other than whole.
    pub rounds: bool,
    /// Where losses are noted, if they are: [`Loss::CELLS`] doubles for each [`Loss`].
    pub losses: Option<Array>,
}

impl Plan {
    pub(super) fn settle_fit(&mut self) {
        let ceiling = self.signature.output.as_ref().and_then(|output| output.ceiling);
        let range = Conversion { ceiling, nodata: None }.range(self.slots.output().kind).filter(|_| !self.live);
        self.fit = range.map(|(lo, hi)| {
            let cells = Loss::ALL.len() * Loss::CELLS;
            let losses = self.options.notes_losses.then(|| self.module.add_array(Type::F64, cells, Initial::All(0)));
            self.memory.changed.extend(losses);
            Fit { lo, hi, rounds: false, losses }
        });
    }
}

impl Loss {
    /// Every kind, in the order of their cells.
    pub const ALL: [Self; 4] = [Self::Clipped, Self::Nan, Self::Least, Self::Greatest];

    /// The cells of each kind, so that the lanes of a vector of doubles can have one each.
    pub const CELLS: usize = 8;

    /// The index of its first cell.
    pub fn first_cell(self) -> usize {
        self as usize * Self::CELLS
    }

    /// The operation that combines two notes.
    pub fn op(self) -> Op {
        match self {
            Self::Clipped | Self::Nan => Op::Add,
            Self::Least => Op::Min,
            Self::Greatest => Op::Max,
        }
    }
}

/// How a step of a kernel stands to those before it, which it may overlap.
#[derive(Clone, Copy, Debug)]
pub struct Overlap {
    /// Whether the step has several lanes.
    pub has_lanes: bool,
    /// The row that it computes, and the first that no earlier step has; if they may differ.
    pub rows: Option<[Value; 2]>,
    /// The column that it starts at, and the first that is its own; if they may differ.
    pub columns: Option<[Value; 2]>,
}

impl Overlap {
    /// Whether a lane's result is one that no other step counts.
    fn is_own(&self, code: &mut Simplifier<'_>) -> Value {
        let is_new_row = match self.rows {
            Some([row, first]) => code.le(first, row),
            None => code.mask(true),
        };
        let Some([column, first]) = self.columns else { return is_new_row };
        // The distance is less than a step. Saying so lets the lanes be narrow.
        let (distance, most) = (code.sub(first, column), crate::MOST_LANES as f64);
        let below = code.with(Op::Min, distance, most);
        let start = code.with(Op::Max, below, -most);
        let (lane, step) = (code.emit(Op::Iota, &[], Type::Int), code.emit(Op::Step, &[], Type::Int));
        let end = code.add(start, step);
        let (has_started, goes_on) = (code.le(start, lane), code.lt(lane, end));
        let is_own_column = code.and(has_started, goes_on);
        code.and(is_own_column, is_new_row)
    }
}

impl Fit {
    /// Replaces the results of a pixel by samples of the output, but for their truncation.
    pub fn apply(&self, code: &mut Simplifier<'_>, values: &mut [Value], overlap: Overlap) {
        let results = values.to_vec();
        let mut may_be_lost = code.mask(false);
        for value in values {
            let (sample, clamped) = self.sample(code, *value, overlap.has_lanes);
            if self.losses.is_some() {
                let is_doubtful = self.is_doubtful(code, *value, clamped);
                may_be_lost = code.or(may_be_lost, is_doubtful);
            }
            *value = sample;
        }
        if let Some(losses) = self.losses.filter(|_| code.values().truth(may_be_lost) != Some(false)) {
            self.note_losses(code, losses, &results, may_be_lost, overlap);
        }
    }

    /// The sample for a result; and the result clamped to a little more than the range, if that is a step on the way.
    fn sample(&self, code: &mut Simplifier<'_>, result: Value, has_lanes: bool) -> (Value, Option<Value>) {
        let (ty, fact) = (code.ty(result), code.fact(result));
        let half = if ty == Type::F32 { 0.5f32.next_down().into() } else { 0.5f64.next_down() };
        // Lanes clamp a whole number for nothing, as they pack it.
        let packs = has_lanes && fact.is_within(-PACKED, PACKED);
        if fact.grain >= 0 {
            let clamped = self.clamp(code, result, 0.0);
            return (clamped, (!packs).then_some(clamped));
        }
        if packs && self.lo == 0.0 {
            let nudged = code.with(Op::Add, result, half);
            let whole = code.trunc(nudged);
            return (self.clamp(code, whole, 0.0), None);
        }
        let clamped = self.clamp(code, result, if self.losses.is_some() { NEARLY_HALF } else { 0.0 });
        (if self.lo < 0.0 { code.round(clamped) } else { code.with(Op::Add, clamped, half) }, Some(clamped))
    }

    /// Brings a value within a margin of the range, and NaN as near to 0.
    fn clamp(&self, code: &mut Simplifier<'_>, mut value: Value, margin: f64) -> Value {
        if self.lo < 0.0 {
            let (is_number, zero) = (code.eq(value, value), code.number(code.ty(value), 0.0));
            value = code.select(is_number, value, zero);
        }
        if code.fact(value).maybe_nan || code.fact(value).lo < self.lo - margin {
            value = code.with(Op::Max, value, self.lo - margin);
        }
        code.with(Op::Min, value, self.hi + margin)
    }

    /// A cheap test that holds for every result that is lost, and for few others.
    fn is_doubtful(&self, code: &mut Simplifier<'_>, result: Value, clamped: Option<Value>) -> Value {
        let [is_under, is_over, is_nan] = self.faults(code, result);
        let is_clipped = code.or(is_under, is_over);
        let is_lost = code.or(is_clipped, is_nan);
        clamped.filter(|_| code.values().truth(is_lost).is_none()).map_or(is_lost, |clamped| code.ne(clamped, result))
    }

    /// Whether a result rounds to less than the least sample, whether to more than the greatest, and whether it is NaN.
    fn faults(&self, code: &mut Simplifier<'_>, value: Value) -> [Value; 3] {
        let (ty, margin) = (code.ty(value), if code.fact(value).grain >= 0 { 1.0 } else { 0.5 });
        let [under, over] = [self.lo - margin, self.hi + margin].map(|limit| code.number(ty, limit));
        let fact = code.fact(value);
        let tests = [
            (fact.lo <= self.lo - margin, Op::Le, [value, under]),
            (fact.hi >= self.hi + margin, Op::Le, [over, value]),
            (fact.maybe_nan, Op::Ne, [value, value]),
        ];
        // Apart, so that the rare arm has its own, and no mask has to last until then.
        tests.map(
            |(can_hold, op, args)| {
                if can_hold { code.emit_apart(op, &args[..].into(), Type::Mask) } else { code.mask(false) }
            },
        )
    }

    fn note_losses(&self, code: &mut Simplifier<'_>, losses: Array, values: &[Value], when: Value, overlap: Overlap) {
        code.expect_stores(losses);
        let note = |code: &mut Simplifier<'_>, loss: Loss, value: Value| {
            let value = code.convert(value, Type::F64);
            if code.known(value) == Some(0.0) {
                return;
            }
            if overlap.has_lanes {
                code.emit(Op::Note(loss), &[value], Type::Void);
                return;
            }
            let (cell, always) = (code.int(loss.first_cell() as i64), code.mask(true));
            let before = code.emit(Op::Load(losses), &[cell], Type::F64);
            let after = code.emit(loss.op(), &[value, before], Type::F64);
            code.emit(Op::Store(losses), &[cell, after, always], Type::Void);
        };
        code.rarely(when, &[], |code| {
            let is_own = overlap.is_own(code);
            for &value in values {
                let [is_under, is_over, is_nan] = self.faults(code, value);
                let (is_clipped, whole) = (code.or(is_under, is_over), code.round(value));
                for (loss, holds) in [(Loss::Clipped, is_clipped), (Loss::Nan, is_nan)] {
                    let counts = code.and(holds, is_own);
                    note(code, loss, counts);
                }
                for (loss, holds) in [(Loss::Least, is_under), (Loss::Greatest, is_over)] {
                    let zero = code.number(code.ty(value), 0.0);
                    let extreme = code.select(holds, whole, zero);
                    note(code, loss, extreme);
                }
            }
            Vec::new()
        });
    }
}
