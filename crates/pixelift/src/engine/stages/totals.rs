//! Statistics of stages. Each pass over the image answers some questions; a quantile then asks more.

use pixelift_ir::Halt;
use pixelift_ir::stages::Total;
use pixelift_runtime::stats::{Effort, Statistic, Summary};
use pixelift_runtime::window::{Area, Digits, Quantile, channel_sums};
use pixelift_runtime::{Fault, SampleType};

use super::cut::{Cut, Reader};
use super::graph::{Graph, HERE, Link, Source, Want, Way, len};
use super::sweep::Sweep;

/// About what a question costs a sample, in additions.
const COST: u64 = 4;

/// The fewest rows that are summed up at once, as each summary takes some time to merge.
const BATCH: usize = 16;

enum Search {
    Statistic(Statistic, Option<f64>),
    Quantile(Quantile),
    /// The sum, or else the mean, of this channel of an input that is read with all its channels.
    Channel(usize, Statistic, Option<f64>),
}

#[derive(PartialEq)]
enum Question {
    Summary(Vec<Statistic>),
    Digits(Digits),
    Sums,
}

#[derive(Clone, Debug)]
enum Answer {
    Summary(Box<Summary>),
    Counts(Vec<u64>),
}

/// What one pass has found in some of the pixels.
#[derive(Clone, Debug)]
pub(crate) struct Answers {
    pixels: u64,
    answers: Vec<Answer>,
}

/// The totals that can be taken together.
pub(super) struct Round<'j> {
    skip_nan: bool,
    /// Each with its stage, and its image.
    searches: Vec<(usize, Link<'j>, Search)>,
}

impl<'j> Round<'j> {
    pub(super) fn new(skip_nan: bool) -> Self {
        Self { skip_nan, searches: Vec::new() }
    }

