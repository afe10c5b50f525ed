//! What a dialect tells its users about one of its built-ins.

/// The manual's entry for a built-in function, variable or operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Builtin {
    /// Its spellings, the usual one first.
    pub names: &'static [&'static str],
    /// The group under which the manual lists it.
    pub family: &'static str,
    /// How it is written, one form a line.
    pub usage: &'static str,
    /// What it does.
    pub help: &'static str,
    /// A formula that uses it. It is evaluated with one zeroed `f32` image of 4x3 pixels and 3 channels.
    pub example: &'static str,
    /// What evaluating the example prints.
    pub result: &'static str,
}

impl Builtin {
    #[doc(hidden)]
    pub const fn new(
        names: &'static [&'static str],
        family: &'static str,
        usage: &'static str,
        help: &'static str,
        example: &'static str,
        result: &'static str,
    ) -> Self {
        Self { names, family, usage, help, example, result }
    }
}
