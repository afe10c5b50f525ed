//! The fast kernel, for whole vectors of pixels that need no checks at the border: which loops it gets, and which lanes.

use super::{Interior, Job, Lanes, Lowered, Target, carry, flat, narrow, order, prefetch, pressure, wrapped};
use crate::passes::simplify::Setting;
use crate::plan::kernel::Loops;
use crate::{Block, Channels, Module, Op, Optimisation, Plan, Schedule, Type};

/// What bounds the choice of lanes.
#[derive(Clone, Copy)]
struct Room {
    /// Lanes of 64 bits in a vector.
    width: usize,
    /// The steps in a row of the interior.
    steps: usize,
    most_copies: usize,
    /// Whether the steps start at cache lines of the output.
    aligns: bool,
}

impl Plan {
    pub(super) fn lower_interior(&mut self, job: &mut Job<'_>, body: &Block, width: usize) -> Interior<Lowered> {
        let choices = self.interior_loops(body, width, job.target);
        let is_forward = matches!(self.schedule, Schedule::Ordered { backward: false, .. });
        let carries = is_forward && self.has(Optimisation::Carry) && self.has(Optimisation::Hoist);
        let most_copies = if self.has(Optimisation::Interleave) { self.copies_that_fit(job.target) } else { 1 };
        let (interior, channel_count) = (self.interior.clone(), self.extent[3]);
        self.within_interior(|module, setting| {
            let carried = carries.then(|| carry::carry(module, setting, body)).flatten();
            let attempt = |loops: Loops| {
                setting.coords[1].1 = interior[1].end as i64 - loops.rows as i64;
                let block = wrapped(module, setting, carried.as_ref().unwrap_or(body), loops, width == 1);
                let fits = loops.channels != Channels::Flat || flat::is_flat(module, setting, &block, channel_count);
                fits.then_some((block, loops))
            };
            let (mut block, loops) = choices.into_iter().find_map(attempt).expect("only a flat row can be a misfit");
            let Loops { channels, overlaps, rows, aligns, in_turn, .. } = loops;
            if in_turn {
                order::follow_reads(&mut block);
            }
            let flat = (channels == Channels::Flat).then_some(channel_count);
            let most_copies = if width == 1 || (rows > 1 && !in_turn) { 1 } else { most_copies };
            let room = Room { width, steps: interior[0].len() * flat.unwrap_or(1), most_copies, aligns };
            let mut code = job.finish_narrowest(module, setting, block, room, flat);
            if width > 1 && job.target.vector_bytes > 16 && setting.optimisations.has(Optimisation::Prefetch) {
                prefetch::prefetch(&mut module.values, &mut code.block, code.lanes.total());
            }
            // In a flat row, as many columns as lanes are a whole number of steps.
            let step = code.lanes.total().div_ceil(flat.filter(|_| overlaps).unwrap_or(1));
            Interior { step, code, channels, overlaps, rows }
        })
    }

