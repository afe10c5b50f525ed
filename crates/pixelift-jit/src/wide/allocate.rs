//! Linear-scan register allocation. A value keeps one home; when registers run out, the one that is used least for
//! the time that it lives goes to memory.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use pixelift_ir::{Block, Module, Op, Spread, Stmt, Type, Value, Values};
use rustc_hash::FxHashMap;

/// A kind of register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    General,
    Vector,
    Mask,
}

impl Class {
    pub(super) fn of(values: &Values, value: Value, evex: bool) -> Self {
        match values.is_vector(value) {
            false => Self::General,
            true if evex && values.ty(value) == Type::Mask => Self::Mask,
            true => Self::Vector,
        }
    }

    /// The registers that values can have, as bits.
    pub(super) fn registers(self, evex: bool) -> u32 {
        match self {
            Self::General => 0xffc0,
            Self::Vector if evex => 0xffff_1fff,
            Self::Vector => 0x1fff,
            Self::Mask => 0x7e,
        }
    }
}

/// Where a value lives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Home {
    Register(u8),
    Slot(usize),
}

/// The life of one value.
#[derive(Clone, Debug)]
struct Interval {
    class: Class,
    start: u32,
    end: u32,
    /// Its uses, each weighted by the loops around it.
    weight: f32,
    uses: u32,
    /// Whether it is better off without a register.
    is_in_memory: bool,
    /// The values whose register it would like, the better first.
    hints: [Option<u32>; 3],
    home: Home,
}

pub(super) struct Allocation {
    intervals: Vec<Interval>,
    numbers: FxHashMap<Value, u32>,
    /// The constants that have a register of their own, to be loaded at the start.
    pub(super) constants: Vec<(Value, u8)>,
    /// The number of slots in memory.
    pub(super) slots: usize,
}

impl Allocation {
    pub(super) fn home(&self, value: Value) -> Home {
        self.intervals[self.numbers[&value] as usize].home
    }

    /// Whether a register is read exactly once.
    pub(super) fn is_used_once(&self, value: Value) -> bool {
        self.intervals[self.numbers[&value] as usize].uses == 1
    }
}

pub(super) fn allocate(module: &Module, block: &Block, evex: bool) -> Allocation {
    let allocation =
        Allocation { intervals: Vec::new(), numbers: FxHashMap::default(), constants: Vec::new(), slots: 0 };
    let mut walk = Lives {
        values: &module.values,
        evex,
        allocation,
        position: 0,
        loops: Vec::new(),
        handed_to: FxHashMap::default(),
    };
    // Constants live from the start, so they keep only the registers that nothing else ever needs.
    let mut constants = Vec::new();
    block.each_inst(|inst| {
        let is_operand =
            |&&arg: &&Value| module.values.bits(arg).is_some() && Class::of(&module.values, arg, evex) == Class::Vector;
        for &constant in inst.args.iter().filter(is_operand).filter(|_| !matches!(inst.op, Op::Shl | Op::Shr | Op::Sar))
        {
            if !walk.allocation.numbers.contains_key(&constant) {
                walk.define(constant, &[]);
                constants.push(constant);
            }
        }
    });
    walk.block(block);
    let mut allocation = walk.allocation;
    assign_registers(&mut allocation.intervals, evex);
    allocation.slots = assign_slots(&mut allocation.intervals[constants.len()..]);
    let register = |constant| {
        if let Home::Register(register) = allocation.home(constant) { Some((constant, register)) } else { None }
    };
    allocation.constants = constants.into_iter().filter_map(register).collect();
    allocation
}

/// Finds the intervals, in the order of their starts.
struct Lives<'a> {
    values: &'a Values,
    evex: bool,
    allocation: Allocation,
    position: u32,
    /// Where each open loop starts, and the values from before it that must last through it.
    loops: Vec<(u32, Vec<u32>)>,
    /// For a value that a loop yields, the parameter that takes it.
    handed_to: FxHashMap<Value, Value>,
}

