//! Footprints, and tiles that join to the bits of one run.

use std::ops::Range;

use pixelift::*;

const SHAPE: Shape = Shape::new(45, 11, 2).with_depth(3);

/// Where the image is cut along `x`, `y` and `z`: unevenly, into some tiles that are smaller than their halo.
const CUTS: [&[usize]; 3] = [&[0, 1, 3, 42, 44, 45], &[0, 1, 9, 11], &[0, 2, 3]];

type Tile = ([usize; 3], [usize; 3]);

fn picture() -> Image {
    let samples = (0..SHAPE.samples()).map(|n| (n * 7919 % 1009) as f32 / 7.0).collect();
    Image::from_vec(SHAPE, samples).unwrap()
}

fn tiles() -> impl Iterator<Item = Tile> {
    let spans = |axis: usize| CUTS[axis].windows(2).map(|cut| (cut[0], cut[1] - cut[0]));
    spans(2).flat_map(move |z| spans(1).flat_map(move |y| spans(0).map(move |x| ([x.0, y.0, z.0], [x.1, y.1, z.1]))))
}

fn ranges((origin, size): Tile) -> [Range<i64>; 3] {
    [0, 1, 2].map(|axis| origin[axis] as i64..(origin[axis] + size[axis]) as i64)
}

/// A copy of a box of an image, which may wrap round its edges.
fn cut(image: &Image, [xs, ys, zs]: &[Range<i64>; 3]) -> Image {
    let ([w, h, d, s], mut samples) = (image.shape().axes(), Vec::new());
    let wrap = |at: i64, size: usize| at.rem_euclid(size as i64) as usize;
    for (y, z) in zs.clone().flat_map(|z| ys.clone().map(move |y| (wrap(y, h), wrap(z, d)))) {
        samples.extend(xs.clone().flat_map(|x| (0..s).map(move |c| image.get(wrap(x, w), y, z, c).unwrap() as f32)));
    }
    let [w, h, d] = [xs, ys, zs].map(|range| range.clone().count());
    Image::from_vec([w, h, d, s].into(), samples).unwrap()
}

fn window<'a>(samples: &'a Image, ranges: &[Range<i64>; 3]) -> View<'a> {
    View::from(samples).window(SHAPE, ranges.each_ref().map(|range| range.start))
}

fn placeholder() -> View<'static> {
    View::placeholder(SHAPE, SampleType::F32)
}

/// Collects statistics tile by tile, through bytes as another process would.
fn collect(blank: Statistics, image: &Image) -> Statistics {
    tiles().map(ranges).fold(blank.clone(), |mut total, ranges| {
        let mut part = blank.clone();
        part.add(window(&cut(image, &ranges), &ranges)).unwrap();
        total.merge(&Statistics::from_bytes(&part.to_bytes()).unwrap()).unwrap();
        total
    })
}

/// Calls `visit` with the run of each tile, which is given its footprint and no more.
fn each_tile(run: &Run<'_>, footprint: &Footprint, image: &Image, mut visit: impl FnMut(Tile, Run<'_>)) {
    let statistics = footprint.statistics(0).map(|blank| collect(blank, image));
    for (origin, size) in tiles() {
        let needed = footprint.window(0, origin, size).map(|ranges| (cut(image, &ranges), ranges));
        let view = needed.as_ref().map_or(placeholder(), |(samples, ranges)| window(samples, ranges));
        let view = statistics.iter().fold(view, View::with_statistics);
        visit((origin, size), run.clone().input(view).region(origin, size));
    }
}

fn assert_tiles_join(formula: &str) {
    for engine in [Engine::Interpreter, Engine::Jit] {
        let (program, image) = (Program::builder(formula).engine(engine).build(), picture());
        let run = program.run().seed(5).var("k", 3.0).auto_channels();
        let whole = run.clone().input(&image).fill().unwrap().into_image().unwrap();
        let footprint = run.clone().input(placeholder()).footprint().unwrap();
        assert_eq!(footprint.channels(), whole.shape().channels);
        each_tile(&run, &footprint, &image, |tile, run| {
            let filled = run.fill().unwrap_or_else(|error| panic!("{formula}: {error}")).into_image().unwrap();
            assert!(filled.as_bytes() == cut(&whole, &ranges(tile)).as_bytes(), "{formula} in {tile:?} on {engine:?}");
        });
    }
}

