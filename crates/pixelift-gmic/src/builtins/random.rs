//! Random numbers.

use pixelift_ir::{Emit, Op, Value};

use super::{Call, Row};
use crate::compiler::{Compiler, Result};
use crate::operand::Operand;

pub(super) const ROWS: &[Row] = &[
    Row::variable(&["u"], |cx, call| draw(cx, call, Compiler::random_unit))
        .doc("u", "A random number from 0 to 1, drawn afresh at each mention.")
        .example("srand(5); round(100*[u,u])", "28,63"),
    Row::variable(&["g"], |cx, call| draw(cx, call, Compiler::random_gaussian))
        .doc("g", "A random number from the normal distribution of mean 0 and variance 1.")
        .example("srand(5); round(100*g)", "85"),
    Row::variable(&["v"], |cx, call| draw(cx, call, coin))
        .doc("v", "0 or 1, at random.")
        .example("srand(5); [v,v,v]", "1,0,1"),
    Row::new(&["u"], 0..=4, |cx, call| in_range(cx, call, false))
        .doc(
            "u(max)\nu(min,max,_with_min,_with_max)",
            "A random number between two ends, of which the first is 0 if it is left out. Both can come up, unless \
             their flag is 0. Vectors give a draw for each element.",
        )
        .example("srand(5); round(u(10,20))", "13"),
    Row::new(&["v"], 0..=4, |cx, call| in_range(cx, call, true))
        .doc("v(max)\nv(min,max,_with_min,_with_max)", "A random whole number between two ends, as `u()` takes them.")
        .example("srand(5); v(1,6)", "2"),
    Row::new(&["srand"], 0..=1, srand)
        .doc(
            "srand(_seed)",
            "Starts G'MIC's own sequence of random numbers from a seed. The sequence then runs on from pixel to pixel, \
             so a seed that is set only in `begin` costs the formula its threads. With no seed it does nothing.",
        )
        .example("srand(7); a=u; srand(7); a==u", "1"),
];

/// The number of states of the generator.
const STATES: f64 = 4_294_967_296.0;
/// The share by which an end that must not come up is moved.
const MARGIN: f64 = 1e-5;

fn draw<'a>(cx: &mut Compiler<'a>, call: &Call, generator: fn(&mut Compiler<'a>) -> Value) -> Result<Operand> {
    cx.remarks.random.get_or_insert((call.name, cx.code.span()));
    Ok(generator(cx).into())
}

fn coin(cx: &mut Compiler<'_>) -> Value {
    let unit = cx.random_unit();
    let is_low = cx.with(Op::Lt, unit, 0.5);
    cx.truth(is_low)
}

fn srand(cx: &mut Compiler<'_>, call: &Call) -> Result<Operand> {
    if let Some(seed) = call.first() {
        let seed = cx.scalar(seed)?;
        cx.seed_random(seed)?;
    }
    Ok(cx.nothing())
}

fn in_range(cx: &mut Compiler<'_>, call: &Call, is_whole: bool) -> Result<Operand> {
    let (zero, one) = (cx.literal(0.0), cx.literal(1.0));
    let (low, high) = match &call[..] {
        [] => (&zero, &one),
        [high] => (&zero, &high.value),
        [low, high, ..] => (&low.value, &high.value),
    };
    let flags = [cx.scalar_or(call.get(2), 1.0)?, cx.scalar_or(call.get(3), 1.0)?].map(|flag| cx.is_true(flag));
    match (cx.literal_value(low), cx.literal_value(high)) {
        _ if call.len() > 2 => {}
        _ if low.is_same_cell(high) => return Ok(low.clone()),
        (Some(a), Some(b)) if a == b => return Ok(low.clone()),
        (Some(0.0), Some(1.0)) if is_whole => return Ok(coin(cx).into()),
        _ => {}
    }
    cx.map(&[low, high], |cx, ends| match (call.len(), is_whole) {
        (1, true) => {
            let (zero, size) = (cx.real(0.0), cx.abs(ends[1]));
            let (drawn, is_negative) = (whole_between(cx, [zero, size], flags), cx.lt(ends[1], zero));
            let negated = cx.sub(zero, drawn);
            cx.select(is_negative, negated, drawn)
        }
        (_, true) => whole_between(cx, [ends[0], ends[1]], flags),
        (0 | 1, false) => {
            let unit = cx.random_unit();
            cx.mul(ends[1], unit)
        }
        (2, false) => between(cx, ends[0], ends[1]),
        (_, false) => {
            let (low, high) = (cx.min(ends[0], ends[1]), cx.max(ends[0], ends[1]));
            let (low, high) = (inwards(cx, low, flags[0], MARGIN), inwards(cx, high, flags[1], -MARGIN));
            between(cx, low, high)
        }
    })
}

/// An end, moved by a share of its size unless it is `included`.
fn inwards(cx: &mut Compiler<'_>, end: Value, included: Value, share: f64) -> Value {
    let (size, one, is_zero) = (cx.abs(end), cx.real(1.0), cx.with(Op::Eq, end, 0.0));
    let size = cx.select(is_zero, one, size);
    let step = cx.with(Op::Mul, size, share);
    let moved = cx.add(end, step);
    cx.select(included, end, moved)
}

fn between(cx: &mut Compiler<'_>, low: Value, high: Value) -> Value {
    let (unit, width) = (cx.random_unit(), cx.sub(high, low));
    let distance = cx.mul(width, unit);
    cx.add(low, distance)
}

fn whole_between(cx: &mut Compiler<'_>, [a, b]: [Value; 2], flags: [Value; 2]) -> Value {
    let (low, high) = (cx.min(a, b), cx.max(a, b));
    let [low, high] = [(cx.ceil(low), flags[0], 1.0), (cx.floor(high), flags[1], -1.0)].map(|(end, included, step)| {
        let moved = cx.with(Op::Add, end, step);
        cx.select(included, end, moved)
    });
    let in_vain = cx.eq(low, high);
    let (bits, width) = (cx.random_bits(in_vain), cx.sub(high, low));
    let (count, share) = (cx.with(Op::Add, width, 1.0), cx.with(Op::Mul, bits, STATES.recip()));
    let distance = cx.mul(count, share);
    let distance = cx.floor(distance);
    cx.add(low, distance)
}
