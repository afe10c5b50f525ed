//! What each call for a stage depends on, and whether it can be one.

use pixelift_runtime::{Effects, SampleType};
use rustc_hash::{FxHashMap, FxHashSet};

use super::call::BOUNDARY;
use super::slice::{Flaw, Path, Slice, along, cut, slice};
use super::{StageCall, StageText, changes, refuse_effect};
use crate::facts::Fact;
use crate::passes::sweep::Locations;
use crate::{Array, Block, Context, Diagnostic, Input, Inst, Mode, Module, Op, Rounds, Section, Stmt, Type, Value};

/// The most calls for stages, once vectors and loops have been spelt out. Each is traced through all the code.
const MOST_CALLS: usize = 4096;

/// The operands of a call that come before its numbers: the expression, and `x, y, z, c`.
const BEFORE_NUMBERS: usize = 5;

/// One call.
pub(super) struct Mark {
    pub(super) call: StageCall,
    pub(super) text: StageText,
    pub(super) place: (Section, Path),
    pub(super) expression: Value,
    pub(super) numbers: Vec<Value>,
    pub(super) fact: Fact,
    /// Whether it takes its expression at the nearest pixel.
    pub(super) is_nearest: bool,
    /// The channels of its expression's image.
    pub(super) channels: usize,
    /// The calls that its expression reads, and those that its numbers read.
    pub(super) reads: [Vec<usize>; 2],
    /// The length of the longest chain of calls that ends in it.
    pub(super) level: usize,
    /// The number of totals in a chain before it.
    pub(super) round: usize,
    /// Why it cannot be a stage, and whether unrolling might help.
    refusal: Option<(Diagnostic, bool)>,
}

/// A module whose calls for stages have been traced. They have lost the operands that only the stages need.
pub(super) struct Marked {
    pub(super) module: Module,
    pub(super) fresh: FxHashSet<Array>,
    /// The type that the target behaves as.
    pub(super) precision: SampleType,
    /// The calls, each after those that it reads.
    pub(super) marks: Vec<Mark>,
    /// The place among them of each call, by its result.
    pub(super) numbering: FxHashMap<Value, usize>,
    /// The sections, less what only stages need.
    pub(super) rest: [Block; 6],
    /// Whether anything needs each call.
    pub(super) is_needed: Vec<bool>,
}

/// Where the calls for stages are, in the order in which they run.
pub(super) fn paths(module: &Module) -> Vec<(Section, Path)> {
    fn visit(module: &Module, block: &Block, path: &mut Path, found: &mut Vec<Path>) {
        for (index, stmt) in block.stmts.iter().enumerate() {
            if matches!(stmt, Stmt::Inst(inst) if module.stages.of(inst.op).is_some()) {
                found.push([&path[..], &[(index, 0)]].concat());
            }
            for (number, inner) in stmt.blocks().iter().enumerate() {
                path.push((index, number));
                visit(module, inner, path, found);
                path.pop();
            }
        }
    }
    let of_section = |section| {
        let mut found = Vec::new();
        visit(module, module.section(section), &mut Vec::new(), &mut found);
        found.into_iter().map(move |path| (section, path))
    };
    Section::ALL.into_iter().flat_map(of_section).collect()
}

fn inst_at<'a>(block: &'a mut Block, path: &[(usize, usize)]) -> &'a mut Inst {
    match (&mut block.stmts[path[0].0], path[0].1) {
        (Stmt::Inst(inst), _) => inst,
        (stmt, inner) => inst_at(&mut stmt.blocks_mut()[inner], &path[1..]),
    }
}

impl Marked {
    pub(super) fn new(
        module: Module,
        context: Context<'_>,
        (fresh, facts, precision): (&FxHashSet<Array>, &FxHashMap<Value, Fact>, SampleType),
    ) -> Result<Self, Diagnostic> {
        let signature = context.signature;
        let channels = signature.output.as_ref().map_or(signature.shape().channels, |output| output.channels);
        let channels = if module.result.is_vector { 1 } else { channels };
        let (places, mut staged) = (paths(&module), FxHashSet::default());
        let (marks, numbering, rest, is_needed) = Default::default();
        let mut marked = Self { module, fresh: fresh.clone(), precision, marks, numbering, rest, is_needed };
        for place in places {
            let (block, index) = along(marked.module.section(place.0), &place.1).last().expect("a path has an end");
            let Stmt::Inst(inst) = block.stmts[index].clone() else { unreachable!("a path leads to a call") };
            context.stop.check().map_err(|fault| Diagnostic::of(inst.span, fault))?;
            if marked.marks.len() == MOST_CALLS {
                let message = format!("a formula can have at most {MOST_CALLS} windows and statistics of expressions");
                let help = "each element of a vector counts, and each round of a loop; split the formula into passes";
                return Err(Diagnostic::new(inst.span, message).with_help(help));
            }
            let fact = facts.get(&inst.result).copied().unwrap_or(Fact::any(Type::F64));
            marked.trace(&inst, place, (fact, channels), &mut staged);
        }
        marked.cut_rest(signature.mode, &staged);
        Ok(marked)
    }

