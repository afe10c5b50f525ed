//! The `param` statements of a text, for those who list them or make controls of them.

use crate::Dialect;

/// What `param NAME = DEFAULT;` declares.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parameter {
    /// The name of the variable that replaces the default.
    pub name: String,
    /// The default as it is written.
    pub default: String,
    /// The comment on the line where it ends, or else the one on the lines just above it; it may be empty.
    pub comment: String,
}

/// Reads a text line by line, and gathers its statements.
#[derive(Default)]
struct Scan {
    found: Vec<Parameter>,
    statement: String,
    brackets: usize,
    quote: Option<char>,
}

impl Parameter {
    pub(crate) fn all_in(text: &str, dialect: Dialect) -> Vec<Self> {
        let (mut scan, mut above, mut lines) = (Scan::default(), Vec::new(), text.lines().peekable());
        while let Some(line) = lines.next() {
            let known = scan.found.len();
            let (code, comment) = scan.line(line, dialect);
            let is_continued = code.trim_end().ends_with('\\') || scan.brackets > 0;
            if lines.peek().is_none() || (dialect == Dialect::Gnuplot && !is_continued) {
                scan.end_statement();
            }
            for parameter in &mut scan.found[known..] {
                parameter.comment = comment.map_or_else(|| above.join(" "), str::to_owned);
            }
            match comment {
                Some(comment) if code.trim().is_empty() && !line.starts_with("#!") => above.push(comment),
                _ if scan.statement.trim().is_empty() => above.clear(),
                _ => {}
            }
        }
        scan.found
    }
}

impl Scan {
    /// Takes a line in, and gives its code and its comment.
    fn line<'t>(&mut self, line: &'t str, dialect: Dialect) -> (&'t str, Option<&'t str>) {
        for (at, c) in line.char_indices() {
            let (code, rest) = line.split_at(at);
            let is_between = self.statement.trim_end().is_empty();
            let is_apart = code.ends_with([' ', '\t']) || code.is_empty() || dialect == Dialect::Gnuplot;
            match (self.quote, c) {
                (Some(quote), _) => self.quote = Some(quote).filter(|_| c != quote || code.ends_with('\\')),
                (None, '#' | '/')
                    if (c == '#' && (is_between || is_apart)) || (is_between && rest.starts_with("//")) =>
                {
                    let is_index = dialect == Dialect::Gmic && self.statement.trim_end().ends_with('(');
                    if !is_index || rest.starts_with("# ") {
                        return (code, Some(rest.trim_start_matches(c).trim()));
                    }
                }
                (None, '\'') => self.quote = Some(c),
                (None, '"') if dialect == Dialect::Gnuplot => self.quote = Some(c),
                (None, '(' | '[') => self.brackets += 1,
                (None, ')' | ']') => self.brackets = self.brackets.saturating_sub(1),
                (None, ';') if self.brackets == 0 => {
                    self.end_statement();
                    continue;
                }
                (None, '\\') => continue,
                _ => {}
            }
            self.statement.push(c);
        }
        self.statement.push(' ');
        (line, None)
    }

    fn end_statement(&mut self) {
        let statement = std::mem::take(&mut self.statement);
        let Some((left, default)) = statement.split_once('=') else { return };
        let left = left.trim_start_matches(|c: char| c.is_whitespace() || "<>*:+".contains(c));
        if let ["param", name] = left.split_whitespace().collect::<Vec<_>>()[..] {
            let default = default.split_whitespace().collect::<Vec<_>>().join(" ");
            self.found.push(Parameter { name: name.to_owned(), default, comment: String::new() });
        }
    }
}
