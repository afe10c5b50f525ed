//! The function's entry and exits, and its calls.

use std::mem::offset_of;

use pixelift_ir::{Inst, Op, Spread};

use super::encode::{Mem, Rm, condition};
use super::{CONTEXT, Class, Emitter, RAX, RSP, SLOT, SLOTS, op};
use crate::code::{Context, status};

const RSI: u8 = 6;
const RDI: u8 = 7;

/// The general registers that a function must restore, and those of our values that it need not.
const CALLEE_SAVED: [u8; 6] = [CONTEXT, SLOTS, 12, 13, 14, 15];
const CALLER_SAVED: [u8; 6] = [RSI, RDI, 8, 9, 10, 11];

const CLEAR_UPPER_LANES: [u8; 3] = [0xc5, 0xf8, 0x77];
const STORE_FENCE: [u8; 3] = [0x0f, 0xae, 0xf8];
const RETURN: [u8; 1] = [0xc3];

impl Emitter<'_> {
    pub(super) fn function(&mut self) {
        CALLEE_SAVED.into_iter().for_each(|register| self.asm.stack(true, register));
        self.asm.general(op::LOAD, CONTEXT, Rm::Reg(RDI));
        self.asm.set(SLOTS, self.slots);
        self.asm.general(op::PLUS, SLOTS, Rm::Reg(RSI));
        self.stmts(&self.lowered.block, &mut None);
        self.asm.set(RAX, 0);

        self.asm.bind(self.exit);
        let streams = |inst: &Inst| matches!(inst.op, Op::Put(memory) if memory.spread == Spread::Stream);
        if self.lowered.block.find(streams).is_some() {
            self.asm.raw(&STORE_FENCE);
        }
        self.asm.raw(&CLEAR_UPPER_LANES);
        CALLEE_SAVED.into_iter().rev().for_each(|register| self.asm.stack(false, register));
        self.asm.raw(&RETURN);
        for (status, label) in std::mem::take(&mut self.returns) {
            self.asm.bind(label);
            self.asm.set(RAX, status.into());
            self.asm.jump(self.exit);
        }
        if let Some(thunk) = self.thunk {
            self.asm.bind(thunk);
            self.thunk();
        }
    }

    /// The routine that makes call number `eax` and keeps every register, so that a call costs the rest nothing.
    fn thunk(&mut self) {
        let (evex, bytes) = (self.evex, if self.evex { 64 } else { 32 });
        let registers = |class: Class| {
            (0..32)
                .filter(move |register| class.registers(evex) & 1 << register != 0)
                .map(move |register| (class, register))
        };
        let saved: Vec<(Class, u8)> = registers(Class::Vector).chain(registers(Class::Mask)).collect();
        // With the 12 registers and two return addresses on it, the stack is aligned as at a call.
        let room = (saved.len() * SLOT) as i32;
        let place = |index: usize| Rm::Mem(Mem::at(RSP, 0).plus(index * SLOT));
        CALLER_SAVED.into_iter().for_each(|register| self.asm.stack(true, register));
        self.asm.general(op::ADDRESS, RSP, Rm::Mem(Mem::at(RSP, -room)));
        saved
            .iter()
            .enumerate()
            .for_each(|(index, &(class, register))| self.copy_of(class, bytes, place(index), Rm::Reg(register)));
        self.asm.raw(&CLEAR_UPPER_LANES);
        self.asm.general(op::LOAD, RDI, Rm::Reg(CONTEXT));
        self.asm.general(op::LOAD, RSI, Rm::Reg(RAX));
        self.asm.general(op::INDIRECT, 2, Rm::Mem(Mem::at(CONTEXT, offset_of!(Context, invoke) as i32)));
        saved
            .iter()
            .enumerate()
            .for_each(|(index, &(class, register))| self.copy_of(class, bytes, Rm::Reg(register), place(index)));
        self.asm.general(op::ADDRESS, RSP, Rm::Mem(Mem::at(RSP, room)));
        CALLER_SAVED.into_iter().rev().for_each(|register| self.asm.stack(false, register));
        self.asm.raw(&RETURN);
    }

    pub(super) fn return_if(&mut self, condition: u8, status: u32) {
        let label = *self.returns.entry(status).or_insert_with(|| self.asm.label());
        self.asm.jump_if(condition, label);
    }

    pub(super) fn poll(&mut self) {
        self.asm.general(op::LOAD, RAX, Rm::Mem(Mem::at(CONTEXT, offset_of!(Context, stop) as i32)));
        self.test_byte(Rm::Mem(Mem::at(RAX, 0)), 0xff);
        self.return_if(condition::NOT_ZERO, status::STOPPED);
    }

    pub(super) fn invoke(&mut self, call: u32) {
        let thunk = *self.thunk.get_or_insert_with(|| self.asm.label());
        self.selected = None;
        self.asm.set(RAX, call.into());
        self.asm.call(thunk);
        self.asm.general(op::TEST_32, RAX, Rm::Reg(RAX));
        self.asm.jump_if(condition::NOT_ZERO, self.exit);
    }
}
