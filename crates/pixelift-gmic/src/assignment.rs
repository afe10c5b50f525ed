//! `=`, `const`, `param`, and the operators that work in place.

use pixelift_ir::{Array, Diagnostic, Initial, Input, Place, Type};

use crate::compiler::{Compiler, Result};
use crate::operand::{Arg, Operand, Vector, describe_size};
use crate::syntax::{Binary, Kind, Level, Text};
use crate::target::Target;
use crate::vector::SMALL;

impl Compiler<'_> {
    /// `left = right`, which stands where nothing is looser than `floor`.
    pub fn assignment(&mut self, left: Text, right: Text, floor: Level) -> Result<Operand> {
        if self.tokens.name(left).is_some() {
            let value = self.part(right, floor)?;
            return self.assign_name(left, &value);
        }
        let name = left.after(left.start);
        match self.tokens.name(Text::token(left.start)).filter(|_| self.tokens.name(name).is_some()) {
            Some("const") => return self.part(right, floor).and_then(|value| self.define_constant(name, &value)),
            Some("param") => return self.part(right, floor).and_then(|value| self.define_parameter(name, &value)),
            _ => {}
        }
        if let Some(value) = self.assign_pixel(left, right, floor)? {
            return Ok(value);
        }
        if self.tokens.applied(left, Kind::OpenRound).is_some() {
            return self.define_macro(left, right);
        }
        if self.tokens.find(left, |kind| matches!(kind, Kind::Binary(_) | Kind::InPlace(_))).is_some() {
            let help = "`==` compares; to assign inside a larger expression, put the assignment in brackets";
            return Err(self.error_at(left, "cannot assign to this").with_help(help));
        }
        let (place, value) = (self.part(left, Level::Conditional)?, self.part(right, floor)?);
        let target = self.target(&place)?;
        self.assign(target, &value)?;
        Ok(if place.is_lasting() { place.value } else { value.plain().clone() })
    }

    fn assign_name(&mut self, name: Text, value: &Arg) -> Result<Operand> {
        let (span, name) = (self.tokens.span(name), self.tokens.text(name).to_owned());
        // The caller's variable yields to one of the user's that it could not hold.
        let is_own = self.variables.contains_key(&name);
        let existing =
            self.lookup_to_set(&name)?.filter(|old| is_own || value.size().is_none() || value.size() == old.size());
        let Some(place) = existing.map(|value| Arg { value, span }) else { return self.define(name, value) };
        if place.is_constant() {
            return Err(Diagnostic::new(span, format!("`{name}` is a constant, so it cannot be changed")));
        }
        let target = self.target(&place)?;
        self.assign(target, value)?;
        Ok(place.value)
    }

    fn define_constant(&mut self, name: Text, value: &Arg) -> Result<Operand> {
        let spelling = self.tokens.text(name).to_owned();
        if self.variables.contains_key(&spelling) {
            return Err(self.error_at(name, format!("`{spelling}` is defined already, so it cannot become a constant")));
        }
        self.lifted_from_arms()?;
        let constant = Operand::Constant(self.fixed(value)?);
        self.variables.insert(spelling, constant.clone());
        Ok(constant)
    }

    /// `param name = default`. The caller's value is an input, and is pinned only where a constant is needed.
    fn define_parameter(&mut self, name: Text, default: &Arg) -> Result<Operand> {
        let spelling = self.tokens.text(name).to_owned();
        if self.variables.contains_key(&spelling) {
            return Err(self.error_at(name, format!("`{spelling}` is defined already, so it cannot be a parameter")));
        }
        self.lifted_from_arms()?;
        self.code.uses().add_name(&spelling);
        let mut values = self.elements(default);
        if !values.iter().all(|&value| self.code.is_fixed(value)) {
            return Err(self.not_constant(default.span));
        }
        if let Some(index) = self.given_index(&spelling) {
            let given = self.signature().variables[index].size;
            let len = given.unwrap_or(1);
            // One number stands for every element, and a list may have another length than the default.
            match default.size() {
                None if len > 1 => {
                    let message = format!("`{spelling}` is a scalar, but is given {}", describe_size(given));
                    return Err(self.error_at(name, message));
                }
                Some(_) if given.is_some() => values.resize(len, values[0]),
                _ => {}
            }
            for (element, value) in values.iter_mut().enumerate() {
                *value = self.code.input(Input::Variable { index, element: element % len });
            }
        }
        if default.size().is_some() {
            return self.define(spelling, &values.into());
        }
        self.variables.insert(spelling, Operand::Constant(values[0]));
        Ok(Operand::Constant(values[0]))
    }

    /// Makes `name` a new variable that is set to `value`.
    pub fn define(&mut self, name: String, value: &Operand) -> Result<Operand> {
        self.note_new_name(&name)?;
        let (variable, place) = match self.table_of(value)? {
            Some(array) => (Vector::Variable(array, value.count()).into(), Place { array, is_vector: true }),
            None => self.new_variable(value)?,
        };
        self.code.name(&name, place);
        self.variables.insert(name, variable.clone());
        Ok(variable)
    }

    /// A new variable that hides a predefined one does so for all the text that follows, even from an arm.
    pub fn note_new_name(&mut self, name: &str) -> Result<()> {
        if self.open_undecided > 0 && self.is_defined(name) { self.lifted_from_arms() } else { Ok(()) }
    }

    /// A new variable with no name that is set to `value`. It takes a large result's array over, and copies nothing.
    pub fn new_variable(&mut self, value: &Operand) -> Result<(Operand, Place)> {
        let unset = Initial::All(f64::NAN.to_bits());
        let array = match value.as_vector() {
            Some(&Vector::Temporary(array, len)) if len > SMALL && self.code.keep(array, unset.clone()) => {
                self.code.overwrite(array);
                array
            }
            _ => {
                let array = self.code.array(Type::F64, value.count(), unset)?;
                self.store_all(array, value)?;
                array
            }
        };
        let place = Place { array, is_vector: value.size().is_some() };
        Ok((value.size().map_or(Operand::Cell(array, 0), |len| Vector::Variable(array, len).into()), place))
    }

    /// `place op= right`. A vector that is no place is only computed with.
    pub fn update(&mut self, op: Binary, place: &Arg, right: &Arg) -> Result<Operand> {
        let target = match place.size() {
            Some(_) => self.try_target(place)?,
            None => Some(self.target(place)?),
        };
        if place.size().is_none() && (op.is_complex() || right.size().is_some()) {
            return Err(self.error("the result is a vector, but the left side is a scalar"));
        }
        if let (Some(Target::Vector(array)), true) = (target, place.count() > SMALL && !op.is_complex()) {
            return self.update_elements(op, array, place, right).map(|()| place.value.clone());
        }
        let value = if op.is_complex() { self.complex(op, place, right)? } else { self.by_element(op, place, right)? };
        let value = Arg { value, span: right.span };
        if let Some(target) = target {
            self.assign(target, &value)?;
        }
        Ok(match &place.value {
            Operand::Linked(linked) => value.value.linked(linked.1.clone()),
            _ if target.is_some() => place.value.clone(),
            _ => value.value,
        })
    }

    fn update_elements(&mut self, op: Binary, array: Array, place: &Arg, right: &Arg) -> Result<()> {
        let len = self.common_size(&[place, right])?.unwrap_or(1);
        let right = self.indexable(right, len)?;
        self.each_index(len, |cx, index| {
            let (a, b) = (cx.code.load(array, index), cx.within(&right, index)?);
            let value = cx.arithmetic(op, a, b);
            cx.code.store(array, index, value);
            Ok(())
        })
    }
}
