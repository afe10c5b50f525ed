//! Errors for text that means nothing, with a guess at what was meant.

use pixelift_ir::{Diagnostic, Span, advice_on_operator};

use crate::builtins::{self, Form};
use crate::calls::quoted_forms;
use crate::compiler::Compiler;
use crate::syntax::{Binary, Kind, Text};

/// Functions of other tools, and what does their job here.
const FOREIGN_FUNCTIONS: &[(&[&str], &str)] = &[
    (&["clamp", "clip", "constrain", "range"], "`cut(value,min,max)` keeps a value within a range"),
    (&["saturate"], "`cut(value,0,1)` keeps a value between 0 and 1"),
    (&["pow", "power"], "a power is `a^b`"),
    (&["mod", "fmod", "rem"], "a remainder is `a%b`"),
    (
        &["p", "pixel", "getpixel", "texture", "texture2D", "texelFetch", "lum"],
        "a sample is `i(x,y)`, a neighbour `j(dx,dy)`, a pixel `I(x,y)`",
    ),
    (&["r", "g", "b", "red", "green", "blue", "alpha"], "channel `c` at a position is `i(x,y,0,c)`"),
    (&["mix"], "`lerp(a,b,t)` blends two values"),
    (&["fract"], "the fractional part is `frac(a)`"),
    (&["trunc", "fix"], "`int(a)` drops the fraction"),
    (&["ln"], "the natural logarithm is `log(a)`"),
    (&["fabs"], "the absolute value is `abs(a)`"),
    (&["fmin", "minimum"], "`min(a,b)` is the least of all values, and `vmin(A,B)` works by element"),
    (&["fmax", "maximum"], "`max(a,b)` is the greatest of all values, and `vmax(A,B)` works by element"),
    (&["mean", "average"], "the average is `avg(…)`"),
    (&["median"], "the median is `med(…)`"),
    (&["length", "len"], "`norm(V)` is a vector's length, and `size(V)` its number of elements"),
    (&["distance"], "the distance is `norm(A-B)`"),
    (&["random", "uniform"], "`u(min,max)` is a random number"),
    (&["select", "iif", "ifelse", "Con"], "a choice is `condition?a:b`"),
    (&["IsNull", "isnull", "isna"], "`isnan(a)` tests for a gap"),
    (&["SetNull", "null"], "a gap is `nan`, as in `condition?nan:a`"),
    (&["between"], "`inrange(value,min,max)` tests a range"),
    (&["eq", "lt", "lte", "gt", "gte", "step"], "comparisons are operators: `==`, `<`, `<=`, `>`, `>=`"),
    (&["and", "or", "not", "bitand", "bitor"], "logic is written `&&`, `||` and `!`, and on bits `&` and `|`"),
    (&["st", "ld"], "`name=value` sets a variable"),
    (&["vec2", "vec3", "vec4", "rgb"], "a vector is `[a,b,c]`"),
    (&["radians"], "`deg2rad(a)` turns degrees into radians"),
    (&["degrees"], "`rad2deg(a)` turns radians into degrees"),
    (&["inversesqrt"], "write `1/sqrt(a)`"),
    (&["normalize"], "`V/norm(V)` has the length 1"),
    (&["sdev", "stddev"], "the image's standard deviation is `id`, and that of some values `std(…)`"),
    (&["XPos", "YPos", "X", "Y"], "the position from 0 to 1 is `x/(w-1)`, `y/(h-1)`"),
    (&["mtf"], "define it first: `mtf(m,v)=(m-1)*v/((2*m-1)*v-m);`"),
    (&["rescale"], "`(v-low)/(high-low)` takes a range to 0..1"),
    (&["arctan2", "arctan", "arcsin", "arccos"], "the inverse functions are `atan2`, `atan`, `asin` and `acos`"),
    (&["nan_to_num"], "write `isnan(a)?0:a`"),
    (&["cb", "cr"], "channel `c` at a position is `i(x,y,0,c)`"),
    (
        &["rgb2hsv", "hsv2rgb", "rgb2lab", "lab2rgb", "CIEL"],
        "the conversions are `to_hsv`, `from_hsv`, `to_lab` and their kin",
    ),
];

