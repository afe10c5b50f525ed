//! What is written with a name and brackets but is no function: elements, slices, and pixels.

use pixelift_ir::{Diagnostic, Emit, Type};

use crate::builtins::Call;
use crate::compiler::{Compiler, Result};
use crate::operand::{Arg, Link, Operand, Vector};
use crate::pixel::PixelAccess;
use crate::syntax::{Kind, Level, Text};
use crate::target::Target;

/// The names that read and write pixels.
const ACCESSORS: [&str; 4] = ["i", "j", "I", "J"];

impl Compiler<'_> {
    /// `base[…]`, whose bracket opens at `open`.
    pub fn subscript(&mut self, text: Text, open: usize) -> Result<Operand> {
        if let Some(call) = self.accessor(text, Kind::OpenSquare)? {
            let call = self.compile_arguments(&call)?;
            return self.pixel_value(&call, true);
        }
        let base = self.part(text.before(open), Level::Tight)?;
        let Some(vector) = base.as_vector() else {
            return Err(Diagnostic::new(base.span, "this is a scalar, so it has no elements"));
        };
        match &self.args(&self.tokens.split(text.inside(open), Kind::Comma))?[..] {
            [index] => self.element_at(vector, index),
            [start, len] => self.slice(vector, start, len, None),
            [start, len, step] => self.slice(vector, start, len, Some(step)),
            _ => Err(self.error("expected `V[index]` or `V[start,count,_step]`")),
        }
    }

    fn element_at(&mut self, vector: &Vector, index: &Arg) -> Result<Operand> {
        let position = self.integer(index)?;
        if let Some(number) = self.literal_value(index) {
            if !(0.0..vector.len() as f64).contains(&number.trunc()) {
                let message = format!("a vector of {} has no element {number}", vector.len());
                return Err(Diagnostic::new(index.span, message).with_help("elements count from 0"));
            }
            if let Vector::Variable(array, _) = vector {
                return Ok(Operand::Cell(*array, number as usize));
            }
        }
        let value = Operand::from(self.at(vector, position)?);
        Ok(value.linked(Link::Element(vector.clone(), index.value.clone())))
    }

    fn slice(&mut self, vector: &Vector, start: &Arg, len: &Arg, step: Option<&Arg>) -> Result<Operand> {
        let (start, len, step) = (self.integer(start)?, self.size(len)?, self.scalar_or(step, 1.0)?);
        let step = self.convert(step, Type::Int);
        let position = |cx: &mut Self, index| {
            let distance = cx.mul(index, step);
            cx.add(start, distance)
        };
        let (size, last) = (self.int(vector.len() as i64), self.int(len as i64 - 1));
        let last = position(self, last);
        let (starts_inside, ends_inside) = (self.below(start, size), self.below(last, size));
        let inside = self.and(starts_inside, ends_inside);
        let outside = self.not(inside);
        self.code.fail_if(outside, format!("this slice of {len} reaches outside the vector of {}", vector.len()));
        let is_settled = self.known(start).is_some() && self.known(step).is_some();
        let vector = self.indexable(&vector.clone().into(), if is_settled { len } else { usize::MAX })?;
        self.generate(len, |cx, index| {
            let position = position(cx, index);
            cx.at(&vector, position)
        })
    }

    /// The arguments of `i(…)` or of `i[…]` and their kin, if the text is that. A user's vector hides the latter.
    fn accessor(&mut self, text: Text, open: Kind) -> Result<Option<Call<Text>>> {
        let Some((name, inside)) = self.tokens.applied(text, open) else { return Ok(None) };
        let Some(name) = ACCESSORS.into_iter().find(|accessor| *accessor == name) else { return Ok(None) };
        if open == Kind::OpenSquare && self.lookup(name)?.is_some_and(|variable| variable.size().is_some()) {
            return Ok(None);
        }
        Ok(Some(self.call_of(name, inside)))
    }

    /// The access that a call spells, and the arguments that follow its coordinates.
    fn access<'c>(&mut self, call: &'c Call, by_offset: bool) -> Result<(PixelAccess, &'c [Arg])> {
        let is_whole = matches!(call.name, "I" | "J");
        let most = if by_offset { 1 } else { 4 - usize::from(is_whole) };
        let (coordinates, rest) = match call.split_first() {
            None if by_offset => return Err(self.error(format!("`{}[]` needs an offset", call.name))),
            Some((first, rest)) if !by_offset && first.size().is_some() => {
                let vector = self.vector(first)?;
                let coordinate = |axis| match vector {
                    Vector::Variable(array, _) => Operand::Cell(array, axis),
                    _ => self.element(&vector, axis).into(),
                };
                ((0..vector.len().min(most)).map(coordinate).collect(), rest)
            }
            _ => {
                let (given, rest) = call.split_at(call.len().min(most));
                given.iter().try_for_each(|coordinate| self.expect_scalar(coordinate))?;
                (given.iter().map(|coordinate| coordinate.value.clone()).collect(), rest)
            }
        };
        let image = call.hash.clone().filter(|index| !self.is_targets_name(index));
        let channels = if is_whole { Some(self.image_shape(image.as_ref())?.channels) } else { None };
        Ok((PixelAccess { image, relative: matches!(call.name, "j" | "J"), by_offset, coordinates, channels }, rest))
    }

    /// Reads `i(…)` or `i[…]`, or one of their kin.
    pub fn pixel_value(&mut self, call: &Call, by_offset: bool) -> Result<Operand> {
        let (access, modes) = self.access(call, by_offset)?;
        if let Some(surplus) = modes.get(2 - usize::from(by_offset)) {
            return Err(Diagnostic::new(surplus.span, "nothing can follow the boundary condition"));
        }
        let (interpolation, boundary) = match by_offset {
            true => (self.real(0.0), modes.first()),
            false => (self.mode_or_default(modes.first(), "interpolation")?, modes.get(1)),
        };
        let boundary = self.mode_or_default(boundary, "boundary")?;
        self.snapshot |= access.image.is_none();
        let pixel = self.locate(&access)?;
        self.note_read(pixel.source, !by_offset && (access.relative || access.coordinates.is_empty()));
        Ok(self.read_pixel(pixel, interpolation, boundary)?.linked(Link::Pixel(access)))
    }

    /// `left = right` if the left side is a pixel, which is then not read. An offset is computed before the right side,
    /// and coordinates after it.
    pub fn assign_pixel(&mut self, left: Text, right: Text, floor: Level) -> Result<Option<Operand>> {
        let (call, by_offset) = match self.accessor(left, Kind::OpenSquare)? {
            Some(call) => (Some(call), true),
            None => (self.accessor(left, Kind::OpenRound)?, false),
        };
        let Some(call) = call else { return Ok(None) };
        let hash = call.hash.map(|text| self.hash_arg(text)).transpose()?;
        let (args, value) = if by_offset {
            (self.args(&call)?, self.part(right, floor)?)
        } else {
            let value = self.part(right, floor)?;
            (self.args(&call)?, value)
        };
        let call = Call { name: call.name, hash, args };
        let (access, modes) = self.access(&call, by_offset)?;
        if let Some(surplus) = modes.first().filter(|_| call[0].size().is_none()) {
            return Err(Diagnostic::new(surplus.span, "a write takes no interpolation or boundary condition"));
        }
        let pixel = self.locate(&access)?;
        self.assign(Target::Pixel(pixel), &value)?;
        Ok(Some(value.plain().clone().linked(Link::Pixel(access))))
    }
}
