//! `expr`: what it does is the compiler's finding, whatever its text looks like.

use pixelift::{Dialect, Image, Program, Shape};

use crate::engines::Way;

fn blank(width: usize, height: usize) -> Image {
    Image::from_vec(Shape::new(width, height, 1), vec![0_f32; width * height]).unwrap()
}

fn fill(way: &Way, formula: &str) -> Vec<f32> {
    let outcome = way.program(formula, Dialect::Gmic).run().input(&blank(4, 1)).seed(1).fill().unwrap();
    outcome.image().unwrap().as_slice().unwrap().to_vec()
}

/// The first line of the explanation, for an image that is worth several threads.
fn order(formula: &str) -> String {
    let explanation = Program::new(formula).run().input(&blank(600, 600)).threads(2).explain().unwrap();
    explanation.to_string().lines().next().unwrap().to_owned()
}

#[test]
fn the_name_of_a_variable_changes_no_result() {
    for way in Way::optimised().into_iter().chain([Way::reference()]) {
        let drawn = fill(&way, "expr('k=1;k');u");
        for name in ["k", "offset", "printed", "da_", "v", "noise"] {
            assert_eq!(fill(&way, &format!("expr('{name}=0;i(#0,{name},0)')+1")), [1.0, 2.0, 2.0, 2.0], "{name}");
            assert_eq!(fill(&way, &format!("expr('{name}=1;{name}');u")), drawn, "{name}");
        }
    }
}

#[test]
fn a_formula_may_read_the_list_and_have_an_order() {
    for way in Way::optimised().into_iter().chain([Way::reference()]) {
        for formula in [r"expr('set(\'a\',1);i(#0,0)')+1", "F='i(#0,0)';x<0?(F[0]=0);expr(F)+1"] {
            assert_eq!(fill(&way, formula), [1.0, 2.0, 2.0, 2.0], "{formula}");
        }
    }
}

#[test]
fn threads_follow_from_what_the_formula_does() {
    for formula in ["expr('offset=1;offset')", "expr('sum(vector(#3,1))')", "expr('1,2',2)[0]"] {
        assert!(order(formula).contains("parallel"), "{formula}");
    }
    // Even if the prefix grants threads, none may write to an image that a nested formula is reading.
    for formula in ["expr('echo(1)')", "*expr('i(#0,0)')", ":i(#0,0)=1;expr('ia#0')"] {
        assert!(order(formula).contains("ordered, on 1 thread"), "{formula}");
    }
}
