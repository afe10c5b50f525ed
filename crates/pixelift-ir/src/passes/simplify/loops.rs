//! Loops: their counters get ranges, and short ones are unrolled.
//!
//! ```text
//! v = loop (k = 0.0, power = p) {   =>   square = mul p, p
//!   done = le 2.0, k                     v = mul p, square
//!   break power if done
//!   more = mul power, p
//!   step = add k, 1.0
//!   next step, more
//! }
//! ```

use rustc_hash::FxHashMap;

use super::{Hook, Level, Simplifier};
use crate::facts::Fact;
use crate::{Block, Break, Emit, Inst, Loop, Op, Optimisation, Rounds, Span, Stmt, Type, Value};

/// The most copies that unrolling makes of an inner loop that stays a loop, as such copies gain little.
const MOST_COPIES_OF_A_LOOP: usize = 4;

/// How many of the comparisons in a loop's condition are tried as a counter's. Masks share their operands, so a search
/// without a limit could take exponential time.
const MOST_COMPARISONS: usize = 8;

/// How many operations deep a condition is evaluated for the first round; limited for the same reason.
const FIRST_ROUND_DEPTH: usize = 6;

/// The size of a counter's first value, of its bound and of its step. Their sums stay far below 2^53, and so are exact.
const GREATEST_START: f64 = 1e12;
const GREATEST_BOUND: f64 = 1e13;
const GREATEST_STEP: f64 = 1e9;

/// A parameter that moves by a constant step, and that a loop's first `Break` compares with a fixed bound.
struct Counter {
    /// Its place among the parameters.
    index: usize,
    /// What is known of it before that `Break`, and after it.
    facts: [Fact; 2],
    /// The most times that the `Break` is passed.
    rounds: u64,
    /// Whether it is passed exactly that often.
    exact: bool,
}

/// The operations that stand directly in a loop's body, by their results.
struct Definitions<'a>(FxHashMap<Value, Option<&'a Inst>>);

impl<'a> Definitions<'a> {
    fn of(repeat: &'a Loop) -> Self {
        let mut map: FxHashMap<_, _> = repeat.params.iter().map(|&param| (param, None)).collect();
        for stmt in &repeat.body.stmts {
            let inst = if let Stmt::Inst(inst) = stmt { Some(inst) } else { None };
            map.extend(stmt.results().iter().map(|&result| (result, inst)));
        }
        Self(map)
    }

    fn get(&self, value: Value) -> Option<&'a Inst> {
        self.0.get(&value).copied().flatten()
    }

    fn is_outside(&self, value: Value) -> bool {
        !self.0.contains_key(&value)
    }

    /// Adds the comparisons whose outcome follows from that of `mask`, and says whether they decide it in turn.
    fn implied(&self, mask: Value, holds: bool, found: &mut Vec<(&'a Inst, bool)>) -> bool {
        match self.get(mask) {
            _ if found.len() > MOST_COMPARISONS => false,
            Some(inst) if inst.op == Op::Not => self.implied(inst.args[0], !holds, found),
            Some(inst) if inst.op == if holds { Op::And } else { Op::Or } => {
                inst.args.iter().for_each(|&arg| _ = self.implied(arg, holds, found));
                false
            }
            Some(inst) if matches!(inst.op, Op::Lt | Op::Le) => {
                found.push((inst, holds));
                true
            }
            _ => false,
        }
    }
}

