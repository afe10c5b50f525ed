//! Habits from NumPy get a remark with the right spelling, and the functions that its users expect exist.

use pixelift::{Dialect, Program, Shape, View, WarningKind};

/// The warnings on a fill with the named image `qa`, and the variable `bit`.
fn warnings(formula: &str, dialect: Dialect) -> Vec<(WarningKind, String)> {
    let qa = View::new(&[0_u16, 1024, 3, 2], Shape::new(4, 1, 1)).unwrap().named("qa");
    let program = Program::builder(formula).dialect(dialect).build();
    let outcome = program.run().input(qa).var("bit", 4.0).fill().unwrap_or_else(|error| panic!("{error}"));
    outcome.warnings().iter().map(|warning| (warning.kind(), warning.to_string())).collect()
}

fn assert_remarked(dialect: Dialect, cases: &[(&str, WarningKind, &str)]) {
    for &(formula, kind, meant) in cases {
        let found = warnings(formula, dialect);
        let is_right = matches!(&found[..], [only] if only.0 == kind && only.1.contains(&format!("`{meant}`")));
        assert!(is_right, "{formula}: {found:?}");
    }
}

#[test]
fn each_habit_gets_the_right_spelling() {
    use WarningKind::*;
    assert_remarked(
        Dialect::Gmic,
        &[
            ("qa&1024==0", ComparisonBeforeBits, "(qa&1024)==0"),
            ("qa & (1<<3) > 0 ? 1 : 2", ComparisonBeforeBits, "(qa & (1<<3))>0"),
            ("qa&bit!=0", ComparisonBeforeBits, "(qa&bit)!=0"),
            ("0==qa&4", ComparisonBeforeBits, "0==(qa&4)"),
            ("qa|1==3", ComparisonBeforeBits, "(qa|1)==3"),
            ("~(qa>0)", ComplementOfTruth, "!(qa>0)"),
            ("~isnan(i)*i", ComplementOfTruth, "!isnan(i)"),
            ("m=(qa>0)&(qa<9); ~m", ComplementOfTruth, "!m"),
            ("(qa>9)|~(qa>0)", ComplementOfTruth, "!(qa>0)"),
            ("1<i<4", ChainedComparison, "1<i && i<4"),
            ("x>0 && 1<=i+1<4", ChainedComparison, "1<=i+1 && i+1<4"),
            ("i==x==2", ChainedComparison, "i==x && x==2"),
            ("if(i=2,1,0)", AssignmentAsCondition, "i==2"),
            ("if(i=x,1,0)", AssignmentAsCondition, "i==x"),
            ("x>0 && (i=2) ? 1 : 0", AssignmentAsCondition, "i==2"),
            ("i=2 ? 1 : 0", AssignmentAsCondition, "i==2"),
            ("k=1; while(k=0,1); i", AssignmentAsCondition, "k==0"),
            ("V=[i,x]; sum(V==1)", ComparisonOfVectors, "!(V-1)"),
            ("V=[i,x]; avg(V*(V!=x+1))", ComparisonOfVectors, "!!(V-(x+1))"),
            ("V=[i,x]; M=V==1; sum(M)", ComparisonOfVectors, "!(V-1)"),
        ],
    );
    assert_remarked(
        Dialect::Gnuplot,
        &[
            ("int(qa)&1024==0", ComparisonBeforeBits, "(int(qa)&1024)==0"),
            ("~(qa>0)", ComplementOfTruth, "!(qa>0)"),
            ("1<i<=4", ChainedComparison, "1<i && i<=4"),
            ("(k=2) ? 1 : 0", AssignmentAsCondition, "k==2"),
        ],
    );
}

#[test]
fn what_is_meant_stays_quiet() {
    let of_both = ["(int(qa)&1024)==0", "qa>0 & qa<9", "x&(qa==3)", "!(qa>0)", "~int(qa)&7", "(1<i)<4", "i<1 == x<2"];
    let of_gmic = [
        "(qa>0)&~(qa>9)",
        "m=qa>0; m=qa; ~m",
        "m=qa>0; m&x==2",
        "(d=i-x) ? 1/d : 0",
        "x>1 && (k=2); i",
        "k=1 ? i : 0",
        "f(k)=(v=k?1:0); f(2)+i",
        "V=[i,x]; sum(V>1)+(V==1)",
        "V=[i,x]; sum(V==[1,2],V==[3,4])",
    ];
    let cases = of_both.iter().chain(&of_gmic).map(|formula| (formula, Dialect::Gmic));
    for (formula, dialect) in cases.chain(of_both.iter().map(|formula| (formula, Dialect::Gnuplot))) {
        assert_eq!(warnings(formula, dialect), [], "{formula}");
    }
}

#[test]
fn quantiles_and_sums_that_skip_nan() {
    let eval = |formula: &str| {
        let (short, long) = ([7.0, 1.0, f64::NAN, 4.0, 9.0], (0..101).map(|k| f64::from(k * 37 % 101)));
        let program = Program::new(formula);
        let run = program.run().vector_var("V", short).vector_var("L", long.collect::<Vec<_>>()).var("q", 1.5);
        run.eval().map(|outcome| format!("{:?}", outcome.value())).unwrap_or_else(|error| error.to_string())
    };
    assert_eq!(eval("nanquantile(V,[0,0.25,0.5,1])"), "[1.0, 3.25, 5.5, 9.0]");
    assert_eq!(eval("[quantile(L,0.125),nanquantile([L,nan],1),quantile(3,0.5)]"), "[12.5, 100.0, 3.0]");
    assert_eq!(eval("[quantile(V,0.5),quantile(L,q),nanquantile([nan],0.5)]"), "[NaN, NaN, NaN]");
    assert_eq!(eval("[nansum(V),nansum(nan),nanvar(V+1e9),nanstd(V),nanstd(1,nan)]"), "[21.0, 0.0, 12.25, 3.5, NaN]");
    assert_eq!(eval("quantile(a,b)=a+b; nansum(a)=1; quantile(2,3)+nansum(5)"), "[6.0]");
    assert!(eval("quantile(V,25)").contains("25%"));
}
