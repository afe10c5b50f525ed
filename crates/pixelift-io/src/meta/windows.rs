//! The windows and other attributes of an EXR file. An attribute depends on nothing unless the table names it.

use exr::math::Vec2;
use exr::meta::attribute::IntegerBounds;
use exr::meta::header::{ImageAttributes, LayerAttributes, standard_names};
use pixelift_runtime::Shape;

use super::{Change, Facets};
use crate::Metadata;

const NAMES: &[(Facets, &str)] = &[
    (Facets::FILE, "dwaCompressionLevel zipCompressionLevel zstdCompressionLevel acesImageContainerFlag openexr:*"),
    (Facets::VALUES, "oiio:SHA-1 oiio:AverageColor oiio:ConstantColor"),
    (Facets::BANDS, "cryptomatte/* idManifest"),
];

/// The primaries and white point that an EXR file has unless it says otherwise.
const BT_709: [[f32; 2]; 4] = [[0.64, 0.33], [0.3, 0.6], [0.15, 0.06], [0.3127, 0.329]];

/// The attributes of an EXR file, and of the part that was read.
#[derive(Clone, Debug, PartialEq)]
pub struct Attributes {
    pub(crate) file: ImageAttributes,
    pub(crate) layer: LayerAttributes,
    /// Whether a channel holds integers that a single float cannot, as the numbers of objects may be.
    pub(crate) has_long_integers: bool,
}

impl Attributes {
    /// Whether samples of this shape fill another window than the one that is displayed.
    pub(crate) fn is_cropped(&self, shape: Shape) -> bool {
        self.file.display_window != IntegerBounds::new(self.layer.layer_position, (shape.width, shape.height))
    }

    /// Whether the primaries are not the usual ones.
    pub(crate) fn names_colour_space(&self) -> bool {
        let points = self.file.chromaticities.iter().flat_map(|all| [all.red, all.green, all.blue, all.white]);
        points.zip(BT_709).any(|(Vec2(x, y), usual)| (x - usual[0]).hypot(y - usual[1]) > 0.005)
    }
}

pub fn renew(metadata: &mut Metadata, change: &Change) {
    let Some(Attributes { file, layer, has_long_integers }) = metadata.exr.as_deref_mut() else { return };
    if *has_long_integers && change.touches(Facets::TYPE) {
        metadata
            .omitted
            .push("the input has integers of more than 24 bits, which this output rounds; a .tif keeps them".into());
    }
    for others in [&mut file.other, &mut layer.other] {
        // A standard name is among these only if its value is of the wrong type.
        others.retain(|name, _| {
            change.spares(NAMES, &name.to_string()) && !standard_names::ALL.contains(&name.as_slice())
        });
    }
    (layer.preview, layer.deep_image_state) = (None, None);
    if change.touches(Facets::BANDS) {
        layer.multi_view_names = None;
    }
    if change.touches(Facets::GRID) {
        // Both windows count in the frame's pixels, so a crop moves only the data, and a stretch scales both.
        let ([across, down], [left, top]) = (change.grid.scale, change.grid.shift);
        let scaled = |x: f64, y: f64| [(x / across).round(), (y / down).round()];
        let place = |Vec2(x, y): Vec2<i32>, [left, top]: [f64; 2]| {
            let [x, y] = scaled(f64::from(x) + left, f64::from(y) + top);
            Vec2(x as i32, y as i32)
        };
        let IntegerBounds { position, size } = file.display_window;
        let [width, height] = scaled(size.0 as f64, size.1 as f64).map(|n| (n as usize).max(1));
        file.display_window = IntegerBounds::new(place(position, [0.0; 2]), (width, height));
        (layer.layer_position, layer.original_data_window) = (place(layer.layer_position, [left, top]), None);
    }
}
