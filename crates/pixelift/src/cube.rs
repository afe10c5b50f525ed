//! Colour tables in the `.cube` format, as the images that `lut` takes.

use pixelift_runtime::{Image, Shape};

use crate::Error;

type Colour = [f32; 3];

/// The greatest side of a 3-D table, and the greatest length of a 1-D one.
const GREATEST_SIDE: f32 = 256.0;
const GREATEST_LENGTH: f32 = 65_536.0;

/// The least and the greatest input of a table that names none.
const USUAL_DOMAIN: [Colour; 2] = [[0.0; 3], [1.0; 3]];

/// The 1-D and the 3-D table of a file, either of which it may lack.
#[derive(Default)]
struct Tables {
    sizes: [Option<usize>; 2],
    /// What `LUT_1D_INPUT_RANGE` and `LUT_3D_INPUT_RANGE` say.
    ranges: [Option<[Colour; 2]>; 2],
    /// What `DOMAIN_MIN` and `DOMAIN_MAX` say.
    domain: [Option<Colour>; 2],
    rows: Vec<Colour>,
}

/// Reads the text of a `.cube` file, for `lut(#k,V)`.
///
/// A 3-D table gives N slices of N by N pixels with red along `x`, and a 1-D table one row. A domain other than 0 to 1,
/// and a 1-D table that comes before a 3-D one, follow in further slices or rows.
///
/// ```
/// let table = pixelift::parse_cube("LUT_1D_SIZE 2\n1 1 1\n0 0 0")?;
/// let program = pixelift::Program::new("lut(#0,[0,0.25,1])");
/// assert_eq!(program.run().input(&table).eval()?.value(), [1.0, 0.75, 0.0]);
/// # Ok::<(), pixelift::Error>(())
/// ```
pub fn parse_cube(text: &str) -> Result<Image, Error> {
    let mut tables = Tables::default();
    let lines = text.trim_start_matches('\u{feff}').lines().flat_map(|line| line.split('\r'));
    for (number, line) in lines.enumerate() {
        tables.read(line).map_err(|cause| Error::usage(format!("line {}: {cause}", number + 1)))?;
    }
    tables.into_image().map_err(Error::usage)
}

/// The `N` finite numbers that are all of a text.
fn numbers<const N: usize>(text: &str) -> Result<[f32; N], String> {
    let number = |word: &str| word.parse().ok().filter(|number: &f32| number.is_finite());
    let all: Option<Vec<f32>> = text.split_whitespace().map(number).collect();
    let wanted = if N == 1 { "a number".to_owned() } else { format!("{N} numbers") };
    all.and_then(|all| all.try_into().ok()).ok_or_else(|| format!("expected {wanted}, and found `{:.40}`", text.trim()))
}

impl Tables {
    fn read(&mut self, line: &str) -> Result<(), String> {
        let line =
            line.split('#').next().unwrap_or_default().trim_matches(|c: char| c.is_whitespace() || c == '\u{1a}');
        let (word, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        if !word.starts_with(|c: char| c.is_ascii_alphabetic()) || word.parse::<f32>().is_ok() {
            return if line.is_empty() { Ok(()) } else { numbers(line).map(|row| self.rows.push(row)) };
        }
        let word = word.to_ascii_uppercase();
        let which = usize::from(word.contains("3D"));
        match &word[..] {
            "LUT_1D_SIZE" | "LUT_3D_SIZE" => {
                let ([size], most) = (numbers(rest)?, [GREATEST_LENGTH, GREATEST_SIDE][which]);
                if size.fract() != 0.0 || !(2.0..=most).contains(&size) {
                    return Err(format!("the size must be a whole number from 2 to {most}"));
                }
                self.sizes[which] = Some(size as usize);
            }
            "LUT_1D_INPUT_RANGE" | "LUT_3D_INPUT_RANGE" => {
                self.ranges[which] = Some(numbers(rest)?.map(|end| [end; 3]))
            }
            "DOMAIN_MIN" | "DOMAIN_MAX" => self.domain[usize::from(word == "DOMAIN_MAX")] = Some(numbers(rest)?),
            // The title, and the notes that programs add, change no colour.
            _ => {}
        }
        Ok(())
    }

    /// The domain of the 1-D or the 3-D table. `DOMAIN_MIN` and `DOMAIN_MAX` are about the one that comes first.
    fn domain_of(&self, which: usize) -> Result<[Colour; 2], String> {
        let is_first = which == 0 || self.sizes[0].is_none();
        let named = [0, 1].map(|end| self.domain[end].filter(|_| is_first).unwrap_or(USUAL_DOMAIN[end]));
        let [low, high] = self.ranges[which].unwrap_or(named);
        if (0..3).all(|c| low[c] < high[c]) { Ok([low, high]) } else { Err("the table's domain is empty".into()) }
    }

    fn into_image(mut self) -> Result<Image, String> {
        let [length, side] = self.sizes.map(|size| size.unwrap_or(0));
        let wanted = length + side.pow(3);
        if wanted == 0 {
            return Err("this is no .cube table: it has neither LUT_3D_SIZE nor LUT_1D_SIZE".into());
        }
        if self.rows.len() != wanted {
            return Err(format!("the table's size calls for {wanted} rows of numbers, but it has {}", self.rows.len()));
        }
        let (domain, first_domain) = (self.domain_of(usize::from(side > 0))?, self.domain_of(0)?);
        let shaper: Vec<Colour> = self.rows.drain(..if side > 0 { length } else { 0 }).collect();
        // A layer is a slice of a 3-D table, or the row of a 1-D one.
        let (mut pixels, layer) = (self.rows, if side > 0 { side * side } else { length });
        let own = pixels.len();
        if domain != USUAL_DOMAIN || !shaper.is_empty() {
            pixels.extend(domain);
        }
        if !shaper.is_empty() {
            pixels.extend(first_domain.into_iter().chain([[length as f32; 3]]).chain(shaper));
            // More than one further slice is the sign of a shaper.
            pixels.resize(pixels.len().max(own + layer + 1), [0.0; 3]);
        }
        let layers = pixels.len().div_ceil(layer);
        pixels.resize(layers * layer, [0.0; 3]);
        let shape = Shape::from(if side > 0 { [side, side, layers, 3] } else { [length, layers, 1, 3] });
        Ok(Image::from_vec(shape, pixels.into_flattened()).expect("the shape has all the pixels"))
    }
}
