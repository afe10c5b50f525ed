//! The manual's entries for the operators and the other forms that the parser knows.

use super::Row;

pub(super) const ROWS: &[Row] = &[
    Row::syntax(&["+", "-", "*", "/"])
        .doc(
            "a+b, a-b, a*b, a/b, -a",
            "Arithmetic, by element on vectors. `*` is matrix times vector if the left size is the square of the right.",
        )
        .example("[[1,2]*3,[0,1,1,0]*[5,6]]", "3,6,6,5"),
    Row::syntax(&["%"])
        .doc("a%b\na%", "The remainder `a-b*floor(a/b)`, which binds tighter than `*` and `/`. After a value, a hundredth.")
        .example("[-7%3,50%]", "2,0.5"),
    Row::syntax(&["^"]).doc("a^b", "A power. It groups leftwards: `2^3^2` is 64.").example("2^10", "1024"),
    Row::syntax(&["°"]).doc("a°", "Degrees, as radians.").example("sin(90°)", "1"),
    Row::syntax(&["**", "//", "^^"])
        .doc("A**B, A//B, A^^B", "The product, quotient and power of complex numbers, which are vectors of 2.")
        .example("[0,1]**[0,1]", "-1,0"),
    Row::syntax(&["==", "!=", "<", "<=", ">", ">="])
        .doc(
            "a==b, a!=b, a<b, a<=b, a>b, a>=b",
            "Comparisons, as 1 or 0. On vectors `==` and `!=` give one answer for the whole, and the others one for \
             each element.",
        )
        .example("[[1,5]==[1,5],[1,5]<3]", "1,1,0"),
    Row::syntax(&["&&", "||", "!"])
        .doc("a&&b, a||b, !a", "And, or and not, as 1 or 0. The right side runs only if it is needed. All but 0 is true.")
        .example("[2&&3,0||0,!5]", "1,0,0"),
    Row::syntax(&["&", "|", "<<", ">>", "~"])
        .doc("a&b, a|b, a<<b, a>>b, ~a", "And, or and shifts on the 64 bits of whole numbers; `~` inverts the low 32.")
        .example("[12&10,12|3,1<<4,~0]", "8,15,16,4294967295"),
    Row::syntax(&["?:"])
        .doc("condition?a:b\ncondition?a", "Runs one of two arms, which must be of one size. A missing one gives 0.")
        .example("w>h?1:2", "1"),
    Row::syntax(&[";"]).doc("a;b", "Runs statements in order, and has the value of the last.").example("a=2; a*a", "4"),
    Row::syntax(&["="])
        .doc(
            "name=value\nV[index]=value\ni(x,y)=value\nname(parameters…)=text",
            "Sets a variable, an element or a pixel, or defines a macro. A variable's first value fixes its size.",
        )
        .example("twice(a)=2*a; b=twice(4); b+1", "9"),
    Row::syntax(&["+=", "-=", "*=", "/=", "%=", "^=", "&=", "|=", "<<=", ">>=", "**=", "//=", "^^=", "++", "--"])
        .doc(
            "a+=b, a-=b, …\n++a, a++, --a, a--",
            "Changes a variable, an element or a pixel in place. `a++` and `a--` have the value from before.",
        )
        .example("a=5; a*=2; b=a++; [a,b]", "11,10"),
    Row::syntax(&["param"])
        .doc("param name=default", "Names a constant, or a vector, which the caller's variable of that name replaces.")
        .example("param gain=2; 10*gain", "20"),
    Row::syntax(&["const"])
        .doc("const name=value", "Names a constant scalar, which can serve as a size.")
        .example("const N=w-1; vector(#N,7)", "7,7,7"),
    Row::syntax(&["[]"])
        .doc(
            "[values…]\nV[index]\nV[start,count,_step]",
            "A vector of scalars and other vectors; an element of one, from 0; or a copy of a constant count of them.",
        )
        .example("V=[10,[20,30],40]; [V[0],V[1,2,2]]", "10,20,40"),
    Row::syntax(&["''"])
        .doc("'text'\n_'c'", "A string, which is the vector of its UTF-8 bytes; or one character, as a scalar.")
        .example("['AB',_'a']", "65,66,97"),
    Row::syntax(&["#"])
        .doc("i#index, w#index, i(#index,x,y)", "Names an image of the list: from 0, from the end if negative, or by name.")
        .example("w#-1", "4"),
    Row::syntax(&["$"])
        .doc("$name", "A value that the caller or the environment gives, as a constant; NaN if there is none.")
        .example("isnan($no_such_value)", "1"),
    Row::syntax(&["_"]).doc("_(text)", "A comment. One that is a whole statement has the value NaN.").example("_(half of seven) 7/2", "3.5"),
];
