//! Finds the statements that do the same at every step of a loop around the body, be they loops, calls or stores.
//!
//! Single operations are hoisted as they are emitted. This is for what goes through arrays, which is steady only as a
//! whole: an array must be temporary, all that sets it must be steady, and all else must read it afterwards.
//!
//! ```text
//! T = call resize(…)          steady
//! loop k { L[k] = T[k] }      steady
//! L[i]                        not; and after `L[0] = i`, the loop would not be either
//! ```

use pixelift_runtime::Effects;
use rustc_hash::{FxHashMap, FxHashSet};

use super::cost;
use crate::flow::Marks;
use crate::passes::sweep::{Location, Locations};
use crate::{Array, Block, Inst, Module, Op, Rounds, Site, Stmt, Value};

/// The most times that the search starts again because an array turned out not to be steady.
const MOST_ROUNDS: usize = 12;

/// The most blocks around a statement that is looked at by itself.
const DEEPEST: usize = 12;

/// What a call is taken to cost for each element of its vectors, in additions.
const ELEMENT_COST: u64 = 32;

/// How far steady statements may be from being sure to run.
#[derive(Clone, Copy, Default)]
pub(super) struct Daring {
    /// The most additions that one in a branch or a loop may cost; with 0, those are not looked at.
    pub(super) budget: u64,
    /// Whether one may fail where the formula would not have, or would have done something else first.
    pub(super) may_fail: bool,
}

/// The outermost steady statements, by their [`name`].
#[derive(Default)]
pub(super) struct Steady {
    /// With each, whether the formula is sure to reach it before it does anything that shows.
    pub(super) stmts: FxHashMap<Value, bool>,
    /// The arrays that they set.
    pub(super) arrays: FxHashSet<Array>,
}

/// The register that names a statement, unless it is a `Break`.
pub(super) fn name(stmt: &Stmt) -> Option<Value> {
    match stmt {
        Stmt::Inst(inst) => Some(inst.result),
        Stmt::If(branch) => Some(branch.id),
        Stmt::Loop(repeat) => Some(repeat.id),
        Stmt::Break(_) => None,
    }
}

/// Clears `depends` for those of the body's own statements that are steady in a loop. `steps` picks the operations that
/// count its steps, and `is_bound` those that have or see an effect, of which only those on arrays can be steady.
pub(super) fn release(
    module: &Module,
    body: &Block,
    steps: &dyn Fn(&Inst) -> bool,
    is_bound: &dyn Fn(&Inst) -> bool,
    depends: &mut [bool],
) {
    if body.find(|inst| module.stores(inst).is_some()).is_none() {
        return;
    }
    let is_plain = |site: &Site| matches!(site.function.effects, Effects::Pure | Effects::Fallible);
    let is_on_arrays =
        |inst: &Inst| matches!(inst.op, Op::Load(_) | Op::Store(_)) || module.site(inst).is_some_and(is_plain);
    let steady = find(module, body, &|inst| steps(inst) || (is_bound(inst) && !is_on_arrays(inst)), Daring::default());
    for (stmt, depends) in body.stmts.iter().zip(depends) {
        *depends &= name(stmt).is_none_or(|name| !steady.stmts.contains_key(&name));
    }
}

/// Searches a body. `varies` picks the operations that differ from step to step whatever their operands.
pub(super) fn find(module: &Module, body: &Block, varies: &dyn Fn(&Inst) -> bool, daring: Daring) -> Steady {
    let (stored, mut unsteady) = (module.stored_by(body), FxHashSet::default());
    for _ in 0..MOST_ROUNDS {
        let mut search = Search {
            module,
            varies,
            daring,
            stored: &stored,
            unsteady: &mut unsteady,
            varying: Marks::new(&module.values),
            uses: FxHashMap::default(),
            open: Vec::new(),
            blocks: 0,
            has_shown: false,
            is_stale: false,
            stmts: FxHashMap::default(),
        };
        search.block(body);
        if !search.is_stale {
            return Steady { stmts: search.stmts, arrays: search.uses.into_keys().collect() };
        }
    }
    Steady::default()
}

/// How far an array that has been steady so far has come.
#[derive(Clone, Copy)]
struct Use {
    /// The number of the block whose statements set it.
    block: usize,
    /// Whether a statement that is not steady has read it.
    is_read: bool,
}

struct Search<'a> {
    module: &'a Module,
    varies: &'a dyn Fn(&Inst) -> bool,
    daring: Daring,
    stored: &'a Locations,
    unsteady: &'a mut FxHashSet<Array>,
    varying: Marks,
    uses: FxHashMap<Array, Use>,
    /// The numbers of the open blocks, and the count of all so far.
    open: Vec<usize>,
    blocks: usize,
    /// Whether a statement so far may print, fail or never end.
    has_shown: bool,
    /// Whether a statement was taken as steady in error.
    is_stale: bool,
    stmts: FxHashMap<Value, bool>,
}

