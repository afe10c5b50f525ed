//! Constants and types as text.

use super::Term;
use crate::{MOST_LANES, Type, Value, Values};

/// A type, and its number of lanes.
pub(super) type Kind = (Type, usize);

pub(super) fn kind_of(values: &Values, value: Value) -> Kind {
    (values.ty(value), values.lanes(value))
}

pub(super) fn kind_name((ty, lanes): Kind) -> String {
    if lanes > 1 { format!("{}x{lanes}", Term::of(&ty)) } else { Term::of(&ty).to_string() }
}

pub(super) fn kind_named(name: &str) -> Option<Kind> {
    let (ty, lanes) = name.split_once('x').unwrap_or((name, "1"));
    Some((Term::word(ty).read()?, lanes.parse().ok().filter(|lanes| (1..=MOST_LANES).contains(lanes))?))
}

/// The kind of a constant that says none; `None` if the word is no constant.
pub(super) fn usual_kind(word: &str) -> Option<Kind> {
    [Type::Int, Type::Mask, Type::F64].into_iter().find(|&ty| bits(word, ty).is_some()).map(|ty| (ty, 1))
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
