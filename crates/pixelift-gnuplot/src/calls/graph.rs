//! Decides how to compile each user's function, from which functions call which.

use std::rc::{Rc, Weak};

use rustc_hash::{FxHashMap, FxHashSet};

use super::blocks::Machine;
use super::tail;
use crate::state::Functions;
use crate::syntax::{Definition, Node, Symbol, deeper};

/// The most nodes that a function may come to, with its callees in place, and still be compiled in place. Functions that
/// each call the next twice would otherwise double at every step.
const LARGEST_INLINED: usize = 20_000;

#[derive(Clone)]
pub(super) enum Strategy {
    Inline,
    /// It calls itself only as the last thing that it does.
    Loop,
    Stack(Rc<Machine>),
}

/// What is known of one function.
#[derive(Clone)]
struct Summary {
    /// The functions that it calls and that call it, and itself.
    cycle: Rc<[Symbol]>,
    size: usize,
    strategy: Option<Strategy>,
}

/// The decisions for one set of definitions.
#[derive(Default)]
pub(crate) struct CallGraph {
    functions: Weak<Functions>,
    summaries: FxHashMap<Symbol, Summary>,
    /// Where the search has put each function among the open ones.
    places: FxHashMap<Symbol, usize>,
}

/// The calls in a body of functions that are defined, with repeats, and the number of its nodes.
fn callees<'a>(functions: &'a Functions, definition: &Definition) -> (Vec<&'a Rc<Definition>>, usize) {
    let (mut callees, mut size) = (Vec::new(), 0);
    definition.body.walk(&mut |expr| {
        size += 1;
        if let Node::Call(name) = expr.node {
            callees.extend(functions.get(&name).into_iter().flatten());
        }
    });
    (callees, size)
}

/// A function, and then those that it reaches through functions that pass a test.
fn reachable<'a>(
    functions: &'a Functions,
    root: &'a Rc<Definition>,
    passes: impl Fn(Symbol) -> bool,
) -> Vec<&'a Rc<Definition>> {
    let (mut found, mut seen, mut next) = (vec![root], FxHashSet::from_iter([root.name]), 0);
    while let Some(&caller) = found.get(next) {
        found.extend(
            callees(functions, caller).0.into_iter().filter(|callee| passes(callee.name) && seen.insert(callee.name)),
        );
        next += 1;
    }
    found
}

impl CallGraph {
    pub(super) fn strategy(&mut self, functions: &Rc<Functions>, definition: &Rc<Definition>) -> Strategy {
        if !self.functions.ptr_eq(&Rc::downgrade(functions)) {
            *self = Self { functions: Rc::downgrade(functions), ..Self::default() };
        }
        if !self.summaries.contains_key(&definition.name) {
            self.summarise(functions, definition, &mut Vec::new());
        }
        let summary = self.summaries[&definition.name].clone();
        let strategy = summary.strategy.clone().unwrap_or_else(|| self.decide(functions, definition, &summary));
        self.summaries.insert(definition.name, Summary { strategy: Some(strategy.clone()), ..summary });
        strategy
    }

    /// Summarises a function and its callees by Tarjan's search for cycles. Gives the first place in `open`, the
    /// functions whose cycle is not yet closed, that it reaches.
    fn summarise<'a>(
        &mut self,
        functions: &'a Functions,
        definition: &'a Definition,
        open: &mut Vec<&'a Definition>,
    ) -> usize {
        let place = open.len();
        let mut first = place;
        open.push(definition);
        self.places.insert(definition.name, place);
        for callee in callees(functions, definition).0 {
            if !self.summaries.contains_key(&callee.name) {
                let known = self.places.get(&callee.name).copied();
                first = first.min(known.unwrap_or_else(|| deeper(|| self.summarise(functions, callee, open))));
            }
        }
        if first == place {
            let cycle = open.split_off(place);
            let sizes = cycle.iter().map(|member| callees(functions, member)).flat_map(|(callees, size)| {
                callees.into_iter().filter_map(|callee| Some(self.summaries.get(&callee.name)?.size)).chain([size])
            });
            let (size, cycle) =
                (sizes.fold(0, usize::saturating_add), cycle.iter().map(|member| member.name).collect());
            let summary = Summary { cycle, size, strategy: None };
            self.summaries.extend(summary.cycle.iter().map(|&name| (name, summary.clone())));
        }
        first
    }

    fn decide(&self, functions: &Functions, definition: &Rc<Definition>, summary: &Summary) -> Strategy {
        let (callees, own_size) = callees(functions, definition);
        if summary.cycle.len() == 1 && summary.size - own_size <= LARGEST_INLINED {
            match callees.iter().filter(|callee| callee.name == definition.name).count() {
                0 => return Strategy::Inline,
                calls if calls == tail::calls(definition, &definition.body).len() => return Strategy::Loop,
                _ => {}
            }
        }
        let is_member = |name| {
            let other = &self.summaries[&name];
            Rc::ptr_eq(&other.cycle, &summary.cycle)
                || summary.size > LARGEST_INLINED && other.size > LARGEST_INLINED / 100
        };
        Strategy::Stack(Rc::new(Machine::new(&reachable(functions, definition, is_member))))
    }
}
