//! What both dialects say about habits from NumPy.

use crate::{Builder, Span, WarningKind};

/// The longest text, in bytes, that a remark quotes.
const LONGEST_QUOTE: usize = 40;

/// The user's text, or `instead` if that is too long for a remark.
pub fn quoted(written: &str, instead: &str) -> String {
    if written.len() <= LONGEST_QUOTE && !written.contains('\n') { written } else { instead }.to_owned()
}

impl Builder<'_> {
    /// Remarks on a habit at `span`, where the user probably `meant` something else.
    pub fn warn_of_habit(&mut self, kind: WarningKind, span: Span, meant: &str) {
        let remark = match kind {
            WarningKind::ComparisonBeforeBits => {
                "a comparison comes before `&` and `|`; a test of bits needs brackets:"
            }
            WarningKind::ComplementOfTruth => "`~` inverts every bit, so this is never 0; the opposite of a test is",
            WarningKind::ChainedComparison => "comparisons do not chain, as one gives 0 or 1 to the other; write",
            WarningKind::AssignmentAsCondition => "`=` assigns, and compares nothing; a comparison is",
            _ => "`==` and `!=` give one answer for a whole vector; for one by element, write",
        };
        let outer = self.set_span(span);
        self.warn(kind, format!("{remark} `{meant}`"));
        self.set_span(outer);
    }
}
