//! Moves the loops, calls and arrays that are the same for all pixels out of the body, as if they stood in `begin_t`.
//!
//! ```text
//! L = resize([0,50,255],256,3); L[i]        begin_t(L = resize([0,50,255],256,3)); L[i]
//! ```
//!
//! What stands in a branch is moved too, if it is cheap beside the image. Should it then fail, the run starts again
//! without guards, and fails only if a pixel takes the branch.

use pixelift_runtime::{Effects, Fault, Function};
use rustc_hash::FxHashSet;

use super::Plan;
use super::steady::{self, Daring, Steady};
use crate::emit::Writer;
use crate::passes::simplify::{Knowledge, KnownMemory};
use crate::{Block, Emit, Initial, Inst, Module, Op, Optimisation, Site, Stmt, Type};

/// The additions that may be spent on a statement which no pixel might reach: in any case, and for each sample.
const DARED: [u64; 2] = [1 << 16, 16];

impl Plan {
    /// Moves what is steady from the cleaned `body` to the end of `ahead`, which is the code of `begin_t`.
    pub(super) fn move_ahead(&mut self, body: &mut Block, knowledge: &Knowledge, ahead: &mut Block, may_restart: bool) {
        let samples = self.extent.iter().fold(1, |samples: u64, &size| samples.saturating_mul(size as u64));
        let is_plain = !body.has_loop() && body.find(|inst| matches!(inst.op, Op::Call(_) | Op::Store(_))).is_none();
        if !self.has(Optimisation::Ahead) || !self.is_per_pixel() || samples == 0 || is_plain {
            return;
        }
        let changing = self.changing_images([&*ahead, &*body]);
        let (module, snapshot) = (&self.module, self.slots.order().snapshot() as i64);
        let varies = |inst: &Inst| {
            let image = match (inst.op, module.site(inst)) {
                (Op::Coord(_), _) => return true,
                (Op::Sample { .. } | Op::Size(_), _) | (_, Some(Site { names_image: true, .. })) => {
                    module.values.integer(inst.args[0])
                }
                (_, Some(site)) if site.function.effects == Effects::ReadsImage => None,
                _ => return false,
            };
            // The stages, which follow the caller's images, are at hand only for a tile.
            let is_unlisted = |slot: i64| slot >= self.signature.listed as i64;
            let may_change = |slot| {
                slot != snapshot && (is_unlisted(slot) || changing.contains(&Some(slot)) || changing.contains(&None))
            };
            self.options.is_partial || image.map_or(!changing.is_empty(), may_change)
        };
        let daring = Daring {
            budget: samples.saturating_mul(DARED[1]).saturating_add(DARED[0]),
            may_fail: may_restart && self.has(Optimisation::Guards),
        };
        let steady = steady::find(module, body, &varies, daring);
        let mut pass = Move { code: Writer::new(&mut self.module), memory: &mut self.memory, steady, knowledge };
        pass.block(body);
        ahead.stmts.append(&mut pass.code.stmts);
        for array in pass.steady.arrays {
            self.module.arrays[array.index()].initial = Initial::All(0);
            self.memory.changed.insert(array);
        }
    }

    /// The images that the results or these blocks may change; `None` stands for all.
    fn changing_images(&self, blocks: [&Block; 2]) -> FxHashSet<Option<i64>> {
        let mut images: FxHashSet<_> = blocks.into_iter().flat_map(|block| self.module.written_by(block)).collect();
        images.extend(self.replaces_target().then_some(Some(self.signature.target as i64)));
        images
    }
}

struct Move<'a> {
    /// Takes the code that runs ahead.
    code: Writer<'a>,
    memory: &'a mut KnownMemory,
    steady: Steady,
    knowledge: &'a Knowledge,
}

impl Move<'_> {
    fn block(&mut self, block: &mut Block) {
        for mut stmt in std::mem::take(&mut block.stmts) {
            match steady::name(&stmt).and_then(|name| self.steady.stmts.get(&name).copied()) {
                Some(is_sure) if self.is_heavy(&stmt) => self.replace(stmt, is_sure, &mut block.stmts),
                // Arithmetic is in both, and is swept from where it is not needed.
                Some(_) => {
                    self.code.stmts.push(stmt.clone());
                    block.stmts.push(stmt);
                }
                None => {
                    stmt.blocks_mut().iter_mut().for_each(|inner| self.block(inner));
                    block.stmts.push(stmt);
                }
            }
        }
    }

    /// Whether a statement has a loop or a call, or touches an array that moves.
    fn is_heavy(&self, stmt: &Stmt) -> bool {
        match stmt {
            Stmt::Inst(Inst { op: Op::Load(array) | Op::Store(array), .. }) => self.steady.arrays.contains(array),
            Stmt::Inst(inst) => matches!(inst.op, Op::Call(_)),
            Stmt::Loop(_) => true,
            _ => stmt.blocks().iter().flat_map(|arm| &arm.stmts).any(|inner| self.is_heavy(inner)),
        }
    }

    /// Moves a statement ahead, and leaves loads of its results in `body`.
    fn replace(&mut self, stmt: Stmt, is_sure: bool, body: &mut Vec<Stmt>) {
        let results = stmt.results().to_vec();
        let mut moved = Block::of(vec![stmt]);
        if !is_sure {
            restart_on_failure(self.code.module, &mut moved);
        }
        self.code.stmts.append(&mut moved.stmts);
        for result in results {
            let (ty, index) = (self.code.ty(result), self.code.int(0));
            if ty == Type::Void {
                continue;
            }
            let array = self.code.module.add_array(ty, 1, Initial::All(0));
            self.code.set(array, 0, result);
            self.memory.changed.insert(array);
            self.memory.settled.insert((array, index), (result, self.knowledge.fact(self.code.values(), result)));
            body.push(Stmt::Inst(Inst { op: Op::Load(array), args: [index][..].into(), result, span: self.code.span }));
        }
    }
}

/// Makes each call in a block start the run again where it would have failed.
pub(super) fn restart_on_failure(module: &mut Module, block: &mut Block) {
    block.each_inst_mut(&mut |inst| {
        let Some(site) = module.site(inst).filter(|site| site.function.effects != Effects::Pure).cloned() else {
            return;
        };
        let Function { name, effects, run, .. } = site.function.clone();
        let function = Function::new(&name, effects, move |call| {
            run(call).map_err(|fault| if fault == Fault::Stopped { fault } else { Fault::Restart })
        });
        inst.op = Op::Call(module.sites.len() as u32);
        module.sites.push(Site { function, ..site });
    });
}
