//! Functions on whole images and regions of them.

use super::Row;

pub(super) const ROWS: &[Row] = &[];
