//! Branches and loops.

use pixelift_ir::{Emit, Label, Op, Place, Type, Value};

use super::{Call, Row};
use crate::compiler::{Compiler, Exits, Result};
use crate::operand::{Arg, Operand};
use crate::syntax::{Level, Text};
use crate::target::Target;

pub(super) const ROWS: &[Row] = &[
    Row::lazy(&["if"], 2..=3, |cx, call| cx.conditional(call[0], call[1], call.get(2).copied(), Level::Sequence))
        .doc("if(condition,then,_otherwise)", "The same as `condition?then:otherwise`. Only one arm runs.")
        .example("if(w>h,1,2)", "1"),
    Row::lazy(&["for"], 3..=4, for_loop)
        .doc(
            "for(start,condition,_step,body)",
            "Runs `start`, and then `body` and `step` for as long as the condition holds. Gives the body's last value.",
        )
        .example("for(a=1;k=0,k<5,++k,a*=2)", "32"),
    Row::lazy(&["while"], 2..=2, |cx, call| looped(cx, Some(call[0]), call[1], None, None))
        .doc("while(condition,body)", "Runs `body` for as long as the condition holds. Gives its last value.")
        .example("a=100; while(a>7,a/=2)", "6.25"),
    Row::lazy(&["do"], 1..=2, |cx, call| looped(cx, None, call[0], None, call.get(1).copied()))
        .doc(
            "do(body,_condition)",
            "Runs `body`, and again for as long as the condition holds; with no condition, until `break()`.",
        )
        .example("a=1; do(a*=3,a<20)", "27"),
    Row::lazy(&["repeat"], 2..=3, repeat)
        .doc(
            "repeat(count,_name,body)",
            "Runs `body` so many times, with `name` counting from 0. The count is read once, and setting `name` does \
             not change the rounds. Gives NaN.",
        )
        .example("a=0; repeat(4,k,a+=k); a", "6"),
    Row::lazy(&["fill"], 2..=3, fill)
        .doc("fill(V,_name,value)", "Sets each element of `V` in turn to `value`, with `name` as its index. Gives NaN.")
        .example("V=vector4(); fill(V,k,k*k); V", "0,1,4,9"),
    Row::new(&["break"], 0..=0, |cx, _| jump(cx, cx.exits.on_break))
        .doc("break()", "Leaves the innermost loop. Outside any loop it ends the work on this pixel.")
        .example("for(k=0,1,++k,k*k>50?break()); k", "8"),
    Row::new(&["continue"], 0..=0, |cx, _| jump(cx, cx.exits.on_continue))
        .doc("continue()", "Skips the rest of this round of the innermost loop. Outside any loop it is `break()`.")
        .example("a=0; repeat(6,k,k%2?continue(); a+=k); a", "6"),
    Row::new(&["abort"], 0..=0, abort)
        .doc("abort()", "Ends the whole run with an error.")
        .example("w<1?abort(); 1", "1"),
];

fn jump(cx: &mut Compiler<'_>, label: Label) -> Result<Operand> {
    cx.exits.used = true;
    cx.code.leave(label);
    Ok(cx.real(f64::NAN).into())
}

fn abort(cx: &mut Compiler<'_>, _: &Call) -> Result<Operand> {
    let always = cx.mask(true);
    cx.code.fail_if(always, "the formula called `abort()`");
    Ok(cx.nothing())
}

fn for_loop(cx: &mut Compiler<'_>, call: &Call<Text>) -> Result<Operand> {
    cx.arg(call[0])?;
    looped(cx, Some(call[1]), call[call.len() - 1], (call.len() == 4).then(|| call[2]), None)
}

/// Compiles a part of a loop, which `continue()` leaves.
fn round<'a, T>(cx: &mut Compiler<'a>, rounds: Label, part: impl FnOnce(&mut Compiler<'a>) -> Result<T>) -> Result<T> {
    let exits = Exits { on_break: rounds, on_continue: cx.code.begin_scope(), used: false };
    let outer = std::mem::replace(&mut cx.exits, exits);
    let result = part(cx)?;
    cx.exits = outer;
    cx.code.end();
    Ok(result)
}

/// Leaves the loop unless a condition holds.
fn go_on_if(cx: &mut Compiler<'_>, rounds: Label, condition: Option<Text>) -> Result<()> {
    let Some(condition) = condition else { return Ok(()) };
    let outer = std::mem::replace(&mut cx.exits, Exits { on_break: rounds, on_continue: rounds, used: false });
    cx.check_condition(condition);
    let condition = cx.arg(condition)?;
    cx.exits = outer;
    let holds = cx.condition(&condition)?;
    let fails = cx.not(holds);
    cx.code.leave_if(rounds, fails);
    Ok(())
}

