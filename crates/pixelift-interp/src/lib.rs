//! The reference interpreter of pixelift: the IR as a flat list of steps over numbered registers.
//!
//! It starts at once, and it checks every access, whatever the optimiser has proved.
//!
//! This crate is internal to `pixelift` and promises no stability.
#![forbid(unsafe_code)]

mod assemble;
mod execute;

use pixelift_ir::{Addressing, Failure, Op, PlacedCall, Type};

/// The index of a register.
type Register = u32;

/// One step. The commonest operations have their own, so that they need no second dispatch.
#[derive(Clone, Copy, Debug)]
enum Action {
    Move,
    Add,
    Sub,
    Mul,
    Div,
    Lt,
    Le,
    Select,
    Not,
    And,
    AddInt,
    LeInt,
    Below,
    ToInt,
    FromInt,
    /// Any arithmetic, with the type of its last operand and of its result.
    Arithmetic(Op, Type, Type),
    /// Reads the frame at `b` plus register `a`, masked by `c`.
    Load,
    /// Writes register `b` to the frame at `to` plus register `a`, if register `c` holds.
    Store,
    Extent(u8),
    /// From here to `Call`, the operands are `b` registers listed from `a` on.
    Read(Addressing, Type),
    Write(Addressing, Type),
    Output(Type),
    /// Makes call `c`.
    Call,
    /// Ends with failure `b` if register `a` holds.
    Fail,
    /// Goes to step `to`.
    Jump,
    /// Goes to step `to` unless register `a` holds.
    JumpUnless,
    /// Goes back to step `to`, unless the run was stopped.
    Repeat,
}

#[derive(Clone, Copy, Debug)]
struct Step {
    action: Action,
    to: u32,
    a: Register,
    b: Register,
    c: Register,
}

/// A block of IR, ready to be interpreted.
#[derive(Debug, Default)]
pub struct Code {
    steps: Vec<Step>,
    /// The registers at the start: constants have their bits.
    registers: Vec<u64>,
    lists: Vec<Register>,
    calls: Vec<PlacedCall>,
    failures: Vec<Failure>,
}
