//! Windows and statistics of any expression, which becomes an image of its own: a stage.

use pixelift_ir::stages::{StageCall, StageText, Total, Window, refuse_effect};
use pixelift_ir::{Diagnostic, Emit, Input, Mode, Op, Optimisation, Section, Source, Span, Value};
use pixelift_runtime::Shape;
use pixelift_runtime::stats::Statistic;
use pixelift_runtime::window::Operator;

use super::{Call, Reduction, Row};
use crate::compiler::{Compiler, Result};
use crate::operand::{Arg, Operand};
use crate::syntax::Text;

macro_rules! boxes {
    ($name:literal $operator:expr, $help:literal, $result:literal) => {
        Row::lazy(&[$name], 2..=3, |cx, call| window(cx, call, $operator))
            .reserving(0)
            .doc(
                concat!($name, "(E,r,_boundary)"),
                concat!($help, " `r` may be `[rx,ry,rz]`. The edge is repeated unless `boundary` says otherwise."),
            )
            .example(concat!($name, "(9*x,1)"), $result)
    };
}

macro_rules! totals {
    ($name:literal $statistic:ident, $help:literal, $result:literal) => {
        Row::lazy(&[$name], 1..=1, |cx, call| total(cx, call, Total::Statistic(Statistic::$statistic)))
            .reserving(0)
            .doc(concat!($name, "(E)"), $help)
            .example(concat!($name, "([x,y])"), $result)
    };
}

pub(super) const ROWS: &[Row] = &[
    Row::lazy(&["at"], 2..=6, at)
        .reserving(0)
        .doc(
            "at(E,dx,_dy,_dz,_interpolation,_boundary)",
            "The expression `E` as it is at another pixel, counted from the current one. The edge is repeated unless \
             `boundary` says otherwise.",
        )
        .example("at(10*x+y,2,1)", "21"),
    Row::lazy(&["blur"], 2..=3, |cx, call| window(cx, call, Operator::Blur))
        .reserving(0)
        .doc(
            "blur(E,sigma,_boundary)",
            "The expression `E` under a Gaussian blur. `sigma` may be `[sx,sy,sz]`. The edge is repeated unless \
             `boundary` says otherwise.",
        )
        .example("round(blur(100*x,1))", "36"),
    boxes!("boxsum" Operator::Sum, "The sum of the expression `E` over the square of `2r+1` pixels a side.", "27"),
    boxes!("boxavg" Operator::Mean, "The average of the expression `E` over that square.", "3"),
    boxes!("boxmin" Operator::Min, "The least value of the expression `E` in that square: an erosion.", "0"),
    boxes!("boxmax" Operator::Max, "The greatest value of the expression `E` in that square: a dilation.", "9"),
    boxes!("boxmed" Operator::Median { upper: false, skips_nan: false }, "The median of the expression `E` in that square.", "0"),
    totals!("allsum" Sum, "The sum of the expression `E` over the whole image.", "18,12"),
    totals!("allavg" Mean, "The average of the expression `E` over the whole image.", "1.5,1"),
    Row::lazy(&["allstd"], 1..=1, |cx, call| {
        let variance = total(cx, call, Total::Statistic(Statistic::Variance))?;
        cx.map(&[&variance], |cx, values| cx.sqrt(values[0]))
    })
    .reserving(0)
    .doc("allstd(E)", "The standard deviation of the expression `E` over the whole image, divided as in `std`.")
    .example("round(100*allstd(x))", "113"),
    totals!("allmin" Min, "The least value of the expression `E` in the whole image.", "0,0"),
    totals!("allmax" Max, "The greatest value of the expression `E` in the whole image.", "3,2"),
    Row::lazy(&["allquantile"], 2..=2, |cx, call| total(cx, call, Total::Quantile))
        .reserving(0)
        .doc(
            "allquantile(E,q)",
            "The value that the share `q`, from 0 to 1, of the values of the expression `E` in the whole image is \
             below. Between two values it is interpolated, as in NumPy.",
        )
        .example("allquantile(x,[0,0.5,1])", "0,1.5,3"),
];

