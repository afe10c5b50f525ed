//! Georeferencing, as GeoTIFF's tags hold it. The projection depends on nothing; the rest is renewed for a new grid.

use std::collections::BTreeMap;

use super::{Change, Facets, Grid};
use crate::{Metadata, Tag};

const PIXEL_SCALE: u16 = 33550;
const INTERGRAPH_MATRIX: u16 = 33920;
const TIE_POINTS: u16 = 33922;
const MATRIX: u16 = 34264;
const KEYS: u16 = 34735;
const KEY_NUMBERS: u16 = 34736;
const KEY_TEXTS: u16 = 34737;
/// The coefficients of a sensor model.
pub const RPC: u16 = 50844;

/// The tags that place the pixels on a map.
const PLACING: [u16; 4] = [PIXEL_SCALE, INTERGRAPH_MATRIX, TIE_POINTS, MATRIX];

/// All the tags.
pub const TAGS: [u16; 8] = [PIXEL_SCALE, INTERGRAPH_MATRIX, TIE_POINTS, MATRIX, KEYS, KEY_NUMBERS, KEY_TEXTS, RPC];

const MODEL_KEY: u64 = 1024;
const RASTER_KEY: u64 = 1025;
const GEOGRAPHIC_KEY: u64 = 2048;
const PROJECTED_KEY: u64 = 3072;
const FIRST_VERTICAL_KEY: u64 = 4096;
const USER_DEFINED: f64 = 32767.0;

/// For east and for north: the step of a column, the step of a row, and the outer corner of the first pixel.
pub type Transform = [[f64; 3]; 2];

/// A control point: its column and row from the outer corner of the first pixel, and its place east, north and up.
pub type Point = [f64; 5];

/// The numbers of a tag; none if it is missing.
pub fn numbers(tags: &[Tag], id: u16) -> Vec<f64> {
    tags.iter().find(|tag| tag.id == id).map(Tag::floats).unwrap_or_default()
}

/// The keys that have numbers for values.
pub fn keys(tags: &[Tag]) -> BTreeMap<u64, f64> {
    let directory: Vec<_> = tags.iter().filter(|tag| tag.id == KEYS).flat_map(Tag::values).skip(4).collect();
    let floats = numbers(tags, KEY_NUMBERS);
    let key = |&[key, place, _, value]: &[u64; 4]| match place as u16 {
        0 => Some((key, value as f64)),
        KEY_NUMBERS => Some((key, *floats.get(value as usize)?)),
        _ => None,
    };
    directory.as_chunks().0.iter().filter_map(key).collect()
}

/// The keys that define the projection on the ground.
pub fn projection(tags: &[Tag]) -> BTreeMap<u64, f64> {
    keys(tags).into_iter().filter(|(key, _)| (GEOGRAPHIC_KEY..FIRST_VERTICAL_KEY).contains(key)).collect()
}

/// The projection's code in the EPSG's register.
pub fn code(tags: &[Tag]) -> Option<u32> {
    let keys = keys(tags);
    let is_projected = keys.get(&MODEL_KEY) == Some(&1.0) || keys.contains_key(&PROJECTED_KEY);
    let code = keys.get(if is_projected { &PROJECTED_KEY } else { &GEOGRAPHIC_KEY });
    code.filter(|code| (1.0..USER_DEFINED).contains(*code)).map(|&code| code as u32)
}

/// The coordinate that the tags give the first pixel's outer corner: -0.5 if they count from its centre.
fn corner(tags: &[Tag]) -> f64 {
    if keys(tags).get(&RASTER_KEY) == Some(&2.0) { -0.5 } else { 0.0 }
}

/// Whether the tags tie pixels to the ground in any way.
pub fn is_placed(tags: &[Tag]) -> bool {
    tags.iter().any(|tag| PLACING.contains(&tag.id) || tag.id == RPC)
}

