//! Runs each operation alone on the numbers where rounding and ranges go wrong. A random formula seldom brings such a
//! number to an operation, and then its last bit to the output.

use pixelift::{Dialect, Image, Sample, Shape};

use crate::engines::Way;

const OF_ONE: &str = "round floor ceil int abs sign sqrt cbrt exp log log2 log10 sin cos tan asin acos atan sinh cosh \
                      tanh sinc gauss erf isint isnan isinf bool ! ~ -";

const OTHERS: &str = "a+b a-b a*b a/b a%b a^b a<b a<=b a==b a!=b a&b a|b a<<b a>>b a&&b a?b:1 xor(a,b) min(a,b) \
                      max(a,b) minabs(a,b) maxabs(a,b) med(a,b,1) cut(a,b,9) round(a,b) atan2(a,b) norm(a,b) \
                      lerp(a,b,0.3) a*b-1 a*a-b a*3+b 1-a*b a*0.1+b a/3 a/255 a/4 a%2 a%3 a%0.1 a^2 a^3 a^-1 a^0.5 \
                      round(a,0.1) round(a/2) round(a*b) floor(a/b) int(a/7) a*0 a+0 a-a sqrt(a*a+b*b)";

/// Each of these, its two neighbours, and their opposites.
fn edges() -> Vec<f64> {
    let powers = [8, 15, 24, 31, 52, 63].map(|exponent| 2f64.powi(exponent));
    let usual = [0.0, 0.1, 0.5, 1.0, 2.5, 3.0, 1e-40, f64::MAX].into_iter().chain(powers);
    let near = usual.flat_map(|edge| [edge.next_down(), edge, edge.next_up()]);
    near.chain([0.5f32.next_down().into(), 127.0, 255.0]).flat_map(|edge| [edge, -edge]).chain([f64::NAN]).collect()
}

fn check<T: Sample>() {
    let edges = edges();
    let (count, shape) = (edges.len(), Shape::new(edges.len(), edges.len(), 1));
    let [across, down] = [1, count].map(|step| {
        Image::from_vec(shape, (0..shape.samples()).map(|n| T::from_f64(edges[n / step % count])).collect()).unwrap()
    });
    let calls = OF_ONE.split_whitespace().map(|name| format!("{name}(a)"));
    for operation in calls.chain(OTHERS.split_whitespace().map(str::to_owned)) {
        let results = |way: &Way| {
            let program = way.program(&format!("a=i#0; b=i#1; {operation}"), Dialect::Gmic);
            let mut output = Image::from_vec(shape, vec![0.0f64; shape.samples()]).unwrap();
            program.run().input(&across).input(&down).fill_into(&mut output).unwrap();
            output.as_slice::<f64>().unwrap().to_vec()
        };
        let wanted = results(&Way::reference());
        for way in Way::optimised() {
            for (n, (got, wanted)) in results(&way).into_iter().zip(&wanted).enumerate() {
                let (a, b) = (edges[n % count], edges[n / count]);
                let is_same = got.to_bits() == wanted.to_bits() || (got.is_nan() && wanted.is_nan());
                assert!(is_same, "{operation} of {a:?}, {b:?} as {} is {got:?}, not {wanted:?}, {way:?}", T::TYPE);
            }
        }
    }
}

#[test]
fn each_operation_agrees_on_doubles() {
    check::<f64>();
}

#[test]
fn each_operation_agrees_on_narrower_samples() {
    check::<f32>();
    check::<i32>();
    check::<i16>();
    check::<u8>();
}
