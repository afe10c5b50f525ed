//! One image of the list, with what its file said about it.

use std::sync::{Arc, Weak};

use pixelift::{Image, Limit, SampleType, Shape, View};
use pixelift_io::{Metadata, Picture};

use super::Source;
use crate::arguments::Common;
use crate::failure::Result;
use crate::film::Film;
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
    /// The film that it is a frame of, or whose place it takes.
    pub film: Option<Arc<Film>>,
    title: String,
    /// The image that the metadata was read with, while anything else holds it.
    described: Weak<Image>,
}

/// What the options ask to be made of a file's numbers.
#[derive(Clone, Copy)]
pub struct Meaning {
    /// Whether missing samples become NaN.
    pub marks_gaps: bool,
    /// Whether each band's scale and offset are applied.
    pub unscales: bool,
}

impl Slot {
    /// The slot of a picture that was read.
    pub fn of(mut picture: Picture, source: &Source, meaning: Meaning) -> Result<Self> {
        let mut kind = picture.image.sample_type();
        if meaning.marks_gaps {
            picture.mark_gaps().map_err(pixelift::Error::from)?;
        }
        if meaning.unscales && picture.unscale().map_err(pixelift::Error::from)? {
            kind = picture.image.sample_type();
        }
        let image = Arc::new(picture.image);
        Ok(Self {
            described: Arc::downgrade(&image),
            image,
            kind,
            metadata: picture.metadata.into(),
            name: source.name.clone(),
            is_file: true,
            film: None,
            title: source.file().file_stem().unwrap_or_default().to_string_lossy().into_owned(),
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
        let described = first.map(|first| first.described.clone()).unwrap_or_default();
        let (metadata, film) = (metadata.into(), first.and_then(|first| first.film.clone()));
        Ok(Self { image, kind, metadata, name: None, is_file: false, film, title: String::new(), described })
    }

    /// The image that the metadata was read with, unless it has been replaced and freed.
    pub fn described(&self) -> Option<Arc<Image>> {
        self.described.upgrade()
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
