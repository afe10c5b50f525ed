//! NumPy's `.npy`.

use pixelift_runtime::{SampleType, Shape};

use crate::error::{Result, damaged, unsupported};
use crate::samples::Order;
use crate::source::Source;
use crate::write::Job;
use crate::{Metadata, Picture};

const TYPES: [(&str, SampleType); 6] = [
    ("u1", SampleType::U8),
    ("u2", SampleType::U16),
    ("i2", SampleType::I16),
    ("i4", SampleType::I32),
    ("f4", SampleType::F32),
    ("f8", SampleType::F64),
];

/// Reads an array of up to four axes.
pub fn decode(source: Source<'_>) -> Result<Picture> {
    let start = source.bytes(0, 10)?;
    let len = u64::from(u16::from_le_bytes([start[8], start[9]]));
    let header = String::from_utf8_lossy(&source.bytes(10, len)?).into_owned();
    let kind = TYPES.iter().find(|(code, _)| header.contains(&format!("{code}'"))).ok_or(unsupported("this type"))?.1;
    let axes = header.split(['(', ')']).nth(1).ok_or(damaged("no shape"))?;
    let shape = match axes.split(',').filter_map(|n| n.trim().parse().ok()).collect::<Vec<_>>()[..] {
        [h, w] => Shape::new(w, h, 1),
        [h, w, s] => Shape::new(w, h, s),
        [d, h, w, s] => Shape::new(w, h, s).with_depth(d),
        _ => return Err(unsupported("this shape")),
    };
    let mut image = source.allocate(shape, kind, shape.samples() as u64)?;
    source.read_at(10 + len, image.as_bytes_mut())?;
    Ok(Picture { image, metadata: Metadata::default() })
}

/// Writes an array of `(h,w,s)`, or of `(d,h,w,s)` if there are several slices.
pub fn encode(job: &mut Job<'_>) -> Result<()> {
    let (kind, [w, h, d, s]) = (job.image.sample_type(), job.image.shape().axes());
    let code = TYPES.iter().find(|row| row.1 == kind).map_or("", |row| row.0);
    let order = if kind.size() == 1 { '|' } else { '<' };
    let axes = if d == 1 { format!("{h}, {w}, {s}") } else { format!("{d}, {h}, {w}, {s}") };
    let header = format!("{{'descr': '{order}{code}', 'fortran_order': False, 'shape': ({axes}), }}");
    let len = (10 + header.len() + 1).next_multiple_of(64) - 10;
    job.out.write_all(b"\x93NUMPY\x01\x00")?;
    job.out.write_all(&(len as u16).to_le_bytes())?;
    writeln!(job.out, "{header:0$}", len - 1)?;
    Order::Little.write(job.out, job.image.as_bytes(), kind.size())
}
