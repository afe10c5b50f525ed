//! Random images of every sample type, at any strides.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use pixelift::{Sample, SampleType, Shape, View, ViewMut};
use pixelift_runtime::with_type;

use super::fenced::Fenced;
use super::grammar::Random;

const X: usize = 0;
const Y: usize = 1;
const Z: usize = 2;
const C: usize = 3;

/// How samples lie in memory, whatever the shape.
#[derive(Clone, Copy, Debug)]
pub struct Arrangement {
    /// The axes, from the one with the shortest step on.
    order: [usize; 4],
    /// For each axis, the unused samples in a step along it.
    gaps: [usize; 4],
    /// For each axis, 1, or -1 if it runs backward, or 0 if all positions along it share their samples.
    signs: [isize; 4],
}

impl Arrangement {
    pub const INTERLEAVED: Self = Self { order: [C, X, Y, Z], gaps: [0; 4], signs: [1; 4] };
    pub const FORTRAN: Self = Self { order: [Z, Y, X, C], ..Self::INTERLEAVED };
    pub const TRANSPOSED: Self = Self { order: [C, Y, X, Z], ..Self::INTERLEAVED };

    pub fn random(random: &mut Random) -> Self {
        let dense = Self { order: random.pick(&[[C, X, Y, Z], [C, X, Y, Z], [X, Y, Z, C]]), ..Self::INTERLEAVED };
        let gap = random.pick(&[1, 1, 2, 3, 13]);
        match random.below(16) {
            // Padded rows, an unused channel, an image that is upside down, and BGR.
            0 => Self { gaps: [0, gap, 0, 0], ..dense },
            1 => Self { gaps: [1, 0, 0, 0], ..dense },
            2 => Self { signs: [1, -1, 1, 1], ..dense },
            3 => Self { signs: [1, 1, 1, -1], ..dense },
            4 | 5 => Self {
                order: random.pick(&[dense.order, dense.order, [C, Y, X, Z], [X, C, Y, Z], [Z, Y, X, C]]),
                gaps: [(); 4].map(|()| random.pick(&[0, 0, gap])),
                signs: [(); 4].map(|()| random.pick(&[1, 1, -1])),
            },
            _ => dense,
        }
    }

    /// The same with a stride of 0 along an axis, which only an input may have.
    pub fn repeating(mut self, axis: usize) -> Self {
        self.signs[axis] = 0;
        self
    }

    fn strides(&self, shape: Shape) -> [isize; 4] {
        let (mut strides, mut reach) = ([0; 4], 1);
        for axis in self.order {
            let step = reach + self.gaps[axis];
            strides[axis] = self.signs[axis] * step as isize;
            reach = step * shape.axes()[axis];
        }
        strides
    }
}

/// What the samples are.
#[derive(Clone, Copy, Debug)]
pub enum Content {
    /// Mostly below 256, and often equal; a few are not finite, or are extreme in another way.
    Awkward,
    /// Any whole number of the type's range; for floats, halves up to 512.
    Uniform,
    /// At the ends and in the middle of the type's range, where a narrow sum overflows.
    Extremes,
    /// Multiples of 5, which decimal weights bring onto a rounding tie.
    Fives,
}

impl Content {
    fn value(self, range: Option<(f64, f64)>, random: &mut Random) -> f64 {
        let (lo, hi) = range.unwrap_or((0.0, 255.0));
        match self {
            Self::Awkward => match random.below(40) {
                0 => random.pick(&[f64::NAN, f64::INFINITY, -0.0, -3.5, 1e30, 1e-40, 65535.0, -40000.0]),
                1..20 => random.below(12) as f64,
                _ => random.below(1 << 30) as f64 / f64::from(1 << 22),
            },
            Self::Uniform if range.is_none() => random.below(1024) as f64 / 2.0,
            Self::Uniform => lo + random.below((hi - lo) as usize + 1) as f64,
            Self::Extremes => {
                let middle = (lo + hi + 1.0) / 2.0;
                random.pick(&[lo, lo, lo, hi, hi, hi, hi, lo + 1.0, hi - 1.0, middle, middle - 1.0])
            }
            Self::Fives => 5.0 * random.below(hi as usize / 5 + 1) as f64,
        }
    }
}

/// The description of an image, from which it can be made again.
#[derive(Clone, Copy, Debug)]
pub struct Buffer {
    pub shape: Shape,
    pub kind: SampleType,
    pub arrangement: Arrangement,
    pub content: Content,
    pub seed: u64,
}

impl Buffer {
    pub fn plain(shape: Shape, kind: SampleType) -> Self {
        Self { shape, kind, arrangement: Arrangement::INTERLEAVED, content: Content::Awkward, seed: 465 }
    }

    pub fn random(shape: Shape, kinds: &[SampleType], random: &mut Random) -> Self {
        use Content::*;
        let content = random.pick(&[Awkward, Awkward, Awkward, Awkward, Uniform, Uniform, Extremes, Fives]);
        let (kind, arrangement) = (random.pick(kinds), Arrangement::random(random));
        Self { shape, kind, arrangement, content, seed: random.below(1_000_000) as u64 }
    }

    /// The same with other samples.
    pub fn reseeded(self) -> Self {
        Self { seed: self.seed + 1, ..self }
    }
}

/// An image between fences. The gaps between its samples hold random numbers too, so that a stray write shows.
pub struct Picture {
    pub buffer: Buffer,
    strides: [isize; 4],
    /// The index of the sample at `0,0,0,0`.
    first: usize,
    pub memory: Fenced,
}

