//! From the IR to its text.

use std::collections::BTreeSet;
use std::fmt::{self, Write};

use rustc_hash::FxHashMap;

use super::literal::{kind_name, kind_of, literal, usual_kind};
use super::{AXES, Callee, Entry, Term};
use crate::{Array, Block, Initial, Module, Op, Rounds, Site, Stmt, Type, Value};

/// Deeper blocks are indented no further, so that the text of a deep nest does not grow with its square.
const DEEPEST_INDENT: usize = 40;

/// Displays a block after the arrays that it uses, with its registers numbered in the order of the text.
pub struct Listing<'a> {
    /// The module that the block belongs to.
    pub module: &'a Module,
    /// The code.
    pub block: &'a Block,
}

impl fmt::Display for Listing<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (numbers, arrays, code) = Default::default();
        let mut printer = Printer { module: self.module, numbers, arrays, code };
        printer.block(self.block, 0, "yield")?;
        for array in printer.arrays {
            let info = self.module.array(array);
            let element = |bits| Term::word(literal(info.ty, bits));
            let initial = match &info.initial {
                Initial::Temporary => Term::word("temporary"),
                Initial::All(bits) => Term::Word("all".into(), vec![element(*bits)]),
                Initial::Values(all) => {
                    Term::Word("values".into(), all.iter().map(|one| element(one.to_bits())).collect())
                }
            };
            writeln!(out, "array {}: {}[{}] = {initial}", Term::Array(array), Term::of(&info.ty), info.len)?;
        }
        out.write_str(&printer.code)
    }
}

struct Printer<'a> {
    module: &'a Module,
    numbers: FxHashMap<Value, usize>,
    arrays: BTreeSet<Array>,
    code: String,
}

impl Printer<'_> {
    fn name(&mut self, value: Value) -> String {
        let values = &self.module.values;
        let Some(bits) = values.bits(value) else {
            let next = self.numbers.len();
            return format!("v{}", self.numbers.entry(value).or_insert(next));
        };
        let (kind, word) = (kind_of(values, value), literal(values.ty(value), bits));
        if usual_kind(&word) == Some(kind) { word } else { format!("{word}:{}", kind_name(kind)) }
    }

    fn list(&mut self, values: &[Value]) -> String {
        values.iter().map(|&value| format!(" {}", self.name(value))).collect::<Vec<_>>().join(",")
    }

    fn typed(&mut self, value: Value) -> String {
        format!("{}: {}", self.name(value), kind_name(kind_of(&self.module.values, value)))
    }

    fn operation(&self, op: Op) -> Term {
        let module = self.module;
        Term::of(&match op {
            Op::Coord(axis) => return Term::word(format!("coord.{}", AXES[axis as usize])),
            Op::Input(input) => Entry::Input(module.inputs[input as usize].clone()),
            Op::Fail(why) => module.failures[why as usize]
                .fault
                .as_ref()
                .map_or(Entry::Restart, |fault| Entry::Fail(fault.to_string())),
            Op::Call(site) => {
                let Site { function, names_image, vectors, output, updates, .. } = module.sites[site as usize].clone();
                let (name, effects) = (function.name.to_string(), function.effects);
                Entry::Call(Callee { name, effects, names_image, vectors, output, updates })
            }
            _ => return Term::of(&op),
        })
    }

    /// A statement's first line, less its results.
    fn head(&mut self, stmt: &Stmt) -> String {
        match stmt {
            Stmt::Inst(inst) => {
                let operation = self.operation(inst.op);
                self.arrays.extend(operation.arrays());
                format!("{operation}{}", self.list(&inst.args))
            }
            Stmt::If(branch) => format!("if {} {{", self.name(branch.condition)),
            Stmt::Break(exit) => format!("break{} if {}", self.list(&exit.values), self.name(exit.condition)),
            Stmt::Loop(repeat) => {
                let pairs = repeat.params.iter().zip(&repeat.initial);
                let params: Vec<_> =
                    pairs.map(|(&param, &first)| format!("{} = {}", self.typed(param), self.name(first))).collect();
                match repeat.rounds {
                    Rounds::Unknown => format!("loop ({}) {{", params.join(", ")),
                    rounds => format!("loop ({}) {} {{", params.join(", "), Term::of(&rounds)),
                }
            }
        }
    }

    fn block(&mut self, block: &Block, depth: usize, last_word: &str) -> fmt::Result {
        let (indent, values) = ("  ".repeat(depth.min(DEEPEST_INDENT)), &self.module.values);
        for stmt in &block.stmts {
            let results = stmt.results().iter().filter(|&&result| values.ty(result) != Type::Void);
            let results: Vec<String> = results.map(|&result| self.typed(result)).collect();
            let head = self.head(stmt);
            writeln!(self.code, "{indent}{}{}{head}", results.join(", "), if results.is_empty() { "" } else { " = " })?;
            for (index, inner) in stmt.blocks().iter().enumerate() {
                if index > 0 && !(inner.stmts.is_empty() && inner.yields.is_empty()) {
                    writeln!(self.code, "{indent}}} else {{")?;
                }
                self.block(inner, depth + 1, if matches!(stmt, Stmt::Loop(_)) { "next" } else { "yield" })?;
            }
            if !stmt.blocks().is_empty() {
                writeln!(self.code, "{indent}}}")?;
            }
        }
        let yields = self.list(&block.yields);
        if yields.is_empty() { Ok(()) } else { writeln!(self.code, "{indent}{last_word}{yields}") }
    }
}
