//! The IR builder, with rehearsals: the types in a loop are found by compiling it without keeping the code.

use pixelift_ir::{Array, Builder, CallSpec, Emit, Label, Op, Section, Source, Type, Value, Values, evaluate};
use pixelift_runtime::{Effects, Function};

/// A variable of the IR. One made in a rehearsal has no storage.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cell(Option<Array>, Type);

/// A value on its way from one section to another.
#[derive(Clone, Copy)]
pub(crate) enum Carried {
    Fixed(Value),
    Stored(Array),
}

pub(crate) struct Code<'a> {
    pub builder: Builder<'a>,
    pub is_rehearsal: bool,
}

impl Emit for Code<'_> {
    fn values(&self) -> &Values {
        self.builder.values()
    }

    fn values_mut(&mut self) -> &mut Values {
        self.builder.values_mut()
    }

    fn emit(&mut self, op: Op, args: &[Value], ty: Type) -> Value {
        if let Some(value) = self.decided(op, args, ty) {
            return value;
        }
        if !self.is_rehearsal {
            return self.builder.emit(op, args, ty);
        }
        if args.iter().any(|&arg| self.values().bits(arg).is_none()) {
            return self.values_mut().fresh(ty);
        }
        let bits = std::array::from_fn(|n| args.get(n).and_then(|&arg| self.values().bits(arg)).unwrap_or(0));
        let result = evaluate(op, self.ty(args[args.len() - 1]), ty, bits);
        self.values_mut().constant(ty, result)
    }
}

