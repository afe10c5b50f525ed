//! Functions of matrices.

use super::Row;

pub(super) const ROWS: &[Row] = &[];
