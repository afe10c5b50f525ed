//! Compiles statements.

use std::rc::Rc;

use pixelift_ir::{Emit, Op, Value};

use crate::compiler::Compiler;
use crate::flow::Exit;
use crate::syntax::{Expr, Iteration, Statement, Symbol};
use crate::value::Val;
use crate::{Result, builtins};

impl Compiler<'_> {
    /// Runs statements. The last one, if it is an expression or an `if` that ends with one, sets the variable `result`.
    pub fn run(&mut self, statements: &[Statement], result: Option<Symbol>) -> Result<()> {
        let span = self.code.builder.span();
        statements.iter().enumerate().try_for_each(|(n, statement)| {
            self.within(span, |this| this.statement(statement, result.filter(|_| n + 1 == statements.len())))
        })
    }

    fn statement(&mut self, statement: &Statement, result: Option<Symbol>) -> Result<()> {
        match statement {
            Statement::Value(expr) => {
                let value = self.evaluate(expr)?;
                result.into_iter().for_each(|result| self.assign(result, value));
            }
            Statement::Define(definition) => {
                Rc::make_mut(&mut self.state.functions).insert(definition.name, Some(definition.clone()));
                let text = self.text_constant(&definition.text);
                self.assign(definition.variable, text);
            }
            Statement::Array { name, size, elements } => self.within(size.span, |this| {
                let size = this.evaluate(size)?;
                this.declare_array(*name, size, elements.len(), |this, index| match &elements[index] {
                    Some(element) => this.evaluate(element),
                    None => Ok(this.code.unset()),
                })
            })?,
            Statement::Print(exprs) => self.print(exprs)?,
            Statement::If(condition, yes, no) => {
                let when = self.holds(condition)?;
                let arm = |statements| move |this: &mut Self| this.run(statements, result).map(|()| this.code.never());
                self.branch(when, arm(yes), arm(no))?;
            }
            Statement::For(loops, body) => self.iterate(loops, body, None)?,
            Statement::While(condition, body) => self.within(condition.span, |this| {
                this.repeat(|this, exit| {
                    let (makers, goes_on) = (this.text_makers, this.holds(condition)?);
                    let stops = this.code.not(goes_on);
                    this.leave_if(exit, stops);
                    this.round(body, exit, makers)
                })
            })?,
            Statement::Break | Statement::Continue => {
                if let Some(&(whole, round)) = self.loops.targets.last() {
                    self.leave(if matches!(statement, Statement::Break) { whole } else { round });
                }
            }
            Statement::Undefine(names) => {
                let unset = self.code.unset();
                names.iter().for_each(|&name| self.assign(name, unset));
            }
            Statement::Angles { degrees } => {
                let unit = self.code.real_constant(if *degrees { std::f64::consts::PI / 180.0 } else { 1.0 });
                self.assign(self.angle_unit, unit);
            }
            Statement::Stats { array, variables, is_quiet, span } => {
                self.within(*span, |this| this.stats(*array, variables, *is_quiet))?;
            }
            Statement::Nothing => {}
            Statement::Show(shown) => self.list_definitions(shown)?,
            Statement::Range { axis, from, to } => {
                let ends = [self.evaluate(from)?, self.evaluate(to)?];
                self.within(from.span.to(to.span), |this| this.set_range(*axis, ends))?;
            }
        }
        Ok(())
    }

    /// Whether the condition of a statement, which may be any number, is true.
    fn holds(&mut self, condition: &Expr) -> Result<Value> {
        let value = self.evaluate(condition)?;
        let number = self.within(condition.span, |this| this.number(value))?;
        Ok(self.code.with(Op::Ne, number.re, 0.0))
    }

    /// One round of a loop that is a statement.
    fn round(&mut self, body: &[Statement], whole: Exit, makers: u64) -> Result<()> {
        let is_undefined = self.is_undefined();
        self.leave_if(whole, is_undefined);
        self.scope(|this, round| {
            this.loops.targets.push((whole, round));
            this.run(body, None)?;
            this.loops.targets.pop();
            Ok(())
        })?;
        self.sweep_since(makers);
        Ok(())
    }

    /// The loops of one `do for`. `break` leaves the outermost.
    fn iterate(&mut self, loops: &[(Symbol, Iteration)], body: &[Statement], outermost: Option<Exit>) -> Result<()> {
        let ((name, iteration), inner) = (&loops[0], &loops[1..]);
        let (Iteration::Range { first: expr, .. } | Iteration::Words(expr)) = iteration;
        self.within(expr.span, |this| {
            let (before, one) = (this.peek(*name), this.code.integer_constant(1));
            let (bounds, list) = match iteration {
                Iteration::Range { first, last, step } => {
                    let [first, last] = [this.bound(first)?, this.bound(last)?];
                    ([first, last, step.as_ref().map_or(Ok(one), |step| this.bound(step))?], None)
                }
                Iteration::Words(list) => {
                    let list = this.evaluate(list)?;
                    ([one, builtins::count_words(this, &[list])?, one], Some(list))
                }
            };
            if bounds.iter().any(|bound| bound.is_never()) {
                return Ok(());
            }
            let stands_still = this.code.with(Op::Eq, bounds[2].int, 0.0);
            this.fail_if(stands_still, |_| "the step of a loop is 0".into())?;
            // Variables keep these strings from being swept.
            let kept = this.push_variable(before);
            this.push_variable(list.unwrap_or(one));
            this.count(bounds, |this, exit, counter| {
                let (makers, whole) = (this.text_makers, outermost.unwrap_or(exit));
                let value = list.map_or(Ok(counter), |list| builtins::word(this, &[list, counter]))?;
                this.assign(*name, value);
                if inner.is_empty() { this.round(body, whole, makers) } else { this.iterate(inner, body, Some(whole)) }
            })?;
            this.pop_variables(kept);
            this.assign(*name, before);
            Ok(())
        })
    }

    fn bound(&mut self, expr: &Expr) -> Result<Val> {
        let value = self.evaluate(expr)?;
        self.within(expr.span, |this| this.number(value).and_then(|number| this.truncated(number, "a bound of a loop")))
    }
}
