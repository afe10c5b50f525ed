//! The warnings about what a file loses of a result. Each names its cure.

use pixelift::{Capacity, Cures, Image, LossReport, SampleType};
use pixelift_io::Format;

use super::Encoding;
use crate::input::Slot;
use crate::samples;
use crate::session::Filled;
use crate::terminal::rounded;

/// What one output has lost so far, over one frame or many.
#[derive(Default)]
pub struct Losses {
    report: LossReport,
    lacks_floats: bool,
    /// A no-data value that the formula took for a number.
    ignored_nodata: Option<f64>,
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
        let most = encoding.metadata.full_for(encoding.kind);
        // A result in 0..255 is no surprise if the input's samples were no greater.
        let was_dark = (!filled.is_bright && tally.max <= 255.0 && encoding.kind != SampleType::U8 && !is_scaled_down)
            && (original.is_file && original.kind == encoding.kind)
            && samples::count(&original.image, |value| value > 255.0) == 0;
        let capacity = Capacity {
            range: (least, most),
            nodata: encoding.metadata.nodata,
            marks_nan: encoding.nodata.is_some(),
            may_look_black: (most <= 65535.0 || is_scaled_down) && !was_dark,
            has_highlights: original.is_file && original.full() == 1.0,
        };
        let tiny = || samples::count(&filled.image, |value| value.abs() <= 1.0 || Some(value) == encoding.nodata);
        self.report.merge(&LossReport::of_counts((tally, filled.is_bright), capacity, tiny));
        self.lacks_floats = !format.holds_floats();
    }

    /// The warnings on all that was counted.
    pub fn warnings(&self) -> Vec<String> {
        let ignored = self.ignored_nodata.map(|nodata| {
            format!("the formula took the no-data value {} for a number; --nodata keeps the gaps", rounded(nodata))
        });
        let floats = if self.lacks_floats { "--type f32 in a .tif" } else { "--type f32" };
        let cures = Cures { floats, gaps: "--nodata or --type f32", bytes: "--type u8" };
        self.report.messages(cures, true).into_iter().chain(ignored).collect()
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
