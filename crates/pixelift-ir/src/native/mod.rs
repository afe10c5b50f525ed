//! From a plan to code that a back end only has to spell out: the order of the passes that native code needs.
//!
//! A kernel goes through `tables`, the loops of `plan::kernel`, `narrow`, `expand`, `address` and `lanes`. What comes
//! out has only raw memory accesses, and with lanes only vector operations, masks and branches that all lanes share.

mod address;
mod carry;
mod expand;
mod flat;
mod interior;
mod lanes;
mod legal;
mod maths;
mod narrow;
mod order;
mod pairs;
mod prefetch;
mod pressure;
mod tables;

use std::ops::Range;

use pixelift_runtime::Effects;

use crate::passes::promote::promote;
use crate::passes::simplify::{Setting, Simplifier, simplify};
use crate::plan::kernel::{Loops, wrap};
use crate::{
    Block, Channels, FrameLayout, Inst, Mode, Module, Op, Optimisation, PlacedCall, Plan, Schedule, Section, Stmt, Type,
};

pub use tables::{Lookup, Table};

/// The most channels that are computed together, and the most operations that this may add up to.
const TOGETHER: (usize, usize) = (4, 6000);

/// The most bytes that the arrays of all lanes may take together; so that they stay in the cache.
const LANE_MEMORY: usize = 256 << 10;

/// The fewest samples for which the interior gets a kernel of its own.
const WORTH_AN_INTERIOR: usize = 256;

/// The most columns for which code without lanes is the quicker.
pub const THIN: usize = 2;

/// The fewest rows, of all slices and channels, whose ends get a kernel of their own.
const WORTH_THE_ENDS: usize = 1 << 14;

/// The most statements in a body that is compiled twice.
const MOST_FOR_TWO_KERNELS: usize = 100_000;

/// What a back end can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Target {
    /// Bytes in a vector.
    pub vector_bytes: usize,
    /// The number of vector registers.
    pub registers: usize,
    /// Whether it has AVX-512's repertoire: masks apart from lanes, all of 64-bit integer arithmetic, and `Lookup`.
    pub is_complete: bool,
    /// Whether the processor has fused multiply-adds.
    pub has_fma: bool,
}

impl Target {
    /// Whether it is AVX2: wide vectors, but few registers, and slow moves between their halves.
    fn is_halved(self) -> bool {
        self.vector_bytes == 32
    }
}

/// How many pixels code computes at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lanes {
    /// Lanes in a vector; 1 for code with no vectors.
    pub width: usize,
    /// Vectors that are worked on side by side.
    pub copies: usize,
    /// The bits in a lane. With fewer than 64 all vectors are `F32` or masks, and with 16 each `F32` is a whole number,
    /// which a back end holds as a signed integer.
    pub bits: usize,
}

impl Lanes {
    /// One sample at a time.
    pub const ONE: Self = Self { width: 1, copies: 1, bits: 64 };

    /// Whether lanes have fewer than 64 bits.
    pub fn is_narrow(self) -> bool {
        self.bits < 64
    }

    /// All lanes together.
    pub fn total(self) -> usize {
        self.width * self.copies
    }
}

/// A call that native code makes through [`Op::Invoke`], for each active lane in turn.
#[derive(Clone, Debug)]
pub struct LaneCall {
    /// The call of one lane.
    pub call: PlacedCall,
    /// The number of lanes. In the frame, each of the following has a double for every lane.
    pub lanes: usize,
    /// Whether one call, with the first lane's operands, serves all lanes.
    pub is_uniform: bool,
    /// Where the result is; after it, whether the lane is active, and then the operands.
    pub buffer: usize,
    /// The number of operands.
    pub operands: usize,
    /// The arrays of which each lane has its own: where the call expects one, and where those of the lanes start.
    pub reads: Vec<(Range<usize>, usize)>,
    /// The same for the vector result.
    pub writes: Option<(Range<usize>, usize)>,
}

/// Code for a back end.
#[derive(Clone, Debug)]
pub struct Lowered {
    /// The code.
    pub block: Block,
    /// Its lanes.
    pub lanes: Lanes,
    /// What each [`Op::Invoke`] calls.
    pub calls: Vec<LaneCall>,
    /// The lanes that each [`Op::Permute`] picks.
    pub patterns: Vec<Vec<u8>>,
}

/// A kernel for the part of a tile that needs no checks at the border.
#[derive(Clone, Debug)]
pub struct Interior<C> {
    /// The code.
    pub code: C,
    /// How it goes through the channels.
    pub channels: Channels,
    /// The fewest columns that it can take.
    pub step: usize,
    /// Whether it can take any number from there on, and not only multiples.
    pub overlaps: bool,
    /// The fewest rows that it can take.
    pub rows: usize,
}

