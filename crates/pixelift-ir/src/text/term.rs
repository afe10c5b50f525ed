//! How Rust values are spelled in the IR's text, derived from their declarations.

use std::fmt;

use pixelift_runtime::maths::Elementary;
use pixelift_runtime::stats::Statistic;
use pixelift_runtime::{Effects, SampleType};

use crate::Array;

/// A piece of text such as `fetch(u8, 3, run(1), fixed)`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Term {
    /// A name or a number, and what follows it in brackets.
    Word(String, Vec<Term>),
    Array(Array),
    Quoted(String),
}

impl Term {
    pub(crate) fn word(word: impl ToString) -> Self {
        Self::Word(word.to_string(), Vec::new())
    }

    /// The spelling of an enum's variant.
    pub(crate) fn variant(name: &str, fields: Vec<Self>) -> Self {
        let mut word = String::new();
        for letter in name.chars() {
            word.extend((letter.is_uppercase() && !word.is_empty()).then_some('_'));
            word.push(letter.to_ascii_lowercase());
        }
        Self::Word(word, fields)
    }

    /// The fields, if this spells the variant.
    pub(crate) fn fields_of(&self, variant: &str) -> Option<&[Self]> {
        let Self::Word(word, fields) = self else { return None };
        word.bytes()
            .filter(|&letter| letter != b'_')
            .eq(variant.bytes().map(|b| b.to_ascii_lowercase()))
            .then_some(fields)
    }

    /// The word, if it stands alone.
    pub(super) fn bare(&self) -> Option<&str> {
        match self {
            Self::Word(word, fields) if fields.is_empty() => Some(word),
            _ => None,
        }
    }

    /// The arrays that it names.
    pub(super) fn arrays(&self) -> Vec<Array> {
        match self {
            Self::Word(_, fields) => fields.iter().flat_map(Self::arrays).collect(),
            Self::Array(array) => vec![*array],
            Self::Quoted(_) => Vec::new(),
        }
    }

    /// The spelling of a value that takes one term, as an enum does.
    pub(super) fn of(value: &impl Spell) -> Self {
        let mut terms = Vec::new();
        value.spell("", &mut terms);
        terms.remove(0)
    }

    /// The value that it spells.
    pub(super) fn read<T: Spell>(&self) -> Option<T> {
        T::read("", &mut std::slice::from_ref(self))
    }
}

impl fmt::Display for Term {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Word(word, fields) if fields.is_empty() => out.write_str(word),
            Self::Word(word, fields) => {
                write!(out, "{word}({})", fields.iter().map(Self::to_string).collect::<Vec<_>>().join(", "))
            }
            Self::Array(array) => write!(out, "a{}", array.index()),
            Self::Quoted(text) => {
                write!(out, "\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"))
            }
        }
    }
}

/// A value that can be written as terms, and read back. `field` is the name under which it is held, if it has one.
pub(crate) trait Spell: Sized {
    fn spell(&self, field: &str, terms: &mut Vec<Term>);

    /// Takes its terms from the front.
    fn read(field: &str, terms: &mut &[Term]) -> Option<Self>;
}

