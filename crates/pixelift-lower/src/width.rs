//! Chooses a kernel's number of lanes: enough to fill the registers of its narrow values and to hide latency, and no
//! more than the registers hold of its wide ones.

use pixelift_ir::flow::{Flow, Marks};
use pixelift_ir::passes::simplify::{Knowledge, Setting};
use pixelift_ir::{Block, Inst, MOST_LANES, Module, Op, Rounds, Stmt, Type, Value, Values};
use rustc_hash::FxHashMap;

use crate::job::Job;
use crate::{Lanes, Target, types};

/// The registers that an elementary function needs while it is computed.
const MATHS_REGISTERS: usize = 4;

/// The costs from which straight code has work enough for the processor to overlap in two vectors, and in one. More of
/// it only takes longer to compile.
const LONG: usize = 600;
const VERY_LONG: usize = 3000;

/// The most vectors of the usual type that are worked on side by side.
const MOST_COPIES: usize = 4;

/// What bounds the choice.
#[derive(Clone, Copy)]
pub(crate) struct Room {
    /// What the length of a row, and the memory for each lane's arrays, allow.
    pub(crate) most_lanes: usize,
    /// Whether a value of the usual type may take more than one register.
    pub(crate) interleaves: bool,
    /// Whether a step should write whole cache lines.
    pub(crate) fills_lines: bool,
}

/// The lanes for a kernel that is in its loops.
pub(crate) fn choose(
    module: &mut Module,
    setting: &Setting<'_>,
    kernel: &Block,
    knowledge: &Knowledge,
    job: &Job<'_>,
    room: Room,
) -> Lanes {
    let typed = job.fast.narrows.then(|| types::narrow(module, setting, kernel, knowledge));
    let (survey, target) = (Survey::of(&module.values, typed.as_ref().unwrap_or(kernel)), job.target);
    let usual = survey.usual();
    let mut filling = target.vector_bytes / usual.size();
    while filling > room.most_lanes.max(target.doubles()) {
        filling /= 2;
    }
    let spare = target.registers + target.registers / 8 - 3;
    let fitting = spare * target.vector_bytes / (survey.most_bytes_live() * filling);
    // The narrowest values should fill a register, and what is streamed a cache line.
    let output = setting.slots.output().kind.size();
    let full =
        (target.vector_bytes / survey.narrowest.min(output)).max(Target::LINE / output * usize::from(room.fills_lines));
    let useful = match survey.cost {
        VERY_LONG.. => 1,
        LONG.. => 2,
        _ if survey.has_chains => MOST_COPIES,
        _ => (full / filling).clamp(2, MOST_COPIES),
    };
    // A chain waits so long for each result that there is time to fetch what did not fit.
    let least = if survey.has_chains { target.registers / 8 } else { 1 };
    let most = if room.interleaves { room.most_lanes.min(MOST_LANES) / filling } else { 1 };
    let copies = fitting.max(least).min(useful).min(most).max(1);
    // Three vectors would leave every narrower type with registers that are partly empty.
    let copies = if copies == 3 && !survey.has_chains { 2 } else { copies };
    Lanes { count: filling * copies, usual }
}

/// What the varying values of a kernel are like.
struct Survey<'a> {
    values: &'a Values,
    varying: Marks,
    position: usize,
    /// Where each varying value is defined, and last used.
    spans: FxHashMap<Value, (usize, usize)>,
    /// Further doubles, and from where to where they are needed.
    extra: Vec<(usize, usize, usize)>,
    cost: usize,
    /// The bytes that the operations of each type go through.
    work: Vec<(Type, usize)>,
    /// The bytes in the narrowest type that an operation works on.
    narrowest: usize,
    /// Whether there are long chains of dependent operations: loops, or elementary functions.
    has_chains: bool,
}

impl<'a> Survey<'a> {
    fn of(values: &'a Values, kernel: &Block) -> Self {
        let varying = Flow::forward(kernel, values).reach(kernel, |inst| inst.op == Op::Coord(0));
        let (spans, extra, work) = Default::default();
        let mut survey =
            Self { values, varying, position: 0, spans, extra, cost: 0, work, narrowest: 8, has_chains: false };
        survey.block(kernel);
        survey
    }

    fn usual(&self) -> Type {
        self.work.iter().max_by_key(|&&(_, work)| work).map_or(Type::F64, |&(ty, _)| ty)
    }

    /// The most bytes of one lane that are needed at once.
    fn most_bytes_live(&self) -> usize {
        let mut changes = vec![0isize; self.position + 2];
        let spans = self.spans.iter().map(|(&value, &(start, end))| (start, end, self.values.ty(value).size()));
        for (start, end, bytes) in spans.chain(self.extra.iter().map(|&(start, end, count)| (start, end, 8 * count))) {
            changes[start] += bytes as isize;
            changes[end.max(start + 1)] -= bytes as isize;
        }
        changes.into_iter().fold((0, 1), |(live, most), change| (live + change, most.max(live + change))).1 as usize
    }

    fn define(&mut self, values: &[Value]) {
        let varying = values.iter().filter(|&&value| self.varying.has(value));
        self.spans.extend(varying.map(|&value| (value, (self.position, self.position))));
    }

    fn touch(&mut self, value: Value) {
        self.spans.entry(value).and_modify(|span| span.1 = self.position);
    }

    fn inst(&mut self, inst: &Inst) {
        // Coordinates mostly become parts of addresses.
        let skipped = match inst.op {
            Op::Read(_) => inst.args.len(),
            Op::Output => 4,
            _ => 0,
        };
        inst.args.iter().skip(skipped).for_each(|&arg| self.touch(arg));
        if !self.varying.has(inst.result) {
            return;
        }
        self.cost += inst.op.cost();
        if let Op::Math(_) = inst.op {
            self.extra.push((self.position, self.position, MATHS_REGISTERS));
            self.has_chains = true;
        }
        let ty = self.values.ty(if inst.op.is_comparison() { inst.args[0] } else { inst.result });
        let is_coordinate = matches!(ty, Type::Int | Type::I32) && matches!(inst.op, Op::Coord(_) | Op::Add);
        if ty.size() > 0 && inst.op != Op::Convert && !is_coordinate {
            // A read is mostly part of what uses it, and so counts only where there is no arithmetic.
            let work = if inst.op.is_arithmetic() { MOST_LANES * ty.size() * inst.op.cost() } else { 1 };
            match self.work.iter_mut().find(|(other, _)| *other == ty) {
                Some((_, sum)) => *sum += work,
                None => self.work.push((ty, work)),
            }
            self.narrowest = self.narrowest.min(ty.size());
        }
    }

    fn block(&mut self, block: &Block) {
        for stmt in &block.stmts {
            self.position += 1;
            let start = self.position;
            match stmt {
                Stmt::Inst(inst) => self.inst(inst),
                Stmt::If(branch) => branch.arms.iter().filter(|arm| !arm.is_rare()).for_each(|arm| self.block(arm)),
                Stmt::Break(exit) => exit.values.iter().for_each(|&value| self.touch(value)),
                Stmt::Loop(repeat) => {
                    self.define(&repeat.params);
                    self.block(&repeat.body);
                    stmt.each_use(&mut |value| {
                        if self.spans.get(&value).is_some_and(|span| span.0 < start) {
                            self.touch(value);
                        }
                    });
                    self.has_chains |= repeat.rounds != Rounds::OverTile;
                    if self.varying.has(repeat.id) {
                        self.extra.push((start, self.position, repeat.results.len()));
                    }
                }
            }
            self.define(stmt.results());
        }
        self.position += 1;
        block.yields.iter().for_each(|&value| self.touch(value));
    }
}
