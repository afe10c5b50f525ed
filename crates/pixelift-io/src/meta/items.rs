//! GDAL's items: the names, scales, units, statistics and classes of bands, and what is said of a whole raster.

use std::collections::BTreeMap;

use quick_xml::escape::escape;

use super::xml::{Element, plain};
use super::{Change, Facets};
use crate::Metadata;

/// One thing that GDAL says of a raster or of a band.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Item {
    /// The band, from 0.
    pub band: Option<usize>,
    /// What kind of thing it is.
    pub role: Role,
    /// The group that its name belongs to; most have none.
    pub domain: Option<String>,
    /// Its name.
    pub name: String,
    /// Its value.
    pub value: String,
}

/// What kind of thing an [`Item`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A name and a value of the writer's choice.
    Free,
    /// The band's name.
    Name,
    /// What a sample is multiplied by to give a measurement.
    Scale,
    /// What is then added.
    Offset,
    /// The measurement's unit.
    Unit,
    /// The colour that a viewer shows the band in.
    Colour,
    /// An element of XML that names the classes or gives their attributes, which only an `.aux.xml` file holds.
    Classes,
}

/// Each role of a band's item, with its name in a TIFF and its element in an `.aux.xml` file.
pub const ROLES: [(Role, &str, &str); 5] = [
    (Role::Name, "description", "Description"),
    (Role::Scale, "scale", "Scale"),
    (Role::Offset, "offset", "Offset"),
    (Role::Unit, "unittype", "UnitType"),
    (Role::Colour, "colorinterp", "ColorInterp"),
];

/// The names of free items, some of which come from netCDF and HDF.
const NAMES: &[(Facets, &str)] = &[
    (Facets::VALUES, "STATISTICS_* *actual_range TIFFTAG_MINSAMPLEVALUE TIFFTAG_MAXSAMPLEVALUE NODATA_VALUES"),
    (Facets::VALUES, "*scale_factor *add_offset *valid_range *valid_min *valid_max *flag_values *flag_meanings"),
    (Facets::TYPE, "*_FillValue *missing_value"),
    (Facets::BANDS, "NETCDF_DIM_EXTRA"),
    (Facets::FILE, "OVR_RESAMPLING_ALG INTERNAL_MASK_FLAGS_*"),
];

const DOMAINS: &[(Facets, &str)] = &[
    (Facets::FILE, "IMAGE_STRUCTURE TILING_SCHEME SUBDATASETS DERIVED_SUBDATASETS OVERVIEWS"),
    (Facets::GRID, "GEOLOCATION"),
];

impl Item {
    /// An item of a band that its role names.
    pub(crate) fn of_role(band: usize, role: Role, value: &str) -> Self {
        let name = ROLES.iter().find(|row| row.0 == role).map(|row| row.1.to_uppercase()).unwrap_or_default();
        Self { band: Some(band), role, domain: None, name, value: value.into() }
    }

    /// What two items have in common if they speak of the same matter.
    pub(crate) fn key(&self) -> (Option<usize>, Option<String>, String) {
        (self.band, self.domain.clone(), self.name.clone())
    }

    /// Whether this is a scale or an offset that changes a value.
    fn scales(&self) -> bool {
        let value = self.value.trim().parse::<f64>().ok().filter(|value| value.is_finite());
        matches!((self.role, value), (Role::Scale, Some(n)) if n != 1.0)
            || matches!((self.role, value), (Role::Offset, Some(n)) if n != 0.0)
    }

    fn depends_on(&self) -> Facets {
        match self.role {
            Role::Free => {
                let domain = Facets::look_up(DOMAINS, self.domain.as_deref().unwrap_or_default());
                Facets::look_up(NAMES, &self.name).and(domain)
            }
            Role::Scale | Role::Offset | Role::Classes => Facets::VALUES,
            Role::Name | Role::Unit | Role::Colour => Facets::NOTHING,
        }
    }
}

impl Metadata {
    /// The scale and offset of each band, which turn its samples into measurements, up to the last that changes a value.
    pub fn scaling(&self) -> Option<Vec<[f64; 2]>> {
        let items = self.items.iter().filter(|item| item.scales());
        let last = items.clone().filter_map(|item| item.band).filter(|&band| band <= u16::MAX.into()).max()?;
        let mut all = vec![[1.0, 0.0]; last + 1];
        for item in items {
            if let (Some(band), Ok(value)) = (item.band.and_then(|band| all.get_mut(band)), item.value.trim().parse()) {
                band[usize::from(item.role == Role::Offset)] = value;
            }
        }
        Some(all)
    }