impl Simplifier<'_> {
    pub(super) fn copy_loop(&mut self, repeat: &Loop, hook: &mut Hook<'_>) {
        let initial = self.all_mapped(&repeat.initial);
        let counter = self.counter(repeat);
        let cost =
            counter.as_ref().filter(|counter| counter.exact && repeat.body.breaks().count() == 1).and_then(|counter| {
                let cost = (counter.rounds as usize).saturating_mul(self.unrolled_cost(&repeat.body));
                (self.has(Optimisation::Unroll) && cost <= self.setting.unroll.min(self.growth))
                    .then_some((counter.rounds, cost))
            });
        match cost {
            Some((rounds, cost)) => {
                let left = self.growth - cost;
                self.unroll(repeat, initial, rounds, hook);
                self.growth = left;
            }
            None => self.keep_loop(repeat, initial, counter.as_ref(), hook),
        }
    }

    /// The cost of a block if every short loop in it were unrolled.
    fn unrolled_cost(&self, block: &Block) -> usize {
        let cost = |stmt: &Stmt| match stmt {
            Stmt::Inst(inst) => inst.op.cost(),
            Stmt::Loop(inner) => {
                let once = self.unrolled_cost(&inner.body);
                let all = match inner.rounds {
                    Rounds::AtMost(rounds) => once.saturating_mul(rounds as usize),
                    Rounds::Unknown | Rounds::OverTile => usize::MAX,
                };
                if all <= self.setting.unroll { all } else { once.max(self.setting.unroll / MOST_COPIES_OF_A_LOOP) }
            }
            _ => stmt.blocks().iter().map(|arm| self.unrolled_cost(arm)).sum::<usize>() + 1,
        };
        block.stmts.iter().map(cost).fold(0, usize::saturating_add)
    }

    fn unroll(&mut self, repeat: &Loop, mut values: Vec<Value>, rounds: u64, hook: &mut Hook<'_>) {
        let at = repeat.body.stmts.iter().position(|stmt| matches!(stmt, Stmt::Break(_))).expect("the loop is counted");
        let (head, [Stmt::Break(exit), tail @ ..]) = repeat.body.stmts.split_at(at) else { unreachable!() };
        for round in 0..=rounds {
            self.bind(&repeat.params, &values);
            self.stmts(head, hook);
            if round < rounds {
                self.stmts(tail, hook);
                values = self.all_mapped(&repeat.body.yields);
            }
        }
        let results = self.all_mapped(&exit.values);
        self.bind(&repeat.results, &results);
    }

    fn open_loop(&mut self) {
        self.loops.push(self.levels.len());
        self.levels.push(Level::default());
        self.clock += 1;
        self.loop_entered_at = self.clock;
    }

    fn close_loop(&mut self) -> Vec<Stmt> {
        self.loops.pop();
        self.close()
    }

    fn keep_loop(&mut self, old: &Loop, initial: Vec<Value>, counter: Option<&Counter>, hook: &mut Hook<'_>) {
        let id = self.module.values.fresh(Type::Void);
        let mut new =
            Loop { id, params: Vec::new(), initial: Vec::new(), body: Block::default(), results: Vec::new(), ..*old };
        self.open_loop();
        let mut changing = Vec::new();
        for (index, (&param, first)) in old.params.iter().zip(initial).enumerate() {
            let next = old.body.yields[index];
            if next == param || next == old.initial[index] {
                self.bind(&[param], &[first]);
                continue;
            }
            let fact = counter.filter(|counter| counter.index == index).map(|counter| counter.facts[0]);
            let value = self.define_here(self.ty(first), fact.unwrap_or(Fact::any(self.ty(first))));
            self.bind(&[param], &[value]);
            new.params.push(value);
            new.initial.push(first);
            changing.push(next);
        }
        let counting = counter.map(|counter| (self.mapped(old.params[counter.index]), counter.facts));
        let mut ends_first_round = false;
        for stmt in &old.body.stmts {
            let Stmt::Break(exit) = stmt else {
                self.stmts(std::slice::from_ref(stmt), hook);
                continue;
            };
            let exit = Break { condition: self.mapped(exit.condition), values: self.all_mapped(&exit.values) };
            let taken = self.values().truth(exit.condition);
            if taken != Some(false) {
                self.push(Stmt::Break(exit));
            }
            ends_first_round |= taken == Some(true);
            counting.inspect(|&(value, facts)| self.assume(value, facts[1]));
        }
        counting.inspect(|&(value, facts)| self.assume(value, facts[0]));
        new.body = Block { yields: self.all_mapped(&changing), stmts: self.close_loop() };
        if ends_first_round {
            new.rounds = Rounds::AtMost(1);
        } else if let Some(counter) = self.counter(&new) {
            new.rounds = Rounds::AtMost(counter.rounds);
        }
        let results = self.settle_results(&mut new, &old.results);
        self.bind(&old.results, &results);
        self.push(Stmt::Loop(Box::new(new)));
    }

    /// Replaces what is known of a new value.
    pub fn assume(&mut self, value: Value, fact: Fact) {
        let index = value.index().wrapping_sub(self.knowledge.first);
        if let (true, Some(Some(info))) = (self.has(Optimisation::Ranges), self.knowledge.infos.get_mut(index)) {
            info.fact = fact;
        }
    }

    /// Gives the loop a result for each of its exits' values that is not the same value from outside at all of them.
    fn settle_results(&mut self, repeat: &mut Loop, old: &[Value]) -> Vec<Value> {
        // If the first exit is not taken in the first round, a parameter there is what some round yielded.
        let first_exit = repeat.body.breaks().next().map(|exit| exit.condition);
        let passes =
            first_exit.and_then(|condition| self.in_first_round(repeat, condition, FIRST_ROUND_DEPTH)) == Some(0);
        let later: FxHashMap<Value, Value> =
            repeat.params.iter().copied().zip(repeat.body.yields.iter().copied()).collect();
        let mut kept = Vec::new();
        let mut outcome = Vec::new();
        for (index, &old) in old.iter().enumerate() {
            let outside = |value: &Value| self.depth(*value) < self.levels.len();
            let values: Vec<Value> = (repeat.body.breaks().enumerate())
                .map(|(n, exit)| (n == 0 && passes, exit.values[index]))
                .map(|(yielded, value)| {
                    later.get(&value).copied().filter(|next| yielded && outside(next)).unwrap_or(value)
                })
                .collect();
            let same = values.first().filter(|&first| outside(first) && values.iter().all(|value| value == first));
            kept.push(same.is_none());
            outcome.push(same.copied().unwrap_or_else(|| {
                let fact = values.iter().map(|&value| self.fact(value)).reduce(Fact::or).map(Fact::or_idle);
                repeat.results.push(self.define_here(self.ty(old), fact.unwrap_or(Fact::any(self.ty(old)))));
                repeat.results[repeat.results.len() - 1]
            }));
        }
        for stmt in &mut repeat.body.stmts {
            if let Stmt::Break(exit) = stmt {
                let mut kept = kept.iter();
                exit.values.retain(|_| kept.next() == Some(&true));
            }
        }
        outcome
    }

    /// The bits that a new value has in the loop's first round, if they are constant.
    fn in_first_round(&self, repeat: &Loop, value: Value, depth: usize) -> Option<u64> {
        let value = repeat.params.iter().position(|&param| param == value).map_or(value, |index| repeat.initial[index]);
        self.values().bits(value).or_else(|| {
            let (op, args) = self.knowledge.definition(value).filter(|(op, _)| op.is_arithmetic() && depth > 0)?;
            let mut bits = [0; 3];
            for (bits, &arg) in bits.iter_mut().zip(args) {
                *bits = self.in_first_round(repeat, arg, depth - 1)?;
            }
            Some(crate::evaluate(op, self.ty(args[args.len() - 1]), self.ty(value), bits))
        })
    }

    /// Finds a counter in a loop, old or new.
    fn counter(&self, repeat: &Loop) -> Option<Counter> {
        let definitions = Definitions::of(repeat);
        let mut comparisons = Vec::new();
        let decisive = definitions.implied(repeat.body.breaks().next()?.condition, false, &mut comparisons);
        comparisons.into_iter().find_map(|(comparison, holds)| {
            let side = comparison.args.iter().position(|&arg| !definitions.is_outside(arg))?;
            let (param, bound) = (comparison.args[side], comparison.args[1 - side]);
            let index =
                repeat.params.iter().position(|&other| other == param).filter(|_| definitions.is_outside(bound))?;
            let step = self.step(definitions.get(repeat.body.yields[index])?, param)?;
            let (rising, strict) = (holds == (side == 0), holds == (comparison.op == Op::Lt));
            let (first, bound) = (self.fact(self.mapped(repeat.initial[index])), self.fact(self.mapped(bound)));
            // Lanes that have left the loop go on counting, so a range holds for them only if all start together.
            let first = first.only_value().filter(|first| first.fract() == 0.0 && first.abs() < GREATEST_START)?;
            if rising != (step > 0.0) || (bound.maybe_nan && !holds) {
                return None;
            }
            let limit = if rising { bound.hi } else { -bound.lo };
            if limit >= GREATEST_BOUND {
                return None;
            }
            // The bound is first brought to the last whole number that passes, so that all of this is exact.
            let last = if strict { limit.ceil() - 1.0 } else { limit.floor() } - if rising { first } else { -first };
            let rounds = ((last / step.abs()).floor() + 1.0).max(0.0);
            let up_to = |n: f64| Fact::whole(first.min(first + n * step), first.max(first + n * step));
            let facts = [up_to(rounds), up_to((rounds - 1.0).max(0.0))];
            Some(Counter { index, facts, rounds: rounds as u64, exact: decisive && bound.only_value().is_some() })
        })
    }

    /// The whole constant that `next` adds to `param`.
    fn step(&self, next: &Inst, param: Value) -> Option<f64> {
        let step = match (next.op, &next.args[..]) {
            (Op::Add, &[a, b]) if a == param => self.known(self.mapped(b))?,
            (Op::Sub, &[a, b]) if a == param => -self.known(self.mapped(b))?,
            _ => return None,
        };
        (step != 0.0 && step.fract() == 0.0 && step.abs() < GREATEST_STEP && self.ty(param) != Type::F32)
            .then_some(step)
    }

    /// Emits a loop in which an integer goes from `start` until it reaches `end`. `body` writes one round, and gives
    /// the next value.
    pub fn count(&mut self, start: Value, end: Value, body: impl FnOnce(&mut Self, Value) -> Value) {
        self.open_loop();
        let at = self.define_here(Type::Int, Fact::any(Type::Int));
        let condition = self.le(end, at);
        self.push(Stmt::Break(Break { condition, values: Vec::new() }));
        let yields = vec![body(self, at)];
        let (body, id) = (Block { stmts: self.close_loop(), yields }, self.module.values.fresh(Type::Void));
        let (params, initial, span) = (vec![at], vec![start], Span::default());
        self.push(Stmt::Loop(Box::new(Loop {
            id,
            params,
            initial,
            body,
            results: Vec::new(),
            rounds: Rounds::OverTile,
            span,
        })));
    }
}
