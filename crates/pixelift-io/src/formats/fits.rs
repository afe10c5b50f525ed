//! FITS: the first image of a file, with its third axis as channels and its fourth as slices. Rows keep their order.

use std::collections::HashSet;

use pixelift_runtime::{Sample, SampleType, Shape, with_type};
use rayon::prelude::*;

use crate::arrange::{copy_strided, plane};
use crate::error::{Result, damaged, unsupported};
use crate::samples::{Order, Stored};
use crate::source::Source;
use crate::write::Job;
use crate::{Cause, Metadata, Picture};

const CARD: usize = 80;
const BLOCK: u64 = 2880;

/// Pixels converted at a time.
const PIECE: usize = 1 << 15;

/// The keywords that say how the data is stored, besides `NAXIS` and its kin.
const STRUCTURAL: [&str; 12] = [
    "SIMPLE", "XTENSION", "BITPIX", "EXTEND", "PCOUNT", "GCOUNT", "BZERO", "BSCALE", "BLANK", "CHECKSUM", "DATASUM",
    "INHERIT",
];

fn keyword(card: &str) -> &str {
    card.get(..8).unwrap_or(card).trim_end()
}

/// The header of one unit of a file.
struct Header {
    cards: Vec<String>,
    /// The offset of the unit's data.
    data: u64,
}

impl Header {
    fn read(source: Source<'_>, mut at: u64) -> Result<Self> {
        let mut cards = Vec::new();
        loop {
            let block = source.bytes(at, BLOCK)?;
            at += BLOCK;
            for card in block.chunks(CARD) {
                let text = card.iter().map(|&byte| if byte.is_ascii_graphic() { char::from(byte) } else { ' ' });
                let card = text.collect::<String>().trim_end().to_owned();
                if keyword(&card) == "END" {
                    return Ok(Self { cards, data: at });
                }
                cards.push(card);
            }
        }
    }

    fn value(&self, key: &str) -> Option<&str> {
        let card = self.cards.iter().find(|card| keyword(card) == key)?;
        Some(card.get(8..)?.strip_prefix('=')?.split('/').next()?.trim_matches([' ', '\'']))
    }

    fn number(&self, key: &str) -> Option<f64> {
        self.value(key)?.replace(['D', 'd'], "E").parse().ok()
    }

    fn count(&self, key: &str) -> Result<usize> {
        self.value(key)
            .and_then(|value| value.parse().ok())
            .ok_or_else(|| damaged(format_args!("it has no valid {key}")))
    }

    fn axes(&self) -> Result<Vec<usize>> {
        (1..=self.count("NAXIS")?.min(999)).map(|n| self.count(&format!("NAXIS{n}"))).collect()
    }

    fn stored(&self) -> Result<Stored> {
        Ok(match self.number("BITPIX").map(|bits| bits as i64) {
            Some(8) => Stored::Unsigned(1),
            Some(bits @ (16 | 32 | 64)) => Stored::Signed(bits as usize / 8),
            Some(bits @ (-32 | -64)) => Stored::Float(-bits as usize / 8),
            _ => return Err(damaged("it has no valid BITPIX")),
        })
    }

    /// The length of the unit's data.
    fn data_bytes(&self) -> Result<u64> {
        let count = self.axes()?.into_iter().reduce(usize::saturating_mul).unwrap_or(0);
        let count = count.saturating_add(self.count("PCOUNT").unwrap_or(0));
        Ok((count as u64).saturating_mul(self.stored()?.size() as u64))
    }

    /// The header of the next unit, if the file has one.
    fn next(&self, source: Source<'_>) -> Result<Option<Self>> {
        let at = self.data.saturating_add(self.data_bytes()?.div_ceil(BLOCK).saturating_mul(BLOCK));
        let follows = source.bytes(at, 8).is_ok_and(|start| &start[..] == b"XTENSION");
        follows.then(|| Self::read(source, at)).transpose()
    }

    fn is_image(&self) -> bool {
        let filled = self.axes().is_ok_and(|axes| !axes.is_empty() && !axes.contains(&0));
        filled && self.value("XTENSION").is_none_or(|kind| kind == "IMAGE")
    }

    fn descriptive_cards(&self) -> impl Iterator<Item = &String> {
        let structural = |key: &str| STRUCTURAL.contains(&key) || key.trim_end_matches(char::is_numeric) == "NAXIS";
        self.cards.iter().filter(move |card| !structural(keyword(card)))
    }
}

/// Reads the first image, in the primary unit or in an extension, with `BZERO` and `BSCALE` applied.
pub fn decode(source: Source<'_>) -> Result<Picture> {
    let mut headers = vec![Header::read(source, 0)?];
    loop {
        match headers[headers.len() - 1].next(source) {
            Ok(Some(next)) => headers.push(next),
            Err(error) if !headers.iter().any(Header::is_image) => return Err(error),
            _ => break,
        }
    }
    let Some(header) = headers.iter().find(|header| header.is_image()) else {
        let packed = headers.iter().any(|header| header.value("ZIMAGE").is_some());
        let why = if packed { "its image is tile-compressed; unpack it with funpack" } else { "it holds no image" };
        return Err(Cause::Unsupported(why.into()));
    };
    let mut picture = read_image(source, header)?;
    // An extension takes the primary header's cards for the keywords that it lacks.
    let own: HashSet<_> = header.cards.iter().map(|card| keyword(card)).collect();
    let repeatable = |key: &str| matches!(key, "COMMENT" | "HISTORY" | "HIERARCH" | "CONTINUE" | "");
    let primary = headers[0].descriptive_cards().filter(|_| header.data != headers[0].data);
    let inherited = primary.filter(|card| repeatable(keyword(card)) || !own.contains(keyword(card)));
    picture.metadata.fits = inherited.chain(header.descriptive_cards()).cloned().collect();
    while picture.metadata.fits.pop_if(|card| card.is_empty()).is_some() {}
    picture.metadata.unread = headers.iter().filter(|header| header.is_image()).count() - 1;
    Ok(picture)
}

