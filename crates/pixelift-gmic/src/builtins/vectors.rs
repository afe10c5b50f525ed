//! Functions of whole vectors.

use super::Row;

pub(super) const ROWS: &[Row] = &[];
