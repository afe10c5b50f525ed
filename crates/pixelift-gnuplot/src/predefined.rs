//! The variables that a formula starts with, and the mapping of the image onto a range of the plane.

use std::f64::consts::PI;

use pixelift_ir::{Array, Emit, Initial, Input, Op, Type, Value};

use crate::Result;
use crate::compiler::Compiler;
use crate::facts::{Facts, Interval, Kinds, Range};
use crate::syntax::{Binary, Names};
use crate::value::Val;

/// The variables that hold the position, by axis.
pub(crate) const POSITION: [&str; 4] = ["x", "y", "z", "c"];

/// The variables that hold the ends of `xrange`, `yrange` and `cbrange`.
pub(crate) const RANGES: [[&str; 2]; 3] =
    [["GPVAL_X_MIN", "GPVAL_X_MAX"], ["GPVAL_Y_MIN", "GPVAL_Y_MAX"], ["GPVAL_CB_MIN", "GPVAL_CB_MAX"]];

/// The place of `cbrange` among those.
pub(crate) const COLOUR_AXIS: usize = 2;

const REALS: [(&str, f64); 7] = [
    ("pi", PI),
    ("GPVAL_pi", PI),
    ("NaN", f64::NAN),
    ("GPVAL_NaN", f64::NAN),
    ("GPVAL_VERSION", 5.4),
    (RANGES[COLOUR_AXIS][0], -10.0),
    (RANGES[COLOUR_AXIS][1], 10.0),
];

const TEXTS: [(&str, &str); 3] = [("GPVAL_ERRMSG", ""), ("GPVAL_ENCODING", "utf8"), ("GPVAL_PATCHLEVEL", "4")];

/// Adds the names that a formula may reach through a string, without writing them.
pub(crate) fn add_hidden_names(names: &mut Names, signature: &pixelift_ir::Signature) {
    if names.find("palette").is_some() {
        RANGES[COLOUR_AXIS].into_iter().for_each(|name| _ = names.add(name));
    }
    if ["value", "exists", "exist", "show"].iter().all(|name| names.find(name).is_none()) {
        return;
    }
    let ours =
        POSITION.into_iter().chain(["w", "h", "i", "full", "I", "GPVAL_ERRNO"]).chain(RANGES.into_iter().flatten());
    let constants = REALS.map(|(name, _)| name).into_iter().chain(TEXTS.map(|(name, _)| name));
    ours.chain(constants).for_each(|name| _ = names.add(name));
    signature.variables.iter().for_each(|variable| _ = names.add(&variable.name));
    signature.images.iter().flat_map(|image| &image.name).for_each(|name| _ = names.add(name));
}