    /// Runs passes with what code for the interior may assume.
    fn within_interior<T>(&mut self, pass: impl FnOnce(&mut Module, &mut Setting<'_>) -> T) -> T {
        let interior = self.interior.clone();
        self.with_setting(|module, setting| {
            for (coords, range) in setting.coords.iter_mut().zip(interior) {
                *coords = (range.start as i64, range.end as i64 - 1);
            }
            pass(module, setting)
        })
    }

    /// Whether the body is a few operations in lanes of 16 bits, so that even for bytes it only waits for memory.
    fn is_slight(&mut self, body: &Block, target: Target) -> bool {
        const MOST_OPERATIONS: usize = 16;
        self.within_interior(|module, setting| {
            let may_be_short = target.vector_bytes > 16 && narrow::has_short_output(setting);
            let Some((body, true)) = may_be_short.then(|| narrow::narrow(module, setting, body)).flatten() else {
                return false;
            };
            let mut operations = 0;
            body.each_inst(|inst| {
                operations += usize::from(inst.op.is_arithmetic() && module.values.ty(inst.result) != Type::Int)
            });
            operations <= MOST_OPERATIONS
        })
    }

    /// The loops to try, the better first.
    fn interior_loops(&mut self, body: &Block, width: usize, target: Target) -> Vec<Loops> {
        let only_reads = width > 1 && !self.changes_images(body);
        let overlaps = only_reads && !self.options.in_place;
        let is_flat = only_reads && self.extent[3] > 1 && flat::may_be_flat(body);
        let is_slight = overlaps && self.is_slight(body, target);
        let loops = |channels| {
            let has_one_value = channels != Channels::Together && !self.module.result.is_vector;
            // Memory is quickest a row at a time.
            let rows = if overlaps && has_one_value && !is_slight { self.rows_together(body, target) } else { 1 };
            let in_turn = rows > 1 && target.is_halved();
            Loops {
                overlaps,
                aligns: overlaps && self.is_worth_streaming(is_slight),
                rows,
                in_turn,
                ..self.loops(channels)
            }
        };
        is_flat.then_some(Channels::Flat).into_iter().chain([self.channels(body)]).map(loops).collect()
    }

    /// How many rows to compute side by side: several, if the body is mostly reads that they can share.
    fn rows_together(&self, body: &Block, target: Target) -> usize {
        let is_light = body.size() <= 600
            && !body.has_loop()
            && body.find(|inst| inst.op.cost() > 20 || matches!(inst.op, Op::Store(_))).is_none();
        let rows = if target.is_halved() { 4 } else { target.registers / 8 };
        if self.has(Optimisation::Rows)
            && is_light
            && self.reads_shared_by_rows >= 4
            && self.interior[1].len() >= 2 * rows
        {
            rows
        } else {
            1
        }
    }

    /// Whether the output is too large for the caches, and the formula so cheap that memory is what it waits for.
    fn is_worth_streaming(&self, is_slight: bool) -> bool {
        let slot = &self.slots[self.slots.len() - 1];
        let Some(output) = self
            .signature
            .output
            .as_ref()
            .filter(|_| slot.storage == crate::Storage::Output && slot.strides[1].is_some())
        else {
            return false;
        };
        let bytes =
            self.extent[..3].iter().fold(output.channels * slot.kind.size(), |bytes, &size| bytes.saturating_mul(size));
        // The ends of a row share their cache lines with ordinary stores, which is slow, so rows must be long.
        let is_long = self.extent[0] * output.channels * slot.kind.size() >= 4 << 10;
        self.has(Optimisation::Stream) && is_long && (slot.kind.size() >= 4 || is_slight) && bytes >= 24 << 20
    }
}

impl Job<'_> {
    /// Runs the last passes, with the narrowest lanes that the code fits.
    fn finish_narrowest(
        &mut self,
        module: &mut Module,
        setting: &Setting<'_>,
        block: Block,
        room: Room,
        flat: Option<usize>,
    ) -> Lowered {
        let target = self.target;
        let has_room = |bits: usize| room.width > 1 && room.steps >= room.width * 64 / bits;
        let narrowed = has_room(32).then(|| narrow::narrow(module, setting, &block)).flatten();
        let shorts = narrowed.iter().filter(|(_, is_short)| *is_short && target.vector_bytes > 16 && has_room(16));
        let shorts = shorts.map(|(block, _)| (block.clone(), 16)).next();
        let singles = narrowed.map(|(block, _)| (block, 32));
        let attempt = |(block, bits): (Block, usize)| {
            let width = room.width * 64 / bits;
            let copies =
                pressure::copies(module, &block, target, width).min(room.most_copies).min(room.steps / width).max(1);
            // Streaming a part of a cache line is slow, and many times slower if the rest gets an ordinary store.
            let bytes = width * copies * setting.slots[setting.slots.len() - 1].kind.size();
            self.streams = room.aligns && bytes.is_multiple_of(prefetch::LINE);
            self.finish(module, setting, block, Lanes { width, copies, bits }, flat)
        };
        shorts.into_iter().chain(singles).chain([(block, 64)]).find_map(attempt).expect("wide lanes fit all code")
    }
}