/// What becomes of samples that are NaN.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Gaps {
    Counted,
    Skipped,
    /// They are skipped, and an expression that reads one is NaN too.
    Kept,
}

/// A call whose arguments have been compiled.
struct Staged {
    expression: Operand,
    args: Vec<Arg>,
    text: StageText,
    gaps: Gaps,
    /// Whether the image has no sample, so that all its stages are 0.
    is_empty: bool,
}

impl Staged {
    fn new(cx: &mut Compiler<'_>, call: &Call<Text>, size_name: &'static str) -> Result<Self> {
        cx.find_out(|findings| findings.has_stages = true)?;
        let span = |index: usize| call.get(index).map_or(cx.code.span(), |&text| cx.tokens.span(text));
        let (name, place) = (call.name, cx.code.place());
        let text =
            StageText { name, size_name, call: cx.code.span(), expression: span(0), size: span(1), boundary: span(2) };
        let expression = cx.arg(call[0])?;
        if let Some(span) = cx.code.effect_since(place) {
            return Err(refuse_effect(&text, span));
        }
        let (expression, args) = (cx.copy_of(&expression)?, cx.args(&call[1..])?);
        let gaps = cx.code.input(Input::Gaps);
        let gaps = [Gaps::Counted, Gaps::Skipped, Gaps::Kept][cx.code.pin(gaps)?.unwrap_or(0.0) as usize];
        Ok(Self { expression, args, text, gaps, is_empty: cx.signature().shape().samples() == 0 })
    }

    /// Applies a function to each element of the expression, and of `other`. There is no loop, however many they are.
    fn each(
        &self,
        cx: &mut Compiler<'_>,
        other: &Operand,
        mut apply: impl FnMut(&mut Compiler<'_>, Value, Value) -> Value,
    ) -> Result<Operand> {
        let size = cx.common_size(&[&self.expression, other])?;
        let mut results = Vec::new();
        for index in 0..size.unwrap_or(1) {
            cx.code.checkpoint()?;
            let [value, other] = [&self.expression, other].map(|operand| match operand.as_vector() {
                Some(vector) => cx.element(vector, index),
                None => cx.read(operand),
            });
            let value = match self.gaps {
                _ if self.is_empty => {
                    results.push(cx.real(0.0));
                    continue;
                }
                Gaps::Kept => {
                    let modes = [cx.real(0.0), cx.real(1.0)];
                    cx.code.stage(StageCall::At { keeps_gaps: true }, self.text, value, &[], &modes)
                }
                _ => value,
            };
            results.push(apply(cx, value, other));
        }
        Ok(if size.is_some() { results.into() } else { results[0].into() })
    }
}

fn at(cx: &mut Compiler<'_>, call: &Call<Text>) -> Result<Operand> {
    let staged = Staged::new(cx, call, "distance")?;
    let steps = cx.scalars(&staged.args[..staged.args.len().min(3)])?;
    let modes = [cx.mode_or_default(staged.args.get(3), "interpolation")?, cx.scalar_or(staged.args.get(4), 1.0)?];
    let call = StageCall::At { keeps_gaps: false };
    staged.each(cx, &steps[0].into(), |cx, value, _| cx.code.stage(call, staged.text, value, &steps, &modes))
}

fn total(cx: &mut Compiler<'_>, call: &Call<Text>, total: Total) -> Result<Operand> {
    let staged = Staged::new(cx, call, "share")?;
    let share = staged.args.first().map_or_else(|| cx.literal(0.0), |share| share.value.clone());
    staged.each(cx, &share, |cx, value, share| {
        let numbers = if total == Total::Quantile { &[share][..] } else { &[] };
        cx.code.stage(StageCall::Total(total), staged.text, value, &[], numbers)
    })
}

fn window(cx: &mut Compiler<'_>, call: &Call<Text>, operator: Operator) -> Result<Operand> {
    let staged = Staged::new(cx, call, if operator == Operator::Blur { "sigma" } else { "radius" })?;
    let (size, zero) = (&staged.args[0], cx.real(0.0));
    let [x, y, z] = match size.size() {
        Some(2 | 3) => std::array::from_fn(|axis| cx.elements(size).get(axis).copied().unwrap_or(zero)),
        None => [cx.read(size), cx.read(size), zero],
        Some(_) => {
            let message = format!(
                "a {} is a number, `[x,y]` or `[x,y,z]`, but this is {}",
                staged.text.size_name,
                size.describe()
            );
            return Err(Diagnostic::new(size.span, message));
        }
    };
    let numbers = [x, x, y, y, z, z, cx.scalar_or(staged.args.get(1), 1.0)?];
    let over = |cx: &mut Compiler<'_>, operator, counts, value| {
        cx.code.stage(
            StageCall::Window(Window { operator, counts, is_ordered: false }),
            staged.text,
            value,
            &[],
            &numbers,
        )
    };
    staged.each(cx, &zero.into(), |cx, value, _| match staged.gaps {
        Gaps::Counted => over(cx, operator, false, value),
        _ => without_gaps(cx, operator, value, over),
    })
}

