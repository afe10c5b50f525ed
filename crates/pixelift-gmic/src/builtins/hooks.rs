//! What runs before and after the pixels, and what concerns threads.

use pixelift_ir::{Emit, Input, MergeOp, Mode, Section, Type, WarningKind};

use super::{Call, Row};
use crate::compiler::{Compiler, Exits, Result};
use crate::operand::{Operand, Vector};
use crate::syntax::Text;

pub(super) const ROWS: &[Row] = &[
    Row::lazy(&["begin"], 0..=1, |cx, call| hook(cx, call, Section::Begin))
        .doc("begin(statements)", "Runs once before the first pixel, wherever it is written, and has their value.")
        .example("begin(a=5); ++a", "6"),
    Row::lazy(&["begin_t"], 0..=1, |cx, call| hook(cx, call, Section::BeginThread))
        .doc("begin_t(statements)", "Runs once on each thread, after `begin` and before that thread's pixels.")
        .example("begin(a=2); begin_t(a*=3); a", "6"),
    Row::lazy(&["end"], 0..=1, |cx, call| hook(cx, call, Section::End))
        .doc(
            "end(statements)",
            "Runs once after the last pixel, wherever it is written. It leaves the formula's value alone, but \
             `reduce` prints the value of the last one.",
        )
        .example("a=1; end(a=9)", "1"),
    Row::lazy(&["end_t"], 0..=1, |cx, call| hook(cx, call, Section::EndThread))
        .doc("end_t(statements)", "Runs once on each thread, after its pixels and before `merge` and `end`.")
        .example("a=1; end_t(a=9)", "1"),
    Row::lazy(&["merge"], 2..=2, merge)
        .doc(
            "merge(variable,operator)",
            "Lets each thread work on its own copy of a variable, and combines the copies before `end` with one of \
             `= + - * / & | xor && || min max`. What `begin` left in it counts once for each thread.",
        )
        .example("begin(total=0); merge(total,+); total+=i+1", "1"),
    Row::lazy(&["critical"], 1..=1, critical)
        .doc("critical(statements)", "Runs on one thread at a time, and has their value.")
        .example("critical(++i[#0,0])", "1"),
    Row::variable(&["t"], thread).doc("t", "The number of the thread, from 0. It is not the time.").example("t", "0"),
    Row::variable(&["n"], threads).doc("n", "The number of threads.").example("t<n", "1"),
];

const MERGES: [(&str, MergeOp); 12] = [
    ("=", MergeOp::Last),
    ("+", MergeOp::Add),
    ("-", MergeOp::Sub),
    ("*", MergeOp::Mul),
    ("/", MergeOp::Div),
    ("&", MergeOp::BitAnd),
    ("|", MergeOp::BitOr),
    ("xor", MergeOp::BitXor),
    ("&&", MergeOp::And),
    ("||", MergeOp::Or),
    ("min", MergeOp::Min),
    ("max", MergeOp::Max),
];

fn hook(cx: &mut Compiler<'_>, call: &Call<Text>, section: Section) -> Result<Operand> {
    let Some(&body) = call.first() else { return Ok(cx.nothing()) };
    if cx.code.section() == section {
        return Ok(cx.arg(body)?.value);
    }
    cx.lifted_from_arms()?;
    cx.code.begin_section(section);
    let label = cx.code.begin_scope();
    let outer = std::mem::replace(&mut cx.exits, Exits { on_break: label, on_continue: label, used: false });
    let mut value = cx.arg(body)?.value;
    if section == Section::End && cx.signature().mode == Mode::Reduce {
        cx.end_result = Some(cx.new_variable(&value)?.1);
    }
    if section > Section::Body {
        cx.end_hooks += 1;
        value = cx.nothing();
    } else if !value.is_lasting() {
        value = cx.new_variable(&value)?.0;
    }
    cx.exits = outer;
    cx.code.end();
    cx.code.end();
    Ok(value)
}

fn merge(cx: &mut Compiler<'_>, call: &Call<Text>) -> Result<Operand> {
    let (variable, spelling) = (cx.arg(call[0])?, cx.tokens.text(call[1]));
    let Some((_, op)) = MERGES.into_iter().find(|(name, _)| *name == spelling) else {
        let help = format!("the operators are `{}`", MERGES.map(|(name, _)| name).join(" "));
        return Err(cx.error_at(call[1], "the threads' copies cannot be combined with this").with_help(help));
    };
    cx.lifted_from_arms()?;
    match variable.value {
        Operand::Cell(array, _) if cx.code.len(array) > 1 => {
            return Err(cx.error_at(call[0], "only a whole variable can be merged"));
        }
        Operand::Cell(array, _) | Operand::Vector(Vector::Variable(array, _)) => {
            cx.note_change(array);
            cx.code.merge(array, op);
        }
        _ => {}
    }
    Ok(cx.nothing())
}

fn critical(cx: &mut Compiler<'_>, call: &Call<Text>) -> Result<Operand> {
    cx.code.critical();
    Ok(cx.arg(call[0])?.value)
}

fn thread(cx: &mut Compiler<'_>, _: &Call) -> Result<Operand> {
    let message = "`t` is the number of the thread, and not the time";
    cx.code.warn(WarningKind::ThreadNotTime, message.to_owned());
    let thread = cx.code.input(Input::Thread);
    Ok(cx.convert(thread, Type::F64).into())
}

fn threads(cx: &mut Compiler<'_>, _: &Call) -> Result<Operand> {
    let count = if cx.findings.one_thread.is_some() { cx.int(1) } else { cx.code.input(Input::Threads) };
    Ok(Operand::Constant(cx.convert(count, Type::F64)))
}
