//! Formulas that grant threads with `*` or `merge`, on images large enough to be split. Their pixels see each other,
//! but only in ways that leave the same bits however the image is shared out.

use std::sync::LazyLock;

use pixelift::{Dialect, Program, Shape};

use super::dialects::KINDS;
use super::grammar::{Grammar, Phrase, Random, Rule};
use super::picture::{Buffer, Picture};
use super::scene::{Goal, Scene};

/// A fill has no value, so the totals go into image `#0`.
const RULES: &[Rule] = &[
    (
        'P',
        "begin(n=0); merge(n,+); n+=§k; end(i[#0,0]=n%9973); §e ¦ \
         begin(lo=inf; hi=-inf); merge(lo,min); merge(hi,max); lo=min(lo,§k); hi=max(hi,§k); end(i[#0,0]=lo; i[#0,1]=hi); §e ¦ \
         begin(H=vector16()); merge(H,+); ++H[§k%16]; end(copy(i[#0,0],H%9973)); §e ¦ \
         begin(n=0); merge(n,xor); n=xor(n,§k); end(i[#0,0]=n%9973); [§e,§e] ¦ \
         begin(n=0); begin_t(own=0); merge(n,+); own+=§k; end_t(n=own); end(i[#0,0]=n%9973); §e ¦ \
         *begin(row=-1; v=0); y!=row?(row=y; v=y*0.3); v+§e ¦ \
         *begin(row=-1; v=0); y!=row?(row=y; v=expr('x*0.3+1',3)[y%3]); v+§e ¦ \
         *i(#0,w-1-x,y,z,c)=§e; §e ¦ \
         *x==y?expr('i(#0,x,1)*0.3+x',3)[c%3]:§e ¦ \
         *begin_t(K=expr('x/2',4)); begin(n=0); merge(n,+); ++n; end(i[#0,0]=n%9973); K[x%4]+§e",
        "",
    ),
    // Whole numbers below 256, whose sums are exact in any order.
    ('k', "(x%7) ¦ (i>99) ¦ (i&255) ¦ (xor(x,y)&255) ¦ (j(1)<i)", ""),
    ('e', "i ¦ (0.3*i+0.7*j(1)) ¦ (i+j(0,-1))/2 ¦ max(i,§k) ¦ u(255)", ""),
];

static GRAMMAR: LazyLock<Grammar> = LazyLock::new(|| Grammar::new(RULES));

pub fn granting(random: &mut Random) -> (Phrase, Scene) {
    // Just over the 2^17 samples that stay one part.
    let shape = random.pick(&[Shape::new(331, 133, 3), Shape::new(1030, 128, 1), Shape::new(67, 490, 4)]);
    let [other, target, output] = [(); 3].map(|()| Buffer::random(shape, KINDS, random));
    let goal = random.pick(&[Goal::Into(output), Goal::Into(target.reseeded()), Goal::InPlace]);
    let scene = Scene { cut: None, ..Scene::new(Dialect::Gmic, other, target, goal).varied(random) };
    (Phrase::random(&[&GRAMMAR], 0, random), scene)
}

#[test]
fn these_formulas_are_split_between_threads() {
    for seed in 0..40 {
        let (phrase, scene) = granting(&mut Random(seed));
        let (program, images) = (Program::new(phrase.to_string()), [scene.other, scene.target].map(Picture::blank));
        let run = program.run().threads(2).input(images[0].view()).input(images[1].view());
        let explanation = run.explain().unwrap().to_string();
        // A nested formula that reads the list keeps other threads from writing to it.
        let is_split = !phrase.to_string().contains("expr('i(");
        assert_eq!(explanation.contains("on 2 threads, each taking its part"), is_split, "{phrase}\n{explanation}");
    }
}
