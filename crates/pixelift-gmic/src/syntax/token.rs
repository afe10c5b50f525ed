//! The kinds of token, and how tightly each operator binds.

/// An operator between two operands, loosest first. Each has a level of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Binary {
    Or,
    And,
    BitOr,
    BitAnd,
    NotEqual,
    Equal,
    AtMost,
    AtLeast,
    Less,
    Greater,
    ShiftLeft,
    ShiftRight,
    Add,
    Sub,
    ComplexMul,
    ComplexDiv,
    Mul,
    Div,
    Modulo,
    ComplexPower,
    Power,
}

impl Binary {
    /// The operator at the start of `text`, and its length.
    pub fn at_start_of(text: &[u8]) -> Option<(Self, usize)> {
        Some(match text {
            [b'|', b'|', ..] => (Self::Or, 2),
            [b'&', b'&', ..] => (Self::And, 2),
            [b'!', b'=', ..] => (Self::NotEqual, 2),
            [b'=', b'=', ..] => (Self::Equal, 2),
            [b'<', b'=', ..] => (Self::AtMost, 2),
            [b'>', b'=', ..] => (Self::AtLeast, 2),
            [b'<', b'<', ..] => (Self::ShiftLeft, 2),
            [b'>', b'>', ..] => (Self::ShiftRight, 2),
            [b'*', b'*', ..] => (Self::ComplexMul, 2),
            [b'/', b'/', ..] => (Self::ComplexDiv, 2),
            [b'^', b'^', ..] => (Self::ComplexPower, 2),
            [b'|', ..] => (Self::BitOr, 1),
            [b'&', ..] => (Self::BitAnd, 1),
            [b'<', ..] => (Self::Less, 1),
            [b'>', ..] => (Self::Greater, 1),
            [b'+', ..] => (Self::Add, 1),
            [b'-', ..] => (Self::Sub, 1),
            [b'*', ..] => (Self::Mul, 1),
            [b'/', ..] => (Self::Div, 1),
            [b'%', ..] => (Self::Modulo, 1),
            [b'^', ..] => (Self::Power, 1),
            _ => return None,
        })
    }

    /// Whether it has a form with `=` that works in place.
    pub fn works_in_place(self) -> bool {
        self >= Self::ShiftLeft || matches!(self, Self::BitOr | Self::BitAnd)
    }

    /// Whether it is `**`, `//` or `^^`.
    pub fn is_complex(self) -> bool {
        matches!(self, Self::ComplexMul | Self::ComplexDiv | Self::ComplexPower)
    }
}

/// An operator that computes from one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unary {
    Plus,
    Minus,
    Not,
    Complement,
    Percent,
    Degrees,
}

/// What a token is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// What starts as a number does; it may be malformed.
    Number,
    Name,
    /// `$name`.
    Dollar,
    /// `'text'`.
    String,
    /// `_'c'`.
    Character,
    /// `_(text)` with nothing after it, which is NaN.
    Comment,
    OpenRound,
    OpenSquare,
    Close,
    Comma,
    Semicolon,
    Question,
    Colon,
    Hash,
    Assign,
    InPlace(Binary),
    Binary(Binary),
    Prefix(Unary),
    Postfix(Unary),
    /// `++` or `--` before its operand, as the operator that it applies.
    StepFirst(Binary),
    /// `++` or `--` after its operand.
    StepAfter(Binary),
    /// A character that the language has no use for.
    Stray,
}

impl Kind {
    /// Whether an operand can end with it, so that a `+` after it is an addition.
    pub fn ends_operand(self) -> bool {
        use Kind::*;
        matches!(self, Number | Name | Dollar | String | Character | Comment | Close | Postfix(_) | StepAfter(_))
    }

    /// How loosely it binds, if it stands between operands.
    pub fn level(self) -> Option<Level> {
        match self {
            Self::Semicolon => Some(Level::Sequence),
            Self::Assign => Some(Level::Assignment),
            Self::InPlace(_) => Some(Level::InPlace),
            Self::Question => Some(Level::Conditional),
            Self::Binary(op) if op >= Binary::ComplexPower => Some(Level::Power(op)),
            Self::Binary(op) => Some(Level::Binary(op)),
            _ => None,
        }
    }
}

/// The levels of precedence, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Level {
    Sequence,
    Assignment,
    InPlace,
    /// As a floor, it also lets an `=` through, which may stand bare in an arm.
    Conditional,
    Binary(Binary),
    Prefix,
    Power(Binary),
    /// No operator but `++`, `--`, a postfix one or an index.
    Tight,
}
