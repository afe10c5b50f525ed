"""Random calls of the built-ins of G'MIC's language, made from templates.

In a template, `<kind>` is a random number of one of the `KINDS`, `<a..b>` a whole constant, and `<a|b>` one of the
texts. `<W>` and other capitals are sizes that hold for the whole formula, and `<W*H>` a vector of that many reals;
`<W*H:kind>` takes another kind. A call may end at any `~`, which otherwise stands for a comma.
"""

from __future__ import annotations

import math
import random
import re
from collections.abc import Callable

KINDS: dict[str, Callable[[random.Random], float]] = {
    "real": lambda dice: round(dice.uniform(-4, 4), 3),
    "positive": lambda dice: round(dice.uniform(0.1, 6), 2),
    "unit": lambda dice: round(dice.uniform(0, 1), 2),
    "int": lambda dice: dice.randint(-3, 6),
    "digit": lambda dice: dice.randint(0, 3),
    "flag": lambda dice: dice.randint(0, 1),
    "at": lambda dice: dice.choice([dice.randint(-6, 24), round(dice.uniform(0, 14), 1)]),
    "opacity": lambda dice: dice.choice([1, 1, 0.5, 0.3, -1, -0.25]),
    "pattern": lambda dice: dice.choice([0xFFFFFFFF, dice.getrandbits(32)]),
    "letter": lambda dice: dice.randint(60, 125),
}
SIZES = {"W": (1, 6), "H": (1, 4), "D": (1, 2), "S": (1, 3), "N": (1, 5), "M": (1, 4), "K": (1, 3), "L": (30, 45)}

IMAGE = "<W*H*D*S>,<W>,<H>,<D>,<S>"
COLOUR = "<real>~<real>~<real>"
SCALAR = "abs acos asin atan asinh bool cbrt ceil cos cosh deg2rad erf exp floor frac gauss int isbool isfinite isinf \
isint isnan log log2 log10 rad2deg round sign sin sinc sinh sqr sqrt tan tanh acosh atanh gamma"
REDUCTION = "min max minabs maxabs sum prod avg med var std argmin argmax argminabs argmaxabs"
COMPLEX = "cabs carg cconj cexp clog csin ccos ctan csinh ccosh ctanh csqr csqrt"

