//! The other families' formulas, on images that are turned or rearranged: narrow, deep in channels, or transposed.

use pixelift::{Dialect, Reduction, Shape};

use super::dialects::{self, KINDS};
use super::grammar::{Phrase, Random};
use super::picture::{Arrangement, Buffer};
use super::pipelines;
use super::scene::{Goal, Scene};

const SIZES: [[usize; 4]; 14] = [
    [1, 150, 1, 1],
    [1, 70, 1, 3],
    [2, 131, 1, 1],
    [2, 67, 2, 2],
    [3, 70, 2, 1],
    [9, 50, 1, 1],
    [1, 1, 90, 2],
    [5, 4, 1, 13],
    [3, 2, 2, 70],
    [37, 35, 1, 1],
    [19, 33, 1, 3],
    [7, 81, 1, 4],
    [9, 17, 5, 2],
    [6, 18, 1, 6],
];

pub fn unusual(random: &mut Random) -> (Phrase, Scene) {
    let (phrase, _) = if random.one_in(2) { dialects::gmic(random) } else { pipelines::cheap(random) };
    let shape = Shape::from(random.pick(&SIZES));
    let [other, target, output] = [(); 3].map(|()| {
        let buffer = Buffer::random(shape, KINDS, random);
        let arrangement =
            random.pick(&[Arrangement::INTERLEAVED, Arrangement::FORTRAN, Arrangement::TRANSPOSED, buffer.arrangement]);
        Buffer { arrangement, ..buffer }
    });
    let reduction = random.pick(&[Reduction::Sum, Reduction::Mean, Reduction::Min, Reduction::Max]);
    let (alike, unlike) = (Goal::Into(target.reseeded()), Goal::Into(output));
    let goal = random.pick(&[alike, unlike, unlike, Goal::InPlace, Goal::Reduce(reduction), Goal::Reduce(reduction)]);
    (phrase, Scene::new(Dialect::Gmic, other, target, goal).varied(random))
}
