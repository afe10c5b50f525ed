//! Random, well-formed formulas, as trees that can be shrunk.

use std::fmt;

use pixelift::Dialect;

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) % bound as u64) as usize
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }
}

/// A kind of phrase: its letter, its smallest forms, and its others, each separated by ` ¦ `.
/// In a form, `§` and a letter stand for a phrase of that kind, and `@` for the depth, which keeps counters apart.
type Rule = (char, &'static str, &'static str);

const CONSTANTS: Rule = (
    'c',
    "0 ¦ 1 ¦ 2 ¦ 3 ¦ (-1) ¦ 0.5 ¦ 255 ¦ 7 ¦ 16 ¦ 0.1 ¦ (-2.5) ¦ 128 ¦ 9 ¦ 1e10 ¦ 1e300 ¦ 1e-310 ¦ inf ¦ nan ¦ (-0.0) ¦ 2^31 ¦ \
     0.49999999999999994",
    "",
);

const GMIC: &[Rule] = &[
    CONSTANTS,
    ('o', "0 ¦ 1 ¦ -1 ¦ 2 ¦ -2 ¦ 0 ¦ 1 ¦ -1 ¦ 0.5 ¦ -1.25 ¦ 5 ¦ -40", ""),
    ('b', "0 ¦ 1 ¦ 2 ¦ 3", ""),
    ('m', "0 ¦ 0 ¦ 1 ¦ 2", ""),
    ('n', "a ¦ b ¦ q", ""),
    // Whole numbers of known range.
    ('k', "x ¦ y ¦ i ¦ 7 ¦ 40000", "(§k+§k) ¦ (§k-§k) ¦ (§k*§k) ¦ (§k%7) ¦ (§k%255) ¦ floor(§k/3)"),
    (
        'P',
        "§e ¦ §s",
        "§e ¦ boundary=§b; §e ¦ boundary=§b; §e ¦ §z ¦ §d; §s ¦ §d; §t; §t; §s ¦ §d; §t; §t; §s ¦ §d; §t; §v ¦ §d; §t; §t; §v ¦ \
         begin(§d); §t; §s ¦ begin(§d); a=§e; V=[§e,1,§e]; x%3?(b=§e); §t; §s ¦ begin(§d); fill(T,k,k+§e); §t; §s ¦ \
         §d; §w; §t; §s ¦ >§d; §w; §w; §s ¦ <§d; §w; §s ¦ >begin(§d); §t; §w; §v ¦ >a=§e; j(1,0)+=a/4; j(§o,1)+=a/2; j(0,1)-=a; §e",
    ),
    ('d', "a=i; b=x-y; q=p; V=[x,i,1]; W=vector9(1,y,i); T=vector70(2,x); f(m)=m*m-1; §h", ""),
    // A long loop that never runs makes a small image seem worth several threads.
    ('h', "0 ¦ 0 ¦ p>9?repeat(9999,k,a+=k)", ""),
    // What single precision, flat rows and tables can take.
    (
        'e',
        "i ¦ i ¦ j(§o,§o) ¦ j(§o,§o) ¦ i#0 ¦ §c",
        "(§e+§e) ¦ (§e-§e) ¦ (§e*§c) ¦ (§e*§e) ¦ (§e/§c) ¦ (3*i-§e) ¦ (-§e) ¦ (§e==§e||i&&§e>7) ¦ min(§e,§e) ¦ max(§e,§e) ¦ abs(§e) ¦ (§e<§e?§e:§e) ¦ cut(§e,§c,§c) ¦ \
         sum(crop(x-1,y-1,0,c,2,3,1,1)) ¦ round(§e) ¦ round((§e<§e)+§c) ¦ floor(§e) ¦ sqrt(§e) ¦ med(§e,§e,§e) ¦ (i/255)^0.7*200 ¦ exp(-§e/99) ¦ (§e+sin(x/w)) ¦ (§e+x*x*x%7%3) ¦ (sqrt(§e^2+§e^2)<=§c)",
    ),
    (
        'z',
        "I ¦ J(§o,§o) ¦ [R,B] ¦ [§e,§e,§e]",
        "(§z+§z) ¦ (§z*§e) ¦ (255-§z) ¦ abs(§z) ¦ I(§e,y/2,0,§m,§b) ¦ [G,§e,R,§e]",
    ),
    (
        's',
        "§c ¦ §c ¦ x ¦ y ¦ c ¦ z ¦ i ¦ i ¦ R ¦ G ¦ p ¦ w ¦ ia ¦ u ¦ j(§o,§o) ¦ i#0",
        "§n ¦ §n ¦ §n ¦ §e ¦ (§s+§s) ¦ (§s-§s) ¦ (§s*§s) ¦ (§s/§s) ¦ (§s%§s) ¦ (§s/§c) ¦ (§s%§c) ¦ (§k%§c) ¦ (§s^§c) ¦ (§s^§s) ¦ (-§s) ¦ (!§s) ¦ \
         (§s<§s) ¦ (§s>=§s) ¦ (§s==§s) ¦ (§s!=§s) ¦ (§s&&§s) ¦ (§s||§s) ¦ (§s&§s) ¦ (§s|§s) ¦ xor(§s,§s) ¦ (§s<<§s) ¦ (§s>>§s) ¦ (~§s) ¦ \
         (§s?§s:§s) ¦ (§s>§s?(§t; §s):§s) ¦ min(§s,§s) ¦ max(§s,§s,§s) ¦ cut(§s,§s,§s) ¦ abs(§s) ¦ int(§s) ¦ round(§s) ¦ ceil(§s) ¦ \
         sign(§s) ¦ sqrt(§s) ¦ sin(§s) ¦ cos(§s) ¦ tan(§s) ¦ exp(§s) ¦ log(§s) ¦ atan2(§s,§s) ¦ tanh(§s) ¦ cbrt(§s) ¦ erf(§s) ¦ \
         isnan(§s) ¦ gcd(§s,§s) ¦ arg(§s,§s,§s) ¦ f(§s) ¦ V[§s] ¦ V[1] ¦ W[§s] ¦ T[§s] ¦ T[x%70] ¦ sum(T) ¦ med(T) ¦ norm(§v) ¦ \
         argmax(§v) ¦ find(W,§s) ¦ i(§s,§s) ¦ i(1+sin(§s),(§s?(§t; 3):4)-3) ¦ i(§s,§s,§s,§s,§m,§b) ¦ j(§o,§o,§o,§o,§m,§b) ¦ j(§s,§o,0,0,§m,§b) ¦ j(§o,0,0,0,§s,§s) ¦ \
         i[§s,§b] ¦ j[§o] ¦ i(#§s,x,y) ¦ j(#0,§o,§o) ¦ sum(crop(x-1,y,3,2)) ¦ g ¦ (srand(§s); u)",
    ),
    (
        'v',
        "V ¦ [x,y,i] ¦ [R,G,B]",
        "V ¦ [§s,§s,§s] ¦ (§v+§v) ¦ (§v*§s) ¦ (§s?§v:§v) ¦ abs(§v) ¦ sort(§v) ¦ cross(§v,§v) ¦ (W*§v) ¦ T[x%60,3] ¦ \
         [[§s,§s]**[§s,§s],§s] ¦ resize(J(§o,§o),3) ¦ shift(§v,§s,§b)",
    ),
    (
        't',
        "§n=§s",
        "§n=§s ¦ §n+=§s ¦ ++§n ¦ V=§v ¦ V[§s]=§s ¦ W[§s]+=§s ¦ T[§s]=§s ¦ T*=§c ¦ swap(a,b) ¦ §s?(§t) ¦ §s>§s?(§t):(§t) ¦ (§t; §t) ¦ \
         for(k@=-2,k@<=2,++k@,§n+=j(k@,§o)*k@; §l) ¦ for(k@=0,k@<x%5,++k@,§l; §n+=k@) ¦ repeat(cut(§s,0,6)%7,k@,§l; W[k@]=§s) ¦ \
         for(k@=9,k@>0&&§s,k@-=2,§l; §n=V[k@]) ¦ (k@=0; do(§l,++k@<4&&§s)) ¦ (k@=0; while(++k@<y%4+2,§l; §l)) ¦ \
         repeat(70,k@,§n+=T[k@]) ¦ for(k@=0,k@<p,++k@,§n+=j(k@)) ¦ fill(W,k@,k@*§s) ¦ x==§c?continue()",
    ),
    ('l', "§t", "§t ¦ §t ¦ §s>§s?break() ¦ §s?continue() ¦ §s?(§t; break()):(§t) ¦ §s?(§s?break(); §t)"),
    (
        'w',
        "i(#0,x,y,z,c)=§s",
        "i(§s,§s)=§s ¦ j(§o,§o)+=§s ¦ §s?(i(#0,x,y,z,0)+=§s) ¦ I(#0,x,y,z)=§s ¦ i[#0,§s]=§s ¦ j(0,0,0,1)=§s ¦ i(#§s,x,y)=§s",
    ),
];

