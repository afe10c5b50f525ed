//! Lets pixels that now and then print run in any order: the calls are noted, and made in order before `end_t`.
//!
//! ```text
//! i < 0 ? print(x); …          i < 0 ? note(turn, x); …; end_t(print what was noted, by turn)
//! ```
//!
//! Nothing has been printed when the calls turn out not to be rare, or when a pixel fails, so the run then starts
//! again in order.

use pixelift_runtime::{Effects, ledger};
use rustc_hash::FxHashSet;

use super::Plan;
use super::ahead::restart_on_failure;
use crate::emit::Writer;
use crate::{Emit, Inst, Module, Op, Order, Rounds, Section, Site, Stmt, Type, Value};

fn shows(module: &Module, inst: &Inst) -> bool {
    module.site(inst).is_some_and(|site| site.function.effects == Effects::Ordered)
}

impl Plan {
    /// Whether all that the body shows stands in branches and can wait, and no loop can keep it waiting for ever.
    pub(super) fn can_defer(&self) -> bool {
        let (module, body) = (&self.module, self.module.section(Section::Body));
        let (mut results, mut holds) = (FxHashSet::default(), true);
        body.walk(&mut |stmt| match stmt {
            Stmt::Inst(inst) if shows(module, inst) => {
                holds &= module.site(inst).is_some_and(|site| site.function.can_wait);
                results.insert(inst.result);
            }
            Stmt::Loop(repeat) => holds &= repeat.rounds != Rounds::Unknown,
            _ => {}
        });
        for stmt in &body.stmts {
            holds &= !matches!(stmt, Stmt::Inst(inst) if shows(module, inst));
            stmt.each_use(&mut |value| holds &= !results.contains(&value));
        }
        holds
    }

    /// Has the body note such calls, and `end_t` make them.
    pub(super) fn defer(&mut self) {
        let (mut body, extent) = (self.take(Section::Body), self.extent);
        let is_backward = matches!(self.module.order, Order::Backward(_));
        let mut span = None;
        Writer::new(&mut self.module).replace_each(&mut body, &mut |code, mut inst| match inst.op {
            Op::Fail(_) => code.restart_if(inst.args[0]),
            Op::Call(site) if shows(code.module, &inst) => {
                let site = code.module.sites[site as usize].clone();
                span.get_or_insert(site.span);
                code.module.sites.push(Site { function: ledger::defer(site.function.clone()), ..site });
                inst.args.insert(0, turn(code, extent, is_backward));
                let answer = code.emit(Op::Call(code.module.sites.len() as u32 - 1), &inst.args, Type::F64);
                let is_full = code.convert(answer, Type::Mask);
                code.restart_if(is_full);
            }
            _ => code.stmts.push(Stmt::Inst(inst)),
        });
        restart_on_failure(&mut self.module, &mut body);
        self.module.sections[Section::Body as usize] = body;
        let mut code = Writer { span: span.unwrap_or_default(), ..Writer::new(&mut self.module) };
        let replay = code.call(ledger::replay(), &[], None);
        self.module.sections[Section::EndThread as usize].stmts.insert(0, replay);
    }
}

/// An integer that rises with the pixel's place in the order of the run.
fn turn(code: &mut Writer<'_>, extent: [usize; 4], is_backward: bool) -> Value {
    let (zero, number) = (code.int(0), code.pixel_number(extent));
    if is_backward { code.sub(zero, number) } else { number }
}
