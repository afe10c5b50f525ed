//! Functions of strings.

use super::Row;

pub(super) const ROWS: &[Row] = &[];
