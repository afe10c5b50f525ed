//! Makes a kernel compute several pixels at once.
//!
//! A value that differs between pixels becomes a few vectors, which are worked on side by side. Every other float is
//! one vector with equal lanes, and addresses and counters stay scalars. A branch or loop on which the lanes may
//! disagree runs under a mask for as long as any lane needs it; the others stay as they are.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::legal::Vectors;
use super::{LaneCall, Lowered, Target};
use crate::flow::{Flow, Marks};
use crate::passes::sweep::sweep;
use crate::{Args, Block, Break, Emit, If, Inst, Loop, Memory, Module, Op, Spread, Stmt, Type, Value};

/// The most that an arm may cost to be run without first asking whether any lane takes it.
const UNASKED_COST: u64 = 8;

/// What stands for one old value: a scalar, a vector, or a vector for each copy.
type Parts = SmallVec<[Value; 4]>;

/// The lanes that are running; `None` for all.
type Active = Option<Parts>;

/// Runs the pass. Fails if the lanes are narrow, and the code needs vectors of integers or doubles.
pub(super) fn widen(module: &mut Module, kernel: &mut Lowered, target: Target) -> Option<()> {
    let (block, values) = (&kernel.block, &module.values);
    let flow = Flow::forward(block, values);
    let varying = flow.reach(block, |inst| {
        matches!(inst.op, Op::Iota | Op::Permute(_))
            || matches!(inst.op, Op::Fetch(memory) if memory.spread != Spread::Single)
    });
    // An integer that comes from equal lanes is a scalar again.
    let mut scalars = Marks::new(values);
    block.each_inst(|inst| {
        if matches!(inst.op, Op::Convert | Op::ConvertSmall | Op::Fetch(_))
            && values.ty(inst.result) == Type::Int
            && !varying.has(inst.result)
        {
            scalars.add(inst.result);
        }
    });
    let (mut wide, mut fits) = (Marks::new(values), true);
    let mut visit = |value: Value| {
        if values.ty(value).is_float() || varying.has(value) {
            flow.spread(value, &mut wide, &mut |value| {
                !scalars.has(value) && (values.ty(value) != Type::Void || varying.has(value))
            });
        }
    };
    block.stmts.iter().for_each(|stmt| stmt.each_use(&mut visit));
    block.walk(&mut |stmt| stmt.results().iter().for_each(|&result| visit(result)));
    // Wrapping a coordinate can bring doubles back. Lanes of 16 bits have no instructions for them.
    let is_misfit = |&result: &Value| match values.ty(result) {
        Type::Int => wide.has(result),
        Type::F64 => kernel.lanes.bits == 16,
        _ => false,
    };
    block.walk(&mut |stmt| fits &= !stmt.results().iter().any(is_misfit));
    // AVX2 cannot permute them either.
    fits &= kernel.lanes.bits != 16 || target.is_complete || kernel.patterns.is_empty();
    if kernel.lanes.is_narrow() && !fits {
        return None;
    }

    let parts = vec![Parts::new(); values.count()];
    let code = Vectors { module, stmts: Vec::new(), target, lanes: kernel.lanes, span: Default::default() };
    let mut pass = Widening {
        code,
        varying,
        wide,
        parts,
        splats: FxHashMap::default(),
        opposites: FxHashMap::default(),
        calls: &kernel.calls,
    };
    pass.stmts(&block.stmts, &None);
    kernel.block = Block::of(pass.code.stmts);
    if target.vector_bytes > 16 && !kernel.lanes.is_narrow() {
        super::pairs::pair_stores(&module.values, &mut kernel.block, kernel.lanes.width);
    }
    sweep(module, &mut kernel.block);
    crate::verify::debug_check(module, &kernel.block);
    Some(())
}

struct Widening<'a> {
    code: Vectors<'a>,
    varying: Marks,
    /// The values that are vectors, whether they vary or not.
    wide: Marks,
    parts: Vec<Parts>,
    /// For each old scalar, the same in every lane.
    splats: FxHashMap<Value, Value>,
    /// For each old mask that is the opposite of another, that one.
    opposites: FxHashMap<Value, Value>,
    calls: &'a [LaneCall],
}