#[test]
fn stencils_join_under_every_boundary_and_interpolation() {
    for boundary in 0..4 {
        let modes = |interpolation| format!("{interpolation},{boundary}");
        assert_tiles_join(&format!("J(-4,2,1,{}) - J(1,0,0,{})", modes(0), modes(0)));
        assert_tiles_join(&format!("j(60,-25,0,1,{})", modes(0)));
        assert_tiles_join(&format!("j(-2.25,1.5,0.5,0,{})", modes(1)));
        assert_tiles_join(&format!("J(2.75,-0.5,0,{})", modes(2)));
    }
    assert_tiles_join("j(-3,0,0,0,0,y%4)");
}

#[test]
fn tiles_see_the_whole_image() {
    let formulas = [
        "[x,y,z,w,h,d,s]",
        "[u,g,i]",
        "I*x/w - ia",
        "[im,iM,iv,is,in,xm,yM,zM,cm]",
        "t=0; for(dx=-k,dx<=k,++dx, t+=j(dx,0,0,0,0,1)); t",
        "begin(boundary=2); j(k*sin(i),k)",
        "k>5 ? i(3,3) + ic : i",
        "i(w-1-x,y)",
        "i[x*y]",
    ];
    formulas.into_iter().for_each(assert_tiles_join);
}

#[test]
fn scaled_mirrored_and_turned_reads_have_windows() {
    for modes in ["0,0", "1,1", "0,2", "2,2", "0,3", "2,3", "y%3,x%4"] {
        assert_tiles_join(&format!("i(x/2-k,h-1-y,z,c,{modes})"));
        assert_tiles_join(&format!("I(1.5*(w-x)-20,0.3*x-y+sin(i),d-z,{modes}) + j(1)"));
    }
    assert_tiles_join("blur(i,1) + i(w-1-x,y)");
    assert_tiles_join("begin(corner=i(w-1,0)); i(floor(x/4)*4,int(y/k)) - corner");
    let footprint = Program::new("i(w-1-x,y/2)").run().input(placeholder()).footprint().unwrap();
    assert!(footprint.check_split(0, [true; 3]).is_ok());
    let [x, y, _] = footprint.window(0, [0, 8, 0], [10, 2, 1]).unwrap();
    assert!(x.start >= 32 && y.start >= 2 && y.end <= 7, "{x:?} {y:?}");
}

#[test]
fn regions_merge_their_variables_for_end() {
    let formula =
        "begin(H=vector4(); top=0); ++H[int(i/40)]; top=max(top,j(1)); merge(H,+); merge(top,max); end([H/ia,top])";
    let (program, image) = (Program::new(formula), picture());
    let footprint = program.run().input(placeholder()).end_footprint().unwrap();
    let mut parts = Vec::new();
    each_tile(&program.run(), &footprint, &image, |_, run| {
        parts.push(Subtotal::from_bytes(&run.reduce(Reduction::End).unwrap().subtotal().unwrap().to_bytes()).unwrap());
    });
    let mut total = parts.pop().unwrap();
    parts.iter().for_each(|part| total.merge(part).unwrap());
    let (run, whole) = (program.run().input(&image), program.run().input(&image).reduce(Reduction::End).unwrap());
    assert_eq!(run.region([0; 3], [1; 3]).end_with(&total).unwrap().value(), whole.value());
    assert_eq!(footprint.channels(), 5);

    let forgetful = Program::new("begin(S=0; N=0); S+=i; ++N; merge(S,+); end(S/N)");
    assert!(forgetful.run().input(placeholder()).end_footprint().unwrap_err().message().contains("not merged"));
}

#[test]
fn a_region_of_a_whole_image_may_read_anywhere() {
    let (program, image) = (Program::new("I(y,x%h,z) + ic"), picture());
    let whole = program.fill(&image).unwrap();
    for tile in tiles() {
        let part = program.run().input(&image).region(tile.0, tile.1).fill().unwrap();
        assert_eq!(part.image(), Some(&cut(&whole, &ranges(tile))));
    }
}

#[test]
fn subtotals_merge_to_the_bits_of_one_reduction() {
    let (program, image) = (Program::new("[j(1)/3, exp(i/4) - ia, u]"), picture());
    let run = program.run().seed(1);
    let footprint = run.clone().input(placeholder()).reduction_footprint().unwrap();
    for reduction in [Reduction::Sum, Reduction::Mean, Reduction::Min, Reduction::Max] {
        let mut parts = Vec::new();
        each_tile(&run, &footprint, &image, |_, run| {
            parts.push(run.reduce(reduction).unwrap().subtotal().unwrap().to_bytes())
        });
        let mut total = Subtotal::from_bytes(&parts.pop().unwrap()).unwrap();
        parts.iter().for_each(|part| total.merge(&Subtotal::from_bytes(part).unwrap()).unwrap());
        assert_eq!(total.value(), run.clone().input(&image).reduce(reduction).unwrap().value());
        assert!(Subtotal::from_bytes(&parts[0][..parts[0].len() - 1]).is_err());
    }
}

