//! `lut`: a colour through a 1-D or a 3-D table.
//!
//! A 1-D table is a row, and a 3-D table a cube. Pixels after those, in one more row or slice, are the least and the
//! greatest input. With several more slices a 1-D table comes first: its own two ends, its length, and its entries.

use pixelift_ir::{Diagnostic, Emit, Op, Source, Value};

use super::colours::{convert, unit_range};
use super::{Call, Row};
use crate::compiler::{Compiler, Result};
use crate::operand::Operand;

pub(super) const ROWS: &[Row] = &[Row::new(&["lut"], 1..=2, lut)
    .hash()
    .reserving(0)
    .doc(
        "lut(#k,V,_full)",
        "A colour through the table that is image `k`, from and to 0..`full`. That is a `.cube` file, or any RGB image \
         of one row, or of N slices of N by N. A 1-D table is interpolated linearly, and a 3-D table in tetrahedra.",
    )
    .example("isexpr(lut(#0,I))", "0")];

/// The places after a table's own pixels: of its domain, and of the domain, the length and the entries of its shaper.
const DOMAIN: usize = 0;
const SHAPER_DOMAIN: usize = 2;
const SHAPER_LENGTH: usize = 4;
const SHAPER: usize = 5;

struct Table {
    source: Source,
    side: usize,
    is_cube: bool,
    /// The rows or slices that it has beyond its own.
    further: usize,
}

fn lut(cx: &mut Compiler<'_>, call: &Call) -> Result<Operand> {
    let Some(index) = &call.hash else { return Err(cx.error("`lut` needs its table").with_help("write `lut(#k,V)`")) };
    let (image, shape) = (cx.image_index(Some(index))?, cx.image_shape(Some(index))?);
    let (is_cube, further) = match shape.axes() {
        [(2..), rows @ (1 | 2), 1, 3] => (false, rows - 1),
        [side @ (2..), rows, slices, 3] if rows == side && slices >= side => (true, slices - side),
        _ => {
            let error = Diagnostic::new(index.span, format!("an image of {shape} is no colour table"));
            return Err(
                error.with_help("a table is a .cube file, or an RGB image of one row, or of N slices of N by N")
            );
        }
    };
    let table = Table { source: cx.source(Some(index))?, side: shape.width, is_cube, further };
    let full = cx.signature().images[image].full;
    convert(cx, call, [true, true], |cx, colour| table.apply(cx, colour).map(|level| cx.with(Op::Div, level, full)))
}

/// The entry before a place from 0 to `last`, and how far the place is on the way to the next.
fn cell(cx: &mut Compiler<'_>, share: Value, last: Value) -> (Value, Value) {
    let share = unit_range(cx, share);
    let place = cx.mul(share, last);
    let (below, greatest) = (cx.floor(place), cx.with(Op::Sub, last, 1.0));
    let start = cx.min(below, greatest);
    (start, cx.sub(place, start))
}

impl Table {
    fn apply(&self, cx: &mut Compiler<'_>, mut colour: [Value; 3]) -> [Value; 3] {
        let last = cx.real(self.side as f64 - 1.0);
        if self.further > 1 {
            let length = self.further_sample(cx, SHAPER_LENGTH, 0);
            let (shares, last) = (self.in_domain(cx, colour, SHAPER_DOMAIN), cx.with(Op::Sub, length, 1.0));
            colour = self.curves(cx, shares, self.own_pixels() + SHAPER, last);
        }
        if self.further > 0 {
            colour = self.in_domain(cx, colour, DOMAIN);
        }
        if self.is_cube { self.tetrahedron(cx, colour, last) } else { self.curves(cx, colour, 0, last) }
    }

    fn own_pixels(&self) -> usize {
        if self.is_cube { self.side.pow(3) } else { self.side }
    }

    fn sample(&self, cx: &mut Compiler<'_>, offset: Value, channel: usize) -> Value {
        let (channel, clamped) = (cx.real(channel as f64), cx.real(1.0));
        cx.code.sample_at(self.source, offset, Some(channel), clamped)
    }

    fn further_sample(&self, cx: &mut Compiler<'_>, place: usize, channel: usize) -> Value {
        let offset = cx.real((self.own_pixels() + place) as f64);
        self.sample(cx, offset, channel)
    }

    /// How far a colour is on the way between the two ends that are kept at a place.
    fn in_domain(&self, cx: &mut Compiler<'_>, colour: [Value; 3], place: usize) -> [Value; 3] {
        [0, 1, 2].map(|c| {
            let [low, high] = [place, place + 1].map(|place| self.further_sample(cx, place, c));
            let (past, length) = (cx.sub(colour[c], low), cx.sub(high, low));
            cx.div(past, length)
        })
    }

    /// Each channel through its own column of the entries that start at an offset.
    fn curves(&self, cx: &mut Compiler<'_>, shares: [Value; 3], offset: usize, last: Value) -> [Value; 3] {
        [0, 1, 2].map(|c| {
            let (start, share) = cell(cx, shares[c], last);
            let [from, to] = [offset, offset + 1].map(|offset| {
                let offset = cx.with(Op::Add, start, offset as f64);
                self.sample(cx, offset, c)
            });
            let rise = cx.sub(to, from);
            let part = cx.mul(rise, share);
            cx.add(from, part)
        })
    }

    /// Walks from the cell's darkest corner to its brightest, first along the axis on which the colour is furthest.
    fn tetrahedron(&self, cx: &mut Compiler<'_>, shares: [Value; 3], last: Value) -> [Value; 3] {
        let cells = shares.map(|share| cell(cx, share, last));
        let (starts, [r, g, b]) = (cells.map(|cell| cell.0), cells.map(|cell| cell.1));
        let (less, more) = (cx.min(r, g), cx.max(r, g));
        let (least, most, capped) = (cx.min(less, b), cx.max(more, b), cx.min(more, b));
        let middle = cx.max(less, capped);
        let steps = [0, 1, 2].map(|axis| cx.real(self.side.pow(axis) as f64));
        let first = cx.sum_of_products(&starts, &steps);
        let [second, third] = [middle, least].map(|bar| {
            [r, g, b].into_iter().zip(steps).fold(first, |offset, (share, step)| {
                let (is_taken, further) = (cx.gt(share, bar), cx.add(offset, step));
                cx.select(is_taken, further, offset)
            })
        });
        let fourth = steps.into_iter().fold(first, |offset, step| cx.add(offset, step));
        // This is 1, unless a channel is NaN.
        let one = [r, g, b].into_iter().fold(cx.real(1.0), |one, share| {
            let zero = cx.sub(share, share);
            cx.add(one, zero)
        });
        let weights = [cx.sub(one, most), cx.sub(most, middle), cx.sub(middle, least), least];
        [0, 1, 2].map(|c| {
            let corners = [first, second, third, fourth].map(|offset| self.sample(cx, offset, c));
            cx.sum_of_products(&weights, &corners)
        })
    }
}