impl Widening<'_> {
    fn copies(&self) -> usize {
        self.code.lanes.copies
    }

    /// How many new values stand for an old one.
    fn count(&self, old: Value) -> usize {
        if self.varying.has(old) { self.copies() } else { 1 }
    }

    /// One copy of an old value, as a vector.
    fn vector(&mut self, old: Value, copy: usize) -> Value {
        match &self.parts[old.index()][..] {
            [] => self.code.everywhere(old),
            _ if !self.wide.has(old) => self.splats[&old],
            parts => parts[copy.min(parts.len() - 1)],
        }
    }

    /// An old integer or mask that does not vary, as a scalar.
    fn scalar(&mut self, old: Value) -> Value {
        match self.parts[old.index()][..] {
            [] => old,
            [value] if !self.wide.has(old) => value,
            [value, ..] => {
                let ty = self.code.ty(old);
                self.code.raw(if ty == Type::Mask { Op::Any } else { Op::First }, &[value], ty, false)
            }
        }
    }

    /// Old values, each in the form of its counterpart in `like`.
    fn shaped(&mut self, old: &[Value], like: &[Value]) -> Vec<Value> {
        let mut new = Vec::new();
        for (&old, &like) in old.iter().zip(like) {
            for copy in 0..self.count(like) {
                new.push(if self.wide.has(like) { self.vector(old, copy) } else { self.scalar(old) });
            }
        }
        new
    }

    /// New registers for old ones.
    fn fresh(&mut self, old: &[Value]) -> Vec<Value> {
        let forms: Vec<(Type, bool)> = old
            .iter()
            .flat_map(|&old| std::iter::repeat_n((self.code.ty(old), self.wide.has(old)), self.count(old)))
            .collect();
        self.registers(forms)
    }

    fn registers(&mut self, forms: impl IntoIterator<Item = (Type, bool)>) -> Vec<Value> {
        forms.into_iter().map(|(ty, is_vector)| self.code.module.values.fresh_of(ty, is_vector)).collect()
    }

    fn like(&mut self, new: &[Value]) -> Vec<Value> {
        let forms: Vec<_> =
            new.iter().map(|&value| (self.code.ty(value), self.code.values().is_vector(value))).collect();
        self.registers(forms)
    }

    /// Zeros in the forms of new values.
    fn zeros(&mut self, new: &[Value]) -> Vec<Value> {
        let values = &mut self.code.module.values;
        new.iter().map(|&value| values.constant_of(values.ty(value), values.is_vector(value), 0)).collect()
    }

    fn bind(&mut self, old: &[Value], new: &[Value]) {
        let mut new = new.iter().copied();
        for &old in old {
            self.parts[old.index()] = new.by_ref().take(self.count(old)).collect();
            let (ty, first) = (self.code.ty(old), self.parts[old.index()][0]);
            if !self.wide.has(old) && ty != Type::Void {
                self.splats.insert(old, self.code.raw(Op::Splat, &[first], ty, true));
            }
        }
    }

    /// The lanes of `active` in which an old mask is `truth`.
    fn narrowed(&mut self, active: &Active, mask: Value, truth: bool) -> Active {
        if self.code.values().truth(mask) == Some(truth) {
            return active.clone();
        }
        if let Some(&opposite) = self.opposites.get(&mask) {
            return self.narrowed(active, opposite, !truth);
        }
        let lanes = (0..self.copies()).map(|copy| {
            let mask = self.vector(mask, copy);
            let mask = if truth { mask } else { self.code.not(mask) };
            active.as_ref().map_or(mask, |active| self.code.and(active[copy], mask))
        });
        Some(lanes.collect())
    }

    fn all_or(&mut self, active: &Active) -> Parts {
        let all = self.code.module.values.constant_of(Type::Mask, true, 1);
        active.clone().unwrap_or_else(|| smallvec![all; self.copies()])
    }

    /// Writes a block with `fill`, which gives what it yields.
    fn block(&mut self, fill: impl FnOnce(&mut Self) -> Vec<Value>) -> Block {
        let outer = std::mem::take(&mut self.code.stmts);
        let yields = fill(self);
        Block { stmts: std::mem::replace(&mut self.code.stmts, outer), yields }
    }

    fn push_if(&mut self, condition: Value, arms: [Block; 2]) -> Vec<Value> {
        let (id, results) = (self.code.module.values.fresh(Type::Void), self.like(&arms[0].yields));
        self.code.stmts.push(Stmt::If(Box::new(If { id, condition, arms, results: results.clone() })));
        results
    }

    fn stmts(&mut self, stmts: &[Stmt], active: &Active) {
        for stmt in stmts {
            let results = match stmt {
                Stmt::Inst(inst) => self.inst(inst, active).to_vec(),
                Stmt::If(branch) if self.varying.has(branch.condition) => self.divergent_branch(branch, active),
                Stmt::If(branch) => {
                    let condition = self.scalar(branch.condition);
                    let arms =
                        branch.arms.each_ref().map(|arm| self.block(|this| this.arm(arm, &branch.results, active)));
                    self.push_if(condition, arms)
                }
                Stmt::Loop(repeat) => self.repeat(repeat, active),
                Stmt::Break(_) => unreachable!("a break outside a loop's body"),
            };
            if !results.is_empty() {
                self.bind(stmt.results(), &results);
            }
        }
    }

    fn arm(&mut self, arm: &Block, results: &[Value], active: &Active) -> Vec<Value> {
        self.stmts(&arm.stmts, active);
        self.shaped(&arm.yields, results)
    }

    /// Runs the arms one after the other, the cheaper first. The second puts its own lanes into what the first gave.
    fn divergent_branch(&mut self, branch: &If, active: &Active) -> Vec<Value> {
        let cost = branch.arms.each_ref().map(|arm| crate::plan::cost(&arm.stmts));
        let mut values: Option<Vec<Value>> = None;
        for index in if cost[0] <= cost[1] { [0, 1] } else { [1, 0] } {
            let (arm, truth) = (&branch.arms[index], index == 0);
            let lanes = self.narrowed(active, branch.condition, truth);
            let masks = self.all_or(&lanes);
            let run = |this: &mut Self| {
                let mut own = this.arm(arm, &branch.results, &lanes);
                for (index, (own, &other)) in own.iter_mut().zip(values.iter().flatten()).enumerate() {
                    *own = this.code.select(masks[index % masks.len()], *own, other);
                }
                own
            };
            let is_plain = cost[index] <= UNASKED_COST
                && !arm.has_loop()
                && arm.find(|inst| self.code.module.has_effect(inst.op)).is_none();
            values = Some(if is_plain {
                run(self)
            } else {
                let taken = self.block(run);
                let skipped =
                    Block { stmts: Vec::new(), yields: values.take().unwrap_or_else(|| self.zeros(&taken.yields)) };
                let any = self.code.raw(Op::Any, &masks, Type::Mask, false);
                self.push_if(any, [taken, skipped])
            });
        }
        let mut values = values.unwrap_or_default();
        // A function's call for rare arguments skips idle lanes, which must not keep a value outside its known range.
        let has_call = branch
            .arms
            .iter()
            .flat_map(|arm| &arm.stmts)
            .any(|stmt| matches!(stmt, Stmt::Inst(Inst { op: Op::Invoke(_), .. })));
        if let Some(masks) = active.as_ref().filter(|_| has_call) {
            let zeros = self.zeros(&values);
            for (index, (value, zero)) in values.iter_mut().zip(zeros).enumerate() {
                *value = self.code.select(masks[index % masks.len()], *value, zero);
            }
        }
        values
    }

    /// Where the lanes may leave at different times, the loop also carries who is still in it and what the others left with.
    fn repeat(&mut self, old: &Loop, active: &Active) -> Vec<Value> {
        let diverges = old.body.breaks().any(|exit| self.varying.has(exit.condition));
        let (mut initial, mut params, results) =
            (self.shaped(&old.initial, &old.params), self.fresh(&old.params), self.fresh(&old.results));
        let (own, mut inside, mut kept) = (params.clone(), active.clone(), Vec::new());
        if diverges {
            let entering = self.all_or(active);
            (inside, kept) = (Some(self.like(&entering).into()), self.like(&results));
            params.extend(inside.iter().flatten().chain(&kept));
            initial.extend(entering.into_iter().chain(self.zeros(&results)));
        }
        let body = self.block(|this| {
            this.bind(&old.params, &own);
            for stmt in &old.body.stmts {
                let Stmt::Break(exit) = stmt else {
                    this.stmts(std::slice::from_ref(stmt), &inside);
                    continue;
                };
                let mut values = this.shaped(&exit.values, &old.results);
                let condition = if diverges {
                    let masks = this.all_or(&inside);
                    kept.iter_mut().zip(&values).enumerate().for_each(|(index, (kept, &value))| {
                        *kept = this.code.select(masks[index % masks.len()], value, *kept)
                    });
                    (values, inside) = (kept.clone(), this.narrowed(&inside, exit.condition, false));
                    let masks = this.all_or(&inside);
                    this.code.raw(Op::NoLane, &masks, Type::Mask, false)
                } else {
                    this.scalar(exit.condition)
                };
                this.code.stmts.push(Stmt::Break(Break { condition, values }));
            }
            let mut next = this.shaped(&old.body.yields, &old.params);
            next.extend(inside.iter().flatten().filter(|_| diverges).chain(&kept));
            next
        });
        let id = self.code.module.values.fresh(Type::Void);
        self.code.stmts.push(Stmt::Loop(Box::new(Loop {
            id,
            params,
            initial,
            body,
            results: results.clone(),
            ..*old
        })));
        results
    }

    fn inst(&mut self, inst: &Inst, active: &Active) -> Parts {
        self.code.span = inst.span;
        let (ty, count, width) = (self.code.ty(inst.result), self.count(inst.result), self.code.lanes.width);
        let is_wide = self.wide.has(inst.result);
        if inst.op == Op::Not {
            self.opposites.insert(inst.result, inst.args[0]);
        }
        match inst.op {
            Op::Fetch(memory) => {
                return (0..count)
                    .map(|copy| {
                        self.access(inst, memory, copy, |this, memory, at| {
                            this.code.raw(Op::Fetch(memory), &at, ty, is_wide)
                        })
                    })
                    .collect();
            }
            Op::Put(memory) => self.put(inst, memory, if memory.fixed { &None } else { active }),
            Op::Invoke(call) => self.invoke(call, active),
            Op::Fail(_) => {
                let lanes = self.narrowed(active, inst.args[0], true);
                let masks = self.all_or(&lanes);
                let any = self.code.raw(Op::Any, &masks, Type::Mask, false);
                self.code.raw(inst.op, &[any], ty, false);
            }
            Op::Iota => {
                let first = self.code.raw(Op::Iota, &[], ty, true);
                return (0..count)
                    .map(|copy| if copy == 0 { first } else { self.code.with(Op::Add, first, (copy * width) as f64) })
                    .collect();
            }
            Op::Convert | Op::ConvertSmall if !is_wide => {
                let double = self.vector(inst.args[0], 0);
                let integer = self.code.emit(inst.op, &[double], ty);
                return smallvec![self.code.raw(Op::First, &[integer], ty, false)];
            }
            _ if !is_wide => {
                let args: Args = inst.args.iter().map(|&arg| self.scalar(arg)).collect();
                return smallvec![self.code.raw(inst.op, &args, ty, false)];
            }
            _ => return self.arithmetic(inst, count),
        }
        Parts::new()
    }

    fn arithmetic(&mut self, inst: &Inst, count: usize) -> Parts {
        // With registers to spare, the copies share one load of each constant.
        let shares = count > 2 && self.code.target.registers >= 32 && !matches!(inst.op, Op::Shl | Op::Shr | Op::Sar);
        let shared: SmallVec<[Option<Value>; 3]> = (inst.args.iter())
            .map(|&arg| {
                (shares && self.code.known(arg).is_some() && self.code.ty(arg) != Type::Mask)
                    .then(|| self.code.raw(Op::Splat, &[arg], self.code.ty(arg), true))
            })
            .collect();
        let copy = |copy| {
            let args: Args = inst
                .args
                .iter()
                .zip(&shared)
                .map(|(&arg, shared)| shared.unwrap_or_else(|| self.vector(arg, copy)))
                .collect();
            self.code.emit(inst.op, &args, self.code.ty(inst.result))
        };
        (0..count).map(copy).collect()
    }

    /// Gives `emit` the description, the base and the index of one copy of an access.
    fn access<T>(
        &mut self,
        inst: &Inst,
        mut memory: Memory,
        copy: usize,
        emit: impl FnOnce(&mut Self, Memory, [Value; 2]) -> T,
    ) -> T {
        let base = self.scalar(inst.args[0]);
        let index = if matches!(memory.spread, Spread::Scattered | Spread::Pixels { .. }) {
            self.vector(inst.args[1], copy)
        } else {
            self.scalar(inst.args[1])
        };
        if let Spread::Run { pitch, .. } = memory.spread {
            memory.offset += (copy * self.code.lanes.width * pitch as usize) as i32;
        }
        emit(self, memory, [base, index])
    }

    fn put(&mut self, inst: &Inst, memory: Memory, active: &Active) {
        assert!(memory.spread != Spread::Single, "lanes would write over each other");
        let (lanes, always) = (self.narrowed(active, inst.args[3], true), self.code.mask(true));
        for copy in 0..self.copies() {
            let mut value = self.vector(inst.args[2], copy);
            self.access(inst, memory, copy, |this, memory, [base, index]| {
                let mut when = lanes.as_ref().map_or(always, |lanes| lanes[copy]);
                // A run belongs to these lanes alone, so the idle ones can write back what is there.
                if memory.spread != Spread::Scattered && lanes.is_some() {
                    let old = this.code.raw(Op::Fetch(memory), &[base, index], this.code.ty(value), true);
                    (value, when) = (this.code.select(when, value, old), always);
                }
                this.code.raw(Op::Put(memory), &[base, index, value, when], Type::Void, false);
            });
        }
    }

    fn invoke(&mut self, call: u32, active: &Active) {
        let LaneCall { buffer, lanes, is_uniform, .. } = self.calls[call as usize];
        let (frame, zero, always) =
            (self.code.raw(Op::Frame, &[], Type::Int, false), self.code.int(0), self.code.mask(true));
        for (copy, mask) in self.all_or(active).into_iter().enumerate().filter(|_| !is_uniform) {
            let (flags, offset) =
                (self.code.convert(mask, Type::Int), (buffer + lanes + copy * self.code.lanes.width) as i32);
            let memory = Memory { kind: None, offset, spread: Spread::Run { pitch: 1, stream: false }, fixed: true };
            self.code.raw(Op::Put(memory), &[frame, zero, flags, always], Type::Void, false);
        }
        self.code.raw(Op::Invoke(call), &[], Type::Void, false);
    }
}
