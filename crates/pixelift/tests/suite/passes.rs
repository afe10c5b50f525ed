//! Programs of several passes, which must give what their passes give one after the other.

use pixelift::{
    Dialect, ErrorKind, HostValue, Image, Optimisation, Program, Reach, Reduction, SampleType, Shape, View,
};

use crate::engines::Way;

fn photo() -> Image {
    let shape = Shape::new(620, 70, 3);
    Image::from_vec(shape, (0..shape.samples()).map(|n| (n * n / 7 % 251) as u8).collect()).unwrap()
}

fn chain(way: &Way, passes: &[&str]) -> Program {
    passes.iter().map(|pass| way.program(pass, Dialect::Gmic)).reduce(|all, next| all.then(&next)).unwrap()
}

fn is_fused(passes: &[&str], image: &Image) -> bool {
    chain(&Way::native(&[]), passes).run().input(image).explain().unwrap().to_string().contains("fused:   pass")
}

#[test]
fn passes_give_the_bits_of_one_run_after_the_other() {
    let image = photo();
    for (passes, fused) in [
        (&["boundary=1; (j(-1)+2*i+j(1))/4", "boundary=3; j(0,-2)+j(0,1)", "i*0.6-10", "max(i,16)"][..], true),
        (&["blur(i/3,1.5)", "I-boxmax(I,2)+G", "at(i,1,-1)+u(9)"], true),
        (&["[B,G/7,R]", "j(-3,0,0,0,0,2)"], true),
        (&["[B,G/7,R]", "j(-3,2,0,0,0,2)"], false),
        (&["i/3", "i(w-1-x,h-1-y)*full/255"], false),
        (&["i/3", "i-ia+50"], false),
        (&["i/3", "I*100/allavg(I)"], false),
        (&[">j(-1)/2+i/3", "i*1.1"], false),
        (&["i/3", ">j(-1)/2+i"], false),
    ] {
        let step = |image: Image, pass: &&str| {
            let (program, view) = (Program::new(*pass), View::from(&image).with_full(255.0));
            program.run().seed(3).input(view).output_type(SampleType::F32).fill().unwrap().into_image().unwrap()
        };
        let floats = passes.iter().fold(image.clone(), step);
        let wanted = Program::new("i").run().input(&floats).output_type(SampleType::U8).fill().unwrap().into_image();
        for way in [Way::native(&[]), Way::native(&[Optimisation::Tiles]), Way::interpreted()] {
            assert!(
                chain(&way, passes).run().seed(3).input(&image).fill().unwrap().into_image() == wanted,
                "{passes:?}"
            );
        }
        let (program, mut own) = (chain(&Way::native(&[]), passes), image.clone());
        program.run().seed(3).fill_in_place(&mut own).unwrap();
        assert!(Some(own) == wanted, "{passes:?} in place");
        assert_eq!(is_fused(passes, &image), fused, "{passes:?}");
    }
}

#[test]
fn a_pass_sees_the_images_and_variables_that_earlier_ones_changed() {
    let (other, image) = (Image::from_vec(Shape::new(1, 1, 1), vec![5u8]).unwrap(), photo());
    let passes = ["begin(i[#0,0]=7; set('gain',3); set('fresh',11)); 1", "2*i", "i*gain+i[#0,0]+$fresh"];
    let program = chain(&Way::native(&[]), &passes);
    let mut outcome = program.run().input(&other).input(&image).var("gain", 1.0).reduce(Reduction::Mean).unwrap();
    assert_eq!(outcome.value(), [24.0]);
    assert_eq!(outcome.get("fresh"), Some(&HostValue::Numbers(vec![11.0])));
    assert_eq!(outcome.take_changed(0).unwrap().get(0, 0, 0, 0), Some(7.0));
}

#[test]
fn an_error_names_its_pass() {
    for (passes, pass, span) in
        [(["i+nope", "i", "i"], 0, 2..6), (["i", "i", "blur(i,-2)"], 2, 7..9), (["i", "blur(i,r)", "i"], 1, 7..8)]
    {
        let error = chain(&Way::native(&[]), &passes).run().input(&photo()).var("r", -1.0).fill().unwrap_err();
        assert_eq!((error.pass(), error.span()), (Some(pass), Some(span)), "{passes:?}");
    }
}

#[test]
fn fused_passes_run_on_windows() {
    let (image, way) = (photo(), Way::native(&[]));
    let (shape, program) = (image.shape(), chain(&way, &["j(0,1)/3", "boxmax(i,2)", "j(0,-4)"]));
    let placeholder = || View::placeholder(shape, SampleType::U8);
    let footprint = program.run().input(placeholder()).footprint().unwrap();
    assert_eq!(footprint.reach(0).unwrap()[1], Reach::Near { before: 6, after: 3, wraps: false });
    let row = shape.width * shape.channels;
    let window = View::new(&image.as_bytes()[14 * row..33 * row], Shape { height: 19, ..shape }).unwrap();
    let part = program.run().input(window.window(shape, [0, 14, 0])).region([0, 20, 0], [shape.width, 10, 1]).fill();
    assert!(part.unwrap().image().unwrap().as_bytes() == &program.fill(&image).unwrap().as_bytes()[20 * row..30 * row]);
    let error = chain(&way, &["i/3", "i-ia"]).run().input(placeholder()).footprint().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Untileable);
}
