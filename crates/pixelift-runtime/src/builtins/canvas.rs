//! An image's samples by their offset in planar order, for the built-ins that work on runs of them.

use std::cell::Cell;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use crate::Pixels;
use crate::raw::Flat;

/// Evaluates `$body` with `$all` bound to the slice of [`Place`]s in a [`Flat`].
macro_rules! with_places {
    ($flat:expr, $all:ident => $body:expr) => {
        match $flat {
            $crate::raw::Flat::Own($all) => $body,
            $crate::raw::Flat::Single($all) => $body,
            $crate::raw::Flat::Double($all) => $body,
        }
    };
}
pub(super) use with_places;

/// Where one float is.
pub trait Place: Sized {
    fn read(&self) -> f64;

    fn write(&self, value: f64);

    /// Copies a run to another of the same length, which it may overlap.
    #[inline]
    fn copy(from: &[Self], to: &[Self]) {
        let pairs = from.iter().zip(to);
        if to.as_ptr() <= from.as_ptr() {
            pairs.for_each(|(from, to)| to.write(from.read()));
        } else {
            pairs.rev().for_each(|(from, to)| to.write(from.read()));
        }
    }
}

impl Place for Cell<f32> {
    #[inline]
    fn read(&self) -> f64 {
        self.get().into()
    }

    #[inline]
    fn write(&self, value: f64) {
        self.set(value as f32);
    }

    #[inline]
    fn copy(from: &[Self], to: &[Self]) {
        crate::raw::copy_cells(from, to);
    }
}

impl Place for AtomicU32 {
    #[inline]
    fn read(&self) -> f64 {
        f32::from_bits(self.load(Relaxed)).into()
    }

    #[inline]
    fn write(&self, value: f64) {
        self.store((value as f32).to_bits(), Relaxed);
    }
}

impl Place for AtomicU64 {
    #[inline]
    fn read(&self) -> f64 {
        f64::from_bits(self.load(Relaxed))
    }

    #[inline]
    fn write(&self, value: f64) {
        self.store(value.to_bits(), Relaxed);
    }
}

/// An image of any type and layout. It is quick if it is flat.
#[derive(Clone, Copy)]
pub struct Canvas<'a> {
    pub pixels: Pixels<'a>,
    pub flat: Option<Flat<'a>>,
}

impl<'a> From<Pixels<'a>> for Canvas<'a> {
    #[inline]
    fn from(pixels: Pixels<'a>) -> Self {
        Self { pixels, flat: pixels.flat() }
    }
}

impl Canvas<'_> {
    /// The sample at an offset, or 0 outside the image.
    #[inline]
    pub fn get(&self, offset: i64) -> f64 {
        match self.flat {
            Some(flat) => with_places!(flat, all => all.get(offset as usize).map_or(0.0, Place::read)),
            None => self.pixels.get(self.pixels.position(offset)),
        }
    }

    /// Changes the samples from an offset on, one for each item, as far as the image goes.
    #[inline(always)]
    pub fn update<T>(&self, start: i64, items: impl Iterator<Item = T>, change: impl Fn(T, f64) -> f64) {
        match self.flat {
            Some(flat) => with_places!(flat, all => {
                for (place, item) in all.get(start as usize..).unwrap_or_default().iter().zip(items) {
                    place.write(change(item, place.read()));
                }
            }),
            None => {
                (start..).zip(items).for_each(|(offset, item)| self.update_any(offset, |below| change(item, below)))
            }
        }
    }

    #[inline(never)]
    fn update_any(&self, offset: i64, change: impl FnOnce(f64) -> f64) {
        let at = self.pixels.position(offset);
        self.pixels.set(at, change(self.pixels.get(at)));
    }
}