    /// Adds the mark for a call. `staged` takes the statements that its stage will run.
    fn trace(
        &mut self,
        inst: &Inst,
        place: (Section, Path),
        (fact, channels): (Fact, usize),
        staged: &mut FxHashSet<Value>,
    ) {
        let module = &self.module;
        let (call, text) = (module.stages.of(inst.op).expect("it is such a call"), module.stages.text(inst));
        let is_at = matches!(call, StageCall::At { .. });
        let numbers = if is_at { Vec::new() } else { inst.args[BEFORE_NUMBERS..].to_vec() };
        let own = self.slice(&place, &inst.args[..1]);
        own.own.walk(&mut |stmt| {
            staged.extend(if let Stmt::Loop(repeat) = stmt { std::slice::from_ref(&repeat.id) } else { stmt.results() })
        });
        let computed =
            numbers.iter().any(|&number| module.values.bits(number).is_none()).then(|| self.slice(&place, &numbers));
        let reads = [self.reads(own.blocks()), self.reads(computed.iter().flat_map(Slice::blocks))];
        let refusal = self.refusal(&own, &text, text.expression).or_else(|| {
            let places =
                [(&numbers[..numbers.len().min(BOUNDARY)], false), (numbers.get(BOUNDARY..).unwrap_or(&[]), true)];
            let mut places = places.into_iter().filter(|_| computed.is_some());
            places.find_map(|(numbers, is_boundary)| {
                self.refusal_of_numbers(&self.slice(&place, numbers), &text, is_boundary)
            })
        });

        let by_channel = matches!(call, StageCall::Total(_)) || own.own.find(|inst| inst.op == Op::Coord(3)).is_some();
        let channels = if by_channel { channels } else { 1 };
        let (level, round) = self.depth_of(&reads.concat());
        let is_nearest = !is_at || module.values.number(inst.args[BEFORE_NUMBERS]) == Some(0.0);
        let zero = self.module.values.constant(Type::F64, 0);
        let args = &mut inst_at(&mut self.module.sections[place.0 as usize], &place.1).args;
        args[4] = if channels == 1 { zero } else { args[4] };
        *args = match call {
            StageCall::At { .. } => args[1..].into(),
            StageCall::Window(_) => args[1..BEFORE_NUMBERS].into(),
            StageCall::Total(_) | StageCall::Crop(_) => Default::default(),
        };
        self.numbering.insert(inst.result, self.marks.len());
        let (expression, level) = (inst.args[0], level + 1);
        self.marks.push(Mark {
            call,
            text,
            place,
            expression,
            numbers,
            fact,
            is_nearest,
            channels,
            reads,
            level,
            round,
            refusal,
        });
    }

    pub(super) fn slice(&self, place: &(Section, Path), values: &[Value]) -> Slice {
        slice(&self.module, &self.fresh, (place.0, &place.1), values)
    }

    /// The level and the round of what reads these calls, less one level.
    pub(super) fn depth_of(&self, reads: &[usize]) -> (usize, usize) {
        reads.iter().map(|&read| &self.marks[read]).fold((0, 0), |(level, round), mark| {
            (level.max(mark.level), round.max(mark.round + usize::from(matches!(mark.call, StageCall::Total(_)))))
        })
    }

