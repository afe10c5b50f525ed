//! Flattens nested blocks into steps with jumps.

use pixelift_ir::{Block, FrameLayout, Inst, Module, Op, Stmt, Type, Value};
use rustc_hash::FxHashMap;

use crate::{Action, Code, Register, Step};

impl Code {
    /// Prepares a block of `module`, and gives what it uses a place in `layout`.
    pub fn new(module: &Module, block: &Block, layout: &mut FrameLayout) -> Self {
        let mut assembler = Assembler { module, layout, numbers: FxHashMap::default(), code: Code::default() };
        assembler.constant(0);
        assembler.block(block, &[], &mut Vec::new());
        assembler.code
    }
}

/// The register that always holds 0.
const ZERO: Register = 0;

struct Assembler<'a> {
    module: &'a Module,
    layout: &'a mut FrameLayout,
    numbers: FxHashMap<Value, Register>,
    code: Code,
}

impl Assembler<'_> {
    fn constant(&mut self, bits: u64) -> Register {
        self.code.registers.push(bits);
        self.code.registers.len() as Register - 1
    }

    fn register(&mut self, value: Value) -> Register {
        self.numbers.get(&value).copied().unwrap_or_else(|| {
            let register = self.constant(self.module.values.bits(value).unwrap_or(0));
            self.numbers.insert(value, register);
            register
        })
    }

    /// Appends a step, and gives its index.
    fn push(&mut self, action: Action, to: u32, [a, b, c]: [Register; 3]) -> usize {
        self.code.steps.push(Step { action, to, a, b, c });
        self.code.steps.len() - 1
    }

    /// Makes an earlier jump go to the next step.
    fn land(&mut self, jump: usize) {
        self.code.steps[jump].to = self.code.steps.len() as u32;
    }

    fn jump_unless(&mut self, condition: Value) -> usize {
        let condition = self.register(condition);
        self.push(Action::JumpUnless, 0, [condition, ZERO, ZERO])
    }

    /// Copies values as if all at once.
    fn hand_over(&mut self, from: &[Value], to: &[Value]) {
        let mut sources: Vec<Register> = from.iter().map(|&value| self.register(value)).collect();
        let targets: FxHashMap<Value, usize> = to.iter().copied().zip(0..).collect();
        for (index, value) in from.iter().enumerate() {
            if targets.get(value).is_some_and(|&overwritten| overwritten < index) {
                let spare = self.constant(0);
                self.push(Action::Move, spare, [std::mem::replace(&mut sources[index], spare), ZERO, ZERO]);
            }
        }
        for (source, &to) in sources.into_iter().zip(to) {
            let to = self.register(to);
            self.push(Action::Move, to, [source, ZERO, ZERO]);
        }
    }

    /// Appends a block whose `Break`s set `results`, and adds their jumps to `exits`.
    fn block(&mut self, block: &Block, results: &[Value], exits: &mut Vec<usize>) {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Inst(inst) => self.inst(inst),
                Stmt::If(branch) => {
                    let mut jump = self.jump_unless(branch.condition);
                    for (index, arm) in branch.arms.iter().enumerate() {
                        self.block(arm, &[], exits);
                        self.hand_over(&arm.yields, &branch.results);
                        let skips_else = index == 0 && !(branch.arms[1].stmts.is_empty() && branch.results.is_empty());
                        let over = skips_else.then(|| self.push(Action::Jump, 0, [ZERO; 3]));
                        self.land(jump);
                        jump = over.unwrap_or(jump);
                    }
                }
                Stmt::Loop(repeat) => {
                    self.hand_over(&repeat.initial, &repeat.params);
                    let (start, mut exits) = (self.code.steps.len(), Vec::new());
                    self.block(&repeat.body, &repeat.results, &mut exits);
                    self.hand_over(&repeat.body.yields, &repeat.params);
                    self.push(Action::Repeat, start as u32, [ZERO; 3]);
                    exits.into_iter().for_each(|exit| self.land(exit));
                }
                Stmt::Break(exit) => {
                    let stay = self.jump_unless(exit.condition);
                    self.hand_over(&exit.values, results);
                    exits.push(self.push(Action::Jump, 0, [ZERO; 3]));
                    self.land(stay);
                }
            }
        }
    }

    fn inst(&mut self, inst: &Inst) {
        let module = self.module;
        let args: smallvec::SmallVec<[Register; 8]> = inst.args.iter().map(|&arg| self.register(arg)).collect();
        let [a, b, c] = [0, 1, 2].map(|index| args.get(index).copied().unwrap_or(ZERO));
        let (to, ty) = (self.register(inst.result), module.values.ty(inst.result));
        let type_of = |index: usize| module.values.ty(inst.args[index]);
        let listed = |this: &mut Self, third: usize| {
            this.code.lists.extend(&args);
            [(this.code.lists.len() - args.len()) as u32, args.len() as u32, third as u32]
        };
        let (action, to, operands) = match inst.op {
            Op::Rare => return,
            Op::Coord(_) => (Action::Move, to, [a, b, c]),
            Op::Step => (Action::Move, to, [self.constant(1), b, c]),
            Op::Input(input) => (Action::Load, to, [ZERO, self.layout.place_input(input) as u32, u32::MAX]),
            Op::Load(array) => (Action::Load, to, [a, self.layout.place(module, array).start as u32, u32::MAX]),
            Op::Lookup(array) => (Action::Load, to, [a, self.layout.place(module, array).start as u32, 15]),
            Op::Store(array) => (Action::Store, self.layout.place(module, array).start as u32, [a, b, c]),
            Op::Size(axis) | Op::Extent(axis) => (Action::Extent(axis), to, [a, b, c]),
            Op::Read(addressing) => (Action::Read(addressing, ty), to, listed(self, 0)),
            Op::Write(addressing) => (Action::Write(addressing, type_of(5)), to, listed(self, 0)),
            Op::Output => (Action::Output(type_of(4)), to, listed(self, 0)),
            Op::Call(site) => {
                self.code.calls.push(self.layout.place_call(module, site));
                (Action::Call, to, listed(self, self.code.calls.len() - 1))
            }
            Op::Fail(failure) => {
                self.code.failures.push(module.failures[failure as usize].clone());
                (Action::Fail, to, [a, self.code.failures.len() as u32 - 1, c])
            }
            op => (arithmetic(op, type_of(args.len() - 1), ty), to, [a, b, c]),
        };
        self.push(action, to, operands);
    }
}

fn arithmetic(op: Op, from: Type, to: Type) -> Action {
    assert!(op.is_arithmetic(), "{op:?} is not for the interpreter");
    match (op, from) {
        (Op::Add, Type::F64) => Action::Add,
        (Op::Sub, Type::F64) => Action::Sub,
        (Op::Mul, Type::F64) => Action::Mul,
        (Op::Div, Type::F64) => Action::Div,
        (Op::Lt, Type::F64) => Action::Lt,
        (Op::Le, Type::F64) => Action::Le,
        (Op::Select, _) => Action::Select,
        (Op::Not, _) => Action::Not,
        (Op::And, _) => Action::And,
        (Op::Add, Type::Int) => Action::AddInt,
        (Op::Le, Type::Int) => Action::LeInt,
        (Op::Below, _) => Action::Below,
        (Op::Convert, Type::Int) => Action::FromInt,
        (Op::Convert, Type::F64) if to == Type::Int => Action::ToInt,
        _ => Action::Arithmetic(op, from, to),
    }
}
