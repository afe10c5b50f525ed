//! The list of images that a running formula sees.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::sync::Arc;

use crate::builtins::canvas::Canvas;
use crate::raw::Flat;
use crate::stats::Effort;
use crate::{Fault, Image, Layout, Limit, Limits, Pixels, RawImage, SampleType, Shape};

/// The images of a run, by index. Each is borrowed from the caller, or is a planar working copy that the list owns.
///
/// A clone shares the samples, so each thread has its own; only a run on one thread replaces images.
#[derive(Clone, Debug, Default)]
pub struct ImageList<'a> {
    raws: Vec<RawImage>,
    entries: Vec<Entry>,
    borrowed: PhantomData<&'a ()>,
}

#[derive(Clone, Debug)]
struct Entry {
    writable: bool,
    /// Keeps a working copy alive. Its samples are reached through the `RawImage` alone.
    owner: Option<Arc<Image>>,
    /// Bytes that the formula asked for, which count towards the memory limit.
    asked: u64,
}

impl<'a> ImageList<'a> {
    /// The number of images.
    pub fn len(&self) -> usize {
        self.raws.len()
    }

    /// Whether there is no image.
    pub fn is_empty(&self) -> bool {
        self.raws.is_empty()
    }

    /// Appends a borrowed image.
    pub fn push(&mut self, pixels: Pixels<'a>) {
        self.raws.push(*pixels.raw());
        self.entries.push(Entry { writable: pixels.is_writable(), owner: None, asked: 0 });
    }

    /// Makes image `index` a borrowed image.
    pub fn set(&mut self, index: usize, pixels: Pixels<'a>) {
        self.raws[index] = *pixels.raw();
        self.entries[index] = Entry { writable: pixels.is_writable(), owner: None, asked: 0 };
    }

    /// Makes image `index` a new planar image of zeros.
    pub fn allocate(&mut self, index: usize, shape: Shape, kind: SampleType) -> Result<(), Fault> {
        self.allocate_in(index, shape, kind, Layout::Planar)
    }

    /// Makes image `index` a new image of zeros, in this layout.
    pub fn allocate_in(&mut self, index: usize, shape: Shape, kind: SampleType, layout: Layout) -> Result<(), Fault> {
        self.install(index, Image::zeroed(shape, kind)?, layout, 0);
        Ok(())
    }

    /// Replaces image `index` by a copy, for reading only, that has this layout.
    pub fn rearrange(&mut self, index: usize, layout: Layout, effort: Effort<'_>) -> Result<(), Fault> {
        self.install(index, crate::relayout::copy(self.get(index), layout, effort)?, layout, 0);
        self.entries[index].writable = false;
        Ok(())
    }

    fn install(&mut self, index: usize, mut owner: Image, layout: Layout, asked: u64) {
        self.raws[index] = RawImage::of(&mut owner, layout);
        self.entries[index] = Entry { writable: true, owner: Some(Arc::new(owner)), asked };
    }

    /// Replaces image `index`, for a formula, by one of another shape and the same type. `fill` gets the old image
    /// and the new, zeroed one.
    pub fn replace(
        &mut self,
        index: usize,
        shape: Shape,
        limits: &Limits,
        fill: impl FnOnce(Pixels<'_>, Pixels<'_>) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        self.replace_samples(index, shape, limits, |old, new| {
            // SAFETY: the image outlives the call, and nothing else refers to its samples.
            fill(old, unsafe { Pixels::new(RawImage::of(new, Layout::Planar), true) })
        })
    }

    /// As [`replace`](Self::replace), but `fill` gets an image whose samples are to be set in planar order.
    pub(crate) fn replace_samples(
        &mut self,
        index: usize,
        shape: Shape,
        limits: &Limits,
        fill: impl FnOnce(Pixels<'_>, &mut Image) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let kind = self.raws[index].kind;
        let asked = (shape.samples() as u64).saturating_mul(kind.size() as u64);
        let others = self.entries.iter().map(|entry| entry.asked).sum::<u64>() - self.entries[index].asked;
        limits.check(Limit::ImageSize, shape.samples() as u64)?;
        limits.check(Limit::Memory, asked.saturating_add(others))?;
        let shape = if asked == 0 { Shape::default() } else { shape };
        let mut owner = Image::zeroed(shape, kind)?;
        fill(self.get(index), &mut owner)?;
        self.install(index, owner, Layout::Planar, asked);
        Ok(())
    }

    /// Image `index`. Panics if there is none.
    #[inline]
    pub fn get(&self, index: usize) -> Pixels<'_> {
        // SAFETY: the samples are borrowed for `'a` from a `Pixels`, or kept alive by the entry.
        unsafe { Pixels::new(self.raws[index], self.entries[index].writable) }
    }

    /// Some images, which may be the same, by the offsets of their samples.
    #[inline(always)]
    pub(crate) fn canvases<const N: usize>(&mut self, indices: [usize; N]) -> [Canvas<'_>; N] {
        let mut canvases = [Canvas::from(self.get(indices[0])); N];
        for (n, index) in indices.into_iter().enumerate() {
            if n > 0 {
                canvases[n] = self.get(index).into();
            }
            let is_alone = self.entries[index].owner.as_ref().is_some_and(|owner| Arc::strong_count(owner) == 1);
            if let (true, Some(Flat::Single(all))) = (is_alone, canvases[n].flat) {
                // SAFETY: no other list has these samples, and this one is borrowed exclusively.
                canvases[n].flat =
                    Some(Flat::Own(unsafe { std::slice::from_raw_parts(all.as_ptr().cast(), all.len()) }));
            }
        }
        canvases
    }

    /// Whether image `index` is a working copy.
    pub fn is_owned(&self, index: usize) -> bool {
        self.entries[index].owner.is_some() && self.entries[index].writable
    }

    /// The descriptions that native code reads. The address holds until an image is appended.
    pub fn raws(&self) -> &[RawImage] {
        &self.raws
    }
}
