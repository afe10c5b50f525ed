//! Writing FITS: a primary image, and the units that are passed on.

use super::{BLOCK, CARD, PIECE};
use crate::arrange::plane;
use crate::error::Result;
use crate::meta::cards::card;
use crate::samples::{Order, Stored, narrow};
use crate::write::Job;

/// Writes the file.
pub fn encode(job: &mut Job<'_>) -> Result<()> {
    let (shape, narrowed) = (job.shape(), narrow(job.image, job.metadata.full));
    let (stored, bytes) = match &narrowed {
        Some((stored, bytes)) => (*stored, &bytes[..]),
        None => (job.image.sample_type().into(), job.image.as_bytes()),
    };
    let cards = cards(job, stored);
    let mut header: String =
        cards.iter().flat_map(|card| card.split('\n')).map(|line| format!("{line:CARD$.CARD$}")).collect();
    header.extend(std::iter::repeat_n(' ', padding(header.len())));
    job.out.write_all(header.as_bytes())?;
    let size = stored.size();
    for slice in job.take_slices(bytes)? {
        let slice = &*slice?;
        let pieces = |c| slice.chunks(PIECE * shape.channels * size).map(move |pixels| (pixels, c));
        for (pixels, c) in (0..shape.channels).flat_map(pieces) {
            let mut values = plane(pixels, c, shape.channels, size);
            Order::Big.swap(&mut values, size);
            if zero(stored) != 0.0 {
                values.iter_mut().step_by(size).for_each(|high| *high ^= 0x80);
            }
            job.out.write_all(&values)?;
        }
    }
    job.out.write_all(&vec![0; padding(shape.samples() * size)])?;
    job.metadata.fits_units.iter().try_for_each(|unit| Ok(job.out.write_all(&unit.bytes)?))
}

fn padding(len: usize) -> usize {
    len.next_multiple_of(BLOCK as usize) - len
}

/// The `BZERO` of a type: FITS has unsigned bytes, and its longer integers are signed.
fn zero(stored: Stored) -> f64 {
    match stored {
        Stored::Signed(1) => -128.0,
        Stored::Unsigned(size @ 2..) => (1u64 << (8 * size - 1)) as f64,
        _ => 0.0,
    }
}

fn cards(job: &Job<'_>, stored: Stored) -> Vec<String> {
    let (shape, metadata) = (job.shape(), job.metadata);
    let axes = [shape.width, shape.height, shape.channels, shape.depth];
    let needed = axes.iter().rposition(|&axis| axis > 1).map_or(0, |last| last + 1);
    let count = needed.max(if metadata.fits_axes == 0 { 2 } else { metadata.fits_axes });
    let bits = 8 * stored.size() as i32 * if matches!(stored, Stored::Float(_)) { -1 } else { 1 };
    let mut cards = vec![card("SIMPLE", 'T'), card("BITPIX", bits), card("NAXIS", count)];
    cards.extend((0..count).map(|n| card(&format!("NAXIS{}", n + 1), axes.get(n).unwrap_or(&1))));
    cards.extend((!metadata.fits_units.is_empty()).then(|| card("EXTEND", 'T')));
    if zero(stored) != 0.0 {
        cards.extend([card("BSCALE", 1), card("BZERO", zero(stored))]);
    }
    let blank = metadata.nodata.zip(stored.range()).filter(|(n, (least, most))| n.round().clamp(*least, *most) == *n);
    cards.extend(blank.map(|(nodata, _)| card("BLANK", nodata - zero(stored))));
    cards.extend(metadata.fits.iter().filter(|card| card.is_ascii()).cloned());
    cards.push("END".into());
    cards
}
