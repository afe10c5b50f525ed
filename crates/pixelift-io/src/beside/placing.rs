//! World files, and the text forms of a sensor model.

use std::collections::HashMap;

use crate::Tag;
use crate::meta::geo::{RPC, Transform};

/// The parts of a sensor model in the order of its tag, as GDAL and `_RPC.TXT` files name them and as `.RPB` files do.
const PARTS: [(&str, &str); 16] = [
    ("ERR_BIAS", "errBias"),
    ("ERR_RAND", "errRand"),
    ("LINE_OFF", "lineOffset"),
    ("SAMP_OFF", "sampOffset"),
    ("LAT_OFF", "latOffset"),
    ("LONG_OFF", "longOffset"),
    ("HEIGHT_OFF", "heightOffset"),
    ("LINE_SCALE", "lineScale"),
    ("SAMP_SCALE", "sampScale"),
    ("LAT_SCALE", "latScale"),
    ("LONG_SCALE", "longScale"),
    ("HEIGHT_SCALE", "heightScale"),
    ("LINE_NUM_COEFF", "lineNumCoef"),
    ("LINE_DEN_COEFF", "lineDenCoef"),
    ("SAMP_NUM_COEFF", "sampNumCoef"),
    ("SAMP_DEN_COEFF", "sampDenCoef"),
];

/// The numbers in a part of a model.
fn len(part: &str) -> usize {
    if part.ends_with("COEFF") { 20 } else { 1 }
}

/// The transform of a world file, whose six numbers end with the centre of the first pixel.
pub fn parse_world(text: &str) -> Option<Transform> {
    let words = text.trim_start_matches('\u{feff}').split_whitespace().take(6);
    let numbers: Option<Vec<f64>> = words.map(|word| word.replace(',', ".").parse().ok()).collect();
    let [a, d, b, e, c, f] = numbers?.try_into().ok()?;
    (a * e - b * d).is_normal().then_some([[a, b, c - (a + b) / 2.0], [d, e, f - (d + e) / 2.0]])
}

/// The text of a world file.
pub fn spell_world([[a, b, c], [d, e, f]]: Transform) -> String {
    [a, d, b, e, c + (a + b) / 2.0, f + (d + e) / 2.0].map(|number| format!("{number}\n")).concat()
}

/// The model in a text of names, each followed by its numbers. A coefficient's name may end in its place.
pub fn parse_model(text: &str) -> Option<Tag> {
    let (mut parts, mut name) = (HashMap::<_, Vec<f64>>::new(), "");
    for word in text.split(|c: char| c.is_whitespace() || "=:;,()".contains(c)).filter(|word| !word.is_empty()) {
        match word.parse() {
            Ok(number) => parts.entry(name).or_default().push(number),
            Err(_) => name = word.trim_end_matches(|c: char| c.is_ascii_digit() || c == '_'),
        }
    }
    let part = |(name, other): &(&str, &str)| {
        let unknown = name.starts_with("ERR").then(|| vec![-1.0]);
        parts.get(name).or(parts.get(other)).cloned().or(unknown).filter(|numbers| numbers.len() == len(name))
    };
    Some(Tag::of_floats(RPC, &PARTS.iter().map(part).collect::<Option<Vec<_>>>()?.concat()))
}

/// The name and the text of each part of a model.
pub fn spell_model(mut numbers: &[f64]) -> Vec<(&'static str, String)> {
    let spell = |numbers: &[f64]| numbers.iter().map(f64::to_string).collect::<Vec<_>>().join(" ");
    PARTS.iter().map_while(|&(name, _)| Some((name, spell(numbers.split_off(..len(name))?)))).collect()
}
