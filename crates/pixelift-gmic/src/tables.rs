//! Vector variables that are set to constants and never changed, such as a kernel or a palette in the body.
//!
//! They need no code: their arrays start with the values. Each is taken to be one until a change to it is met. If any
//! is, the formula is compiled once more, with ordinary variables for those.

use pixelift_ir::{Array, Initial, Type};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::compiler::{Compiler, Result};
use crate::operand::Operand;

/// Shorter vectors are mostly colours, points and sums, which change, and cost little to set.
const LEAST_SIZE: usize = 5;

/// The variables that are first set to constants, numbered in the order of the text.
#[derive(Default)]
pub(crate) struct Tables {
    count: usize,
    /// Those that are taken as never changed.
    numbers: FxHashMap<Array, usize>,
    changed: FxHashSet<usize>,
    /// Whether a change has been met to one that was taken as never changed.
    pub is_refuted: bool,
}

impl Tables {
    /// What the next attempt at the formula starts with.
    pub fn again(self) -> Self {
        Self { changed: self.changed, ..Self::default() }
    }

    /// Notes that the text can change an array.
    pub fn note_change(&mut self, array: Array) {
        if let Some(&number) = self.numbers.get(&array) {
            self.changed.insert(number);
            self.is_refuted = true;
        }
    }
}

impl Compiler<'_> {
    /// The array for a new variable, with `value` in it from the start, if the variable may be a table.
    pub fn table_of(&mut self, value: &Operand) -> Result<Option<Array>> {
        let Some(numbers) = self.known_numbers(value).filter(|numbers| numbers.len() >= LEAST_SIZE) else {
            return Ok(None);
        };
        self.tables.count += 1;
        if self.tables.changed.contains(&self.tables.count) {
            return Ok(None);
        }
        let array = self.code.array(Type::F64, numbers.len(), Initial::Values(numbers.into()))?;
        self.tables.numbers.insert(array, self.tables.count);
        Ok(Some(array))
    }
}
