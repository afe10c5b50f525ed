//! `using`, over files and pipes.

use serde_json::Value;

use crate::{Scratch, repository};

/// Whether two outputs have the same fields, but for the last digits of numbers.
fn agree(wanted: &str, printed: &str) -> bool {
    let [wanted, printed] = [wanted, printed].map(|text| text.trim_end().split(['\t', '\n']).collect::<Vec<_>>());
    let is_close = |(a, b): (&&str, &&str)| match (a.parse::<f64>(), b.parse::<f64>()) {
        (Ok(a), Ok(b)) => (a - b).abs() <= 1e-12 * a.abs().max(1.0),
        _ => a == b,
    };
    wanted.len() == printed.len() && wanted.iter().zip(&printed).all(is_close)
}

#[test]
fn the_cases_recorded_from_gnuplot_pass() {
    let (here, lines) =
        (Scratch::new(), std::fs::read_to_string(repository().join("fixtures/conformance/gnuplot.jsonl")));
    let cases = lines.as_ref().unwrap().lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let cases: Vec<Value> = cases.filter(|case| case["mode"] == "using").collect();
    assert!(!cases.is_empty());
    for (case, engine) in cases.iter().flat_map(|case| [(case, "jit"), (case, "interp")]) {
        here.write("entries", case["formula"].as_str().unwrap());
        here.write("data", case["data"].as_str().unwrap());
        let options: Vec<String> = case["args"].as_array().into_iter().flatten().map(Value::to_string).collect();
        let done = here.run(&format!("pixelift using -f entries data --engine {engine} {}", options.join(" ")));
        let passes = match case["expect_text"].as_str() {
            Some(wanted) => done.status == Some(0) && agree(wanted, &done.output),
            None => done.status == Some(1),
        };
        assert!(passes, "{case} on {engine}: {done:?}");
    }
}

#[test]
fn rows_come_from_pipes_and_arrays() {
    let here = Scratch::new();
    assert_eq!(
        here.ok("printf '1;2,5\\n2;4\\n' | pixelift using '1:($2*k)' - --decimal-comma --var k=2"),
        "1.0\t5.0\n2.0\t8.0"
    );
    assert_eq!(here.ok("yes '1 2' | pixelift using '0:2' - | head -n 2"), "0.0\t2.0\n1.0\t2.0");
    assert_eq!(here.ok("pixelift fill x+10*y --size 3x2 -o a.npy; pixelift using 1:3 a.npy"), "0.0\t2.0\n10.0\t12.0");
}

#[test]
fn rows_that_are_left_out_are_counted() {
    let done = Scratch::new().run("printf '4\\nx\\n-1\\n0\\ny\\n' | pixelift using '(1/sqrt($1))' -");
    assert_eq!(done.output, "0.5\n");
    let wanted = [
        "warning: left out 2 rows for a field that is not a number (first at line 2, column 1: \"x\")",
        "warning: left out 1 row for a complex value (at line 3)",
        "warning: left out 1 row for an undefined value (at line 4)",
    ];
    assert_eq!(done.errors.lines().collect::<Vec<_>>(), wanted);
}

#[test]
fn failures_name_the_place() {
    let here = Scratch::new();
    here.write("data.csv", "a;b\n1;2,5\n");
    here.fails("pixelift using 1:2 data.csv --header", 1, "line 2 of data.csv: the number \"2,5\"");
    here.fails("pixelift using '\"c\"' data.csv", 1, "the header has \"a\", \"b\"");
    here.fails("pixelift using '($1%2)' data.csv --header", 1, "line 2 of the data");
    here.fails("pixelift using 1 missing.csv", 1, "missing.csv");
    here.fails("pixelift using 1", 2, "one data file");
}

#[test]
fn specs_are_taken_as_gnuplot_writes_them() {
    let here = Scratch::new();
    here.write("data", "fig 10 5\npear 20\n");
    for (spec, wanted) in [
        ("using 0:2", "0.0\t10.0\n1.0\t20.0"),
        ("k=2; u ($2*k)", "20.0\n40.0"),
        ("$#:(column($#))", "3.0\t5.0\n2.0\t20.0"),
        ("2:xtic(1)", "10.0\tfig\n20.0\tpear"),
        (r#"2:y2ticlabels(strcol(1)."s")"#, "10.0\tfigs\n20.0\tpears"),
    ] {
        assert_eq!(here.ok(&format!("pixelift using '{spec}' data")), wanted, "{spec}");
    }
    here.fails("pixelift using 'using 1:2 with lines' data", 1, "leave out the rest of the plot command");
    assert_eq!(here.ok("pixelift using 1:2 A --var A=5,6"), "1.0\t5.0\n2.0\t6.0");
}

#[test]
fn a_line_that_may_be_a_row_is_no_comment_in_silence() {
    let here = Scratch::new();
    here.write("data.csv", "colour,n\n# a remark, 1\n#ff0000,3\nred,5\n");
    assert_eq!(here.warns("pixelift using 2 data.csv --header", "took line 3 for a comment"), "5.0");
    assert_eq!(here.ok("pixelift using 2 data.csv --header --no-comments"), "1.0\n3.0\n5.0");
}

#[test]
fn text_in_another_encoding_is_read_once_that_is_named() {
    let here = Scratch::new();
    here.write("data.csv", b"n,tree\n1,\xe9rable\n");
    assert_eq!(here.ok("pixelift using '\"n\"' data.csv"), "1.0");
    here.warns("pixelift using '(strcol(2))' data.csv --header", "--encoding latin1");
    assert_eq!(here.ok("pixelift using '(strcol(2))' data.csv --header --encoding latin1"), "érable");
    here.fails("pixelift using 1 data.csv --encoding elvish", 2, "shift_jis");
}
