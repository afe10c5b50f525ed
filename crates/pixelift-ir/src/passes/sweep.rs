//! Removes dead code: values that nothing needs, and stores that nothing loads.
//!
//! ```text
//! root = sqrt p             =>   v = neg p
//! store(a0) 0, root, true        result v
//! v = neg p
//! result v
//! ```

use rustc_hash::{FxHashMap, FxHashSet};

use crate::flow::{Flow, Marks};
use crate::{Array, Block, Inst, Module, Op, Rounds, Stmt, Value};
use pixelift_runtime::Effects;

/// An element of an array by its constant index, or all of it.
pub type Location = (Array, Option<Value>);

/// A set of locations.
#[derive(Clone, Debug, Default)]
pub struct Locations {
    exact: FxHashSet<Location>,
    arrays: FxHashSet<Array>,
}

impl Locations {
    /// Adds a location, and says whether it is new.
    pub fn add(&mut self, location: Location) -> bool {
        self.arrays.insert(location.0);
        self.exact.insert(location)
    }

    /// Whether any location of the set overlaps this one.
    pub fn overlaps(&self, (array, index): Location) -> bool {
        self.arrays.contains(&array)
            && (index.is_none() || self.exact.contains(&(array, index)) || self.exact.contains(&(array, None)))
    }
}

impl Module {
    fn location(&self, array: Array, index: Value) -> Location {
        (array, self.values.bits(index).map(|_| index))
    }

    /// What an operation reads of arrays.
    pub fn loads(&self, inst: &Inst) -> impl Iterator<Item = Location> {
        let direct = if let Op::Load(array) = inst.op { Some(self.location(array, inst.args[0])) } else { None };
        direct.into_iter().chain(self.site(inst).into_iter().flat_map(|site| site.reads()).map(|array| (array, None)))
    }

    /// What an operation sets of an array.
    pub fn stores(&self, inst: &Inst) -> Option<Location> {
        match inst.op {
            Op::Store(array) => Some(self.location(array, inst.args[0])),
            _ => self.site(inst)?.output.map(|array| (array, None)),
        }
    }

    /// The images that a block writes or resizes; `None` stands for any.
    pub fn written_by(&self, block: &Block) -> FxHashSet<Option<i64>> {
        let mut written = FxHashSet::default();
        block.each_inst(|inst| {
            let site = self.site(inst);
            let effects = site.map(|site| site.function.effects);
            if matches!(inst.op, Op::Write(_)) || matches!(effects, Some(Effects::WritesImage | Effects::ResizesImage))
            {
                let is_named = site.is_none_or(|site| site.names_image);
                written.insert(is_named.then(|| self.values.integer(inst.args[0])).flatten());
            }
        });
        written
    }

    /// All that a block sets of arrays.
    pub fn stored_by(&self, block: &Block) -> Locations {
        let mut stored = Locations::default();
        block.each_inst(|inst| _ = self.stores(inst).map(|location| stored.add(location)));
        stored
    }
}

/// Runs the pass on code whose stores to lasting arrays are all wanted.
pub fn sweep(module: &Module, block: &mut Block) {
    run(module, block, &mut Locations::default(), true);
}

/// Runs the pass on a section. `needed` is what later sections load; what this one loads is added.
pub fn sweep_section(module: &Module, block: &mut Block, needed: &mut Locations) {
    run(module, block, needed, false);
}

fn run(module: &Module, block: &mut Block, needed: &mut Locations, keep_lasting: bool) {
    let mut pending = Vec::new();
    let mut readers: FxHashMap<Value, &Inst> = FxHashMap::default();
    let mut waiting: FxHashMap<Array, FxHashMap<Option<Value>, Vec<Value>>> = FxHashMap::default();
    block.walk(&mut |stmt| match stmt {
        // A loop that might never end is kept, so that no optimisation turns a hang into a result.
        Stmt::Loop(repeat) if repeat.rounds == Rounds::Unknown => pending.push(repeat.id),
        Stmt::Inst(inst) if matches!(inst.op, Op::Load(_)) => _ = readers.insert(inst.result, inst),
        Stmt::Inst(inst) if matches!(inst.op, Op::Call(_)) || module.has_effect(inst.op) => {
            readers.insert(inst.result, inst);
            let pure = module.site(inst).map(|site| site.function.effects == Effects::Pure);
            match module.stores(inst) {
                _ if pure == Some(false) => pending.push(inst.result),
                Some(at) if needed.overlaps(at) || (keep_lasting && !module.array(at.0).is_temporary()) => {
                    pending.push(inst.result)
                }
                Some((array, index)) => waiting.entry(array).or_default().entry(index).or_default().push(inst.result),
                None if pure.is_none() && !matches!(inst.op, Op::Overwrite(_)) => pending.push(inst.result),
                None => {}
            }
        }
        _ => {}
    });

    let (flow, mut live) = (Flow::backward(block, &module.values), Marks::new(&module.values));
    while let Some(root) = pending.pop() {
        flow.spread(root, &mut live, &mut |value| {
            for location @ (array, index) in readers.get(&value).into_iter().flat_map(|inst| module.loads(inst)) {
                let Some(stores) = needed.add(location).then(|| waiting.get_mut(&array)).flatten() else { continue };
                match index {
                    Some(_) => pending.extend([index, None].iter().filter_map(|key| stores.remove(key)).flatten()),
                    None => pending.extend(stores.drain().flat_map(|(_, stores)| stores)),
                }
            }
            true
        });
    }
    prune(block, &live, &[]);
}

/// Keeps the entries of `values` whose counterpart in `by` is live.
fn keep(values: &mut Vec<Value>, by: &[Value], live: &Marks) {
    let mut by = by.iter();
    values.retain(|_| by.next().is_some_and(|&value| live.has(value)));
}

/// Drops what is not live from a block whose `Break`s set `results`.
pub(crate) fn prune(block: &mut Block, live: &Marks, results: &[Value]) {
    block.stmts.retain_mut(|stmt| match stmt {
        Stmt::Inst(inst) => live.has(inst.result),
        Stmt::Break(exit) => {
            keep(&mut exit.values, results, live);
            true
        }
        Stmt::If(branch) => {
            for arm in &mut branch.arms {
                prune(arm, live, &[]);
                keep(&mut arm.yields, &branch.results, live);
            }
            branch.results.retain(|&result| live.has(result));
            live.has(branch.id)
        }
        Stmt::Loop(repeat) => {
            prune(&mut repeat.body, live, &repeat.results);
            keep(&mut repeat.body.yields, &repeat.params, live);
            keep(&mut repeat.initial, &repeat.params, live);
            repeat.params.retain(|&param| live.has(param));
            repeat.results.retain(|&result| live.has(result));
            live.has(repeat.id)
        }
    });
}
