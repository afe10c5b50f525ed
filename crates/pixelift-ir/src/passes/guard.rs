//! Guards the reads of arrays that might still hold what an earlier pixel left.
//!
//! A variable that is set only where `low` holds, once the simplifier has run:
//!
//! ```text
//! store(a0) 0, p, low   =>   store(a0) 0, p, low
//! v = load(a0) 0             stale = not low
//!                            restart stale
//!                            v = load(a0) 0
//! ```
//!
//! Beside each such array the code keeps a record of what this pixel has set, and a read of anything else fails. The
//! simplifier then proves most guards idle. If one does fail, the run starts again in order.

use rustc_hash::FxHashMap;

use crate::emit::Writer;
use crate::{Array, Block, Emit, Failure, Initial, Inst, Module, Op, Stmt, Type, Value};

/// The longest array whose record is cleared at each pixel. A longer one stamps its elements with the pixel's number.
const LONGEST_CLEARED: usize = 64;

/// An array to guard, and those of its elements that no pixel sets.
pub type Suspect = (Array, Vec<usize>);

/// What this pixel has set of an array.
#[derive(Clone, Copy)]
struct Record {
    /// Whether all of it was set at once.
    whole: Array,
    /// For each element, `stamp` if it is set.
    stamps: Array,
    stamp: Value,
    /// The number of elements that are set.
    count: Array,
}

/// Adds the guards to a body that runs over an image of these sizes. Gives the array that each new failure is about.
pub fn guard(module: &mut Module, body: &mut Block, suspects: &[Suspect], sizes: [usize; 4]) -> FxHashMap<u32, Array> {
    let mut code = Writer::new(module);
    let number = code.pixel_number(sizes);
    let number = code.with(Op::Add, number, 1.0);
    let records = suspects.iter().map(|suspect| (suspect.0, start_record(&mut code, suspect, number))).collect();
    let mut pass = Guards { code, records, failures: FxHashMap::default() };
    pass.extend(std::mem::take(&mut body.stmts));
    body.stmts = pass.code.stmts;
    pass.failures
}

fn start_record(code: &mut Writer<'_>, (array, constant): &Suspect, number: Value) -> Record {
    let len = code.module.array(*array).len;
    let cleared = len <= LONGEST_CLEARED;
    let [whole, stamps, count] = [(Type::Mask, 1), (if cleared { Type::Mask } else { Type::Int }, len), (Type::Int, 1)]
        .map(|(ty, len)| code.module.add_array(ty, len, Initial::Temporary));
    let (no, yes, none) = (code.mask(false), code.mask(true), code.int(0));
    code.set(whole, 0, no);
    code.set(count, 0, none);
    let stamp = if cleared { yes } else { number };
    (0..len).filter(|_| cleared).for_each(|index| code.set(stamps, index, no));
    constant.iter().for_each(|&index| code.set(stamps, index, stamp));
    Record { whole, stamps, stamp, count }
}

struct Guards<'a> {
    code: Writer<'a>,
    records: FxHashMap<Array, Record>,
    failures: FxHashMap<u32, Array>,
}

impl Guards<'_> {
    fn extend(&mut self, stmts: Vec<Stmt>) {
        for mut stmt in stmts {
            for block in stmt.blocks_mut() {
                let outer = std::mem::take(&mut self.code.stmts);
                self.extend(std::mem::take(&mut block.stmts));
                block.stmts = std::mem::replace(&mut self.code.stmts, outer);
            }
            if let Stmt::Inst(inst) = &stmt {
                self.before(inst);
            }
            self.code.stmts.push(stmt);
        }
    }

    fn before(&mut self, inst: &Inst) {
        self.code.span = inst.span;
        match inst.op {
            Op::Load(array) => self.check(array, Some(inst.args[0])),
            Op::Overwrite(array) => self.note_whole(array),
            Op::Store(array) => {
                let Some(&record) = self.records.get(&array) else { return };
                let (index, when) = (inst.args[0], inst.args[2]);
                let was_set = self.is_set(record, index);
                let was_clear = self.code.not(was_set);
                let is_new = self.code.and(when, was_clear);
                let (count, step) = (self.code.get(record.count, 0), self.code.convert(is_new, Type::Int));
                let count = self.code.add(count, step);
                self.code.set(record.count, 0, count);
                self.code.emit(Op::Store(record.stamps), &[index, record.stamp, when], Type::Void);
            }
            Op::Call(site) => {
                let site = self.code.module.sites[site as usize].clone();
                site.reads().for_each(|array| self.check(array, None));
                site.output.inspect(|&array| self.note_whole(array));
            }
            _ => {}
        }
    }

    fn note_whole(&mut self, array: Array) {
        if let Some(record) = self.records.get(&array) {
            let yes = self.code.mask(true);
            self.code.set(record.whole, 0, yes);
        }
    }

    fn is_set(&mut self, record: Record, index: Value) -> Value {
        let ty = self.code.ty(record.stamp);
        let stamp = self.code.emit(Op::Load(record.stamps), &[index], ty);
        if ty == Type::Mask { stamp } else { self.code.eq(stamp, record.stamp) }
    }

    /// Fails unless this pixel has set the element, or without one, every element.
    fn check(&mut self, array: Array, index: Option<Value>) {
        let Some(&record) = self.records.get(&array) else { return };
        let set = index.map(|index| self.is_set(record, index)).unwrap_or_else(|| {
            let (count, len) = (self.code.get(record.count, 0), self.code.module.array(array).len);
            self.code.with(Op::Eq, count, len as f64)
        });
        let whole = self.code.get(record.whole, 0);
        let fresh = self.code.or(whole, set);
        let (stale, failure) = (self.code.not(fresh), self.code.module.failures.len() as u32);
        self.code.module.failures.push(Failure { fault: None, span: self.code.span });
        self.failures.insert(failure, array);
        self.code.emit(Op::Fail(failure), &[stale], Type::Void);
    }
}
