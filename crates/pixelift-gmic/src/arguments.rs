//! Reading operands as what an operator or a built-in needs: a scalar, a vector, a constant, a size or an image.

use pixelift_ir::{Diagnostic, Emit, Source, Type, Value};
use pixelift_runtime::{Limit, Shape};

use crate::compiler::{Compiler, Result};
use crate::operand::{Arg, Operand, Vector};

impl Compiler<'_> {
    /// The value that a scalar has now; for a vector, its first element.
    pub fn read(&mut self, operand: &Operand) -> Value {
        match operand {
            Operand::Constant(value) | Operand::Scalar(value) => *value,
            Operand::Cell(array, index) => self.code.element(*array, *index),
            Operand::Coordinate(axis) => self.coordinate(*axis),
            Operand::Vector(vector) => self.element(vector, 0),
            Operand::Linked(linked) => self.read(&linked.0),
        }
    }

    /// The value of an argument that must be a scalar.
    pub fn scalar(&mut self, arg: &Arg) -> Result<Value> {
        self.expect_scalar(arg)?;
        Ok(self.read(arg))
    }

    /// Fails unless the argument is a scalar.
    pub fn expect_scalar(&self, arg: &Arg) -> Result<()> {
        match arg.size() {
            None => Ok(()),
            Some(_) => Err(Diagnostic::new(arg.span, format!("expected a scalar, but this is {}", arg.describe()))),
        }
    }

    /// The value of a scalar argument that may be left out.
    pub fn scalar_or(&mut self, arg: Option<&Arg>, default: f64) -> Result<Value> {
        match arg {
            Some(arg) => self.scalar(arg),
            None => Ok(self.real(default)),
        }
    }

    /// The values of arguments that must all be scalars.
    pub fn scalars(&mut self, args: &[Arg]) -> Result<Vec<Value>> {
        args.iter().map(|arg| self.scalar(arg)).collect()
    }

    /// A scalar argument, truncated, as an integer register.
    pub fn integer(&mut self, arg: &Arg) -> Result<Value> {
        let value = self.scalar(arg)?;
        Ok(self.convert(value, Type::Int))
    }

    /// Whether a scalar argument is other than 0, as a mask.
    pub fn condition(&mut self, arg: &Arg) -> Result<Value> {
        if arg.size().is_some() {
            let message = format!("a condition must be a scalar, but this is {}", arg.describe());
            let help = "`max(V)` asks whether a comparison holds for any element, and `min(V)` for all";
            return Err(Diagnostic::new(arg.span, message).with_help(help));
        }
        let value = self.read(arg);
        Ok(self.is_true(value))
    }

    /// An argument that must be a vector.
    pub fn vector(&self, arg: &Arg) -> Result<Vector> {
        arg.as_vector().cloned().ok_or_else(|| Diagnostic::new(arg.span, "expected a vector, but this is a scalar"))
    }

    /// The elements of an argument that must be a vector of `N`.
    pub fn vector_of<const N: usize>(&mut self, arg: &Arg) -> Result<[Value; N]> {
        match arg.as_vector() {
            Some(vector) if vector.len() == N => Ok(std::array::from_fn(|index| self.element(vector, index))),
            _ => Err(Diagnostic::new(arg.span, format!("expected a vector of {N}, but this is {}", arg.describe()))),
        }
    }

    /// The number that an argument must be a constant for. A statistic or `$name` in it is pinned.
    pub fn constant(&mut self, arg: &Arg) -> Result<f64> {
        let value = self.fixed(arg)?;
        if let Some(number) = self.code.pin(value)? {
            return Ok(number);
        }
        // Only the number of threads cannot be pinned.
        self.find_out(|findings| _ = findings.one_thread.get_or_insert(arg.span))?;
        Err(Diagnostic::new(arg.span, "this constant has no value when compiling"))
    }

    /// The register of an argument that must be a constant of the language.
    pub fn fixed(&mut self, arg: &Arg) -> Result<Value> {
        if let Operand::Constant(value) = arg.value {
            return Ok(value);
        }
        if arg.size().is_some() {
            return Err(Diagnostic::new(arg.span, format!("a constant is a scalar, but this is {}", arg.describe())));
        }
        Err(self.not_constant(arg.span))
    }

    /// An argument that must be a whole constant of at least `least`.
    pub fn whole(&mut self, arg: &Arg, least: usize) -> Result<usize> {
        let number = self.constant(arg)?;
        if number.fract() != 0.0 || number < least as f64 {
            let message = format!("expected a whole number of at least {least}, but this is {number}");
            return Err(Diagnostic::new(arg.span, message));
        }
        Ok(number as usize)
    }

    /// An argument that must be a size: a whole, positive constant within the limit on vectors.
    pub fn size(&mut self, arg: &Arg) -> Result<usize> {
        let size = self.whole(arg, 1)?;
        self.code.check(Limit::VectorSize, size as u64)?;
        Ok(size)
    }

    /// A size that may be left out.
    pub fn size_or(&mut self, arg: Option<&Arg>, default: usize) -> Result<usize> {
        arg.map_or(Ok(default), |arg| self.size(arg))
    }

    /// The numbers of an operand, if all are known without running or pinning anything.
    pub fn known_numbers(&self, operand: &Operand) -> Option<Vec<f64>> {
        match operand.plain() {
            Operand::Constant(value) | Operand::Scalar(value) => Some(vec![self.known(*value)?]),
            Operand::Vector(Vector::Registers(values)) => values.iter().map(|&value| self.known(value)).collect(),
            _ => None,
        }
    }

    /// The image that an optional `#index` names. A read of the associated one makes a fill take a snapshot.
    pub fn source_to_read(&mut self, index: Option<&Arg>) -> Result<Source> {
        let index = index.filter(|index| !self.is_targets_name(index));
        self.snapshot |= index.is_none();
        self.source(index)
    }

    /// The image that an optional `#index` names.
    pub fn source(&mut self, index: Option<&Arg>) -> Result<Source> {
        self.reaches_list |= index.is_some();
        Ok(match index {
            Some(index) => Source::Listed(self.integer(index)?),
            None => Source::Associated,
        })
    }

    /// The place in the list of the image that an optional, constant `#index` names; 0 if the list is empty.
    pub fn image_index(&mut self, index: Option<&Arg>) -> Result<usize> {
        let signature = self.signature();
        let Some(index) = index else { return Ok(signature.target) };
        self.reaches_list = true;
        Ok((self.constant(index)? as i64).rem_euclid(signature.listed.max(1) as i64) as usize)
    }

    /// As [`image_shape`](Self::image_shape), for a window whose sizes are given along the first `given` axes. Its
    /// index may be known only at run time, if all images are alike along the others.
    pub fn shape_around(&mut self, index: Option<&Arg>, given: usize) -> Result<Shape> {
        let signature = self.signature();
        let mut shapes = signature.images[..signature.listed].iter().map(|image| image.shape);
        let (Some(index), Some(first)) = (index.filter(|index| !index.is_constant()), shapes.next()) else {
            return self.image_shape(index);
        };
        if shapes.all(|shape| shape.axes()[given..] == first.axes()[given..]) {
            return Ok(first);
        }
        Err(self
            .not_constant(index.span)
            .with_help("the images differ in shape, so give all four sizes, or a constant"))
    }

    /// The shape, before the run, of the image that an optional, constant `#index` names; zeros if the list is empty.
    pub fn image_shape(&mut self, index: Option<&Arg>) -> Result<Shape> {
        let index = self.image_index(index)?;
        Ok(self.signature().images.get(index).map_or_else(Shape::default, |image| image.shape))
    }
}
