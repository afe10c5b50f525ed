//! Dynamic arrays and heaps: images of one column, a row for each element, with the count in the last row.

use super::{copy_padded, numbers};
use crate::raw::Flat;
use crate::{Call, Effects, Fault, Function, Pixels, Shape};

/// From this number on, a count is kept in the bits of a negative float, which hold it exactly.
const PACKED_FROM: u32 = 1 << 19;
/// The two top bits of a float, which mark it as holding a count in the others.
pub const PACKED_MARK: u32 = 0xC000_0000;

/// G'MIC's `ui2f`.
pub fn pack(count: u32) -> f64 {
    if count < PACKED_FROM { count.into() } else { f32::from_bits(count | PACKED_MARK).into() }
}

/// G'MIC's `f2ui`.
fn unpack(value: f64) -> u32 {
    if value < 0.0 { (value as f32).to_bits() & !PACKED_MARK } else { value as f32 as u32 }
}

/// The message for an image that is not a dynamic array.
pub const NOT_AN_ARRAY: &str = "a dynamic array must be an image of one column whose last row holds the count";

/// The message for taking from an empty array.
pub const EMPTY: &str = "the dynamic array is empty";

/// An image as a dynamic array. One that can change its size is a working copy, so its samples are flat.
struct Column<'a> {
    samples: Flat<'a>,
    channels: i64,
    height: i64,
    is_narrow: bool,
}

impl<'a> Column<'a> {
    #[inline]
    fn of(pixels: Pixels<'a>) -> Self {
        let (Shape { width, height, depth, channels }, samples) = (pixels.shape(), pixels.flat());
        let is_narrow = width == 1 && depth == 1 && samples.is_some();
        let height = if width * depth * channels == 0 { 0 } else { height as i64 };
        Self { samples: samples.unwrap_or(Flat::Single(&[])), channels: channels as i64, height, is_narrow }
    }

    #[inline]
    fn count(&self) -> Result<i64, Fault> {
        let count = i64::from(unpack(self.key(self.height - 1)));
        let is_array = self.height == 0 || (self.is_narrow && count < self.height);
        if is_array { Ok(count) } else { Err(Fault::invalid(NOT_AN_ARRAY)) }
    }

    #[inline]
    fn set_count(&self, count: i64) {
        self.samples.set(self.height - 1, pack(count as u32));
    }

    #[inline]
    fn key(&self, row: i64) -> f64 {
        self.samples.get(row)
    }

    /// The offsets of a row's values.
    #[inline]
    fn offsets(&self, row: i64) -> impl Iterator<Item = i64> {
        (0..self.channels).map(move |c| row + c * self.height)
    }

    #[inline]
    fn put(&self, row: i64, element: &[f64]) {
        self.offsets(row).zip(element).for_each(|(offset, &value)| self.samples.set(offset, value));
    }

    #[inline]
    fn copy_row(&self, from: i64, to: i64) {
        self.offsets(to).for_each(|offset| self.samples.set(offset, self.samples.get(offset + from - to)));
    }

    /// Puts an element into the heap of the rows before `row`.
    fn sift_up(&self, mut row: i64, element: &[f64]) {
        // The key is compared as it will be stored.
        self.put(row, element);
        let key = self.key(row);
        while row > 0 && key < self.key((row - 1) / 2) {
            self.copy_row((row - 1) / 2, row);
            row = (row - 1) / 2;
        }
        self.put(row, element);
    }

    /// Replaces the top of the heap of the rows before `last` by that row.
    fn sift_down(&self, last: i64) {
        let (key, mut row) = (self.key(last), 0);
        loop {
            let children = (2 * row + 1..last.min(2 * row + 3)).map(|child| (child, self.key(child)));
            let (least, _) = children.fold((row, key), |best, child| if child.1 < best.1 { child } else { best });
            if least == row {
                return self.copy_row(last, row);
            }
            self.copy_row(least, row);
            row = least;
        }
    }
}

/// Gives the array another height, and keeps the rows that fit.
fn set_height(call: &mut Call<'_, '_>, height: i64, channels: usize) -> Result<(), Fault> {
    let stop = call.env.stop;
    call.env.images.replace(call.image, Shape::new(1, height as usize, channels), call.env.limits, |old, new| {
        let (old, new) = (Column::of(old), Column::of(new));
        for row in 0..old.height.min(new.height) {
            stop.check()?;
            old.offsets(row).zip(new.offsets(row)).for_each(|(from, to)| new.samples.set(to, old.samples.get(from)));
        }
        Ok(())
    })
}

