//! Lets pixels that only count, or keep a least or a greatest value, run in any order.
//!
//! Each lane of each thread gets a *share* in place of the array, and the shares are combined into it before `end_t`.
//!
//! ```text
//! begin(n = 0); n += i > 9; end(n)          share += i > 9; end_t(n += all shares); end(n)
//! ```
//!
//! A sum must be one that never rounds. Where the array's first values, or a -0 or NaN among the terms of an extreme,
//! would let the order show, the run starts again in order.

use pixelift_runtime::ledger::Combination;
use pixelift_runtime::{Effects, Fault, Function};
use rustc_hash::FxHashMap;

use super::Plan;
use super::chains::{self, Term};
use crate::emit::Writer;
use crate::facts::{EXACT, Fact};
use crate::passes::promote::in_memory;
use crate::passes::simplify::{Setting, Simplifier};
use crate::{Array, Emit, Initial, Inst, MergeOp, Op, Order, Section, Stmt, Type, Value};

/// The most elements in an array with shares, so that those of all lanes stay in the cache.
const LONGEST: usize = 1024;

/// The least cost of a body that picks an element at run time. Lanes do that slowly, so the rest has to repay it.
const WORTH_SCATTERING: u64 = 40;

/// The finest terms of a sum are multiples of two to this power.
const FINEST_GRAIN: i32 = -20;

/// An array that the pixels combine values into.
#[derive(Clone, Copy)]
struct Total {
    array: Array,
    combination: Combination,
    /// For a sum: all terms are multiples of two to this power, and together no greater than `reach`.
    grain: i32,
    reach: f64,
    /// Whether each thread used to add its own first values too, so that those must be 0.
    is_merged: bool,
}

/// The totals of a body, and the terms that need a guard.
pub(super) struct Totals {
    totals: Vec<Total>,
    doubtful: FxHashMap<Value, Term>,
}

impl Plan {
    /// The body's totals, if they are all that it hands on. It must not change an image.
    pub(super) fn totals(&mut self) -> Option<Totals> {
        let terms = chains::terms(&self.module, self.module.section(Section::Body))?;
        let facts = self.facts_of(terms.iter().map(|term| term.value));
        let samples: f64 = self.extent.iter().map(|&size| size as f64).product();
        let (mut totals, mut doubtful) = (Vec::<Total>::new(), FxHashMap::default());
        for (term, fact) in terms.into_iter().zip(facts) {
            let Term { array, combination, .. } = term;
            let number = totals.iter().position(|total| total.array == array).unwrap_or(totals.len());
            if number == totals.len() {
                totals.push(Total { array, combination, grain: 0, reach: 0.0, is_merged: self.is_merged(&term)? });
            }
            let total = Some(&mut totals[number]).filter(|total| total.combination == combination)?;
            if combination == Combination::Sum {
                total.grain = total.grain.min(fact.grain);
                total.reach += fact.magnitude() * term.times * samples;
                (!fact.maybe_nan && total.grain >= FINEST_GRAIN && total.starts_well(0.0)).then_some(())?;
            } else if fact.maybe_minus_zero || (fact.maybe_nan && !term.passes_over_nan) {
                doubtful.insert(term.result, term);
            }
        }
        let (module, body) = (&self.module, self.module.section(Section::Body));
        let is_left_out =
            |array: Array| !module.array(array).is_temporary() && totals.iter().all(|total| total.array != array);
        let (scattered, is_cheap) = (in_memory(module, body), self.cost(Section::Body) < WORTH_SCATTERING);
        let is_apt = |total: &Total| {
            let info = module.array(total.array);
            info.ty == Type::F64 && info.len <= LONGEST && !(is_cheap && scattered.contains(&total.array))
        };
        let is_all = body.find(|inst| module.stores(inst).is_some_and(|(array, _)| is_left_out(array))).is_none();
        (is_all && totals.iter().all(is_apt)).then_some(Totals { totals, doubtful })
    }

    /// Whether threads' copies of a term's array are merged; `None` if they would not have given its total.
    fn is_merged(&self, term: &Term) -> Option<bool> {
        let wanted = match term.combination {
            Combination::Sum => MergeOp::Add,
            Combination::Least => MergeOp::Min,
            Combination::Greatest => MergeOp::Max,
        };
        let ops: Vec<MergeOp> =
            self.module.merges.iter().filter(|merge| merge.0 == term.array).map(|merge| merge.1).collect();
        let has_threads = self.module.order == Order::Threads || !self.module.merges.is_empty();
        (!has_threads || ops == [wanted]).then_some(has_threads)
    }