/// Variables and keywords of other tools.
const FOREIGN_VARIABLES: &[(&[&str], &str)] = &[
    (&["X", "Y"], "the current position is `x`, `y`"),
    (&["W", "H", "width", "height"], "the image's size is `w` by `h`"),
    (&["red", "green", "blue", "alpha"], "the channels of the current pixel are `R`, `G`, `B` and `A`"),
    (&["val", "value", "pixel"], "the current sample is `i`, and the current pixel `I`"),
    (&["QuantumRange", "maxval"], "the greatest value of the image's type is `full`"),
    (&["true", "false", "True", "False", "TRUE", "FALSE"], "true is 1, and false is 0"),
    (
        &["if", "then", "else", "IF", "THEN", "ELSE", "CASE", "WHEN"],
        "a choice is `condition?a:b` or `if(condition,a,b)`",
    ),
    (&["let", "var", "float", "double", "int"], "a variable needs no declaration: `name=value`"),
    (&["BETWEEN", "between"], "`inrange(value,min,max)` tests a range"),
    (
        &["sharpen", "normalize", "mirror", "rotate", "to_rgb", "blur", "foreach", "gmic"],
        "that is a command of G'MIC's; pixelift runs only the formula of a `fill` or an `eval`",
    ),
    (&["N", "T", "iTime", "iFrame"], "in a stream, the frame's number is `frame`, and its time `time`"),
    (&["gl_FragCoord", "fragCoord", "uv"], "the position is `x`, `y`, from the top left; `[x/w,y/h]` runs from 0 to 1"),
    (&["iResolution"], "the image's size is `w` by `h`"),
    (
        &["gl_FragColor", "fragColor", "vec2", "vec3", "vec4"],
        "a vector is `[a,b,c]`, and the last statement is the pixel",
    ),
    (&["intensity", "luma", "luminance"], "luma is `dot([R,G,B],[0.2126,0.7152,0.0722])`"),
    (&["hue", "saturation", "lightness"], "`to_hsv(I)` and `to_lab(I)` give a colour's coordinates"),
    (&["mean", "median", "minima", "maxima"], "the image's mean, median and extremes are `ia`, `ic`, `im` and `iM`"),
    (&["PI", "Pi", "M_PI"], "write `pi`"),
    (&["np", "numpy"], "a function needs no module before it: `sqrt(a)`, `where(c,a,b)`"),
    (&["return"], "a formula's value is that of its last statement"),
];

const COMMENT: &str = "a comment is written `_(text)`";

