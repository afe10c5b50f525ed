//! Puts the body in loops over a tile, and stages it: each value is computed in the outermost loop that it can be.

use pixelift_runtime::Effects;

use super::{Overlap, Plan, Schedule, steady};
use crate::flow::{Flow, Marks};
use crate::passes::simplify::Simplifier;
use crate::passes::sweep::Locations;
use crate::{Addressing, Block, Emit, Input, Inst, Op, Optimisation, Rounds, Section, Stmt, Type, Value};

/// How a kernel goes through the channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channels {
    /// In the outermost loop.
    Outermost,
    /// All at each pixel, sharing what does not depend on `c`.
    Together,
    /// Along with `x`: a row of interleaved samples is one long row.
    Flat,
}

/// What a kernel is built for.
#[derive(Clone, Copy, Debug)]
pub struct Loops {
    /// How it goes through the channels.
    pub channels: Channels,
    /// The number of steps along each axis; one of a single step gets no loop.
    pub extent: [usize; 4],
    /// Whether the last pixel comes first.
    pub backward: bool,
    /// Whether a step takes several pixels.
    pub has_lanes: bool,
    /// Whether the last pixels of a row are reached by stepping back over some that are done.
    pub overlaps: bool,
    /// Whether lanes past the end of a row are switched off.
    pub masked: bool,
    /// Whether the first step of a row is shortened, so that the others write whole cache lines.
    pub aligns: bool,
    /// The number of rows that are computed side by side. The last of a tile are reached by stepping back.
    pub rows: usize,
    /// Whether those rows come one after the other, and not statement by statement.
    pub in_turn: bool,
}

impl Loops {
    /// Loops that take one step at a time.
    pub fn plain(channels: Channels, extent: [usize; 4]) -> Self {
        Self {
            channels,
            extent,
            backward: false,
            has_lanes: false,
            overlaps: false,
            masked: false,
            aligns: false,
            rows: 1,
            in_turn: false,
        }
    }
}

impl Plan {
    /// Loops that take one step at a time, in the order of the schedule.
    pub fn loops(&self, channels: Channels) -> Loops {
        let backward = matches!(self.schedule, Schedule::Ordered { backward: true, .. });
        Loops { backward, ..Loops::plain(channels, self.extent) }
    }

    /// The code that runs the body over a tile, one sample at a time, for the interpreter.
    pub fn portable_kernel(&mut self) -> Block {
        let (body, loops) = (self.module.section(Section::Body).clone(), self.loops(Channels::Outermost));
        if self.signature.mode == crate::Mode::Eval {
            return body;
        }
        let fit = self.fit;
        self.with_setting(|module, setting| {
            let mut code = Simplifier::new(module, setting, &body);
            wrap(&mut code, &body, loops, &|code, values, overlap| {
                fit.inspect(|fit| fit.apply(code, values, overlap));
            });
            code.finish().0
        })
    }
}

/// Makes samples of the output from the results of a pixel.
pub type Finisher<'a> = dyn Fn(&mut Simplifier<'_>, &mut [Value], Overlap) + 'a;

