//! The parser: splits a run of tokens at its loosest operator, and lowers the parts from left to right.

use pixelift_ir::Diagnostic;
use pixelift_runtime::Limit;

use crate::compiler::{Compiler, Result};
use crate::operand::{Arg, Operand};
use crate::syntax::{Binary, Kind, Level, Text, literals};

impl Compiler<'_> {
    /// Compiles any text, such as an argument of a built-in.
    pub fn arg(&mut self, text: Text) -> Result<Arg> {
        self.part(text, Level::Sequence)
    }

    /// Compiles text in which no operator is looser than `floor`.
    pub fn part(&mut self, text: Text, floor: Level) -> Result<Arg> {
        if text.is_empty() {
            return Err(self.missing_after(text));
        }
        let span = self.tokens.span(text);
        let (outer, constant_arguments) = (self.code.set_span(span), self.constant_arguments);
        self.depth += 1;
        self.code.check(Limit::Nesting, self.depth)?;
        self.code.checkpoint()?;
        let value = self.split(text, floor)?;
        self.depth -= 1;
        self.constant_arguments = constant_arguments && value.is_constant();
        self.code.set_span(outer);
        Ok(Arg { value, span })
    }

    fn split(&mut self, text: Text, floor: Level) -> Result<Operand> {
        let (level, at) = self.tokens.loosest(text, floor);
        let token = Text::token(at);
        self.check_habits(text, level, at);
        match (level, self.tokens.kind(at)) {
            (Level::Sequence, _) => self.sequence(text),
            (Level::Tight, _) => self.tight(text),
            (_, Kind::Prefix(op)) => {
                let operand = self.part(text.after(at), Level::Prefix)?;
                self.unary(op, &operand)
            }
            _ if at == text.start => Err(self.missing_before(token)),
            (Level::Assignment, _) => self.assignment(text.before(at), text.after(at), floor.max(level)),
            (Level::Conditional, _) => {
                let arms = text.after(at);
                match self.tokens.find(arms, |kind| kind == Kind::Colon) {
                    Some(colon) => {
                        self.conditional(text.before(at), arms.before(colon), Some(arms.after(colon)), level)
                    }
                    None => self.conditional(text.before(at), arms, None, level),
                }
            }
            _ => self.chain(text, level, at),
        }
    }

    /// The value is that of the last statement. One that holds an `end()` is passed over, unless it is the first.
    fn sequence(&mut self, text: Text) -> Result<Operand> {
        let mut value = None;
        for statement in self.tokens.split(text, Kind::Semicolon).into_iter().filter(|part| !part.is_empty()) {
            let end_hooks = self.end_hooks;
            let result = self.part(statement, Level::Assignment)?.value;
            if value.is_none() || self.end_hooks == end_hooks {
                value = Some(result);
            }
        }
        value.ok_or_else(|| self.error("there is no statement here"))
    }

    /// Operands joined by the operators of one level, of which the first is at `at`; they group leftwards.
    fn chain(&mut self, text: Text, level: Level, mut at: usize) -> Result<Operand> {
        let floor = if level == Level::InPlace { Level::Conditional } else { level };
        let mut left = self.part(text.before(at), floor)?;
        while at < text.end {
            let next = self.tokens.find(text.after(at), |kind| kind.level() == Some(level)).unwrap_or(text.end);
            let (right, span) = (text.after(at).before(next), self.tokens.span(text.before(next)));
            self.code.set_span(span);
            let value = match self.tokens.kind(at) {
                Kind::Binary(op @ (Binary::And | Binary::Or)) => self.logical(op, &left, right)?,
                Kind::Binary(op) => {
                    let right = self.part(right, floor)?;
                    self.binary(op, &left, &right)?
                }
                Kind::InPlace(op) => {
                    let right = self.part(right, floor)?;
                    self.update(op, &left, &right)?
                }
                other => unreachable!("{other:?} joins no chain"),
            };
            (left, at) = (Arg { value, span }, next);
        }
        Ok(left.value)
    }

    /// Text with no operator between operands.
    fn tight(&mut self, text: Text) -> Result<Operand> {
        let last = text.end - 1;
        let open = self.tokens.partner(last);
        match (self.tokens.kind(text.start), self.tokens.kind(open)) {
            (Kind::StepFirst(op), end) if !matches!(end, Kind::Postfix(_)) => {
                let (place, one) = (self.part(text.after(text.start), Level::Tight)?, self.one());
                self.update(op, &place, &one)
            }
            _ if text.len() == 1 => self.atom(text),
            (_, Kind::StepAfter(op)) => {
                let (place, one) = (self.part(text.before(last), Level::Tight)?, self.one());
                let old = self.copy_of(&place)?;
                self.update(op, &place, &one).map(|_| old)
            }
            (_, Kind::Postfix(op)) => {
                let operand = self.part(text.before(last), Level::Tight)?;
                self.unary(op, &operand)
            }
            (_, Kind::OpenRound) if open == text.start => Ok(self.arg(text.inside(open))?.value),
            (_, Kind::OpenSquare) if open == text.start => self.list(text.inside(open)),
            (_, Kind::OpenSquare) if self.tokens.kind(open - 1).ends_operand() => self.subscript(text, open),
            (Kind::Name, Kind::OpenRound) if open == text.start + 1 => self.call(text),
            (Kind::Name, _) if self.tokens.kind(text.start + 1) == Kind::Hash => {
                self.variable(Text::token(text.start), Some(text.after(text.start + 1)))
            }
            _ => Err(self.unexpected(text)),
        }
    }

    fn one(&mut self) -> Arg {
        Arg { value: self.literal(1.0), span: self.code.span() }
    }

    fn atom(&mut self, text: Text) -> Result<Operand> {
        let spelling = self.tokens.text(text);
        let quoted = |skip: usize| literals::string(&spelling.as_bytes()[skip..spelling.len() - 1]);
        match self.tokens.kind(text.start) {
            Kind::Name => self.variable(text, None),
            Kind::Comment => Ok(self.nothing()),
            Kind::Dollar => self.host_variable(text),
            Kind::Number => match literals::number(spelling) {
                Some(number) => Ok(self.literal(number)),
                None => Err(self.malformed_number(text)),
            },
            Kind::String => {
                let bytes = quoted(1);
                self.code.check(Limit::VectorSize, bytes.len() as u64)?;
                Ok(self.numbers(bytes.into_iter().map(f64::from)))
            }
            Kind::Character => match quoted(2)[..] {
                [] => Ok(self.literal(0.0)),
                [byte] => Ok(self.literal(byte.into())),
                _ => Err(self.error("`_'…'` takes one character").with_help("without the `_` it is a string")),
            },
            _ => Err(self.unexpected(text)),
        }
    }

    /// `[a,b,…]`. With nothing in it, or only an empty string, it is the scalar 0.
    fn list(&mut self, text: Text) -> Result<Operand> {
        if text.is_empty() || self.tokens.text(text) == "''" {
            return Ok(self.literal(0.0));
        }
        let items = self.args(&self.tokens.split(text, Kind::Comma))?;
        if let [Arg { value: vector @ Operand::Vector(_), .. }] = &items[..] {
            return Ok(vector.clone());
        }
        Ok(self.concatenate(items.iter().map(|item| &item.value))?.into())
    }

    /// Compiles arguments from left to right.
    pub fn args(&mut self, texts: &[Text]) -> Result<Vec<Arg>> {
        texts.iter().map(|&text| self.arg(text)).collect()
    }

    /// An error at a run of tokens.
    pub fn error_at(&self, text: Text, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(self.tokens.span(text), message)
    }
}
