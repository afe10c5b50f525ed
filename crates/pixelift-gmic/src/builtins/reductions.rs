//! From many values to one: over all the values of the arguments, or in the `v…` forms element by element.

use pixelift_ir::{Emit, Op, Value};

use super::ranks::{self, Rank};
use super::{Call, MANY, Row};
use crate::compiler::{Compiler, Result};
use crate::operand::Operand;

macro_rules! rows {
    ($($name:literal $reduction:expr, $usage:literal, $help:literal, $example:literal => $result:literal;)*) => {
        &[$(
            Row::new(&[$name, concat!("v", $name)], 1..=MANY, |cx, call| lower(cx, call, call.name == $name, $reduction))
                .reserving(if $reduction.skips_nan() { 0 } else { 2 })
                .doc(
                    concat!($name, "(", $usage, "…)\nv", $name, "(", $usage, "…)"),
                    concat!($help, " Vectors give all their elements; `v", $name, "` works element by element."),
                )
                .example($example, $result),
        )*]
    };
}

use Reduction::*;

pub(super) const ROWS: &[Row] = rows! {
    "min" Min, "values", "The least value.", "[min([4,1],3),vmin([4,1],3)]" => "1,3,1";
    "max" Max, "values", "The greatest value.", "[max([4,1],3),vmax([4,1],3)]" => "4,4,3";
    "minabs" MinAbs, "values", "The value nearest to 0, with its sign. As in G'MIC, a negative first value always wins in `vminabs`.", "minabs(-1,5,-7)" => "-1";
    "maxabs" MaxAbs, "values", "The value farthest from 0, with its sign.", "maxabs(-1,5,-7)" => "-7";
    "argmin" ArgMin, "values", "Where the first least value is, from 0.", "argmin(5,2,9)" => "1";
    "argmax" ArgMax, "values", "Where the first greatest value is, from 0.", "argmax(5,2,9)" => "2";
    "argminabs" ArgMinAbs, "values", "Where the value nearest to 0 is, from 0.", "argminabs(-5,2,9)" => "1";
    "argmaxabs" ArgMaxAbs, "values", "Where the value farthest from 0 is, from 0.", "argmaxabs(-9,2,5)" => "0";
    "sum" Sum, "values", "The sum.", "sum([1,2],3)" => "6";
    "prod" Prod, "values", "The product.", "prod([2,3],4)" => "24";
    "avg" Avg, "values", "The average.", "avg(1,2,6)" => "3";
    "var" Var, "values", "The variance, divided by one less than the count.", "var(2,4,6)" => "4";
    "std" Std, "values", "The standard deviation: the root of `var`.", "std(2,4,6)" => "2";
    "med" Med, "values", "The median; for an even count, the average of the middle two.", "med(9,1,4,2)" => "3";
    "kth" Kth, "k,values", "The `k`-th least value, from 1; the greatest is -1.", "kth(2,9,1,4)" => "4";
    "argkth" ArgKth, "k,values", "Where the `k`-th least value is, from 1; in `vargkth`, from 0.", "argkth(2,9,1,4)" => "3";
    "nanmin" NanMin, "values", "The least value that is not NaN; NaN if there is none.", "nanmin(nan,4)" => "4";
    "nanmax" NanMax, "values", "The greatest value that is not NaN; NaN if there is none.", "nanmax(nan,4)" => "4";
    "nansum" NanSum, "values", "The sum of the values that are not NaN; 0 if there is none.", "nansum(1,nan,4)" => "5";
    "nanavg" NanAvg, "values", "The average of the values that are not NaN.", "nanavg(1,nan,4)" => "2.5";
    "nanvar" NanVar, "values", "The variance of the values that are not NaN, divided by one less than their count.", "nanvar(2,nan,4,6)" => "4";
    "nanstd" NanStd, "values", "The root of `nanvar`, which is NumPy's `nanstd` with `ddof=1`.", "nanstd(2,nan,4,6)" => "2";
    "nanmed" NanMed, "values", "The median of the values that are not NaN.", "nanmed(9,nan,1,4)" => "4";
};

/// A way from many values to one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reduction {
    Min,
    Max,
    MinAbs,
    MaxAbs,
    ArgMin,
    ArgMax,
    ArgMinAbs,
    ArgMaxAbs,
    Sum,
    Prod,
    Avg,
    Var,
    Std,
    Med,
    /// The first value is the rank.
    Kth,
    /// The first value is the rank.
    ArgKth,
    NanMin,
    NanMax,
    NanSum,
    NanAvg,
    NanVar,
    NanStd,
    NanMed,
}

