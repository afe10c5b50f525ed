//! GDAL's `.aux.xml` file, which holds what an image's own format cannot. Histograms are not read.

use std::collections::{BTreeMap, HashSet};

use super::placing;
use crate::meta::geo;
use crate::meta::items::{Item, ROLES, Role};
use crate::meta::xml::Element;
use crate::{Metadata, Tag};

const AXES: &str = "dataAxisToSRSAxisMapping";
const POINT: [&str; 5] = ["Pixel", "Line", "X", "Y", "Z"];
const CLASSES: [&str; 2] = ["CategoryNames", "GDALRasterAttributeTable"];

/// What a file says.
#[derive(Default)]
pub struct Content {
    projection: Option<String>,
    axes: Option<String>,
    transform: Option<geo::Transform>,
    points: Vec<geo::Point>,
    model: Option<Tag>,
    nodata: Option<f64>,
    palette: Vec<[u8; 4]>,
    items: Vec<Item>,
    /// Whether it has the control points of ArcGIS, which are not read.
    has_own_points: bool,
}

/// The content of a file, if it is one of GDAL's.
pub fn parse(text: &str) -> Option<Content> {
    let mut content = Content::default();
    for element in Element::parse(text)?.child("PAMDataset")?.elements() {
        match &*element.name {
            "SRS" => (content.projection, content.axes) = (Some(element.text()), element.get(AXES)),
            "GeoTransform" => {
                let numbers: Option<Vec<f64>> =
                    element.text().split(',').map(|word| word.trim().parse().ok()).collect();
                let [c, a, b, f, d, e] = numbers?.try_into().ok()?;
                content.transform = Some([[a, b, c], [d, e, f]]);
            }
            "GCPList" => {
                (content.projection, content.axes) = (element.get("Projection"), element.get(AXES));
                content.points = element.elements().map(|point| POINT.map(|name| number(point, name))).collect();
            }
            "Metadata" if element.get("domain").as_deref() == Some("RPC") => {
                let parts = free_items(element, None).map(|item| format!("{} {}\n", item.name, item.value));
                content.model = placing::parse_model(&parts.collect::<String>());
            }
            "Metadata" if let Some(arcgis) = element.child("GeodataXform") => {
                let projection = arcgis.child("SpatialReference").and_then(|reference| reference.child("WKT"));
                content.projection = content.projection.or(projection.map(Element::text));
                content.has_own_points = arcgis.child("SourceGCPs").is_some();
            }
            "Metadata" => content.items.extend(free_items(element, None)),
            "PAMRasterBand" => content.read_band(element, element.get("band")?.parse::<usize>().ok()?.checked_sub(1)?),
            _ => {}
        }
    }
    content.projection = content.projection.filter(|text| !text.trim().is_empty());
    Some(content)
}

fn number(element: &Element, name: &str) -> f64 {
    element.get(name).and_then(|text| text.trim().parse().ok()).unwrap_or(0.0)
}

fn free_items(list: &Element, band: Option<usize>) -> impl Iterator<Item = Item> {
    let domain = list.get("domain").filter(|domain| !domain.is_empty());
    let item = move |item: &Element| {
        Some(Item { band, role: Role::Free, domain: domain.clone(), name: item.get("key")?, value: item.text() })
    };
    list.elements().filter_map(item)
}

impl Content {
    fn read_band(&mut self, band: &Element, index: usize) {
        for element in band.elements() {
            match (&*element.name, ROLES.iter().find(|row| row.2 == element.name)) {
                (_, Some(row)) => self.items.push(Item::of_role(index, row.0, &element.text())),
                ("Metadata", _) => self.items.extend(free_items(element, Some(index))),
                ("NoDataValue", _) => self.nodata = self.nodata.or(element.text().trim().parse().ok()),
                ("ColorTable", _) if index == 0 => {
                    let colour = |entry| ["c1", "c2", "c3", "c4"].map(|name| number(entry, name) as u8);
                    self.palette = element.elements().map(colour).collect();
                }
                (name, _) if CLASSES.contains(&name) => {
                    self.items
                        .push(Item { name: name.into(), ..Item::of_role(index, Role::Classes, &element.to_string()) });
                }
                _ => {}
            }
        }
    }

    /// Whether it ties the image to the ground.
    pub fn places(&self) -> bool {
        self.transform.is_some() || !self.points.is_empty() || self.model.is_some()
    }

