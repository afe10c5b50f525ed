//! Making vectors, naming and swapping values, and asking about arguments.

use pixelift_ir::{Diagnostic, Emit, Op, Type};

use super::{Call, MANY, Row};
use crate::compiler::{Compiler, Result};
use crate::operand::{Arg, Operand, Vector};
use crate::syntax::{Kind, Text, Unary, literals};

pub(super) const ROWS: &[Row] = &[
    Row::new(&["vector"], 0..=MANY, vector)
        .hash()
        .doc(
            "vector(#size,_values…)\nvectorN(_values…)",
            "A vector of a constant size, filled by repeating the values, or with 0. `N` is a number or the name of \
             a constant.",
        )
        .example("vector5(1,2)", "1,2,1,2,1"),
    Row::new(&["size"], 1..=1, |cx, call| Ok(cx.literal(call[0].size().unwrap_or(0) as f64)))
        .doc("size(V)", "The number of elements in a vector, as a constant; 0 for a scalar.")
        .example("size(I)", "3"),
    Row::lazy(&["ref"], 2..=2, name_value)
        .doc("ref(value,name)", "Gives a name to a value. If that is a variable or an element, both names are one.")
        .example("V=[1,2]; ref(V[1],a); a=7; V", "1,7"),
    Row::lazy(&["unref"], 0..=MANY, forget)
        .doc("unref(names…)", "Forgets variables or constants, so that their names can be used for others.")
        .example("a=1; unref(a); a=[2,3]", "2,3"),
    Row::new(&["swap"], 2..=3, swap)
        .hash()
        .doc(
            "swap(a,b)\nswap(#index,offset1,offset2,_whole_pixels)",
            "Exchanges the values of two variables, elements or pixels; or those at two offsets of an image.",
        )
        .example("V=[1,2,3]; swap(V[0],V[2]); V", "3,2,1"),
    Row::new(&["arg", "arg1"], 2..=MANY, |cx, call| pick(cx, call, 1))
        .doc(
            "arg(position,values…)",
            "One of the values, counted from 1, or from the end if negative. All are computed.",
        )
        .example("arg(2,10,20,30)", "20"),
    Row::new(&["arg0"], 2..=MANY, |cx, call| pick(cx, call, 0))
        .doc("arg0(position,values…)", "As `arg`, but counted from 0.")
        .example("arg0(2,10,20,30)", "30"),
    Row::lazy(&["narg"], 0..=MANY, |cx, call| Ok(cx.literal(call.len() as f64)))
        .doc("narg(anything…)", "The number of arguments, which are not compiled.")
        .example("narg(a,[b,c])", "2"),
    Row::new(&["isconst"], 0..=1, |cx, call| Ok(cx.literal(call.first().is_some_and(|arg| arg.is_constant()).into())))
        .doc("isconst(value)", "Whether a value is a constant of the language.")
        .example("[isconst(2*w),isconst(x)]", "1,0"),
    Row::lazy(&["isvar"], 0..=1, is_variable)
        .doc("isvar(name)", "Whether a name stands for anything at this point of the text.")
        .example("a=1; [isvar(a),isvar(b)]", "1,0"),
    Row::lazy(&["isnum"], 0..=1, |cx, call| spelled(cx, call, is_number))
        .doc("isnum(anything)", "Whether the argument is written as one number.")
        .example("[isnum(-2.5),isnum(1+1)]", "1,0"),
    Row::lazy(&["ispercentage"], 0..=1, |cx, call| spelled(cx, call, |cx, text| cx.tokens.text(text).ends_with('%')))
        .doc("ispercentage(anything)", "Whether the argument is written with a `%` at its end.")
        .example("[ispercentage(5%),ispercentage(0.05)]", "1,0"),
];

fn vector(cx: &mut Compiler<'_>, call: &Call) -> Result<Operand> {
    let len = match &call.hash {
        Some(size) => cx.size(size)?,
        None if call.is_empty() => return Err(cx.error("this vector has no size").with_help("write `vector(#size)`")),
        None => call.iter().map(|value| value.count()).sum(),
    };
    repeated(cx, len, call)
}

/// A vector of `len` that repeats the values, or is 0 if there are none.
fn repeated(cx: &mut Compiler<'_>, len: usize, values: &[Arg]) -> Result<Operand> {
    match values {
        [] => return Ok(Vector::Uniform(cx.real(0.0), len).into()),
        [value] if value.count() == 1 => return Ok(Vector::Uniform(cx.read(value), len).into()),
        _ => {}
    }
    let pattern = cx.concatenate(values.iter().map(|value| &value.value))?;
    if pattern.len() == len {
        return Ok(pattern.into());
    }
    let pattern = cx.indexable(&pattern.into(), len)?;
    cx.generate(len, |cx, index| {
        let index = cx.with(Op::Rem, index, pattern.len() as f64);
        cx.within(&pattern, index)
    })
}

fn name_value(cx: &mut Compiler<'_>, call: &Call<Text>) -> Result<Operand> {
    let value = cx.arg(call[0])?.value;
    let name = cx.tokens.name(cx.tokens.unwrapped(call[1])).ok_or_else(|| cx.error_at(call[1], "expected a name"))?;
    let name = name.to_owned();
    cx.lifted_from_arms()?;
    if !value.is_lasting() {
        return cx.define(name, &value);
    }
    cx.variables.insert(name, value.clone());
    Ok(value)
}