/// Makes room for `added` more elements of `size` values, counts them in, and gives the count before.
#[inline]
fn grow(call: &mut Call<'_, '_>, added: usize, size: usize) -> Result<i64, Fault> {
    let column = Column::of(call.pixels());
    let (count, added) = (column.count()?, added as i64);
    if column.height > 0 && column.channels != size as i64 {
        let channels = column.channels;
        return Err(Fault::invalid(format!("the dynamic array's elements have {channels} values, not {size}")));
    }
    if count + added + 1 >= column.height {
        set_height(call, 2 * count + added + 1, size)?;
    }
    Column::of(call.pixels()).set_count(count + added);
    Ok(count)
}

/// Sets a smaller count, and frees the rows of an array that is mostly spare.
fn shrink(call: &mut Call<'_, '_>, count: i64) -> Result<(), Fault> {
    let Column { height, channels, .. } = Column::of(call.pixels());
    if height > 32 && count < height / 8 {
        set_height(call, (2 * count + 1).max(32), channels as usize)?;
    }
    Column::of(call.pixels()).set_count(count);
    Ok(())
}

/// The row that a position names, from the end if it is negative; it must be below `rows`.
fn row_at(position: f64, count: i64, rows: i64) -> Result<i64, Fault> {
    let row = if position <= -1.0 { count.saturating_add(position as i64) } else { position as i64 };
    if position.is_nan() || !(0..rows).contains(&row) {
        return Err(Fault::invalid(format!("position {position} is outside the dynamic array of {count} elements")));
    }
    Ok(row)
}

/// `da_push` or `da_push_heap`. Takes the elements, of `size` values each, as one list of numbers.
pub fn push(size: usize, heap: bool) -> Function {
    Function::new(if heap { "da_push_heap" } else { "da_push" }, Effects::ResizesImage, move |call| {
        let elements = numbers(call).chunks_exact(size);
        let count = grow(call, elements.len(), size)?;
        let column = Column::of(call.pixels());
        for (row, element) in (count..).zip(elements) {
            if heap { column.sift_up(row, element) } else { column.put(row, element) }
        }
        Ok(())
    })
}

/// `da_insert`. Takes the position and the elements, of `size` values each, as one list of numbers.
pub fn insert(size: usize) -> Function {
    Function::new("da_insert", Effects::ResizesImage, move |call| {
        let (list, count) = (numbers(call), Column::of(call.pixels()).count()?);
        let (first, elements) = (row_at(list[0], count, count + 1)?, list[1..].chunks_exact(size));
        grow(call, elements.len(), size)?;
        let column = Column::of(call.pixels());
        (first..count).rev().for_each(|row| column.copy_row(row, row + elements.len() as i64));
        (first..).zip(elements).for_each(|(row, element)| column.put(row, element));
        Ok(())
    })
}

/// `da_pop` or `da_pop_heap`. The element is the output, and its first value the result.
pub fn pop(heap: bool) -> Function {
    Function::new(if heap { "da_pop_heap" } else { "da_pop" }, Effects::ResizesImage, move |call| {
        let column = Column::of(call.env.images.get(call.image));
        let last = column.count()? - 1;
        if last < 0 {
            return Err(Fault::invalid(EMPTY));
        }
        let row = if heap { 0 } else { last };
        call.results[0] = column.key(row);
        copy_padded(call.output, column.offsets(row).map(|offset| column.samples.get(offset)));
        if heap {
            column.sift_down(last);
        }
        shrink(call, last)
    })
}

/// `da_remove`. Takes the first and the last position.
pub fn remove() -> Function {
    Function::new("da_remove", Effects::ResizesImage, |call| {
        let column = Column::of(call.pixels());
        let count = column.count()?;
        let (first, last) = (row_at(call.scalars[0], count, count)?, row_at(call.scalars[1], count, count)?);
        if first > last {
            return Err(Fault::invalid(format!("`da_remove` cannot go from position {first} back to {last}")));
        }
        (last + 1..count).zip(first..).for_each(|(from, to)| column.copy_row(from, to));
        shrink(call, count - (last + 1 - first))
    })
}

/// `da_freeze`.
pub fn freeze() -> Function {
    Function::new("da_freeze", Effects::ResizesImage, |call| {
        let column = Column::of(call.pixels());
        let (count, channels) = (column.count()?, column.channels as usize);
        set_height(call, count, channels)
    })
}
