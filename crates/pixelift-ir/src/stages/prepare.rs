//! Simplifies a formula with stages, so that equal calls are one, and each round of a loop has its own.
//!
//! What can be a stage is part of the language, so this does not depend on the optimisations that are asked for.

use pixelift_runtime::SampleType;
use rustc_hash::{FxHashMap, FxHashSet};

use super::StageCall;
use super::marks::{Marked, paths};
use super::slice::{along, slice};
use crate::facts::Fact;
use crate::passes::simplify::rewrite_with;
use crate::{Array, Block, Context, Diagnostic, Emit, Input, Module, Op, Plan, Section, Stmt, Type, Value};

/// How costly a loop may be once it is unrolled, in additions: at first, and if a stage changes within one that is left.
const UNROLL: [usize; 3] = [2600, 40_000, 600_000];

/// Simplifies the module, and traces its calls for stages.
pub(super) fn prepare(mut module: Module, context: Context<'_>) -> Result<Marked, Diagnostic> {
    let (fresh, signature) = (fresh_arrays(&module), context.signature);
    module = Plan::cleaned(module, signature, UNROLL[0]).module;
    for input in deciding_inputs(&module, &fresh) {
        let value = (context.resolve)(&input).map_err(|fault| Diagnostic::of(Default::default(), fault))?;
        module.pin(|other| (*other == input).then_some(value));
    }
    let mut budgets = UNROLL.into_iter().peekable();
    loop {
        let mut plan = Plan::cleaned(module, signature, budgets.next().expect("the last try returns"));
        let (facts, precision) = (facts_of_expressions(&mut plan), plan.precision());
        module = plan.module;
        let marked = Marked::new(module.clone(), context, (&fresh, &facts, precision))?;
        if !marked.waits_for_unrolling() || budgets.peek().is_none() {
            return Ok(marked);
        }
    }
}

/// The arrays that each pixel sets in full before it reads them. Simplifying drops the promises that tell.
fn fresh_arrays(module: &Module) -> FxHashSet<Array> {
    #[derive(Clone, Copy, PartialEq)]
    enum State {
        /// Used, but not yet promised: a result that a variable is about to take over, or one from another section.
        Used,
        Fresh,
        /// The block of its promise has ended.
        Closed,
        Stale,
    }
    fn visit(module: &Module, block: &Block, earlier: &FxHashSet<Array>, states: &mut FxHashMap<Array, State>) {
        let mut promised = Vec::new();
        for stmt in &block.stmts {
            stmt.blocks().iter().for_each(|inner| visit(module, inner, earlier, states));
            let Stmt::Inst(inst) = stmt else { continue };
            if let Op::Overwrite(array) = inst.op {
                match states.get(&array) {
                    Some(State::Fresh | State::Stale) => {}
                    Some(State::Used) if earlier.contains(&array) => _ = states.insert(array, State::Stale),
                    _ => promised.extend((states.insert(array, State::Fresh) != Some(State::Fresh)).then_some(array)),
                }
            }
            for (array, _) in module.loads(inst).chain(module.stores(inst)) {
                let state = states.entry(array).or_insert(State::Used);
                *state = if *state == State::Closed { State::Stale } else { *state };
            }
        }
        promised.into_iter().for_each(|array| _ = states.insert(array, State::Closed));
    }
    let (mut earlier, mut states) = (FxHashSet::default(), FxHashMap::default());
    for section in [Section::Begin, Section::BeginThread] {
        module.section(section).each_inst(|inst| earlier.extend(module.stores(inst).map(|(array, _)| array)));
    }
    visit(module, module.section(Section::Body), &earlier, &mut states);
    states.into_iter().filter(|&(_, state)| state == State::Closed).map(|(array, _)| array).collect()
}

/// The inputs that alone decide whether a call for a stage is reached, or how often.
fn deciding_inputs(module: &Module, fresh: &FxHashSet<Array>) -> Vec<Input> {
    let (mut inputs, mut seen) = (Vec::new(), FxHashSet::default());
    for (section, path) in paths(module) {
        for (depth, (block, index)) in along(module.section(section), &path).enumerate() {
            let mut path = path[..=depth].to_vec();
            let conditions: Vec<Value> = match &block.stmts[index] {
                Stmt::If(branch) if seen.insert(branch.id) => vec![branch.condition],
                Stmt::Loop(repeat) if seen.insert(repeat.id) => {
                    path.push((repeat.body.stmts.len() - 1, 0));
                    repeat.body.breaks().map(|exit| exit.condition).take(1).collect()
                }
                _ => continue,
            };
            let slice = slice(module, fresh, (section, &path), &conditions);
            if slice.own.find(|inst| matches!(inst.op, Op::Coord(_))).is_none() {
                slice.blocks().for_each(|block| {
                    block.each_inst(|inst| match inst.op {
                        Op::Input(input) if module.values.ty(inst.result) == Type::F64 => inputs.push(input),
                        _ => {}
                    });
                });
            }
        }
    }
    inputs.sort_unstable();
    inputs.dedup();
    inputs.into_iter().map(|input| module.inputs[input as usize].clone()).collect()
}

/// What is known of the expression of each call, by the call's result, if the images are as they were before the pass.
fn facts_of_expressions(plan: &mut Plan) -> FxHashMap<Value, Fact> {
    let (mut facts, precision) = (FxHashMap::default(), plan.precision());
    let mut plan = plan.clone();
    let images = plan.signature.images.iter().chain(plan.signature.images.get(plan.signature.target));
    plan.slots.iter_mut().zip(images).for_each(|(slot, image)| slot.kind = image.kind);
    // What `begin` has settled was worked out for images of any type, and holds for these.
    for section in Section::ALL {
        let mut block = plan.module.section(section).clone();
        plan.with_setting(|module, setting| {
            rewrite_with(module, setting, &mut block, &mut |code, inst, args| {
                let call = code.module.stages.of(inst.op)?;
                let (fact, value) = (code.fact(args[0]), code.emit(inst.op, args, Type::F64));
                let picked = Fact { offset: None, ..fact }.or_idle();
                let is_nearest = args.get(5).is_some_and(|&mode| code.known(mode) == Some(0.0));
                let result = match call {
                    StageCall::At { keeps_gaps: false } if is_nearest => picked,
                    StageCall::Window(window) if window.operator.picks() && !fact.maybe_nan => picked,
                    StageCall::Window(window) if window.operator.picks() => {
                        Fact::sample(if fact.single { SampleType::F32 } else { SampleType::F64 })
                    }
                    StageCall::Window(_) => Fact::sample(precision),
                    _ => Fact::any(Type::F64),
                };
                facts.insert(inst.result, fact);
                code.assume(value, result);
                Some(value)
            })
        });
    }
    facts
}
