//! Rough prices of code, in additions.

use crate::{Loop, Rounds, Stmt};

/// What a loop of unknown length counts as. It is a guess: enough that such a body is worth threads and native code
/// on all but small images.
const GUESSED_ROUNDS: u64 = 50;

/// The most that a whole loop may cost to run without checking for a stop: some microseconds.
const BRIEF_LOOP: u64 = 20_000;

/// The same for one step along a row. A tile has at most 2^18 of them, so a stop waits a fraction of a second at worst.
const BRIEF_STEP: u64 = 2_000;

/// About how many additions one run of these statements costs.
pub fn cost(stmts: &[Stmt]) -> u64 {
    let of = |stmt: &Stmt| match stmt {
        Stmt::Inst(inst) => inst.op.cost() as u64,
        Stmt::Loop(repeat) => cost(&repeat.body.stmts).saturating_mul(match repeat.rounds {
            Rounds::Unknown => GUESSED_ROUNDS,
            Rounds::AtMost(rounds) => rounds,
            Rounds::OverTile => u64::MAX,
        }),
        _ => stmt.blocks().iter().map(|arm| cost(&arm.stmts)).fold(1, u64::saturating_add),
    };
    stmts.iter().map(of).fold(0, u64::saturating_add)
}

/// Whether a loop ends so soon that it need not check whether the run was stopped.
pub fn is_brief(repeat: &Loop) -> bool {
    let (rounds, most) = match repeat.rounds {
        Rounds::Unknown => return false,
        Rounds::AtMost(rounds) => (rounds, BRIEF_LOOP),
        Rounds::OverTile => (1, BRIEF_STEP),
    };
    !repeat.body.has_loop() && cost(&repeat.body.stmts).saturating_mul(rounds) < most
}