    /// The calls in some blocks.
    fn reads<'a>(&self, blocks: impl Iterator<Item = &'a Block>) -> Vec<usize> {
        let mut reads = Vec::new();
        blocks.for_each(|block| block.each_inst(|inst| reads.extend(self.numbering.get(&inst.result))));
        reads
    }

    /// Why a slice for this argument of a call cannot run by itself.
    fn refusal(&self, slice: &Slice, text: &StageText, argument: crate::Span) -> Option<(Diagnostic, bool)> {
        let (module, name) = (&self.module, text.name);
        let find =
            |wanted: &dyn Fn(&Inst) -> bool| slice.blocks().find_map(|block| block.find(wanted)).map(|inst| inst.span);
        if let Some(span) = find(&|inst| module.site(inst).is_some_and(|site| changes(site.function.effects))) {
            return Some((refuse_effect(text, span), false));
        }
        let is_thread = |input: u32| matches!(module.inputs[input as usize], Input::Thread | Input::Threads);
        if let Some(span) = find(&|inst| matches!(inst.op, Op::Input(input) if is_thread(input))) {
            let message = format!("`{name}` cannot take what depends on the threads, as `t` and `n` do");
            return Some((Diagnostic::new(span, message).with_help("give a variable of your own another name"), false));
        }
        let (message, help) = match slice.flaw? {
            Flaw::InLoop => (
                format!("this changes from round to round of a loop, so `{name}` cannot make an image of it"),
                "give the loop a short, constant count and no `break()`, so that each round can have a stage of its own",
            ),
            Flaw::Carried(array) => match module.variables.iter().find(|(_, place)| place.array == array) {
                Some((variable, _)) => (
                    format!(
                        "this depends on what another pixel has left in `{variable}`, so `{name}` cannot make an image of it"
                    ),
                    "set the variable at every pixel before it is used, or compute it in a pass before this one",
                ),
                None if module.array(array).ty == Type::Int => (
                    format!(
                        "after `srand`, a random number depends on the pixels before it, so `{name}` cannot make an image of it"
                    ),
                    "leave `srand` out, and give the run a seed",
                ),
                None => (
                    format!("this depends on what another pixel has left, so `{name}` cannot make an image of it"),
                    "compute it in a pass before this one",
                ),
            },
        };
        Some((Diagnostic::new(argument, message).with_help(help), matches!(slice.flaw, Some(Flaw::InLoop))))
    }

    /// Why the sizes of a call, or its boundary, are not the same at all pixels.
    fn refusal_of_numbers(&self, slice: &Slice, text: &StageText, is_boundary: bool) -> Option<(Diagnostic, bool)> {
        let (what, span) = if is_boundary { ("boundary", text.boundary) } else { (text.size_name, text.size) };
        let uses = |axes: std::ops::Range<u8>| {
            slice.own.find(|inst| matches!(inst.op, Op::Coord(axis) if axes.contains(&axis))).is_some()
        };
        let reads_window =
            self.reads(slice.blocks()).iter().any(|&read| !matches!(self.marks[read].call, StageCall::Total(_)));
        let name = text.name;
        let (between, help) = match () {
            () if uses(0..3) || reads_window => {
                ("pixel", format!("compute `{name}` for a few fixed values and mix those, or write a loop over `j()`"))
            }
            () if uses(3..4) => ("channel", format!("write a vector, with one `{name}` for each channel")),
            () => return self.refusal(slice, text, span),
        };
        let message = format!(
            "the {what} of `{name}` must be the same everywhere, but this can differ from {between} to {between}"
        );
        Some((Diagnostic::new(span, message).with_help(help), matches!(slice.flaw, Some(Flaw::InLoop))))
    }

    /// Works out what is left for the last part, and which calls that needs. What is `staged` stays only if it is used.
    fn cut_rest(&mut self, mode: Mode, staged: &FxHashSet<Value>) {
        let (module, mut needed) = (&self.module, Locations::default());
        let inspected = module.variables.iter().map(|(_, place)| *place).filter(|_| mode == Mode::Inspect);
        let places = inspected.chain([module.result]).chain(module.end_result).map(|place| place.array);
        places.chain(module.merges.iter().map(|merge| merge.0)).for_each(|array| _ = needed.add((array, None)));
        self.rest = module.sections.clone();
        for (block, section) in self.rest.iter_mut().zip(Section::ALL).rev() {
            let mut roots = Vec::new();
            block.walk(&mut |stmt| match stmt {
                Stmt::Loop(repeat) if repeat.rounds == Rounds::Unknown && !staged.contains(&repeat.id) => {
                    roots.push(repeat.id)
                }
                Stmt::Inst(inst) => {
                    let stays = match module.site(inst) {
                        Some(site) => site.function.effects != Effects::Pure && !staged.contains(&inst.result),
                        None => module.has_effect(inst.op) && !matches!(inst.op, Op::Store(_) | Op::Overwrite(_)),
                    };
                    roots.extend(stays.then_some(inst.result));
                }
                _ => {}
            });
            cut(module, block, &roots, &mut needed, section == Section::Body);
        }
        self.is_needed = vec![false; self.marks.len()];
        self.reads(self.rest.iter()).into_iter().for_each(|read| self.is_needed[read] = true);
        for (index, mark) in self.marks.iter().enumerate().rev() {
            if self.is_needed[index] {
                mark.reads.iter().flatten().for_each(|&read| self.is_needed[read] = true);
            }
        }
    }

    /// The first call that is needed but cannot be a stage.
    pub(super) fn first_refusal(&self) -> Option<&(Diagnostic, bool)> {
        self.marks
            .iter()
            .zip(&self.is_needed)
            .find_map(|(mark, &is_needed)| mark.refusal.as_ref().filter(|_| is_needed))
    }

    pub(super) fn waits_for_unrolling(&self) -> bool {
        self.first_refusal().is_some_and(|refusal| refusal.1)
    }
}