/// A loop with a condition `before` or `after` each round. It gives the body's place, or else its last complete value.
fn looped(
    cx: &mut Compiler<'_>,
    before: Option<Text>,
    body: Text,
    step: Option<Text>,
    after: Option<Text>,
) -> Result<Operand> {
    let (no, yes, nan) = (cx.mask(false), cx.mask(true), cx.nothing());
    let (is_set, unset) = (cx.local_of(no), cx.read(&nan));
    let scalar = cx.local_of(unset);
    let rounds = cx.code.begin_loop();
    go_on_if(cx, rounds, before)?;
    let (value, kept) = round(cx, rounds, |cx| {
        let value = cx.arg(body)?.value;
        if value.is_lasting() {
            return Ok((value, None));
        }
        let kept = value.size().map_or(Ok(scalar), |len| cx.temporary(len))?;
        cx.store_all(kept, &value)?;
        cx.code.set(is_set, yes);
        Ok((value, Some(kept)))
    })?;
    if let Some(step) = step {
        round(cx, rounds, |cx| cx.arg(step))?;
    }
    go_on_if(cx, rounds, after)?;
    cx.code.end();
    let Some(kept) = kept else { return Ok(value) };
    let last = cx.contents(kept, value.size())?;
    if last.size().is_none() {
        return Ok(last);
    }
    let is_set = cx.code.get(is_set);
    cx.map(&[&last], |cx, values| cx.select(is_set, values[0], unset))
}

/// The variable that counts the rounds of a call with three arguments; it is made if there is none.
fn counter(cx: &mut Compiler<'_>, call: &Call<Text>) -> Result<Option<Target>> {
    let [_, text, _] = call[..] else { return Ok(None) };
    let Some(name) = cx.tokens.name(text).map(str::to_owned) else {
        return Err(cx.error_at(text, "expected the name of the variable that counts"));
    };
    let value = match cx.lookup_to_set(&name)? {
        Some(variable) => variable,
        None => {
            cx.note_new_name(&name)?;
            let variable = cx.code.variable(Type::F64);
            cx.code.name(&name, Place { array: variable, is_vector: false });
            cx.variables.insert(name, Operand::Cell(variable, 0));
            Operand::Cell(variable, 0)
        }
    };
    let variable = Arg { value, span: cx.tokens.span(text) };
    cx.expect_scalar(&variable)?;
    cx.target(&variable).map(Some)
}

/// Runs the call's last argument `count` times, an integer, and gives its value and the round to `finish`.
fn counted(
    cx: &mut Compiler<'_>,
    call: &Call<Text>,
    count: Value,
    finish: impl FnOnce(&mut Compiler<'_>, &Arg, Value) -> Result<()>,
) -> Result<Operand> {
    let counter = counter(cx, call)?;
    let show = |cx: &mut Compiler<'_>, number: Value| {
        let number = Arg { value: cx.convert(number, Type::F64).into(), span: cx.code.span() };
        counter.map_or(Ok(()), |counter| cx.assign(counter, &number))
    };
    let (rounds, index) = cx.code.begin_count(count);
    show(cx, index)?;
    round(cx, rounds, |cx| {
        let value = cx.arg(call[call.len() - 1])?;
        finish(cx, &value, index)
    })?;
    let next = cx.with(Op::Add, index, 1.0);
    show(cx, next)?;
    cx.code.end();
    Ok(cx.nothing())
}

fn repeat(cx: &mut Compiler<'_>, call: &Call<Text>) -> Result<Operand> {
    /// More rounds than any run can make; it keeps an infinite count from becoming none.
    const MOST_ROUNDS: f64 = (1_u64 << 50) as f64;
    let count = cx.arg(call[0])?;
    let (count, most) = (cx.scalar(&count)?, cx.real(MOST_ROUNDS));
    let count = cx.min(most, count);
    let count = cx.convert(count, Type::Int);
    counted(cx, call, count, |_, _, _| Ok(()))
}

fn fill(cx: &mut Compiler<'_>, call: &Call<Text>) -> Result<Operand> {
    let place = cx.arg(call[0])?;
    let (array, start) = match place.as_vector() {
        Some(vector) => (cx.writable(vector)?, cx.int(0)),
        None => match cx.target(&place)? {
            Target::Element(array, index) => (array, index),
            _ => (cx.code.local(Type::F64), cx.int(0)),
        },
    };
    let (count, mut sets_all) = (cx.int(place.count() as i64), false);
    let result = counted(cx, call, count, |cx, value, index| {
        let (value, index) = (cx.scalar(value)?, cx.add(start, index));
        cx.code.store(array, index, value);
        sets_all = !cx.exits.used;
        Ok(())
    })?;
    if sets_all && place.size().is_some() {
        cx.code.overwrite(array);
    }
    Ok(result)
}
