//! One image of the list, with what its file said about it.

use std::sync::Arc;

use pixelift::{Image, Limit, SampleType, Shape, View};
use pixelift_io::{Metadata, Picture};

use super::Source;
use crate::arguments::Common;
use crate::failure::Result;
use crate::samples;

/// One image of the list.
#[derive(Clone)]
pub struct Slot {
    /// The samples; in floats once a pass has written to them, or no-data has become NaN.
    pub image: Arc<Image>,
    /// The type of the file's samples.
    pub kind: SampleType,
    pub metadata: Arc<Metadata>,
    pub name: Option<String>,
    pub is_file: bool,
    title: String,
}

impl Slot {
    /// The slot of a picture that was read; with `nodata`, its missing samples become NaN.
    pub fn of(Picture { mut image, metadata }: Picture, source: &Source, nodata: bool) -> Result<Self> {
        let kind = image.sample_type();
        match metadata.nodata.filter(|missing| nodata && !missing.is_nan()) {
            Some(missing) if kind.range().is_some() => image = samples::to_floats(&image, missing)?,
            Some(missing) => samples::update(&mut image, |value| if value == missing { f64::NAN } else { value }),
            None => {}
        }
        let title = source.path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self {
            image: image.into(),
            kind,
            metadata: metadata.into(),
            name: source.name.clone(),
            is_file: true,
            title,
        })
    }

    /// The slot of a `--size` image. It takes the metadata of the `first` input, and its type unless one is asked for.
    pub fn blank(shape: Shape, first: Option<&Self>, default: SampleType, options: &Common) -> Result<Self> {
        let limits = options.read_options().limits;
        limits.check(Limit::ImageSize, shape.samples() as u64).map_err(pixelift::Error::from)?;
        let kind = options.kind.or(first.map(|first| first.kind)).unwrap_or(default);
        let mut metadata = first.map(|first| Metadata::clone(&first.metadata)).unwrap_or_default();
        metadata.full = metadata.full.filter(|_| first.is_some_and(|first| first.kind == kind));
        if metadata.original.is_none_or(|(original, _)| original.channels != shape.channels) {
            metadata.alpha = None;
        }
        let image = samples::zeroed(shape, kind)?.into();
        Ok(Self { image, kind, metadata: metadata.into(), name: None, is_file: false, title: String::new() })
    }

    /// The same slot with other samples.
    pub fn with_image(&self, image: Arc<Image>) -> Self {
        Self { image, ..self.clone() }
    }

    /// The greatest value that the file can hold, or 1 for floats.
    pub fn full(&self) -> f64 {
        self.metadata.full_for(self.kind)
    }

    /// The image as a formula sees it.
    pub fn view(&self) -> View<'_> {
        self.name.iter().fold(self.view_unnamed().titled(&self.title), View::named)
    }

    /// The image with no name that could hide one of the language's.
    pub fn view_unnamed(&self) -> View<'_> {
        let implied = self.image.sample_type().range().map_or(1.0, |(_, most)| most);
        let view = View::from(&*self.image);
        if self.full() == implied { view } else { view.with_full(self.full()) }
    }
}
