//! The formulas of `fixtures/filters` give the pictures that G'MIC gave.

use std::path::Path;

use pixelift::{Engine, Image, Program, Shape};
use serde_json::Value;

fn read(name: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures/filters").join(name)).unwrap()
}

fn recorded(name: &str) -> Vec<f32> {
    read(&format!("recorded/{name}.txt")).split_whitespace().map(|number| number.parse().unwrap()).collect()
}

/// A filter's zeroed scratch images, and then the picture.
fn images(manifest: &Value, filter: &Value) -> Vec<Image> {
    let size = |size: &Value| {
        let named = size.as_str().map(|name| &manifest[if name == "w" { "width" } else { "height" }]);
        named.unwrap_or(size).as_u64().unwrap() as usize
    };
    let shapes =
        filter["scratch"].as_array().unwrap().iter().map(|s| Shape::new(size(&s[0]), size(&s[1]), size(&s[2])));
    let picture =
        Image::from_vec(Shape::new(size(&manifest["width"]), size(&manifest["height"]), 3), recorded("input"));
    shapes.map(|shape| Image::from_vec(shape, vec![0f32; shape.samples()])).chain([picture]).flatten().collect()
}

#[test]
fn filters_match_their_recorded_pictures() {
    let manifest: Value = serde_json::from_str(&read("manifest.json")).unwrap();
    for (name, filter) in manifest["filters"].as_object().unwrap() {
        let (images, wanted) = (images(&manifest, filter), recorded(name));
        for engine in [Engine::Interpreter, Engine::Jit] {
            let program = Program::builder(read(&format!("{name}.gmic"))).engine(engine).build();
            let outcome = images.iter().fold(program.run(), |run, image| run.input(image)).fill();
            let picture = outcome.unwrap_or_else(|error| panic!("{name}: {error}")).into_image().unwrap();
            let got = picture.into_vec::<f32>().unwrap();
            let wrong = got.iter().zip(&wanted).position(|(got, wanted)| got.is_nan() || (got - wanted).abs() > 1e-3);
            assert_eq!(
                (got.len(), wrong.map(|n| (n, got[n], wanted[n]))),
                (wanted.len(), None),
                "{name} on {engine:?}"
            );
        }
    }
}
