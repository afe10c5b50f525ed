//! Whether the same pixel of two inputs shows the same place.

use pixelift_runtime::Shape;

use super::wcs::Sky;
use super::{cards, geo};
use crate::{Format, Metadata};

/// The pixels by which the corners of two maps may differ, and those of two exposures, whose solutions are fitted.
const ON_THE_GROUND: f64 = 0.05;
const ON_THE_SKY: f64 = 0.5;

/// Why the same pixel of two inputs shows different places.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Conflict {
    /// The maps have different projections.
    Projection,
    /// A corner of one map lies so many pixels from the other's.
    Ground(f64),
    /// The maps have no transforms to compare, and different control points or sensor models.
    Points,
    /// A corner of one exposure lies so many pixels from the other's; infinite if the coordinates are of different kinds.
    Sky(f64),
    /// The data windows of two renders start at different places.
    Window,
    /// The rows of one run from the top, and those of the other from the bottom.
    RowOrder,
}

impl Metadata {
    /// Whether it ties the pixels to the ground or to the sky.
    pub fn is_placed(&self) -> bool {
        geo::is_placed(&self.geo) || Sky::of(&self.fits).is_some()
    }

    /// What speaks against combining this image with another pixel by pixel. Images of different sizes agree if they
    /// cover the same ground.
    pub fn conflict_with(&self, other: &Self) -> Option<Conflict> {
        let (both, shapes) = ([self, other], [self.original?.0, other.original?.0]);
        if differ_in_projection(both) {
            return Some(Conflict::Projection);
        }
        if let [Some(a), Some(b)] = both.map(|metadata| geo::transform(&metadata.geo)) {
            let place =
                |n: usize, [x, y]: [f64; 2]| [a, b][n].map(|[across, down, start]| across * x + down * y + start);
            return apart(shapes, place, ON_THE_GROUND, Conflict::Ground);
        }
        if both.iter().all(|metadata| geo::is_placed(&metadata.geo)) {
            let [a, b] = both.map(|metadata| (geo::points(&metadata.geo), geo::numbers(&metadata.geo, geo::RPC)));
            return (a != b && shapes[0].axes()[..2] == shapes[1].axes()[..2]).then_some(Conflict::Points);
        }
        if let [Some(a), Some(b)] = both.map(|metadata| Sky::of(&metadata.fits)) {
            let conflict = apart(shapes, |n, at| [&a, &b][n].direction(at), ON_THE_SKY, Conflict::Sky);
            return if a.frame == b.frame { conflict } else { Some(Conflict::Sky(f64::INFINITY)) };
        }
        if let [Some(a), Some(b)] = both.map(|metadata| metadata.exr.as_ref()) {
            return (a.layer.layer_position != b.layer.layer_position).then_some(Conflict::Window);
        }
        let [a, b] = both.map(starts_at_the_top);
        (shapes[0].axes()[..2] == shapes[1].axes()[..2] && shapes[0].height > 1 && a? != b?)
            .then_some(Conflict::RowOrder)
    }
}

fn differ_in_projection(both: [&Metadata; 2]) -> bool {
    let code = |metadata: &Metadata| match &metadata.beside.projection {
        Some(text) => code_in(text),
        None => geo::code(&metadata.geo),
    };
    if let [Some(a), Some(b)] = both.map(code) {
        return a != b;
    }
    match (both.map(|metadata| metadata.beside.projection.as_ref()), both.map(|metadata| metadata.beside.prj.as_ref()))
    {
        ([Some(a), Some(b)], _) => a != b,
        (_, [Some(a), Some(b)]) => a.trim_ascii() != b.trim_ascii(),
        ([None, None], _) => {
            let [a, b] = both.map(|metadata| geo::projection(&metadata.geo));
            let differs = |(key, a): (&u64, &f64)| b.get(key).is_some_and(|b| (a - b).abs() > 1e-9 * a.abs());
            a.iter().any(differs) || !a.is_empty() && !b.is_empty() && code(both[0]).xor(code(both[1])).is_some()
        }
        _ => false,
    }
}

/// The EPSG's code that a projection in well-known text ends with, or that is all of the text.
fn code_in(text: &str) -> Option<u32> {
    let (_, code) = text.rsplit_once("EPSG")?;
    let is_outermost = code.matches(']').count() <= 2;
    code.trim_matches(|c: char| !c.is_ascii_digit()).parse().ok().filter(|_| is_outermost)
}

/// The conflict if the corners of two images lie more than `tolerance` pixels apart. `place` locates a position in
/// one of them.
fn apart<const N: usize>(
    shapes: [Shape; 2],
    place: impl Fn(usize, [f64; 2]) -> [f64; N],
    tolerance: f64,
    conflict: fn(f64) -> Conflict,
) -> Option<Conflict> {
    let distance = |a: [f64; N], b: [f64; N]| a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
    let corner = |n: usize, [x, y]: [f64; 2]| place(n, [x * shapes[n].width as f64, y * shapes[n].height as f64]);
    let pixel = distance(place(0, [0.0; 2]), place(0, [1.0, 0.0]));
    let furthest = |is_flipped: bool| {
        let gap = |[x, y]: [f64; 2]| distance(corner(0, [x, y]), corner(1, [x, if is_flipped { 1.0 - y } else { y }]));
        [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]].map(gap).into_iter().fold(0.0, f64::max) / pixel
    };
    let upright = Some(furthest(false)).filter(|&pixels| pixels > tolerance)?;
    Some(if furthest(true) <= tolerance { Conflict::RowOrder } else { conflict(upright) })
}

/// Whether the first row is the top one, if the format says.
fn starts_at_the_top(metadata: &Metadata) -> Option<bool> {
    match metadata.format? {
        Format::Fits => Some(cards::value(&metadata.fits, "ROWORDER") == Some("TOP-DOWN")),
        Format::Npy | Format::Raw => None,
        _ => Some(geo::transform(&metadata.geo).is_none_or(|[_, [_, down, _]]| down <= 0.0)),
    }
}
