//! Random, well-formed formulas, as trees that can be shrunk.

use std::fmt;

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((u128::from(mixed ^ mixed >> 31) * bound as u128) >> 64) as usize
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }
}

/// A kind of phrase: its letter, its smallest forms, and its others, each separated by ` ¦ `.
/// In a form, `§` and a letter stand for a phrase of that kind, and `@` for the depth, which keeps counters apart.
/// A whole formula is of kind `P`.
pub type Rule = (char, &'static str, &'static str);

/// Rules, with their forms split apart.
pub struct Grammar(Vec<(char, [Vec<&'static str>; 2])>);

impl Grammar {
    pub fn new(rules: &[Rule]) -> Self {
        let forms = |text: &'static str| text.split_terminator(" ¦ ").collect();
        Self(rules.iter().map(|&(kind, smallest, others)| (kind, [forms(smallest), forms(others)])).collect())
    }
}

/// A form with its phrases.
#[derive(Clone)]
pub struct Phrase {
    kind: char,
    form: String,
    parts: Vec<Phrase>,
}

impl Phrase {
    /// A formula. Where several of the grammars have a rule for one kind, the first counts.
    pub fn random(grammars: &[&Grammar], depth: usize, random: &mut Random) -> Self {
        Self::of('P', grammars, depth, random)
    }

    fn of(kind: char, grammars: &[&Grammar], depth: usize, random: &mut Random) -> Self {
        let rule = grammars.iter().flat_map(|grammar| &grammar.0).find(|rule| rule.0 == kind);
        let (_, [smallest, others]) = rule.unwrap_or_else(|| panic!("no rule for §{kind}"));
        let ends = depth == 0 || others.is_empty() || (kind != 'P' && random.one_in(6));
        let form = random.pick(if ends { smallest } else { others }).replace('@', &depth.to_string());
        let kinds = form.split('§').skip(1).map(|rest| rest.chars().next().unwrap());
        let parts = kinds.map(|kind| Self::of(kind, grammars, depth.saturating_sub(1), random)).collect();
        Self { kind, parts, form }
    }

    /// The phrases that are one step smaller.
    pub fn smaller(&self) -> Vec<Self> {
        let mut all: Vec<Self> = self.parts.iter().filter(|part| part.kind == self.kind).cloned().collect();
        if "sektlw".contains(self.kind) && self.form != "1" {
            all.push(Self { kind: self.kind, form: "1".into(), parts: Vec::new() });
        }
        for (index, part) in self.parts.iter().enumerate() {
            all.extend(part.smaller().into_iter().map(|smaller| {
                let mut phrase = self.clone();
                phrase.parts[index] = smaller;
                phrase
            }));
        }
        all
    }
}

impl fmt::Display for Phrase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut pieces = self.form.split('§');
        f.write_str(pieces.next().unwrap_or(""))?;
        pieces.zip(&self.parts).try_for_each(|(piece, part)| write!(f, "{part}{}", &piece[1..]))
    }
}
