//! Remarks on habits from NumPy that are valid here, but mean something else. Each gives the right spelling.

use pixelift_ir::{Span, WarningKind, quoted};
use rustc_hash::FxHashSet;

use crate::builtins::Call;
use crate::compiler::Compiler;
use crate::operand::Arg;
use crate::syntax::{Binary, Kind, Level, Text, Unary};

/// The built-ins whose value is 0 or 1.
const TESTS: [&str; 7] = ["isnan", "isinf", "isfinite", "isint", "isin", "inrange", "bool"];

/// The names that surely differ from pixel to pixel, and so are no mask of bits.
const VARYING: [&str; 9] = ["i", "j", "I", "J", "R", "G", "B", "x", "y"];

/// How deep in brackets a truth value is still recognised. This keeps the search from growing with the nesting.
const DEEPEST: usize = 4;

/// What has been seen that may call for a remark.
#[derive(Default)]
pub(crate) struct Habits {
    /// The variables that were last set to a truth value.
    truths: FxHashSet<String>,
    /// Each `~` beside an `&` with a truth value, which leaves only the bit that is right.
    masked: FxHashSet<Span>,
    /// The last comparison of whole vectors, and how one by element is spelled.
    of_vectors: Option<(Span, String)>,
}

fn is_ordering(kind: Kind) -> bool {
    matches!(kind, Kind::Binary(Binary::Less | Binary::Greater | Binary::AtMost | Binary::AtLeast))
}

fn is_comparison(kind: Kind) -> bool {
    is_ordering(kind) || matches!(kind, Kind::Binary(Binary::Equal | Binary::NotEqual))
}

