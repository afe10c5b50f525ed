//! Moves of bytes between lanes: one instruction with AVX-512, and the cheapest few that will do with AVX2.

use pixelift_ir::Value;
use pixelift_lower::{Byte, Target};

use super::encode::Rm;
use super::{Class, Emitter, SCRATCH, op};

/// The 32-bit words in a group.
const GROUP: usize = Target::GROUP / 4;

/// The index that makes a shuffle of bytes give 0.
const NO_BYTE: u64 = 0x80;

/// The same picks for elements of `size` bytes, with their places counted in those, if they move whole.
fn in_elements(bytes: &[Byte], size: usize) -> Option<Vec<Byte>> {
    let element = |bytes: &[Byte]| {
        let of_byte = |(at, &byte): (usize, &Byte)| match byte {
            Byte::Of(source, place) => {
                (usize::from(place) % size == at).then_some(Byte::Of(source, place / size as u8))
            }
            other => Some(other),
        };
        bytes.iter().enumerate().map(of_byte).try_fold(Byte::Any, |whole, own| match (whole, own?) {
            (Byte::Any, pick) | (pick, Byte::Any) => Some(pick),
            (whole, own) => (whole == own).then_some(own),
        })
    };
    bytes.chunks(size).map(element).collect()
}

/// For each element, its place in one source; `None` if it does not come from there.
fn places(picks: &[Byte], source: u8) -> Vec<Option<usize>> {
    picks
        .iter()
        .map(|&pick| if let Byte::Of(from, place) = pick { (from == source).then_some(place.into()) } else { None })
        .collect()
}

fn is_in_place(places: &[Option<usize>]) -> bool {
    places.iter().enumerate().all(|(at, place)| place.is_none_or(|place| place == at))
}

/// The immediate of an instruction that moves the words of each group alike, if that gives these places.
fn within_groups(places: &[Option<usize>]) -> Option<u8> {
    let first = |at: usize| places.iter().skip(at).step_by(GROUP).find_map(|&place| place).unwrap_or(0) % GROUP;
    let fits = places
        .iter()
        .enumerate()
        .all(|(at, place)| place.is_none_or(|word| word == at / GROUP * GROUP + first(at % GROUP)));
    fits.then(|| immediate(first))
}

fn immediate(field: impl Fn(usize) -> usize) -> u8 {
    (0..4).map(|at| (field(at) as u8) << (2 * at)).sum()
}