impl Code<'_> {
    /// The result of logic that one constant operand settles. Types follow from such masks, so this cannot wait.
    fn decided(&self, op: Op, args: &[Value], ty: Type) -> Option<Value> {
        match (op, args) {
            (Op::Select, &[_, a, b]) if a == b => Some(a),
            (Op::Select, &[when, a, b]) => Some(if self.truth(when)? { a } else { b }),
            (Op::And | Op::Or, &[a, b]) if ty == Type::Mask => {
                let (constant, other) = if self.truth(a).is_some() { (a, b) } else { (b, a) };
                Some(if self.truth(constant)? == (op == Op::And) { other } else { constant })
            }
            _ => None,
        }
    }

    pub fn truth(&self, mask: Value) -> Option<bool> {
        self.values().truth(mask)
    }

    /// Does something with the builder, unless this is a rehearsal.
    pub fn perform<T>(&mut self, action: impl FnOnce(&mut Builder<'_>) -> T) -> Option<T> {
        (!self.is_rehearsal).then(|| action(&mut self.builder))
    }

    fn produce(&mut self, ty: Type, action: impl FnOnce(&mut Builder<'_>) -> Value) -> Value {
        self.perform(action).unwrap_or_else(|| self.values_mut().fresh(ty))
    }

    /// A variable that starts with this value.
    pub fn cell(&mut self, value: Value) -> Cell {
        let ty = self.ty(value);
        let cell = Cell(self.perform(|builder| builder.local(ty)), ty);
        self.set(cell, value);
        cell
    }

    /// A variable that outlives a rehearsal, and is 0 at the start of each pixel.
    pub fn lasting_cell(&mut self, ty: Type) -> Cell {
        let (array, zero) = (self.builder.local(ty), self.number(ty, 0.0));
        self.builder.begin_section(Section::Prologue);
        self.builder.set(array, zero);
        self.builder.end();
        if self.builder.section() == Section::BeginThread {
            // What is added to a section from inside it comes before the code that is still open.
            self.builder.begin_section(Section::BeginThread);
            self.builder.set(array, zero);
            self.builder.end();
        }
        Cell(Some(array), ty)
    }

    /// Keeps a value for a later section.
    pub fn carry(&mut self, value: Value) -> Carried {
        if self.builder.is_fixed(value) {
            return Carried::Fixed(value);
        }
        let variable = self.builder.variable(self.ty(value));
        self.builder.set(variable, value);
        Carried::Stored(variable)
    }

    pub fn receive(&mut self, carried: Carried) -> Value {
        match carried {
            Carried::Fixed(value) => value,
            Carried::Stored(variable) => self.builder.get(variable),
        }
    }

    pub fn get(&mut self, Cell(array, ty): Cell) -> Value {
        match array {
            Some(array) => self.produce(ty, |builder| builder.get(array)),
            None => self.values_mut().fresh(ty),
        }
    }

    pub fn set(&mut self, Cell(array, _): Cell, value: Value) {
        self.perform(|builder| array.map(|array| builder.set(array, value)));
    }

    pub fn load(&mut self, array: Array, index: Value, ty: Type) -> Value {
        self.produce(ty, |builder| builder.load(array, index))
    }

    pub fn store(&mut self, array: Array, index: Value, value: Value) {
        self.perform(|builder| builder.store(array, index, value));
    }

    /// A sample of the image, with 0 outside it.
    pub fn sample(&mut self, source: Source, at: [Value; 4]) -> Value {
        let zero = self.real(0.0);
        self.produce(Type::F64, |builder| builder.sample(source, at, zero, zero))
    }

    pub fn call(&mut self, function: Function, spec: CallSpec<'_>) -> Value {
        let ty = if spec.integer_result { Type::Int } else { Type::F64 };
        let scalars: Option<Vec<f64>> =
            spec.scalars.iter().map(|&arg| self.values().bits(arg).map(f64::from_bits)).collect();
        let folds = function.effects == Effects::Pure && spec.output.is_none();
        match scalars.filter(|_| folds).and_then(|scalars| function.apply(&scalars).ok()) {
            Some(result) => self.values_mut().constant(ty, result.to_bits()),
            None => self.produce(ty, |builder| builder.call(function, spec)),
        }
    }

    pub fn call_scalars(&mut self, function: Function, scalars: &[Value]) -> Value {
        self.call(function, CallSpec { scalars, ..CallSpec::default() })
    }

    /// Calls a function that gives an integer and a vector of two.
    pub fn call_for_pair(&mut self, function: Function, scalars: &[Value]) -> [Value; 3] {
        let results = self.perform(|builder| {
            let output = builder.array(Type::F64, 2, pixelift_ir::Initial::Temporary).ok()?;
            let spec = CallSpec { scalars, output: Some(output), integer_result: true, ..CallSpec::default() };
            Some([builder.call(function, spec), builder.element(output, 0), builder.element(output, 1)])
        });
        results.flatten().unwrap_or_else(|| [Type::Int, Type::F64, Type::F64].map(|ty| self.values_mut().fresh(ty)))
    }

    pub fn begin_if(&mut self, when: Value) {
        self.perform(|builder| builder.begin_if(when));
    }

    pub fn end(&mut self) {
        self.perform(|builder| builder.end());
    }

    pub fn leave_if(&mut self, label: Option<Label>, when: Value) {
        if self.truth(when) != Some(false) {
            self.perform(|builder| label.map(|label| builder.leave_if(label, when)));
        }
    }

    /// The `usual` values, but where the mask holds those of `rare`, whose code is otherwise skipped.
    pub fn rarely<const N: usize>(
        &mut self,
        when: Value,
        usual: [Value; N],
        rare: impl FnOnce(&mut Self) -> [Value; N],
    ) -> [Value; N] {
        if let Some(holds) = self.truth(when) {
            return if holds { rare(self) } else { usual };
        }
        let cells = usual.map(|value| self.cell(value));
        self.begin_if(when);
        for (cell, value) in cells.into_iter().zip(rare(self)) {
            self.set(cell, value);
        }
        self.end();
        cells.map(|cell| self.get(cell))
    }

    /// A comparison with a constant, or false with no code if it is known that it cannot hold.
    pub fn test(&mut self, is_possible: bool, op: Op, value: Value, constant: f64) -> Value {
        if is_possible { self.with(op, value, constant) } else { self.mask(false) }
    }

    /// Whether a double is further than `bound` from 0.
    pub fn exceeds(&mut self, value: Value, bound: f64) -> Value {
        let (size, bound) = (self.abs(value), self.real(bound));
        self.gt(size, bound)
    }
}
