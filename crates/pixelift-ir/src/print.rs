//! The text form of the IR.

use std::fmt::{self, Write};

use rustc_hash::FxHashMap;

use crate::{Block, Module, Op, Spread, Stmt, Type, Value};

/// Displays a block, with its registers numbered in the order of the text.
pub struct Listing<'a> {
    /// The module that the block belongs to.
    pub module: &'a Module,
    /// The code.
    pub block: &'a Block,
}

impl fmt::Display for Listing<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        Printer { module: self.module, numbers: FxHashMap::default(), out }.block(self.block, 0, "yield")
    }
}

struct Printer<'a, W> {
    module: &'a Module,
    numbers: FxHashMap<Value, usize>,
    out: W,
}

impl<W: Write> Printer<'_, W> {
    fn name(&mut self, value: Value) -> String {
        let values = &self.module.values;
        match (values.bits(value), values.number(value), values.ty(value)) {
            (Some(bits), _, Type::Mask) => (bits != 0).to_string(),
            (Some(bits), _, Type::Int) => (bits as i64).to_string(),
            (_, Some(number), _) => format!("{number:?}"),
            _ => {
                let next = self.numbers.len();
                format!("v{}", self.numbers.entry(value).or_insert(next))
            }
        }
    }

    fn list(&mut self, values: &[Value]) -> String {
        values.iter().map(|&value| format!(" {}", self.name(value))).collect::<Vec<_>>().join(",")
    }

    fn typed(&mut self, value: Value) -> String {
        let values = &self.module.values;
        let ty = format!("{:?}", values.ty(value)).to_lowercase();
        format!("{}: {ty}{}", self.name(value), if values.is_vector(value) { "s" } else { "" })
    }

    fn operation(&self, op: Op) -> String {
        let memory = |verb: &str, memory: crate::Memory| {
            let kind = memory.kind.map_or("i64".into(), |kind| kind.to_string());
            let spread = match memory.spread {
                Spread::Single => "",
                Spread::Run { stream: false, .. } => ".run",
                Spread::Run { stream: true, .. } => ".stream",
                Spread::Scattered => ".scattered",
                Spread::Pixels { .. } => ".pixels",
            };
            format!("{verb}{spread}.{kind}[{:+}]", memory.offset)
        };
        match op {
            Op::Load(array) => format!("load a{}", array.index()),
            Op::Store(array) => format!("store a{}", array.index()),
            Op::Lookup(array) => format!("lookup a{}", array.index()),
            Op::Call(site) => format!("call {}", self.module.sites[site as usize].function.name),
            Op::Input(input) => format!("input {:?}", self.module.inputs[input as usize]),
            Op::Coord(axis) => format!("coord.{}", ["x", "y", "z", "c"][axis as usize]),
            Op::Math(function) => format!("{function:?}").to_lowercase(),
            Op::Fma { negate_product, negate_addend } => {
                ["fma", "fms", "fnma", "fnms"][2 * usize::from(negate_product) + usize::from(negate_addend)].into()
            }
            Op::Fetch(access) => memory("fetch", access),
            Op::Prefetch(access) => memory("prefetch", access),
            Op::Put(access) => memory("put", access),
            _ => format!("{op:?}").to_lowercase(),
        }
    }

    fn block(&mut self, block: &Block, depth: usize, last_word: &str) -> fmt::Result {
        let indent = "  ".repeat(depth.min(40));
        for stmt in &block.stmts {
            let results = stmt.results().iter().filter(|&&result| self.module.values.ty(result) != Type::Void);
            let results: Vec<String> =
                results.copied().collect::<Vec<_>>().into_iter().map(|result| self.typed(result)).collect();
            write!(self.out, "{indent}{}{}", results.join(", "), if results.is_empty() { "" } else { " = " })?;
            let head = match stmt {
                Stmt::Inst(inst) => self.operation(inst.op) + &self.list(&inst.args),
                Stmt::If(branch) => format!("if {} {{", self.name(branch.condition)),
                Stmt::Break(exit) => format!("break{} if {}", self.list(&exit.values), self.name(exit.condition)),
                Stmt::Loop(repeat) => {
                    let pairs = repeat.params.iter().zip(&repeat.initial);
                    let params: Vec<_> =
                        pairs.map(|(&param, &first)| format!("{} = {}", self.typed(param), self.name(first))).collect();
                    format!("loop ({}) {{", params.join(", "))
                }
            };
            writeln!(self.out, "{head}")?;
            for (index, inner) in stmt.blocks().iter().enumerate() {
                if index > 0 && !(inner.stmts.is_empty() && inner.yields.is_empty()) {
                    writeln!(self.out, "{indent}}} else {{")?;
                }
                self.block(inner, depth + 1, if matches!(stmt, Stmt::Loop(_)) { "next" } else { "yield" })?;
            }
            if !stmt.blocks().is_empty() {
                writeln!(self.out, "{indent}}}")?;
            }
        }
        let yields = self.list(&block.yields);
        if yields.is_empty() { Ok(()) } else { writeln!(self.out, "{indent}{last_word}{yields}") }
    }
}