/// The fewest samples of a `crop` for which a window operator is the quicker. A median of up to this many goes through
/// a network.
const WORTH_A_WINDOW: usize = 49;

/// A `crop` of an image of the list.
pub(crate) struct Cropped {
    pub span: Span,
    pub source: Source,
    pub origin: [Value; 4],
    pub shape: Shape,
    pub boundary: Value,
}

/// The value of a reduction: its `longhand`, or if it takes just a `crop`, perhaps a window operator.
pub(super) fn or_window(cx: &mut Compiler<'_>, call: &Call, reduction: Reduction, longhand: Value) -> Value {
    let Some(crop) = cx.last_crop.take().filter(|crop| matches!(&call[..], [only] if only.span == crop.span)) else {
        return longhand;
    };
    let operator = match reduction {
        Reduction::Min => Operator::Min,
        Reduction::Max => Operator::Max,
        Reduction::Sum => Operator::Sum,
        Reduction::Avg => Operator::Mean,
        Reduction::Med if crop.shape.samples() > WORTH_A_WINDOW => Operator::Median { upper: false, skips_nan: false },
        _ => return longhand,
    };
    let ([w, h, d, s], [x, y, z, c]) = (crop.shape.axes(), crop.origin);
    let is_per_pixel = cx.code.section() == Section::Body && matches!(cx.signature().mode, Mode::Fill | Mode::Reduce);
    if is_per_pixel
        && s == 1
        && w * h * d >= WORTH_A_WINDOW
        && cx.code.context().optimisations.has(Optimisation::CropWindows)
    {
        cx.code.offer_window((operator, [w, h, d]), longhand, crop.source, [x, y, z, c, crop.boundary])
    } else {
        longhand
    }
}

/// A window over the values that are not NaN. `over` takes one over all, and is told if they are only weights.
fn without_gaps(
    cx: &mut Compiler<'_>,
    operator: Operator,
    value: Value,
    over: impl Fn(&mut Compiler<'_>, Operator, bool, Value) -> Value,
) -> Value {
    let (is_number, zero, nan) = (cx.eq(value, value), cx.real(0.0), cx.real(f64::NAN));
    let (weight, number) = (cx.truth(is_number), cx.select(is_number, value, zero));
    match operator {
        Operator::Sum => over(cx, operator, false, number),
        Operator::Blur | Operator::Mean => {
            let operator = if operator == Operator::Mean { Operator::Sum } else { operator };
            let (sum, weights) = (over(cx, operator, false, number), over(cx, operator, true, weight));
            cx.div(sum, weights)
        }
        Operator::Min | Operator::Max => {
            let (extreme, any) = (over(cx, operator, false, value), over(cx, Operator::Max, true, weight));
            let has_any = cx.is_true(any);
            cx.select(has_any, extreme, nan)
        }
        Operator::Median { .. } => {
            let [lower, upper] =
                [false, true].map(|upper| over(cx, Operator::Median { upper, skips_nan: true }, false, value));
            let (is_one, sum) = (cx.eq(lower, upper), cx.add(lower, upper));
            let between = cx.with(Op::Mul, sum, 0.5);
            cx.select(is_one, lower, between)
        }
    }
}
