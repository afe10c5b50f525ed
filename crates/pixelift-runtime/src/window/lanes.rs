//! Arrays as vectors: the loops here have constant lengths, so the compiler keeps them in registers.

use std::ops::{Add, Div, Mul, Sub};

use crate::Sample;

/// A type of sample that windows can compare.
pub(super) trait Value: Sample {
    /// What no value is less than, and what none is greater than.
    const ENDS: [Self; 2];
}

/// A type of sample that windows can weigh.
pub(super) trait Real:
    Value + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    /// `self * factor + term`, rounded once.
    fn fused(self, factor: Self, term: Self) -> Self;
}

macro_rules! values {
    ($($type:ident $least:ident $greatest:ident;)*) => {$(
        impl Value for $type {
            const ENDS: [Self; 2] = [$type::$least, $type::$greatest];
        }
    )*};
}

values! {
    u8 MIN MAX;
    u16 MIN MAX;
    f32 NEG_INFINITY INFINITY;
    f64 NEG_INFINITY INFINITY;
}

macro_rules! reals {
    ($($type:ident)*) => {$(
        impl Real for $type {
            #[inline(always)]
            fn fused(self, factor: Self, term: Self) -> Self {
                self.mul_add(factor, term)
            }
        }
    )*};
}

reals!(f32 f64);

/// Evaluates `$body` with `$T` as the type of a stage's samples, and `$N` as the number of them in four cache lines.
macro_rules! with_value {
    ($kind:expr, $T:ident $N:ident => $body:expr) => {
        match $kind {
            $crate::SampleType::U8 => with_value!(@ u8, $T $N => $body),
            $crate::SampleType::U16 => with_value!(@ u16, $T $N => $body),
            kind => with_value!(real kind, $T $N => $body),
        }
    };
    (real $kind:expr, $T:ident $N:ident => $body:expr) => {
        match $kind {
            $crate::SampleType::F32 => with_value!(@ f32, $T $N => $body),
            _ => with_value!(@ f64, $T $N => $body),
        }
    };
    (@ $type:ty, $T:ident $N:ident => $body:expr) => {{
        type $T = $type;
        #[allow(dead_code)]
        const $N: usize = 256 / size_of::<$type>();
        $body
    }};
}
pub(super) use with_value;

/// The `N` samples from `at` on.
#[inline(always)]
pub(super) fn load<T: Copy, const N: usize>(row: &[T], at: usize) -> [T; N] {
    *row[at..].first_chunk().expect("the row holds the lanes")
}

/// Sets the `N` samples from `at` on.
#[inline(always)]
pub(super) fn store<T: Copy, const N: usize>(row: &mut [T], at: usize, lanes: [T; N]) {
    *row[at..].first_chunk_mut().expect("the row holds the lanes") = lanes;
}

/// Combines two vectors lane by lane.
#[inline(always)]
pub(super) fn zip<A: Copy, B: Copy, C: Copy + Default, const N: usize>(
    a: [A; N],
    b: [B; N],
    combine: impl Fn(A, B) -> C,
) -> [C; N] {
    let mut result = [C::default(); N];
    for lane in 0..N {
        result[lane] = combine(a[lane], b[lane]);
    }
    result
}

/// Where the vectors of `N` lanes start that cover a row of at least that many samples. The last steps back.
#[inline(always)]
pub(super) fn steps<const N: usize>(width: usize) -> impl Iterator<Item = usize> {
    (0..width.div_ceil(N)).map(move |step| (step * N).min(width - N))
}

/// Calls `work` with rows of at least `N` samples: these, or padded copies if they are narrower.
#[inline(always)]
pub(super) fn at_least<T: Sample, const N: usize>(
    input: &[&[T]],
    output: &mut [&mut [T]],
    mut work: impl FnMut(&[&[T]], &mut [&mut [T]]),
) {
    let width = output[0].len();
    if width >= N {
        return work(input, output);
    }
    let mut copies = vec![[T::default(); N]; input.len() + output.len()];
    let (from, to) = copies.split_at_mut(input.len());
    from.iter_mut().zip(input).for_each(|(copy, row)| copy[..width].copy_from_slice(&row[..width]));
    let from: Vec<&[T]> = from.iter().map(|row| &row[..]).collect();
    work(&from, &mut to.iter_mut().map(|row| &mut row[..]).collect::<Vec<_>>());
    output.iter_mut().zip(to).for_each(|(row, copy)| row.copy_from_slice(&copy[..width]));
}

/// Memory that is used again and again, for samples of any type.
#[derive(Debug, Default)]
pub(super) struct Room(Vec<u64>);

impl Room {
    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }

    /// Room for `count` values, from the start of a cache line. They are whatever was left there.
    pub(super) fn take<T: bytemuck::Pod>(&mut self, count: usize) -> &mut [T] {
        const LINE: usize = 64;
        let bytes = count * size_of::<T>();
        if self.0.len() * 8 < bytes + LINE {
            self.0 = vec![0; (bytes + LINE).div_ceil(8)];
        }
        let all: &mut [u8] = bytemuck::cast_slice_mut(&mut self.0);
        let skip = all.as_ptr().addr().wrapping_neg() % LINE;
        bytemuck::cast_slice_mut(&mut all[skip..skip + bytes])
    }

    /// Room for `count` vectors.
    pub(super) fn vectors<T: bytemuck::Pod, const N: usize>(&mut self, count: usize) -> &mut [[T; N]] {
        self.take(count * N).as_chunks_mut().0
    }

    /// Room for `count` rows of `width` values, each from the start of a cache line.
    pub(super) fn rows<T: bytemuck::Pod>(&mut self, count: usize, width: usize) -> Vec<&mut [T]> {
        let pitch = super::filter::pitch(width, size_of::<T>());
        self.take(count * pitch).chunks_mut(pitch).map(|row| &mut row[..width]).collect()
    }
}