impl Reduction {
    const fn skips_nan(self) -> bool {
        matches!(self, NanMin | NanMax | NanSum | NanAvg | NanVar | NanStd | NanMed)
    }
}

fn lower(cx: &mut Compiler<'_>, call: &Call, over_all: bool, reduction: Reduction) -> Result<Operand> {
    let count = if over_all { call.iter().map(|arg| arg.count()).sum() } else { call.len() };
    if count < 2 && matches!(reduction, Kth | ArgKth) {
        return Err(cx.wrong_count(call.name, 2, MANY, count));
    }
    if reduction.skips_nan() {
        cx.code.uses().add_test(f64::NAN);
    }
    if over_all && matches!(reduction, Sum | Avg | Max | ArgMax | NanSum | NanAvg) {
        cx.check_count(call);
    }
    if over_all {
        let longhand = cx.reduce(reduction, &call.operands())?;
        return Ok(super::stages::or_window(cx, call, reduction, longhand).into());
    }
    let mut failure = None;
    let result = cx.map(&call.operands(), |cx, values| {
        across(cx, reduction, values).unwrap_or_else(|error| {
            failure.get_or_insert(error);
            values[0]
        })
    })?;
    failure.map_or(Ok(result), Err)
}

/// One element of a `v…` form. As in G'MIC, an extreme starts from the first value, which `vminabs` and `vargminabs`
/// take with its sign; one value has no variance; and `vargkth` counts from 0.
fn across(cx: &mut Compiler<'_>, reduction: Reduction, values: &[Value]) -> Result<Value> {
    match reduction {
        MinAbs | ArgMinAbs => {
            let [least, index] = cx.extreme(reduction, &[&values.to_vec().into()])?;
            let (is_negative, zero) = (cx.with(Op::Lt, values[0], 0.0), cx.real(0.0));
            Ok(if reduction == MinAbs {
                cx.select(is_negative, values[0], least)
            } else {
                cx.select(is_negative, zero, index)
            })
        }
        ArgKth => cx.reduce(reduction, &[&values.to_vec().into()]).map(|from_one| cx.with(Op::Sub, from_one, 1.0)),
        Min | Max | MaxAbs => {
            values[1..].iter().try_fold(values[0], |best, &value| cx.reduce(reduction, &[&best.into(), &value.into()]))
        }
        Var | Std if values.len() == 1 => Ok(cx.real(0.0)),
        _ => cx.reduce(reduction, &[&values.to_vec().into()]),
    }
}

