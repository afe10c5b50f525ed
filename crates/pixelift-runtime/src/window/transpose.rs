//! Turns sixteen rows into one line of vectors and back, so that what runs down columns in lanes can run along rows.
#![allow(unsafe_code)]

use crate::Sample;

/// The rows that are turned together.
pub(super) const ROWS: usize = 16;

/// Sets `columns[x][y]` to `rows[y][x]`.
pub(super) fn to_columns<T: Sample>(rows: [&[T]; ROWS], columns: &mut [[T; ROWS]]) {
    let width = columns.len();
    let starts = rows.map(|row| row[..width].as_ptr());
    let first = columns.as_mut_ptr();
    // SAFETY: each row, and `columns`, has `width` elements.
    if unsafe { !turn_squares(width, |x, k| starts[k].add(x), |x, k| first.add(x + k).cast()) } {
        for (y, row) in rows.iter().enumerate() {
            columns.iter_mut().zip(*row).for_each(|(column, &sample)| column[y] = sample);
        }
    }
}

/// Sets `rows[y][x]` to `columns[x][y]`. There may be fewer than [`ROWS`].
pub(super) fn to_rows<T: Sample>(columns: &[[T; ROWS]], rows: &mut [&mut [T]]) {
    let (width, first, mut nowhere) = (columns.len(), columns.as_ptr(), [T::default(); ROWS]);
    let mut starts = [(nowhere.as_mut_ptr(), 0); ROWS];
    starts.iter_mut().zip(rows.iter_mut()).for_each(|(start, row)| *start = (row[..width].as_mut_ptr(), usize::MAX));
    // SAFETY: each row, and `columns`, has `width` elements; the rows that are missing all go to `nowhere`.
    if unsafe { !turn_squares(width, |x, k| first.add(x + k).cast(), |x, k| starts[k].0.add(x & starts[k].1)) } {
        for (y, row) in rows.iter_mut().enumerate() {
            row.iter_mut().zip(columns).for_each(|(sample, column)| *sample = column[y]);
        }
    }
}

/// Turns the squares that cover `width` columns, if the processor has a quick way, and says whether it did.
///
/// # Safety
/// For each `x` up to `width - ROWS` and `k` below `ROWS`, `from(x, k)` must be valid to read for `ROWS` samples, and
/// `to(x, k)` to write. No sample that is read may be written.
#[inline(always)]
unsafe fn turn_squares<T: Sample>(
    width: usize,
    from: impl Fn(usize, usize) -> *const T,
    to: impl Fn(usize, usize) -> *mut T,
) -> bool {
    #[cfg(target_arch = "x86_64")]
    if size_of::<T>() == size_of::<f32>() && width >= ROWS && is_x86_feature_detected!("avx") {
        let (from, to) = (|x, k| from(x, k).cast(), |x, k| to(x, k).cast());
        // SAFETY: the processor has the feature, and the caller vouches for the samples.
        unsafe {
            match is_x86_feature_detected!("avx512f") {
                true => x86::with_avx512(width, from, to),
                false => x86::with_avx(width, from, to),
            }
        }
        return true;
    }
    let _ = (width, from, to);
    false
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::super::lanes::steps;
    use super::ROWS;

    /// Four rounds of riffling the two halves of the rows together.
    ///
    /// # Safety
    /// As for `turn_squares`.
    #[target_feature(enable = "avx512f")]
    pub(super) unsafe fn with_avx512(
        width: usize,
        from: impl Fn(usize, usize) -> *const f32,
        to: impl Fn(usize, usize) -> *mut f32,
    ) {
        let low = _mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
        let high = _mm512_add_epi32(low, _mm512_set1_epi32(8));
        for x in steps::<ROWS>(width) {
            let mut rows = [_mm512_setzero_ps(); ROWS];
            for (k, row) in rows.iter_mut().enumerate() {
                // SAFETY: the caller vouches for the samples.
                *row = unsafe { _mm512_loadu_ps(from(x, k)) };
            }
            for _ in 0..ROWS.ilog2() {
                let old = rows;
                for k in 0..ROWS / 2 {
                    rows[2 * k] = _mm512_permutex2var_ps(old[k], low, old[k + ROWS / 2]);
                    rows[2 * k + 1] = _mm512_permutex2var_ps(old[k], high, old[k + ROWS / 2]);
                }
            }
            for (k, row) in rows.into_iter().enumerate() {
                // SAFETY: the caller vouches for the samples.
                unsafe { _mm512_storeu_ps(to(x, k), row) };
            }
        }
    }

    /// Eight rows by four columns at a time, as two squares in the halves of the registers.
    ///
    /// # Safety
    /// As for `turn_squares`.
    #[target_feature(enable = "avx")]
    pub(super) unsafe fn with_avx(
        width: usize,
        from: impl Fn(usize, usize) -> *const f32,
        to: impl Fn(usize, usize) -> *mut f32,
    ) {
        for x in steps::<ROWS>(width) {
            for (top, left) in [(0, 0), (0, 4), (0, 8), (0, 12), (8, 0), (8, 4), (8, 8), (8, 12)] {
                let mut rows = [_mm256_setzero_ps(); 4];
                for (k, row) in rows.iter_mut().enumerate() {
                    // SAFETY: the caller vouches for the samples.
                    *row = unsafe { _mm256_loadu2_m128(from(x, top + k + 4).add(left), from(x, top + k).add(left)) };
                }
                for _ in 0..2 {
                    let [a, b, c, d] = rows;
                    rows = [
                        _mm256_unpacklo_ps(a, c),
                        _mm256_unpackhi_ps(a, c),
                        _mm256_unpacklo_ps(b, d),
                        _mm256_unpackhi_ps(b, d),
                    ];
                }
                for (k, row) in rows.into_iter().enumerate() {
                    // SAFETY: the caller vouches for the samples.
                    unsafe { _mm256_storeu_ps(to(x, left + k).add(top), row) };
                }
            }
        }
    }

    #[test]
    fn both_instruction_sets_turn_a_square() {
        let square: Vec<f32> = (0..ROWS * ROWS).map(|n| n as f32).collect();
        let wanted: Vec<f32> = (0..ROWS * ROWS).map(|n| (n % ROWS * ROWS + n / ROWS) as f32).collect();
        for is_wide in [false, true] {
            let mut turned = vec![0.0; ROWS * ROWS];
            let first = turned.as_mut_ptr();
            let (from, to) = (|_, k| square[k * ROWS..].as_ptr(), |_, k| first.wrapping_add(k * ROWS));
            // SAFETY: the processor has the feature, and both squares have `ROWS` rows of `ROWS` samples.
            unsafe {
                match is_wide {
                    true if is_x86_feature_detected!("avx512f") => with_avx512(ROWS, from, to),
                    false if is_x86_feature_detected!("avx") => with_avx(ROWS, from, to),
                    _ => continue,
                }
            }
            assert_eq!(turned, wanted);
        }
    }
}
