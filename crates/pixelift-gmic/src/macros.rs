//! Macros, which paste text.

use std::ops::Range;
use std::rc::Rc;

use pixelift_ir::{Diagnostic, Span};
use pixelift_runtime::Limit;
use rustc_hash::FxHashMap;

use crate::compiler::{Compiler, Result};
use crate::hints::excerpt;
use crate::operand::Operand;
use crate::syntax::{Expansion, Kind, Text, is_name_byte};

/// What even the shortest expansion counts as towards the limit, since each takes some time.
const LEAST_BYTES: u64 = 48;

/// One definition.
pub(crate) struct Macro {
    name: String,
    parameters: Vec<String>,
    /// Whether the last parameter takes all the remaining arguments.
    takes_rest: bool,
    body: Text,
}

/// The definitions so far, and what their expansions have cost.
#[derive(Clone, Default)]
pub(crate) struct Macros {
    by_name: FxHashMap<String, Vec<Rc<Macro>>>,
    definitions: usize,
    /// How many expansions are open for the call at each place of the formula.
    depths: FxHashMap<u32, u64>,
    bytes: u64,
}

impl Macros {
    /// The latest definition that takes this many arguments.
    pub fn find(&self, name: &str, count: usize) -> Option<Rc<Macro>> {
        let fits = |definition: &&Rc<Macro>| match definition.takes_rest {
            true => count + 1 >= definition.parameters.len(),
            false => count == definition.parameters.len(),
        };
        self.by_name.get(name)?.iter().rev().find(fits).cloned()
    }

    /// The heads of the definitions of a name, such as `f(a,b)`.
    pub fn heads(&self, name: &str) -> Vec<String> {
        let head = |definition: &Rc<Macro>| format!("`{name}({})`", definition.parameters.join(","));
        self.by_name.get(name).into_iter().flatten().map(head).collect()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.by_name.keys().map(String::as_str)
    }
}

/// A stretch of a macro's body.
enum Piece {
    /// Bytes to copy.
    Plain(Range<usize>),
    /// A parameter's index, and its bytes if it is to be put in brackets.
    Parameter(usize, Option<Range<usize>>),
}

impl Macro {
    /// Cuts the body, which starts at byte `base`, at its parameters. A `#` beside one vanishes, with its brackets.
    fn pieces(&self, body: &str, base: usize) -> Vec<Piece> {
        let (bytes, mut pieces, mut copied, mut at) = (body.as_bytes(), Vec::new(), 0, 0);
        while at < bytes.len() {
            let end = at + bytes[at..].iter().take_while(|&&byte| is_name_byte(byte)).count();
            if let Some(index) = self.parameters.iter().position(|name| name.as_bytes() == &bytes[at..end]) {
                let (before, after) = (at > copied && bytes[at - 1] == b'#', bytes.get(end) == Some(&b'#'));
                let is_bare = before || after || (self.takes_rest && index + 1 == self.parameters.len());
                pieces.push(Piece::Plain(base + copied..base + at - usize::from(before)));
                pieces.push(Piece::Parameter(index, (!is_bare).then_some(base + at..base + end)));
                copied = end + usize::from(after);
            }
            at = end + 1;
        }
        pieces.push(Piece::Plain(base + copied..base + bytes.len()));
        pieces
    }
}

impl Compiler<'_> {
    /// `name(parameters) = body`.
    pub fn define_macro(&mut self, head: Text, body: Text) -> Result<Operand> {
        let name = self.tokens.text(Text::token(head.start)).to_owned();
        let texts = self.tokens.split(head.inside(head.start + 1), Kind::Comma);
        let takes_rest = texts.last().is_some_and(|&last| last.len() == 4 && self.tokens.text(last).ends_with("..."));
        let parameter = |(index, &text): (usize, &Text)| {
            let is_rest = takes_rest && index + 1 == texts.len();
            let spelled = self.tokens.name(if is_rest { Text::token(text.start) } else { text });
            let help = format!("`{name}(…)=` defines a macro; `==` compares");
            spelled.map(str::to_owned).ok_or_else(|| self.error_at(text, "a parameter must be a name").with_help(help))
        };
        let parameters: Vec<String> = texts.iter().enumerate().map(parameter).collect::<Result<_>>()?;
        if body.is_empty() {
            return Err(self.missing_after(body));
        }
        self.lifted_from_arms()?;
        self.macros.definitions += 1;
        let definitions = self.macros.by_name.entry(name.clone()).or_default();
        definitions.retain(|old| (old.parameters.len(), old.takes_rest) != (parameters.len(), takes_rest));
        definitions.push(Rc::new(Macro { name, parameters, takes_rest, body }));
        Ok(self.nothing())
    }

    /// Compiles a call of a macro, whose brackets hold `inside`, cut into `args`.
    pub fn expand(&mut self, definition: &Macro, inside: Text, args: &[Text]) -> Result<Operand> {
        let (call, definitions) = (self.code.span(), self.macros.definitions);
        let depth = *self.macros.depths.entry(call.start).and_modify(|depth| *depth += 1).or_insert(1);
        self.code.check(Limit::Recursion, depth).map_err(|error| {
            error.with_help(format!(
                "`{}` is pasted as text, so only a constant condition can end its recursion",
                definition.name
            ))
        })?;
        let text = self.paste(definition, inside, args)?;
        if text.is_empty() {
            return Err(self.error(format!("this call of `{}` expands to nothing", definition.name)));
        }
        let value = self.arg(text).map_err(|error| self.in_macro(error, call))?;
        self.macros.depths.insert(call.start, depth - 1);
        if self.macros.definitions == definitions {
            self.tokens.release(text);
        }
        Ok(value.value)
    }

    fn paste(&mut self, definition: &Macro, inside: Text, args: &[Text]) -> Result<Text> {
        let argument = |index: usize| match args.get(index) {
            Some(arg) if definition.takes_rest && index + 1 == definition.parameters.len() => {
                self.tokens.bytes(Text { start: arg.start, end: inside.end })
            }
            arg => arg.map_or(0..0, |&arg| self.tokens.bytes(arg)),
        };
        let pieces = definition.pieces(self.tokens.text(definition.body), self.tokens.bytes(definition.body).start);
        let length = |piece: &Piece| match piece {
            Piece::Plain(bytes) => bytes.len() as u64,
            Piece::Parameter(index, _) => argument(*index).len() as u64 + 2,
        };
        self.macros.bytes += pieces.iter().map(length).sum::<u64>().max(LEAST_BYTES);
        self.code.check(Limit::MacroExpansion, self.macros.bytes)?;
        let mut expansion = Expansion::default();
        for piece in pieces {
            match piece {
                Piece::Plain(bytes) => self.tokens.copy(bytes, &mut expansion),
                Piece::Parameter(index, None) => self.tokens.copy(argument(index), &mut expansion),
                Piece::Parameter(index, Some(name)) => {
                    self.tokens.insert('(', name.start, &mut expansion);
                    self.tokens.copy(argument(index), &mut expansion);
                    self.tokens.insert(')', name.end - 1, &mut expansion);
                }
            }
        }
        self.tokens.append(expansion)
    }

    /// Says which call led to an error in a macro's body, unless there is better advice.
    fn in_macro(&self, error: Diagnostic, call: Span) -> Diagnostic {
        if error.help.is_some() || call.to(error.span) == call {
            return error;
        }
        error.with_help(format!("this is reached from the call `{}`", excerpt(self.tokens.written(call))))
    }
}