/// Implements [`Spell`] for a declaration. An enum is its variant's name with the fields in brackets, and a struct is
/// its fields alone.
macro_rules! spelled {
    (@binding $name:ident $field:ty) => { $name };
    ($(#[$doc:meta])* $vis:vis struct $name:ident {
        $($(#[$field_doc:meta])* $field_vis:vis $field:ident: $ty:ty),* $(,)?
    }) => {
        impl $crate::text::Spell for $name {
            fn spell(&self, _: &str, terms: &mut Vec<$crate::text::Term>) {
                $($crate::text::Spell::spell(&self.$field, stringify!($field), terms);)*
            }

            fn read(_: &str, terms: &mut &[$crate::text::Term]) -> Option<Self> {
                Some(Self { $($field: $crate::text::Spell::read(stringify!($field), terms)?),* })
            }
        }
    };
    ($(#[$doc:meta])* $vis:vis enum $name:ident {$(
        $(#[$variant_doc:meta])* $variant:ident
        $(($first:ty $(, $second:ty $(, $third:ty)?)?))?
        $({$($(#[$field_doc:meta])* $field:ident: $ty:ty),* $(,)?})?
    ),* $(,)?}) => {
        #[allow(unused_mut)]
        impl $crate::text::Spell for $name {
            fn spell(&self, _: &str, terms: &mut Vec<$crate::text::Term>) {
                terms.push(match self {$(
                    Self::$variant
                    $((
                        $crate::text::spelled!(@binding a $first)
                        $(, $crate::text::spelled!(@binding b $second) $(, $crate::text::spelled!(@binding c $third))?)?
                    ))?
                    $({$($field),*})? => {
                        let mut fields = Vec::new();
                        $(
                            <$first>::spell(a, "", &mut fields);
                            $(<$second>::spell(b, "", &mut fields); $(<$third>::spell(c, "", &mut fields);)?)?
                        )?
                        $($(<$ty>::spell($field, stringify!($field), &mut fields);)*)?
                        $crate::text::Term::variant(stringify!($variant), fields)
                    }
                )*});
            }

            fn read(_: &str, terms: &mut &[$crate::text::Term]) -> Option<Self> {
                let term = terms.split_off_first()?;
                $(if let Some(mut fields) = term.fields_of(stringify!($variant)) {
                    let value = Self::$variant
                        $((
                            <$first>::read("", &mut fields)?
                            $(, <$second>::read("", &mut fields)? $(, <$third>::read("", &mut fields)?)?)?
                        ))?
                        $({$($field: <$ty>::read(stringify!($field), &mut fields)?),*})?;
                    return fields.is_empty().then_some(value);
                })*
                None
            }
        }
    };
}

pub(crate) use spelled;

// The runtime knows no IR, so its enums are listed here. A variant that is missing does not compile.
spelled! {
    enum Elementary { Exp, Log, Log2, Log10, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Cbrt, Pow, Atan2 }
}
spelled! {
    enum Statistic { Min, Max, Mean, Variance, Sum, Product, Median, Norm, MinAt(u8), MaxAt(u8) }
}
spelled! {
    enum Effects { Pure, Fallible, ReadsHost, ReadsImage, WritesImage, ResizesImage, Scratch, Ordered }
}

/// Implements [`Spell`] by `Display` and `FromStr`.
macro_rules! spelled_as_displayed {
    ($($ty:ty),*) => {$(
        impl Spell for $ty {
            fn spell(&self, _: &str, terms: &mut Vec<Term>) {
                terms.push(Term::word(self));
            }

            fn read(_: &str, terms: &mut &[Term]) -> Option<Self> {
                terms.split_off_first()?.bare()?.parse().ok()
            }
        }
    )*};
}

spelled_as_displayed!(u8, u16, u32, u64, usize, i8, i16, i32, i64);

impl Spell for SampleType {
    fn spell(&self, _: &str, terms: &mut Vec<Term>) {
        terms.push(Term::word(self));
    }

    fn read(_: &str, terms: &mut &[Term]) -> Option<Self> {
        let word = terms.split_off_first()?.bare()?;
        [Self::U8, Self::U16, Self::I16, Self::I32, Self::F32, Self::F64]
            .into_iter()
            .find(|kind| kind.to_string() == word)
    }
}

/// Takes the first term if it is this word.
fn take_word(word: &str, terms: &mut &[Term]) -> bool {
    terms.first().is_some_and(|term| term.bare() == Some(word)) && terms.split_off_first().is_some()
}

impl Spell for bool {
    fn spell(&self, field: &str, terms: &mut Vec<Term>) {
        terms.extend(if field.is_empty() { Some(Term::word(self)) } else { self.then(|| Term::word(field)) });
    }

    fn read(field: &str, terms: &mut &[Term]) -> Option<Self> {
        if field.is_empty() { terms.split_off_first()?.bare()?.parse().ok() } else { Some(take_word(field, terms)) }
    }
}

impl<T: Spell> Spell for Option<T> {
    fn spell(&self, _: &str, terms: &mut Vec<Term>) {
        match self {
            Some(value) => value.spell("", terms),
            None => terms.push(Term::word("none")),
        }
    }

    fn read(_: &str, terms: &mut &[Term]) -> Option<Self> {
        if take_word("none", terms) { Some(None) } else { T::read("", terms).map(Some) }
    }
}

/// A list is its field's name with the elements in brackets, and nothing if it is empty.
impl<T: Spell> Spell for Vec<T> {
    fn spell(&self, field: &str, terms: &mut Vec<Term>) {
        terms.extend((!self.is_empty()).then(|| Term::Word(field.into(), self.iter().map(Term::of).collect())));
    }

    fn read(field: &str, terms: &mut &[Term]) -> Option<Self> {
        let Some(Term::Word(_, elements)) =
            terms.first().filter(|term| matches!(term, Term::Word(word, _) if word == field))
        else {
            return Some(Vec::new());
        };
        terms.split_off_first();
        elements.iter().map(Term::read).collect()
    }
}

impl Spell for Array {
    fn spell(&self, _: &str, terms: &mut Vec<Term>) {
        terms.push(Term::Array(*self));
    }

    fn read(_: &str, terms: &mut &[Term]) -> Option<Self> {
        if let Term::Array(array) = terms.split_off_first()? { Some(*array) } else { None }
    }
}

impl Spell for String {
    fn spell(&self, _: &str, terms: &mut Vec<Term>) {
        terms.push(Term::Quoted(self.clone()));
    }

    fn read(_: &str, terms: &mut &[Term]) -> Option<Self> {
        if let Term::Quoted(text) = terms.split_off_first()? { Some(text.clone()) } else { None }
    }
}
