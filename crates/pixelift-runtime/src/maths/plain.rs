//! The processor itself as a [`Machine`].

use super::Machine;

/// Computes at once. If it `KNOWS`, it admits to knowing every value, and so takes the shortest way.
pub(super) struct Plain<const KNOWS: bool>;

macro_rules! operations {
    ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(&mut self, $($argument: $type),*) -> $result {
            $body
        }
    )*};
}

impl<const KNOWS: bool> Machine for Plain<KNOWS> {
    type Real = f64;
    type Word = u64;
    type Mask = bool;

    #[inline(always)]
    fn known(&self, a: f64) -> Option<f64> {
        KNOWS.then_some(a)
    }

    operations! {
        real(value: f64) -> f64 = value;
        add(a: f64, b: f64) -> f64 = a + b;
        sub(a: f64, b: f64) -> f64 = a - b;
        mul(a: f64, b: f64) -> f64 = a * b;
        div(a: f64, b: f64) -> f64 = a / b;
        fma(a: f64, b: f64, c: f64) -> f64 = a.mul_add(b, c);
        neg(a: f64) -> f64 = -a;
        abs(a: f64) -> f64 = a.abs();
        sqrt(a: f64) -> f64 = a.sqrt();
        floor(a: f64) -> f64 = a.floor();
        min(a: f64, b: f64) -> f64 = if a < b { a } else { b };
        max(a: f64, b: f64) -> f64 = if a > b { a } else { b };
        lt(a: f64, b: f64) -> bool = a < b;
        le(a: f64, b: f64) -> bool = a <= b;
        eq(a: f64, b: f64) -> bool = a == b;
        both(a: bool, b: bool) -> bool = a & b;
        either(a: bool, b: bool) -> bool = a | b;
        not(a: bool) -> bool = !a;
        select(when: bool, a: f64, b: f64) -> f64 = if when { a } else { b };
        word(value: u64) -> u64 = value;
        bits(a: f64) -> u64 = a.to_bits();
        with_bits(a: u64) -> f64 = f64::from_bits(a);
        word_add(a: u64, b: u64) -> u64 = a.wrapping_add(b);
        word_sub(a: u64, b: u64) -> u64 = a.wrapping_sub(b);
        and(a: u64, b: u64) -> u64 = a & b;
        or(a: u64, b: u64) -> u64 = a | b;
        xor(a: u64, b: u64) -> u64 = a ^ b;
        shl(a: u64, count: u32) -> u64 = a << count;
        shr(a: u64, count: u32) -> u64 = a >> count;
        word_lt(a: u64, b: u64) -> bool = (a as i64) < b as i64;
        lookup(table: &'static [f64; 16], index: u64) -> f64 = table[index as usize & 15];
        rarely(when: bool, usual: f64, function: fn(f64, f64) -> f64, a: f64, b: f64) -> f64 =
            if when { function(a, b) } else { usual };
    }
}
