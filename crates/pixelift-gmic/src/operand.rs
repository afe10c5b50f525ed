//! What an expression yields: a value, or a place that is read when the operator that takes it runs.

use std::rc::Rc;

use pixelift_ir::{Array, Span, Value};

use crate::pixel::PixelAccess;

/// The result of an expression. Every register in it is a double.
#[derive(Clone, Debug)]
pub(crate) enum Operand {
    /// A constant of the language. The register is fixed, but may depend on the run's inputs.
    Constant(Value),
    /// A computed scalar.
    Scalar(Value),
    /// A scalar variable, or an element at a constant index: a place.
    Cell(Array, usize),
    /// `x`, `y`, `z` or `c`: a place.
    Coordinate(u8),
    /// A vector, be it of one element.
    Vector(Vector),
    /// A value that has been read, and where from, so that it can be written back.
    Linked(Rc<(Operand, Link)>),
}

/// Where a value was read from. The operands in it are read again when it is written.
#[derive(Clone, Debug)]
pub(crate) enum Link {
    /// An element of a vector, and its index.
    Element(Vector, Operand),
    /// A sample or a pixel.
    Pixel(PixelAccess),
}

/// A vector, whose size is known and at least 1.
#[derive(Clone, Debug)]
pub(crate) enum Vector {
    /// A register for each element: a small result, or a literal of any size.
    Registers(Rc<[Value]>),
    /// One register, so many times.
    Uniform(Value, usize),
    /// An array of constants that nothing writes.
    Table(Array, usize),
    /// An array that only the operation which made it writes.
    Temporary(Array, usize),
    /// The array of a variable: a place.
    Variable(Array, usize),
}

impl Vector {
    /// The number of elements.
    pub fn len(&self) -> usize {
        match self {
            Self::Registers(values) => values.len(),
            Self::Uniform(_, len) | Self::Table(_, len) | Self::Temporary(_, len) | Self::Variable(_, len) => *len,
        }
    }

    /// The array that holds the elements, if they are in one.
    pub fn array(&self) -> Option<Array> {
        match self {
            Self::Registers(_) | Self::Uniform(..) => None,
            Self::Table(array, _) | Self::Temporary(array, _) | Self::Variable(array, _) => Some(*array),
        }
    }
}

impl Operand {
    /// A value with the place that it was read from.
    pub fn linked(self, link: Link) -> Self {
        Self::Linked(Rc::new((self, link)))
    }

    /// The operand without its link.
    pub fn plain(&self) -> &Self {
        match self {
            Self::Linked(linked) => &linked.0,
            _ => self,
        }
    }

    /// The vector, if it is one.
    pub fn as_vector(&self) -> Option<&Vector> {
        if let Self::Vector(vector) = self.plain() { Some(vector) } else { None }
    }

    /// The number of elements of a vector; `None` for a scalar.
    pub fn size(&self) -> Option<usize> {
        self.as_vector().map(Vector::len)
    }

    /// The number of values: 1 for a scalar.
    pub fn count(&self) -> usize {
        self.size().unwrap_or(1)
    }

    /// Whether the language takes it as a constant.
    pub fn is_constant(&self) -> bool {
        matches!(self, Self::Constant(_))
    }

    /// Whether both are one scalar variable or element.
    pub fn is_same_cell(&self, other: &Self) -> bool {
        matches!((self, other), (Self::Cell(a, j), Self::Cell(b, k)) if (a, j) == (b, k))
    }

    /// Whether it can be used outside the arm, loop or hook that made it.
    pub fn is_lasting(&self) -> bool {
        matches!(self, Self::Constant(_) | Self::Cell(..) | Self::Coordinate(_) | Self::Vector(Vector::Variable(..)))
    }

    /// "a scalar" or "a vector of 3", for messages.
    pub fn describe(&self) -> String {
        describe_size(self.size())
    }
}

/// "a scalar" or "a vector of 3", for messages.
pub(crate) fn describe_size(size: Option<usize>) -> String {
    size.map_or_else(|| "a scalar".to_owned(), |len| format!("a vector of {len}"))
}

impl From<Value> for Operand {
    fn from(value: Value) -> Self {
        Self::Scalar(value)
    }
}

impl From<Vector> for Operand {
    fn from(vector: Vector) -> Self {
        Self::Vector(vector)
    }
}

impl From<Vec<Value>> for Operand {
    fn from(values: Vec<Value>) -> Self {
        Self::Vector(Vector::Registers(values.into()))
    }
}

/// An operand and the text that it came from.
#[derive(Clone, Debug)]
pub(crate) struct Arg {
    pub value: Operand,
    pub span: Span,
}

impl std::ops::Deref for Arg {
    type Target = Operand;

    fn deref(&self) -> &Operand {
        &self.value
    }
}
