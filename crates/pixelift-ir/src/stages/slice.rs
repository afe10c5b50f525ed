//! Backward slices: the statements that some values need, within a section and in those before it.

use rustc_hash::FxHashSet;

use crate::flow::{Flow, Marks};
use crate::passes::sweep::{Locations, prune};
use crate::{Array, Block, Inst, Loop, Module, Op, Section, Stmt, Value};

/// The way to a statement: at each level, its index in the block, and which of its own blocks comes next.
pub(super) type Path = Vec<(usize, usize)>;

/// Why a slice cannot run at a pixel by itself.
#[derive(Clone, Copy, Debug)]
pub(super) enum Flaw {
    /// It changes from one round of a loop to the next.
    InLoop,
    /// It reads this array as another pixel has left it.
    Carried(Array),
}

/// Code that computes some values and nothing else.
pub(super) struct Slice {
    /// What it needs of `begin` and `begin_t`, if they come before it.
    pub(super) earlier: [Block; 2],
    /// What it needs of its own section, without the branches and loops around the values.
    pub(super) own: Block,
    pub(super) flaw: Option<Flaw>,
}

impl Slice {
    pub(super) fn blocks(&self) -> impl Iterator<Item = &Block> {
        self.earlier.iter().chain([&self.own])
    }
}

/// The statements on a path, from the outermost in.
pub(super) fn along<'a>(mut block: &'a Block, path: &'a [(usize, usize)]) -> impl Iterator<Item = (&'a Block, usize)> {
    path.iter().map(move |&(index, inner)| {
        let outer = block;
        block = outer.stmts[index].blocks().get(inner).unwrap_or(outer);
        (outer, index)
    })
}

/// The slice of values that are in scope at the end of a path. `fresh` arrays carry nothing between pixels.
pub(super) fn slice(
    module: &Module,
    fresh: &FxHashSet<Array>,
    (section, path): (Section, &Path),
    values: &[Value],
) -> Slice {
    let (mut own, mut loops) = (Block::default(), Vec::<&Loop>::new());
    for (block, index) in along(module.section(section), path) {
        own.stmts.extend(block.stmts[..index].iter().filter(|stmt| !matches!(stmt, Stmt::Break(_))).cloned());
        loops.extend(if let Stmt::Loop(repeat) = &block.stmts[index] { Some(&**repeat) } else { None });
    }
    let mut needed = Locations::default();
    let live = cut(module, &mut own, values, &mut needed, false);

    let reads_any = |stored: &Locations, is_exempt: &dyn Fn(Array) -> bool| {
        let is_stored =
            |at: &(Array, _)| !module.array(at.0).is_temporary() && !is_exempt(at.0) && stored.overlaps(*at);
        let load = own.find(|inst| module.loads(inst).any(|at| is_stored(&at)))?;
        Some(module.loads(load).find(is_stored)?.0)
    };
    let changes = |repeat: &&&Loop| {
        repeat.params.iter().any(|&param| live.has(param))
            || reads_any(&module.stored_by(&repeat.body), &|_| false).is_some()
    };
    let in_loop = loops.iter().find(changes).map(|_| Flaw::InLoop);
    let carried =
        reads_any(&left_by_pixels(module, section), &|array| section == Section::Body && fresh.contains(&array));
    let flaw = in_loop.or(carried.map(Flaw::Carried));

    let mut earlier = [Block::default(), Block::default()];
    for (block, before) in
        earlier.iter_mut().zip([Section::Begin, Section::BeginThread]).rev().filter(|one| one.1 < section)
    {
        *block = module.section(before).clone();
        cut(module, block, &[], &mut needed, false);
    }
    Slice { earlier, own, flaw }
}

/// What a section can find set by the pixels, or by what follows them. To give a caller's variable its value again
/// does not count.
fn left_by_pixels(module: &Module, section: Section) -> Locations {
    let (mut stored, mut inputs) = (Locations::default(), FxHashSet::default());
    for other in [Section::Body, Section::EndThread]
        .into_iter()
        .filter(|&other| other < section || other == Section::Body && section == other)
    {
        module.section(other).each_inst(|inst| {
            let is_given = |input: u32| matches!(module.inputs[input as usize], crate::Input::Variable { .. });
            inputs.extend(matches!(inst.op, Op::Input(input) if is_given(input)).then_some(inst.result));
            let is_reset = section > Section::Body && matches!(inst.op, Op::Store(_)) && inputs.contains(&inst.args[1]);
            module.stores(inst).filter(|_| !is_reset).map(|location| stored.add(location));
        });
    }
    stored
}

/// Drops from a block all that neither `roots` need, nor the locations that are `needed` after it, and adds to those
/// what it loads. If it `repeats`, what it loads is needed after it too. Gives the values that stay.
pub(super) fn cut(module: &Module, block: &mut Block, roots: &[Value], needed: &mut Locations, repeats: bool) -> Marks {
    let (flow, mut live) = (Flow::backward(block, &module.values), Marks::new(&module.values));
    roots.iter().for_each(|&root| flow.spread(root, &mut live, &mut |_| true));
    // Says whether anything was added.
    let mut visit = |inst: &Inst| {
        let is_new = !live.has(inst.result) && module.stores(inst).is_some_and(|location| needed.overlaps(location));
        if is_new {
            flow.spread(inst.result, &mut live, &mut |_| true);
        }
        module
            .loads(inst)
            .filter(|_| live.has(inst.result))
            .fold(is_new, |is_new, location| needed.add(location) | is_new)
    };
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for stmt in block.stmts.iter().rev() {
            let mut insts = Vec::new();
            stmt.walk(&mut |inner| insts.extend(if let Stmt::Inst(inst) = inner { Some(inst) } else { None }));
            while insts.iter().rev().fold(false, |is_new, inst| visit(inst) | is_new) {
                has_grown = repeats;
            }
        }
    }
    prune(block, &live, &[]);
    live
}
