//! The random generator: G'MIC's 32-bit linear congruential one, stepped in IR.
//!
//! Unless the formula calls `srand`, each sample starts it from a hash of the seed and its position, so that noise does
//! not depend on threads or tiles. With `srand` the state runs on from pixel to pixel, as in G'MIC on one thread.

use pixelift_ir::{Array, Emit, Input, Op, Section, Type, Value};
use pixelift_runtime::maths::Elementary;

use crate::compiler::{Compiler, Result};

const MULTIPLIER: u32 = 1_103_515_245;
const INCREMENT: f64 = 12_345.0;
/// 2^32 over the golden ratio, which spreads consecutive numbers evenly.
const SPREAD: u32 = 0x9E37_79B1;
const LOW_BITS: f64 = u32::MAX as f64;

impl Compiler<'_> {
    /// Gives each thread but the first a sequence of its own, if a formula that seeds the generator asks for threads.
    pub fn start_random(&mut self) {
        if self.findings.seeds && self.findings.has_threads {
            let state = self.random_state();
            self.code.begin_section(Section::BeginThread);
            let (old, thread) = (self.code.get(state), self.code.input(Input::Thread));
            let twist = self.mix(thread);
            let new = self.xor(old, twist);
            self.code.set(state, new);
            self.code.end();
        }
    }

    fn random_state(&mut self) -> Array {
        if let Some(state) = self.random {
            return state;
        }
        let state = self.code.variable(Type::Int);
        self.at_each_start(|cx| {
            if !cx.findings.seeds || cx.code.section() == Section::Begin {
                let start = cx.starting_state();
                cx.code.set(state, start);
            }
        });
        *self.random.insert(state)
    }

    /// A hash of the seed, the section and the position. The column comes last, so that a row shares the rest.
    fn starting_state(&mut self) -> Value {
        let (seed, section) = (self.code.input(Input::Seed), self.code.section());
        let (low, high) = (self.with(Op::And, seed, LOW_BITS), self.with(Op::Shr, seed, 32.0));
        let mut parts = vec![self.with(Op::Add, high, f64::from(section as u8))];
        match section {
            Section::Prologue => parts.extend([3, 2, 1, 0].map(|axis| self.code.coord(axis))),
            Section::BeginThread | Section::EndThread if self.findings.has_threads => {
                parts.push(self.code.input(Input::Thread));
            }
            _ => {}
        }
        let state = self.hash(low, parts);
        if !self.findings.has_stages || section == Section::Prologue || self.findings.seeds {
            return state;
        }
        // A stage takes a hook's code to every pixel, and each is to draw its own numbers. At the origin this is 0.
        let (zero, position) = (self.int(0), [3, 2, 1, 0].map(|axis| self.code.coord(axis)));
        let twist = self.hash(zero, position.to_vec());
        self.xor(state, twist)
    }

    fn hash(&mut self, start: Value, parts: Vec<Value>) -> Value {
        parts.into_iter().fold(start, |hash, part| {
            let part = self.with(Op::And, part, LOW_BITS);
            let part = self.times(part, SPREAD);
            let both = self.xor(hash, part);
            self.mix(both)
        })
    }

    /// A product of 32 bits.
    fn times(&mut self, a: Value, factor: u32) -> Value {
        let product = self.with(Op::Mul, a, factor.into());
        self.with(Op::And, product, LOW_BITS)
    }

    /// Makes each of 32 bits depend on all of them; 0 stays 0. The constants are those of Wellons's `lowbias32`.
    fn mix(&mut self, mut bits: Value) -> Value {
        for (shift, factor) in [(16.0, Some(0x7FEB_352D)), (15.0, Some(0x846C_A68B)), (16.0, None)] {
            let shifted = self.with(Op::Shr, bits, shift);
            bits = self.xor(bits, shifted);
            bits = factor.map_or(bits, |factor| self.times(bits, factor));
        }
        bits
    }

    /// `srand(seed)`.
    pub fn seed_random(&mut self, seed: Value) -> Result<()> {
        self.find_out(|findings| findings.seeds = true)?;
        let (state, seed) = (self.random_state(), self.convert(seed, Type::Int));
        let seed = self.with(Op::And, seed, LOW_BITS);
        self.code.set(state, seed);
        Ok(())
    }

    /// Draws a whole number below 2^32, as a double. Where the mask holds, the state stays as it was.
    pub fn random_bits(&mut self, in_vain: Value) -> Value {
        let state = self.random_state();
        let old = self.code.get(state);
        let product = self.with(Op::Mul, old, MULTIPLIER.into());
        let sum = self.with(Op::Add, product, INCREMENT);
        let new = self.with(Op::And, sum, LOW_BITS);
        let kept = self.select(in_vain, old, new);
        self.code.set(state, kept);
        self.convert(new, Type::F64)
    }

    /// Draws `u`: from 0 to 1, both included.
    pub fn random_unit(&mut self) -> Value {
        let never = self.mask(false);
        let bits = self.random_bits(never);
        self.with(Op::Div, bits, LOW_BITS)
    }

    /// Draws `g`, by the polar method.
    pub fn random_gaussian(&mut self) -> Value {
        let [side, square] = [(); 2].map(|()| self.code.local(Type::F64));
        let rounds = self.code.begin_loop();
        let point = [(); 2].map(|()| {
            let unit = self.random_unit();
            let doubled = self.with(Op::Mul, unit, 2.0);
            self.with(Op::Sub, doubled, 1.0)
        });
        let norm = self.squared_modulus(point);
        self.code.set(side, point[1]);
        self.code.set(square, norm);
        let (inside, not_centre) = (self.with(Op::Lt, norm, 1.0), self.with(Op::Ne, norm, 0.0));
        let accepted = self.and(inside, not_centre);
        self.code.leave_if(rounds, accepted);
        self.code.end();
        let (side, norm) = (self.code.get(side), self.code.get(square));
        let log = self.math(Elementary::Log, &[norm]);
        let scaled = self.with(Op::Mul, log, -2.0);
        let ratio = self.div(scaled, norm);
        let factor = self.sqrt(ratio);
        self.mul(side, factor)
    }
}
