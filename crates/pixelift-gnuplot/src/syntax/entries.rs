//! Parses the entries of `using`.

use pixelift_ir::Diagnostic;

use super::expressions::Parser;
use super::lexer::Token;
use super::{Expr, Node};
use crate::Result;

/// The axes whose tics an entry can label, as in `xtic(1)` and `cbticlabels(3)`.
const AXES: [&str; 6] = ["x", "y", "z", "x2", "y2", "cb"];

fn is_label(name: &str) -> bool {
    let rests = AXES.iter().filter_map(|axis| name.strip_prefix(axis));
    rests.into_iter().any(|rest| rest.starts_with("tic") && "ticlabels".starts_with(rest))
}

impl Parser<'_> {
    /// Entries between colons. They may follow the word `using`, as in a plot command.
    pub fn entries(&mut self) -> Result<Vec<Expr>> {
        let starts_entry = matches!(self.peek(1), Token::Integer(_) | Token::Text(_) | Token::Name(_) | Token::Dollar);
        let stands_apart = self.tokens.get(self.at + 1).is_some_and(|next| next.1.start > self.here().end);
        if starts_entry || (self.sees(1, "(") && (stands_apart || self.sees(0, "using"))) {
            self.take_abbreviation("using", 1);
        }
        let mut entries = Vec::new();
        while entries.is_empty() || self.take(":") {
            entries.push(self.entry()?);
        }
        if matches!(self.peek(0), Token::Name(_)) {
            let error = self.unexpected("`:` or the end of the entries");
            let help = error.help.clone().unwrap_or("leave out the rest of the plot command, such as `with`".into());
            return Err(Diagnostic::with_help(error, help));
        }
        Ok(entries)
    }

    /// An entry in brackets, or one that reads data, is a value. Any other names a column.
    fn entry(&mut self) -> Result<Expr> {
        let (start, in_brackets) = (self.here(), self.sees(0, "("));
        let mut entry = self.expression()?;
        match entry.node {
            _ if in_brackets => return Ok(entry),
            Node::Call(name) if is_label(&self.names.all()[name]) && entry.operands.len() == 1 => {
                entry.node = Node::Label;
                return Ok(entry);
            }
            Node::Integer(number) => self.required.push(number),
            _ if entry.contains(|node| matches!(node, Node::Column | Node::ColumnCount | Node::Call(_))) => {
                return Ok(entry);
            }
            _ => {}
        }
        Ok(self.make(start, Node::Column, vec![entry]))
    }
}
