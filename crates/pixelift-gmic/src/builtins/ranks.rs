//! Medians and other ranks: networks of `min` and `max` for a few values, which run in lanes, and a call for many.

use pixelift_ir::{Emit, Op, Value};
use pixelift_runtime::{Effects, Function};

use super::networks;
use crate::compiler::{Compiler, Result};
use crate::operand::Operand;

/// The most values that go through a network.
const FEW: usize = 49;

/// Which value is wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rank {
    Middle,
    /// The middle of those that are not NaN.
    MiddleOfNumbers,
    /// The rank that the first value gives among the others: from 1, or from the end if it is negative.
    First,
}

/// The value of a rank among all the values of the operands.
pub(super) fn select(cx: &mut Compiler<'_>, operands: &[&Operand], rank: Rank) -> Result<Value> {
    let skipped = usize::from(rank == Rank::First);
    let count = operands.iter().map(|operand| operand.count()).sum::<usize>() - skipped;
    let index = if rank == Rank::First { index_of(cx, operands[0], count) } else { cx.real((count / 2) as f64) };
    if count > FEW {
        let function = Function::new("rank", Effects::Pure, move |call| {
            let values = call.vectors.iter().flat_map(|vector| vector.iter().copied()).skip(skipped);
            call.results[0] = among_many(values.collect(), rank, call.scalars[0] as usize);
            Ok(())
        });
        let joined;
        let operands = if operands.len() == 1 {
            operands
        } else {
            joined = Operand::from(cx.concatenate(operands.iter().copied())?);
            &[&joined]
        };
        let result = cx.call_runtime(function, &[index], operands, None)?;
        return Ok(cx.read(&result));
    }
    let values: Vec<Value> = operands.iter().flat_map(|operand| cx.elements(operand)).skip(skipped).collect();
    Ok(match rank {
        Rank::MiddleOfNumbers => middle_of_numbers(cx, &values),
        Rank::Middle if count.is_multiple_of(2) => {
            let sorted = sorted_at(cx, values, count / 2 - 1..count / 2 + 1);
            halfway(cx, sorted[0], sorted[1])
        }
        _ => {
            let wanted = cx.known(index).map_or(0..count, |index| index as usize..index as usize + 1);
            let sorted = sorted_at(cx, values, wanted);
            nth(cx, &sorted, index)
        }
    })
}

/// Where the value of the rank that the first value gives is first found among the others, from 1.
pub(super) fn position(cx: &mut Compiler<'_>, operands: &[&Operand]) -> Result<Value> {
    let (wanted, zero, one) = (select(cx, operands, Rank::First)?, cx.real(0.0), cx.real(1.0));
    let [found, _] = cx.fold_values(operands.iter().copied(), [zero, zero], |cx, [found, index], value| {
        let (is_it, is_open) = (cx.eq(value, wanted), cx.eq(found, zero));
        let is_first = cx.and(is_it, is_open);
        [cx.select(is_first, index, found), cx.add(index, one)]
    })?;
    Ok(cx.max(found, one))
}

/// The index from 0 in sorted order, within `count`, for a rank.
fn index_of(cx: &mut Compiler<'_>, rank: &Operand, count: usize) -> Value {
    let rank = cx.read(rank);
    let rank = cx.trunc(rank);
    let (from_end, from_start) = (cx.with(Op::Add, rank, count as f64), cx.with(Op::Sub, rank, 1.0));
    let is_negative = cx.with(Op::Lt, rank, 0.0);
    let index = cx.select(is_negative, from_end, from_start);
    let index = cx.with(Op::Max, index, 0.0);
    cx.with(Op::Min, index, (count - 1) as f64)
}

fn among_many(mut values: Vec<f64>, rank: Rank, index: usize) -> f64 {
    // NaNs sort last whatever their sign, which differs between engines.
    let order = |a: &f64, b: &f64| a.partial_cmp(b).unwrap_or_else(|| a.is_nan().cmp(&b.is_nan()));
    if rank == Rank::MiddleOfNumbers {
        values.retain(|value| !value.is_nan());
    }
    let (count, is_middle) = (values.len(), rank != Rank::First);
    if count == 0 {
        return f64::NAN;
    }
    let (lower, &mut value, _) = values.select_nth_unstable_by(if is_middle { count / 2 } else { index }, order);
    match lower.iter().copied().max_by(order) {
        Some(before) if is_middle && count.is_multiple_of(2) => (before + value) / 2.0,
        _ => value,
    }
}

/// The values that sorting would put at some indices.
fn sorted_at(cx: &mut Compiler<'_>, mut values: Vec<Value>, wanted: std::ops::Range<usize>) -> Vec<Value> {
    for step in networks::selecting(values.len(), wanted.clone()) {
        let (a, b) = (values[step.low], values[step.high]);
        if step.sets_low {
            values[step.low] = cx.min(a, b);
        }
        if step.sets_high {
            values[step.high] = cx.max(a, b);
        }
    }
    values[wanted].to_vec()
}

/// The value at an index, a double; the first if there is none such.
fn nth(cx: &mut Compiler<'_>, values: &[Value], index: Value) -> Value {
    values.iter().enumerate().skip(1).fold(values[0], |other, (position, &value)| {
        let is_it = cx.with(Op::Eq, index, position as f64);
        cx.select(is_it, value, other)
    })
}

fn halfway(cx: &mut Compiler<'_>, a: Value, b: Value) -> Value {
    let sum = cx.add(a, b);
    cx.with(Op::Mul, sum, 0.5)
}

/// NaNs become infinities, which sort last, and the count of the others tells where the middle is.
fn middle_of_numbers(cx: &mut Compiler<'_>, values: &[Value]) -> Value {
    let (mut count, nan) = (cx.real(0.0), cx.real(f64::NAN));
    let numbers = values.iter().map(|&value| {
        let is_number = cx.eq(value, value);
        let one = cx.truth(is_number);
        count = cx.add(count, one);
        cx.with(Op::Min, value, f64::INFINITY)
    });
    let numbers = numbers.collect();
    let sorted = sorted_at(cx, numbers, 0..values.len() / 2 + 1);
    let [lower, upper] = [cx.with(Op::Sub, count, 1.0), count].map(|doubled| {
        let index = cx.with(Op::Mul, doubled, 0.5);
        let index = cx.floor(index);
        nth(cx, &sorted, index)
    });
    let (between, is_one, is_none) = (halfway(cx, lower, upper), cx.eq(lower, upper), cx.with(Op::Eq, count, 0.0));
    let middle = cx.select(is_one, lower, between);
    cx.select(is_none, nan, middle)
}
