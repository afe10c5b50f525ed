//! Fixed sequences of exchanges that bring the values of some ranks to their places.

use std::ops::Range;

/// Puts the lesser of two values at `low` and the greater at `high`, as far as each is needed later.
#[allow(missing_docs)]
pub struct Exchange {
    pub low: usize,
    pub high: usize,
    pub sets_low: bool,
    pub sets_high: bool,
}

/// The shortest known networks for the middle of 5, 9 and 25 values, as pairs of indices.
#[rustfmt::skip]
const MEDIANS: [(usize, &[u8]); 4] = [
    (3, &[0,1, 1,2, 0,1]),
    (5, &[0,1, 3,4, 0,3, 1,4, 1,2, 2,3, 1,2]),
    (9, &[1,2, 4,5, 7,8, 0,1, 3,4, 6,7, 1,2, 4,5, 7,8, 0,3, 5,8, 4,7, 3,6, 1,4, 2,5, 4,7, 2,4, 4,6, 2,4]),
    (25, &[
        0,1, 3,4, 2,4, 2,3, 6,7, 5,7, 5,6, 9,10, 8,10, 8,9, 12,13, 11,13, 11,12, 15,16, 14,16, 14,15, 18,19, 17,19,
        17,18, 21,22, 20,22, 20,21, 23,24, 2,5, 3,6, 0,6, 0,3, 4,7, 1,7, 1,4, 11,14, 8,14, 8,11, 12,15, 9,15, 9,12,
        13,16, 10,16, 10,13, 20,23, 17,23, 17,20, 21,24, 18,24, 18,21, 19,22, 8,17, 9,18, 0,18, 0,9, 10,19, 1,19,
        1,10, 11,20, 2,20, 2,11, 12,21, 3,21, 3,12, 13,22, 4,22, 4,13, 14,23, 5,23, 5,14, 15,24, 6,24, 6,15, 7,16,
        7,19, 13,21, 15,23, 7,13, 7,15, 1,9, 3,11, 5,17, 11,17, 9,17, 4,10, 6,12, 7,14, 4,6, 4,7, 12,14, 10,14, 6,7,
        10,12, 6,10, 6,17, 12,17, 7,17, 7,10, 12,18, 7,12, 10,18, 12,20, 10,20, 10,12,
    ]),
];

/// Batcher's merge exchange, which sorts any number of values.
fn sorting(count: usize) -> Vec<(usize, usize)> {
    let (top, mut pairs) = (count.next_power_of_two() / 2, Vec::new());
    for bit in std::iter::successors(Some(top), |bit| Some(bit / 2)).take_while(|&bit| bit > 0) {
        let wider = std::iter::successors(Some(top), |span| Some(span / 2)).take_while(|&span| span > bit);
        for (distance, phase) in std::iter::once((bit, 0)).chain(wider.map(|span| (span - bit, bit))) {
            pairs.extend((0..count - distance).filter(|low| low & bit == phase).map(|low| (low, low + distance)));
        }
    }
    pairs
}

/// The exchanges after which the `wanted` places among `count` hold what they would if all were sorted.
pub fn selecting(count: usize, wanted: Range<usize>) -> Vec<Exchange> {
    let pairs = match MEDIANS.iter().find(|(size, _)| *size == count && wanted == (count / 2..count / 2 + 1)) {
        Some((_, indices)) => indices.chunks(2).map(|pair| (pair[0].into(), pair[1].into())).collect(),
        None => sorting(count),
    };
    let mut needed: Vec<bool> = (0..count).map(|index| wanted.contains(&index)).collect();
    let mut exchanges = Vec::new();
    for (low, high) in pairs.into_iter().rev() {
        if needed[low] || needed[high] {
            exchanges.push(Exchange { low, high, sets_low: needed[low], sets_high: needed[high] });
            (needed[low], needed[high]) = (true, true);
        }
    }
    exchanges.reverse();
    exchanges
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A network that is right for every input of zeros and ones is right for all. A word tries 64 inputs at once.
    fn check(count: usize, index: usize) {
        let exchanges = selecting(count, index..index + 1);
        let within =
            |bit: usize| (0..64).filter(|input| input >> bit & 1 == 1).fold(0, |word, input| word | 1 << input);
        let low_bits: Vec<u64> = (0..6.min(count)).map(within).collect();
        let with_ones = |least: u32| {
            let has = |input: &u32| (input % (1 << count.min(6))).count_ones() >= least;
            (0..64).filter(has).fold(0_u64, |word, input| word | 1 << input)
        };
        let expected: Vec<u64> = (0..=count as u32).map(with_ones).collect();
        for high_bits in 0..1_u64 << count.saturating_sub(6) {
            let spread = |bit: usize| (high_bits >> (bit - 6) & 1).wrapping_neg();
            let mut words: Vec<u64> = low_bits.iter().copied().chain((6..count).map(spread)).collect();
            for step in &exchanges {
                (words[step.low], words[step.high]) =
                    (words[step.low] & words[step.high], words[step.low] | words[step.high]);
            }
            let missing = (count - index).saturating_sub(high_bits.count_ones() as usize);
            assert_eq!(words[index], expected[missing], "index {index} of {count}");
        }
    }

    #[test]
    fn every_rank_of_a_few_values_is_found() {
        (1..=13).for_each(|count| (0..count).for_each(|index| check(count, index)));
    }

    #[test]
    fn the_middle_of_25_is_found() {
        check(25, 12);
    }

    #[test]
    fn the_usual_medians_are_short() {
        let operations = |count: usize| -> usize {
            let exchanges = selecting(count, count / 2..count / 2 + 1);
            exchanges.iter().map(|step| usize::from(step.sets_low) + usize::from(step.sets_high)).sum()
        };
        assert_eq!([3, 5, 9, 25].map(operations), [4, 10, 30, 174]);
    }
}
