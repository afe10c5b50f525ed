//! The type, no-data value and metadata in which a result goes to its file.

use pixelift::{Run, SampleType};
use pixelift_io::{Format, Metadata, Picture};

use crate::arguments::Common;
use crate::input::Slot;
use crate::samples;
use crate::session::Filled;

/// How a result becomes the samples of a file.
pub struct Encoding {
    /// The type that the engine converts to. A writer may yet scale deep integers down to 8 bits.
    pub kind: SampleType,
    pub metadata: Metadata,
    /// Under `--nodata`, the integer that stands for NaN.
    pub nodata: Option<f64>,
    /// Whether the gaps of the inputs are NaN, so that the result says where its own are.
    has_gaps_marked: bool,
    /// Whether to count what the conversion loses.
    pub counts: bool,
}

impl Encoding {
    /// A plain conversion to a type, which `counts` what it loses or not.
    pub fn of_type(kind: SampleType, counts: bool) -> Self {
        Self { kind, metadata: Metadata::default(), nodata: None, has_gaps_marked: false, counts }
    }

    /// The encoding for a file in this format that takes the place of `slot`, one of the `list`.
    pub fn new(format: Format, slot: &Slot, list: &[Slot], options: &Common) -> Self {
        let mut metadata = Metadata::clone(&slot.metadata);
        let wanted = options.kind.unwrap_or(if format == Format::Npy { slot.kind.float() } else { slot.kind });
        metadata.full =
            metadata.full.filter(|_| wanted == slot.kind && format != Format::Npy || options.kind == Some(slot.kind));
        let stored = format.type_for(wanted);
        // A type that is asked for scales nothing, so these formats get a short range such as 12 bits as it is.
        if options.kind == Some(stored) && matches!(format, Format::Png | Format::Tiff) {
            metadata.full = metadata.full.filter(|_| matches!(stored, SampleType::I16 | SampleType::F64));
        }
        let is_scaled = stored == SampleType::U8 && metadata.integer_full(wanted).is_some();
        let kind = if is_scaled { wanted } else { stored };
        metadata.full = metadata.full.filter(|_| kind == wanted);
        if let Some(rate) = options.fps {
            (metadata.rate, metadata.delays) = (Some(rate), Vec::new());
        }
        let mut nodata = None;
        if options.nodata {
            let range = kind.range().or(metadata.integer_full(kind).map(|full| (0.0, full)));
            let known = std::iter::once(slot).chain(list).filter_map(|slot| slot.metadata.nodata);
            let fits = |value: &f64| range.is_some_and(|(least, most)| value.round().clamp(least, most) == *value);
            metadata.nodata = known.into_iter().find(fits).or(range.is_none().then_some(f64::NAN));
            nodata = range.map(|(least, _)| metadata.nodata.unwrap_or(least));
        }
        let counts = kind.range().is_some() && (!options.running.quiet || nodata.is_some());
        Self { kind, metadata, nodata, has_gaps_marked: options.nodata, counts }
    }

    /// Makes a run convert in this way.
    pub fn apply<'a>(&self, run: Run<'a>) -> Run<'a> {
        self.nodata.into_iter().fold(run.output_type(self.kind).notice_losses(self.counts), Run::nodata)
    }

    /// Does the part of the conversion that the engine cannot know of, for a result that it made from `from`.
    pub fn settle(&mut self, filled: &mut Filled, from: SampleType) {
        let ceiling = self.metadata.full.zip(self.kind.range()).filter(|_| from != self.kind);
        if let Some((ceiling, (_, most))) = ceiling {
            let mut clipped = 0;
            samples::update(&mut filled.image, |value| {
                let is_over = value > ceiling && Some(value) != self.nodata;
                clipped += u64::from(is_over && value < most);
                if is_over { ceiling } else { value }
            });
            filled.tally.iter_mut().for_each(|tally| tally.clipped += clipped);
        }
        match self.nodata {
            // Unsigned 32-bit integers are held as floats.
            Some(nodata) if self.kind.range().is_none() => {
                samples::update(&mut filled.image, |value| if value.is_nan() { nodata } else { value });
            }
            Some(filler) => self.mark_gaps(filled, filler),
            None => {}
        }
        let has_gaps = filled.tally.is_some_and(|tally| tally.nan > 0);
        if self.has_gaps_marked && (self.metadata.nodata.is_some() || !has_gaps) {
            self.metadata.mask = None;
        }
    }

    /// Says that the `filler` marks the gaps of a result of integers, unless the input's mask still does.
    fn mark_gaps(&mut self, filled: &mut Filled, filler: f64) {
        let Some(tally) = filled.tally.as_mut().filter(|tally| tally.nan > 0) else { return };
        if self.metadata.nodata.is_none() && self.metadata.mask_marks(&filled.image, filler, tally.nan) {
            tally.mistaken_for_nodata = 0;
        } else {
            self.metadata.nodata = Some(filler);
        }
    }

    /// The picture to write.
    pub fn picture(self, filled: Filled) -> Picture {
        Picture { image: filled.image, metadata: self.metadata }
    }
}
