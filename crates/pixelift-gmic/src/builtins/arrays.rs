//! Dynamic arrays, which live in images.

use super::Row;

pub(super) const ROWS: &[Row] = &[];
