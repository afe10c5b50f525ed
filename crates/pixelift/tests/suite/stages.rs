//! Windows and statistics of expressions, against plain loops and against values recorded from SciPy.

use pixelift::{
    Dialect, ErrorKind, Image, Optimisation, Program, Reach, Reduction, Run, SampleType, Shape, Survey, View,
};

use crate::engines::Way;

/// An image of whole numbers below 256 in no order.
fn noise<T: pixelift::Sample>(shape: Shape) -> Image {
    let value = |n: usize| {
        T::from_f64(f64::from((n as u32 + 1).wrapping_mul(0x9e37_79b1).rotate_left(9).wrapping_mul(0x85eb_ca6b) >> 24))
    };
    Image::from_vec(shape, (0..shape.samples()).map(value).collect()).unwrap()
}

/// The same with NaN in place of the values below `gaps`.
fn with_gaps(shape: Shape, gaps: f32) -> Image {
    let mut image = noise::<f32>(shape);
    image.as_mut_slice::<f32>().unwrap().iter_mut().filter(|value| **value < gaps).for_each(|value| *value = f32::NAN);
    image
}

fn places(shape: Shape) -> impl Iterator<Item = [usize; 4]> {
    let [w, h, _, s] = shape.axes();
    (0..shape.samples()).map(move |n| [n / s % w, n / s / w % h, n / s / w / h, n % s])
}

fn samples(image: &Image) -> Vec<f64> {
    places(image.shape()).map(|[x, y, z, c]| image.get(x, y, z, c).unwrap()).collect()
}

fn assert_near(got: &[f64], wanted: &[f64], tolerance: f64, what: &str) {
    assert_eq!(got.len(), wanted.len(), "{what}");
    for (index, (&got, &wanted)) in got.iter().zip(wanted).enumerate() {
        let is_near = got == wanted || (got - wanted).abs() <= tolerance * wanted.abs().max(255.0);
        assert!(is_near || (got.is_nan() && wanted.is_nan()), "{what}: sample {index} is {got}, not {wanted}");
    }
}

