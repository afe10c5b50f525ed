//! What a formula takes from its caller: names, samples and statistics.
//!
//! It is read off the front end's code, before any optimisation, so it is the same on every engine. `0*gain` uses
//! `gain`; `'gain'`, a comment and a macro that is never called do not.

use pixelift_runtime::Effects;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Addressing, Array, Input, Inst, Module, Op, Section, Signature, Span, Value};

/// What a formula takes from its caller.
#[derive(Clone, Debug, Default)]
pub struct Uses {
    /// The names that it looks for outside itself, whether or not anything has them.
    pub names: FxHashSet<String>,
    /// Whether it also looks for names that only the run knows.
    pub any_name: bool,
    /// What it reads of each image of the list.
    pub images: Vec<ImageUse>,
    /// Whether it may give an image another shape.
    pub resizes: bool,
    /// Each `$name` that the host is to give, and that the formula does not test for NaN.
    pub trusted: Vec<(String, Span)>,
    /// The bits of the numbers that it tests values for.
    tested: FxHashSet<u64>,
}

/// What a formula reads of one image.
#[derive(Clone, Debug, Default)]
pub struct ImageUse {
    /// Whether it reads samples.
    pub samples: bool,
    /// Whether it names statistics.
    pub statistics: bool,
    /// The channels that each pixel reads at its own position; `None` stands for the current one.
    pub here: FxHashSet<Option<usize>>,
    /// Where each read is, across and down, as a factor of the pixel's own coordinate and a term that is added. `None`
    /// stands for a place that is not of that form.
    pub places: Vec<Option<[[f64; 2]; 2]>>,
}

impl Uses {
    /// Notes that the formula looks for a name outside itself.
    pub fn add_name(&mut self, name: &str) {
        if !self.names.contains(name) {
            self.names.insert(name.to_owned());
        }
    }

    /// Adds the names that a formula inside this one looks for.
    pub fn add_names_of(&mut self, inner: &Self) {
        inner.names.iter().for_each(|name| self.add_name(name));
        self.any_name |= inner.any_name;
    }

    /// Adds what another pass over the same images takes.
    pub fn add_pass(&mut self, other: &Self) {
        self.add_names_of(other);
        self.resizes |= other.resizes;
        self.tested.extend(&other.tested);
        for (image, other) in self.images.iter_mut().zip(&other.images) {
            (image.samples, image.statistics) = (image.samples | other.samples, image.statistics | other.statistics);
            image.here.extend(&other.here);
            image.places.extend(&other.places);
        }
    }

    /// Whether the formula may read the caller's variable of this name.
    pub fn may_read(&self, name: &str) -> bool {
        self.any_name || self.names.contains(name)
    }

    /// Notes that the formula tells this number, which may be NaN, from others.
    pub fn add_test(&mut self, number: f64) {
        self.tested.insert(canonical(number));
    }

    /// Whether the formula tells this number from others, as `isnan(i)` and `i==-9999` do.
    pub fn tests_for(&self, number: f64) -> bool {
        self.tested.contains(&canonical(number))
    }

    /// Adds what the code shows.
    pub(crate) fn survey(&mut self, module: &Module, signature: &Signature) {
        self.images = vec![ImageUse::default(); signature.images.len()];
        let (mut positions, mut dollars) = (Positions::default(), Dollars::default());
        let mut lines = Lines::default();
        for section in Section::ALL {
            module.section(section).each_inst(|inst| {
                positions.see(module, inst);
                dollars.see(module, inst);
                self.see(module, signature, inst);
                if let Some((image, place)) = lines.see(module, signature, inst).filter(|_| section == Section::Body) {
                    self.images.get_mut(image).into_iter().for_each(|image| image.places.push(place));
                }
                if let Some((image, channel)) = positions.read_here(module, signature, inst) {
                    self.images[image].here.extend((section == Section::Body).then_some(channel));
                }
            });
        }
        self.trusted = dollars.untested(module);
    }

