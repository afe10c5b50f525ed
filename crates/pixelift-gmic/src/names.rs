//! What a name stands for: the user's variable, else the caller's variable or input, else a predefined one.

use pixelift_ir::{Array, Initial, Input, Place, Section, Type};

use crate::builtins::{self, Call, Form, Row};
use crate::compiler::{Compiler, Result};
use crate::operand::{Arg, Operand, Vector};
use crate::syntax::{Text, literals};
use crate::vector::SMALL;

impl Compiler<'_> {
    /// Compiles `name` or `name#index`.
    pub fn variable(&mut self, name: Text, index: Option<Text>) -> Result<Operand> {
        let spelling = self.tokens.text(name).to_owned();
        let hash = index.map(|index| self.hash_arg(index)).transpose()?;
        self.resolve(&spelling, hash)?.ok_or_else(|| self.unknown_variable(name, index.is_some()))
    }

    /// What a name, with the `#index` after it, stands for.
    pub fn resolve(&mut self, name: &str, hash: Option<Arg>) -> Result<Option<Operand>> {
        if hash.is_none() {
            if let Some(number) = literals::named_number(name) {
                return Ok(Some(self.literal(number)));
            }
            if let Some(variable) = self.lookup(name)? {
                return Ok(Some(variable));
            }
            if let Some(image) = self.named_image(name) {
                return self.named_sample(image).map(Some);
            }
        }
        let hash = hash.filter(|index| !self.is_targets_name(index));
        if let Some(channel) = channel_number(name) {
            return self.channel_here(hash.as_ref(), channel).map(Some);
        }
        match builtins::find(name, true) {
            Some((row @ &Row { form: Form::Variable(lower), .. }, position)) if row.takes_hash || hash.is_none() => {
                lower(self, &Call { name: row.names[position], hash, args: Vec::new() }).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// Whether a name stands for anything here.
    pub fn is_defined(&self, name: &str) -> bool {
        self.variables.contains_key(name)
            || self.given_index(name).or(self.named_image(name)).or(channel_number(name)).is_some()
            || builtins::find(name, true).is_some()
    }

    /// Notes that the text asks what a name stands for. Unless it is the formula's own, the caller may answer.
    pub fn note_question(&mut self, name: &str) {
        let is_replaced = self.replaced.contains(name) && self.code.section() == Section::Body;
        if !is_replaced && !self.variables.contains_key(name) {
            self.code.uses().add_name(name);
        }
    }

    /// The user's or the caller's variable of this name, to be read.
    pub fn lookup(&mut self, name: &str) -> Result<Option<Operand>> {
        self.note_question(name);
        self.existing(name)
    }

    /// The user's or the caller's variable of this name, to be set.
    pub fn lookup_to_set(&mut self, name: &str) -> Result<Option<Operand>> {
        if self.given_index(name).is_some() && self.code.is_unconditional() {
            self.replaced.insert(name.to_owned());
        }
        self.existing(name)
    }

    fn existing(&mut self, name: &str) -> Result<Option<Operand>> {
        match self.variables.get(name) {
            Some(variable) => Ok(Some(variable.clone())),
            None => self.given_index(name).map(|index| self.given_variable(index)).transpose(),
        }
    }

    /// The place among the caller's variables of the one that has this name.
    pub fn given_index(&self, name: &str) -> Option<usize> {
        self.signature().variables.iter().rposition(|variable| variable.name == name)
    }

    /// The place in the list of the input that has this name.
    pub fn named_image(&self, name: &str) -> Option<usize> {
        self.signature().images.iter().rposition(|image| image.name.as_deref() == Some(name))
    }

    /// Whether a `#` argument is the name of the associated image. A read then sees what one without `#` does.
    pub fn is_targets_name(&self, index: &Arg) -> bool {
        let target = self.signature().target;
        self.literal_value(index) == Some(target as f64)
            && self.named_image(self.tokens.written(index.span)) == Some(target)
    }

    /// One of the caller's variables, which is set before `begin` and again at each pixel. A large vector is set again
    /// only if the formula can change it.
    fn given_variable(&mut self, index: usize) -> Result<Operand> {
        if let Some(variable) = self.given.get(&index) {
            return Ok(variable.clone());
        }
        let info = &self.signature().variables[index];
        let len = info.size.unwrap_or(1).max(1);
        let array = self.code.array(Type::F64, len, Initial::All(f64::NAN.to_bits()))?;
        self.code.name(&info.name, Place { array, is_vector: info.size.is_some() });
        self.set_given(index, array, Section::Begin);
        if len <= SMALL {
            self.set_given(index, array, Section::Prologue);
        }
        let variable = if info.size.is_some() { Vector::Variable(array, len).into() } else { Operand::Cell(array, 0) };
        self.given.insert(index, variable.clone());
        Ok(variable)
    }

    /// Notes that the text can change an array. If that is a large vector of the caller's, each pixel then resets it.
    pub fn note_change(&mut self, array: Array) {
        self.tables.note_change(array);
        let is_it = |variable: &Operand| variable.as_vector().and_then(Vector::array) == Some(array);
        let index = self.given.iter().find(|(_, variable)| is_it(variable)).map(|(&index, _)| index);
        if let Some(index) = index.filter(|_| self.code.len(array) > SMALL)
            && self.reset.insert(array)
        {
            self.set_given(index, array, Section::Prologue);
        }
    }

    fn set_given(&mut self, index: usize, array: Array, section: Section) {
        self.code.begin_section(section);
        self.code.overwrite(array);
        for element in 0..self.code.len(array) {
            let value = self.code.input(Input::Variable { index, element });
            self.code.set_element(array, element, value);
        }
        self.code.end();
    }

    /// A named input's sample at the current position; that of its only channel, if it has one.
    fn named_sample(&mut self, image: usize) -> Result<Operand> {
        let index = Arg { value: self.literal(image as f64), span: self.code.span() };
        match self.signature().images[image].shape.channels {
            1 => self.channel_here(Some(&index), 0),
            _ => self.sample_here(Some(&index)),
        }
    }

    /// `$name`: a constant. The caller's variable if there is one, else the host's.
    pub fn host_variable(&mut self, text: Text) -> Result<Operand> {
        let name = &self.tokens.text(text)[1..];
        let input = match name.as_bytes().first() {
            Some(b'!') => return Ok(self.literal(self.signature().listed as f64)),
            Some(b'<' | b'>' | b'^' | b'|') => return Ok(self.nothing()),
            None | Some(b'0'..=b'9') => {
                return Err(self
                    .error("expected a name after `$`")
                    .with_help("`$name` is a value that the caller gives"));
            }
            _ => match self.given_index(name) {
                Some(index) => Input::Variable { index, element: 0 },
                None => Input::Environment(name.to_owned()),
            },
        };
        self.code.uses().add_name(name);
        Ok(Operand::Constant(self.code.input(input)))
    }

    /// The variable that stands for a coordinate which the formula moves.
    pub fn movable(&mut self, axis: u8) -> Result<Array> {
        self.find_out(|findings| findings.moves[axis as usize] = true)?;
        Ok(self.moved[axis as usize].expect("it was known from the start"))
    }
}

/// The `N` of `iN`.
fn channel_number(name: &str) -> Option<usize> {
    name.strip_prefix('i')?.parse().ok().filter(|_| name.len() == 2 || !name.starts_with("i0"))
}