fn foreign(table: &[(&[&str], &'static str)], name: &str) -> Option<&'static str> {
    table.iter().find(|(names, _)| names.contains(&name)).map(|(_, advice)| *advice)
}

/// The start of a text, on one line.
pub(crate) fn excerpt(text: &str) -> String {
    const LENGTH: usize = 40;
    let line = text.lines().next().unwrap_or_default();
    let start: String = line.chars().take(LENGTH).collect();
    if start.len() < text.len() { start + "…" } else { start }
}

/// The number of letters to add, drop, change or swap to get from one name to the other, whatever their case.
fn distance(a: &[u8], b: &[u8]) -> usize {
    let mut rows = vec![(0..=b.len()).collect::<Vec<_>>()];
    for j in 0..a.len() {
        let mut row = vec![j + 1];
        for k in 0..b.len() {
            let change = rows[j][k] + usize::from(!a[j].eq_ignore_ascii_case(&b[k]));
            let is_swap = j > 0 && k > 0 && (a[j], a[j - 1]) == (b[k - 1], b[k]);
            let swap = if is_swap { rows[j - 1][k - 1] + 1 } else { change };
            row.push(change.min(swap).min(row[k] + 1).min(rows[j][k + 1] + 1));
        }
        rows.push(row);
    }
    rows[a.len()][b.len()]
}

/// Advice that names the candidate nearest to `name`, if one is near.
fn nearest<'n>(name: &str, candidates: impl Iterator<Item = &'n str>) -> Option<String> {
    const LONGEST: usize = 64;
    let allowed = name.len() / 3;
    let candidates = candidates.filter(|other| name.len() <= LONGEST && other.len().abs_diff(name.len()) <= allowed);
    let rank = |other: &'n str| (distance(name.as_bytes(), other.as_bytes()), other.len() != name.len(), other);
    let (steps, _, other) = candidates.map(rank).min()?;
    (steps <= allowed).then(|| format!("did you mean `{other}`?"))
}

fn builtin_names(variables: bool) -> impl Iterator<Item = &'static str> {
    let fits = move |form| !matches!(form, Form::Syntax) && matches!(form, Form::Variable(_)) == variables;
    builtins::rows().filter(move |row| fits(row.form)).flat_map(|row| row.names.iter().copied())
}

fn advised(error: Diagnostic, advice: Option<String>) -> Diagnostic {
    Diagnostic { help: advice, ..error }
}

impl Compiler<'_> {
    /// Advice for words that follow `// ` on their line.
    fn as_comment(&self, text: Text) -> Option<&'static str> {
        let before = self.tokens.written(Span { start: 0, end: self.tokens.span(text).start });
        before.rsplit('\n').next()?.contains(" // ").then_some(COMMENT)
    }

    /// An argument that must be a constant, and is not.
    pub fn not_constant(&self, span: Span) -> Diagnostic {
        let name = self.tokens.written(span);
        let advice = if self.signature().variables.iter().any(|variable| variable.name == name) {
            format!("`${name}` is the caller's value as a constant")
        } else {
            "constants are numbers, `const` names, `$name`, `w`, `h` and their kin, and arithmetic on those".to_owned()
        };
        Diagnostic::new(span, "this must be a constant, but is only known when the formula runs").with_help(advice)
    }

    /// A name, with or without `#index`, that stands for nothing.
    pub fn unknown_variable(&self, text: Text, has_index: bool) -> Diagnostic {
        let (name, signature) = (self.tokens.text(text), self.signature());
        if has_index && self.is_defined(name) {
            return self.error(format!("`{name}` does not belong to an image, so it takes no `#`"));
        }
        let own = self.variables.keys().chain(signature.variables.iter().map(|variable| &variable.name));
        let known = own.chain(signature.images.iter().filter_map(|image| image.name.as_ref())).map(String::as_str);
        let function = builtins::find(name, false).map(|(row, _)| quoted_forms(row.usage, name));
        let advice = (self.macros.heads(name).pop().or(function))
            .map(|usage| format!("it is a function: {usage}"))
            .or_else(|| self.as_comment(text).or(foreign(FOREIGN_VARIABLES, name)).map(str::to_owned))
            .or_else(|| advice_on_operator(name))
            .or_else(|| nearest(name, known.chain(builtin_names(true).map(|name| -> &str { name }))))
            .unwrap_or_else(|| format!("a variable exists from its first `{}=…` on", excerpt(name)));
        self.error_at(text, format!("unknown variable `{}`", excerpt(name))).with_help(advice).for_want_of(name)
    }

    /// A call with `count` arguments that nothing answers.
    pub fn unknown_function(&self, text: Text, count: usize) -> Diagnostic {
        let name = self.tokens.text(text);
        let heads = self.macros.heads(name);
        if !heads.is_empty() {
            let message =
                format!("no macro `{name}` takes {count} {}", if count == 1 { "argument" } else { "arguments" });
            return self.error(message).with_help(format!("there is {}", heads.join(" and ")));
        }
        let given = self.code.context().functions.iter().map(|given| &*given.function.name);
        let known = self.macros.names().chain(given).chain(builtin_names(false).map(|name| -> &str { name }));
        let advice = (self.named_image(name).map(|_| format!("`i(#{name},x,y)` reads that input at a position")))
            .or_else(|| foreign(FOREIGN_FUNCTIONS, name).map(str::to_owned))
            .or_else(|| advice_on_operator(name))
            .or_else(|| {
                self.is_defined(name).then(|| format!("`{name}` is a variable; to multiply, write `{name}*(…)`"))
            })
            .or_else(|| nearest(name, known));
        advised(self.error_at(text, format!("unknown function `{}`", excerpt(name))), advice)
    }

    /// An empty run where a value should be.
    pub fn missing_after(&self, text: Text) -> Diagnostic {
        self.error_at(
            text,
            format!("expected a value after `{}`", excerpt(self.tokens.written(self.tokens.span(text)))),
        )
    }

    /// An operator with nothing on its left.
    pub fn missing_before(&self, operator: Text) -> Diagnostic {
        let advice = match self.tokens.kind(operator.start) {
            Kind::Binary(Binary::ComplexDiv) => Some(COMMENT),
            Kind::Binary(Binary::Div) if self.tokens.precedes(operator, "*") => Some(COMMENT),
            Kind::Binary(Binary::Less | Binary::Greater) if self.tokens.follows(operator, "=") => {
                Some("the comparisons are `<=` and `>=`")
            }
            Kind::Binary(Binary::Greater) if self.tokens.follows(operator, "<") => Some("\"not equal\" is `!=`"),
            _ => None,
        };
        let error = self.error_at(operator, format!("expected a value before `{}`", self.tokens.text(operator)));
        advised(error, advice.map(str::to_owned))
    }

    /// What starts as a number and is none.
    pub fn malformed_number(&self, text: Text) -> Diagnostic {
        let spelling = self.tokens.text(text);
        let (number, rest) = spelling.split_at(spelling.find(char::is_alphabetic).unwrap_or(0));
        let is_product = number.parse::<f64>().is_ok() && self.is_defined(rest);
        let advice = is_product.then(|| format!("to multiply, write `{number}*{rest}`"));
        advised(self.error(format!("`{}` is not a number", excerpt(spelling))), advice)
    }

    /// A run with no operator that is not one operand.
    pub fn unexpected(&self, text: Text) -> Diagnostic {
        let is_odd = |kind| matches!(kind, Kind::Stray | Kind::Comma | Kind::Colon);
        let first_ends = match self.tokens.kind(text.start) {
            Kind::Hash | Kind::Postfix(_) | Kind::StepAfter(_) => text.start,
            _ => {
                let is_bracket = |kind| matches!(kind, Kind::OpenRound | Kind::OpenSquare);
                let is_applied =
                    |&(at, kind): &(usize, Kind)| is_bracket(kind) && self.tokens.kind(at - 1) == Kind::Name;
                let mut rest = self.tokens.outer(text).skip(1).filter(|token| !is_applied(token));
                rest.next().map_or(text.start, |(at, _)| at)
            }
        };
        let token = Text::token(self.tokens.find(text, is_odd).unwrap_or(first_ends));
        let spelling = excerpt(self.tokens.text(token));
        let keyword = [text.start, token.start].map(|at| foreign(FOREIGN_VARIABLES, self.tokens.text(Text::token(at))));
        // A word after an operand is an operator; one before it is, if nothing has that name.
        let first = Some(self.tokens.text(Text::token(text.start))).filter(|name| !self.is_defined(name));
        let operator = advice_on_operator(&spelling).or_else(|| first.and_then(advice_on_operator));
        let (message, advice) = match self.tokens.kind(token.start) {
            Kind::Stray => {
                (format!("unexpected character `{}`", spelling.escape_debug()), keyword[0].or(stray_advice(&spelling)))
            }
            Kind::Comma => ("unexpected `,`".to_owned(), Some("`;` separates statements, and a vector is `[a,b]`")),
            Kind::Colon => ("this `:` has no `?`".to_owned(), Some("put a `?:` in brackets to nest it in a first arm")),
            Kind::Hash => {
                ("unexpected `#`".to_owned(), Some("`#` names an image, as in `i#0`; a comment is `_(text)`"))
            }
            _ if token.start == text.start => return self.missing_before(token),
            _ => {
                let advice = self
                    .as_comment(token)
                    .or(operator.as_deref())
                    .or(keyword[0])
                    .or(keyword[1])
                    .unwrap_or("`;` separates statements, and `*` multiplies");
                (format!("expected an operator before `{spelling}`"), Some(advice))
            }
        };
        advised(self.error_at(token, message.replace("\\\"", "\"")), advice.map(str::to_owned))
    }
}

fn stray_advice(character: &str) -> Option<&'static str> {
    Some(match character {
        "‘" | "’" | "“" | "”" | "´" | "`" => {
            "a word processor may have put it there; a string takes straight quotes: `'text'`"
        }
        "\"" => "a string takes single quotes: `'text'`",
        "." => "there are no fields: the current pixel's channels are `R`, `G`, `B`, and an element is `V[0]`",
        "{" | "}" => "statements are grouped in round brackets, and a neighbour is `j(dx,dy)`",
        "−" | "–" | "—" => "this is not the minus sign `-`",
        "×" | "·" => "`*` multiplies",
        "÷" => "`/` divides",
        "≤" | "≥" | "≠" => "the comparisons are `<=`, `>=` and `!=`",
        "²" | "³" => "a power is `a^2`",
        "π" => "write `pi`",
        "\\" => "a formula needs no escapes, and may run over several lines",
        "\u{a0}" | "\u{200b}" | "\u{feff}" => "this looks like a blank, or like nothing, but is neither: delete it",
        _ => return None,
    })
}
