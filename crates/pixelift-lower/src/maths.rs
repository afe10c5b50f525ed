//! Expands the elementary functions into IR, by running their one definition on a machine that writes code.
//!
//! `exp v0` becomes a dozen multiply-adds, a lookup in a table of 16, and a rare call for the arguments at the edges.

use pixelift_runtime::Function;
use pixelift_runtime::maths::Machine;
use rustc_hash::FxHashMap;

use pixelift_ir::passes::simplify::Simplifier;
use pixelift_ir::{Array, Emit, Initial, Op, Site, Type, Value};

/// The arrays for the functions' tables, by the tables' bits.
pub(crate) type Tables = FxHashMap<[u64; 16], Array>;

pub(crate) struct Expander<'a, 'b> {
    pub(crate) code: &'a mut Simplifier<'b>,
    pub(crate) tables: &'a mut Tables,
}

/// Emits a call of a pure function of scalars.
pub(crate) fn call(code: &mut Simplifier<'_>, function: Function, args: &[Value], ty: Type) -> Value {
    let site = Site {
        function,
        names_image: false,
        vectors: Vec::new(),
        output: None,
        updates: false,
        span: Default::default(),
    };
    code.module.sites.push(site);
    code.emit(Op::Call(code.module.sites.len() as u32 - 1), args, ty)
}

macro_rules! forward {
    ($($name:ident => $emit:ident ($($arg:ident),*);)*) => {$(
        fn $name(&mut self, $($arg: Value),*) -> Value {
            self.code.$emit($($arg),*)
        }
    )*};
}

impl Machine for Expander<'_, '_> {
    type Real = Value;
    type Word = Value;
    type Mask = Value;

    forward! {
        add => add(a, b);
        sub => sub(a, b);
        mul => mul(a, b);
        div => div(a, b);
        fma => fma(a, b, c);
        neg => neg(a);
        abs => abs(a);
        sqrt => sqrt(a);
        floor => floor(a);
        min => min(a, b);
        max => max(a, b);
        lt => lt(a, b);
        le => le(a, b);
        eq => eq(a, b);
        both => and(a, b);
        either => or(a, b);
        not => not(a);
        select => select(when, a, b);
        bits => bitcast(a);
        with_bits => bitcast(a);
        word_add => add(a, b);
        word_sub => sub(a, b);
        and => and(a, b);
        or => or(a, b);
        xor => xor(a, b);
        word_lt => lt(a, b);
    }

    fn real(&mut self, value: f64) -> Value {
        self.code.real(value)
    }

    fn known(&self, a: Value) -> Option<f64> {
        self.code.known(a)
    }

    fn word(&mut self, value: u64) -> Value {
        self.code.int(value as i64)
    }

    fn shl(&mut self, a: Value, count: u32) -> Value {
        self.code.with(Op::Shl, a, count.into())
    }

    fn shr(&mut self, a: Value, count: u32) -> Value {
        self.code.with(Op::Shr, a, count.into())
    }

    fn lookup(&mut self, table: &'static [f64; 16], index: Value) -> Value {
        let new = || self.code.module.add_array(Type::F64, 16, Initial::Values(table[..].into()));
        let array = *self.tables.entry(table.map(f64::to_bits)).or_insert_with(new);
        self.code.emit(Op::Lookup(array), &[index], Type::F64)
    }

    fn rarely(&mut self, when: Value, usual: Value, function: fn(f64, f64) -> f64, a: Value, b: Value) -> Value {
        self.code.branch(when, |code, is_rare| {
            let function = Function::scalar("rare arguments", move |args| function(args[0], args[1]));
            vec![if is_rare { call(code, function, &[a, b], Type::F64) } else { usual }]
        })[0]
    }
}
