//! Calls. The IR has no functions, so a user's is compiled anew for the types at each call: in place if it can be,
//! as a loop if it calls itself last, and otherwise over a stack.

mod blocks;
mod graph;
mod stack;
mod tail;

use pixelift_ir::{Emit, Value};
use pixelift_runtime::{Fault, Limit};

pub(crate) use graph::CallGraph;
use graph::Strategy;

use crate::compiler::Compiler;
use crate::facts::Interval;
use crate::syntax::Symbol;
use crate::value::Val;
use crate::{Result, builtins};

/// The message for a call with the wrong number of arguments.
pub(crate) fn wrong_count(name: &str, least: usize, most: usize, given: usize) -> String {
    let wanted = match most {
        1 => "1 argument".into(),
        usize::MAX => format!("at least {least} arguments"),
        _ if least == most => format!("{most} arguments"),
        _ => format!("{least} to {most} arguments"),
    };
    format!("`{name}` takes {wanted}, not {given}")
}

impl Compiler<'_> {
    pub fn call(&mut self, name: Symbol, args: &[Val]) -> Result<Val> {
        let definition = match self.state.functions.get(&name) {
            Some(Some(definition)) => definition.clone(),
            Some(None) => {
                let message = format!("which definition of `{}` holds here depends on the run", self.name(name));
                return Err(self.mistake(message).with_help("define it once, and choose inside it with `?:`"));
            }
            None => return self.call_foreign(name, args),
        };
        if args.len() != definition.arity {
            return self.fail(wrong_count(self.name(name), definition.arity, definition.arity, args.len()));
        }
        let outer = std::mem::replace(&mut self.parameters, args.to_vec());
        let value = match self.graph.strategy(&self.state.functions, &definition) {
            Strategy::Inline => self.evaluate(&definition.body)?,
            Strategy::Loop => self.run_as_loop(&definition, args)?,
            Strategy::Stack(machine) => self.run_on_stack(&machine, args)?,
        };
        self.parameters = outer;
        Ok(value)
    }

    /// Calls a built-in, or a function of the caller's.
    fn call_foreign(&mut self, name: Symbol, args: &[Val]) -> Result<Val> {
        let name = self.names.all()[name].clone();
        let callers = self.context().functions.iter().find(|caller| caller.function.name == name);
        let Some(caller) = callers.filter(|_| !builtins::is_reserved(&name)) else {
            return builtins::call(self, &name, args);
        };
        if args.len() != caller.arity {
            return self.fail(wrong_count(&name, caller.arity, caller.arity, args.len()));
        }
        let scalars = args.iter().map(|&arg| Ok(self.number(arg)?.re)).collect::<Result<Vec<_>>>()?;
        let result = self.code.call_scalars(caller.function.clone(), &scalars);
        self.effects += 1;
        Ok(self.code.real_value(result, Interval::ALL))
    }

    /// How many calls may be open inside the outermost.
    fn deepest(&self) -> i64 {
        self.context().limits.get(Limit::Recursion).min(1 << 50) as i64
    }

    /// Whether an integer that counts open calls has passed the limit.
    fn is_too_deep(&mut self, depth: Value) -> Value {
        let deepest = self.code.int(self.deepest());
        self.code.gt(depth, deepest)
    }

    fn check_depth(&mut self, depth: Value) -> Result<()> {
        let is_too_deep = self.is_too_deep(depth);
        self.fault_if(is_too_deep, |this| Fault::Limit { limit: Limit::Recursion, allowed: this.deepest() as u64 })
    }
}