impl Lives<'_> {
    fn frequency(&self) -> f32 {
        8f32.powi(self.loops.len().min(12) as i32)
    }

    fn define(&mut self, value: Value, like: &[Value]) {
        if self.values.ty(value) == Type::Void {
            return;
        }
        let numbers = &self.allocation.numbers;
        let mut liked =
            self.handed_to.get(&value).into_iter().chain(like).filter_map(|other| numbers.get(other).copied());
        let (class, hints) = (Class::of(self.values, value, self.evex), [(); 3].map(|()| liked.next()));
        let interval = Interval {
            class,
            start: self.position,
            end: self.position + 1,
            weight: self.frequency(),
            uses: 0,
            is_in_memory: false,
            hints,
            home: Home::Slot(0),
        };
        self.allocation.numbers.insert(value, self.allocation.intervals.len() as u32);
        self.allocation.intervals.push(interval);
    }

    /// Notes a step that reads these values.
    fn read(&mut self, values: &[Value]) {
        self.position += 2;
        let frequency = self.frequency();
        for number in values.iter().filter_map(|value| self.allocation.numbers.get(value)) {
            let interval = &mut self.allocation.intervals[*number as usize];
            (interval.end, interval.weight, interval.uses) =
                (self.position, interval.weight + frequency, interval.uses + 1);
            let outermost = self.loops.partition_point(|(start, _)| *start <= interval.start);
            self.loops.get_mut(outermost).into_iter().for_each(|(_, through)| through.push(*number));
        }
    }

    /// An index whose lanes are read one by one has to pass through memory, so a register would be wasted on it.
    fn keep_in_memory(&mut self, index: Value) {
        let Some(&number) = self.allocation.numbers.get(&index) else { return };
        self.allocation.intervals[number as usize].is_in_memory = true;
    }

    fn block(&mut self, block: &Block) {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Inst(inst) => {
                    self.read(&inst.args);
                    if matches!(inst.op, Op::Fetch(memory) if matches!(memory.spread, Spread::Scattered | Spread::Pixels { .. }))
                        && !self.evex
                    {
                        self.keep_in_memory(inst.args[1]);
                    }
                    // These overwrite an operand, or are only a copy.
                    let reuses = matches!(inst.op, Op::Fma { .. } | Op::Bitcast) || !self.values.is_vector(inst.result);
                    self.define(inst.result, if reuses { &inst.args } else { &[] });
                }
                Stmt::Break(exit) => {
                    self.read(&[exit.condition]);
                    self.read(&exit.values);
                }
                Stmt::If(branch) => {
                    self.read(&[branch.condition]);
                    branch.arms.iter().for_each(|arm| self.block(arm));
                    for (index, &result) in branch.results.iter().enumerate() {
                        self.define(result, &[1, 0].map(|arm| branch.arms[arm].yields[index]));
                    }
                }
                Stmt::Loop(repeat) => {
                    self.read(&repeat.initial);
                    self.loops.push((self.position, Vec::new()));
                    for ((&param, &first), &next) in repeat.params.iter().zip(&repeat.initial).zip(&repeat.body.yields)
                    {
                        self.define(param, &[first]);
                        self.handed_to.insert(next, param);
                    }
                    self.block(&repeat.body);
                    self.position += 2;
                    for number in self.loops.pop().into_iter().flat_map(|(_, through)| through) {
                        self.allocation.intervals[number as usize].end = self.position;
                    }
                    for (index, &result) in repeat.results.iter().enumerate() {
                        self.define(result, &repeat.body.breaks().map(|exit| exit.values[index]).collect::<Vec<_>>());
                    }
                }
            }
        }
        self.read(&block.yields);
    }
}

fn assign_registers(intervals: &mut [Interval], evex: bool) {
    let density = |interval: &Interval| interval.weight / (interval.end - interval.start) as f32;
    for class in [Class::General, Class::Vector, Class::Mask] {
        let mut holders: [Option<usize>; 32] = [None; 32];
        let (all, mut free, mut last) = (class.registers(evex), class.registers(evex), 0);
        for index in 0..intervals.len() {
            if intervals[index].class != class || intervals[index].is_in_memory {
                continue;
            }
            let mut taken = all & !free;
            while taken != 0 {
                let register = taken.trailing_zeros() as usize;
                taken &= taken - 1;
                if holders[register].is_some_and(|holder| intervals[holder].end <= intervals[index].start) {
                    (holders[register], free) = (None, free | 1 << register);
                }
            }
            if free == 0 {
                let held = (0..32).filter_map(|register| Some((register, holders[register]?)));
                let victim = held.min_by(|a, b| density(&intervals[a.1]).total_cmp(&density(&intervals[b.1])));
                let Some((register, holder)) =
                    victim.filter(|victim| density(&intervals[victim.1]) < density(&intervals[index]))
                else {
                    continue;
                };
                (intervals[holder].home, free) = (Home::Slot(0), 1 << register);
            }
            let liked =
                intervals[index].hints.iter().flatten().map(|&other| &intervals[other as usize]).find_map(|other| {
                    match other.home {
                        Home::Register(register) if other.class == class && free & 1 << register != 0 => {
                            Some(u32::from(register))
                        }
                        _ => None,
                    }
                });
            // Going round the registers leaves one that was just freed for the value that would like it.
            last = liked.unwrap_or_else(|| (free.rotate_right(last + 1).trailing_zeros() + last + 1) % 32);
            (holders[last as usize], free, intervals[index].home) =
                (Some(index), free & !(1 << last), Home::Register(last as u8));
        }
    }
}

/// Numbers the slots of the values that got no register, and gives their count.
fn assign_slots(intervals: &mut [Interval]) -> usize {
    let mut taken: BinaryHeap<Reverse<(u32, usize)>> = BinaryHeap::new();
    for interval in intervals.iter_mut().filter(|interval| matches!(interval.home, Home::Slot(_))) {
        let is_free = taken.peek().is_some_and(|Reverse((end, _))| *end < interval.start);
        let slot = if is_free { taken.pop().map_or(0, |Reverse((_, slot))| slot) } else { taken.len() };
        interval.home = Home::Slot(slot);
        taken.push(Reverse((interval.end, slot)));
    }
    taken.len()
}
