//! Gives the body a temporary array for each vector that a pixel sets whole before it reads any of it.
//!
//! ```text
//! V = vector99(x); V[3] += 1; sum(V)       V is temporary
//! x ? (V = vector99(x)); sum(V)            it is not
//! ```
//!
//! A temporary carries nothing from pixel to pixel, so it needs no guard, and what sets it may be hoisted.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Array, Block, Initial, Module, Op, Section, Stmt};

/// Runs the pass on a front end's module, whose body still has its [`Op::Overwrite`]s.
pub fn localise(module: &mut Module) {
    let (mut set, mut lasting) = (FxHashSet::default(), FxHashSet::default());
    let overwritten = search(module, module.section(Section::Body), &mut set, &mut lasting);
    for section in [Section::EndThread, Section::End] {
        module.section(section).each_inst(|inst| lasting.extend(module.loads(inst).map(|(array, _)| array)));
    }
    lasting.extend(module.merges.iter().map(|merge| merge.0).chain(module.end_result.map(|place| place.array)));

    let mut temporaries = FxHashMap::default();
    for array in overwritten {
        let (ty, len) = (module.array(array).ty, module.array(array).len);
        if !module.array(array).is_temporary() && lasting.insert(array) {
            temporaries.insert(array, module.add_array(ty, len, Initial::Temporary));
        }
    }
    let rename = |array: &mut Array| *array = temporaries.get(array).copied().unwrap_or(*array);
    let Module { sections, sites, .. } = module;
    sections[Section::Body as usize].each_inst_mut(&mut |inst| match &mut inst.op {
        Op::Load(array) | Op::Store(array) | Op::Overwrite(array) => rename(array),
        Op::Call(site) => {
            let site = &mut sites[*site as usize];
            site.vectors.iter_mut().chain(&mut site.output).for_each(rename);
        }
        _ => {}
    });
}

/// Adds to `lasting` the arrays that a block reads while they are not in `set`. Gives those that it sets whole.
fn search(module: &Module, block: &Block, set: &mut FxHashSet<Array>, lasting: &mut FxHashSet<Array>) -> Vec<Array> {
    let (mut own, mut nested) = (Vec::new(), Vec::new());
    for stmt in &block.stmts {
        nested.extend(stmt.blocks().iter().flat_map(|inner| search(module, inner, set, lasting)));
        let Stmt::Inst(inst) = stmt else { continue };
        lasting.extend(module.loads(inst).map(|(array, _)| array).filter(|array| !set.contains(array)));
        let whole = if let Op::Overwrite(array) = inst.op {
            Some(array)
        } else {
            module.site(inst).and_then(|site| site.output)
        };
        own.extend(whole.filter(|&array| set.insert(array)));
    }
    own.iter().for_each(|array| _ = set.remove(array));
    own.extend(nested);
    own
}
