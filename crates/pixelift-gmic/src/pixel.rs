//! Reads and writes of samples and pixels: `i()`, `j[]`, `I()` and their kin.

use pixelift_ir::{Emit, Source, Type, Value};

use crate::compiler::{Compiler, Result};
use crate::operand::{Arg, Operand};

/// An access as it is written. Its operands are read when it runs.
#[derive(Clone, Debug)]
pub(crate) struct PixelAccess {
    /// The `#index`.
    pub image: Option<Arg>,
    /// Whether it counts from the current position, as `j` and `J` do.
    pub relative: bool,
    /// Whether `coordinates` holds one offset, and not up to four coordinates.
    pub by_offset: bool,
    /// The scalars that are given; the others are those of the current position.
    pub coordinates: Vec<Operand>,
    /// For `I` and `J`, the number of channels.
    pub channels: Option<usize>,
}

/// A sample or a pixel of an image.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pixel {
    pub source: Source,
    pub address: Address,
    /// For a whole pixel, the number of channels; its address is then that of channel 0.
    pub channels: Option<usize>,
}

/// Where a sample is, from the image's origin. The registers are doubles, and may point outside.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Address {
    /// `x`, `y`, `z` and `c`.
    Position([Value; 4]),
    /// `x+w*(y+h*(z+d*c))`.
    Offset(Value),
}

impl Compiler<'_> {
    /// The current `x`, `y`, `z` or `c`, as a double.
    pub fn coordinate(&mut self, axis: u8) -> Value {
        match self.moved[axis as usize] {
            Some(variable) => self.code.get(variable),
            None => {
                let coordinate = self.code.coord(axis);
                self.convert(coordinate, Type::F64)
            }
        }
    }

    /// An image's size along an axis at this point of the run, as a double.
    pub fn extent(&mut self, source: Source, axis: u8) -> Value {
        let size = self.code.size(source, axis);
        self.convert(size, Type::F64)
    }

    /// The argument if it is given, else the value of `boundary` or `interpolation`, whichever `name` is.
    pub fn mode_or_default(&mut self, arg: Option<&Arg>, name: &str) -> Result<Value> {
        match arg {
            Some(arg) => self.scalar(arg),
            None => Ok(match self.lookup(name)? {
                Some(variable) => self.read(&variable),
                None => self.real(0.0),
            }),
        }
    }

    /// The sample or pixel that an access means now.
    pub fn locate(&mut self, access: &PixelAccess) -> Result<Pixel> {
        let source = self.source(access.image.as_ref())?;
        let here = |cx: &mut Self, axis: u8| match (axis, access.channels) {
            (3, Some(_)) => cx.real(0.0),
            _ => cx.coordinate(axis),
        };
        let address = if access.by_offset {
            let mut offset = self.read(&access.coordinates[0]);
            if access.relative {
                let here = [0, 1, 2, 3].map(|axis| here(self, axis));
                let (start, step) = (self.offset_of(source, Address::Position(here)), self.trunc(offset));
                offset = self.add(start, step);
            }
            Address::Offset(offset)
        } else {
            Address::Position([0, 1, 2, 3].map(|axis| {
                match access.coordinates.get(axis as usize).map(|given| self.read(given)) {
                    Some(given) if !access.relative => given,
                    Some(step) if self.known(step) != Some(0.0) => {
                        let start = here(self, axis);
                        self.add(start, step)
                    }
                    _ => here(self, axis),
                }
            }))
        };
        Ok(Pixel { source, address, channels: access.channels })
    }

    /// An address as a whole offset among the image's samples; a double.
    pub fn offset_of(&mut self, source: Source, address: Address) -> Value {
        match address {
            Address::Offset(offset) => self.trunc(offset),
            Address::Position(position) => {
                let position = position.map(|coordinate| self.trunc(coordinate));
                (0..3).rev().fold(position[3], |outer, axis| {
                    let size = self.extent(source, axis);
                    let start = self.mul(outer, size);
                    self.add(position[axis as usize], start)
                })
            }
        }
    }

    /// `i` or `i#index`.
    pub fn sample_here(&mut self, image: Option<&Arg>) -> Result<Operand> {
        self.read_here(image, None)
    }

    /// `iN` or `iN#index`.
    pub fn channel_here(&mut self, image: Option<&Arg>, channel: usize) -> Result<Operand> {
        self.snapshot |= image.is_none();
        self.read_here(image, Some(channel))
    }

    /// Only another image can be left by the current position, so `boundary` applies to that alone.
    fn read_here(&mut self, image: Option<&Arg>, channel: Option<usize>) -> Result<Operand> {
        let (source, zero) = (self.source(image)?, self.real(0.0));
        let boundary = if image.is_some() { self.mode_or_default(None, "boundary")? } else { zero };
        self.note_read(source, true);
        self.note_channel(source, channel);
        let position = [0, 1, 2, 3].map(|axis| match channel {
            Some(channel) if axis == 3 => self.real(channel as f64),
            _ => self.coordinate(axis),
        });
        Ok(self.code.sample(source, position, zero, boundary).into())
    }

    /// Reads a sample, or a pixel as a vector.
    pub fn read_pixel(&mut self, pixel: Pixel, interpolation: Value, boundary: Value) -> Result<Operand> {
        let sample = |cx: &mut Self, channel: Option<Value>| match pixel.address {
            Address::Offset(offset) => cx.code.sample_at(pixel.source, offset, channel, boundary),
            Address::Position([x, y, z, c]) => {
                cx.code.sample(pixel.source, [x, y, z, channel.unwrap_or(c)], interpolation, boundary)
            }
        };
        match pixel.channels {
            None => Ok(sample(self, None).into()),
            Some(0) => Ok(self.literal(0.0)),
            Some(channels) => self.generate(channels, |cx, channel| {
                let channel = cx.convert(channel, Type::F64);
                Ok(sample(cx, Some(channel)))
            }),
        }
    }

    /// Sets a sample to a scalar, or a pixel to a scalar or to a vector of its size.
    pub fn write_pixel(&mut self, pixel: Pixel, value: &Operand) -> Result<()> {
        let values = self.indexable(value, pixel.channels.unwrap_or(1))?;
        self.each_index(pixel.channels.unwrap_or(1), |cx, index| {
            let value = cx.within(&values, index)?;
            let channel = pixel.channels.map(|_| cx.convert(index, Type::F64));
            match pixel.address {
                Address::Offset(offset) => cx.code.write_at(pixel.source, offset, channel, value),
                Address::Position([x, y, z, c]) => cx.code.write(pixel.source, [x, y, z, channel.unwrap_or(c)], value),
            }
            Ok(())
        })
    }
}