    /// Overrides what the image's own file says.
    pub fn add_to(mut self, metadata: &mut Metadata) {
        // A viewer leaves statistics beside any picture that it has shown.
        let is_cache =
            |item: &Item| item.name.starts_with("STATISTICS_") || item.domain.as_deref() == Some("IMAGE_STRUCTURE");
        let says_more = self.places() || self.projection.is_some() || self.nodata.is_some() || !self.palette.is_empty();
        metadata.beside.auxiliary = says_more || !self.items.iter().all(is_cache);
        (metadata.beside.projection, metadata.beside.axes) = (self.projection, self.axes);
        match self.transform {
            Some(transform) => geo::set_transform(&mut metadata.geo, transform),
            None if self.points.is_empty() => {}
            None => geo::set_points(&mut metadata.geo, &self.points),
        }
        self.model.into_iter().for_each(|model| geo::set_model(&mut metadata.geo, model));
        let note = "the georeferencing by ArcGIS in the .aux.xml file is left out; gdal_translate converts it";
        metadata.omitted.extend(self.has_own_points.then(|| note.into()));
        metadata.nodata = self.nodata.or(metadata.nodata);
        if !self.palette.is_empty() && metadata.original.is_some_and(|(shape, _)| shape.channels == 1) {
            metadata.palette = self.palette;
        }
        let overridden: HashSet<_> = self.items.iter().map(Item::key).collect();
        metadata.items.retain(|item| !overridden.contains(&item.key()));
        metadata.items.append(&mut self.items);
    }
}

/// The text of the file for an image of so many channels, unless there is nothing to say. For a TIFF it has only what
/// the tags cannot hold.
pub fn spell(metadata: &Metadata, channels: usize, is_tiff: bool) -> Option<String> {
    let mut root = Element::new("PAMDataset");
    spell_place(metadata, is_tiff, &mut root);
    let mut by_band: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for item in metadata.items.iter().filter(|item| !is_tiff || item.role == Role::Classes) {
        by_band.entry(item.band).or_default().push(item);
    }
    spell_items(&by_band.remove(&None).unwrap_or_default(), &mut root);
    for index in 0..channels {
        let mut band = Element::new("PAMRasterBand").with("band", Some(index + 1));
        metadata
            .nodata
            .filter(|_| !is_tiff)
            .into_iter()
            .for_each(|value| band.push(Element::of_text("NoDataValue", value)));
        spell_items(&by_band.remove(&Some(index)).unwrap_or_default(), &mut band);
        if band.elements().next().is_some() {
            root.push(band);
        }
    }
    root.elements().next().map(|_| format!("{root}\n"))
}

fn spell_place(metadata: &Metadata, is_tiff: bool, root: &mut Element) {
    let (beside, points) = (&metadata.beside, geo::points(&metadata.geo));
    let code = geo::code(&metadata.geo).filter(|_| !is_tiff).map(|code| format!("EPSG:{code}"));
    let projection = beside.projection.clone().or(code);
    if points.is_empty() {
        projection
            .into_iter()
            .for_each(|text| root.push(Element::of_text("SRS", text).with(AXES, beside.axes.as_ref())));
    } else if !is_tiff || projection.is_some() {
        let mut list = Element::new("GCPList").with("Projection", projection).with(AXES, beside.axes.as_ref());
        for (id, point) in (1..).zip(points) {
            let start = Element::new("GCP").with("Id", Some(id));
            list.push(POINT.iter().zip(point).fold(start, |element, (name, value)| element.with(name, Some(value))));
        }
        root.push(list);
    }
    if let Some([[a, b, c], [d, e, f]]) = geo::transform(&metadata.geo).filter(|_| !is_tiff && !beside.world) {
        root.push(Element::of_text("GeoTransform", format_args!("{c}, {a}, {b}, {f}, {d}, {e}")));
    }
    let model = placing::spell_model(&geo::numbers(&metadata.geo, geo::RPC));
    if !is_tiff && !model.is_empty() {
        root.push(list(Some("RPC"), model.iter().map(|(name, value)| (*name, &**value))));
    }
}

fn list<'a>(domain: Option<&str>, pairs: impl Iterator<Item = (&'a str, &'a str)>) -> Element {
    let mut list = Element::new("Metadata").with("domain", domain);
    pairs.for_each(|(name, value)| list.push(Element::of_text("MDI", value).with("key", Some(name))));
    list
}

fn spell_items(items: &[&Item], parent: &mut Element) {
    let mut free: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for item in items {
        match ROLES.iter().find(|row| row.0 == item.role) {
            Some(row) => parent.push(Element::of_text(row.2, &item.value)),
            None if item.role == Role::Free => {
                free.entry(item.domain.as_deref()).or_default().push((&*item.name, &*item.value))
            }
            None => Element::parse(&item.value)
                .unwrap_or_default()
                .elements()
                .for_each(|element| parent.push(element.clone())),
        }
    }
    free.into_iter().for_each(|(domain, pairs)| parent.push(list(domain, pairs.into_iter())));
}
