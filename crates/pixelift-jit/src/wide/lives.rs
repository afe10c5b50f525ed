//! Where each value of a kernel is defined and used, and how many registers each loop needs for its own values.
//!
//! Every statement has a position, and so has the end of every block, in the order in which the code is written.

use std::ops::Range;

use pixelift_ir::{Block, If, Loop, Stmt, Type, Value, Values};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Class;

/// How much more often the body of a loop is taken to run than the code around it.
const ROUNDS: f32 = 8.0;

/// What a use beyond the innermost loop adds to its distance.
pub(super) const BEYOND: u32 = 1 << 24;

/// The life of one value. A constant is defined at 0.
#[derive(Default)]
pub(super) struct Life {
    start: u32,
    /// The last position at which it is needed; for a value that a loop takes from outside, the loop's end.
    pub(super) end: u32,
    /// Its uses, but for those in rare arms.
    uses: SmallVec<[u32; 4]>,
    /// The number of all its uses.
    pub(super) count: u32,
}

pub(super) struct LoopLife {
    pub(super) span: Range<u32>,
    /// The values from outside that it uses, the most used first.
    pub(super) invariants: Vec<Value>,
    /// For each class, the most of its own values that live at once.
    pub(super) pressure: [usize; 3],
}

pub(super) struct Lives {
    lives: Vec<Life>,
    /// For each value, its index in `lives`; 0 for none.
    numbers: Vec<u32>,
    /// The loops and the ends of the branches, by their positions.
    pub(super) loops: FxHashMap<u32, LoopLife>,
    pub(super) branch_ends: FxHashMap<u32, u32>,
}

/// The indices of a branch's arms in the order in which they are written: the rare one last, or else the longer. The
/// first decides which values are in registers afterwards.
pub(super) fn order_of_arms(branch: &If) -> [usize; 2] {
    let [then, other] = branch.arms.each_ref().map(|arm| (arm.is_rare(), arm.stmts.len()));
    if then <= other { [0, 1] } else { [1, 0] }
}

impl Lives {
    pub(super) fn new(values: &Values, block: &Block) -> Self {
        let (loops, branch_ends) = Default::default();
        let lives = Self { lives: vec![Life::default()], numbers: vec![0; values.count()], loops, branch_ends };
        let mut walk =
            Walk { values, lives, defined: Vec::new(), is_rare: vec![false], rare_depth: 0, open: Vec::new() };
        walk.block(block);
        walk.measure_pressure();
        walk.lives
    }

    pub(super) fn of(&self, value: Value) -> &Life {
        &self.lives[self.numbers[value.index()] as usize]
    }

    /// How far it is from a position in a loop to a value's next use, which may be in the next round.
    pub(super) fn distance(&self, value: Value, position: u32, within: &Range<u32>) -> u32 {
        let life = self.of(value);
        let first_from = |position| life.uses.get(life.uses.partition_point(|&at| at < position)).copied();
        match (first_from(position), first_from(within.start + 1)) {
            (Some(next), _) if next <= within.end => next - position,
            (_, Some(first)) if life.start < within.start && first < position => {
                within.end.saturating_sub(position) + first - within.start
            }
            (next, _) => BEYOND + next.map_or(BEYOND, |next| next - position),
        }
    }
}

struct Walk<'a> {
    values: &'a Values,
    lives: Lives,
    /// The values that are not constants.
    defined: Vec<Value>,
    /// For each position so far, whether it is in a rare arm.
    is_rare: Vec<bool>,
    rare_depth: usize,
    /// Where each open loop starts, and how much it uses each value from outside.
    open: Vec<(u32, FxHashMap<Value, f32>)>,
}