impl Compiler<'_> {
    /// Reduces all the values of the operands, of which there is at least one.
    pub fn reduce(&mut self, reduction: Reduction, operands: &[&Operand]) -> Result<Value> {
        let count = operands.iter().map(|operand| operand.count()).sum::<usize>() as f64;
        let values = operands.iter().copied();
        Ok(match reduction {
            Min | Max | MinAbs | MaxAbs => self.extreme(reduction, operands)?[0],
            ArgMin | ArgMax | ArgMinAbs | ArgMaxAbs => self.extreme(reduction, operands)?[1],
            Sum => self.sum_of(operands, |_, value| value)?,
            Prod => {
                let one = self.real(1.0);
                self.fold_values(values, [one], |cx, [so_far], a| [if so_far == one { a } else { cx.mul(so_far, a) }])?
                    [0]
            }
            Avg => {
                let sum = self.reduce(Sum, operands)?;
                self.with(Op::Div, sum, count)
            }
            Var => {
                let (sum, squares) = (self.reduce(Sum, operands)?, self.sum_of(operands, |cx, a| cx.mul(a, a))?);
                let square = self.mul(sum, sum);
                let share = self.with(Op::Div, square, count);
                let spread = self.sub(squares, share);
                self.with(Op::Div, spread, count - 1.0)
            }
            Std | NanStd => {
                let variance = self.reduce(if reduction == Std { Var } else { NanVar }, operands)?;
                self.sqrt(variance)
            }
            Med => ranks::select(self, operands, Rank::Middle)?,
            NanMed => ranks::select(self, operands, Rank::MiddleOfNumbers)?,
            Kth => ranks::select(self, operands, Rank::First)?,
            ArgKth => ranks::position(self, operands)?,
            NanMin | NanMax | NanSum | NanAvg => self.of_numbers(reduction, operands)?,
            NanVar => self.variance_of_numbers(operands)?,
        })
    }

    /// The sum of what `term` makes of each value.
    pub fn sum_of(&mut self, operands: &[&Operand], term: impl Fn(&mut Self, Value) -> Value) -> Result<Value> {
        let start = self.empty_sum();
        let [sum] = self.fold_values(operands.iter().copied(), [start], |cx, [sum], value| {
            let term = term(cx, value);
            [cx.add_term(sum, term)]
        })?;
        Ok(sum)
    }

    /// The extreme and its index. One or two scalars are compared directly; more start from the far end, and so pass
    /// over NaN.
    fn extreme(&mut self, reduction: Reduction, operands: &[&Operand]) -> Result<[Value; 2]> {
        let is_least = matches!(reduction, Min | MinAbs | ArgMin | ArgMinAbs);
        let by_size = matches!(reduction, MinAbs | MaxAbs | ArgMinAbs | ArgMaxAbs);
        let key = |cx: &mut Self, value| if by_size { cx.abs(value) } else { value };
        let ordered = |a, b| if is_least { [a, b] } else { [b, a] };
        let step = |cx: &mut Self, [best, best_key, found, index]: [Value; 4], value| {
            let key = key(cx, value);
            let better_key = if is_least { cx.min(key, best_key) } else { cx.max(key, best_key) };
            if matches!(reduction, Min | Max) {
                return [better_key, better_key, found, index];
            }
            let [a, b] = ordered(key, best_key);
            let (wins, next) = (cx.lt(a, b), cx.with(Op::Add, index, 1.0));
            [cx.select(wins, value, best), better_key, cx.select(wins, index, found), next]
        };
        let zero = self.real(0.0);
        if operands.len() <= 2 && operands.iter().all(|operand| operand.size().is_none()) {
            let first = self.read(operands[0]);
            let Some(second) = operands.get(1).map(|operand| self.read(operand)) else { return Ok([first, zero]) };
            let (first_key, one) = (key(self, first), self.real(1.0));
            let [a, b] = ordered(first_key, key(self, second));
            let stays = self.le(a, b);
            return Ok([step(self, [first, first_key, zero, zero], second)[0], self.select(stays, zero, one)]);
        }
        let far = self.real(if is_least {
            f64::INFINITY
        } else if by_size {
            0.0
        } else {
            f64::NEG_INFINITY
        });
        let [best, _, found, _] = self.fold_values(operands.iter().copied(), [far, far, zero, zero], step)?;
        Ok([best, found])
    }

    /// How many of the values are not NaN.
    pub fn count_numbers(&mut self, operands: &[&Operand]) -> Result<Value> {
        self.sum_of(operands, |cx, value| {
            let is_number = cx.eq(value, value);
            cx.truth(is_number)
        })
    }

    /// It sums squared distances from the average, so that a large offset costs no digits.
    fn variance_of_numbers(&mut self, operands: &[&Operand]) -> Result<Value> {
        let (average, zero) = (self.of_numbers(NanAvg, operands)?, self.real(0.0));
        let squares = self.sum_of(operands, |cx, value| {
            let (distance, is_number) = (cx.sub(value, average), cx.eq(value, value));
            let square = cx.mul(distance, distance);
            cx.select(is_number, square, zero)
        })?;
        let count = self.count_numbers(operands)?;
        let freedom = self.with(Op::Sub, count, 1.0);
        let freedom = self.max(freedom, zero);
        Ok(self.div(squares, freedom))
    }

    /// The least, the greatest, the sum or the average of the values that are not NaN.
    fn of_numbers(&mut self, reduction: Reduction, operands: &[&Operand]) -> Result<Value> {
        let (zero, nan) = (self.real(0.0), self.real(f64::NAN));
        let start = [if matches!(reduction, NanSum | NanAvg) { zero } else { nan }, zero];
        let [result, count] = self.fold_values(operands.iter().copied(), start, |cx, [so_far, count], value| {
            let combined = match reduction {
                NanMin => cx.min(so_far, value),
                NanMax => cx.max(so_far, value),
                _ => cx.add(so_far, value),
            };
            let (is_number, more) = (cx.eq(value, value), cx.with(Op::Add, count, 1.0));
            [cx.select(is_number, combined, so_far), cx.select(is_number, more, count)]
        })?;
        Ok(if reduction == NanAvg { self.div(result, count) } else { result })
    }
}