    fn see(&mut self, module: &Module, signature: &Signature, inst: &Inst) {
        let named = || inst.args.first().and_then(|&slot| image_in(module, signature, slot));
        let read = match (inst.op, module.site(inst)) {
            (Op::Sample { .. }, _) => named(),
            (_, Some(site)) => {
                self.resizes |= site.function.effects == Effects::ResizesImage;
                match site.function.effects {
                    Effects::ReadsImage | Effects::Ordered if site.names_image => named(),
                    Effects::ReadsImage | Effects::ResizesImage if !site.names_image => None,
                    _ => return,
                }
            }
            (Op::Input(input), _) => {
                if let Input::Statistic { image, .. } = module.inputs[input as usize] {
                    self.images.get_mut(image).into_iter().for_each(|image| image.statistics = true);
                }
                return;
            }
            _ => return tested_number(module, inst).into_iter().for_each(|number| self.add_test(number)),
        };
        let images = self.images.iter_mut().enumerate();
        images.filter(|(index, _)| read.is_none_or(|read| read == *index)).for_each(|(_, image)| image.samples = true);
    }
}

fn canonical(number: f64) -> u64 {
    if number.is_nan() { f64::NAN.to_bits() } else { (number + 0.0).to_bits() }
}

/// The image of the list that a slot stands for, if that is known.
fn image_in(module: &Module, signature: &Signature, slot: Value) -> Option<usize> {
    let slot = module.values.integer(slot)? as usize;
    Some(if slot == signature.images.len() { signature.target } else { slot })
}

/// The number that a comparison of floats singles out.
fn tested_number(module: &Module, inst: &Inst) -> Option<f64> {
    let &[a, b] = &inst.args[..] else { return None };
    let constant = module.values.number(a).or(module.values.number(b));
    match inst.op {
        _ if !module.values.ty(a).is_float() => None,
        Op::Eq | Op::Ne if a == b => Some(f64::NAN),
        Op::Lt if constant == Some(f64::INFINITY) => Some(f64::NAN),
        Op::Eq | Op::Ne | Op::Lt | Op::Le => constant,
        _ => None,
    }
}

/// The registers that hold a coordinate of the current position, each with its axis.
#[derive(Default)]
pub(crate) struct Positions(FxHashMap<Value, Option<u8>>);

impl Positions {
    /// Follows the code, an operation at a time. `None` marks the 0 that `c` is in a vector formula.
    pub(crate) fn see(&mut self, module: &Module, inst: &Inst) {
        let axis = match (inst.op, &inst.args[..]) {
            (Op::Coord(axis), _) => Some(Some(axis)),
            (Op::Convert | Op::ConvertSmall, [from]) => self.0.get(from).copied(),
            (Op::Add, &[a, b]) if a == b && module.values.integer(a) == Some(0) => Some(None),
            _ => None,
        };
        self.0.extend(axis.map(|axis| (inst.result, axis)));
    }

    /// For a plain read at the current pixel, its image and its channel; `None` stands for the current one.
    pub(crate) fn read_here(
        &self,
        module: &Module,
        signature: &Signature,
        inst: &Inst,
    ) -> Option<(usize, Option<usize>)> {
        let Op::Sample { addressing: Addressing::Position, .. } = inst.op else { return None };
        let &[slot, x, y, z, c, ..] = &inst.args[..] else { return None };
        let image = image_in(module, signature, slot).filter(|&image| image < signature.images.len())?;
        let is_current = |(value, axis): (Value, u8)| match module.values.number(value) {
            Some(number) => number == 0.0 && signature.shape().axes()[axis as usize] <= 1,
            None => self.0.get(&value) == Some(&Some(axis)),
        };
        let channel = match (module.values.number(c), self.0.get(&c)) {
            (Some(channel), _) if channel >= 0.0 => Some(channel as usize),
            (_, Some(None)) => Some(0),
            (_, Some(Some(3))) => None,
            _ => return None,
        };
        [x, y, z].into_iter().zip(0..).all(is_current).then_some((image, channel))
    }
}

/// The registers that hold a coordinate of the current position times a constant plus another, each with its axis and
/// those two.
#[derive(Default)]
struct Lines(FxHashMap<Value, (u8, [f64; 2])>);

