//! What can be assigned to, and how.

use pixelift_ir::{Array, Diagnostic, Emit, Type, Value};

use crate::compiler::{Compiler, Result};
use crate::operand::{Arg, Link, Operand, Vector, describe_size};
use crate::pixel::Pixel;

/// A place that can be written.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Target {
    /// An element at an integer index, which may be out of range. A scalar variable is element 0 of its array.
    Element(Array, Value),
    /// A whole vector.
    Vector(Array),
    /// A sample or a pixel.
    Pixel(Pixel),
}

impl Compiler<'_> {
    /// The place that an argument stands for now; `None` if it is only a value.
    pub fn try_target(&mut self, arg: &Arg) -> Result<Option<Target>> {
        let target = match &arg.value {
            Operand::Cell(array, index) => Target::Element(*array, self.int(*index as i64)),
            Operand::Coordinate(axis) => Target::Element(self.movable(*axis)?, self.int(0)),
            Operand::Vector(Vector::Variable(array, _)) => Target::Vector(*array),
            Operand::Linked(linked) => match &linked.1 {
                Link::Pixel(access) => Target::Pixel(self.locate(access)?),
                Link::Element(vector, index) => {
                    let array = self.writable(vector)?;
                    let index = self.read(index);
                    Target::Element(array, self.convert(index, Type::Int))
                }
            },
            Operand::Constant(_) | Operand::Scalar(_) | Operand::Vector(_) => return Ok(None),
        };
        if let Target::Element(array, _) | Target::Vector(array) = target {
            self.note_change(array);
        }
        Ok(Some(target))
    }

    /// The place that an argument must stand for.
    pub fn target(&mut self, arg: &Arg) -> Result<Target> {
        self.try_target(arg)?.ok_or_else(|| {
            let what = if arg.is_constant() { "a constant" } else { "a computed value" };
            Diagnostic::new(arg.span, format!("this is {what}, so it cannot be changed"))
                .with_help("only a variable, an element of a vector or a pixel can be")
        })
    }

    /// An array with the vector's elements that may be changed in place: a variable's own, or else a copy.
    pub fn writable(&mut self, vector: &Vector) -> Result<Array> {
        if let Vector::Variable(array, _) | Vector::Temporary(array, _) = vector {
            self.note_change(*array);
            return Ok(*array);
        }
        let array = self.temporary(vector.len())?;
        self.store_all(array, &vector.clone().into())?;
        Ok(array)
    }

    /// Sets a place. A scalar goes to every element of a vector or a pixel; otherwise the sizes must match.
    pub fn assign(&mut self, target: Target, value: &Arg) -> Result<()> {
        let size = match target {
            Target::Element(..) => None,
            Target::Vector(array) => Some(self.code.len(array)),
            Target::Pixel(Pixel { channels: Some(0), .. }) => return Ok(()),
            Target::Pixel(pixel) => pixel.channels,
        };
        if value.size().is_some() && value.size() != size {
            let message = format!("cannot assign {} to {}", value.describe(), describe_size(size));
            let error = Diagnostic::new(value.span, message);
            return Err(match target {
                Target::Pixel(_) => error.with_help("`i()` is one sample, and `I()` has one for each channel"),
                _ => error.with_help("a variable keeps the size of its first value, until `unref(name)`"),
            });
        }
        match target {
            Target::Element(array, index) => {
                let value = self.read(value);
                self.code.store(array, index, value);
                Ok(())
            }
            Target::Vector(array) => self.store_all(array, value),
            Target::Pixel(pixel) => self.write_pixel(pixel, value),
        }
    }
}
