//! NumPy's `.npy`.

use pixelift_runtime::{Image, Shape};

use crate::arrange::copy_strided;
use crate::directory::number;
use crate::error::{Result, damaged, unsupported};
use crate::samples::{Order, Stored};
use crate::source::Source;
use crate::write::Job;
use crate::{Metadata, Picture};

/// Reads an array of up to four axes.
pub fn decode(source: Source<'_>) -> Result<Picture> {
    let field = if source.bytes(6, 1)?[0] == 1 { 2 } else { 4 };
    let len = number(&source.bytes(8, field)?, Order::Little);
    let header = String::from_utf8_lossy(&source.bytes(8 + field, len)?).replace('"', "'");
    let value = |key: &str| {
        let after = header.split_once(&format!("'{key}'")).and_then(|(_, rest)| rest.split_once(':'));
        after.map(|(_, value)| value.trim_start()).ok_or_else(|| damaged(format_args!("its header has no `{key}`")))
    };
    let (stored, order) = parse_type(value("descr")?)?;
    let shape = parse_shape(value("shape")?)?;
    let (start, size) = (8 + field + len, stored.size());
    let bytes = (shape.samples() as u64).saturating_mul(size as u64);
    let mut image = source.allocate(shape, stored.kind(), start.saturating_add(bytes))?;
    if stored.is_native() {
        source.read_at(start, image.as_bytes_mut())?;
        order.swap(image.as_bytes_mut(), size);
    } else {
        const PIECE: usize = 1 << 16;
        let wide = stored.kind().size();
        for (n, to) in image.as_bytes_mut().chunks_mut(PIECE * wide).enumerate() {
            let mut from = source.bytes(start + (n * PIECE * size) as u64, (to.len() / wide * size) as u64)?;
            order.swap(from.to_mut(), size);
            stored.widen(&from, to);
        }
    }
    if value("fortran_order")?.starts_with("True") && shape.samples() > 0 {
        image = from_fortran(&image)?;
    }
    Ok(Picture { image, metadata: Metadata { full: stored.full(), ..Metadata::default() } })
}

/// Reads a type such as `'<f4'`.
fn parse_type(text: &str) -> Result<(Stored, Order)> {
    let code = text.strip_prefix('\'').and_then(|text| text.split('\'').next());
    let code = code.ok_or_else(|| unsupported("an array of records"))?;
    let order = if code.starts_with('>') { Order::Big } else { Order::Little };
    let stored = match code.trim_start_matches(['<', '>', '|', '=']).as_bytes() {
        [b'u' | b'b', size @ b'1'..=b'8'] => Some(Stored::Unsigned((size - b'0').into())),
        [b'i', size @ b'1'..=b'8'] => Some(Stored::Signed((size - b'0').into())),
        [b'f', size @ b'1'..=b'8'] => Some(Stored::Float((size - b'0').into())),
        _ => None,
    };
    let stored = stored.filter(|stored| stored.exists());
    Ok((stored.ok_or_else(|| unsupported(format_args!("the NumPy type `{code:.16}`")))?, order))
}

/// Reads a shape such as `(4, 3)`.
fn parse_shape(text: &str) -> Result<Shape> {
    let list = text.strip_prefix('(').and_then(|text| text.split(')').next()).unwrap_or("?");
    let axes = list.split(',').map(str::trim).filter(|axis| !axis.is_empty());
    // Python 2 put an `L` after its long integers.
    let axes: Result<Vec<isize>, _> = axes.map(|axis| axis.trim_end_matches('L').parse()).collect();
    let axes = axes.ok().and_then(|axes| axes.into_iter().map(|n| n.try_into().ok()).collect::<Option<Vec<_>>>());
    Ok(match axes.ok_or_else(|| damaged("its shape is no list of numbers"))?[..] {
        [] => Shape::new(1, 1, 1),
        [w] => Shape::new(w, 1, 1),
        [h, w] => Shape::new(w, h, 1),
        [h, w, s] => Shape::new(w, h, s),
        [d, h, w, s] => Shape::new(w, h, s).with_depth(d),
        _ => return Err(unsupported("an array of more than four axes")),
    })
}

/// Reorders samples in which `z` runs fastest, then `y`, `x` and `c`.
fn from_fortran(image: &Image) -> Result<Image> {
    let ([w, h, d, s], size) = (image.shape().axes(), image.sample_type().size());
    let mut result = Image::zeroed(image.shape(), image.sample_type())?;
    for (n, row) in result.as_bytes_mut().chunks_mut(w * s * size).enumerate() {
        for c in 0..s {
            let from = &image.as_bytes()[(n / h + d * (n % h + h * w * c)) * size..];
            copy_strided(from, d * h * size, &mut row[c * size..], s * size, size);
        }
    }
    Ok(result)
}

/// Writes an array of `(h,w,s)`, or of `(d,h,w,s)` if there are several slices.
pub fn encode(job: &mut Job<'_>) -> Result<()> {
    let (stored, [w, h, d, s]) = (Stored::from(job.image.sample_type()), job.shape().axes());
    let code = match stored {
        Stored::Unsigned(1) => "|u1".into(),
        Stored::Unsigned(size) => format!("<u{size}"),
        Stored::Signed(size) => format!("<i{size}"),
        Stored::Float(size) => format!("<f{size}"),
    };
    let axes = if d == 1 { format!("{h}, {w}, {s}") } else { format!("{d}, {h}, {w}, {s}") };
    let header = format!("{{'descr': '{code}', 'fortran_order': False, 'shape': ({axes}), }}");
    let len = (10 + header.len() + 1).next_multiple_of(64) - 10;
    job.out.write_all(b"\x93NUMPY\x01\x00")?;
    job.out.write_all(&(len as u16).to_le_bytes())?;
    writeln!(job.out, "{header:0$}", len - 1)?;
    job.take_slices(job.image.as_bytes())?.try_for_each(|slice| Order::Little.write(job.out, &slice?, stored.size()))
}
