//! Moves of 32-bit words between lanes: one instruction with AVX-512, and the cheapest few that will do with AVX2.

use pixelift_ir::Value;

use super::allocate::Class;
use super::encode::{Rm, op};
use super::{Emitter, SCRATCH};

/// The words in half of an AVX2 register.
const HALF: usize = 4;

/// For each word of a result, which word of one source it is; `None` if any will do.
type Picks = [Option<usize>; 2 * HALF];

/// The immediate of an instruction that moves the words of each half alike, if that gives these picks.
fn within_halves(picks: Picks) -> Option<u8> {
    let first = |at: usize| picks[at].or(picks[at + HALF]).unwrap_or(0) % HALF;
    let fits = (0..2 * HALF).all(|at| picks[at].is_none_or(|word| word == at / HALF * HALF + first(at % HALF)));
    fits.then(|| immediate(first))
}

/// The immediate of an instruction that moves pairs of words anywhere, if that gives these picks.
fn by_pairs(picks: Picks) -> Option<u8> {
    let pair = |at: usize| picks[2 * at].unwrap_or(0) / 2;
    (0..2 * HALF).all(|at| picks[at].is_none_or(|word| word == 2 * pair(at / 2) + at % 2)).then(|| immediate(pair))
}

fn immediate(field: impl Fn(usize) -> usize) -> u8 {
    (0..4).map(|at| (field(at) as u8) << (2 * at)).sum()
}

impl Emitter<'_> {
    /// Picks words from two vectors of `bytes`; those of `b` count on from those of `a`. Gives the register that has the
    /// result.
    pub(super) fn permute(&mut self, words: Vec<u32>, bytes: usize, target: u8, a: Value, b: Value) -> u8 {
        if self.evex {
            let target =
                if [a, b].iter().any(|&source| self.operand(source) == Rm::Reg(target)) { SCRATCH[0] } else { target };
            let (indices, a, b) = (self.words(words), self.register(a, SCRATCH[1]), self.operand(b));
            self.copy(Class::Vector, bytes, Rm::Reg(target), indices);
            self.asm.vector(op::PERMUTE_TWO_INTO_INDICES.singles_if(true), bytes, target, a, b);
            return target;
        }
        let count = bytes / 4;
        let picks: Picks = std::array::from_fn(|at| words.get(at).map(|&word| word as usize % count));
        let is_second = |at: usize| words.get(at).is_some_and(|&word| word as usize >= count);
        if a == b {
            let moved = self.arrange(a, picks, bytes, target);
            self.copy(Class::Vector, bytes, Rm::Reg(target), moved);
        } else if let Some(immediate) =
            within_halves(picks).filter(|_| (0..words.len()).all(|at| is_second(at) == (at % HALF >= 2)))
        {
            let (a, b) = (self.register(a, SCRATCH[1]), self.operand(b));
            self.asm.vector(op::SHUFFLE_WORDS.with(immediate), bytes, target, a, b);
        } else {
            let from = |second| std::array::from_fn(|at| picks[at].filter(|_| is_second(at) == second));
            let first = match self.arrange(a, from(false), bytes, SCRATCH[0]) {
                Rm::Reg(register) => register,
                _ => self.register(a, SCRATCH[0]),
            };
            let second = self.arrange(b, from(true), bytes, SCRATCH[1]);
            let from_second = (0..words.len()).map(|at| u8::from(is_second(at)) << at).sum();
            self.asm.vector(op::BLEND_WORDS.with(from_second), bytes, target, first, second);
        }
        target
    }

    /// Moves the words of one vector into `target`, unless they are in place already. Gives where they are.
    fn arrange(&mut self, source: Value, picks: Picks, bytes: usize, target: u8) -> Rm {
        let source = self.operand(source);
        if (0..2 * HALF).all(|at| picks[at].is_none_or(|word| word == at)) {
            return source;
        }
        if let Some(immediate) = within_halves(picks) {
            self.asm.vector(op::PERMUTE_IN_HALVES.with(immediate), bytes, target, 0, source);
        } else if let Some(immediate) = by_pairs(picks) {
            self.asm.vector(op::PERMUTE_DOUBLES.with(immediate), 32, target, 0, source);
        } else {
            let indices = self.words(picks.map(|word| word.unwrap_or(0) as u32));
            self.copy(Class::Vector, 32, Rm::Reg(SCRATCH[2]), indices);
            self.asm.vector(op::PERMUTE_WORDS, 32, target, SCRATCH[2], source);
        }
        Rm::Reg(target)
    }
}