#[test]
fn the_footprint_follows_the_variables() {
    let program = Program::new("j(-k,1,0,0,0,mode)");
    let reach =
        |k, mode| program.run().input(placeholder()).var("k", k).var("mode", mode).footprint().unwrap().reach(0);
    let near = |before, after, wraps| Reach::Near { before, after, wraps };
    assert_eq!(reach(2.0, 0.0), Some([near(2, 0, false), near(0, 1, false), near(0, 0, false)]));
    assert_eq!(reach(-5.0, 2.0).unwrap()[0], near(0, 5, true));
    assert_eq!(reach(4.0, 3.0).unwrap()[0], near(4, 4, false));
    assert_eq!(Program::new("x").run().input(placeholder()).footprint().unwrap().reach(0), None);
}

#[test]
fn what_cannot_be_tiled_is_refused_with_its_text() {
    let cases = [
        ("begin(total=0); total+=i", "total"),
        ("1 + ic", "ic"),
        ("const m=ic; vector(#m)", "#m"),
        ("i(x+1,y)=2; i", "i(x+1,y)"),
        ("echo(x); i", "echo(x)"),
        (">j(-1)+1", ">"),
        ("1 + i(x*y,y)", "i(x*y,y)"),
        ("1 + w(#x%2)", "#x%2"),
    ];
    for (formula, blamed) in cases {
        let program = Program::new(formula);
        let other = View::placeholder(Shape::new(2, 2, 1), SampleType::F32);
        let run = program.run().input(other).input(placeholder());
        let planned = run.clone().footprint().and_then(|footprint| footprint.check_split(1, [true; 3]));
        for error in [planned.expect_err(formula), run.region([0; 3], [1; 3]).fill().expect_err(formula)] {
            assert_eq!(error.kind(), ErrorKind::Untileable, "{error}");
            assert!(formula[error.span().expect(formula)].contains(blamed), "{error}");
        }
    }
}

#[test]
fn a_variable_that_turns_out_to_be_carried_over_is_refused() {
    let (program, image) = (Program::new("i>=level ? (last=i); last"), picture());
    let fill = |level| program.run().input(&image).var("level", level).region([1, 1, 0], [9, 9, 1]).fill();
    assert_eq!(fill(0.0).unwrap().image(), Some(&cut(&image, &[1..10, 1..10, 0..1])));
    assert_eq!(fill(70.0).unwrap_err().kind(), ErrorKind::Untileable);
}

#[test]
fn a_window_must_cover_the_footprint() {
    let (program, held) = (Program::new("j(-2)"), [4..9, 0..11, 0..3]);
    let samples = cut(&picture(), &held);
    let fill = |view, x| program.run().input(view).region([x, 0, 0], [3, 11, 3]).fill();
    assert!(fill(window(&samples, &held), 6).is_ok());
    let error = fill(window(&samples, &held), 5).unwrap_err();
    assert_eq!(error.message(), "the window of image #0 holds 4..9 along x, but the formula reads 3..8");
    let wrong = [
        placeholder(),
        View::from(&samples).window(SHAPE, [i64::MIN, 0, 0]),
        View::from(&samples).window(Shape { channels: 3, ..SHAPE }, [4, 0, 0]),
    ];
    wrong.into_iter().for_each(|view| assert_eq!(fill(view, 6).unwrap_err().kind(), ErrorKind::Usage));
}

#[test]
fn statistics_must_be_those_of_the_whole() {
    let (program, image) = (Program::new("const count=round(iM); size(vector(#count))"), picture());
    let fill = |view| program.run().input(view).region([0; 3], [1; 3]).fill();
    assert_eq!(program.run().input(placeholder()).footprint().unwrap_err().kind(), ErrorKind::NeedsStatistics);
    assert_eq!(fill(placeholder()).unwrap_err().kind(), ErrorKind::NeedsStatistics);
    let mut statistics = collect(Statistics::all(false), &image);
    let filled = fill(placeholder().with_statistics(&statistics)).unwrap();
    assert_eq!(filled.image().unwrap().get(0, 0, 0, 0), Some(144.0));
    statistics.add(&image).unwrap();
    assert_eq!(fill(placeholder().with_statistics(&statistics)).unwrap_err().kind(), ErrorKind::Usage);
    assert!(statistics.merge(&Statistics::all(true)).is_err());
    assert!(statistics.add(View::from(&image).window(SHAPE, [1, 0, 0])).is_err());
}
