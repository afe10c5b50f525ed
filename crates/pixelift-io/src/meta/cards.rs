//! The cards of a FITS header, and the file's further units. A card depends on nothing unless the table names it.
//!
//! A card is a line without its padding, or for a long string several lines.

use std::sync::Arc;

use super::{Change, Facets, wcs};
use crate::Metadata;

/// The keywords that say how the data is stored, which a reader takes out and a writer gives.
const STRUCTURAL: &[(Facets, &str)] = &[(
    Facets::FILE,
    "SIMPLE XTENSION BITPIX NAXIS* EXTEND NEXTEND PCOUNT GCOUNT GROUPS BZERO BSCALE BLANK CHECKSUM DATASUM INHERIT",
)];

const KEYWORDS: &[(Facets, &str)] = &[
    // Checksums, statistics, and the range that a viewer shows.
    (Facets::FILE, "DATAMD5 ZHECKSUM ZDATASUM CHECKVER"),
    (
        Facets::VALUES,
        "DATAMIN DATAMAX DATAMEAN DATAMED DATAMEDN DATAAVG DATARMS DATASTD DATASKEW DATAKURT DATAP0* DATAP1* DATAP2* \
         DATAP5* DATAP7* DATAP9* GOODMIN GOODMAX GOODMEAN NGOODPIX IRAF-MIN IRAF-MAX MINIMUM MAXIMUM MEAN MEDIAN STDDEV \
         CBLACK CWHITE MIPS-LO MIPS-HI AVISUMIN AVISUMAX",
    ),
    // Sections of the detector, and distortions and plate solutions that cannot be renewed.
    (
        Facets::GRID,
        "DATASEC BIASSEC TRIMSEC CCDSEC DETSEC AMPSEC IMAGEW IMAGEH A_DMAX B_DMAX CPDIS* CQDIS* CPERR* CQERR* DP1 DP2 \
         DQ1 DQ2 D2IM* NPOLEXT AXISCORR CNPIX* PLTRA* PLTDEC* PPO* AMDX* AMDY* XPIXELSZ YPIXELSZ",
    ),
    (Facets::GRID.and(Facets::BANDS), "BAYERPAT COLORTYP XBAYROFF YBAYROFF"),
];

/// The sizes of a pixel, which a crop leaves as they are.
const PIXEL_SIZES: [&str; 8] =
    ["XPIXSZ", "YPIXSZ", "PIXSCALE", "PIXSCAL1", "PIXSCAL2", "SECPIX", "XBINNING", "YBINNING"];

/// A further unit of a FITS file that is passed on as it is: a table, or an image that is part of the WCS.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unit {
    /// What messages call it.
    pub name: String,
    /// Its header and its data.
    pub bytes: Arc<Vec<u8>>,
}

/// A card's keyword; for a long one, all that comes before its `=`.
pub fn keyword(card: &str) -> &str {
    match card.split_once('=') {
        Some((long, _)) if card.starts_with("HIERARCH") => long.trim_end(),
        _ => card.get(..8).unwrap_or(card).trim_end(),
    }
}

/// The value of the first card with a keyword, without its quotes and its comment.
pub fn value<'a>(cards: &'a [String], key: &str) -> Option<&'a str> {
    value_of(cards.iter().find(|card| keyword(card) == key)?)
}

fn value_of(card: &str) -> Option<&str> {
    let rest = card.get(8..)?.strip_prefix('=')?.trim_start();
    rest.strip_prefix('\'').map_or(rest.split('/').next(), |text| text.split('\'').next()).map(str::trim)
}

/// A card's value as a number.
pub fn number_of(card: &str) -> Option<f64> {
    value_of(card)?.replace(['D', 'd'], "E").parse().ok()
}

/// The value of the first card with a keyword, as a number.
pub fn number(cards: &[String], key: &str) -> Option<f64> {
    number_of(cards.iter().find(|card| keyword(card) == key)?)
}

/// A card with a value that is no string.
pub fn card(key: &str, value: impl ToString) -> String {
    format!("{key:8}= {:>20}", value.to_string())
}

/// Whether a card says how the data is stored.
pub fn is_structural(card: &str) -> bool {
    Facets::look_up(STRUCTURAL, keyword(card)) == Facets::FILE
}

/// Whether a keyword speaks of its own unit's data, and not of the observation.
pub fn describes_data(key: &str) -> bool {
    Facets::look_up(KEYWORDS, key) == Facets::VALUES || wcs::is_of_an_axis(key) || matches!(key, "EXTNAME" | "EXTVER")
}

pub fn renew(metadata: &mut Metadata, change: &Change) {
    if change.touches(Facets::BANDS.and(Facets::SLICES)) {
        metadata.fits_axes = 0;
    }
    let cards = &mut metadata.fits;
    let is_distorted = ["CPDIS1", "D2IMDIS1", "AMDX1"].iter().any(|key| value(cards, key).is_some());
    let is_scaled = change.grid.scale != [1.0; 2];
    cards.retain(|card| change.spares(KEYWORDS, keyword(card)) && !(is_scaled && PIXEL_SIZES.contains(&keyword(card))));
    wcs::renew(cards, change);
    if change.touches(Facets::GRID) {
        let solution = is_distorted.then(|| "the distortion of the WCS".to_owned());
        let lost: Vec<_> = solution.into_iter().chain(metadata.fits_units.drain(..).map(|unit| unit.name)).collect();
        let note = || format!("these are left out, as the size has changed: {}", lost.join(", "));
        metadata.omitted.extend((!lost.is_empty()).then(note));
    }
}
