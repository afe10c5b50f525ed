//! Work on vectors of any size: straight code on registers for small ones, and loops over arrays for large ones.

use pixelift_ir::{Array, CallSpec, Emit, Initial, Op, Type, Value};
use pixelift_runtime::{Function, Limit};

use crate::compiler::{Compiler, Result};
use crate::operand::{Operand, Vector};

/// The most elements that are worked on by straight code.
pub(crate) const SMALL: usize = 32;

impl Compiler<'_> {
    /// A vector of these constants; the scalar 0 if there are none, as for an empty string.
    pub fn numbers(&mut self, numbers: impl IntoIterator<Item = f64>) -> Operand {
        let values: Vec<Value> = numbers.into_iter().map(|number| self.real(number)).collect();
        if values.is_empty() { self.literal(0.0) } else { values.into() }
    }

    /// The value that the element at a constant index, which is in range, has now.
    pub fn element(&mut self, vector: &Vector, index: usize) -> Value {
        match vector {
            Vector::Registers(values) => values[index],
            Vector::Uniform(value, _) => *value,
            Vector::Table(array, _) | Vector::Temporary(array, _) | Vector::Variable(array, _) => {
                self.code.element(*array, index)
            }
        }
    }

    /// The values that an operand has now, a register each. Keep it for small ones.
    pub fn elements(&mut self, operand: &Operand) -> Vec<Value> {
        match operand.as_vector() {
            Some(vector) => (0..vector.len()).map(|index| self.element(vector, index)).collect(),
            None => vec![self.read(operand)],
        }
    }

    /// The element at an integer index; NaN out of range. Before a loop, make the vector [`indexable`](Self::indexable).
    pub fn at(&mut self, vector: &Vector, index: Value) -> Result<Value> {
        let nan = self.real(f64::NAN);
        if let Some(index) = self.values().integer(index) {
            return Ok(if (index as u64) < vector.len() as u64 { self.element(vector, index as usize) } else { nan });
        }
        if let Vector::Uniform(value, len) = *vector {
            let len = self.int(len as i64);
            let inside = self.below(index, len);
            return Ok(self.select(inside, value, nan));
        }
        let array = self.array_of(&vector.clone().into())?;
        Ok(self.code.load(array, index))
    }

    /// As [`at`](Self::at), for an index that is known to be in range.
    pub fn within(&mut self, vector: &Vector, index: Value) -> Result<Value> {
        if let Vector::Uniform(value, _) = vector { Ok(*value) } else { self.at(vector, index) }
    }

    /// An operand as a vector that `len` rounds of [`generate`](Self::generate) or [`accumulate`](Self::accumulate)
    /// can index cheaply. A scalar is read, and stands for each of `len` elements.
    pub fn indexable(&mut self, operand: &Operand, len: usize) -> Result<Vector> {
        Ok(match operand.as_vector() {
            None => Vector::Uniform(self.read(operand), len),
            Some(Vector::Registers(values)) if len > SMALL => self.spill(values)?,
            Some(vector) => vector.clone(),
        })
    }

    /// An array with an operand's values, for a runtime call to read. A scalar gives an array of one.
    pub fn array_of(&mut self, operand: &Operand) -> Result<Array> {
        let vector = match operand.as_vector() {
            None => {
                let value = self.read(operand);
                self.spill(&[value])?
            }
            Some(Vector::Registers(values)) => self.spill(values)?,
            Some(&Vector::Uniform(value, len)) => match self.values().bits(value) {
                Some(bits) => Vector::Table(self.code.array(Type::F64, len, Initial::All(bits))?, len),
                None => {
                    let array = self.temporary(len)?;
                    self.store_all(array, operand)?;
                    Vector::Temporary(array, len)
                }
            },
            Some(vector) => vector.clone(),
        };
        Ok(vector.array().expect("the values were put in an array"))
    }

    /// Puts registers in an array, which costs nothing at run time if they are all constants.
    fn spill(&mut self, values: &[Value]) -> Result<Vector> {
        let len = values.len();
        if let Some(numbers) = values.iter().map(|&value| self.known(value)).collect() {
            return Ok(Vector::Table(self.code.array(Type::F64, len, Initial::Values(numbers))?, len));
        }
        let array = self.temporary(len)?;
        for (index, &value) in values.iter().enumerate() {
            self.code.set_element(array, index, value);
        }
        Ok(Vector::Temporary(array, len))
    }

    /// A new array of doubles for a result, all of which must be set before any is read.
    pub fn temporary(&mut self, len: usize) -> Result<Array> {
        self.code.array(Type::F64, len, Initial::Temporary)
    }

    /// Runs `round` for each integer index below `len`: as straight code on constants if they are few, else in a loop.
    pub fn each_index(&mut self, len: usize, mut round: impl FnMut(&mut Self, Value) -> Result<()>) -> Result<()> {
        self.accumulate(len, [], |cx, [], index| round(cx, index).map(|()| [])).map(|[]| ())
    }

    /// Threads `N` registers through a `step` for each integer index below `len`, as
    /// [`each_index`](Self::each_index) runs them.
    pub fn accumulate<const N: usize>(
        &mut self,
        len: usize,
        start: [Value; N],
        mut step: impl FnMut(&mut Self, [Value; N], Value) -> Result<[Value; N]>,
    ) -> Result<[Value; N]> {
        self.code.checkpoint()?;
        if len <= SMALL {
            return (0..len).try_fold(start, |state, index| {
                let index = self.int(index as i64);
                step(self, state, index)
            });
        }
        let locals = start.map(|value| self.local_of(value));
        let count = self.int(len as i64);
        let (_, index) = self.code.begin_count(count);
        let state = locals.map(|local| self.code.get(local));
        for (local, value) in locals.into_iter().zip(step(self, state, index)?) {
            self.code.set(local, value);
        }
        self.code.end();
        Ok(locals.map(|local| self.code.get(local)))
    }

    /// Threads `N` registers through a `step` for each value of the operands, scalars and elements alike, in order.
    pub fn fold_values<'o, const N: usize>(
        &mut self,
        operands: impl IntoIterator<Item = &'o Operand>,
        start: [Value; N],
        mut step: impl FnMut(&mut Self, [Value; N], Value) -> [Value; N],
    ) -> Result<[Value; N]> {
        operands.into_iter().try_fold(start, |state, operand| {
            let vector = self.indexable(operand, operand.count())?;
            self.accumulate(vector.len(), state, |cx, state, index| {
                let value = cx.within(&vector, index)?;
                Ok(step(cx, state, value))
            })
        })
    }

    /// A new local variable that holds `value`.
    pub fn local_of(&mut self, value: Value) -> Array {
        let local = self.code.local(self.ty(value));
        self.code.set(local, value);
        local
    }

    /// The vector of `len` elements, at least 1, that `element` computes from each integer index.
    pub fn generate(
        &mut self,
        len: usize,
        mut element: impl FnMut(&mut Self, Value) -> Result<Value>,
    ) -> Result<Operand> {
        if len <= SMALL {
            let mut values = Vec::with_capacity(len);
            self.each_index(len, |cx, index| element(cx, index).map(|value| values.push(value)))?;
            return Ok(values.into());
        }
        let array = self.temporary(len)?;
        self.each_index(len, |cx, index| element(cx, index).map(|value| cx.code.store(array, index, value)))?;
        Ok(Vector::Temporary(array, len).into())
    }

    /// Applies a function of scalars by element. Scalars are spread, and give a scalar if there is no vector.
    pub fn map(
        &mut self,
        operands: &[&Operand],
        mut apply: impl FnMut(&mut Self, &[Value]) -> Value,
    ) -> Result<Operand> {
        let Some(len) = self.common_size(operands)? else {
            let values: Vec<Value> = operands.iter().map(|operand| self.read(operand)).collect();
            return Ok(apply(self, &values).into());
        };
        let vectors: Vec<Vector> =
            operands.iter().map(|operand| self.indexable(operand, len)).collect::<Result<_>>()?;
        self.generate(len, |cx, index| {
            let values: Vec<Value> = vectors.iter().map(|vector| cx.within(vector, index)).collect::<Result<_>>()?;
            Ok(apply(cx, &values))
        })
    }

    /// The one size of the vectors among the operands; `None` if all are scalars.
    pub fn common_size(&self, operands: &[&Operand]) -> Result<Option<usize>> {
        let mut sizes = operands.iter().filter_map(|operand| operand.size());
        let first = sizes.next();
        match (first, sizes.find(|&size| Some(size) != first)) {
            (Some(a), Some(b)) => Err(self.error(format!("the vectors differ in size: {a} and {b}"))),
            _ => Ok(first),
        }
    }

    /// The values of all the operands, one after the other, as one vector. There must be at least one.
    pub fn concatenate<'o>(&mut self, operands: impl IntoIterator<Item = &'o Operand> + Clone) -> Result<Vector> {
        let len: usize = operands.clone().into_iter().map(Operand::count).sum();
        self.code.check(Limit::VectorSize, len as u64)?;
        let is_large = |vector: &Vector| vector.len() > SMALL && !matches!(vector, Vector::Registers(_));
        if !operands.clone().into_iter().filter_map(Operand::as_vector).any(is_large) {
            return Ok(Vector::Registers(operands.into_iter().flat_map(|operand| self.elements(operand)).collect()));
        }
        let (array, mut start) = (self.temporary(len)?, 0);
        for operand in operands {
            self.store_from(array, start, operand, operand.count())?;
            start += operand.count();
        }
        Ok(Vector::Temporary(array, len))
    }

    /// Sets every element of an array: to those of a vector of its size, or all to a scalar.
    pub fn store_all(&mut self, array: Array, operand: &Operand) -> Result<()> {
        let (len, from) = (self.code.len(array), operand.as_vector().and_then(Vector::array));
        if from == Some(array) {
            return Ok(());
        }
        let values = self.indexable(operand, len)?.into();
        if len > 1 {
            self.code.overwrite(array);
        }
        self.store_from(array, 0, &values, len)
    }

    fn store_from(&mut self, array: Array, start: usize, operand: &Operand, len: usize) -> Result<()> {
        let vector = self.indexable(operand, len)?;
        self.each_index(len, |cx, index| {
            let value = cx.within(&vector, index)?;
            let index = if start == 0 { index } else { cx.with(Op::Add, index, start as f64) };
            cx.code.store(array, index, value);
            Ok(())
        })
    }

    /// The values that an operand has now, safe from later assignments.
    pub fn copy_of(&mut self, operand: &Operand) -> Result<Operand> {
        match operand.plain() {
            Operand::Vector(Vector::Variable(..)) => self.map(&[operand], |_, values| values[0]),
            Operand::Cell(..) | Operand::Coordinate(_) => Ok(self.read(operand).into()),
            other => Ok(other.clone()),
        }
    }

    /// Calls a runtime function on scalars and on the values of `vectors`. It gives a vector of `output` elements, or
    /// with `None` a scalar.
    pub fn call_runtime(
        &mut self,
        function: Function,
        scalars: &[Value],
        vectors: &[&Operand],
        output: Option<usize>,
    ) -> Result<Operand> {
        let vectors: Vec<Array> = vectors.iter().map(|operand| self.array_of(operand)).collect::<Result<_>>()?;
        let array = output.map(|len| self.temporary(len)).transpose()?;
        let value =
            self.code.call(function, CallSpec { scalars, vectors: &vectors, output: array, ..CallSpec::default() });
        Ok(array.zip(output).map_or(value.into(), |(array, len)| Vector::Temporary(array, len).into()))
    }
}
