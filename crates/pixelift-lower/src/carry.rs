//! Keeps in registers the samples that an ordered formula hands along a row, as error diffusion and running sums do.
//!
//! The samples near the current pixel become a window of variables that slides along with it. Writes still go to the
//! image too, but the next pixel no longer waits for them to come back from memory.
//!
//! ```text
//! v = read x;  write x + 1, v/2   →   v = the variable for x;  write x + 1, v/2;  the variable for x = v/2
//! ```

use pixelift_runtime::SampleType;
use rustc_hash::FxHashMap;

use pixelift_ir::Writer;
use pixelift_ir::passes::simplify::{Knowledge, Setting, simplify};
use pixelift_ir::{Addressing, Array, Block, Emit, Initial, Inst, Module, Op, Stmt, Type, Value};

/// The most samples in all windows together.
const MOST_CARRIED: i64 = 16;

/// A row of the image, by the operands for its `y`, `z` and `c`.
type Row = [Value; 3];

/// The columns of a row that the body touches, as distances from the current one.
struct Window {
    row: Row,
    first: i64,
    last: i64,
    /// Its variables, once it is open.
    cells: Option<Array>,
}

/// Runs the pass on a body that goes forward through the interior, one sample at a time. The new body fills its
/// windows where [`Op::Primed`] stands.
pub(crate) fn carry(module: &mut Module, setting: &Setting<'_>, body: &Block) -> Option<Block> {
    let mut body = body.clone();
    let knowledge = simplify(module, setting, &mut body);
    let image = body.find(|inst| matches!(inst.op, Op::Write(_)))?.args[0];
    let kind = setting.slots[module.values.integer(image)? as usize].kind;
    let (distances, mut windows) = find_windows(module, &body, &knowledge, image)?;
    let ty = if kind == SampleType::F64 { Type::F64 } else { Type::F32 };
    let mut code = Writer::new(module);
    let x = code.emit(Op::Coord(0), &[], Type::Int);
    for stmt in body.stmts {
        let Some((inst, distance)) = distance_of(&stmt, &distances) else {
            code.stmts.push(stmt);
            continue;
        };
        let window = windows.iter_mut().find(|window| window.row == inst.args[2..5])?;
        let cells = window.cells.unwrap_or_else(|| open(&mut code, window, image, x, ty));
        window.cells = Some(cells);
        let cell = (distance - window.first) as usize;
        if let Op::Write(_) = inst.op {
            let stored = code.convert(inst.args[5], ty);
            code.set(cells, cell, stored);
            let mut write = inst.clone();
            write.args[5] = stored;
            code.stmts.push(Stmt::Inst(write));
        } else {
            let value = code.get(cells, cell);
            code.convert(value, code.ty(inst.result));
            let Some(Stmt::Inst(last)) = code.stmts.last_mut() else { unreachable!("an operation was just written") };
            last.result = inst.result;
        }
    }
    for window in &windows {
        for cell in 0..(window.last - window.first) as usize {
            let next = code.get(window.cells?, cell + 1);
            code.set(window.cells?, cell, next);
        }
    }
    Some(Block::of(code.stmts))
}

fn distance_of<'a>(stmt: &'a Stmt, distances: &FxHashMap<Value, i64>) -> Option<(&'a Inst, i64)> {
    if let Stmt::Inst(inst) = stmt { distances.get(&inst.result).map(|&distance| (inst, distance)) } else { None }
}

/// Gives a window its variables: all but the last are filled at the start of a row, and the last at each pixel.
fn open(code: &mut Writer<'_>, window: &Window, image: Value, x: Value, ty: Type) -> Array {
    let [y, z, c] = window.row;
    let cells = code.module.add_array(ty, (window.last - window.first + 1) as usize, Initial::Temporary);
    for (cell, distance) in (window.first..=window.last).enumerate() {
        if distance < window.last {
            let (distance, cell) = (code.int(distance), code.int(cell as i64));
            code.emit(Op::Primed(cells), &[image, distance, y, z, c, cell], Type::Void);
        } else {
            let column = code.with(Op::Add, x, distance as f64);
            let sample = code.emit(Op::Read(Addressing::Position), &[image, column, y, z, c], ty);
            code.set(cells, cell, sample);
        }
    }
    cells
}

/// The distance along `x` of each access to the image, and their windows; if it is certain which accesses meet.
fn find_windows(
    module: &Module,
    body: &Block,
    knowledge: &Knowledge,
    image: Value,
) -> Option<(FxHashMap<Value, i64>, Vec<Window>)> {
    let values = &module.values;
    // A coordinate as the axis that it follows, if any, and a constant.
    let split = |value: Value| {
        let (base, constant) = match knowledge.definition(value) {
            Some((Op::Add, &[base, constant])) => (base, values.integer(constant)?),
            None => return Some((None, values.integer(value)?)),
            _ => (value, 0),
        };
        if let (Op::Coord(axis), _) = knowledge.definition(base)? { Some((Some(axis), constant)) } else { None }
    };
    let touches = |inst: &Inst| {
        let is_access = matches!(inst.op, Op::Read(_) | Op::Write(_));
        (is_access && (inst.args[0] == image || values.bits(inst.args[0]).is_none()))
            || module.site(inst).is_some_and(|site| !site.is_arithmetic())
    };
    let (mut distances, mut windows, mut rows) = (FxHashMap::default(), Vec::<Window>::new(), Vec::new());
    for stmt in &body.stmts {
        let Stmt::Inst(inst) = stmt else {
            stmt.blocks().iter().all(|block| block.find(touches).is_none()).then_some(())?;
            continue;
        };
        if !touches(inst) {
            continue;
        }
        let is_plain = inst.op == Op::Read(Addressing::Position)
            || (inst.op == Op::Write(Addressing::Position) && values.truth(inst.args[6]) == Some(true));
        let (Some(0), distance) = split(*inst.args.get(1).filter(|_| is_plain && inst.args[0] == image)?)? else {
            return None;
        };
        let row: Row = [inst.args[2], inst.args[3], inst.args[4]];
        let parts = [split(row[0])?, split(row[1])?, split(row[2])?];
        distances.insert(inst.result, distance);
        match windows.iter_mut().find(|window| window.row == row) {
            Some(window) => (window.first, window.last) = (window.first.min(distance), window.last.max(distance)),
            None => {
                // Rows that are written differently must be different rows, at every pixel.
                let is_apart =
                    |other: &[(Option<u8>, i64); 3]| other.iter().zip(&parts).any(|(a, b)| a.0 == b.0 && a.1 != b.1);
                (rows.iter().all(is_apart) && parts.iter().all(|part| part.0 != Some(0))).then_some(())?;
                rows.push(parts);
                windows.push(Window { row, first: distance, last: distance, cells: None });
            }
        }
    }
    let carried: i64 = windows.iter().map(|window| window.last - window.first).sum();
    (1..=MOST_CARRIED).contains(&carried).then_some((distances, windows))
}