impl Emitter<'_> {
    /// Emits a permutation of one operand's elements. It leaves the first scratch register alone.
    pub(super) fn permute(
        &mut self,
        indices: impl IntoIterator<Item = u64>,
        size: usize,
        bytes: usize,
        target: u8,
        source: Rm,
    ) {
        let indices = self.elements(indices, size);
        self.copy_of(Class::Vector, bytes, Rm::Reg(SCRATCH[1]), indices);
        self.asm.vector(op::permute(size), bytes, target, SCRATCH[1], source);
    }

    pub(super) fn shuffle(&mut self, picks: &[Byte], sources: &[Value], target: u8) {
        let bytes = sources.iter().map(|&source| self.bytes(source)).fold(picks.len().max(16), usize::max);
        let words = in_elements(picks, 4).filter(|words| !words.contains(&Byte::Zero));
        if let Some(words) = &words
            && self.by_immediate(words, sources, bytes, target)
        {
            return;
        }
        let stays =
            |(at, &pick): (usize, &Byte)| !matches!(pick, Byte::Of(_, place) if usize::from(place) / 16 != at / 16);
        let stays_in_groups = picks.iter().enumerate().all(stays);
        let coarsest = [4, 2].into_iter().find_map(|size| Some((in_elements(picks, size)?, size)));
        match (words, coarsest) {
            (Some(words), _) if !self.evex => self.blend_words(&words, sources, bytes, target),
            (_, None) if stays_in_groups => self.within_groups(picks, sources, bytes, target),
            _ if stays_in_groups && (!self.evex || sources.len() == 1) => {
                self.within_groups(picks, sources, bytes, target)
            }
            (_, Some((elements, size))) => self.across(&elements, size, sources, bytes, target),
            (_, None) => self.across(picks, 1, sources, bytes, target),
        }
    }

    /// Picks elements of `size` bytes from one table or two.
    pub(super) fn pick(&mut self, size: usize, indices: Value, tables: &[Value], target: u8) {
        let &[first, second] = tables else {
            return match size {
                1 => self.plain(op::SHUFFLE_BYTES, target, tables[0], indices),
                _ => self.plain(op::permute(size), target, indices, tables[0]),
            };
        };
        let into = if tables.iter().any(|&table| self.holder_of(table) == Some(target)) { SCRATCH[1] } else { target };
        let source = self.operand(indices);
        self.copy(indices, Rm::Reg(into), source);
        self.plain(op::permute_two(size, true), into, first, second);
        self.copy(indices, Rm::Reg(target), Rm::Reg(into));
    }

    /// Emits a shuffle of words that an immediate describes, if there is one.
    fn by_immediate(&mut self, words: &[Byte], sources: &[Value], bytes: usize, target: u8) -> bool {
        let any_place = |&word: &Byte| if let Byte::Of(_, place) = word { Some(usize::from(place)) } else { None };
        let is_split = words
            .iter()
            .enumerate()
            .all(|(at, &word)| !matches!(word, Byte::Of(source, _) if usize::from(source) != at % GROUP / 2));
        let groups =
            (bytes == 32 && !self.evex && words.len() == 2 * GROUP).then(|| in_elements(words, GROUP)).flatten();
        let opcode = match (within_groups(&Vec::from_iter(words.iter().map(any_place))), sources, groups) {
            (Some(immediate), &[a], _) => {
                self.unary(op::PERMUTE_IN_GROUPS.with(immediate), bytes, target, a);
                return true;
            }
            (Some(immediate), ..) if is_split => op::SHUFFLE_WORDS.with(immediate),
            (_, [_, _], Some(groups)) => {
                let group = |pick: Byte| if let Byte::Of(source, place) = pick { 2 * source + place } else { 0 };
                op::PERMUTE_GROUPS.with(group(groups[0]) | group(groups[1]) << 4)
            }
            _ => return false,
        };
        let (a, b) = (self.register(sources[0], SCRATCH[0]), self.operand(sources[1]));
        self.asm.vector(opcode, bytes, target, a, b);
        true
    }

    /// With AVX-512, moves elements of `size` bytes anywhere.
    fn across(&mut self, picks: &[Byte], size: usize, sources: &[Value], bytes: usize, target: u8) {
        // Words move across a register of 16 bytes only by the instruction for two.
        let sources = if let (&[a], 4, 16) = (sources, size, bytes) { &[a, a][..] } else { sources };
        let index = |&pick: &Byte| match pick {
            Byte::Of(source, place) => u64::from(source) * (bytes / size) as u64 + u64::from(place),
            _ => 0,
        };
        let (indices, last) = (self.elements(picks.iter().map(index), size), self.operand(sources[sources.len() - 1]));
        let overwrites_first = sources.len() == 2 && self.holder_of(sources[0]) == Some(target);
        let into = if sources.len() == 1 || overwrites_first || last == Rm::Reg(target) { SCRATCH[1] } else { target };
        self.copy_of(Class::Vector, bytes, Rm::Reg(into), indices);
        let (mut opcode, result, first) = match sources {
            [_] => (op::permute(size), target, into),
            _ if overwrites_first => (op::permute_two(size, false), target, into),
            _ => (op::permute_two(size, true), into, self.register(sources[0], SCRATCH[0])),
        };
        if picks.contains(&Byte::Zero) {
            let kept = picks.iter().rev().fold(0, |bits, &pick| bits << 1 | u64::from(pick != Byte::Zero));
            opcode = opcode.under(self.select_lanes(kept)).zeroing();
        }
        self.asm.vector(opcode, bytes, result, first, last);
        self.copy_of(Class::Vector, bytes, Rm::Reg(target), Rm::Reg(result));
    }

    /// Moves bytes within their groups.
    fn within_groups(&mut self, picks: &[Byte], sources: &[Value], bytes: usize, target: u8) {
        let places = [0, 1].map(|source| places(picks, source));
        if let &[a, b] = sources
            && !self.evex
            && !picks.contains(&Byte::Zero)
            && places.iter().all(|places| is_in_place(places))
        {
            let from_second = self.elements(places[1].iter().map(|place| if place.is_some() { 0xff } else { 0 }), 1);
            self.copy_of(Class::Vector, bytes, Rm::Reg(SCRATCH[1]), from_second);
            let (a, b) = (self.register(a, SCRATCH[0]), self.operand(b));
            return self.asm.vector(op::BLEND_BYTES.with(SCRATCH[1] << 4), bytes, target, a, b);
        }
        for ((&source, places), scratch) in sources.iter().zip(&places).zip(SCRATCH) {
            let indices = self.elements(places.iter().map(|place| place.map_or(NO_BYTE, |place| place as u64 % 16)), 1);
            let source = self.register(source, scratch);
            self.asm.vector(
                op::SHUFFLE_BYTES,
                bytes,
                if sources.len() == 1 { target } else { scratch },
                source,
                indices,
            );
        }
        if sources.len() == 2 {
            self.asm.vector(op::OR, bytes, target, SCRATCH[0], Rm::Reg(SCRATCH[1]));
        }
    }

    /// With AVX2, moves the words of each source to their places, and blends them.
    fn blend_words(&mut self, words: &[Byte], sources: &[Value], bytes: usize, target: u8) {
        let [first, second] = [0, 1].map(|source| places(words, source));
        let &[a, b] = sources else {
            let moved = self.arrange(sources[0], &first, bytes, target);
            return self.copy_of(Class::Vector, bytes, Rm::Reg(target), moved);
        };
        let a = match self.arrange(a, &first, bytes, SCRATCH[0]) {
            Rm::Reg(register) => register,
            _ => self.register(a, SCRATCH[0]),
        };
        let b = self.arrange(b, &second, bytes, SCRATCH[1]);
        let from_second = second.iter().enumerate().map(|(at, place)| u8::from(place.is_some()) << at).sum();
        self.asm.vector(op::BLEND_WORDS.with(from_second), bytes, target, a, b);
    }

    /// Moves the words of one vector into `target`, unless they are in place already. Gives where they are.
    fn arrange(&mut self, source: Value, places: &[Option<usize>], bytes: usize, target: u8) -> Rm {
        let source = self.operand(source);
        let word = |at: usize| places.get(at).copied().flatten();
        let pair = |at: usize| word(2 * at).or(word(2 * at + 1)).unwrap_or(0) / 2;
        if is_in_place(places) {
            return source;
        } else if let Some(immediate) = within_groups(places) {
            self.asm.vector(op::PERMUTE_IN_GROUPS.with(immediate), bytes, target, 0, source);
        } else if (0..places.len()).all(|at| word(at).is_none_or(|word| word == 2 * pair(at / 2) + at % 2)) {
            self.asm.vector(op::PERMUTE_DOUBLES.with(immediate(pair)), 32, target, 0, source);
        } else {
            self.permute(places.iter().map(|place| place.unwrap_or(0) as u64), 4, 32, target, source);
        }
        Rm::Reg(target)
    }
}