    pub(super) fn add(&mut self, stage: usize, (link, kind): (Link<'j>, SampleType), total: Total, numbers: &[f64]) {
        if let (Source::Input(_, pixels), Total::Statistic(statistic)) = (link.source, total)
            && pixels.raw().strides[0] != 1
        {
            let all = Link { channels: 0..pixels.shape().channels, ..link };
            return self.searches.push((stage, all, Search::Channel(link.channels.start, statistic, None)));
        }
        let search = match total {
            Total::Statistic(statistic) => Search::Statistic(statistic, None),
            Total::Quantile => Search::Quantile(Quantile::new(numbers[0], kind, self.skip_nan)),
        };
        self.searches.push((stage, link, search));
    }

    /// What the next pass is to find out, and of which images.
    fn questions(&self) -> Vec<(Link<'j>, Question)> {
        let mut questions: Vec<(Link<'j>, Question)> = Vec::new();
        for (_, link, search) in &self.searches {
            match search {
                Search::Statistic(_, Some(_)) | Search::Channel(.., Some(_)) => {}
                Search::Channel(..) => ask(&mut questions, link, Question::Sums),
                &Search::Statistic(statistic, None) => {
                    match questions.iter_mut().find(|asked| is_summary_of(asked, link)) {
                        Some((_, Question::Summary(wanted))) => wanted.push(statistic),
                        _ => questions.push((link.clone(), Question::Summary(vec![statistic]))),
                    }
                }
                Search::Quantile(quantile) => {
                    quantile.questions().for_each(|digits| ask(&mut questions, link, Question::Digits(digits)));
                }
            }
        }
        questions
    }

    /// Whether it needs another pass.
    pub(super) fn is_open(&self) -> bool {
        !self.questions().is_empty()
    }

    /// The images that the next pass reads.
    pub(super) fn links(&self) -> Vec<Link<'j>> {
        self.questions().into_iter().map(|(link, _)| link).collect()
    }

    fn blank(&self) -> Answers {
        let blank = |(link, question): (Link<'_>, Question)| match question {
            Question::Sums => Answer::Counts(vec![0; link.channels.len()]),
            Question::Summary(wanted) => Answer::Summary(Box::new(Summary::empty(&wanted, self.skip_nan))),
            Question::Digits(digits) => Answer::Counts(vec![0; digits.counts()]),
        };
        Answers { pixels: 0, answers: self.questions().into_iter().map(blank).collect() }
    }

    /// Takes the answers of a pass over all of an image of this size.
    pub(super) fn learn(&mut self, found: &Answers, size: [i64; 3]) -> Result<(), Fault> {
        let pixels = size.into_iter().product::<i64>() as u64;
        if !found.is_like(&self.blank()) {
            return Err(Fault::invalid("the survey was made for another formula, or for other images"));
        }
        if found.pixels != pixels {
            return Err(Fault::invalid(format!(
                "the survey is of {} pixels, but the image has {pixels}",
                found.pixels
            )));
        }
        let questions = self.questions();
        let answer = |wanted: &dyn Fn(&(Link<'j>, Question)) -> bool| {
            questions.iter().position(wanted).map(|at| &found.answers[at])
        };
        for (_, link, search) in &mut self.searches {
            match search {
                Search::Channel(channel, statistic, value) => {
                    if let Some(Answer::Counts(sums)) = answer(&|asked| asked.0.is(link) && asked.1 == Question::Sums) {
                        *value = Some(
                            sums[*channel] as f64 / if *statistic == Statistic::Mean { pixels as f64 } else { 1.0 },
                        );
                    }
                }
                Search::Statistic(statistic, value) => {
                    if let Some(Answer::Summary(summary)) = answer(&|asked| is_summary_of(asked, link)) {
                        *value = Some(summary.get(*statistic).unwrap_or(f64::NAN));
                    }
                }
                Search::Quantile(quantile) => {
                    quantile.learn(|digits| {
                        match answer(&|asked| asked.0.is(link) && asked.1 == Question::Digits(digits)) {
                            Some(Answer::Counts(counts)) => counts,
                            _ => unreachable!("each question has been asked"),
                        }
                    });
                }
            }
        }
        Ok(())
    }

    /// Each stage with its total; 1 for one that has not been taken.
    pub(super) fn values(&self) -> impl Iterator<Item = (usize, f64)> {
        self.searches.iter().map(|(stage, _, search)| match search {
            Search::Statistic(_, value) | Search::Channel(.., value) => (*stage, value.unwrap_or(1.0)),
            Search::Quantile(quantile) => {
                (*stage, if quantile.questions().next().is_some() { 1.0 } else { quantile.value() })
            }
        })
    }
}

fn ask<'j>(questions: &mut Vec<(Link<'j>, Question)>, link: &Link<'j>, question: Question) {
    if !questions.iter().any(|asked| asked.0.is(link) && asked.1 == question) {
        questions.push((link.clone(), question));
    }
}

fn is_summary_of<'j>((asked, question): &(Link<'j>, Question), link: &Link<'j>) -> bool {
    asked.is(link) && matches!(question, Question::Summary(_))
}

/// Reads of each of these images at the current pixel.
pub(super) fn here<'w, 'j>(links: &'w [Link<'j>]) -> Vec<Want<'w, 'j>> {
    links.iter().map(|link| (link, Way::Code(HERE))).collect()
}