impl Lines {
    /// Follows the code, an operation at a time. For a read, it gives the image and the place of the sample.
    fn see(&mut self, module: &Module, signature: &Signature, inst: &Inst) -> Option<(usize, Option<[[f64; 2]; 2]>)> {
        let with = |line: &Value, constant: &Value, apply: fn([f64; 2], f64) -> [f64; 2]| {
            let (&(axis, line), constant) = (self.0.get(line)?, module.values.number(*constant)?);
            Some((axis, apply(line, constant)))
        };
        let either = |a, b, apply| with(a, b, apply).or(with(b, a, apply));
        let along = |value: &Value, axis: u8| match module.values.number(*value) {
            // Along an axis of one pixel, the coordinate is a constant itself.
            Some(term) => (signature.shape().axes()[axis as usize] == 1).then_some([1.0, term]),
            None => self.0.get(value).filter(|held| held.0 == axis).map(|held| held.1),
        };
        let held = match (inst.op, &inst.args[..]) {
            (Op::Coord(axis), _) => Some((axis, [1.0, 0.0])),
            (Op::Convert, [from]) => self.0.get(from).copied(),
            (Op::Add, [a, b]) => either(a, b, |[factor, term], n| [factor, term + n]),
            (Op::Sub, [a, b]) => with(a, b, |[factor, term], n| [factor, term - n]),
            (Op::Mul, [a, b]) => either(a, b, |line, n| line.map(|part| part * n)),
            (Op::Div, [a, b]) => with(a, b, |line, n| line.map(|part| part / n)),
            (Op::Sample { addressing, .. }, [slot, position @ ..]) => {
                let place = match (addressing, position) {
                    (Addressing::Position, [x, y, ..]) => along(x, 0).zip(along(y, 1)).map(Into::into),
                    _ => None,
                };
                return Some((image_in(module, signature, *slot)?, place));
            }
            _ => None,
        };
        self.0.extend(held.map(|held| (inst.result, held)));
        None
    }
}

/// Follows each `$name` through variables, to see whether the formula is ready for it to be NaN.
#[derive(Default)]
struct Dollars {
    /// For each of the module's inputs that is one, where it is first written.
    places: Vec<(u32, Span)>,
    registers: FxHashMap<Value, Vec<u32>>,
    arrays: FxHashMap<Array, Vec<u32>>,
    tested: FxHashSet<u32>,
}

impl Dollars {
    fn see(&mut self, module: &Module, inst: &Inst) {
        let held = |value: &Value| self.registers.get(value).cloned().unwrap_or_default();
        let inputs = match (inst.op, &inst.args[..]) {
            (Op::Input(input), _) if matches!(module.inputs[input as usize], Input::Environment(_)) => {
                self.places.extend(self.places.iter().all(|place| place.0 != input).then_some((input, inst.span)));
                vec![input]
            }
            _ if self.places.is_empty() => return,
            (Op::Load(array), _) => self.arrays.get(&array).cloned().unwrap_or_default(),
            (Op::Abs, [value]) => held(value),
            (Op::Store(array), [_, value, _]) => {
                let (inputs, stored) = (held(value), self.arrays.entry(array).or_default());
                stored.extend(inputs);
                stored.sort_unstable();
                return stored.dedup();
            }
            (Op::Eq | Op::Ne | Op::Lt, [a, b]) => {
                let is_test = tested_number(module, inst).is_some_and(f64::is_nan) || held(a) == held(b);
                return self.tested.extend(held(a).into_iter().filter(|_| is_test));
            }
            _ => return,
        };
        self.registers.extend((!inputs.is_empty()).then_some((inst.result, inputs)));
    }

    fn untested(self, module: &Module) -> Vec<(String, Span)> {
        let named = |&(input, span): &(u32, Span)| match &module.inputs[input as usize] {
            Input::Environment(name) if !self.tested.contains(&input) => Some((name.clone(), span)),
            _ => None,
        };
        self.places.iter().filter_map(named).collect()
    }
}
