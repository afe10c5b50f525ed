//! Makes a pixel's result NaN if it reads a sample that is, so that no comparison turns a gap into a class.
//!
//! `a>0 ? b : j(1)` becomes `gap = isnan(a) || isnan(b); r = a>0 ? b : (v = j(1); gap |= isnan(v); v); gap ? nan : r`.
//! A read at the current pixel counts wherever it stands, and any other when it is made.

use std::collections::BTreeSet;

use crate::emit::Writer;
use crate::uses::Positions;
use crate::{Addressing, Array, Block, Emit, Initial, Module, Op, Place, Section, Signature, Stmt, Type, Value};

/// Rewrites the body.
pub(crate) fn keep(module: &mut Module, signature: &Signature) {
    let mut body = std::mem::take(&mut module.sections[Section::Body as usize]);
    let gap = module.add_array(Type::Mask, 1, Initial::Temporary);
    let mut watch = Watch { signature, gap, positions: Positions::default(), here: BTreeSet::new() };
    watch.reads_of(module, &mut body);

    let mut code = Writer::new(module);
    let no = code.mask(false);
    code.set(gap, 0, no);
    watch.here.iter().for_each(|&(slot, channel)| watch.read_here(&mut code, slot, channel));
    code.stmts.append(&mut body.stmts);

    // The old result may be a variable, which the next pixel is to find as it was.
    let (old, len) = (code.module.result, code.module.array(code.module.result.array).len);
    let array = code.module.add_array(Type::F64, len, Initial::All(f64::NAN.to_bits()));
    let (is_gap, nan) = (code.get(gap, 0), code.real(f64::NAN));
    for index in 0..len {
        let value = code.get(old.array, index);
        let value = code.select(is_gap, nan, value);
        code.set(array, index, value);
    }
    module.sections[Section::Body as usize] = Block::of(code.stmts);
    module.result = Place { array, ..old };
}

struct Watch<'a> {
    signature: &'a Signature,
    /// Whether this pixel has met a gap.
    gap: Array,
    positions: Positions,
    /// The slots and channels that are read at the current pixel.
    here: BTreeSet<(Value, Option<usize>)>,
}

impl Watch<'_> {
    /// Puts a test behind each read of a block, but for those that go to `here`.
    fn reads_of(&mut self, module: &mut Module, block: &mut Block) {
        let mut code = Writer::new(module);
        for mut stmt in std::mem::take(&mut block.stmts) {
            stmt.blocks_mut().iter_mut().for_each(|inner| self.reads_of(code.module, inner));
            let mut read = None;
            if let Stmt::Inst(inst) = &stmt {
                self.positions.see(code.module, inst);
                let is_alike =
                    |image: usize| self.signature.images[image].shape.axes()[..3] == self.signature.shape().axes()[..3];
                match self.positions.read_here(code.module, self.signature, inst) {
                    Some((image, channel)) if is_alike(image) => _ = self.here.insert((inst.args[0], channel)),
                    _ => read = matches!(inst.op, Op::Sample { .. }).then_some(inst.result),
                }
            }
            code.stmts.push(stmt);
            read.into_iter().for_each(|sample| self.test(&mut code, sample));
        }
        block.stmts = code.stmts;
    }

    fn read_here(&self, code: &mut Writer<'_>, slot: Value, channel: Option<usize>) {
        let mut args = vec![slot];
        for axis in 0..3 {
            let varies = self.signature.shape().axes()[axis as usize] > 1;
            args.push(if varies { coordinate(code, axis) } else { code.real(0.0) });
        }
        args.push(match channel {
            Some(channel) => code.real(channel as f64),
            None => coordinate(code, 3),
        });
        args.extend([code.real(0.0); 2]);
        let sample = code.emit(Op::Sample { addressing: Addressing::Position, deep: false }, &args, Type::F64);
        self.test(code, sample);
    }

    fn test(&self, code: &mut Writer<'_>, sample: Value) {
        let (before, is_nan) = (code.get(self.gap, 0), code.ne(sample, sample));
        let either = code.or(before, is_nan);
        code.set(self.gap, 0, either);
    }
}

fn coordinate(code: &mut Writer<'_>, axis: u8) -> Value {
    let whole = code.emit(Op::Coord(axis), &[], Type::Int);
    code.convert(whole, Type::F64)
}