fn read_image(source: Source<'_>, header: &Header) -> Result<Picture> {
    let (axes, stored) = (header.axes()?, header.stored()?);
    if axes.iter().skip(4).any(|&axis| axis > 1) {
        return Err(unsupported("an image of more than four axes"));
    }
    let [width, height, channels, depth] = [0, 1, 2, 3].map(|n| axes.get(n).copied().unwrap_or(1));
    let (zero, scale) = (header.number("BZERO").unwrap_or(0.0), header.number("BSCALE").unwrap_or(1.0));
    let meant = match (stored, zero, scale) {
        (_, 0.0, 1.0) => stored,
        (Stored::Unsigned(1), -128.0, 1.0) => Stored::Signed(1),
        (Stored::Signed(2), 32768.0, 1.0) => Stored::Unsigned(2),
        (Stored::Signed(4), 2147483648.0, 1.0) => Stored::Unsigned(4),
        _ => stored.kind().float().into(),
    };
    let (kind, shape) = (meant.kind(), Shape { width, height, depth, channels });
    let mut image = source.allocate(shape, kind, header.data.saturating_add(header.data_bytes()?))?;
    let (area, size) = (width * height, kind.size());
    let physical = |value: f64| value * scale + zero;
    for (z, slice) in image.as_bytes_mut().chunks_mut(area * channels * size).enumerate() {
        slice.par_chunks_mut(PIECE * channels * size).enumerate().try_for_each(|(n, pixels)| {
            let count = pixels.len() / (channels * size);
            let mut values = vec![0; count * size];
            for c in 0..channels {
                let at = ((z * channels + c) * area + n * PIECE) * stored.size();
                let mut raw = source.bytes(header.data + at as u64, (count * stored.size()) as u64)?;
                Order::Big.swap(raw.to_mut(), stored.size());
                if (zero, scale) == (0.0, 1.0) {
                    stored.widen(&raw, &mut values);
                } else {
                    with_type!(kind, T => stored.map::<T>(&raw, &mut values, physical));
                }
                copy_strided(&values, size, &mut pixels[c * size..], channels * size, size);
            }
            Ok::<_, Cause>(())
        })?;
    }
    let blank = header.number("BLANK").filter(|_| !matches!(stored, Stored::Float(_))).map(physical);
    let nodata = blank.map(|blank| if kind == SampleType::F32 { f32::from_f64(blank).into() } else { blank });
    Ok(Picture { image, metadata: Metadata { full: meant.full(), nodata, ..Metadata::default() } })
}

/// Writes a primary image.
pub fn encode(job: &mut Job<'_>) -> Result<()> {
    let (shape, kind) = (job.image.shape(), job.image.sample_type());
    let mut header: String = cards(job).iter().map(|card| format!("{card:CARD$.CARD$}")).collect();
    header.extend(std::iter::repeat_n(' ', padding(header.len())));
    job.out.write_all(header.as_bytes())?;
    let size = kind.size();
    for (slice, c) in job.slices().flat_map(|slice| (0..shape.channels).map(move |c| (slice, c))) {
        for pixels in slice.chunks(PIECE * shape.channels * size) {
            let mut values = plane(pixels, c, shape.channels, size);
            Order::Big.swap(&mut values, size);
            if kind == SampleType::U16 {
                values.as_chunks_mut().0.iter_mut().for_each(|[high, _]| *high ^= 0x80);
            }
            job.out.write_all(&values)?;
        }
    }
    Ok(job.out.write_all(&vec![0; padding(job.image.as_bytes().len())])?)
}

fn padding(len: usize) -> usize {
    len.next_multiple_of(BLOCK as usize) - len
}

fn cards(job: &Job<'_>) -> Vec<String> {
    let (shape, kind) = (job.image.shape(), job.image.sample_type());
    let card = |key: &str, value: &dyn ToString| format!("{key:8}= {:>20}", value.to_string());
    let axes = [shape.width, shape.height, shape.channels, shape.depth];
    let count = axes.iter().rposition(|&axis| axis > 1).map_or(0, |last| last + 1).max(2);
    let bits = 8 * kind.size() as i32 * if kind.range().is_some() { 1 } else { -1 };
    let mut cards = vec![card("SIMPLE", &'T'), card("BITPIX", &bits), card("NAXIS", &count)];
    cards.extend((1..=count).map(|n| card(&format!("NAXIS{n}"), &axes[n - 1])));
    let zero = if kind == SampleType::U16 { 32768.0 } else { 0.0 };
    if zero != 0.0 {
        cards.extend([card("BSCALE", &1), card("BZERO", &zero)]);
    }
    let blank = job.metadata.nodata.zip(kind.range()).filter(|(n, (least, most))| n.round().clamp(*least, *most) == *n);
    cards.extend(blank.map(|(nodata, _)| card("BLANK", &(nodata - zero))));
    cards.extend(job.metadata.fits.iter().filter(|card| card.is_ascii()).cloned());
    cards.push("END".into());
    cards
}
