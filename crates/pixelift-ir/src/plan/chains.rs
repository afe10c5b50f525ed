//! Recognises a body that only adds to the arrays which outlive it, or only lowers or raises them.
//!
//! A *chain* starts at a load of such an array and ends at a store to the same element. On the way it may be combined
//! with other values, and pass through branches and loops, but nothing else may see it.
//!
//! ```text
//! a = load n[0]; b = add a, 1; c = select i > 9, b, a; store n[0], c
//! ```

use pixelift_runtime::ledger::Combination;
use rustc_hash::FxHashMap;

use crate::passes::sweep::Locations;
use crate::{Array, Block, Inst, Module, Op, Rounds, Stmt, Value};

/// One place where a value is combined into an array.
pub(super) struct Term {
    pub(super) array: Array,
    pub(super) combination: Combination,
    /// The result of the operation, and its operand that is not of the chain.
    pub(super) result: Value,
    pub(super) value: Value,
    /// Whether a NaN there would leave the total as it is.
    pub(super) passes_over_nan: bool,
    /// The most times that one pixel gets there.
    pub(super) times: f64,
}

/// The terms of a body; `None` if it does anything else with a lasting array that it sets.
pub(super) fn terms(module: &Module, body: &Block) -> Option<Vec<Term>> {
    let stored = module.stored_by(body);
    let mut search = Search { module, stored, links: FxHashMap::default(), terms: Vec::new(), times: 1.0 };
    search.block(body, &[]).map(|()| search.terms)
}

/// Where a value of a chain comes from.
#[derive(Clone, Copy, PartialEq)]
struct Link {
    array: Array,
    index: Value,
    load: Value,
    /// If it is of the chain only where a mask holds, that mask: an index that is out of range loads NaN.
    within: Option<Value>,
}

struct Search<'a> {
    module: &'a Module,
    stored: Locations,
    links: FxHashMap<Value, Link>,
    terms: Vec<Term>,
    times: f64,
}

impl Search<'_> {
    fn link(&self, value: Value) -> Option<Link> {
        self.links.get(&value).copied()
    }

    fn is_carried(&self, array: Array) -> bool {
        !self.module.array(array).is_temporary() && self.stored.overlaps((array, None))
    }

    fn are_free(&self, values: &[Value]) -> Option<()> {
        values.iter().all(|&value| self.link(value).is_none()).then_some(())
    }

    /// Hands values on to registers. All that reach one register must be of the same chain, or of none.
    fn pass(&mut self, values: &[Value], registers: &[Value], is_first: bool) -> Option<()> {
        for (&value, &register) in values.iter().zip(registers) {
            if let Some(link) = self.link(value).filter(|_| is_first) {
                self.links.insert(register, link);
            }
            (self.link(value) == self.link(register)).then_some(())?;
        }
        Some(())
    }

    /// Searches a block whose `Break`s set `results`.
    fn block(&mut self, block: &Block, results: &[Value]) -> Option<()> {
        // The loads of this block whose elements have not been set since.
        let (mut fresh, mut is_first_exit) = (Vec::<Link>::new(), true);
        for stmt in &block.stmts {
            match stmt {
                Stmt::Inst(inst) => self.inst(inst, &mut fresh)?,
                Stmt::Break(exit) => {
                    self.are_free(&[exit.condition])?;
                    self.pass(&exit.values, results, std::mem::take(&mut is_first_exit))?;
                }
                Stmt::If(branch) => {
                    self.are_free(&[branch.condition])?;
                    for (number, arm) in branch.arms.iter().enumerate() {
                        self.block(arm, &[])?;
                        self.pass(&arm.yields, &branch.results, number == 0)?;
                    }
                }
                Stmt::Loop(repeat) => {
                    let rounds = if let Rounds::AtMost(rounds) = repeat.rounds { rounds as f64 } else { f64::INFINITY };
                    let outer = self.times;
                    self.times *= rounds + 1.0;
                    self.pass(&repeat.initial, &repeat.params, true)?;
                    self.block(&repeat.body, &repeat.results)?;
                    self.pass(&repeat.body.yields, &repeat.params, false)?;
                    self.times = outer;
                }
            }
            for inner in stmt.blocks().iter().filter(|_| !fresh.is_empty()).collect::<Vec<_>>() {
                let stored = self.module.stored_by(inner);
                fresh.retain(|link| !stored.overlaps((link.array, None)));
            }
        }
        Some(())
    }

    fn inst(&mut self, inst: &Inst, fresh: &mut Vec<Link>) -> Option<()> {
        let (args, values) = (&inst.args[..], &self.module.values);
        let link = match (inst.op, args) {
            (Op::Load(array), &[index]) if self.is_carried(array) => {
                self.are_free(args)?;
                let link = Link { array, index, load: inst.result, within: None };
                fresh.push(link);
                link
            }
            (Op::Store(array), &[index, value, when]) if self.is_carried(array) => {
                let link = self.link(value).filter(|link| (link.array, link.index) == (array, index))?;
                let is_fresh = fresh.iter().any(|other| other.load == link.load);
                let is_apart =
                    |other: Value| other != index && [other, index].iter().all(|&at| values.bits(at).is_some());
                fresh.retain(|other| other.array != array || is_apart(other.index));
                return (is_fresh && link.within.is_none_or(|mask| mask == when)).then_some(());
            }
            _ if self.are_free(args).is_some() => {
                let mut arrays = self.module.loads(inst).chain(self.module.stores(inst));
                return arrays.all(|(array, _)| !self.is_carried(array)).then_some(());
            }
            (Op::Select, &[mask, a, b]) => match (self.link(a)?, self.link(b)) {
                (link, Some(other)) if link == other => link,
                (link @ Link { within: None, .. }, None) => Link { within: Some(mask), ..link },
                _ => return None,
            },
            (op, &[a, b]) => self.term(op, inst.result, [a, b])?,
            _ => return None,
        };
        self.links.insert(inst.result, link);
        Some(())
    }

    fn term(&mut self, op: Op, result: Value, [a, b]: [Value; 2]) -> Option<Link> {
        let (link, value) = match (self.link(a), self.link(b)) {
            (Some(link), None) => (link, b),
            (None, Some(link)) if op != Op::Sub => (link, a),
            _ => return None,
        };
        let combination = match op {
            Op::Add | Op::Sub => Combination::Sum,
            Op::Min => Combination::Least,
            Op::Max => Combination::Greatest,
            _ => return None,
        };
        let passes_over_nan = combination != Combination::Sum && value == a;
        self.terms.push(Term { array: link.array, combination, result, value, passes_over_nan, times: self.times });
        Some(link)
    }
}
