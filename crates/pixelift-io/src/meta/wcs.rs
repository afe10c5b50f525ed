//! World coordinates in a FITS header, with their alternatives `A` to `Z`, SIP's distortion and IRAF's physical pixels.

use std::collections::BTreeSet;

use super::cards::{card, keyword, number, number_of, value};
use super::{Change, Facets, Grid};

/// The keywords that are followed by the number of an axis.
const OF_AN_AXIS: [&str; 10] = ["CTYPE", "CUNIT", "CRVAL", "CRPIX", "CDELT", "CROTA", "CNAME", "CRDER", "CSYER", "LTV"];

/// In FITS, the centre of the first pixel is 1.
const CORNER: f64 = 0.5;

/// A keyword such as `CRPIX1`, `CD1_2A` or `A_2_0`, in its parts.
struct Key<'a> {
    stem: &'a str,
    first: usize,
    second: Option<usize>,
    version: &'a str,
}

impl<'a> Key<'a> {
    fn parse(key: &'a str) -> Option<Self> {
        let (stem, rest) = key.split_at(key.find(|c: char| c.is_ascii_digit())?);
        let (numbers, version) = rest.split_at(rest.trim_end_matches(|c: char| c.is_ascii_uppercase()).len());
        // An older form of `PC1_2` is `PC001002`.
        let old = numbers.split_at_checked(3).filter(|_| numbers.len() == 6 && !numbers.contains('_'));
        let (first, second) = match numbers.split_once('_').or(old) {
            Some((first, second)) => (first, Some(second.parse().ok()?)),
            None => (numbers, None),
        };
        (version.len() <= 1).then_some(Self { stem, first: first.parse().ok()?, second, version })
    }

    /// The highest axis that the keyword speaks of.
    fn axis(&self) -> Option<usize> {
        match (self.stem, self.second) {
            ("CD" | "PC" | "LTM", Some(second)) => Some(self.first.max(second)),
            ("PV" | "PS", Some(_)) => Some(self.first),
            (stem, None) if OF_AN_AXIS.contains(&stem) => Some(self.first),
            _ => None,
        }
    }
}

/// Whether the cards tie pixels to coordinates.
pub fn exists(cards: &[String]) -> bool {
    ["CRPIX1", "CRVAL1", "CTYPE1"].iter().any(|key| value(cards, key).is_some())
}

/// Whether a keyword gives the coordinates along an axis.
pub fn is_of_an_axis(key: &str) -> bool {
    Key::parse(key).is_some_and(|key| key.axis().is_some())
}

pub fn renew(cards: &mut Vec<String>, change: &Change) {
    let stale = [(Facets::BANDS, 3), (Facets::SLICES, 4)].into_iter().find(|axis| change.touches(axis.0));
    if let Some((_, first_stale)) = stale {
        let is_stale = |key: &str| Key::parse(key).and_then(|key| key.axis()).is_some_and(|axis| axis >= first_stale);
        cards.retain(|card| !is_stale(keyword(card)) && !keyword(card).starts_with("WCSAXES"));
    }
    if change.touches(Facets::GRID) {
        add_defaults(cards);
        for old in cards {
            let key = keyword(old);
            let new = Key::parse(key).zip(number_of(old)).and_then(|(key, old)| regrid(&key, old, change.grid));
            if let Some(new) = new.filter(|&new| Some(new) != number_of(old)) {
                *old = card(key, format_args!("{new:.15E}"));
            }
        }
    }
}

