//! What a window finds outside its image.

use std::ops::Range;

/// What lies outside an image.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Edge {
    /// This value.
    Constant(f64),
    /// The nearest edge.
    Clamp,
    /// The other side.
    Wrap,
    /// A mirror image, which repeats the edge.
    Mirror,
}

impl Edge {
    /// The edge that a formula's `boundary` stands for, with `outside` as the constant.
    pub fn of(boundary: f64, outside: f64) -> Self {
        match boundary as i64 {
            1 => Self::Clamp,
            2 => Self::Wrap,
            3 => Self::Mirror,
            _ => Self::Constant(outside),
        }
    }

    /// The position inside `0..size` that stands for `at`; `None` for the constant.
    #[inline]
    pub(super) fn inside(self, at: i64, size: i64) -> Option<i64> {
        match self {
            _ if (0..size).contains(&at) => Some(at),
            Self::Constant(_) => None,
            Self::Clamp => Some(at.clamp(0, size - 1)),
            Self::Wrap => Some(at.rem_euclid(size)),
            Self::Mirror => Some(at.rem_euclid(2 * size).min((-1 - at).rem_euclid(2 * size))),
        }
    }

    /// The constant, or else 0.
    pub(super) fn constant(self) -> f64 {
        if let Self::Constant(value) = self { value } else { 0.0 }
    }

    /// After how many steps the samples repeat, if they do.
    pub(super) fn period(self, size: i64) -> Option<i64> {
        match self {
            Self::Wrap => Some(size),
            Self::Mirror => Some(2 * size),
            Self::Constant(_) | Self::Clamp => None,
        }
    }

    /// The samples that windows of this reach read for `range`. Either range passes an edge only to come in at the
    /// other side.
    pub fn needs(self, range: &Range<i64>, [before, after]: [i64; 2], size: i64) -> Range<i64> {
        let [before, after] = if self == Self::Mirror { [before.max(after); 2] } else { [before, after] };
        let (start, end) = (range.start - before, range.end + after);
        match self {
            Self::Wrap => start..end,
            _ => {
                (if range.start >= 0 { start.max(0) } else { start })..if range.end <= size {
                    end.min(size)
                } else {
                    end
                }
            }
        }
    }
}
