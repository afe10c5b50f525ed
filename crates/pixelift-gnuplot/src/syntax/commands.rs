//! Parses `param`, `reset`, `show`, `stats` and `set palette`, each from behind its keyword.

use pixelift_ir::{Diagnostic, Span};

use super::expressions::Parser;
use super::lexer::Token;
use super::{Node, Shown, Statement};
use crate::Result;
use crate::builtins::palette::{LAST_FORMULA, USUAL, VARIABLE};
use crate::stats::STATISTICS;

/// The gamma of `set palette gray`.
const GAMMA: f64 = 1.5;

/// The commonest of gnuplot's names for colours.
#[rustfmt::skip]
const COLOURS: [(&str, u32); 16] = [
    ("white", 0xffffff), ("black", 0), ("red", 0xff0000), ("green", 0x00ff00), ("blue", 0x0000ff), ("cyan", 0x00ffff),
    ("magenta", 0xff00ff), ("yellow", 0xffff00), ("orange", 0xffa500), ("purple", 0xc080ff), ("gray", 0xbebebe),
    ("grey", 0xc0c0c0), ("dark-red", 0x8b0000), ("dark-green", 0x006400), ("dark-blue", 0x00008b), ("brown", 0xa52a2a),
];

impl Parser<'_> {
    /// The default is set only if the caller gives no value.
    pub fn parameter(&mut self) -> Result<Statement> {
        let start = self.here();
        let name = self.writable_name()?;
        self.expect("=")?;
        let default = self.expression()?;
        let spelling = &self.text[start.range()];
        let is_given = self.context.signature.variables.iter().any(|variable| variable.name == spelling);
        let assignment = Statement::Value(self.make(start, Node::Assign(name), vec![default]));
        Ok(if is_given { Statement::Nothing } else { assignment })
    }

    pub fn reset(&mut self) -> Result<Statement> {
        if self.take_abbreviation("errors", 3) { Ok(Statement::Nothing) } else { Err(self.unexpected("`errors`")) }
    }

    pub fn show(&mut self) -> Result<Statement> {
        // The variables that gnuplot sets exist only for a formula that can reach them.
        self.names.add("show");
        if self.take_abbreviation("functions", 2) {
            return Ok(Statement::Show(Shown::Functions));
        }
        if self.take_abbreviation("angles", 2) {
            return Ok(Statement::Show(Shown::Angles));
        }
        if !self.take_abbreviation("variables", 1) {
            return Err(self.unexpected("`variables`, `functions` or `angles`"));
        }
        let Token::Name(start) = *self.peek(0) else { return Ok(Statement::Show(Shown::Variables(None))) };
        self.at += 1;
        Ok(Statement::Show(Shown::Variables(Some(if start == "all" { "" } else { start }.to_owned()))))
    }

    pub fn stats(&mut self, start: Span) -> Result<Statement> {
        let (array, mut prefix, mut is_quiet) = (self.name()?, "STATS".to_owned(), false);
        while !self.ends_statement(0) {
            if self.take_abbreviation("nooutput", 5) {
                is_quiet = true;
            } else if self.take_abbreviation("output", 3) {
                is_quiet = false;
            } else if self.take("name") || self.take_abbreviation("prefix", 3) {
                let Token::Text(text) = self.peek(0) else { return Err(self.unexpected("a string")) };
                prefix = text.strip_suffix('_').unwrap_or(text).to_owned();
                self.at += 1;
            } else if self.take_abbreviation("using", 1) {
                if *self.peek(0) != Token::Integer(2) || self.sees(1, ":") {
                    return Err(Diagnostic::new(
                        self.here(),
                        "`stats` takes only an array's values, which are column 2",
                    ));
                }
                self.at += 1;
            } else {
                return Err(self.unexpected("`name`, `nooutput` or the end of the statement"));
            }
        }
        let variables = STATISTICS.iter().map(|statistic| self.names.add(&format!("{prefix}_{}", statistic.name)));
        Ok(Statement::Stats { array, variables: variables.collect(), is_quiet, span: self.since(start) })
    }

    pub fn palette(&mut self) -> Result<Statement> {
        let start = self.here();
        let numbers = if self.take("gray") || self.take("grey") {
            vec![GAMMA]
        } else if self.take_abbreviation("rgbformulae", 3) {
            self.formulae()?
        } else if self.take_abbreviation("defined", 3) {
            self.gradient()?
        } else if self.take_abbreviation("color", 3) || self.ends_statement(0) {
            USUAL.into()
        } else {
            return Err(self.unexpected("`rgbformulae`, `defined`, `gray` or `color`"));
        };
        let text = numbers.iter().map(f64::to_string).collect::<Vec<_>>().join(" ");
        let (text, name) = (self.make(start, Node::Text(text.into()), Vec::new()), self.names.add(VARIABLE));
        Ok(Statement::Value(self.make(start, Node::Assign(name), vec![text])))
    }

    fn signed_number(&mut self) -> Result<f64> {
        let sign = if self.take("-") { -1.0 } else { 1.0 };
        let size = match *self.peek(0) {
            Token::Integer(integer) => integer as f64,
            Token::Real(real) => real,
            _ => return Err(self.unexpected("a number")),
        };
        self.at += 1;
        Ok(sign * size)
    }

    fn formulae(&mut self) -> Result<Vec<f64>> {
        let (start, mut numbers) = (self.here(), vec![self.signed_number()?]);
        while self.take(",") {
            numbers.push(self.signed_number()?);
        }
        if numbers.len() != 3 || numbers.iter().any(|number| number.abs() > LAST_FORMULA) {
            let message = format!("expected three formulae, from -{LAST_FORMULA} to {LAST_FORMULA}");
            return Err(Diagnostic::new(self.since(start), message));
        }
        Ok(numbers)
    }

    /// The stops of `defined (…)`, with their places scaled to run from 0 to 1.
    fn gradient(&mut self) -> Result<Vec<f64>> {
        let (start, mut stops) = (self.here(), Vec::new());
        self.expect("(")?;
        while stops.is_empty() || self.take(",") {
            let (place, [r, g, b]) = (self.signed_number()?, self.colour()?);
            stops.push([place, r, g, b]);
        }
        self.expect(")")?;
        let (first, last) = (stops[0][0], stops[stops.len() - 1][0]);
        if first >= last || !stops.is_sorted_by_key(|stop| stop[0]) {
            return Err(Diagnostic::new(self.since(start), "a gradient needs two places or more, in rising order"));
        }
        Ok(stops.into_iter().flat_map(|[place, r, g, b]| [(place - first) / (last - first), r, g, b]).collect())
    }

    fn colour(&mut self) -> Result<[f64; 3]> {
        let Token::Text(name) = self.peek(0) else {
            return Ok([self.signed_number()?, self.signed_number()?, self.signed_number()?]);
        };
        let digits = name.strip_prefix('#').or(name.strip_prefix("0x")).filter(|digits| digits.len() == 6);
        let named = || COLOURS.iter().find(|colour| colour.0 == &**name).map(|colour| colour.1);
        let packed = digits.and_then(|digits| u32::from_str_radix(digits, 16).ok()).or_else(named);
        let packed = packed.ok_or_else(|| Diagnostic::new(self.here(), "write this colour as \"#rrggbb\""))?;
        self.at += 1;
        Ok([16, 8, 0].map(|shift| f64::from(packed >> shift & 0xff) / 255.0))
    }
}
