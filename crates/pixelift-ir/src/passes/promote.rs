//! Turns the elements of arrays into registers, where a block reaches them by constant indices alone.
//!
//! ```text
//! store(a0) 0, 1.0, true            =>   v = if low { yield p } else { yield 1.0 }
//! if low { store(a0) 0, p, true }
//! v = load(a0) 0
//! ```
//!
//! An element is then loaded once at the start and stored once at the end; branches and loops yield its value.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Array, Block, Break, If, Inst, Loop, Module, Op, Span, Stmt, Type, Value};

/// The arrays that `block` uses with a run-time index, or passes to a function.
pub(crate) fn in_memory(module: &Module, block: &Block) -> FxHashSet<Array> {
    let mut arrays = FxHashSet::default();
    block.each_inst(|inst| match (inst.op, module.site(inst)) {
        (Op::Load(array) | Op::Store(array), _) if module.values.bits(inst.args[0]).is_none() => {
            arrays.insert(array);
        }
        (_, Some(site)) => arrays.extend(site.vectors.iter().chain(&site.output)),
        _ => {}
    });
    arrays
}

/// Runs the pass.
pub fn promote(module: &mut Module, block: &mut Block) {
    let kept = in_memory(module, block);
    let mut pass = Promotion {
        module,
        kept,
        ids: FxHashMap::default(),
        cells: Vec::new(),
        alias: FxHashMap::default(),
        log: Vec::new(),
    };
    pass.block(block);
    let Promotion { module, cells, .. } = pass;
    let always = module.values.constant(Type::Mask, 1);
    let lasting = || cells.iter().filter(|cell| module.values.bits(cell.entry).is_none());
    let access = |op, args: &[Value], result, span| Stmt::Inst(Inst { op, args: args.into(), result, span });
    let loads =
        lasting().map(|cell| access(Op::Load(cell.array), &[cell.index], cell.entry, cell.read_at.unwrap_or_default()));
    block.stmts.splice(..0, loads.collect::<Vec<_>>());
    for cell in lasting().filter(|cell| cell.current != cell.entry).collect::<Vec<_>>() {
        let result = module.values.fresh(Type::Void);
        block.stmts.push(access(Op::Store(cell.array), &[cell.index, cell.current, always], result, cell.set_at));
    }
}

/// One element.
struct Cell {
    array: Array,
    index: Value,
    /// Its value when the block starts: a constant for a temporary.
    entry: Value,
    current: Value,
    read_at: Option<Span>,
    set_at: Span,
}

struct Promotion<'a> {
    module: &'a mut Module,
    kept: FxHashSet<Array>,
    ids: FxHashMap<(Array, Value), usize>,
    cells: Vec<Cell>,
    /// What stands for the result of each load that is gone.
    alias: FxHashMap<Value, Value>,
    /// The cells that were set, with their values before.
    log: Vec<(usize, Value)>,
}

impl Promotion<'_> {
    fn cell(&mut self, array: Array, index: Value) -> usize {
        *self.ids.entry((array, index)).or_insert_with(|| {
            let info = &self.module.arrays[array.index()];
            let values = &mut self.module.values;
            let entry = if info.is_temporary() { values.constant(info.ty, 0) } else { values.fresh(info.ty) };
            self.cells.push(Cell { array, index, entry, current: entry, read_at: None, set_at: Span::default() });
            self.cells.len() - 1
        })
    }

    fn set(&mut self, cell: usize, value: Value) {
        let before = std::mem::replace(&mut self.cells[cell].current, value);
        self.log.push((cell, before));
    }

    fn set_fresh(&mut self, cell: usize) -> Value {
        let value = self.module.values.fresh(self.module.values.ty(self.cells[cell].entry));
        self.set(cell, value);
        value
    }

    /// Takes back what was set since the log had this length, and gives the last value of each such cell.
    fn undo(&mut self, mark: usize) -> FxHashMap<usize, Value> {
        let mut last = FxHashMap::default();
        for (cell, before) in self.log.drain(mark..).rev() {
            last.entry(cell).or_insert(std::mem::replace(&mut self.cells[cell].current, before));
        }
        last
    }

    fn rename(&self, values: &mut [Value]) {
        values.iter_mut().for_each(|value| *value = self.alias.get(value).copied().unwrap_or(*value));
    }

    fn block(&mut self, block: &mut Block) {
        self.loop_body(block, &[]);
    }

    /// Rewrites a block whose `Break`s also hand over these cells.
    fn loop_body(&mut self, block: &mut Block, carried: &[usize]) {
        block.stmts.retain_mut(|stmt| {
            match stmt {
                Stmt::Inst(inst) => return self.inst(inst),
                Stmt::If(branch) => self.branch(branch),
                Stmt::Loop(repeat) => self.repeat(repeat),
                Stmt::Break(Break { condition, values }) => {
                    self.rename(std::slice::from_mut(condition));
                    self.rename(values);
                    values.extend(carried.iter().map(|&cell| self.cells[cell].current));
                }
            }
            true
        });
        self.rename(&mut block.yields);
        block.yields.extend(carried.iter().map(|&cell| self.cells[cell].current));
    }

    /// Says whether the operation stays.
    fn inst(&mut self, inst: &mut Inst) -> bool {
        self.rename(&mut inst.args);
        match inst.op {
            Op::Load(array) | Op::Store(array) | Op::Overwrite(array) if self.kept.contains(&array) => true,
            Op::Overwrite(_) => false,
            Op::Load(array) => {
                let cell = self.cell(array, inst.args[0]);
                self.cells[cell].read_at.get_or_insert(inst.span);
                self.alias.insert(inst.result, self.cells[cell].current);
                false
            }
            Op::Store(array) => {
                let cell = self.cell(array, inst.args[0]);
                let (value, when, before) = (inst.args[1], inst.args[2], self.cells[cell].current);
                self.cells[cell].set_at = inst.span;
                if self.module.values.truth(when) == Some(true) {
                    self.set(cell, value);
                    return false;
                }
                *inst = Inst {
                    op: Op::Select,
                    args: [when, value, before][..].into(),
                    result: self.set_fresh(cell),
                    ..*inst
                };
                true
            }
            _ => true,
        }
    }

    fn branch(&mut self, branch: &mut If) {
        self.rename(std::slice::from_mut(&mut branch.condition));
        let mark = self.log.len();
        let changes = branch.arms.each_mut().map(|arm| {
            self.block(arm);
            self.undo(mark)
        });
        let mut changed: Vec<usize> = changes.iter().flat_map(|arm| arm.keys().copied()).collect();
        changed.sort_unstable();
        changed.dedup();
        for cell in changed {
            for (arm, changes) in branch.arms.iter_mut().zip(&changes) {
                arm.yields.push(changes.get(&cell).copied().unwrap_or(self.cells[cell].current));
            }
            branch.results.push(self.set_fresh(cell));
        }
    }

    fn repeat(&mut self, repeat: &mut Loop) {
        self.rename(&mut repeat.initial);
        let mut carried = Vec::new();
        repeat.body.each_inst(|inst| match inst.op {
            Op::Store(array) if !self.kept.contains(&array) => carried.push(self.cell(array, inst.args[0])),
            _ => {}
        });
        carried.sort_unstable();
        carried.dedup();
        let mark = self.log.len();
        for &cell in &carried {
            repeat.initial.push(self.cells[cell].current);
            repeat.params.push(self.set_fresh(cell));
        }
        self.loop_body(&mut repeat.body, &carried);
        self.undo(mark);
        repeat.results.extend(carried.into_iter().map(|cell| self.set_fresh(cell)));
    }
}
