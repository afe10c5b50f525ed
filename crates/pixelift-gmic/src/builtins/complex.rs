//! Functions of complex numbers.

use super::Row;

pub(super) const ROWS: &[Row] = &[];
