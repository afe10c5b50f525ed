//! What reaches outside the formula: the console, files and the caller's variables.

use super::Row;

pub(super) const ROWS: &[Row] = &[];
