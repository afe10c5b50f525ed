//! Remarks on formulas that are valid, but probably not what was meant.

use pixelift_ir::{Emit, Mode, Section, Source, Span, WarningKind};

use crate::compiler::Compiler;

/// What has been seen that may call for a remark.
#[derive(Default)]
pub(crate) struct Remarks {
    reads_pixels: bool,
    /// The first image that was read at the current pixel.
    first_read: Option<usize>,
    /// The first read at the current channel of an image that lacks some.
    short_of_channels: Option<(usize, Span)>,
    /// The first `u` or `g`.
    pub random: Option<(&'static str, Span)>,
}

impl Compiler<'_> {
    /// The image that each pixel reads, if that is known.
    fn image_of_each_pixel(&self, source: Source) -> Option<usize> {
        let signature = self.signature();
        let index = match source {
            Source::Associated | Source::Live => signature.target as i64,
            Source::Listed(index) => self.values().integer(index)?,
        };
        let is_per_pixel = signature.mode != Mode::Eval && self.code.section() == Section::Body;
        index.checked_rem_euclid(signature.images.len() as i64).filter(|_| is_per_pixel).map(|index| index as usize)
    }

    fn image_name(&self, index: usize) -> String {
        self.signature().images[index]
            .name
            .as_ref()
            .map_or_else(|| format!("image #{index}"), |name| format!("`{name}`"))
    }

    /// Notes a read of an image, which may be `here`: at or beside the current pixel.
    pub fn note_read(&mut self, source: Source, here: bool) {
        self.remarks.reads_pixels = true;
        let Some(index) = self.image_of_each_pixel(source).filter(|_| here) else { return };
        let (signature, first) = (self.signature(), *self.remarks.first_read.get_or_insert(index));
        let size = |index: usize| match signature.images[index].shape.axes() {
            [w, h, 1, _] => format!("{w}x{h}"),
            [w, h, d, _] => format!("{w}x{h}x{d}"),
        };
        let (full, other) = (signature.images[index].full, signature.images[first].full);
        let message = if signature.images[index].shape.axes()[..3] != signature.shape().axes()[..3] {
            let (name, size, wanted) = (self.image_name(index), size(index), size(signature.target));
            format!("{name} is {size}, but is read at each pixel of an image of {wanted}")
        } else if full != other {
            format!(
                "the full scale of {} is {full}, but that of {} is {other}",
                self.image_name(index),
                self.image_name(first)
            )
        } else {
            return;
        };
        self.code.warn(WarningKind::UnlikeInputs, message);
    }

    /// Notes a read of one channel, or with `None` of the current one.
    pub fn note_channel(&mut self, source: Source, channel: Option<usize>) {
        let Some(index) = self.image_of_each_pixel(source) else { return };
        let (signature, span) = (self.signature(), self.code.span());
        let channels = signature.images[index].shape.channels;
        let wanted = signature.output.as_ref().map_or(signature.shape().channels, |output| output.channels);
        match channel {
            Some(channel) if channel >= channels => self.warn_of_channel(index, channel),
            None if wanted > channels => _ = self.remarks.short_of_channels.get_or_insert((index, span)),
            _ => {}
        }
    }

    fn warn_of_channel(&mut self, index: usize, channel: usize) {
        let (name, channels) = (self.image_name(index), self.signature().images[index].shape.channels);
        let message = format!("channel {channel} of {name} is read, but it has only {channels}, counted from 0");
        self.code.warn(WarningKind::MissingChannel, message);
    }

    /// Makes the remarks that only the whole formula can tell.
    pub fn remark_on_whole(&mut self, is_vector: bool) {
        let (signature, whole) = (self.signature(), self.code.span());
        if let Some((index, span)) = self.remarks.short_of_channels.filter(|_| !is_vector) {
            self.code.set_span(span);
            self.warn_of_channel(index, signature.images[index].shape.channels);
        }
        let ignores_images = signature.mode == Mode::Fill && !self.remarks.reads_pixels && !self.snapshot;
        if let Some((name, span)) = self.remarks.random.filter(|_| ignores_images) {
            self.code.set_span(span);
            let message =
                format!("`{name}` is a random number, and the formula reads no pixel; the current one is `i`");
            self.code.warn(WarningKind::RandomNotImage, message);
        }
        self.code.set_span(whole);
    }
}