impl<'j> Graph<'j> {
    /// Makes the next pass of a round over an area.
    pub(super) fn ask(&mut self, round: &Round<'j>, area: &Area) -> Result<Answers, Halt> {
        let (questions, links, mut found) = (round.questions(), round.links(), round.blank());
        let pixels = area.iter().map(len).product::<usize>() as u64;
        if pixels == 0 {
            return Ok(found);
        }
        self.mark_wholes(&here(&links), false);
        self.compute_wholes(&here(&links), area)?;
        let cost = COST * links.iter().map(|link| link.channels.len() as u64).sum::<u64>();
        let cut = Cut::new(self, &here(&links), area, Reader { batch: BATCH, cost, lead: 0 });
        let (sweep, effort) =
            (Sweep::new(self, here(&links), None, cut)?, Effort { threads: Some(1), stop: self.job.stop });
        let parts = sweep.share(found.clone(), |part, hand, run| {
            for band in sweep.cut.bands(run) {
                effort.stop.check()?;
                hand.fetch(&band)?;
                for ((link, question), answer) in questions.iter().zip(&mut part.answers) {
                    let tile = hand.patch(link).part(&band);
                    match (question, answer) {
                        (Question::Summary(wanted), Answer::Summary(summary)) => {
                            summary.merge(&Summary::of(tile, [0; 4], wanted, round.skip_nan, effort)?);
                        }
                        (Question::Digits(digits), Answer::Counts(counts)) => digits.count(tile, counts),
                        (Question::Sums, Answer::Counts(sums)) => {
                            sums.iter_mut().zip(channel_sums(tile)).for_each(|(sum, part)| *sum += part);
                        }
                        _ => unreachable!("each answer is to its question"),
                    }
                }
            }
            Ok(())
        })?;
        parts.iter().for_each(|part| found.merge(part));
        Ok(Answers { pixels, ..found })
    }
}

impl Answers {
    /// Whether both answer questions of the same kinds.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let kind = |answer: &Answer| if let Answer::Counts(counts) = answer { counts.len() } else { 0 };
        self.answers.iter().map(kind).eq(other.answers.iter().map(kind))
    }

    /// Takes in what has been found in other pixels, which [`is_like`](Self::is_like) this.
    pub(crate) fn merge(&mut self, other: &Self) {
        self.pixels = self.pixels.saturating_add(other.pixels);
        for pair in self.answers.iter_mut().zip(&other.answers) {
            match pair {
                (Answer::Summary(summary), Answer::Summary(other)) => summary.merge(other),
                (Answer::Counts(counts), Answer::Counts(other)) => {
                    counts.iter_mut().zip(other).for_each(|(count, other)| *count = count.saturating_add(*other));
                }
                _ => {}
            }
        }
    }

    /// The pixels and the number of answers; then each answer's number of counts, and its bytes after their length.
    /// Counts go as pairs of a place and a count, where that is not 0.
    pub(crate) fn write(&self, bytes: &mut Vec<u8>) {
        bytes.extend([self.pixels, self.answers.len() as u64].into_iter().flat_map(u64::to_le_bytes));
        for answer in &self.answers {
            let (counts, body) = match answer {
                Answer::Summary(summary) => (0, summary.to_bytes()),
                Answer::Counts(counts) => {
                    let pairs =
                        (0..).zip(counts).filter(|pair| *pair.1 != 0).flat_map(|(place, &count)| [place, count]);
                    (counts.len(), pairs.flat_map(u64::to_le_bytes).collect())
                }
            };
            bytes.extend([counts as u64, body.len() as u64].into_iter().flat_map(u64::to_le_bytes).chain(body));
        }
    }

    /// Reads what [`write`](Self::write) made from the start of `bytes`, and leaves the rest there.
    pub(crate) fn read(bytes: &mut &[u8]) -> Option<Self> {
        fn pair(bytes: &mut &[u8]) -> Option<[u64; 2]> {
            let (words, _) = bytes.split_off(..16)?.as_chunks();
            Some([words[0], words[1]].map(u64::from_le_bytes))
        }
        let [pixels, answers] = pair(bytes)?;
        let answer = |_| {
            let [counts, length] = pair(bytes)?;
            let mut body = bytes.split_off(..usize::try_from(length).ok()?)?;
            if counts == 0 {
                return Summary::from_bytes(body).ok().map(|summary| Answer::Summary(Box::new(summary)));
            }
            let mut counts = vec![0; usize::try_from(counts).ok().filter(|&counts| counts <= Digits::MOST_COUNTS)?];
            while !body.is_empty() {
                let [place, count] = pair(&mut body)?;
                *counts.get_mut(usize::try_from(place).ok()?)? = count;
            }
            Some(Answer::Counts(counts))
        };
        Some(Self { pixels, answers: (0..answers).map(answer).collect::<Option<_>>()? })
    }
}