impl Compiler<'_> {
    /// Sets a variable, if the formula can see it.
    fn define(&mut self, name: &str, value: impl FnOnce(&mut Self) -> Val) {
        if let Some(symbol) = self.names.find(name) {
            let value = value(self);
            self.assign(symbol, value);
        }
    }

    fn is_given(&self, name: &str) -> bool {
        self.context().signature.variables.iter().any(|variable| variable.name == name)
    }

    /// Sets the variables that are the same at every pixel.
    pub fn define_constants(&mut self) -> Result<()> {
        REALS.into_iter().for_each(|(name, value)| self.define(name, |this| this.code.real_constant(value)));
        TEXTS.into_iter().for_each(|(name, text)| self.define(name, |this| this.text_constant(&text.into())));
        self.define("GPVAL_ERRNO", |this| this.code.integer_constant(0));
        self.define("I", |this| {
            let parts = [0.0, 1.0].map(|part| this.code.real(part));
            this.code.complex_value(parts, Interval::ALL)
        });
        let signature = self.context().signature;
        if let Some(image) = signature.images.get(signature.target) {
            self.define("full", |this| this.code.real_constant(image.full));
            for ((name, [least, greatest]), size) in ["w", "h"].into_iter().zip(RANGES).zip(image.shape.axes()) {
                self.define(name, |this| this.code.integer_constant(size as i64));
                self.define(least, |this| this.code.real_constant(0.0));
                self.define(greatest, |this| this.code.real_constant(size as f64 - 1.0));
            }
        }
        for (index, variable) in signature.variables.iter().enumerate() {
            let Some(name) = self.names.find(&variable.name) else { continue };
            self.code.builder.uses().add_name(&variable.name);
            let element = |this: &mut Self, element| {
                let re = this.code.builder.input(Input::Variable { index, element });
                Ok(this.code.assemble(Facts { is_given: true, ..Facts::of(Kinds::REAL) }, |_, _| re))
            };
            match variable.size {
                Some(size) => {
                    let size_value = self.code.integer_constant(size as i64);
                    self.declare_array(name, size_value, size, element)?;
                }
                None => element(self, 0).map(|value| self.assign(name, value))?,
            }
        }
        Ok(())
    }

    /// Sets the variables that differ from pixel to pixel, but for those that the caller's hide.
    pub fn define_position(&mut self) {
        let signature = self.context().signature;
        if signature.images.is_empty() {
            return;
        }
        for (axis, name) in POSITION.into_iter().enumerate() {
            if !self.is_given(name) {
                self.define(name, |this| this.coordinate(axis));
            }
        }
        if !self.is_given("i") {
            self.define("i", |this| this.sample_here(signature.target));
        }
        for (index, image) in signature.images.iter().enumerate() {
            image.name.iter().for_each(|name| self.define(name, |this| this.sample_here(index)));
        }
    }

    /// The current position along an axis, in pixels.
    pub fn coordinate(&mut self, axis: usize) -> Val {
        let signature = self.context().signature;
        let channels = signature.output.as_ref().map_or(0, |output| output.channels);
        let size = signature.shape().axes()[axis].max(if axis == 3 { channels } else { 1 });
        let int = self.code.builder.coord(axis as u8);
        self.code.integer_value(int, Range::new(0, size.max(1) as i128 - 1))
    }

    fn sample_here(&mut self, index: usize) -> Val {
        let image = &self.context().signature.images[index];
        let mut at = [0, 1, 2, 3].map(|axis| self.coordinate(axis).re);
        if image.name.is_some() && image.shape.axes()[3] == 1 {
            at[3] = self.code.real(0.0);
        }
        self.sample(index, at)
    }

    /// The sample of an image of the list at a position.
    pub fn sample(&mut self, index: usize, at: [Value; 4]) -> Val {
        let range = self.context().signature.images[index].kind.range();
        let [re, im] = [Some(index), self.imaginary_image(index)].map(|image| match image {
            Some(image) => {
                let source = self.source_of(image);
                self.code.sample(source, at)
            }
            None => self.code.real(0.0),
        });
        self.code.complex_value([re, im], range.map_or(Interval::ALL, |(low, high)| Interval::new(low, high)))
    }

    /// `set xrange` or `set yrange`: the outer pixels lie on the ends, and `y` grows upwards.
    pub fn set_range(&mut self, axis: usize, ends: [Val; 2]) -> Result<()> {
        let [from, to] = ends.map(|end| self.number(end).map(|end| self.code.real_value(end.re, end.facts.reals)));
        let (from, to, signature) = (from?, to?, self.context().signature);
        RANGES[axis].into_iter().zip([from, to]).for_each(|(name, end)| self.define(name, |_| end));
        if signature.images.is_empty() || axis == COLOUR_AXIS {
            return Ok(());
        }
        let last = signature.shape().axes()[axis] as i64 - 1;
        let (mut pixel, steps) = (self.coordinate(axis), self.code.real_constant(last.max(1) as f64));
        if axis == 1 {
            let last = self.code.integer_constant(last);
            pixel = self.arithmetic(Op::Sub, last, pixel);
        }
        let length = self.arithmetic(Op::Sub, to, from);
        let scaled = self.arithmetic(Op::Mul, length, pixel);
        let offset = self.binary(Binary::Divide, scaled, steps)?;
        let position = self.arithmetic(Op::Add, from, offset);
        self.define(POSITION[axis], |_| position);
        Ok(())
    }

    /// The seeds of `rand`.
    pub fn seeds(&mut self, first: f64) -> Result<[Array; 2]> {
        if let Some(seeds) = self.seeds {
            return Ok(seeds);
        }
        let [a, b] = [(); 2].map(|()| self.code.builder.array(Type::F64, 1, Initial::All(first.to_bits())));
        Ok(*self.seeds.insert([a?, b?]))
    }
}
