//! Parses statements.

use std::rc::Rc;

use pixelift_ir::{Context, Diagnostic, Span};
use pixelift_runtime::Limit;

use super::expressions::Parser;
use super::lexer::{Token, tokens};
use super::{Definition, Expr, Iteration, Names, Node, Program, Statement};
use crate::{Result, builtins};

const MOST_PARAMETERS: usize = 12;

/// Parses a formula. With `entries`, its last statement is a list of them between colons.
pub(crate) fn parse(text: &str, context: Context<'_>, entries: bool) -> Result<Program> {
    let length = context.limits.check(Limit::FormulaLength, text.len() as u64);
    length.map_err(|fault| Diagnostic::of(Span::default(), fault))?;
    let (names, parameters, required) = (Names::default(), Vec::new(), Vec::new());
    let mut parser =
        Parser { text, context, tokens: tokens(text)?, at: 0, depth: 0, loops: 0, names, parameters, required };
    let is_content = |(token, _): &(Token<'_>, Span)| !is_separator(token);
    let last = parser.tokens.iter().rposition(is_content).ok_or_else(|| parser.unexpected("a statement"))?;
    let last_start = parser.tokens[..last].iter().rposition(|token| !is_content(token)).map_or(0, |at| at + 1);
    let statements = parser.statements(|parser| entries && parser.at >= last_start)?;
    let entries = if entries { parser.entries()? } else { Vec::new() };
    parser.skip_separators();
    if *parser.peek(0) != Token::End {
        return Err(parser.unexpected("the end of the formula"));
    }
    Ok(Program { statements, entries, required: parser.required, names: parser.names })
}

fn is_separator(token: &Token<'_>) -> bool {
    matches!(token, Token::Semicolon | Token::LineEnd | Token::End)
}

impl Parser<'_> {
    fn skip_separators(&mut self) {
        while matches!(self.peek(0), Token::Semicolon | Token::LineEnd) {
            self.at += 1;
        }
    }

    pub fn ends_statement(&self, ahead: usize) -> bool {
        is_separator(self.peek(ahead)) || self.sees(ahead, "}")
    }

    /// Statements up to a closing brace, the end, or where `stops` says.
    fn statements(&mut self, stops: impl Fn(&Self) -> bool) -> Result<Vec<Statement>> {
        let mut statements = Vec::new();
        while !stops(self) && *self.peek(0) != Token::End && !self.sees(0, "}") {
            if is_separator(self.peek(0)) {
                self.at += 1;
                continue;
            }
            let statement = self.nested(Self::statement)?;
            let has_block = matches!(statement, Statement::If(..) | Statement::For(..) | Statement::While(..));
            if !has_block && !self.ends_statement(0) {
                return Err(self.unexpected("an operator or the end of the statement"));
            }
            statements.push(statement);
        }
        Ok(statements)
    }

    fn block(&mut self) -> Result<Vec<Statement>> {
        self.expect("{")?;
        let statements = self.statements(|_| false)?;
        self.expect("}")?;
        Ok(statements)
    }

    fn loop_body(&mut self) -> Result<Vec<Statement>> {
        self.loops += 1;
        let body = self.block();
        self.loops -= 1;
        body
    }

    fn statement(&mut self) -> Result<Statement> {
        if self.sees_definition() {
            return self.definition();
        }
        let (start, before_name) = (self.here(), matches!(self.peek(1), Token::Name(_)));
        let word = if let Token::Name(word) = *self.peek(0) { word } else { "" };
        let is_keyword = match word {
            "print" | "pr" | "plot" | "splot" => !self.sees(1, "=") && !self.ends_statement(1),
            "if" | "while" => self.sees(1, "("),
            "array" | "do" | "set" | "undefine" => before_name,
            "param" | "reset" | "show" | "stats" | "local" => before_name && !self.sees(1, "eq") && !self.sees(1, "ne"),
            "function" => *self.peek(1) == Token::Dollar,
            "break" | "continue" => self.ends_statement(1) && self.loops > 0,
            _ => false,
        };
        if !is_keyword {
            return Ok(Statement::Value(self.expression()?));
        }
        self.at += 1;
        match word {
            "print" | "pr" => Ok(Statement::Print(self.list()?)),
            "if" => self.conditional(),
            "while" => Ok(Statement::While(self.condition()?, self.loop_body()?)),
            "array" => self.array(),
            "do" => self.iteration(),
            "set" => self.setting(),
            "param" => self.parameter(),
            "reset" => self.reset(),
            "show" => self.show(),
            "stats" => self.stats(start),
            "local" | "function" => Err(Diagnostic::new(start, builtins::only_in_6(word))),
            "undefine" => {
                let mut names = Vec::new();
                while !self.ends_statement(0) {
                    names.push(self.writable_name()?);
                }
                Ok(Statement::Undefine(names))
            }
            "break" => Ok(Statement::Break),
            "continue" => Ok(Statement::Continue),
            _ => Err(Diagnostic::new(start, format!("there is no `{word}` statement"))
                .with_help("write the expression alone: `fill` evaluates it at every pixel")),
        }
    }

    fn sees_definition(&self) -> bool {
        let is_name = |ahead| matches!(self.peek(ahead), Token::Name(_));
        let mut ahead = 2;
        while is_name(ahead) && self.sees(ahead + 1, ",") {
            ahead += 2;
        }
        is_name(0) && self.sees(1, "(") && is_name(ahead) && self.sees(ahead + 1, ")") && self.sees(ahead + 2, "=")
    }

    fn definition(&mut self) -> Result<Statement> {
        let start = self.here();
        let spelling = &self.text[start.range()];
        if builtins::is_reserved(spelling) {
            return Err(Diagnostic::new(
                start,
                format!("`{spelling}` is a built-in function, and cannot be redefined"),
            ));
        }
        let name = self.name()?;
        while self.take("(") || self.take(",") {
            let parameter = self.name()?;
            self.parameters.push(parameter);
        }
        self.at += 2;
        let arity = self.parameters.len();
        if arity > MOST_PARAMETERS {
            return Err(Diagnostic::new(
                self.since(start),
                format!("a function has at most {MOST_PARAMETERS} parameters"),
            ));
        }
        let body = self.expression()?;
        self.parameters.clear();
        let (variable, text) =
            (self.names.add(&format!("GPFUN_{spelling}")), self.text[self.since(start).range()].into());
        Ok(Statement::Define(Rc::new(Definition { name, arity, body, variable, text })))
    }

    fn condition(&mut self) -> Result<Expr> {
        let start = self.here();
        self.expect("(")?;
        let list = self.list()?;
        self.expect(")")?;
        Ok(self.make(start, Node::Sequence, list))
    }

    fn conditional(&mut self) -> Result<Statement> {
        let condition = self.condition()?;
        let yes = self.arm()?;
        let blank = (0..).take_while(|&ahead| matches!(self.peek(ahead), Token::LineEnd | Token::Semicolon)).count();
        if !self.sees(blank, "else") {
            return Ok(Statement::If(condition, yes, Vec::new()));
        }
        self.at += blank + 1;
        let no = if self.sees(0, "if") { vec![self.nested(Self::statement)?] } else { self.arm()? };
        Ok(Statement::If(condition, yes, no))
    }

    /// A block, or without braces the rest of the line up to an `else`.
    fn arm(&mut self) -> Result<Vec<Statement>> {
        if self.sees(0, "{") {
            return self.block();
        }
        self.statements(|parser| *parser.peek(0) == Token::LineEnd || parser.sees(0, "else"))
    }

    fn iteration(&mut self) -> Result<Statement> {
        let mut loops = Vec::new();
        self.expect("for")?;
        while loops.is_empty() || self.take("for") || self.sees(0, "[") {
            self.descend()?;
            self.expect("[")?;
            let name = self.writable_name()?;
            let iteration = if self.take("in") {
                Iteration::Words(self.expression()?)
            } else {
                self.expect("=")?;
                let (first, last) = self.bounds()?;
                Iteration::Range { first, last, step: self.take(":").then(|| self.expression()).transpose()? }
            };
            self.expect("]")?;
            loops.push((name, iteration));
        }
        Ok(Statement::For(loops, self.loop_body()?))
    }

    fn array(&mut self) -> Result<Statement> {
        let start = self.here();
        let name = self.writable_name()?;
        let mut size = None;
        if !self.sees(0, "=") {
            self.expect("[")?;
            size = Some(self.expression()?);
            self.expect("]")?;
        }
        let mut elements = Vec::new();
        if self.take("=") {
            self.expect("[")?;
            while !self.take("]") {
                elements.push((!self.sees(0, ",")).then(|| self.expression()).transpose()?);
                if !self.sees(0, "]") {
                    self.expect(",")?;
                }
            }
        }
        let size = size.unwrap_or_else(|| self.make(start, Node::Integer(elements.len() as i64), Vec::new()));
        Ok(Statement::Array { name, size, elements })
    }

    fn setting(&mut self) -> Result<Statement> {
        if self.take_abbreviation("angles", 2) {
            let degrees = self.take_abbreviation("degrees", 1);
            if !degrees && !self.take_abbreviation("radians", 1) && !self.ends_statement(0) {
                return Err(self.unexpected("`degrees` or `radians`"));
            }
            return Ok(Statement::Angles { degrees });
        }
        if self.take_abbreviation("palette", 3) {
            return self.palette();
        }
        let ranges = [("xrange", 2), ("yrange", 2), ("cbrange", 3)];
        let axis = ranges.into_iter().position(|(word, shortest)| self.take_abbreviation(word, shortest));
        let axis = axis.ok_or_else(|| self.unexpected("`angles`, `xrange`, `yrange`, `cbrange` or `palette`"))?;
        self.expect("[")?;
        let (from, to) = self.bounds()?;
        self.expect("]")?;
        Ok(Statement::Range { axis, from, to })
    }

    pub fn take_abbreviation(&mut self, word: &str, shortest: usize) -> bool {
        (shortest..=word.len()).any(|len| self.take(&word[..len]))
    }
}