/// The samples of a fill in floats, which the reference and native code must agree on.
fn fill_with(formula: &str, image: &Image, set_up: impl Fn(Run<'_>) -> Run<'_>) -> Vec<f64> {
    let [reference, native] = [Way::reference(), Way::native(&[])].map(|way| {
        let program = way.program(formula, Dialect::Gmic);
        let run = set_up(program.run().seed(1).output_type(image.sample_type().float())).input(image);
        samples(run.fill().unwrap_or_else(|error| panic!("{formula}: {error}")).image().unwrap())
    });
    assert_near(&native, &reference, 0.0, formula);
    reference
}

fn fill(formula: &str, image: &Image) -> Vec<f64> {
    fill_with(formula, image, |run| run)
}

fn assert_same(formula: &str, twin: &str, image: &Image) {
    assert_near(&fill(formula, image), &fill(twin, image), 0.0, formula);
}

/// The samples of the box around a place, each with its steps from there.
fn around(image: &Image, [x, y, z, c]: [usize; 4], radii: [i64; 3], boundary: usize) -> Vec<([i64; 3], f64)> {
    let inside = |axis: usize, at: i64| {
        let size = image.shape().axes()[axis] as i64;
        let mirrored =
            if at.rem_euclid(2 * size) < size { at.rem_euclid(size) } else { size - 1 - at.rem_euclid(size) };
        [at, at.clamp(0, size - 1), at.rem_euclid(size), mirrored][boundary] as usize
    };
    let [across, down, deep] = radii.map(|radius| 2 * radius as usize + 1);
    let sample = |[i, j, k, _]: [usize; 4]| {
        let steps = [i as i64 - radii[0], j as i64 - radii[1], k as i64 - radii[2]];
        let value = image.get(
            inside(0, x as i64 + steps[0]),
            inside(1, y as i64 + steps[1]),
            inside(2, z as i64 + steps[2]),
            c,
        );
        (steps, value.unwrap_or(0.0))
    };
    places([across, down, deep, 1].into()).map(sample).collect()
}

/// What a box operator makes of some values, with NaN sorted last.
fn plain(name: &str, mut values: Vec<f64>, skips_nan: bool) -> f64 {
    values.retain(|value| !(skips_nan && value.is_nan()));
    values.sort_by(|a, b| a.partial_cmp(b).unwrap_or(a.is_nan().cmp(&b.is_nan())));
    match name {
        "boxsum" => values.iter().sum(),
        _ if values.is_empty() => f64::NAN,
        "boxavg" => values.iter().sum::<f64>() / values.len() as f64,
        "boxmin" => values.into_iter().fold(f64::INFINITY, f64::min),
        "boxmax" => values.into_iter().fold(f64::NEG_INFINITY, f64::max),
        _ => values[(values.len() - 1) / 2].midpoint(values[values.len() / 2]),
    }
}

const BOXES: [&str; 5] = ["boxsum", "boxavg", "boxmin", "boxmax", "boxmed"];

fn check_boxes(image: &Image, radii: [i64; 3], skips_nan: bool) {
    for boundary in 0..4 {
        let boxes: Vec<_> = places(image.shape()).map(|place| around(image, place, radii, boundary)).collect();
        for name in BOXES {
            let formula = format!("{name}(i,{radii:?},{boundary})");
            let wanted = boxes.iter().map(|all| plain(name, all.iter().map(|one| one.1).collect(), skips_nan));
            let got = fill_with(&formula, image, |run| run.skip_nan(skips_nan));
            let tolerance = if name < "boxmax" || name == "boxsum" { 2e-7 } else { 0.0 };
            assert_near(&got, &wanted.collect::<Vec<_>>(), tolerance, &format!("{formula} on {}", image.shape()));
        }
    }
}

#[test]
fn boxes_give_what_a_plain_loop_does() {
    check_boxes(&noise::<u8>(Shape::new(270, 5, 1)), [1, 2, 0], false);
    check_boxes(&noise::<u16>(Shape::new(70, 19, 1)), [4, 3, 0], false);
    check_boxes(&noise::<f32>(Shape::new(7, 5, 2)), [17, 12, 0], false);
    check_boxes(&noise::<u8>(Shape::new(6, 9, 1)), [9, 8, 0], false);
    check_boxes(&noise::<f64>(Shape::new(5, 4, 1).with_depth(6)), [1, 0, 3], false);
    check_boxes(&noise::<f32>(Shape::new(1, 1, 1)), [2, 3, 1], false);
}

#[test]
fn nan_reaches_only_the_boxes_that_hold_it_and_gaps_are_left_out() {
    for skips_nan in [false, true] {
        check_boxes(&with_gaps(Shape::new(40, 21, 1), 2.0), [3, 4, 0], skips_nan);
        check_boxes(&with_gaps(Shape::new(9, 8, 1), 200.0), [1, 1, 0], skips_nan);
        check_boxes(&with_gaps(Shape::new(9, 8, 1), 100.0), [6, 6, 0], skips_nan);
    }
}

fn check_blur(image: &Image, sigmas: [f64; 3], skips_nan: bool) {
    let is_wide = sigmas.iter().any(|&sigma| sigma > 5.0);
    let radii = sigmas.map(|sigma| ((if sigma > 5.0 { 5.0 } else { 4.0 }) * sigma + 0.5) as i64);
    let weight = |steps: [i64; 3]| {
        (0..3).map(|axis| (-0.5 * (steps[axis] as f64 / sigmas[axis].max(1e-9)).powi(2)).exp()).product::<f64>()
    };
    for boundary in 0..4 {
        let blurred = |place| {
            let terms =
                around(image, place, radii, boundary).into_iter().filter(|term| !(skips_nan && term.1.is_nan()));
            let (sum, total) = terms
                .fold((0.0, 0.0), |(sum, total), (steps, value)| (sum + weight(steps) * value, total + weight(steps)));
            sum / total
        };
        let formula = format!("blur(i,{sigmas:?},{boundary})");
        let got = fill_with(&formula, image, |run| run.skip_nan(skips_nan));
        assert_near(
            &got,
            &places(image.shape()).map(blurred).collect::<Vec<_>>(),
            if is_wide { 1e-3 } else { 1e-6 },
            &formula,
        );
    }
}

#[test]
fn blurs_give_what_a_plain_loop_does() {
    check_blur(&noise::<u8>(Shape::new(70, 12, 2)), [1.3, 0.6, 0.0], false);
    check_blur(&noise::<f64>(Shape::new(3, 2, 1).with_depth(4)), [5.0, 0.0, 1.0], false);
    check_blur(&noise::<f32>(Shape::new(5, 4, 1)), [6.0, 11.0, 0.0], false);
    check_blur(&noise::<f32>(Shape::new(2, 190, 1)), [0.0, 5.1, 0.0], false);
    check_blur(&noise::<f32>(Shape::new(190, 2, 1)), [7.3, 0.0, 0.0], false);
    check_blur(&noise::<f32>(Shape::new(2, 2, 1).with_depth(50)), [0.0, 0.0, 8.0], false);
    check_blur(&with_gaps(Shape::new(30, 14, 1), 2.0), [1.0, 1.0, 0.0], false);
    check_blur(&with_gaps(Shape::new(12, 9, 1), 150.0), [1.0, 1.0, 0.0], true);
    check_blur(&with_gaps(Shape::new(8, 6, 1), 150.0), [6.0, 6.0, 0.0], true);
}

/// The weights are found from an impulse in each channel. Half the sum of their errors is the most that any image can
/// be off by, as a share of its range, and three axes must stay within 0.2%.
#[test]
fn a_wide_blur_is_near_a_true_gaussian_for_any_image() {
    for sigma in [5.01, 5.4, 6.7, 9.3, 20.0] {
        let size = 14 * sigma as usize;
        let image = Image::from_vec(Shape::new(size, size, 1), vec![0f32; size * size]).unwrap();
        let weights = samples(&Program::new(format!("blur(x==y,[0,{sigma}],0)")).fill(&image).unwrap());
        for y in size / 2 - sigma as usize / 2..size / 2 + sigma as usize / 2 {
            let ideal = |x: usize| {
                (-0.5 * ((x as f64 - y as f64) / sigma).powi(2)).exp() / (sigma * std::f64::consts::TAU.sqrt())
            };
            let error: f64 = (0..size).map(|x| (weights[y * size + x] - ideal(x)).abs()).sum();
            assert!(error / 2.0 < 0.002 / 3.0, "sigma {sigma} is off by {} in row {y}", error / 2.0);
        }
    }
}

#[test]
fn values_recorded_from_scipy_come_out() {
    let recorded: serde_json::Value =
        serde_json::from_str(include_str!("../../../../fixtures/stages/scipy.json")).unwrap();
    let numbers =
        |list: &serde_json::Value| list.as_array().unwrap().iter().map(|one| one.as_f64().unwrap()).collect::<Vec<_>>();
    let shape: [usize; 4] = std::array::from_fn(|axis| numbers(&recorded["shape"])[axis] as usize);
    let image = Image::from_vec(shape.into(), numbers(&recorded["image"])).unwrap();
    for case in recorded["cases"].as_array().unwrap() {
        let formula = case["formula"].as_str().unwrap();
        assert_near(&fill(formula, &image), &numbers(&case["values"]), case["tolerance"].as_f64().unwrap(), formula);
    }
}

#[test]
fn a_window_far_larger_than_the_image_works() {
    let image = noise::<u8>(Shape::new(9, 7, 1));
    assert_same("boxmax(i,1e15) - boxmin(i,inf)", "iM - im", &image);
    assert_same("boxmed(i,1e9,2)", "ic", &image);
    for (formula, twin) in [
        ("boxavg(i,1e9,2)", "ia"),
        ("blur(i,1e9,3)", "ia"),
        ("boxsum(i,1e18,0)", "is"),
        ("blur(i,inf,0)", "0"),
        ("boxavg(i,1e30)", "avg(i(0,0),i(w-1,0),i(0,h-1),i(w-1,h-1))"),
        ("blur(i,1e300)", "avg(i(0,0),i(w-1,0),i(0,h-1),i(w-1,h-1))"),
    ] {
        assert_near(&fill(formula, &image), &fill(twin, &image), 1e-3, formula);
    }
}

#[test]
fn stages_mean_what_their_longhand_does() {
    let image = noise::<u8>(Shape::new(37, 11, 3));
    for (formula, twin) in [
        ("at(i^2,2,-1)", "j(2,-1,0,0,0,1)^2"),
        ("at(I+x,-3,0,0,0,0)", "x>=3 ? J(-3)+x-3 : [0,0,0]"),
        ("at(2*i,i%5,y,0,0,2)", "2*j(i%5,y,0,0,0,2)"),
        ("at(i+0*x,0.5,0.25,0,1,3)", "j(0.5,0.25,0,0,1,3)"),
        ("boundary=2; at(j(1),1)", "i((min(x+1,w-1)+1)%w)"),
        ("boxmax(I,2)", "boxmax(i,2)"),
        ("boxmax(boxmax(i,1),2)", "boxmax(i,3)"),
        ("H=i/7; H==boxmax(H,1)", "i==boxmax(i,1)"),
        ("blur(100,3)+boxavg(7,9)", "107"),
        ("V=i; repeat(3,V=boxmin(V,1)); V", "boxmin(i,3)"),
        ("begin(k=2); V=i; repeat(k,V=boxmin(V,1)); V", "boxmin(i,2)"),
        ("s=0; repeat(x%3,s+=boxsum(i,1)); s", "x%3*boxsum(i,1)"),
        ("x>9 ? (a=2*i; boxmax(a,2)) : 0", "(x>9)*2*boxmax(i,2)"),
        (">boxsum(j(-1),1)", "boxsum(j(-1),1)"),
        ("begin(n=0); ++n; boxmin(i,1)+(n<0)", "boxmin(i,1)"),
        ("begin(T=expr('x^2',256)); boxmax(T[i],1)", "boxmax(i,1)^2"),
        ("V=vector(#40,i); V[x%40]=0; boxmax(sum(V),1)", "39*boxmax(i,1)"),
        ("r=u; at(r,0)-r", "0"),
        ("r=u; boxmax(r,1)>=r && allmax(r)>allmin(r)", "1"),
        ("[allavg(i),allsum(G),allmax(B)]", "[allavg(I)[0],allsum(I)[1],allmax(I)[2]]"),
        ("allavg(i+0*x)+allstd(i*1)+allmin(-i)", "ia+sqrt(iv)-iM"),
        ("allsum(1)+allquantile(i,0.5)", "whds+ic"),
        ("begin(m=allavg(i+x)); i-m", "i-allavg(i+x)"),
        ("allmax(abs(i-allavg(2*i)/2))", "max(iM-ia,ia-im)"),
        ("boxmax(i,allmax(x)/18)", "boxmax(i,2)"),
        ("blur(a,b)=a+b; boxmin=3; blur(1,boxmin)", "4"),
    ] {
        assert_same(formula, twin, &image);
    }
}

#[test]
fn sizes_and_counts_may_come_from_the_caller() {
    let image = noise::<u8>(Shape::new(20, 9, 1));
    let program = Program::new("boxmax(i,r)");
    for radius in [1.0, 3.0] {
        let outcome = program.run().input(&image).var("r", radius).fill().unwrap();
        assert_eq!(samples(outcome.image().unwrap()), fill(&format!("boxmax(i,{radius})"), &image));
        assert_eq!(outcome.compile_time().is_zero(), radius > 1.0);
    }
    let rounds =
        fill_with("V=i; repeat(k,V=boxmax(V,1)); r>0 ? blur(V,r) : V", &image, |run| run.var("k", 2.0).var("r", -1.0));
    assert_eq!(rounds, fill("boxmax(i,2)", &image));
    let error = program.run().input(&image).var("r", f64::NAN).fill().unwrap_err();
    assert_eq!((error.message(), error.span()), ("the radius of `boxmax` must be 0 or more, but is NaN", Some(9..10)));
}

#[test]
fn stages_serve_evaluations_reductions_and_fills_in_place() {
    let mut image = noise::<f32>(Shape::new(30, 20, 1));
    let wanted = fill("boxsum(i,2)", &image);
    let value = |formula: &str| Program::new(formula).run().input(&image).eval().unwrap().value().to_vec();
    assert_eq!(value("[boxsum(i,2),at(boxsum(i,2),3,1),allsum(x)]"), [wanted[0], wanted[33], 20.0 * 435.0]);
    assert_eq!(Program::new("blur(1,1)+allavg(2)").run().eval().unwrap().value(), [0.0]);
    let program = Program::new("boxsum(i,2)");
    assert_eq!(program.run().input(&image).reduce(Reduction::Sum).unwrap().value(), [wanted.iter().sum::<f64>()]);
    assert_eq!(program.run().input(&image).inspect([4, 2, 0, 0]).unwrap().value(), [wanted[64]]);
    program.run().fill_in_place(&mut image).unwrap();
    assert_eq!(samples(&image), wanted);
}

#[test]
fn quantiles_interpolate_and_leave_gaps_out() {
    let image = with_gaps(Shape::new(23, 17, 1), 20.0);
    let mut sorted: Vec<f64> =
        samples(&image).into_iter().filter(|value| !value.is_nan()).map(|value| value / -3.0).collect();
    sorted.sort_by(f64::total_cmp);
    let program = Program::new("allquantile(i/-3,q)");
    for share in [0.0, 0.013, 0.5, 0.77, 1.0] {
        let run = program.run().input(&image).var("q", share);
        let place = share * (sorted.len() - 1) as f64;
        let (low, high) = (sorted[place as usize], sorted[place.ceil() as usize]);
        assert_near(
            run.clone().skip_nan(true).eval().unwrap().value(),
            &[low + (high - low) * place.fract()],
            1e-15,
            "a quantile",
        );
        assert!(run.eval().unwrap().value()[0].is_nan());
    }
}

#[test]
fn with_kept_gaps_an_expression_that_reads_one_is_left_out() {
    let image = with_gaps(Shape::new(12, 9, 1), 60.0);
    let kept = fill_with("boxavg(i>100,1)", &image, |run| run.keep_gaps(true));
    let wanted = fill_with("isnan(i) ? nan : boxavg(isnan(i) ? nan : i>100,1)", &image, |run| run.skip_nan(true));
    assert_near(&kept, &wanted, 0.0, "a share of the valid samples");
}

/// Large enough for several strips, runs and bands.
#[test]
fn tiles_and_threads_change_no_bit() {
    let image = noise::<f32>(Shape::new(1700, 150, 2));
    for formula in [
        "m=boxavg(i,8); V=boxavg(i^2,8)-m^2; K=V/(V+400); boxavg(K,8)*i+boxavg(m-K*m,8)",
        "blur(boxmax(i/3,5,2),1.5,2)-at(boxmed(i,1,3),-2,3,0,0,2)",
        "blur(i^2,[9,6])/allavg(blur(i,5.5,2))+boxsum(i/7,[300,40],3)",
    ] {
        let fill = |way: Way, threads| {
            samples(
                &way.program(formula, Dialect::Gmic)
                    .run()
                    .input(&image)
                    .threads(threads)
                    .fill()
                    .unwrap()
                    .into_image()
                    .unwrap(),
            )
        };
        let whole = fill(Way::native(&[Optimisation::Tiles]), 1);
        [1, 3].into_iter().for_each(|threads| assert_near(&fill(Way::native(&[]), threads), &whole, 0.0, formula));
    }
}

#[test]
fn the_footprint_adds_up_the_halos_of_stages() {
    let reach = |formula: &str| {
        let image = View::placeholder(Shape::new(900, 800, 1), SampleType::U8);
        Program::new(formula).run().input(image).var("r", 7.0).footprint().unwrap().reach(0).unwrap()
    };
    let near = |before, after, wraps| Reach::Near { before, after, wraps };
    assert_eq!(reach("boxmax(blur(j(1),[2,0]),r)"), [near(15, 16, false), near(7, 7, false), near(0, 0, false)]);
    assert_eq!(reach("at(boxsum(i,1,2),0,-3)")[1], near(4, 1, true));
    assert_eq!(reach("blur(i(w-x),1)")[..2], [Reach::Anywhere, near(4, 4, false)]);
}

#[test]
fn statistics_of_expressions_are_surveyed_tile_by_tile() {
    let (image, shape) = (noise::<f32>(Shape::new(20, 30, 1)), Shape::new(20, 30, 1));
    let program = Program::new("B=blur(i,1); (B-allquantile(B,0.1))/allstd(B-allavg(B))");
    let (all, mut survey, mut passes) = (image.as_slice::<f32>().unwrap(), None::<Survey>, 0);
    let got = loop {
        let start = || survey.iter().fold(program.run(), Run::with_survey);
        let footprint = start().input(View::placeholder(shape, SampleType::F32)).footprint().unwrap();
        let runs = [0, 10, 20].map(|y| {
            let rows = footprint.window(0, [0, y, 0], [20, 10, 1]).unwrap()[1].clone();
            let held = &all[20 * rows.start as usize..20 * rows.end as usize];
            let view = View::new(held, Shape::new(20, held.len() / 20, 1)).unwrap().window(shape, [0, rows.start, 0]);
            start().input(view).region([0, y, 0], [20, 10, 1])
        });
        if !footprint.needs_survey() {
            break runs.map(|run| samples(run.fill().unwrap().image().unwrap())).concat();
        }
        assert_eq!(runs[0].clone().fill().unwrap_err().kind(), ErrorKind::NeedsStatistics);
        let [mut first, rest @ ..] = runs.map(|run| Survey::from_bytes(&run.survey().unwrap().to_bytes()).unwrap());
        rest.iter().for_each(|other| first.merge(other).unwrap());
        (survey, passes) = (Some(first), passes + 1);
    };
    assert_eq!((got, passes), (samples(&program.fill(&image).unwrap()), 3));
}

#[test]
fn what_cannot_be_a_stage_is_refused_with_a_cure() {
    let image = noise::<u8>(Shape::new(20, 9, 3));
    let formulas = [
        "blur(print(i),2)",
        "boxavg(i(x,y)=3,1)",
        "boxmax(i,1+x%2)",
        "blur(i,c)",
        "boxmin(i,1,y>3)",
        "blur(i,-1)",
        "boxsum(i,[1,2,3,4])",
        "allquantile(i,99)",
        "begin(k=0); ++k; blur(k,1)",
        "begin(srand(1)); blur(u,1)",
        "V=i; repeat(i,V=blur(V,1)); V",
        "blur(t,1)",
    ];
    let refusal = |formula| Program::new(formula).fill(&image).unwrap_err().to_string();
    insta::assert_snapshot!(formulas.map(refusal).join("\n\n"));
}

#[test]
fn explanations_list_the_stages_what_is_fused_and_the_halo() {
    let image = noise::<u8>(Shape::new(600, 400, 1));
    let program = Program::new("m = boxavg(i,8); (i - boxmax(i,2))/allmax(blur(i^2 - m,20)) + m");
    let text = program.run().input(&image).threads(2).explain().unwrap().to_string();
    insta::assert_snapshot!(&text[..text.find("lanes:").unwrap()]);
}