/// The transform, unless there is none or only control points.
pub fn transform(tags: &[Tag]) -> Option<Transform> {
    let matrix = Some(numbers(tags, MATRIX)).filter(|matrix| !matrix.is_empty());
    let matrix = matrix.unwrap_or_else(|| numbers(tags, INTERGRAPH_MATRIX));
    let rows = match (&numbers(tags, PIXEL_SCALE)[..], &numbers(tags, TIE_POINTS)[..], &matrix[..]) {
        (&[across, down, ..], &[column, row, _, east, north, ..], _) if across != 0.0 && down != 0.0 => {
            [[across, 0.0, east - column * across], [0.0, -down, north + row * down]]
        }
        (_, _, &[a, b, _, c, d, e, _, f, ..]) if matrix.len() == 16 => [[a, b, c], [d, e, f]],
        _ => return None,
    };
    Some(rows.map(|[across, down, start]| [across, down, start + corner(tags) * (across + down)]))
}

/// Makes the tags give this transform in place of their own, or of their control points.
pub fn set_transform(tags: &mut Vec<Tag>, transform: Transform) {
    let [[a, b, c], [d, e, f]] =
        transform.map(|[across, down, start]| [across, down, start - corner(tags) * (across + down)]);
    // The third numbers turn samples into heights.
    let third = |id, at: usize| numbers(tags, id).get(at).copied().unwrap_or(0.0);
    let (step, level, height) = (third(PIXEL_SCALE, 2), third(TIE_POINTS, 2), third(TIE_POINTS, 5));
    tags.retain(|tag| !PLACING.contains(&tag.id));
    if b == 0.0 && d == 0.0 && a > 0.0 && e < 0.0 {
        tags.push(Tag::of_floats(PIXEL_SCALE, &[a, -e, step]));
        tags.push(Tag::of_floats(TIE_POINTS, &[0.0, 0.0, level, c, f, height]));
    } else {
        let rows = [[a, b, 0.0, c], [d, e, 0.0, f], [0.0; 4], [0.0, 0.0, 0.0, 1.0]];
        tags.push(Tag::of_floats(MATRIX, rows.as_flattened()));
    }
}

/// The control points; none if there is a transform.
pub fn points(tags: &[Tag]) -> Vec<Point> {
    let (numbers, corner) =
        (if transform(tags).is_some() { Vec::new() } else { numbers(tags, TIE_POINTS) }, corner(tags));
    let point = |&[column, row, _, east, north, up]: &[f64; 6]| [column - corner, row - corner, east, north, up];
    numbers.as_chunks().0.iter().map(point).collect()
}

/// Makes the tags give these control points in place of their own, or of their transform.
pub fn set_points(tags: &mut Vec<Tag>, points: &[Point]) {
    let corner = corner(tags);
    let tie = |&[column, row, east, north, up]: &Point| [column + corner, row + corner, 0.0, east, north, up];
    tags.retain(|tag| !PLACING.contains(&tag.id));
    tags.push(Tag::of_floats(TIE_POINTS, &points.iter().flat_map(tie).collect::<Vec<_>>()));
}

/// Makes this the tag of the sensor model.
pub fn set_model(tags: &mut Vec<Tag>, model: Tag) {
    tags.retain(|tag| tag.id != RPC);
    tags.push(model);
}

pub fn renew(metadata: &mut Metadata, change: &Change) {
    let (tags, grid @ Grid { scale, shift }) = (&mut metadata.geo, change.grid);
    if !change.touches(Facets::GRID) {
        return;
    }
    let mut points = points(tags);
    if let Some(transform) = transform(tags) {
        let row = |[a, b, start]: [f64; 3]| [a * scale[0], b * scale[1], start + a * shift[0] + b * shift[1]];
        set_transform(tags, transform.map(row));
    } else if points.is_empty() {
        tags.retain(|tag| !PLACING.contains(&tag.id));
    } else {
        for (point, axis) in (0..points.len()).flat_map(|point| [(point, 0), (point, 1)]) {
            points[point][axis] = grid.position(axis, points[point][axis], 0.0);
        }
        set_points(tags, &points);
    }
    for tag in tags.iter_mut().filter(|tag| tag.id == RPC) {
        let mut model = tag.floats();
        if let [_, _, row, column, _, _, _, rows, columns, ..] = &mut model[..] {
            (*column, *row) = (grid.position(0, *column, -0.5), grid.position(1, *row, -0.5));
            (*columns, *rows) = (*columns / scale[0], *rows / scale[1]);
        }
        *tag = Tag::of_floats(RPC, &model);
    }
}