/// The body of a plan as native kernels, of which `C` is the code.
#[derive(Clone, Debug)]
pub struct Kernels<C> {
    /// What fills tables once, before the pixels.
    pub tables: Vec<Table<C>>,
    /// If the whole formula is a table, which image's samples are looked up. There are then no other kernels.
    pub lookup: Option<Lookup>,
    /// The kernel for [`Plan::interior`].
    pub interior: Option<Interior<C>>,
    /// The kernel for any tile; `None` if the others take every pixel.
    pub general: Option<C>,
    /// A kernel without lanes, for the ends of rows where they are many and thin.
    pub ends: Option<C>,
}

impl<C> Kernels<C> {
    /// The same kernels with their code replaced. `map` also gets a title for each.
    pub fn try_map<D, E>(self, mut map: impl FnMut(&str, C) -> Result<D, E>) -> Result<Kernels<D>, E> {
        let tables = self.tables.into_iter().map(|Table { code, entries, values, by_column }| {
            Ok(Table { code: map("tables", code)?, entries, values, by_column })
        });
        let tables = tables.collect::<Result<_, E>>()?;
        let interior = self.interior.map(|Interior { code, channels, step, overlaps, rows }| {
            Ok(Interior { code: map("interior", code)?, channels, step, overlaps, rows })
        });
        Ok(Kernels {
            tables,
            lookup: self.lookup,
            interior: interior.transpose()?,
            general: self.general.map(|code| map("any pixels", code)).transpose()?,
            ends: self.ends.map(|code| map("ends of rows", code)).transpose()?,
        })
    }
}

/// What the passes after the loops share.
struct Job<'a> {
    target: Target,
    layout: &'a mut FrameLayout,
    /// The arrays of tables, which all lanes fill together.
    tables: &'a [crate::Array],
    /// Whether the output should pass the caches by.
    streams: bool,
}

impl Plan {
    /// Lowers a section that runs once.
    pub fn lower_section(&mut self, section: Section, target: Target, layout: &mut FrameLayout) -> Lowered {
        let block =
            if section == Section::Body { self.portable_kernel() } else { self.module.section(section).clone() };
        let mut job = Job { target, layout, tables: &[], streams: false };
        self.with_setting(|module, setting| job.finish(module, setting, block, Lanes::ONE, None))
            .expect("one lane fits all code")
    }

    /// Why the pixels cannot run in lanes, if they cannot.
    pub fn why_no_lanes(&self, target: Target) -> Option<&'static str> {
        let (module, body) = (&self.module, self.module.section(Section::Body));
        let uses_scratch =
            |inst: &Inst| module.site(inst).is_some_and(|site| site.function.effects == Effects::Scratch);
        match () {
            () if !matches!(self.schedule, Schedule::Independent { .. }) => {
                Some("each pixel may depend on the one before")
            }
            () if !self.has(Optimisation::Lanes) => Some("lanes are switched off"),
            () if self.extent[0] < 3 => Some("the image is too narrow"),
            () if body.find(uses_scratch).is_some() => Some("it works on strings, or on values of changing type"),
            () if self.copies_that_fit(target) == 0 => Some("each lane would need its own copy of a large vector"),
            () => None,
        }
    }

    fn copies_that_fit(&self, target: Target) -> usize {
        let private = address::private_arrays(&self.module, self.module.section(Section::Body), &[]);
        let elements: usize = private.into_iter().map(|array| self.module.array(array).len).sum();
        LANE_MEMORY / (elements * target.vector_bytes).max(1)
    }

    /// Lowers the body of a formula that runs at every pixel.
    pub fn lower_body(&mut self, target: Target, layout: &mut FrameLayout) -> Kernels<Lowered> {
        debug_assert!(matches!(self.signature.mode, Mode::Fill | Mode::Reduce));
        let mut body = self.module.section(Section::Body).clone();
        let width = if self.why_no_lanes(target).is_none() { target.vector_bytes / 8 } else { 1 };
        let found = tables::tabulate(self, &mut body, width, layout);
        let mut job = Job { target, layout, tables: &found.arrays, streams: false };
        let tables = found.tables.into_iter().map(|table| self.lower_table(&mut job, table, width)).collect();
        if found.lookup.is_some() {
            return Kernels { tables, lookup: found.lookup, interior: None, general: None, ends: None };
        }
        let is_all_interior = (0..3).all(|axis| self.interior[axis] == (0..self.extent[axis]));
        let is_large = self.extent.into_iter().fold(1, usize::saturating_mul) >= WORTH_AN_INTERIOR;
        let has_interior = if width == 1 {
            !is_all_interior && is_large && self.extent[0] >= 32
        } else {
            self.interior[0].len() >= width && body.size() <= MOST_FOR_TWO_KERNELS
        };
        let interior = has_interior.then(|| self.lower_interior(&mut job, &body, width));
        let takes_all = |kernel: &Interior<Lowered>| {
            kernel.step <= self.extent[0]
                && kernel.overlaps
                && kernel.rows == 1
                && is_all_interior
                && !self.options.is_partial
        };
        let channels = if interior.is_some() { Channels::Outermost } else { self.channels(&body) };
        let general =
            (!interior.as_ref().is_some_and(takes_all)).then(|| self.lower_general(&mut job, &body, channels, width));
        let ends =
            (interior.is_some() && self.has_thin_ends(width)).then(|| self.lower_general(&mut job, &body, channels, 1));
        Kernels { tables, lookup: None, interior, general, ends }
    }

    fn lower_general(&mut self, job: &mut Job<'_>, body: &Block, channels: Channels, width: usize) -> Lowered {
        let loops = Loops { masked: width > 1, ..self.loops(channels) };
        job.streams = false;
        self.with_setting(|module, setting| {
            let block = wrapped(module, setting, body, loops, width == 1);
            job.finish(module, setting, block, Lanes { width, ..Lanes::ONE }, None).expect("wide lanes fit all code")
        })
    }

    /// Whether the ends of the rows would leave most of `width` lanes idle, and so often that another kernel pays.
    fn has_thin_ends(&self, width: usize) -> bool {
        let rows = self.extent[1..].iter().copied().fold(1, usize::saturating_mul);
        let columns = self.extent[0] - self.interior[0].len();
        width > 2 && (1..=2 * THIN).contains(&columns) && rows >= WORTH_THE_ENDS
    }

    /// How to go through the channels, unless a row can be taken as flat.
    fn channels(&self, body: &Block) -> Channels {
        let is_independent = matches!(self.schedule, Schedule::Independent { .. });
        let channels = self.extent[3];
        let fits = (2..=TOGETHER.0).contains(&channels) && channels * body.size() <= TOGETHER.1;
        if is_independent && fits && !self.changes_images(body) { Channels::Together } else { Channels::Outermost }
    }

    fn changes_images(&self, body: &Block) -> bool {
        body.find(|inst| matches!(inst.op, Op::Write(_))).is_some()
    }

    fn lower_table(&mut self, job: &mut Job<'_>, table: Table<Block>, width: usize) -> Table<Lowered> {
        let Table { code: body, entries, values, by_column } = table;
        let loops = Loops::plain(Channels::Outermost, [entries, 1, 1, 1]);
        let code = self.with_setting(|module, setting| {
            setting.coords[0] = (0, entries as i64 - 1);
            let block = wrapped(module, setting, &body, loops, false);
            let copies = if width > 1 && entries >= 4096 { 4 } else { 1 };
            job.finish(module, setting, block, Lanes { width, copies, bits: 64 }, None)
                .expect("wide lanes fit all code")
        });
        Table { code, entries, values, by_column }
    }
}

