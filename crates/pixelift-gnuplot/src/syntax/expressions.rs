//! Parses expressions.

use pixelift_ir::{Context, Diagnostic, Span, advice_on_operator};
use pixelift_runtime::Limit;

use super::lexer::Token;
use super::{Binary, Expr, Names, Node, Symbol, Unary, deeper};
use crate::Result;

/// The operators of one rank each, loosest first, after `||` and `&&`.
const RANKS: [&[(&str, Binary)]; 8] = [
    &[("|", Binary::BitOr)],
    &[("^", Binary::BitXor)],
    &[("&", Binary::BitAnd)],
    &[("==", Binary::Equal), ("!=", Binary::NotEqual), ("eq", Binary::SameText), ("ne", Binary::OtherText)],
    &[("<", Binary::Less), ("<=", Binary::LessOrEqual), (">", Binary::Greater), (">=", Binary::GreaterOrEqual)],
    &[("<<", Binary::ShiftLeft), (">>", Binary::ShiftRight)],
    &[("+", Binary::Add), ("-", Binary::Subtract), (".", Binary::Concatenate)],
    &[("*", Binary::Multiply), ("/", Binary::Divide), ("%", Binary::Remainder)],
];

impl Binary {
    /// How the operator is written.
    pub fn sign(self) -> &'static str {
        RANKS.iter().copied().flatten().find(|(_, op)| *op == self).map_or("**", |(sign, _)| sign)
    }
}

pub(super) struct Parser<'a> {
    pub text: &'a str,
    pub context: Context<'a>,
    pub tokens: Vec<(Token<'a>, Span)>,
    pub at: usize,
    pub depth: u64,
    /// The number of open loops.
    pub loops: usize,
    pub names: Names,
    /// Those of the function that is being defined.
    pub parameters: Vec<Symbol>,
    pub required: Vec<i64>,
}

