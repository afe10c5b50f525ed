//! What the threads of a run hand in for after its last pixel: totals, and calls that have to be made in order.

use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::{Call, Effects, Fault, Function};

/// The most numbers that waiting calls may hold, each counting for its own upkeep too. Beyond that they are not rare.
const MOST_WAITING: usize = 1 << 20;

/// What a waiting call counts for besides its arguments.
const UPKEEP: usize = 16;

/// The entries of one run.
#[derive(Debug, Default)]
pub(crate) struct Ledger(Mutex<Entries>);

#[derive(Debug, Default)]
struct Entries {
    /// By the number of their array.
    totals: Vec<Vec<f64>>,
    waiting: Vec<Waiting>,
    weight: usize,
}

#[derive(Debug)]
struct Waiting {
    /// The place of its pixel in the order of the run.
    turn: i64,
    function: Function,
    scalars: Vec<f64>,
    vectors: Vec<Vec<f64>>,
}

fn entries<'a>(call: &Call<'_, 'a>) -> MutexGuard<'a, Entries> {
    call.env.store.ledger.0.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A way to combine numbers in which their order does not show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Combination {
    Sum,
    Least,
    Greatest,
}

impl Combination {
    /// The number that changes nothing. A share of a total is kept as its bits xor those of this, so that it starts as 0.
    pub fn identity(self) -> f64 {
        match self {
            Self::Sum => 0.0,
            Self::Least => f64::INFINITY,
            Self::Greatest => f64::NEG_INFINITY,
        }
    }

    fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Sum => a + b,
            Self::Least => a.min(b),
            Self::Greatest => a.max(b),
        }
    }

    /// Moves the shares in the output into total number `number`.
    pub fn hand_in(self, number: usize) -> Function {
        Function::new("hand_in", Effects::Ordered, move |call| {
            let totals = &mut entries(call).totals;
            totals.resize(totals.len().max(number + 1), Vec::new());
            totals[number].resize(call.output.len(), self.identity());
            for (total, share) in totals[number].iter_mut().zip(call.output.iter_mut()) {
                let bits = std::mem::take(share).to_bits() ^ self.identity().to_bits();
                *total = self.apply(*total, f64::from_bits(bits));
            }
            Ok(())
        })
    }

    /// Combines total number `number` into the output.
    pub fn settle(self, number: usize) -> Function {
        Function::new("settle", Effects::Ordered, move |call| {
            let entries = entries(call);
            let totals = entries.totals.get(number).into_iter().flatten();
            call.output.iter_mut().zip(totals).for_each(|(value, &total)| *value = self.apply(*value, total));
            Ok(())
        })
    }
}

/// Notes a call of `function` for later. Takes the pixel's turn, as an integer, and then what that takes. Gives 1 if
/// too many calls are waiting.
pub fn defer(function: Function) -> Function {
    Function::new("defer", Effects::Ordered, move |call| {
        let mut entries = entries(call);
        entries.weight += UPKEEP + call.scalars.len() + call.vectors.iter().map(|vector| vector.len()).sum::<usize>();
        if entries.weight > MOST_WAITING {
            call.results[0] = 1.0;
            return Ok(());
        }
        let (scalars, vectors) =
            (call.scalars[1..].to_vec(), call.vectors.iter().map(|vector| vector.to_vec()).collect());
        entries.waiting.push(Waiting { turn: call.int(0), function: function.clone(), scalars, vectors });
        Ok(())
    })
}

/// Makes the waiting calls, in the order of their pixels.
pub fn replay() -> Function {
    Function::new("replay", Effects::Ordered, |call| {
        let mut waiting = std::mem::take(&mut entries(call).waiting);
        // One thread has made all calls of a pixel, so they stay in their order.
        waiting.sort_by_key(|entry| entry.turn);
        waiting.iter().try_for_each(|entry| -> Result<(), Fault> {
            call.env.stop.check()?;
            let vectors: Vec<&[f64]> = entry.vectors.iter().map(Vec::as_slice).collect();
            let (scalars, results, env) = (&entry.scalars[..], &mut [0.0], &mut *call.env);
            (entry.function.run)(&mut Call { scalars, vectors: &vectors, results, output: &mut [], image: 0, env })
        })
    })
}