TEMPLATES = [
    *(f"{name}(<<real>|<1*N>>)" for name in SCALAR.split()),
    *(f"{name}(<1*N>~<real>~<1*L>)" for name in REDUCTION.split()),
    *(f"v{name}(<1*N>,<1*N>~<real>~<1*N>)" for name in REDUCTION.split()),
    *(f"{name}(<<real>|<1*2>>)" for name in COMPLEX.split()),
    *r"""
<atan2|hypot|xor>(<real>,<real>)
<gcd|lcm>(<int>,<int>)
<fact|fibo>(<digit>)
erfinv(<unit>*0.99)
<rol|ror>(<digit>~<digit>)
perm(<int>,<int>~<flag>)
gauss(<real>,<positive>~<flag>)
round(<real>,<unit>~<-1..1>)
<cut|lerp>(<1*N>,<real>,<real>)
abscut(<real>,<unit>~<positive>~<real>)
wave(<real>,<0..4>)
inrange(<int>,<int>,<int>~<flag>,<flag>)
isin(<int>,<int>~<int>~<int>)
<arg|arg0>(<1..2>,<real>,<real>,<real>)
<kth|argkth|vkth|vargkth>(<1..2>,<1*N>,<1*N>)
<norm|norm0|norm1|norm3|norminf>(<1*N>~<real>)
dot(<1*N>,<1*N>)
<1*2><**|//|^^><1*2>
reverse(<<1*N>|<1*L>>)
sort(<<1*N>|<1*L>|<N*M>>~<flag>~<1..1>)
sort(<N*M*3:digit>,<flag>,<N>*3,<M>~<digit>)
sort(<L*2:digit>,<flag>,<L>,2)
find(<<N*M:digit>|<1*L:digit>>,<<digit>|<1*2:digit>>~<int>~<int>)
find(#1,i[#1,<digit>]~<int>~<int>)
same(<1*N:flag>,<<1*N:flag>|<1*M:flag>|<flag>>~<int>~<flag>)
cross(<1*3>,<1*3>)
map(<N*K:digit>,<M*S>,<K>,<S>~<digit>)
shift(<<1*N>|<1*L>>~<real>~<digit>)
<normp|unitnorm>(<<1*N>|<1*L>>~<<digit>|<positive>|inf>)
<softmax|softmin|softargmax|softargmin>(<<1*N>|<1*L>>~<positive>)
cov(<1*N>,<1*N>~<real>~<real>)
mse(<1*L>,<1*L>)
normalize(<<1*N>|<1*L>>~<real>~<real>~<unit>)
<histogram|equalize>(<1*L>,<N>~<real>~<real>)
index(<L*S>,<N*S>,<S>~<0|0|<unit>>~<0..1>)
mul(<N*M>,<M*K>,<K>)
mul(<L*M>,<M*L>,<L>)
transpose(<<N*M>|<L*M>>,<M>)
<eye|diag>(<1..7>)
diag(<1*N>~<real>~<real>)
<trace|det>(<N*N>)
invert(<K*K>)
invert(<N*N>,<N>,1)
invert(<K*4>,4,1~<unit>)
solve(<N*N>,<N*K>,<K>,1)
solve(<K*K>,<1*K>)
A=<2*2>;eig(A+transpose(A,2))
mproj(<5*K>,<K>,<5*M>,<M>,1~<digit>~<unit>)
rot(<<real>|<1*3>,<real>|<real>,<real>,<real>,<real>>)
<lowercase|uppercase>(<1*N:letter>)
string(<#<1..30>,|><real>~'ab'~<int>)
s2v(<'12.5e1x'|' -.5'|'0x1Fg'|'a7'|'1e'|'-inf'>~<digit>~<flag>)
v2s(<<real>*1e<-7..20>|<1*N>>~<-1..9>~<1..30>)
v2s(<int>,<-6..-2>)
isvarname(<1*K:letter>)
set('a',<real>);get('a'~<0..3>~<0..1>)
store('a',<N*M>~<N>~<M>);get('a',<1..9>)
epoch(<1971..2050>~<1..12>~<1..31>~<0..23>~<0..59>~<0..59>)
expr(<'x+y*c'|'[x,y,z]'|'i(#1,x,y)'|'w*s'|'i(#-1,x)+l'|'4,5'>,<W>~<H>~<D>~<S>)
crop(<#1,|><at>,<N>~<digit>)
crop(<#1,|><at>,<at>,<W>,<H>~<digit>)
crop(<#1,|><at>,<at>,<real>,<real>,<W>,<H>,<D>,<S>~<digit>)
crop(IMAGE,<real>,<real>,<N>,<M>~<digit>)
crop(IMAGE,<int>,<int>,<int>,<int>,<N>,<M>,<K>,<K>~<digit>)
shift(IMAGE~<real>~<int>~<int>~<int>~<digit>)
resize(<<1*N>|<1*L>>,<<1..12>|<L>>~<-1..6>~<digit>)
resize(IMAGE,<1..9>~<1..7>~<K>~<M>~<-1..6>~<digit>~<unit>~<unit>~<unit>~<unit>)
resize(#1,<<1..25>|-<20..200>>~<1..20>~<D>~<S>~<-1..6>~<digit>~<unit>~<unit>)
c2o(<#1,|><at>~<at>~<flag>~<digit>~<flag>)
o2c(<#1,|><at>*30~<flag>)
swap(#1,<digit>,<at>~<flag>)
<correlate|convolve>(IMAGE,<N*M*K>,<N>,<M>,1,<K>~<digit>~<flag>~<0..3>~<int>~<digit>~0)
<correlate|convolve>(IMAGE,<N*M*K>,<N>,<M>,<K>,1,<digit>,0,1,1,1,0~<1|<W>>~<1|<H>>~1~<int>~<int>~1~<int>~<int>~0~<N>~<M>~<K>)
<correlate|convolve>(IMAGE,<N*N>,<N>,<N>,1,1~1~<flag>~1~<digit>~<digit>~0~1~1~1~<int>~<int>~1~0~0~0~<N>~<M>)
<correlate|convolve>(IMAGE,<M*M*M>,<M>,<M>,<M>,1~1~0~1~<digit>~<digit>~<digit>)
warp(IMAGE,<W*H*D*K>,<W>,<H>,<D>,<K>~<digit>~<0..2>~<digit>)
<mirror|cumulate>(IMAGE,<'x'|'y'|'zc'|'xyc'|'xx'>)
permute(IMAGE,<'yxzc'|'cxyz'|'zcyx'|'xczy'|'yzcx'>)
P=<W*H*D*S>;Q=<W*H*D*S>;<fft|ifft>(P,Q,<W>,<H>,<D>,<S>,<_'x'|_'y'|_'z'|0>);[P,Q]
draw(<#1,|><W*H*3>,<at>,<at>,<W>,<H>~<opacity>~<W*H:unit>~<positive>)
draw(<#1,|><W*H*S>,<at>,<at>,0,<int>,<W>,<H>,1,<S>~<opacity>~<W*H*K:unit>~<positive>)
V=<W*H*D*S>;draw(V,<W>,<H>,<D>,<S>,<N*M>,<int>,<int>,0,<flag>,<N>,<M>,1,1~<opacity>~<N*M:unit>);V
polygon(<#1,|><K>,<2*K:at>~<opacity>~COLOUR)
polygon(<#1,|><N>+3,<2*N:at>,<2*3:at>~<opacity>~COLOUR)
polygon(<#1,|>-<N>,<2*N:at>,<opacity>,<|-><pattern>~COLOUR)
polygon(-<N>,<2*N:digit>,-1,<|-><pattern>,1)
polygon(<N>,<2*N:digit>,-1,1)
ellipse(<#1,|><at>,<at>,<positive>~<positive>~<real>~<opacity>~COLOUR)
ellipse(<#1,|><at>,<at>,-<positive>,-<positive>,<real>,<opacity>,<pattern>~COLOUR)
ellipse(9,7,-<1..8>,-<1..6>,<0|pi/2|pi/4>,-1,<pattern>,1)
ellipse(9,7,<1..8>,<1..6>,<0|pi/2|pi/4>,-1,1)
flood(<#1,|><at>,<at>~0~<positive>*30~<flag>~<opacity>~COLOUR)
V=<1*L>;copy(V[20],<V[<15..25>]|<1*L>|i[<digit>]|i(#1,<digit>,2)>~<N>~<int>~<digit>~<opacity>);V
V=<2*L>;copy(V[<digit>],<V[<0..5>]|<1*L>|i[<digit>]>,<L>~<flag>~<flag>~<opacity>);V
copy(<i[30]|j(5,3)|i(#1,2,2,0,1)>,<i[<25..35>]|<1*L>>,<<N>|<L>>~<digit>~<flag>~<opacity>)
copy(<I[30]|J(2,1)>,<I[4]|<1*3>>)
da_push(#0,<real>~<real>~<real>);da_insert(#0,<int>,<real>~<real>);a=[da_size(#0),da_back(#0)];da_freeze(#0);a
repeat(<L>,k,da_push(#0,k));da_remove(#0~<int>~<int>);a=da_pop(#0);da_freeze(#0);a
repeat(<L>,k,da_push_heap(#0,(k*<N>)%7));V=vector9();fill(V,da_pop_heap(#0));da_freeze(#0);V
stats(<#1|>)
""".replace("IMAGE", IMAGE)
    .replace("COLOUR", COLOUR)
    .split("\n")[1:-1],
]