/// The body in its loops. With `carries`, variables that pass from pixel to pixel get registers.
fn wrapped(module: &mut Module, setting: &Setting<'_>, body: &Block, loops: Loops, carries: bool) -> Block {
    let mut code = Simplifier::new(module, setting, body);
    wrap(&mut code, body, loops);
    let mut block = code.finish().0;
    if carries && block.find(|inst| matches!(inst.op, Op::Store(_))).is_some() {
        promote(module, &mut block);
        simplify(module, setting, &mut block);
    }
    block
}

impl Job<'_> {
    /// Runs the last passes. `flat` is the number of channels in a flat row. Fails only for narrow lanes that the code
    /// turns out not to fit.
    fn finish(
        &mut self,
        module: &mut Module,
        setting: &Setting<'_>,
        mut block: Block,
        lanes: Lanes,
        flat: Option<usize>,
    ) -> Option<Lowered> {
        let knowledge = expand::expand(module, setting, &mut block, self.target, lanes);
        let mut lowered = address::address(module, setting, block, &knowledge, self, lanes, flat);
        if self.target.is_halved() && order::reads_pixels(&lowered.block) {
            order::follow_reads(&mut lowered.block);
        }
        add_polls(module, &mut lowered.block);
        if lanes.width > 1 {
            lanes::widen(module, &mut lowered, self.target)?;
        }
        Some(lowered)
    }
}

/// The body of the innermost of the loops over a tile.
fn innermost(block: &mut Block) -> &mut Block {
    match block
        .stmts
        .iter()
        .position(|stmt| matches!(stmt, Stmt::Loop(repeat) if repeat.rounds == crate::Rounds::OverTile))
    {
        Some(index) => innermost(&mut block.stmts[index].blocks_mut()[0]),
        None => block,
    }
}

/// Makes each loop that may run long check whether the run was stopped.
fn add_polls(module: &mut Module, block: &mut Block) {
    for stmt in &mut block.stmts {
        stmt.blocks_mut().iter_mut().for_each(|inner| add_polls(module, inner));
        let Stmt::Loop(repeat) = stmt else { continue };
        if !crate::plan::is_brief(repeat) {
            let poll = Inst {
                op: Op::Poll,
                args: Default::default(),
                result: module.values.fresh(Type::Void),
                span: repeat.span,
            };
            repeat.body.stmts.insert(0, Stmt::Inst(poll));
        }
    }
}