/// Emits the loops over a tile, with `body` inside.
pub fn wrap(code: &mut Simplifier<'_>, body: &Block, loops: Loops, finish: &Finisher<'_>) {
    let (flow, module) = (Flow::forward(body, &code.module.values), &*code.module);
    let stored = module.stored_by(body);
    // What has an effect, or sees one, belongs to its own sample.
    let is_bound = |inst: &Inst| match inst.op {
        Op::Read(_) | Op::Size(_) => code.writes(inst.args[0]),
        Op::Call(site) if module.sites[site as usize].function.effects != Effects::Pure => true,
        op => module.has_effect(op) || module.loads(inst).any(|location| stored.overlaps(location)),
    };
    let steps = |axis: u8, inst: &Inst| {
        inst.op == Op::Coord(axis) || (axis == 0 && inst.op == Op::Coord(3) && loops.channels != Channels::Outermost)
    };
    let depends_on = |axis: u8, optimisation| {
        let marks: Marks = flow.reach(body, |inst| steps(axis, inst) || is_bound(inst));
        let depends = |stmt: &Stmt| {
            let mut depends = !code.has(optimisation);
            stmt.each_use(&mut |value| depends |= marks.has(value));
            stmt.walk(&mut |inner| depends |= inner.results().iter().any(|&result| marks.has(result)));
            depends
        };
        body.stmts.iter().map(depends).collect::<Vec<bool>>()
    };
    let mut stages = [depends_on(0, Optimisation::Hoist), depends_on(3, Optimisation::Share)];
    // A statement that stays with its pixel or channel holds back those that use it.
    for stage in &mut stages {
        let (mut held, mut after_effect) = (Marks::new(&module.values), false);
        for (stmt, depends) in body.stmts.iter().zip(stage) {
            // A loop that may never end must not pass what would print, or fail, before it.
            stmt.walk(&mut |inner| match inner {
                Stmt::Inst(inst) => {
                    after_effect |= matches!(inst.op, Op::Call(_) | Op::Fail(_)) && module.has_effect(inst.op)
                }
                Stmt::Loop(repeat) => *depends |= after_effect && repeat.rounds == Rounds::Unknown,
                _ => {}
            });
            stmt.each_use(&mut |value| *depends |= held.has(value));
            stmt.results().iter().filter(|_| *depends).for_each(|&result| _ = held.add(result));
        }
    }
    for (stage, (axis, optimisation)) in stages.iter_mut().zip([(0, Optimisation::Hoist), (3, Optimisation::Share)]) {
        if code.has(Optimisation::Ahead) && code.has(optimisation) {
            steady::release(module, body, &|inst| steps(axis, inst), &is_bound, stage);
        }
    }
    flush(code, &stored);
    let [per_pixel, per_channel] = stages;
    let zero = code.int(0);
    let rows = vec![Row { map: code.map_mut().clone(), outputs: Vec::new() }; loops.rows];
    Wrapper { body, loops, per_pixel, per_channel, at: [zero; 4], first_new_row: zero, rows, finish }.outer(code, 3);
}

/// Hands in the shares of totals that are among the `stored` arrays, if the tile is empty.
fn flush(code: &mut Simplifier<'_>, stored: &Locations) {
    for &site in &code.setting.memory.flushes {
        if code.module.sites[site as usize].output.is_some_and(|share| stored.overlaps((share, None))) {
            let (start, end) = Wrapper::bounds(code, 0);
            let is_empty = code.eq(start, end);
            code.branch(is_empty, |code, is_empty| {
                is_empty.then(|| code.emit(Op::Call(site), &[], Type::F64));
                Vec::new()
            });
        }
    }
}

struct Wrapper<'a> {
    body: &'a Block,
    loops: Loops,
    /// For each statement, whether it depends on `x`; and on `c`.
    per_pixel: Vec<bool>,
    per_channel: Vec<bool>,
    at: [Value; 4],
    /// The first row that no earlier step has computed.
    first_new_row: Value,
    rows: Vec<Row>,
    finish: &'a Finisher<'a>,
}

/// The copy of the body for one of the rows that are computed side by side.
#[derive(Clone)]
struct Row {
    map: Vec<Option<Value>>,
    /// The operands of the `Output` of all channels, which comes after every read.
    outputs: Vec<Value>,
}

