//! What is known at one point of the formula, of its variables, arrays and functions.

use std::rc::Rc;

use pixelift_ir::Value;
use rustc_hash::FxHashMap;

use crate::facts::Facts;
use crate::syntax::{Definition, Symbol};
use crate::value::Val;

/// A variable. Its value is always in its home, and maybe at hand too.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Variable {
    pub facts: Facts,
    pub at_hand: Option<Val>,
}

/// The functions by name; `None` where the definition depends on the run.
pub(crate) type Functions = FxHashMap<Symbol, Option<Rc<Definition>>>;

/// Cheap to clone: the parts are shared until they change.
#[derive(Clone, Default)]
pub(crate) struct State {
    /// One for each name, and then the compiler's own.
    pub variables: Rc<Vec<Variable>>,
    /// The elements of each storage of an array.
    pub elements: Rc<Vec<Facts>>,
    pub functions: Rc<Functions>,
    /// The undefined flag, if it is at hand.
    pub undefined: Option<Value>,
}

impl State {
    /// Makes this the state where its path and another meet, and tells whether that changed it.
    pub fn merge(&mut self, other: &Self, combine: fn(Facts, Facts) -> Facts) -> bool {
        let variables = merge_list(&mut self.variables, &other.variables, |a, b| Variable {
            facts: combine(a.facts, b.facts),
            at_hand: a.at_hand.filter(|_| a.at_hand == b.at_hand),
        });
        let has_new_storage = other.elements.len() > self.elements.len();
        if has_new_storage {
            Rc::make_mut(&mut self.elements).resize(other.elements.len(), Facts::NEVER);
        }
        let elements = merge_list(&mut self.elements, &other.elements, combine);
        let flag = self.undefined.take_if(|flag| Some(*flag) != other.undefined).is_some();
        self.merge_functions(&other.functions) | variables | has_new_storage | elements | flag
    }

    fn merge_functions(&mut self, others: &Rc<Functions>) -> bool {
        if Rc::ptr_eq(&self.functions, others) {
            return false;
        }
        let mut changed = false;
        for (&name, other) in others.iter() {
            let merged = match (self.functions.get(&name), other) {
                (None, _) => other.clone(),
                (Some(None), _) => continue,
                (Some(Some(ours)), Some(other)) if ours.text == other.text => continue,
                _ => None,
            };
            Rc::make_mut(&mut self.functions).insert(name, merged);
            changed = true;
        }
        changed
    }

    /// Lets go of the registers that were made since `outer`, whose scope ends.
    pub fn leave_scope(&mut self, outer: &Self) {
        if self.variables.len() > outer.variables.len() {
            Rc::make_mut(&mut self.variables).truncate(outer.variables.len());
        }
        let keep = |a: Variable, b: Variable| Variable { at_hand: a.at_hand.filter(|_| a.at_hand == b.at_hand), ..a };
        merge_list(&mut self.variables, &outer.variables, keep);
        self.undefined.take_if(|flag| Some(*flag) != outer.undefined);
    }
}

fn merge_list<T: Copy + PartialEq>(list: &mut Rc<Vec<T>>, others: &Rc<Vec<T>>, merge: impl Fn(T, T) -> T) -> bool {
    let mut changed = false;
    if !Rc::ptr_eq(list, others) {
        for (index, &other) in others.iter().enumerate().take(list.len()) {
            let merged = if list[index] == other { other } else { merge(list[index], other) };
            if merged != list[index] {
                Rc::make_mut(list)[index] = merged;
                changed = true;
            }
        }
    }
    changed
}