impl Walk<'_> {
    fn position(&self) -> u32 {
        self.is_rare.len() as u32 - 1
    }

    fn life(&mut self, value: Value) -> &mut Life {
        let Lives { lives, numbers, .. } = &mut self.lives;
        if numbers[value.index()] == 0 {
            numbers[value.index()] = lives.len() as u32;
            lives.push(Life::default());
        }
        &mut lives[numbers[value.index()] as usize]
    }

    fn define(&mut self, values: &[Value]) {
        let position = self.position();
        for &value in values.iter().filter(|&&value| self.values.ty(value) != Type::Void) {
            let life = self.life(value);
            (life.start, life.end) = (position, position);
            self.defined.push(value);
        }
    }

    /// Goes on to a position that reads these values.
    fn read(&mut self, values: impl IntoIterator<Item = Value>) {
        let is_rare = self.rare_depth > 0;
        self.is_rare.push(is_rare);
        let position = self.position();
        for value in values {
            let life = self.life(value);
            (life.end, life.count) = (position, life.count + 1);
            life.uses.extend((!is_rare).then_some(position));
            self.use_in_loop(value, if is_rare { 0.0 } else { 1.0 });
        }
    }

    fn use_in_loop(&mut self, value: Value, weight: f32) {
        let start = self.lives.of(value).start;
        if let Some((_, weights)) = self.open.last_mut().filter(|(head, _)| start < *head) {
            *weights.entry(value).or_default() += weight;
        }
    }

    fn block(&mut self, block: &Block) {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Inst(inst) => self.read(super::operands(self.values, inst)),
                Stmt::Break(exit) => self.read(exit.values.iter().copied().chain([exit.condition])),
                Stmt::If(branch) => self.branch(branch),
                Stmt::Loop(repeat) => self.repeat(repeat),
            }
            self.define(stmt.results());
        }
        self.read(block.yields.iter().copied());
    }

    fn branch(&mut self, branch: &If) {
        self.read([branch.condition]);
        let start = self.position();
        for arm in order_of_arms(branch).map(|index| &branch.arms[index]) {
            self.rare_depth += usize::from(arm.is_rare());
            self.block(arm);
            self.rare_depth -= usize::from(arm.is_rare());
        }
        self.lives.branch_ends.insert(start, self.position());
        self.read([]);
    }

    fn repeat(&mut self, repeat: &Loop) {
        self.read(repeat.initial.iter().copied());
        let start = self.position();
        self.open.push((start, FxHashMap::default()));
        self.define(&repeat.params);
        self.block(&repeat.body);
        self.read([]);
        let (end, weights) = (self.position(), self.open.pop().expect("the loop is open").1);
        let mut weights = Vec::from_iter(weights);
        weights.sort_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
        for &(value, weight) in &weights {
            self.life(value).end = end;
            self.use_in_loop(value, weight * ROUNDS);
        }
        let invariants = weights.into_iter().filter(|&(_, weight)| weight > 0.0).map(|(value, _)| value).collect();
        self.lives.loops.insert(start, LoopLife { span: start..end, invariants, pressure: [0; 3] });
    }

    fn measure_pressure(&mut self) {
        // How many values of each class live on from each position.
        let mut live = vec![[0isize; 3]; self.is_rare.len() + 1];
        for &value in &self.defined {
            let (life, class) = (self.lives.of(value), Class::of(self.values, value) as usize);
            live[life.start as usize][class] += 1;
            live[life.end.max(life.start + 1) as usize][class] -= 1;
        }
        for position in 1..live.len() {
            live[position] = std::array::from_fn(|class| live[position - 1][class] + live[position][class]);
        }
        for LoopLife { span, pressure, .. } in self.lives.loops.values_mut() {
            // After the body's end, only what lives through the loop is left.
            let (start, last) = (span.start as usize, span.end as usize - 1);
            let usual = (start..last).filter(|&position| !self.is_rare[position] || self.is_rare[start]);
            *pressure = std::array::from_fn(|class| {
                usual.clone().map(|position| live[position][class] - live[last][class]).max().unwrap_or(0).max(0)
                    as usize
            });
        }
    }
}
