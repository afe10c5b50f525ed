//! The list of images that a running formula sees.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::sync::Arc;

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

    /// Makes image `index` a new planar image of zeros.
    pub fn allocate(&mut self, index: usize, shape: Shape, kind: SampleType) -> Result<(), Fault> {
        self.allocate_in(index, shape, kind, Layout::Planar)
    }

    /// Makes image `index` a new image of zeros, in this layout.
    pub fn allocate_in(&mut self, index: usize, shape: Shape, kind: SampleType, layout: Layout) -> Result<(), Fault> {
        let mut owner = Image::zeroed(shape, kind)?;
        self.raws[index] = RawImage::of(&mut owner, layout);
        self.entries[index] = Entry { writable: true, owner: Some(Arc::new(owner)), asked: 0 };
        Ok(())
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
        let kind = self.raws[index].kind;
        let asked = (shape.samples() as u64).saturating_mul(kind.size() as u64);
        let others = self.entries.iter().map(|entry| entry.asked).sum::<u64>() - self.entries[index].asked;
        limits.check(Limit::ImageSize, shape.samples() as u64)?;
        limits.check(Limit::Memory, asked.saturating_add(others))?;
        let shape = if asked == 0 { Shape::default() } else { shape };
        let mut owner = Image::zeroed(shape, kind)?;
        let raw = RawImage::of(&mut owner, Layout::Planar);
        // SAFETY: `owner` outlives the call, and nothing else refers to its samples.
        fill(self.get(index), unsafe { Pixels::new(raw, true) })?;
        self.raws[index] = raw;
        self.entries[index] = Entry { writable: true, owner: Some(Arc::new(owner)), asked };
        Ok(())
    }

    /// Image `index`. Panics if there is none.
    #[inline]
    pub fn get(&self, index: usize) -> Pixels<'_> {
        // SAFETY: the samples are borrowed for `'a` from a `Pixels`, or kept alive by the entry.
        unsafe { Pixels::new(self.raws[index], self.entries[index].writable) }
    }

    /// Whether image `index` is a working copy.
    pub fn is_owned(&self, index: usize) -> bool {
        self.entries[index].owner.is_some()
    }

    /// The descriptions that native code reads. The address holds until an image is appended.
    pub fn raws(&self) -> &[RawImage] {
        &self.raws
    }
}