const GNUPLOT: &[Rule] = &[
    ('c', "0 ¦ 1 ¦ 2 ¦ 3 ¦ (-7) ¦ 0.5 ¦ 255.0 ¦ 1e300 ¦ NaN ¦ 4611686018427387904 ¦ {0,1} ¦ {1.5,-2}", ""),
    ('n', "a ¦ b", ""),
    (
        'P',
        "§s",
        "§d; §s ¦ §d; §t; §s ¦ §d; §t; §t; §s ¦ §d; f(a)=§s; f(§s)+f(§s) ¦ §d; r(n,a)=n<=0||§k?a:r(n-1,§s); r(x%5,§s) ¦ \
         §d; r(n)=n<=0?§s:§s+r(n-1); r(y%4)",
    ),
    ('d', "a=x; b=y*0.5; array A[3]=[1,x,2.5]", ""),
    (
        'k',
        "x ¦ y ¦ w ¦ 3 ¦ (-2) ¦ 0",
        "(§k+§k) ¦ (§k*§k) ¦ (§k/§k) ¦ (§k%§k) ¦ (§k&§k) ¦ (§k<<3) ¦ (§s<§s) ¦ (§s==§s) ¦ (!§k) ¦ (§k&&§k) ¦ sgn(§s)",
    ),
    (
        's',
        "§c ¦ x ¦ y ¦ i ¦ j(1,-1)",
        "§n ¦ §n ¦ §k ¦ (§s+§s) ¦ (§s-§s) ¦ (§s*§s) ¦ (§s/§s) ¦ (§s**§s) ¦ (§s**2) ¦ (-§s) ¦ (§k?§s:§s) ¦ abs(§s) ¦ sqrt(§s) ¦ sin(§s) ¦ \
         exp(§s) ¦ log(§s) ¦ floor(§s) ¦ real(§s) ¦ imag(§s) ¦ arg(§s) ¦ gamma(§s) ¦ i(§s,§s) ¦ A[x%3+1] ¦ (sum [k@=1:y%4] §s*k@) ¦ \
         strlen(sprintf(\"%g\",real(§s)))",
    ),
    ('t', "§n=§s", "§n=§s ¦ A[y%3+1]=§s ¦ if (§k) { §t } else { §t } ¦ do for [k@=1:x%3] { §t }"),
];

/// A form with its phrases.
#[derive(Clone)]
pub struct Phrase {
    kind: char,
    form: String,
    parts: Vec<Phrase>,
}

impl Phrase {
    pub fn random(dialect: Dialect, random: &mut Random) -> Self {
        let depth = 2 + random.below(4);
        Self::of('P', if dialect == Dialect::Gmic { GMIC } else { GNUPLOT }, depth, random)
    }

    fn of(kind: char, rules: &[Rule], depth: usize, random: &mut Random) -> Self {
        let &(_, smallest, others) = rules.iter().find(|rule| rule.0 == kind).unwrap();
        let ends = depth == 0 || others.is_empty() || (kind != 'P' && random.below(6) == 0);
        let forms: Vec<&str> = if ends { smallest } else { others }.split(" ¦ ").collect();
        let form = random.pick(&forms).replace('@', &depth.to_string());
        let kinds = form.split('§').skip(1).map(|rest| rest.chars().next().unwrap());
        Self { kind, parts: kinds.map(|kind| Self::of(kind, rules, depth.saturating_sub(1), random)).collect(), form }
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