/// The letters of the systems that have a keyword that passes a test; the main system has none.
fn versions(cards: &[String], test: impl Fn(&Key<'_>) -> bool) -> BTreeSet<String> {
    cards.iter().filter_map(|card| Key::parse(keyword(card))).filter(test).map(|key| key.version.into()).collect()
}

/// Spells out the defaults that a new grid changes.
fn add_defaults(cards: &mut Vec<String>) {
    let (mut defaults, with_cd) = (Vec::new(), versions(cards, |key| key.stem == "CD"));
    for version in versions(cards, |key| matches!(key.stem, "CTYPE" | "CRVAL" | "CRPIX") && key.first <= 2) {
        defaults.extend([1, 2].map(|axis| (format!("CRPIX{axis}{version}"), 0)));
        defaults.extend(
            [1, 2].map(|axis| (format!("CDELT{axis}{version}"), 1)).into_iter().filter(|_| !with_cd.contains(&version)),
        );
    }
    if value(cards, "LTV1").or(value(cards, "LTM1_1")).is_some() {
        defaults.extend([("LTV1", 0), ("LTV2", 0), ("LTM1_1", 1), ("LTM2_2", 1)].map(|(key, n)| (key.to_owned(), n)));
    }
    defaults.retain(|(key, _)| value(cards, key).is_none());
    cards.extend(defaults.iter().map(|(key, default)| card(key, default)));
}

/// The value of a keyword on a new grid, if it depends on that.
fn regrid(key: &Key<'_>, old: f64, grid: Grid) -> Option<f64> {
    let scale = |axis: usize| grid.scale.get(axis.wrapping_sub(1)).copied().unwrap_or(1.0);
    Some(match (key.stem, key.first, key.second) {
        ("CRPIX" | "LTV", axis @ 1..=2, None) => grid.position(axis - 1, old, CORNER),
        ("CDELT", axis, None) => old * scale(axis),
        ("CD", _, Some(pixel)) => old * scale(pixel),
        ("PC", world, Some(pixel)) => old * scale(pixel) / scale(world),
        ("LTM", pixel, Some(_)) => old / scale(pixel),
        (stem @ ("A_" | "AP_" | "B_" | "BP_"), p, Some(q)) => {
            old * scale(1).powi(p as i32) * scale(2).powi(q as i32) / scale(if stem.starts_with('A') { 1 } else { 2 })
        }
        _ => return None,
    })
}

/// A celestial system, taken as a tangent plane with no distortion, which is enough to tell two apart.
pub struct Sky {
    /// The type of the first axis, without its projection: `RA--` or `GLON`.
    pub frame: String,
    pixel: [f64; 2],
    centre: [f64; 2],
    /// Radians along each axis of the plane for a step along each axis of the image.
    matrix: [[f64; 2]; 2],
}

impl Sky {
    /// The main system of a header, if that is celestial.
    pub fn of(cards: &[String]) -> Option<Self> {
        let frame = value(cards, "CTYPE1")?.get(..4).filter(|frame| *frame == "RA--" || frame.ends_with("LON"))?;
        let pair = |stem: &str| Some([number(cards, &format!("{stem}1"))?, number(cards, &format!("{stem}2"))?]);
        let matrix = |stem: &str| [1, 2].map(|i| [1, 2].map(|j| number(cards, &format!("{stem}{i}_{j}"))));
        let (cd, pc, step) = (matrix("CD"), matrix("PC"), pair("CDELT").unwrap_or([1.0; 2]));
        let (sin, cos) = number(cards, "CROTA2").unwrap_or(0.0).to_radians().sin_cos();
        let element = |i: usize, j: usize| match () {
            () if pc != [[None; 2]; 2] => step[i] * pc[i][j].unwrap_or(f64::from(i == j)),
            () if cd != [[None; 2]; 2] => cd[i][j].unwrap_or(0.0),
            () => step[j] * [[cos, -sin], [sin, cos]][i][j],
        };
        let matrix = [0, 1].map(|i| [0, 1].map(|j| element(i, j).to_radians()));
        Some(Self { frame: frame.into(), pixel: pair("CRPIX")?, centre: pair("CRVAL")?.map(f64::to_radians), matrix })
    }

    /// The direction of a position that counts from the outer corner of the first pixel, as a unit vector.
    pub fn direction(&self, position: [f64; 2]) -> [f64; 3] {
        let [x, y] = [0, 1].map(|axis| position[axis] + CORNER - self.pixel[axis]);
        let [east, north] = self.matrix.map(|row| row[0] * x + row[1] * y);
        let [(sin_lon, cos_lon), (sin_lat, cos_lat)] = self.centre.map(f64::sin_cos);
        let (out, length) = (cos_lat - north * sin_lat, east.hypot(north).hypot(1.0));
        [out * cos_lon - east * sin_lon, out * sin_lon + east * cos_lon, sin_lat + north * cos_lat].map(|n| n / length)
    }
}