impl Wrapper<'_> {
    fn bounds(code: &mut Simplifier<'_>, axis: usize) -> (Value, Value) {
        (code.input(Input::TileStart(axis as u8)), code.input(Input::TileEnd(axis as u8)))
    }

    fn coord(&self, code: &mut Simplifier<'_>, axis: usize, mut at: Value, (start, end): (Value, Value)) -> Value {
        if self.loops.backward {
            let sum = code.add(start, end);
            let last = code.with(Op::Sub, sum, 1.0);
            at = code.sub(last, at);
        }
        code.emit(Op::Coord(axis as u8), &[at, end], Type::Int)
    }

    fn outer(&mut self, code: &mut Simplifier<'_>, axis: usize) {
        if axis == 0 {
            return self.row(code);
        }
        if self.loops.extent[axis] <= 1 || (axis == 3 && self.loops.channels != Channels::Outermost) {
            return self.outer(code, axis - 1);
        }
        let bounds = Self::bounds(code, axis);
        code.count(bounds.0, bounds.1, |code, at| {
            let step = if axis == 1 { self.loops.rows } else { 1 } as f64;
            let last = code.with(Op::Sub, bounds.1, step);
            let first = if step > 1.0 { code.min(at, last) } else { at };
            self.at[axis] = self.coord(code, axis, first, bounds);
            self.first_new_row = at;
            self.outer(code, axis - 1);
            code.with(Op::Add, at, step)
        });
    }

    fn row(&mut self, code: &mut Simplifier<'_>) {
        self.copy(code, |per_pixel, _| !per_pixel);
        let Loops { channels, extent, overlaps, masked, aligns, .. } = self.loops;
        let (mut start, mut end) = Self::bounds(code, 0);
        if channels == Channels::Flat {
            [start, end] = [start, end].map(|bound| code.with(Op::Mul, bound, extent[3] as f64));
        }
        let step = code.emit(Op::Step, &[], Type::Int);
        let last = code.sub(end, step);
        self.prime(code, start);
        let mut first = start;
        if aligns {
            let c = if channels == Channels::Outermost { self.at[3] } else { code.int(0) };
            let lead = code.emit(Op::Lead, &[start, self.at[1], self.at[2], c], Type::Int);
            let (is_aligned, aligned) = (code.with(Op::Eq, lead, 0.0), code.add(start, lead));
            let before = code.sub(aligned, step);
            first = code.select(is_aligned, start, before);
        }
        code.count(first, end, |code, at| {
            let mut column = if overlaps { code.min(at, last) } else { at };
            if aligns {
                column = code.max(column, start);
            }
            let mut inside = code.mask(true);
            if masked {
                let (lane, last) = (code.emit(Op::Iota, &[], Type::Int), code.with(Op::Sub, end, 1.0));
                let columns = code.add(at, lane);
                (column, inside) = (code.min(columns, last), code.lt(columns, end));
            }
            code.branch(inside, |code, is_inside| {
                if is_inside {
                    self.pixel(code, column, at, (start, end));
                }
                Vec::new()
            });
            code.add(at, step)
        });
    }

    /// Does what each `Primed` asks for, in a row that starts at this column.
    fn prime(&self, code: &mut Simplifier<'_>, start: Value) {
        self.body.each_inst(|inst| {
            let Op::Primed(array) = inst.op else { return };
            let [image, distance, y, z, c, index] =
                [0, 1, 2, 3, 4, 5].map(|arg| self.rows[0].map[inst.args[arg].index()].unwrap_or(inst.args[arg]));
            let (x, always, ty) = (code.add(start, distance), code.mask(true), code.module.array(array).ty);
            let sample = code.emit(Op::Read(Addressing::Position), &[image, x, y, z, c], ty);
            code.emit(Op::Store(array), &[index, sample, always], Type::Void);
        });
    }

    fn pixel(&mut self, code: &mut Simplifier<'_>, column: Value, first_new: Value, bounds: (Value, Value)) {
        let Loops { channels, extent, has_lanes, overlaps, rows, .. } = self.loops;
        self.at[0] = self.coord(code, 0, column, bounds);
        if channels == Channels::Flat {
            self.at[3] = self.coord(code, 3, column, bounds);
        }
        for c in 0..if channels == Channels::Together { extent[3] } else { 1 } {
            if channels == Channels::Together {
                self.at[3] = code.int(c as i64);
            }
            self.copy(code, |per_pixel, per_channel| per_pixel && (per_channel || c == 0));
        }
        for (offset, row) in self.rows.iter_mut().enumerate().filter(|(_, row)| !row.outputs.is_empty()) {
            let rows = (rows > 1).then(|| [code.with(Op::Add, self.at[1], offset as f64), self.first_new_row]);
            let overlap = Overlap { has_lanes, rows, columns: overlaps.then_some([column, first_new]) };
            (self.finish)(code, &mut row.outputs[4..], overlap);
            code.emit(Op::Output, &row.outputs, Type::Void);
        }
    }

    /// Copies the statements that `wanted` picks by whether they depend on `x` and on `c`.
    fn copy(&mut self, code: &mut Simplifier<'_>, wanted: impl Fn(bool, bool) -> bool) {
        let Self { body, loops, per_pixel, per_channel, at, rows, .. } = self;
        let picked = (0..body.stmts.len()).filter(|&index| wanted(per_pixel[index], per_channel[index]));
        let mut order: Vec<_> = picked.flat_map(|index| (0..loops.rows).map(move |offset| (offset, index))).collect();
        if loops.in_turn {
            order.sort_unstable();
        }
        for (offset, index) in order {
            let Row { map, outputs } = &mut rows[offset];
            std::mem::swap(code.map_mut(), map);
            code.stmts(&body.stmts[index..=index], &mut |code, inst, args| match inst.op {
                Op::Coord(1) if offset > 0 => Some(code.with(Op::Add, at[1], offset as f64)),
                Op::Coord(axis) => Some(at[axis as usize]),
                Op::Primed(_) => Some(inst.result),
                Op::Output => {
                    outputs.extend(&args[if outputs.is_empty() { 0 } else { 4 }..]);
                    Some(inst.result)
                }
                _ => None,
            });
            std::mem::swap(code.map_mut(), map);
        }
    }
}