def formula(template: str, dice: random.Random) -> str:
    """One random formula of a template. Half of them hide their numbers from the compiler."""
    sizes = {name: dice.randint(*bounds) for name, bounds in SIZES.items()}
    hidden = dice.random() < 0.5

    def number(kind: str) -> str:
        value = KINDS[kind](dice)
        return f"({value}+z)" if hidden else f"({value})" if value < 0 else str(value)

    def expand(match: re.Match[str]) -> str:
        text = match[1]
        if text in KINDS or text in sizes:
            return number(text) if text in KINDS else str(sizes[text])
        if bounds := re.fullmatch(r"(-?\d+)\.\.(-?\d+)", text):
            return str(dice.randint(int(bounds[1]), int(bounds[2])))
        if "|" in text:
            return dice.choice(text.split("|"))
        factors, _, kind = text.partition(":")
        count = math.prod(sizes.get(factor) or int(factor) for factor in factors.split("*"))
        return "[" + ",".join(number(kind or "real") for _ in range(count)) + "]"

    while "<" in template:
        template = re.sub(r"<([^<>]*)>", expand, template)
    while (start := template.find("~")) >= 0:
        end = _end_of_call(template, start)
        stops = dice.random() < 1 / (template.count("~", start, end) + 1)
        template = template[:start] + (template[end:] if stops else "," + template[start + 1 :])
    return template


def _end_of_call(text: str, start: int) -> int:
    depth = 0
    for index in range(start, len(text)):
        depth += {"(": 1, ")": -1}.get(text[index], 0)
        if depth < 0:
            return index
    return len(text)
