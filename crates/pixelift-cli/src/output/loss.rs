//! The warnings about what a file loses of a result. Each names its cure.

use pixelift::{Image, SampleType, Tally};
use pixelift_io::Format;

use super::Encoding;
use crate::input::Slot;
use crate::samples;
use crate::session::Filled;
use crate::terminal::rounded;

/// Results that all lie this near to 0 are an index or a fraction, of which whole numbers keep next to nothing.
const SMALL: f64 = 4.0;

/// What one output has lost so far, over one frame or many.
#[derive(Default)]
pub struct Losses {
    tally: Tally,
    /// What the file holds; `None` until a result has been counted.
    holds: Option<Holds>,
    /// The samples that came out as -1, 0 or 1, or as no-data. They are counted only if no result is large, or if the
    /// input is of floats, whose highlights may be.
    tiny: u64,
    /// Whether a result was far from 0.
    is_bright: bool,
    /// Whether a result in 0..255 is no surprise, as the input's samples were no greater.
    was_dark: bool,
    /// A no-data value that the formula took for a number.
    ignored_nodata: Option<f64>,
}

#[derive(Clone, Copy)]
struct Holds {
    format: Format,
    least: f64,
    most: f64,
    is_scaled_down: bool,
    nodata: Option<f64>,
    has_nan_as_zero: bool,
}

impl Losses {
    /// Counts a result that takes the place of `original` in a file of this format.
    pub fn see(&mut self, filled: &Filled, encoding: &Encoding, format: Format, original: &Slot) {
        let marked = encoding.metadata.nodata.filter(|nodata| encoding.nodata.is_none() && !nodata.is_nan());
        if marked.is_some_and(|nodata| original.is_file && !same_gaps(&original.image, &filled.image, nodata)) {
            self.ignored_nodata = marked;
        }
        let Some((mut tally, (mut least, _))) = filled.tally.zip(encoding.kind.range()) else { return };
        let is_scaled_down = format.type_for(encoding.kind) != encoding.kind;
        if is_scaled_down && least < 0.0 {
            tally.clipped += samples::count(&filled.image, |value| least < value && value < 0.0);
            least = 0.0;
        }
        if !filled.is_bright && tally.max <= 255.0 && encoding.kind != SampleType::U8 && !is_scaled_down {
            self.was_dark |= original.is_file
                && original.kind == encoding.kind
                && samples::count(&original.image, |value| value > 255.0) == 0;
        }
        self.tally.merge(&tally);
        self.is_bright |= filled.is_bright;
        let (most, nodata) = (encoding.metadata.full_for(encoding.kind), encoding.metadata.nodata);
        let is_faint = tally.max.max(-tally.min) < most / 4.0 || (original.is_file && original.full() == 1.0);
        if tally.rounded > tally.samples / 2 && is_faint {
            self.tiny += samples::count(&filled.image, |value| value.abs() <= 1.0 || Some(value) == encoding.nodata);
        }
        self.holds =
            Some(Holds { format, least, most, is_scaled_down, nodata, has_nan_as_zero: encoding.nodata.is_none() });
    }

    /// The warnings on all that was counted.
    pub fn warnings(&self) -> Vec<String> {
        let ignored = self.ignored_nodata.map(|nodata| {
            format!("the formula took the no-data value {} for a number; --nodata keeps the gaps", rounded(nodata))
        });
        let counted = self.holds.map(|holds| [self.of_range(holds), self.of_nan(holds), self.of_nodata(holds)]);
        counted.into_iter().flatten().chain([ignored]).flatten().collect()
    }

    /// So many of the samples, in words.
    fn share(&self, count: u64) -> String {
        let percent = 100.0 * count as f64 / self.tally.samples as f64;
        let decimals = if percent >= 9.95 && (percent < 99.5 || percent == 100.0) {
            0
        } else {
            1 - percent.min(1.0).log10().floor() as i32
        };
        format!("{percent:.*}% of the samples", decimals as usize)
    }

    fn of_range(&self, holds: Holds) -> Option<String> {
        let (Tally { min, max, .. }, Holds { least, most, .. }) = (self.tally, holds);
        let span = format!("{}..{}", rounded(min), rounded(max));
        let floats = if holds.format.holds_floats() { "--type f32" } else { "--type f32 in a .tif" };
        // A ratio has a few outliers where its divisor is near 0.
        let is_mostly_tiny = self.tiny > self.tally.samples / 4 * 3;
        if self.tally.rounded > 0 && (is_mostly_tiny || (!self.is_bright && -SMALL <= min && max <= SMALL)) {
            Some(format!(
                "rounding to whole numbers destroys a result in {span}; scale it up to {most}, or keep it with {floats}"
            ))
        } else if self.tally.clipped > 0 {
            let share = self.share(self.tally.clipped);
            let ends = [min, max].map(f64::round).into_iter().filter(|end| !(least..=most).contains(end));
            let ends = ends.map(rounded).reduce(|a, b| format!("{a} and {b}"));
            let reach = ends.map_or(String::new(), |ends| format!(", from as far as {ends}"));
            Some(format!(
                "{share} were clipped to {least}..{most}{reach}; scale or `cut` the result, or keep it with {floats}"
            ))
        } else if most > 255.0
            && (most <= 65535.0 || holds.is_scaled_down)
            && min >= 0.0
            && 0.0 < max
            && max <= 255.0
            && !self.was_dark
            && !self.is_bright
        {
            Some(format!("a result in {span} will look black on a scale of 0..{most}; scale it up, or use --type u8"))
        } else {
            None
        }
    }

    fn of_nan(&self, holds: Holds) -> Option<String> {
        (self.tally.nan > 0 && holds.has_nan_as_zero).then(|| {
            format!("{} are NaN and were written as 0; --nodata or --type f32 marks them", self.share(self.tally.nan))
        })
    }

    fn of_nodata(&self, holds: Holds) -> Option<String> {
        let (count, nodata) = (self.tally.mistaken_for_nodata, holds.nodata?);
        (count > 0).then(|| {
            format!("{} are valid but equal the no-data value {nodata}; --type f32 keeps them apart", self.share(count))
        })
    }
}

/// Whether a result has the no-data value just where its input had. Of unlike shapes: whether neither has it.
fn same_gaps(input: &Image, result: &Image, nodata: f64) -> bool {
    if input.shape() != result.shape() {
        return [input, result].iter().all(|image| samples::count(image, |value| value == nodata) == 0);
    }
    let (mut before, mut same) = (samples::values(input), true);
    samples::for_each(result, |value| same &= (value == nodata) == (before.next() == Some(nodata)));
    same
}
