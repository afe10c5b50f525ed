//! Constants and types as text.

use super::Term;
use crate::{Type, Value, Values};

/// A type, and whether the value has lanes.
pub(super) type Kind = (Type, bool);

pub(super) fn kind_of(values: &Values, value: Value) -> Kind {
    (values.ty(value), values.is_vector(value))
}

pub(super) fn kind_name((ty, is_vector): Kind) -> String {
    format!("{}{}", Term::of(&ty), if is_vector { "s" } else { "" })
}

pub(super) fn kind_named(name: &str) -> Option<Kind> {
    let named = |name: &str| Term::word(name).read();
    named(name).map(|ty| (ty, false)).or_else(|| Some((named(name.strip_suffix('s')?)?, true)))
}

/// The kind of a constant that says none; `None` if the word is no constant.
pub(super) fn usual_kind(word: &str) -> Option<Kind> {
    [Type::Int, Type::Mask, Type::F64].into_iter().find(|&ty| bits(word, ty).is_some()).map(|ty| (ty, false))
}

/// A constant, less its type. Bits that no number stands for, such as those of most NaNs, are in hexadecimal.
pub(super) fn literal(ty: Type, given: u64) -> String {
    let word = match ty {
        Type::Mask => (given != 0).to_string(),
        Type::F32 => format!("{:?}", f32::from_bits(given as u32)),
        Type::F64 => format!("{:?}", f64::from_bits(given)),
        _ => (given as i64).to_string(),
    };
    if bits(&word, ty) == Some(given) { word } else { format!("{given:#x}") }
}

/// The bits of a constant of this type.
pub(super) fn bits(word: &str, ty: Type) -> Option<u64> {
    match (word.strip_prefix("0x"), ty) {
        (Some(digits), _) => u64::from_str_radix(digits, 16).ok(),
        (_, Type::Mask) => word.parse::<bool>().ok().map(u64::from),
        (_, Type::F32) => word.parse::<f32>().ok().map(|number| number.to_bits().into()),
        (_, Type::F64) => word.parse().ok().map(f64::to_bits),
        _ => word.parse::<i64>().ok().map(|number| number as u64),
    }
}