impl Search<'_> {
    fn block(&mut self, block: &Block) {
        self.open.push(self.blocks);
        self.blocks += 1;
        for stmt in &block.stmts {
            let Some(name) = name(stmt) else { continue };
            let is_sure = self.open.len() == 1 && !self.has_shown;
            if self.is_steady(stmt, is_sure) && (self.open.len() == 1 || self.is_affordable(stmt)) {
                self.stmts.insert(name, is_sure);
                stmt.walk(&mut |inner| self.note(inner, true));
                continue;
            }
            stmt.results().iter().for_each(|&result| _ = self.varying.add(result));
            if self.daring.budget == 0 || self.open.len() == DEEPEST {
                stmt.walk(&mut |inner| self.note(inner, false));
                continue;
            }
            self.note(stmt, false);
            if let Stmt::Loop(repeat) = stmt {
                repeat.params.iter().for_each(|&param| _ = self.varying.add(param));
            }
            stmt.blocks().iter().for_each(|inner| self.block(inner));
        }
        self.open.pop();
    }

    fn is_steady(&self, stmt: &Stmt, is_sure: bool) -> bool {
        let are_steady = |values: &[Value]| values.iter().all(|&value| !self.varying.has(value));
        let is_itself = match stmt {
            Stmt::Inst(inst) => are_steady(&inst.args) && self.may_move(inst, is_sure),
            Stmt::If(branch) => are_steady(&[branch.condition]),
            Stmt::Loop(repeat) => are_steady(&repeat.initial) && (is_sure || repeat.rounds != Rounds::Unknown),
            Stmt::Break(exit) => are_steady(&[exit.condition]) && are_steady(&exit.values),
        };
        let is_all_steady =
            |block: &Block| are_steady(&block.yields) && block.stmts.iter().all(|inner| self.is_steady(inner, is_sure));
        is_itself && stmt.blocks().iter().all(is_all_steady)
    }

    fn may_move(&self, inst: &Inst, is_sure: bool) -> bool {
        let module = self.module;
        let is_harmless = match module.site(inst).map(|site| site.function.effects) {
            Some(Effects::Pure) => true,
            Some(Effects::Fallible | Effects::ReadsImage) => is_sure || self.daring.may_fail,
            Some(_) => false,
            None => matches!(inst.op, Op::Store(_)) || !module.has_effect(inst.op),
        };
        let may_be_steady =
            |(array, _): Location| module.array(array).is_temporary() && !self.unsteady.contains(&array);
        is_harmless
            && !(self.varies)(inst)
            && module.loads(inst).chain(module.stores(inst)).filter(|&at| self.stored.overlaps(at)).all(may_be_steady)
    }

    /// Whether a statement may run although no pixel might reach it.
    fn is_affordable(&self, stmt: &Stmt) -> bool {
        let (mut elements, mut rounds) = (0u64, 1u64);
        stmt.walk(&mut |inner| match inner {
            Stmt::Inst(inst) => {
                let arrays =
                    self.module.site(inst).into_iter().flat_map(|site| site.vectors.iter().chain(&site.output));
                elements += arrays.map(|&array| self.module.array(array).len as u64).sum::<u64>();
            }
            Stmt::Loop(repeat) => {
                let most = if let Rounds::AtMost(most) = repeat.rounds { most.max(1) } else { u64::MAX };
                rounds = rounds.saturating_mul(most);
            }
            _ => {}
        });
        let calls = elements.saturating_mul(rounds).saturating_mul(ELEMENT_COST);
        cost(std::slice::from_ref(stmt)).saturating_add(calls) <= self.daring.budget
    }

    /// Follows what one statement, less those inside it, does to arrays and to the outside.
    fn note(&mut self, stmt: &Stmt, is_steady: bool) {
        let (module, here) = (self.module, self.open[self.open.len() - 1]);
        self.has_shown |= !is_steady
            && match stmt {
                Stmt::Inst(inst) if matches!(inst.op, Op::Fail(_)) => true,
                Stmt::Inst(inst) => module.site(inst).is_some_and(|site| site.function.effects != Effects::Pure),
                Stmt::Loop(repeat) => repeat.rounds == Rounds::Unknown,
                _ => false,
            };
        let Stmt::Inst(inst) = stmt else { return };
        let accesses = module.loads(inst).map(|at| (at, false)).chain(module.stores(inst).map(|at| (at, true)));
        for ((array, _), sets) in accesses.filter(|&((array, _), _)| self.stored.overlaps((array, None))) {
            if is_steady && module.array(array).is_temporary() && !self.unsteady.contains(&array) {
                self.uses.entry(array).or_insert(Use { block: here, is_read: false });
            }
            let holds = self.uses.get_mut(&array).is_some_and(|used| {
                used.is_read |= !is_steady;
                if sets { used.block == here && !used.is_read } else { self.open.contains(&used.block) }
            });
            if !holds {
                self.is_stale |= self.uses.remove(&array).is_some();
                self.unsteady.insert(array);
            }
        }
    }
}