impl Picture {
    pub fn new(buffer: Buffer) -> Self {
        let (mut picture, mut random, range) = (Self::blank(buffer), Random(buffer.seed), buffer.kind.range());
        with_type!(buffer.kind, T => {
            cast_slice_mut(&mut picture.memory).fill_with(|| T::from_f64(buffer.content.value(range, &mut random)))
        });
        picture
    }

    /// An image whose memory holds whatever it did.
    pub fn blank(buffer: Buffer) -> Self {
        let strides = buffer.arrangement.strides(buffer.shape);
        let reaches = [X, Y, Z, C].map(|axis| (buffer.shape.axes()[axis] as isize - 1) * strides[axis]);
        let len = 1 + reaches.iter().map(|reach| reach.unsigned_abs()).sum::<usize>();
        let first = reaches.iter().map(|&reach| reach.min(0).unsigned_abs()).sum();
        Self { buffer, strides, first, memory: Fenced::new(len * buffer.kind.size(), buffer.seed.is_multiple_of(2)) }
    }

    pub fn duplicate(&self) -> Self {
        let mut copy = Self::blank(self.buffer);
        copy.memory.copy_from_slice(&self.memory);
        copy
    }

    pub fn view(&self) -> View<'_> {
        let Buffer { shape, kind, .. } = self.buffer;
        with_type!(kind, T => View::with_strides::<T>(cast_slice(&self.memory), shape, self.strides)).unwrap()
    }

    pub fn view_mut(&mut self) -> ViewMut<'_> {
        let Buffer { shape, kind, .. } = self.buffer;
        with_type!(kind, T => ViewMut::with_strides::<T>(cast_slice_mut(&mut self.memory), shape, self.strides))
            .unwrap()
    }

    fn index(&self, place: [usize; 4]) -> usize {
        self.first.wrapping_add_signed((0..4).map(|axis| place[axis] as isize * self.strides[axis]).sum())
    }

    fn bytes_at(&self, place: [usize; 4]) -> Range<usize> {
        let (index, size) = (self.index(place), self.buffer.kind.size());
        index * size..(index + 1) * size
    }

    /// Everything in its memory, gaps included.
    fn doubles(&self) -> Vec<f64> {
        with_type!(self.buffer.kind, T => doubles::<T>(&self.memory))
    }

    /// The samples, in the order of `places`.
    pub fn samples(&self) -> Vec<f64> {
        let doubles = self.doubles();
        places(self.buffer.shape).map(|place| doubles[self.index(place)]).collect()
    }

    /// A copy of a box, which may wrap round the edges, in the same arrangement.
    pub fn part(&self, ranges: &[Range<i64>; 3]) -> Self {
        let ([w, h, d], sizes) = (ranges.clone().map(Iterator::count), self.buffer.shape.axes());
        let mut part = Self::new(Buffer { shape: [w, h, d, sizes[C]].into(), ..self.buffer });
        for place in places(part.buffer.shape) {
            let along = |axis: usize| (ranges[axis].start + place[axis] as i64).rem_euclid(sizes[axis] as i64) as usize;
            let (from, to) = (self.bytes_at([along(X), along(Y), along(Z), place[C]]), part.bytes_at(place));
            part.memory[to].copy_from_slice(&self.memory[from]);
        }
        part
    }

    /// Copies a part back to its origin.
    pub fn paste(&mut self, part: &Self, origin: [usize; 3]) {
        for place @ [x, y, z, c] in places(part.buffer.shape) {
            let to = self.bytes_at([origin[X] + x, origin[Y] + y, origin[Z] + z, c]);
            self.memory[to].copy_from_slice(&part.memory[part.bytes_at(place)]);
        }
    }

    /// How it differs from another of the same description, if it does.
    pub fn difference(&self, wanted: &Self) -> Option<String> {
        if *self.memory == *wanted.memory {
            return None;
        }
        let (index, how) = first_difference(&self.doubles(), &wanted.doubles())?;
        Some(match places(self.buffer.shape).find(|&place| self.index(place) == index) {
            Some(place) => format!("the sample at {place:?} {how}"),
            None => format!("element {index}, in a gap between the samples, {how}"),
        })
    }
}

fn doubles<T: Sample + bytemuck::Pod>(bytes: &[u8]) -> Vec<f64> {
    cast_slice::<_, T>(bytes).iter().map(|&sample| sample.into()).collect()
}

/// The first number that has other bits than it should, and how. All NaNs count as one.
pub fn first_difference(got: &[f64], wanted: &[f64]) -> Option<(usize, String)> {
    let bits = |number: Option<&f64>| number.map(|number| if number.is_nan() { f64::NAN } else { *number }.to_bits());
    let index = (0..got.len().max(wanted.len())).find(|&index| bits(got.get(index)) != bits(wanted.get(index)))?;
    let [got, wanted] =
        [got, wanted].map(|all| all.get(index).map_or("missing".into(), |number| format!("{number:?}")));
    Some((index, format!("is {got}, not {wanted}")))
}

/// The coordinates of every sample.
pub fn places(shape: Shape) -> impl Iterator<Item = [usize; 4]> {
    let [w, h, d, _] = shape.axes();
    (0..shape.samples()).map(move |n| [n % w, n / w % h, n / (w * h) % d, n / (w * h * d)])
}
