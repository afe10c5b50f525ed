//! Joins the stores of singles at the end of a kernel's loop, which fill half a register each, in the order of their
//! addresses. Cache lines are then written whole, which streamed stores need to be fast.

use pixelift_runtime::SampleType;

use crate::{Block, Inst, Memory, Op, Spread, Stmt, Type, Value, Values};

/// Runs the pass on code with `width` lanes of 64 bits.
pub(super) fn pair_stores(values: &Values, block: &mut Block, width: usize) {
    for stmt in &mut block.stmts {
        stmt.blocks_mut().iter_mut().for_each(|inner| pair_stores(values, inner, width));
    }
    // Only the output is streamed, and nothing reads it, so its stores may wait for the end of the block.
    let is_half = |stmt: &mut Stmt| matches!(stmt, Stmt::Inst(inst) if place(inst).is_some() && values.ty(inst.args[2]) == Type::F32);
    let stores = block
        .stmts
        .extract_if(.., is_half)
        .filter_map(|stmt| if let Stmt::Inst(inst) = stmt { Some(inst) } else { None });
    let mut stores: Vec<Inst> = stores.collect();
    stores.sort_by_key(place);
    let mut stores = stores.into_iter().peekable();
    while let Some(mut store) = stores.next() {
        let next_place = place(&store).map(|(base, index, offset)| (base, index, offset + width as i32));
        store.args.extend(stores.next_if(|next| place(next) == next_place).map(|next| next.args[2]));
        block.stmts.push(Stmt::Inst(store));
    }
}

/// The base, the index and the offset of a streamed store of singles.
fn place(inst: &Inst) -> Option<(Value, Value, i32)> {
    let Op::Put(Memory { kind: Some(SampleType::F32), spread: Spread::Run { stream: true, .. }, offset, .. }) = inst.op
    else {
        return None;
    };
    Some((inst.args[0], inst.args[1], offset))
}
