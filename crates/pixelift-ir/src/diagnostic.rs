//! Places in a formula's text, and what is said about them.

use pixelift_runtime::Fault;

/// A range of bytes in the formula's text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    /// The first byte.
    pub start: u32,
    /// One past the last byte.
    pub end: u32,
}

impl Span {
    /// The bytes from `start` up to `end`.
    pub fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    /// The least span that covers both.
    pub fn to(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    /// The span as a range of bytes.
    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// Why a formula does not compile or run, and where.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    /// The cause.
    pub fault: Fault,
    /// The text that is to blame.
    pub span: Span,
    /// What to write instead.
    pub help: Option<String>,
    /// The variable that nothing defines, if that is the cause.
    pub unknown: Option<Box<str>>,
}

impl Diagnostic {
    /// A mistake in the formula. The message starts in lower case and has no full stop.
    pub fn new(span: Span, message: impl Into<String>) -> Self {
        Self::of(span, Fault::invalid(message))
    }

    /// A fault at this place.
    pub fn of(span: Span, fault: Fault) -> Self {
        Self { fault, span, help: None, unknown: None }
    }

    /// Says that the cause is a variable which nothing defines.
    pub fn for_want_of(self, name: &str) -> Self {
        Self { unknown: Some(name.into()), ..self }
    }

    /// Adds advice.
    pub fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}

/// A kind of formula that is valid, but probably not what was meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// The value has more elements than the output has channels.
    SurplusChannels,
    /// Images that are read at the current pixel differ in size or in full scale.
    UnlikeInputs,
    /// A channel is read that the image lacks.
    MissingChannel,
    /// The formula reads no pixel but uses `u` or `g`, which are images in other tools and random here.
    RandomNotImage,
    /// The formula reads `t`, which is the thread's number and not the time.
    ThreadNotTime,
    /// The system gives no executable memory, so the formula is interpreted.
    NoNativeCode,
    /// `**` or `//` has two scalars: it is the complex operator, and not a power or a whole quotient.
    ComplexOnScalars,
    /// The formula reads `$name`, which neither a variable nor the host gives as a number.
    UnsetVariable,
    /// `a&4==0` compares first, and then takes the bits.
    ComparisonBeforeBits,
    /// `~` inverts the 32 bits of a truth value, which leaves it true.
    ComplementOfTruth,
    /// `a<b<c` compares a truth value with `c`.
    ChainedComparison,
    /// A condition assigns with `=`.
    AssignmentAsCondition,
    /// `==` or `!=` gives one answer for whole vectors, where a sum suggests one for each element.
    ComparisonOfVectors,
    /// A pasted `fill[…]` selects other images than the one that is filled.
    OtherSelection,
}

/// A remark on a valid formula.
#[derive(Clone, Debug, PartialEq)]
pub struct Warning {
    /// What it is about.
    pub kind: WarningKind,
    /// The text in question.
    pub span: Span,
    /// One line that says what happens.
    pub message: String,
}

/// Advice for an operator that raster calculators, spreadsheets and other languages write as a word, in any case.
pub fn advice_on_operator(word: &str) -> Option<String> {
    let spelling = match &word.to_ascii_lowercase()[..] {
        "and" | "andalso" | "logical_and" => "a && b",
        "or" | "orelse" | "logical_or" => "a || b",
        "not" | "logical_not" => "!a",
        "xor" | "logical_xor" => "!a != !b",
        "mod" => "a % b",
        "is" | "eq" => "a == b",
        "ne" | "neq" => "a != b",
        "lt" => "a < b",
        "le" | "lte" => "a <= b",
        "gt" => "a > b",
        "ge" | "gte" => "a >= b",
        _ => return None,
    };
    Some(format!("`{word}` is written `{spelling}`"))
}