    /// What is known of some of the body's values, given the types of the images.
    fn facts_of(&mut self, values: impl Iterator<Item = Value>) -> Vec<Fact> {
        let (mut slots, body) = (self.slots.clone(), self.module.section(Section::Body).clone());
        let kinds = self.signature.images.iter().chain(self.signature.images.get(self.signature.target));
        slots.iter_mut().zip(kinds).for_each(|(slot, image)| slot.kind = image.kind);
        self.with_setting(|module, setting| {
            let setting = Setting { slots: &slots, ..setting.clone() };
            let mut code = Simplifier::new(module, &setting, &body);
            code.stmts(&body.stmts, &mut |_, _, _| None);
            values.map(|value| code.fact(code.mapped(value))).collect()
        })
    }

    /// Gives the body shares in place of its totals.
    pub(super) fn combine(&mut self, Totals { totals, doubtful }: Totals) {
        let (mut shares, mut body) = (FxHashMap::default(), self.take(Section::Body));
        let (mut before, mut after) = (Vec::new(), Vec::new());
        for (number, total) in totals.into_iter().enumerate() {
            let Total { array, combination, .. } = total;
            let share = self.module.add_array(Type::F64, self.module.array(array).len, Initial::All(0));
            shares.insert(array, (share, combination));
            self.memory.changed.insert(share);
            let mut code = Writer::new(&mut self.module);
            self.memory.flushes.push(code.site(combination.hand_in(number), &[], Some(share)));
            before.push(code.call(total.check(), &[array], None));
            after.push(code.call(combination.settle(number), &[], Some(array)));
        }
        Writer::new(&mut self.module).replace_each(&mut body, &mut |code, inst| {
            doubtful.get(&inst.result).inspect(|term| guard(code, term));
            redirect(code, inst, &shares);
        });
        self.module.sections[Section::Body as usize] = body;
        self.module.sections[Section::BeginThread as usize].stmts.extend(before);
        self.module.sections[Section::EndThread as usize].stmts.splice(..0, after);
    }
}

impl Total {
    /// Whether the order cannot show in an element that starts with this value.
    fn starts_well(&self, first: f64) -> bool {
        let unit = 2f64.powi(self.grain);
        let is_exact = (first / unit).fract() == 0.0 && first.abs() + self.reach < EXACT * unit;
        let suits = self.combination != Combination::Sum || (is_exact && !(self.is_merged && first != 0.0));
        suits && !first.is_nan() && first.to_bits() != (-0f64).to_bits()
    }

    /// The function that takes the array before the first pixel, and starts the run again unless it starts well.
    fn check(self) -> Function {
        Function::new("check", Effects::Fallible, move |call| {
            call.vectors[0].iter().all(|&first| self.starts_well(first)).then_some(()).ok_or(Fault::Restart)
        })
    }
}

/// Starts the run again if a term of an extreme is one whose place in the order shows.
fn guard(code: &mut Writer<'_>, term: &Term) {
    let (bits, minus_zero) = (code.bitcast(term.value), code.int(i64::MIN));
    let mut shows = code.eq(bits, minus_zero);
    if !term.passes_over_nan {
        let is_nan = code.ne(term.value, term.value);
        shows = code.or(shows, is_nan);
    }
    code.restart_if(shows);
}

/// Copies an operation, with a share in place of its array if that has one.
fn redirect(code: &mut Writer<'_>, mut inst: Inst, shares: &FxHashMap<Array, (Array, Combination)>) {
    let flipped = |code: &mut Writer<'_>, value: Value, combination: Combination| {
        let (bits, identity) = (code.bitcast(value), code.int(combination.identity().to_bits() as i64));
        code.xor(bits, identity)
    };
    match inst.op {
        Op::Load(array) if let Some(&(share, combination)) = shares.get(&array) => {
            let kept = code.emit(Op::Load(share), &inst.args, Type::F64);
            (inst.op, inst.args[0]) = (Op::Bitcast, flipped(code, kept, combination));
        }
        Op::Store(array) if let Some(&(share, combination)) = shares.get(&array) => {
            let bits = flipped(code, inst.args[1], combination);
            (inst.op, inst.args[1]) = (Op::Store(share), code.bitcast(bits));
        }
        _ => {}
    }
    code.stmts.push(Stmt::Inst(inst));
}
