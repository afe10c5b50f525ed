//! Correlation and convolution of images held in vectors.

use super::grid::{self, Edge, whole};
use super::workspace;
use crate::{Effects, Fault, Function, Shape, Stop};

/// Which channels of the image meet which of the kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pairing {
    /// Each with each.
    All,
    /// One with one, the fewer repeating.
    OneToOne,
    /// As `OneToOne`, and the results of each repeat are added.
    PartialSums,
    /// As `OneToOne`, and all results are added.
    Sum,
}

impl Pairing {
    /// The number of channels in the result.
    pub fn channels(self, image: usize, kernel: usize) -> usize {
        match self {
            Self::All => image.saturating_mul(kernel),
            Self::OneToOne => image.max(kernel),
            Self::PartialSums => image.max(kernel) / image.min(kernel),
            Self::Sum => 1,
        }
    }

    /// The channels of the image, the kernel and the result, for each pair.
    fn pairs(self, image: usize, kernel: usize) -> impl Iterator<Item = [usize; 3]> {
        (0..if self == Self::All { image * kernel } else { image.max(kernel) }).map(move |n| match self {
            Self::All => [n % image, n / image, n],
            Self::OneToOne => [n % image, n % kernel, n],
            Self::PartialSums => [n % image, n % kernel, n / image.min(kernel)],
            Self::Sum => [n % image, n % kernel, 0],
        })
    }
}

/// What is known of a correlation when compiling.
#[derive(Clone, Copy, Debug)]
pub struct Correlation {
    /// The image's shape.
    pub image: Shape,
    /// The kernel's shape.
    pub kernel: Shape,
    /// The result's shape.
    pub result: Shape,
    /// Which channels meet.
    pub pairing: Pairing,
    /// Whether the kernel is turned round, for a convolution.
    pub flipped: bool,
}

/// Where the kernel's taps fall along one axis.
#[derive(Clone, Copy)]
struct Reach {
    centre: i64,
    stride: i64,
    dilation: i64,
    offset: i64,
}

impl Reach {
    fn at(&self, position: usize, tap: usize) -> i64 {
        (position as i64)
            .wrapping_mul(self.stride)
            .wrapping_add(self.offset + (tap as i64 - self.centre) * self.dilation)
    }
}

impl Correlation {
    /// The function. Takes the boundary, whether to normalise, and three each of centres, strides, dilations and
    /// offsets; the image and the kernel.
    pub fn function(self) -> Function {
        Function::new(if self.flipped { "convolve" } else { "correlate" }, Effects::Fallible, move |call| {
            let (edge, normalised) = (Edge::of(call.scalars[0]), call.scalars[1] != 0.0);
            let reach = self.reach(&call.scalars[2..], edge);
            let [image, kernel, result] = [self.image, self.kernel, self.result].map(|shape| grid::strides(shape)[3]);
            let mut sums = workspace(2 * self.result.width, call.env.limits)?;
            call.output.fill(0.0);
            for [from, with, to] in self.pairing.pairs(self.image.channels, self.kernel.channels) {
                let Some(output) = call.output.chunks_mut(result).nth(to) else { continue };
                let planes = [&call.vectors[0][from * image..][..image], &call.vectors[1][with * kernel..][..kernel]];
                let energy: f64 = planes[1].iter().map(|weight| weight * weight).sum();
                for (at, row) in grid::rows(self.result).zip(output.chunks_mut(self.result.width)) {
                    self.sum_row(planes, at, (reach, edge), &mut sums, call.env.stop)?;
                    for (value, sums) in row.iter_mut().zip(sums.chunks_exact(2)) {
                        let scale = if normalised { (sums[1] * energy).sqrt() } else { 1.0 };
                        *value += if scale == 0.0 { 0.0 } else { sums[0] / scale };
                    }
                }
            }
            Ok(())
        })
    }

    fn reach(&self, scalars: &[f64], edge: Edge) -> [Reach; 3] {
        let mut reach = [0, 1, 2].map(|axis| {
            let [centre, stride, dilation, offset] = [0, 3, 6, 9].map(|n| whole(scalars[n + axis]));
            Reach { centre, stride, dilation: if self.flipped { -dilation } else { dilation }, offset }
        });
        // In the plainest case G'MIC gives a small, even, square kernel a centre of its own choosing.
        let [w, h, d, _] = self.kernel.axes();
        let is_plain = edge == Edge::Clamp && reach.iter().all(|along| (along.stride, along.offset) == (1, 0));
        if is_plain && matches!(w, 2 | 4) && h == w && (d == 1 || d == w) {
            for (along, size) in reach.iter_mut().zip([w, h, d]) {
                along.centre = (size as i64 - i64::from(!self.flipped)) / 2;
            }
        }
        reach
    }

    /// For each position of a row of the result: the weighted sum of the samples under the kernel, and the sum of
    /// their squares.
    fn sum_row(
        &self,
        [image, kernel]: [&[f64]; 2],
        at: [usize; 4],
        (reach, edge): ([Reach; 3], Edge),
        sums: &mut [f64],
        stop: &Stop,
    ) -> Result<(), Fault> {
        let [w, h, d, _] = self.image.axes();
        sums.fill(0.0);
        for (tap, weights) in grid::rows(self.kernel).zip(kernel.chunks(self.kernel.width)) {
            let (y, z) = (edge.locate(reach[1].at(at[1], tap[1]), h), edge.locate(reach[2].at(at[2], tap[2]), d));
            let Some(row) = y.zip(z).map(|(y, z)| &image[w * (y + h * z)..][..w]) else { continue };
            for (tap, weight) in weights.iter().enumerate() {
                stop.check()?;
                for (x, sums) in sums.chunks_exact_mut(2).enumerate() {
                    let sample = edge.locate(reach[0].at(x, tap), w).map_or(0.0, |x| row[x]);
                    sums[0] += weight * sample;
                    sums[1] += sample * sample;
                }
            }
        }
        Ok(())
    }
}