impl<'a> Parser<'a> {
    pub fn peek(&self, ahead: usize) -> &Token<'a> {
        &self.tokens[(self.at + ahead).min(self.tokens.len() - 1)].0
    }

    pub fn here(&self) -> Span {
        self.tokens[self.at].1
    }

    /// The text from `start` to the last token taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at.saturating_sub(1)].1)
    }

    /// Whether the token so far ahead is this sign or word.
    pub fn sees(&self, ahead: usize, wanted: &str) -> bool {
        matches!(*self.peek(ahead), Token::Sign(text) | Token::Name(text) if text == wanted)
    }

    pub fn take(&mut self, wanted: &str) -> bool {
        let found = self.sees(0, wanted);
        self.at += usize::from(found);
        found
    }

    pub fn expect(&mut self, wanted: &str) -> Result<()> {
        if self.take(wanted) { Ok(()) } else { Err(self.unexpected(&format!("`{wanted}`"))) }
    }

    pub fn unexpected(&self, wanted: &str) -> Diagnostic {
        let found = match self.peek(0) {
            Token::End => "the end of the formula".into(),
            Token::LineEnd => "the end of the line".into(),
            Token::Text(_) => "a string".into(),
            _ => format!("`{:.40}`", &self.text[self.here().range()]),
        };
        // The token before may be a `NOT`.
        let advice = |at: usize| match self.tokens[at].0 {
            Token::Name(word) => advice_on_operator(word),
            _ => None,
        };
        let help = advice(self.at).or_else(|| advice(self.at.checked_sub(1)?));
        Diagnostic { help, ..Diagnostic::new(self.here(), format!("expected {wanted}, found {found}")) }
    }

    pub fn name(&mut self) -> Result<Symbol> {
        let Token::Name(name) = *self.peek(0) else { return Err(self.unexpected("a name")) };
        self.at += 1;
        Ok(self.names.add(name))
    }

    /// A name that is about to be set.
    pub fn writable_name(&mut self) -> Result<Symbol> {
        if matches!(self.peek(0), Token::Name(name) if name.starts_with("GPVAL_")) {
            return Err(Diagnostic::new(self.here(), "the `GPVAL_` variables are read-only"));
        }
        self.name()
    }

    /// Goes one level deeper. [`nested`](Self::nested) comes back up.
    pub fn descend(&mut self) -> Result<()> {
        self.depth += 1;
        let allowed = self.context.limits.check(Limit::Nesting, self.depth).and(self.context.stop.check());
        allowed.map_err(|fault| Diagnostic::of(self.here(), fault))
    }

    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let depth = self.depth;
        self.descend()?;
        let parsed = deeper(|| parse(self));
        self.depth = depth;
        parsed
    }

    pub fn make(&self, start: Span, node: Node, operands: Vec<Expr>) -> Expr {
        Expr { node, operands, span: self.since(start) }
    }

    pub fn expression(&mut self) -> Result<Expr> {
        self.nested(Self::assignment)
    }

    /// Expressions between commas.
    pub fn list(&mut self) -> Result<Vec<Expr>> {
        let mut list = vec![self.expression()?];
        while self.take(",") {
            list.push(self.expression()?);
        }
        Ok(list)
    }

    fn assignment(&mut self) -> Result<Expr> {
        let start = self.here();
        if matches!(self.peek(0), Token::Name(_)) && self.sees(1, "=") {
            let name = self.writable_name()?;
            self.at += 1;
            let value = self.expression()?;
            return Ok(self.make(start, Node::Assign(name), vec![value]));
        }
        let mut first = self.logic(Node::Any)?;
        match first.node {
            Node::Element(name) if self.take("=") => {
                first.operands.push(self.expression()?);
                Ok(self.make(start, Node::AssignElement(name), first.operands))
            }
            _ if self.take("?") => {
                let yes = self.expression()?;
                self.expect(":")?;
                let no = self.expression()?;
                Ok(self.make(start, Node::Choice, vec![first, yes, no]))
            }
            _ => Ok(first),
        }
    }

    fn logic(&mut self, node: Node) -> Result<Expr> {
        let (start, is_any) = (self.here(), node == Node::Any);
        let operand = |this: &mut Self| if is_any { this.logic(Node::All) } else { this.binary(0) };
        let mut operands = vec![operand(self)?];
        while self.take(if is_any { "||" } else { "&&" }) {
            operands.push(operand(self)?);
        }
        Ok(if operands.len() == 1 { operands.remove(0) } else { self.make(start, node, operands) })
    }

    /// The next token as an operator, with its rank.
    fn operator(&self) -> Option<(usize, Binary)> {
        let find = |ops: &[(&str, Binary)]| Some(ops.iter().find(|(sign, _)| self.sees(0, sign))?.1);
        RANKS.iter().enumerate().find_map(|(rank, ops)| Some((rank, find(ops)?)))
    }

    fn binary(&mut self, loosest: usize) -> Result<Expr> {
        let start = self.here();
        let mut operands = vec![self.unary()?];
        let mut ops = Vec::new();
        while let Some((rank, op)) = self.operator().filter(|&(rank, _)| rank >= loosest) {
            self.at += 1;
            ops.push(op);
            operands.push(self.binary(rank + 1)?);
        }
        Ok(if ops.is_empty() { operands.remove(0) } else { self.make(start, Node::Chain(ops), operands) })
    }

    fn unary(&mut self) -> Result<Expr> {
        let start = self.here();
        let op = match self.peek(0) {
            Token::Sign("-") => Some(Unary::Negate),
            Token::Sign("!") => Some(Unary::Not),
            Token::Sign("~") => Some(Unary::Complement),
            Token::Sign("+") => None,
            _ => return self.power(),
        };
        self.at += 1;
        let operand = self.nested(Self::unary)?;
        Ok(match op {
            Some(op) => self.make(start, Node::Unary(op), vec![operand]),
            None => operand,
        })
    }

    fn power(&mut self) -> Result<Expr> {
        let (start, depth) = (self.here(), self.depth);
        let mut base = self.primary()?;
        loop {
            if self.take("!") {
                base = self.make(start, Node::Unary(Unary::Factorial), vec![base]);
            } else if self.take("[") {
                base = self.subscript(base)?;
            } else {
                break;
            }
            self.descend()?;
        }
        self.depth = depth;
        if !self.take("**") {
            return Ok(base);
        }
        let exponent = self.nested(Self::unary)?;
        Ok(self.make(start, Node::Chain(vec![Binary::Power]), vec![base, exponent]))
    }

    fn subscript(&mut self, base: Expr) -> Result<Expr> {
        let start = base.span;
        let bound = |this: &mut Self, before, default| {
            if this.take("*") || this.sees(0, before) {
                return Ok(this.make(start, Node::Integer(default), Vec::new()));
            }
            this.expression()
        };
        let first = bound(self, ":", 1)?;
        if let Node::Variable(name) = base.node
            && self.take("]")
        {
            return Ok(self.make(start, Node::Element(name), vec![first]));
        }
        self.expect(":")?;
        let last = bound(self, "]", i64::MAX)?;
        self.expect("]")?;
        Ok(self.make(start, Node::Substring, vec![base, first, last]))
    }

    fn primary(&mut self) -> Result<Expr> {
        let (start, token) = (self.here(), self.peek(0).clone());
        if !matches!(token, Token::Integer(_) | Token::Real(_) | Token::Text(_) | Token::Name(_) | Token::Dollar)
            && !matches!(token, Token::Sign("(" | "{" | "|") | Token::ColumnCount)
        {
            return Err(self.unexpected("a value"));
        }
        self.at += 1;
        let (node, operands) = match token {
            Token::Integer(integer) => (Node::Integer(integer), Vec::new()),
            Token::Real(real) => (Node::Complex(real, 0.0), Vec::new()),
            Token::Text(text) => (Node::Text(text), Vec::new()),
            Token::Name("sum") if self.sees(0, "[") && self.sees(2, "=") => self.sum()?,
            Token::Name(name) => self.named(name)?,
            Token::Dollar => (Node::Column, vec![self.column_number()?]),
            Token::ColumnCount => (Node::ColumnCount, Vec::new()),
            Token::Sign("{") => (self.complex()?, Vec::new()),
            Token::Sign("|") => {
                let name = self.name()?;
                self.expect("|")?;
                (Node::Size(name), Vec::new())
            }
            _ => {
                let mut list = self.list()?;
                self.expect(")")?;
                if list.len() == 1 {
                    return Ok(Expr { span: self.since(start), ..list.remove(0) });
                }
                (Node::Sequence, list)
            }
        };
        Ok(self.make(start, node, operands))
    }

    fn named(&mut self, name: &str) -> Result<(Node, Vec<Expr>)> {
        let name = self.names.add(name);
        if self.take("(") {
            let arguments = self.list()?;
            self.expect(")")?;
            return Ok((Node::Call(name), arguments));
        }
        let position = self.parameters.iter().position(|&parameter| parameter == name);
        Ok((position.map_or(Node::Variable(name), Node::Parameter), Vec::new()))
    }

    fn column_number(&mut self) -> Result<Expr> {
        let Token::Integer(number) = *self.peek(0) else { return Err(self.unexpected("the number of a column")) };
        self.required.push(number);
        self.at += 1;
        Ok(self.make(self.tokens[self.at - 1].1, Node::Integer(number), Vec::new()))
    }

    fn sum(&mut self) -> Result<(Node, Vec<Expr>)> {
        self.expect("[")?;
        let name = self.writable_name()?;
        self.expect("=")?;
        let (first, last) = self.bounds()?;
        self.expect("]")?;
        Ok((Node::Sum(name), vec![first, last, self.expression()?]))
    }

    /// `first : last`.
    pub fn bounds(&mut self) -> Result<(Expr, Expr)> {
        let first = self.expression()?;
        self.expect(":")?;
        Ok((first, self.expression()?))
    }

    fn complex(&mut self) -> Result<Node> {
        let mut part = |after| {
            let sign = if !self.take("+") && self.take("-") { -1.0 } else { 1.0 };
            let size = match *self.peek(0) {
                Token::Integer(integer) => integer as f64,
                Token::Real(real) => real,
                _ => return Err(self.unexpected("a constant").with_help("for parts that vary, write `a + b*{0,1}`")),
            };
            self.at += 1;
            self.expect(after).map(|()| sign * size)
        };
        Ok(Node::Complex(part(",")?, part("}")?))
    }
}
