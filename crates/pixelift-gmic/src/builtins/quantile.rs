//! Quantiles of a vector, interpolated between two ranks as NumPy's are by default.

use pixelift_ir::{Diagnostic, Emit, Op, Value};

use super::ranks::{self, Rank};
use super::{Call, Row};
use crate::compiler::{Compiler, Result};
use crate::operand::Operand;

pub(super) const ROWS: &[Row] = &[Row::new(&["quantile", "nanquantile"], 2..=2, lower)
    .reserving(0)
    .doc(
        "quantile(V,q)\nnanquantile(V,q)",
        "The value below which the share `q` of the elements lies, from 0 for the least to 1 for the greatest, \
         interpolated linearly. `q` may be a vector. A NaN in `V` makes it NaN, but `nanquantile` leaves those out.",
    )
    .example("[quantile([7,1,4,9],[0.25,1]),nanquantile([1,nan,2],0.5)]", "3.25,9,1.5")];

fn lower(cx: &mut Compiler<'_>, call: &Call) -> Result<Operand> {
    let (values, shares) = (&call[0], &call[1]);
    if let Some(share) = cx.literal_value(shares).filter(|share| !(0.0..=1.0).contains(share)) {
        let message = format!("a quantile lies from 0 to 1, but this is {share}");
        return Err(Diagnostic::new(shares.span, message).with_help("a percentile is written `25%`"));
    }
    // As infinities, NaNs sort last.
    let numbers = cx.map(&[values], |cx, value| cx.with(Op::Min, value[0], f64::INFINITY))?;
    let found = cx.count_numbers(&[values])?;
    let count = if call.name == "quantile" { cx.real(values.count() as f64) } else { found };
    let (is_complete, has_any) = (cx.eq(found, count), cx.is_true(found));
    let (is_known, nan) = (cx.and(is_complete, has_any), cx.real(f64::NAN));
    let mut failure = None;
    let result = cx.map(&[shares], |cx, share| match between_ranks(cx, &numbers, count, share[0]) {
        Ok(value) => cx.select(is_known, value, nan),
        Err(error) => {
            failure.get_or_insert(error);
            nan
        }
    })?;
    failure.map_or(Ok(result), Err)
}

/// The quantile of the `count` least numbers; NaN for a share outside 0..1.
fn between_ranks(cx: &mut Compiler<'_>, numbers: &Operand, count: Value, share: Value) -> Result<Value> {
    let last = cx.with(Op::Sub, count, 1.0);
    let position = cx.mul(last, share);
    let index = cx.floor(position);
    let (weight, rank) = (cx.sub(position, index), cx.with(Op::Add, index, 1.0));
    let next = cx.with(Op::Add, rank, 1.0);
    let lower = ranks::select(cx, &[&rank.into(), numbers], Rank::First)?;
    let upper = ranks::select(cx, &[&next.into(), numbers], Rank::First)?;

    // Going from the nearer rank keeps the result between the two.
    let (from_lower, rest) = (cx.with(Op::Lt, weight, 0.5), cx.with(Op::Sub, weight, 1.0));
    let (start, part) = (cx.select(from_lower, lower, upper), cx.select(from_lower, weight, rest));
    let gap = cx.sub(upper, lower);
    let step = cx.mul(gap, part);
    let (between, is_on_rank) = (cx.add(start, step), cx.with(Op::Eq, weight, 0.0));
    let value = cx.select(is_on_rank, lower, between);

    let (zero, nan) = (cx.real(0.0), cx.real(f64::NAN));
    let (is_above, is_below) = (cx.le(zero, share), cx.with(Op::Le, share, 1.0));
    let is_valid = cx.and(is_above, is_below);
    Ok(cx.select(is_valid, value, nan))
}
