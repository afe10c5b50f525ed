//! Writes operations on single registers. Equal ones are shared, and each goes outside the loops that it does not
//! depend on, so a caller can simply ask for a piece of a value wherever it needs one.

use pixelift_ir::{Args, Block, Emit, Inst, Module, Op, Span, Stmt, Type, Value, Values, fold};
use rustc_hash::FxHashMap;

use crate::{Byte, Lanes, Target};

pub(super) type Key = (Op, Args, Type, usize);

/// An open block.
#[derive(Default)]
struct Level {
    stmts: Vec<Stmt>,
    /// The operations that can be shared until it closes.
    keys: Vec<Key>,
}

/// Takes operations on vectors. A scalar constant as an operand stands for that constant in every lane.
pub(super) struct Vectors<'a> {
    pub(super) module: &'a mut Module,
    pub(super) target: Target,
    pub(super) lanes: Lanes,
    pub(super) span: Span,
    pub(super) shuffles: Vec<Vec<Byte>>,
    pub(super) lists: Vec<Vec<i32>>,
    hoists: bool,
    levels: Vec<Level>,
    /// The depths of the open loops' bodies.
    loops: Vec<usize>,
    shared: FxHashMap<Key, Value>,
    /// The number of blocks around the definition of each value.
    depths: Vec<usize>,
}

/// The index of an item in a list, to which it is added if it is new.
pub(super) fn intern<T: PartialEq>(list: &mut Vec<T>, item: T) -> u32 {
    list.iter().position(|other| *other == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    }) as u32
}

impl<'a> Vectors<'a> {
    pub(super) fn new(module: &'a mut Module, target: Target, lanes: Lanes, hoists: bool) -> Self {
        let (span, shuffles, lists, loops, shared, depths) = Default::default();
        Self {
            module,
            target,
            lanes,
            span,
            shuffles,
            lists,
            hoists,
            levels: vec![Level::default()],
            loops,
            shared,
            depths,
        }
    }

    /// The lanes in one register, if each has so many bytes.
    pub(super) fn lanes_of(&self, size: usize) -> usize {
        self.lanes.in_register(self.target.vector_bytes, size)
    }

    /// The type of a mask that goes with numbers of so many bytes.
    pub(super) fn mask_type(&self, size: usize) -> Type {
        if self.target.has_mask_registers { Type::Mask } else { Type::mask_of(size) }
    }

    /// The bytes in a lane of a vector; for a mask of bits, in one of the numbers that it goes with.
    pub(super) fn size_of(&self, vector: Value) -> usize {
        match self.ty(vector) {
            Type::Mask => self.target.vector_bytes / self.values().lanes(vector),
            ty => ty.size(),
        }
    }

    /// Opens a block.
    pub(super) fn open(&mut self, is_loop: bool) {
        self.loops.extend(is_loop.then_some(self.levels.len()));
        self.levels.push(Level::default());
    }

    /// Closes the innermost block.
    pub(super) fn close(&mut self, yields: Vec<Value>) -> Block {
        let Level { stmts, keys } = self.levels.pop().expect("a block is open");
        self.loops.pop_if(|body| *body == self.levels.len());
        keys.iter().filter(|_| !self.levels.is_empty()).for_each(|key| _ = self.shared.remove(key));
        Block { stmts, yields }
    }

    pub(super) fn push(&mut self, stmt: Stmt) {
        self.levels.last_mut().expect("a block is open").stmts.push(stmt);
    }

    fn define(&mut self, ty: Type, lanes: usize, depth: usize) -> Value {
        let value = self.module.values.fresh_of(ty, lanes);
        self.depths.resize(value.index(), 0);
        self.depths.push(depth);
        value
    }

    /// A register of the open block that no operation defines.
    pub(super) fn register(&mut self, ty: Type, lanes: usize) -> Value {
        self.define(ty, lanes, self.levels.len() - 1)
    }

    /// Appends an operation that has an effect, or reads memory that changes.
    pub(super) fn here(&mut self, op: Op, args: &[Value], ty: Type, lanes: usize) -> Value {
        let result = self.register(ty, lanes);
        self.push(Stmt::Inst(Inst { op, args: args.into(), result, span: self.span }));
        result
    }

    /// Emits an operation as it is.
    pub(super) fn raw(&mut self, op: Op, args: &[Value], ty: Type, lanes: usize) -> Value {
        if self.module.has_effect(op) || matches!(op, Op::Fetch(memory) if !memory.fixed) {
            return self.here(op, args, ty, lanes);
        }
        let key = (op, Args::from(args), ty, lanes);
        if let Some(&value) = self.shared.get(&key) {
            return value;
        }
        let needed = args.iter().filter_map(|arg| self.depths.get(arg.index()).copied()).max().unwrap_or(0);
        let outermost = self.loops.get(self.loops.partition_point(|&body| body <= needed)).filter(|_| self.hoists);
        let depth = outermost.map_or(self.levels.len() - 1, |body| body - 1);
        let result = self.define(ty, lanes, depth);
        self.levels[depth].stmts.push(Stmt::Inst(Inst { op, args: key.1.clone(), result, span: self.span }));
        self.levels[depth].keys.extend((depth > 0).then(|| key.clone()));
        self.shared.insert(key, result);
        result
    }

    /// The value that was kept for a key, if it is still in scope.
    pub(super) fn recall(&self, key: &Key) -> Option<Value> {
        self.shared.get(key).copied()
    }

    /// Keeps a register of the open block for a key.
    pub(super) fn remember(&mut self, key: Key, value: Value) {
        self.levels.last_mut().expect("a block is open").keys.push(key.clone());
        self.shared.insert(key, value);
    }

    /// The value itself, or for a constant the same in so many lanes.
    fn everywhere(&mut self, value: Value, lanes: usize) -> Value {
        let (ty, values) = (self.ty(value), &mut self.module.values);
        values.bits(value).map_or(value, |bits| values.constant_of(ty, lanes, bits))
    }

    /// Emits an operation that the target has, on operands with equal lanes.
    pub(super) fn lanewise(&mut self, op: Op, args: &[Value], ty: Type) -> Value {
        let lanes = args.iter().map(|&arg| self.values().lanes(arg)).max().unwrap_or(1);
        let args: Args = args.iter().map(|&arg| self.everywhere(arg, lanes)).collect();
        self.raw(op, &args, ty, lanes)
    }
}

impl Emit for Vectors<'_> {
    fn values(&self) -> &Values {
        &self.module.values
    }

    fn values_mut(&mut self) -> &mut Values {
        &mut self.module.values
    }

    fn emit(&mut self, op: Op, args: &[Value], mut ty: Type) -> Value {
        if op.is_comparison() {
            ty = self.mask_type(self.ty(args[0]).size());
        }
        let lanes = args.iter().map(|&arg| self.values().lanes(arg)).max().unwrap_or(1);
        if let Some(constant) = fold(&mut self.module.values, op, args, ty) {
            return self.everywhere(constant, lanes);
        }
        self.replacement(op, args, ty).unwrap_or_else(|| self.lanewise(op, args, ty))
    }
}
