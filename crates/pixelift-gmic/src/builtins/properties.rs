//! The sizes and statistics of the images.

use pixelift_ir::{Boundary, CallSpec, Emit, ImageInfo, Input, Op, Source, Type, Value};
use pixelift_runtime::stats::Statistic;
use pixelift_runtime::{Effects, Function};

use super::pixels::position_in;
use super::{Call, Row};
use crate::compiler::{Compiler, Result};
use crate::operand::{Operand, Vector};

const SIZES: &[&str] = &["w", "h", "d", "s", "wh", "whd", "whds"];

pub(super) const ROWS: &[Row] = &[
    Row::variable(SIZES, |cx, call| {
        described(cx, call, |image| axes(call.name).map(|axis| image.shape.axes()[axis as usize] as f64).product())
    })
    .hash()
    .doc(
        "w, h, d, s, wh, whd, whds\nw#index",
        "An image's width, height, depth and number of channels before the run, and their products; constants.",
    )
    .example("[w,h,s,whds]", "4,3,3,36"),
    Row::new(SIZES, 0..=0, current_size)
        .hash()
        .doc("w(_#index), h(_#index), …", "As `w` and its kin, but at this point of the run, after any resizing.")
        .example("wh(#0)", "12"),
    Row::variable(&["l"], list_length).doc("l", "The number of images in the list.").example("l", "1"),
    Row::new(&["l"], 0..=0, list_length).doc("l()", "The same as `l`.").example("l()", "1"),
    Row::variable(&["k"], |cx, _| Ok(cx.literal(cx.signature().target as f64)))
        .doc("k", "The index of the associated image in the list.")
        .example("k", "0"),
    Row::variable(&["r"], |cx, call| described(cx, call, |_| 0.0))
        .hash()
        .doc("r", "Whether G'MIC shares the image's memory with another; here always 0. Red is `R`.")
        .example("r", "0"),
    Row::variable(&["full"], |cx, call| described(cx, call, |image| image.full))
        .hash()
        .doc("full\nfull#index", "The greatest value that an image's file or type can hold, such as 255; 1 for floats.")
        .example("full-i", "1"),
    Row::variable(&["im", "iM", "ia", "iv", "id", "is", "ip", "ic", "in"], statistic)
        .hash()
        .doc(
            "im, iM, ia, iv, id, is, ip, ic, in\nia#index",
            "The minimum, maximum, average, variance, standard deviation, sum, product, median and norm of all the \
             samples of an image before the run; constants.",
        )
        .example("i[0]=9; [im,iM]", "0,0"),
    Row::variable(&["xm", "ym", "zm", "cm", "xM", "yM", "zM", "cM"], statistic)
        .hash()
        .doc("xm, ym, zm, cm, xM, yM, zM, cM\nxM#index", "Where an image's first least and first greatest samples are.")
        .example("[xM,yM]", "0,0"),
    Row::new(&["ic", "in"], 0..=0, |cx, call| measured(cx, call, vec![statistic_named(call.name)]))
        .hash()
        .doc("ic(_#index)\nin(_#index)", "An image's median or norm at this point of the run, computed at each call.")
        .example("i[0]=3; i[1]=4; in()", "5"),
    Row::new(&["stats"], 0..=0, |cx, call| measured(cx, call, SUMMARY.map(statistic_named).to_vec()))
        .hash()
        .doc(
            "stats(_#index)",
            "`[im,iM,ia,iv,xm,ym,zm,cm,xM,yM,zM,cM,is,ip]` at this point of the run, computed at each call.",
        )
        .example("i[0]=72; stats()[0,3]", "0,72,2"),
];

const SUMMARY: [&str; 14] = ["im", "iM", "ia", "iv", "xm", "ym", "zm", "cm", "xM", "yM", "zM", "cM", "is", "ip"];

fn axes(name: &str) -> impl Iterator<Item = u8> {
    (0..name.len()).map(|at| position_in("whds", &name[at..=at]))
}