fn forget(cx: &mut Compiler<'_>, call: &Call<Text>) -> Result<Operand> {
    cx.lifted_from_arms()?;
    for &name in call.iter() {
        cx.variables.remove(cx.tokens.text(name));
    }
    Ok(cx.nothing())
}

fn swap(cx: &mut Compiler<'_>, call: &Call) -> Result<Operand> {
    if call.hash.is_some() {
        return swap_offsets(cx, call);
    }
    let [a, b] = &call[..] else { return Err(cx.wrong_count(call.name, 2, 2, call.len())) };
    if a.size() != b.size() {
        return Err(cx.error(format!("cannot swap {} with {}", a.describe(), b.describe())));
    }
    let targets = [cx.target(b)?, cx.target(a)?];
    let values = [Arg { value: cx.copy_of(a)?, span: a.span }, Arg { value: cx.copy_of(b)?, span: b.span }];
    for (target, value) in targets.into_iter().zip(&values) {
        cx.assign(target, value)?;
    }
    Ok(cx.nothing())
}

fn swap_offsets(cx: &mut Compiler<'_>, call: &Call) -> Result<Operand> {
    let (source, zero) = (cx.source(call.hash.as_ref())?, cx.real(0.0));
    let (offsets, whole) = (cx.scalars(&call[..2])?, cx.scalar_or(call.get(2), 0.0)?);
    let exchange = |cx: &mut Compiler<'_>, channel| {
        let values = [1, 0].map(|other| cx.code.sample_at(source, offsets[other], channel, zero));
        offsets.iter().zip(values).for_each(|(&offset, value)| cx.code.write_at(source, offset, channel, value));
    };
    let whole = cx.is_true(whole);
    let [pixels, samples] = [3, 4].map(|axes| super::images::volume(cx, source, axes));
    for &offset in &offsets {
        let (offset, limit) = (cx.convert(offset, Type::Int), cx.select(whole, pixels, samples));
        let inside = cx.below(offset, limit);
        let outside = cx.not(inside);
        cx.code.fail_if(outside, "`swap` was given an offset outside the image");
    }
    cx.code.begin_if(whole);
    let channels = cx.code.size(source, 3);
    let (_, channel) = cx.code.begin_count(channels);
    let channel = cx.convert(channel, Type::F64);
    exchange(cx, Some(channel));
    cx.code.end();
    cx.code.begin_else();
    exchange(cx, None);
    cx.code.end();
    Ok(cx.nothing())
}

/// The argument at a position that counts from `first`. As in G'MIC, the one before the first is the position itself.
fn pick(cx: &mut Compiler<'_>, call: &Call, first: usize) -> Result<Operand> {
    if let Some(odd) = call[1..].iter().find(|value| value.size() != call[1].size()) {
        let message = format!("this is {}, but the first value is {}", odd.describe(), call[1].describe());
        return Err(Diagnostic::new(odd.span, message));
    }
    let given = cx.scalar(&call[0])?;
    let whole = if call[0].is_constant() { given } else { cx.trunc(given) };
    let (is_negative, from_end) = (cx.with(Op::Lt, whole, 0.0), cx.with(Op::Add, whole, call.len() as f64));
    let from_start = if first == 1 { whole } else { cx.with(Op::Add, whole, 1.0) };
    let position = cx.select(is_negative, from_end, from_start);
    let position = cx.trunc(position);
    let settled = cx.known(position).filter(|&position| call[0].is_constant() && position >= 1.0);
    if let Some(value) = settled.and_then(|position| call.get(position as usize)) {
        return Ok(value.value.clone());
    }
    let chosen: Vec<_> = (0..call.len()).map(|index| cx.with(Op::Eq, position, index as f64)).collect();
    let skipped = usize::from(call[1].size().is_some());
    cx.map(&call.operands()[skipped..], |cx, values| {
        let zero = cx.real(0.0);
        values.iter().zip(&chosen[skipped..]).fold(zero, |other, (&value, &when)| cx.select(when, value, other))
    })
}

/// Whether the argument's text passes a test.
fn spelled(cx: &mut Compiler<'_>, call: &Call<Text>, test: fn(&Compiler<'_>, Text) -> bool) -> Result<Operand> {
    let passes = call.first().is_some_and(|&text| test(cx, text));
    Ok(cx.literal(passes.into()))
}

fn is_variable(cx: &mut Compiler<'_>, call: &Call<Text>) -> Result<Operand> {
    let name = call.first().and_then(|&text| cx.tokens.name(text)).map(str::to_owned);
    name.iter().for_each(|name| cx.note_question(name));
    Ok(cx.literal(name.is_some_and(|name| cx.is_defined(&name)).into()))
}

fn is_number(cx: &Compiler<'_>, text: Text) -> bool {
    let is_signed = matches!(cx.tokens.kind(text.start), Kind::Prefix(Unary::Plus | Unary::Minus));
    let unsigned = if is_signed { text.after(text.start) } else { text };
    unsigned.len() == 1 && literals::number(cx.tokens.text(unsigned)).is_some()
}