impl Compiler<'_> {
    /// Looks at text whose loosest operator is at `at`, before it is compiled.
    pub fn check_habits(&mut self, text: Text, level: Level, at: usize) {
        match (level, self.tokens.kind(at)) {
            (Level::Assignment | Level::InPlace, kind) => self.check_assignment(text, at, kind),
            (Level::Prefix, Kind::Prefix(Unary::Complement)) => self.check_complement(text),
            (Level::Binary(op @ (Binary::BitAnd | Binary::BitOr)), _) => self.check_bits(text, op),
            (Level::Binary(Binary::And | Binary::Or), _) => self.check_condition(text.before(at)),
            (Level::Binary(_), kind) if is_comparison(kind) => self.check_chain(text),
            _ => {}
        }
    }

    fn spelled(&self, text: Text, instead: &str) -> String {
        quoted(self.tokens.written(self.tokens.span(text)), instead)
    }

    /// The loosest operator of a text, and where it first stands.
    fn operator_of(&self, text: Text) -> Option<(Kind, usize)> {
        let (level, at) = (!text.is_empty()).then(|| self.tokens.loosest(text, Level::Sequence))?;
        (level != Level::Tight).then(|| (self.tokens.kind(at), at))
    }

    fn is_literal(&self, text: Text) -> bool {
        (text.start..text.end).all(|at| !matches!(self.tokens.kind(at), Kind::Name | Kind::Dollar))
    }

    /// Whether the text is meant to be true or false.
    fn is_truth(&self, text: Text, depth: usize) -> bool {
        let text = self.tokens.unwrapped(text);
        let is_inner = |text| depth < DEEPEST && self.is_truth(text, depth + 1);
        match self.operator_of(text) {
            Some((Kind::Binary(Binary::And | Binary::Or) | Kind::Prefix(Unary::Not), _)) => true,
            Some((Kind::Prefix(Unary::Complement), at)) => is_inner(text.after(at)),
            Some((kind @ Kind::Binary(Binary::BitAnd | Binary::BitOr), _)) => {
                self.tokens.split(text, kind).into_iter().all(is_inner)
            }
            Some((kind, _)) => is_comparison(kind),
            None => match self.tokens.applied(text, Kind::OpenRound) {
                Some((name, _)) => TESTS.contains(&name),
                None => self.tokens.name(text).is_some_and(|name| self.habits.truths.contains(name)),
            },
        }
    }

    /// Notes which variables hold a truth value. `i=2?a:b` has a number for its condition, which a script's
    /// argument may be too, so only an image's name makes it a slip.
    fn check_assignment(&mut self, text: Text, at: usize, kind: Kind) {
        let (Some(name), value) = (self.tokens.name(text.before(at)), text.after(at)) else { return };
        let is_image = name == "i" || self.named_image(name).is_some();
        if kind == Kind::Assign && self.is_truth(value, 0) {
            self.habits.truths.insert(name.to_owned());
        } else {
            self.habits.truths.remove(name);
        }
        let test = text.before(at + 2);
        if kind == Kind::Assign
            && is_image
            && value.len() > 2
            && [value.start, value.start + 1].map(|at| self.tokens.kind(at)) == [Kind::Number, Kind::Question]
            && self.tokens.written(self.tokens.span(test)) == self.tokens.text(test)
        {
            self.remark_on_assignment(test, at);
        }
    }

    fn check_complement(&mut self, text: Text) {
        let (operand, span) = (text.after(text.start), self.tokens.span(text));
        if self.is_truth(operand, 0) && !self.habits.masked.contains(&span) {
            let meant = format!("!{}", self.spelled(operand, "(…)"));
            self.code.warn_of_habit(WarningKind::ComplementOfTruth, span, &meant);
        }
    }

    /// `a&4==0` is `a&(4==0)`.
    fn check_bits(&mut self, text: Text, op: Binary) {
        let operands = self.tokens.split(text, Kind::Binary(op));
        let (inverted, plain): (Vec<Text>, Vec<Text>) =
            operands.iter().partition(|&&operand| self.tokens.starts_with(operand, Kind::Prefix(Unary::Complement)));
        if op == Binary::BitAnd && !inverted.is_empty() && plain.iter().any(|&operand| self.is_truth(operand, 0)) {
            self.habits.masked.extend(inverted.iter().map(|&operand| self.tokens.span(operand)));
        }
        for pair in operands.windows(2) {
            self.check_bit_test(pair[0], pair[1]);
            self.check_bit_test(pair[1], pair[0]);
        }
    }

    /// Looks at two operands of `&` or `|`, of which `test` may be a comparison without brackets.
    fn check_bit_test(&mut self, bits: Text, test: Text) {
        let Some((kind, at)) = self.operator_of(test).filter(|&(kind, _)| is_comparison(kind)) else { return };
        let is_after = bits.start < test.start;
        let (near, far) = if is_after { (test.before(at), test.after(at)) } else { (test.after(at), test.before(at)) };
        if [bits, near, far].iter().any(|part| part.is_empty()) || self.is_truth(bits, 0) {
            return;
        }
        let names = (near.start..near.end).filter_map(|at| self.tokens.name(Text::token(at)));
        let varies = { names }.any(|name| VARYING.contains(&name) || self.named_image(name).is_some());
        let is_test_for_zero = !is_ordering(kind) && self.tokens.text(far) == "0";
        if varies && !is_test_for_zero && !self.is_literal(bits) {
            return;
        }
        let joined = |a: Text, b: Text| Text { start: a.start.min(b.start), end: a.end.max(b.end) };
        let sign = self.tokens.text(Text::token(if is_after { bits.end } else { test.end }));
        let (inner, compare, far) = (
            self.spelled(joined(bits, near), &format!("a{sign}b")),
            self.tokens.text(Text::token(at)),
            self.spelled(far, "c"),
        );
        let meant = if is_after { format!("({inner}){compare}{far}") } else { format!("{far}{compare}({inner})") };
        self.code.warn_of_habit(WarningKind::ComparisonBeforeBits, self.tokens.span(joined(bits, test)), &meant);
    }

    /// `a<b<c` compares 0 or 1 with `c`. `a<b == c<d` is no slip.
    fn check_chain(&mut self, text: Text) {
        let signs: Vec<_> = self.tokens.outer(text).filter(|&(_, kind)| is_comparison(kind)).take(3).collect();
        let [(first, a), (second, b), ..] = signs[..] else { return };
        let (left, right) = (text.before(second), text.after(first).before(signs.get(2).map_or(text.end, |s| s.0)));
        if (is_ordering(a) && is_ordering(b)) || [a, b] == [Kind::Binary(Binary::Equal); 2] {
            let meant = format!("{} && {}", self.spelled(left, "a<b"), self.spelled(right, "b<c"));
            self.code.warn_of_habit(WarningKind::ChainedComparison, self.tokens.span(text), &meant);
        }
    }

    /// Looks for `a=2` in a condition. Brackets of its own show that a computed value is meant to be kept.
    pub fn check_condition(&mut self, text: Text) {
        self.check_test(text, 0);
    }

    fn check_test(&mut self, text: Text, depth: usize) {
        let bare = self.tokens.unwrapped(text);
        match self.operator_of(bare).filter(|_| depth <= DEEPEST) {
            Some((Kind::Assign, at)) if at > bare.start && at + 1 < bare.end => {
                let value = bare.after(at);
                let calls = (value.start..value.end).any(|at| self.tokens.kind(at) == Kind::OpenRound);
                if self.is_literal(value) || (bare == text && !calls) {
                    self.remark_on_assignment(bare, at);
                }
            }
            Some((Kind::Prefix(Unary::Not), at)) => self.check_test(bare.after(at), depth + 1),
            Some((kind @ Kind::Binary(Binary::And | Binary::Or), _)) => {
                self.tokens.split(bare, kind).into_iter().for_each(|part| self.check_test(part, depth + 1));
            }
            _ => {}
        }
    }

    fn remark_on_assignment(&mut self, text: Text, at: usize) {
        let meant = format!("{}=={}", self.spelled(text.before(at), "a"), self.spelled(text.after(at), "b"));
        self.code.warn_of_habit(WarningKind::AssignmentAsCondition, self.tokens.span(text), &meant);
    }

    /// Notes an `==` or `!=` that gives one answer for whole vectors.
    pub fn note_comparison_of_vectors(&mut self, op: Binary, left: &Arg, right: &Arg) {
        let (a, b) = (quoted(self.tokens.written(left.span), "V"), quoted(self.tokens.written(right.span), "W"));
        let b = if b.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'.') { b } else { format!("({b})") };
        let nots = if op == Binary::Equal { "!" } else { "!!" };
        self.habits.of_vectors = Some((self.code.span(), format!("{nots}({a}-{b})")));
    }

    /// Looks at a call that would count or find the elements for which a comparison holds.
    pub fn check_count(&mut self, call: &Call) {
        let ([arg], Some((span, meant))) = (&call[..], &self.habits.of_vectors) else { return };
        let is_kept = arg.size().is_none() && self.habits.truths.contains(self.tokens.written(arg.span));
        if is_kept || arg.span.to(*span) == arg.span {
            self.code.warn_of_habit(WarningKind::ComparisonOfVectors, *span, meant);
        }
    }
}
