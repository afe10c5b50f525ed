//! Formulas that count, keep extremes or print. Some may run in any order, and some only look as if they might.

use std::sync::LazyLock;

use pixelift::{Dialect, Reduction, Shape};

use super::dialects::KINDS;
use super::grammar::{Grammar, Phrase, Random, Rule};
use super::picture::Buffer;
use super::scene::{Goal, Scene};

const RULES: &[Rule] = &[
    (
        'P',
        "§e",
        "§d; §t; §z; §e ¦ §d; §t; §t; §z; §e ¦ §d; §t; §z; [§e,§e] ¦ §d; §t; §t; §z; sin(i)*cos(§e) ¦ \
         §d; §t; §z; sin(i)*cos(§e) ¦ >§d; §t; §z; §e ¦ <§d; §t; §z; §e ¦ §d; §t; §z; j(1)+j(-1,1)",
    ),
    ('d', "begin(n=§c; lo=inf; hi=§c; H=vector16(); V=[0,§c])", ""),
    ('c', "0 ¦ 0 ¦ 0 ¦ 0 ¦ 0 ¦ 0 ¦ 0 ¦ 5 ¦ 5 ¦ p ¦ (-0.0) ¦ nan ¦ 2^53", ""),
    ('z', "end(print([n,lo,hi,H,V])) ¦ end_t(print(n)); end(print([lo,hi,H,V]))", ""),
    ('k', "1 ¦ (x%7) ¦ (i>99) ¦ (y-3) ¦ (x/4) ¦ i ¦ (j(1)<i) ¦ (c+1)", ""),
    ('e', "i ¦ (i-5)*x ¦ (0.3*i+0.7*j(1)) ¦ §k ¦ i#0", ""),
    ('b', "i>9 ¦ x==y ¦ x==3&&y==1 ¦ i<2 ¦ x<0", ""),
    (
        't',
        "++n ¦ n+=§k ¦ lo=min(lo,§e) ¦ ++H[x%16] ¦ §b?print(x)",
        "n+=§k ¦ n-=§k ¦ n=§k+n ¦ lo=min(lo,§e) ¦ lo=min(§e,lo) ¦ hi=max(hi,§e) ¦ i>hi?(hi=i) ¦ ++H[i%16] ¦ H[x-2]+=§k ¦ \
         V+=[1,§k] ¦ §b?(§t) ¦ §b?(§t) ¦ §b?(§t):(§t) ¦ (§t; §t) ¦ repeat(x%3,k@,§t) ¦ repeat(99,k@,k@>x?break(); §t) ¦ \
         §b?print([x,y,c,§e]) ¦ §b?echo(x,' ',i) ¦ §b?(print(y); print(i)) ¦ §u",
    ),
    // The order shows in these.
    (
        'u',
        "n=§k-n ¦ n>9?++n ¦ n=(§b?n+1:0) ¦ hi=max(hi+1,i) ¦ (a=H[x%16]; ++H[y%16]; H[x%16]=a+1) ¦ V=[V[1],V[0]+1] ¦ \
         §b?print(n) ¦ n+=n ¦ x==9?sort([1,2],1,i)",
        "",
    ),
];

static GRAMMAR: LazyLock<Grammar> = LazyLock::new(|| Grammar::new(RULES));

pub fn counting(random: &mut Random) -> (Phrase, Scene) {
    let sizes = [[37, 5, 1], [19, 4, 3], [70, 9, 1], [45, 7, 3], [2, 50, 1], [3, 2, 14]];
    // A few are large enough for threads, and for a kernel that takes the ends of the rows.
    let [width, height, channels] = if random.one_in(40) { [13, 4100, 4] } else { random.pick(&sizes) };
    let [other, target, output] = [(); 3].map(|()| Buffer::random(Shape::new(width, height, channels), KINDS, random));
    let reduce = Goal::Reduce(random.pick(&[Reduction::Sum, Reduction::End]));
    let goal = random.pick(&[Goal::Into(output), Goal::Into(output), Goal::InPlace, reduce]);
    let scene = Scene { cut: None, ..Scene::new(Dialect::Gmic, other, target, goal).varied(random) };
    (Phrase::random(&[&GRAMMAR], 2 + random.below(2), random), scene)
}
