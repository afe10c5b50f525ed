//! Quantiles, found digit by digit from histograms, which tiles add to in any order.

use super::lanes::with_value;
use super::median::Keyed;
use super::{Area, Patch};
use crate::cpu::widest;
use crate::{Pixels, SampleType};

/// The most bits in a digit.
const DIGIT_BITS: u32 = 16;

/// The samples that are tested together for whether any has the digits that are known.
const GROUP: usize = 64;

/// A question to an image: how often each digit follows some known ones in the keys of its samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Digits {
    /// The known digits.
    prefix: u64,
    /// The number of bits after them.
    left: u32,
}

impl Digits {
    /// The most counts in an answer.
    pub const MOST_COUNTS: usize = (1 << DIGIT_BITS) + 1;

    /// The number of counts in the answer: one for each digit, then one for NaN.
    pub fn counts(self) -> usize {
        (1 << self.left.min(DIGIT_BITS)) + 1
    }

    /// Counts the samples of a tile, whose rows lie side by side and are only read.
    pub fn count(self, tile: Pixels<'_>, counts: &mut [u64]) {
        let (patch, [w, h, d, s]) = (Patch::whole(tile), tile.raw().sizes);
        let [columns, rows, slices]: Area = [w, h, d].map(|size| 0..size as i64);
        for channel in (0..s).map(|c| patch.channels(c..c + 1)) {
            for (y, z) in slices.clone().flat_map(|z| rows.clone().map(move |y| (y, z))) {
                with_value!(tile.raw().kind, T N => self.count_row::<T>(channel.row(&columns, y, z), counts));
            }
        }
    }

    fn count_row<T: Keyed>(self, row: &[T], counts: &mut [u64]) {
        let (nan, counts) = counts.split_last_mut().expect("NaN has a count");
        let (shift, first) = (self.left.saturating_sub(DIGIT_BITS), self.prefix * counts.len() as u64);
        let is_first = self.left as usize == 8 * size_of::<T>();
        widest(
            #[inline(always)]
            || {
                let mut digits = [0; GROUP];
                for group in row.chunks(GROUP) {
                    let mut any = false;
                    for (digit, sample) in digits.iter_mut().zip(group) {
                        *digit = (Into::<u64>::into(sample.key() >> shift)).wrapping_sub(first);
                        any |= *digit < counts.len() as u64;
                    }
                    for &digit in digits[..group.len()].iter().take_while(|_| any) {
                        counts.get_mut(digit as usize).into_iter().for_each(|count| *count += 1);
                    }
                }
                *nan += row.iter().filter(|sample| is_first && sample.partial_cmp(sample).is_none()).count() as u64;
            },
        );
    }
}

/// The search for a quantile. It asks questions of the image, round after round, until it has its value.
#[derive(Clone, Debug)]
pub struct Quantile {
    share: f64,
    kind: SampleType,
    skips_nan: bool,
    /// The two samples around it: what is known of their keys, and their places among those that start so.
    ends: [(Digits, u64); 2],
    /// How far it is from the first to the second; NaN if it is NaN. `None` before the first round.
    between: Option<f64>,
}

impl Quantile {
    /// Starts the search for the value that `share` of the samples are below, in an image of a stage's type.
    pub fn new(share: f64, kind: SampleType, skips_nan: bool) -> Self {
        let nothing = Digits { prefix: 0, left: 8 * kind.size() as u32 };
        Self { share, kind, skips_nan, ends: [(nothing, 0); 2], between: None }
    }

    /// The questions of this round; none if the search has ended.
    pub fn questions(&self) -> impl Iterator<Item = Digits> {
        let is_open = !self.between.is_some_and(f64::is_nan);
        self.ends.map(|end| end.0).into_iter().filter(move |digits| is_open && digits.left > 0)
    }

    /// Takes the answers to this round's questions.
    pub fn learn<'a>(&mut self, answer: impl Fn(Digits) -> &'a [u64]) {
        if self.questions().next().is_none() {
            return;
        }
        if self.between.is_none() {
            let (&nan, counts) = answer(self.ends[0].0).split_last().expect("NaN has a count");
            let count = counts.iter().fold(0, |sum: u64, &count| sum.saturating_add(count)).saturating_sub(nan);
            let place = self.share * count.saturating_sub(1) as f64;
            (self.ends[0].1, self.ends[1].1) = (place.floor() as u64, place.ceil() as u64);
            self.between = Some(if count == 0 || (nan > 0 && !self.skips_nan) { f64::NAN } else { place.fract() });
        }
        for (digits, place) in &mut self.ends {
            let (counts, mut digit) = (answer(*digits), 0);
            while digit + 2 < counts.len() && *place >= counts[digit] {
                *place -= counts[digit];
                digit += 1;
            }
            let prefix = digits.prefix * (counts.len() - 1) as u64 + digit as u64;
            *digits = Digits { prefix, left: digits.left.saturating_sub(DIGIT_BITS) };
        }
    }

    /// The value, once the search has ended: interpolated as NumPy does by default.
    pub fn value(&self) -> f64 {
        let [low, high]: [f64; 2] =
            self.ends.map(|(digits, _)| with_value!(self.kind, T N => sample::<T>(digits.prefix)));
        match self.between.unwrap_or(f64::NAN) {
            between if between.is_nan() => f64::NAN,
            _ if low == high => low + 0.0,
            between if (high - low).is_infinite() => low * (1.0 - between) + high * between,
            between if between < 0.5 => low + (high - low) * between,
            between => high - (high - low) * (1.0 - between),
        }
    }
}

/// The sample that has this key.
fn sample<T: Keyed>(key: u64) -> f64 {
    let first = if cfg!(target_endian = "little") { 0 } else { 8 - size_of::<T>() };
    T::of_key(bytemuck::pod_read_unaligned(&key.to_ne_bytes()[first..][..size_of::<T>()])).into()
}