    /// Forgets what is said of the stored numbers, once they have become measurements.
    pub(crate) fn forget_stored_numbers(&mut self) {
        self.items.retain(|item| item.depends_on() != Facets::VALUES);
        self.palette.clear();
        for tag in self.tiff.iter_mut().filter(|tag| tag.bytes.starts_with(b"ImageJ=")) {
            *tag = crate::Tag::text(tag.id, &super::imagej::uncalibrated(&tag.as_text()));
        }
    }
}

pub fn renew(metadata: &mut Metadata, change: &Change) {
    let mut by_band: BTreeMap<_, Vec<Item>> = BTreeMap::new();
    std::mem::take(&mut metadata.items).into_iter().for_each(|item| by_band.entry(item.band).or_default().push(item));
    let of = |band| by_band.get(&band).into_iter().flatten();
    metadata.items.extend(of(None).filter(|item| !change.touches(item.depends_on())).cloned());
    for band in (0..change.after.channels).take_while(|_| by_band.keys().any(Option::is_some)) {
        let (source, is_copy) = (change.source_band(band), change.copied_band(band).is_some());
        let is_scaled = source.is_some() && of(source).any(Item::scales);
        let is_true = |item: &&Item| match (item.role, item.depends_on()) {
            (Role::Colour, _) => false,
            (Role::Unit, _) => is_copy || !is_scaled,
            // Statistics and the counts of classes are of the whole band.
            (Role::Free | Role::Classes, Facets::VALUES) => is_copy && !change.touches(Facets::GRID),
            (_, Facets::VALUES) => is_copy,
            (_, facets) => !change.touches(facets),
        };
        // A colour belongs to a place: swapping two bands swaps what a viewer shows.
        let is_colour = |item: &&Item| item.role == Role::Colour && !item.value.eq_ignore_ascii_case("palette");
        let colours = of(Some(band)).filter(|item| is_colour(item) && !change.touches(Facets::BANDS));
        let kept = of(source).filter(|item| source.is_some() && is_true(item)).chain(colours);
        metadata.items.extend(kept.map(|item| Item { band: Some(band), ..item.clone() }));
    }
    let is_nameless =
        |&band: &usize| change.source_band(band).is_none() && of(Some(band)).any(|item| item.role == Role::Name);
    if !change.touches(Facets::BANDS) && metadata.lineage.mixed.iter().any(is_nameless) {
        metadata.omitted.push("the names of the bands that the formula made from other bands are left out".into());
    }
}

/// The items in GDAL's tag of a TIFF, whose values are escaped twice.
pub fn from_tag(text: &str) -> Vec<Item> {
    let document = Element::parse(text).unwrap_or_default();
    let item = |element: &Element| {
        let (band, value) = (element.get("sample").and_then(|band| band.parse().ok()), plain(&element.text()));
        let role = element.get("role").and_then(|role| ROLES.iter().find(|row| row.1.eq_ignore_ascii_case(&role)));
        let domain = element.get("domain").filter(|domain| !domain.is_empty());
        Some(match band.zip(role) {
            Some((band, role)) => Item::of_role(band, role.0, &value),
            None => Item { band, role: Role::Free, domain, name: element.get("name")?, value },
        })
    };
    document.child("GDALMetadata").into_iter().flat_map(Element::elements).filter_map(item).collect()
}

/// The text of that tag, unless it would be empty.
pub fn to_tag(items: &[Item]) -> Option<String> {
    let line = |item: &Item| {
        let role = ROLES.iter().find(|row| row.0 == item.role).map(|row| row.1);
        let element = Element::of_text("Item", escape(&item.value)).with("name", Some(&item.name));
        format!("  {}\n", element.with("sample", item.band).with("role", role).with("domain", item.domain.as_ref()))
    };
    let lines: String = items.iter().filter(|item| item.role != Role::Classes).map(line).collect();
    (!lines.is_empty()).then(|| format!("<GDALMetadata>\n{lines}</GDALMetadata>"))
}