fn list_length(cx: &mut Compiler<'_>, _: &Call) -> Result<Operand> {
    Ok(cx.literal(cx.signature().listed as f64))
}

/// What `of` gives for the image that a variable names; 0 if the list is empty. It is a constant if the index is.
fn by_image<'a>(cx: &mut Compiler<'a>, call: &Call, of: impl Fn(&mut Compiler<'a>, usize) -> Value) -> Result<Operand> {
    let (count, source) = (cx.signature().listed, cx.source(call.hash.as_ref())?);
    let value = match source {
        _ if cx.signature().images.is_empty() => cx.real(0.0),
        Source::Associated | Source::Live => of(cx, cx.signature().target),
        Source::Listed(index) => {
            let length = cx.int(count as i64);
            let index = cx.emit(Op::Bound(Boundary::Wrap), &[index, length], Type::Int);
            let known = cx.values().integer(index).map(|index| index as usize);
            let first = of(cx, known.unwrap_or(0));
            (1..count).filter(|_| known.is_none()).fold(first, |other, image| {
                let (is_it, value) = (cx.with(Op::Eq, index, image as f64), of(cx, image));
                cx.select(is_it, value, other)
            })
        }
    };
    Ok(cx.folded(value.into(), call.hash.as_ref().is_none_or(|index| index.is_constant())))
}

fn described(cx: &mut Compiler<'_>, call: &Call, number: impl Fn(&ImageInfo) -> f64) -> Result<Operand> {
    by_image(cx, call, |cx, image| cx.real(number(&cx.signature().images[image])))
}

fn current_size(cx: &mut Compiler<'_>, call: &Call) -> Result<Operand> {
    let source = cx.source(call.hash.as_ref())?;
    let sizes: Vec<Value> = axes(call.name).map(|axis| cx.extent(source, axis)).collect();
    Ok(sizes[1..].iter().fold(sizes[0], |product, &size| cx.mul(product, size)).into())
}

fn statistic_named(name: &str) -> Statistic {
    match name.split_at(1) {
        ("i", "m") => Statistic::Min,
        ("i", "M") => Statistic::Max,
        ("i", "a") => Statistic::Mean,
        ("i", "v" | "d") => Statistic::Variance,
        ("i", "s") => Statistic::Sum,
        ("i", "p") => Statistic::Product,
        ("i", "c") => Statistic::Median,
        ("i", _) => Statistic::Norm,
        (axis, "m") => Statistic::MinAt(position_in("xyzc", axis)),
        (axis, _) => Statistic::MaxAt(position_in("xyzc", axis)),
    }
}

fn statistic(cx: &mut Compiler<'_>, call: &Call) -> Result<Operand> {
    by_image(cx, call, |cx, image| {
        let value = cx.code.input(Input::Statistic { image, statistic: statistic_named(call.name) });
        if call.name == "id" { cx.sqrt(value) } else { value }
    })
}

/// Statistics of the live image: a scalar for one, else a vector.
fn measured(cx: &mut Compiler<'_>, call: &Call, wanted: Vec<Statistic>) -> Result<Operand> {
    let (len, signature) = (wanted.len(), cx.signature());
    if signature.images.is_empty() {
        let zero = cx.real(0.0);
        return Ok(if len == 1 { zero.into() } else { Vector::Uniform(zero, len).into() });
    }
    let source = match cx.source(call.hash.as_ref())? {
        Source::Associated => Source::Listed(cx.int(signature.target as i64)),
        listed => listed,
    };
    let function = Function::new(call.name, Effects::ReadsImage, move |call| {
        let values = call.env.statistics(call.pixels(), &wanted)?;
        call.output.copy_from_slice(&values);
        Ok(())
    });
    let output = cx.temporary(len)?;
    cx.code.call(function, CallSpec { output: Some(output), image: Some(source), ..CallSpec::default() });
    cx.contents(output, (len > 1).then_some(len))
}
