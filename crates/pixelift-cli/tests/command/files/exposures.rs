//! FITS: cards, further units and compression.

use crate::Scratch;

/// The value of a card of a file.
fn number(here: &Scratch, name: &str, key: &str) -> f64 {
    let cards = here.metadata(name).fits;
    let card = cards.iter().find(|card| card.starts_with(&format!("{key:8}="))).unwrap();
    card[9..].split('/').next().unwrap().trim().parse().unwrap()
}

#[test]
fn every_compression_is_read_as_astropy_reads_it() {
    let here = Scratch::with_files();
    for unit in (1..24).step_by(2) {
        let inputs = format!("a='compressed.fits.gz[{unit}]' b='compressed.fits.gz[{}]'", unit + 1);
        let equal = here.ok(&format!("pixelift reduce 'a==b || isnan(a) && isnan(b)' {inputs} --sum"));
        assert_eq!(equal, (2 * 9 * 13).to_string(), "extension {unit}");
    }
    here.ok("pixelift fill i 'compressed.fits.gz[19]' -o out.fits");
    here.says("out.fits", &["NAXIS3"], &["ZIMAGE", "ZBITPIX", "TFORM", "ZDITHER0", "ZVAL", "BLANK"]);
    here.fails("head -c 3000 compressed.fits.gz | pixelift eval w -", 1, "cut short");
    here.fails("gzip < map.tif | pixelift eval w -", 1, "gunzip");
}

#[test]
fn an_extension_is_picked_by_number_or_name() {
    let here = Scratch::with_files();
    for (part, wanted) in [("", "47"), ("[1]", "47"), ("[sci]", "47"), ("[2]", "94"), ("[SCI, 2]", "94")] {
        assert_eq!(
            here.ok(&format!("pixelift eval '[iM,i(1,0)*47]' 'exposure.fits{part}'")),
            format!("{wanted},{wanted}")
        );
    }
    here.fails("pixelift eval w 'exposure.fits[SOURCES]'", 1, "its images are: [1] SCI, [2] SCI");
    here.fails("pixelift eval w 'map.tif[1]'", 1, "only FITS");
    here.warns_once("pixelift fill i exposure.fits -o out.fits", "left out: [2] SCI");
    here.ok("pixelift fill i -o '{stem}-2.{ext}' --each 'exposure.fits[2]'; test -f exposure-2.fits");
    assert_eq!(here.ok("cp map.tif 'map[1]'; pixelift eval w 'map[1]'"), "8");
}

#[test]
fn the_cards_and_tables_that_stay_true_are_kept() {
    let here = Scratch::with_files();
    here.ok("pixelift fill i 'exposure.fits[1]' -o copy.fits; pixelift fill i*10 'exposure.fits[1]' -o out.fits");
    assert_eq!(number(&here, "copy.fits", "DATAMAX"), 47.0);
    let cards = here.metadata("out.fits").fits.join("\n");
    ["Leavitt", "M31", "RGGB", "2.5"].iter().for_each(|kept| assert!(cards.contains(kept), "{kept}"));
    ["southern", "CONTINUE", "DATAMAX"].iter().for_each(|gone| assert!(!cards.contains(gone), "{gone}"));
    assert_eq!(cards.matches("ESO DET GAIN").count(), 1);
    // The table's own checksum still holds.
    assert_eq!(here.content("out.fits").matches("CHECKSUM=").count(), 1);
    assert_eq!(here.metadata("out.fits").fits_units[0].bytes, here.metadata("exposure.fits").fits_units[0].bytes);
}

#[test]
fn another_size_gets_its_own_place_on_the_sky() {
    let here = Scratch::with_files();
    let values = || ["CRPIX1", "CRPIX2", "CD1_1", "CD1_2", "A_1_1"].map(|key| number(&here, "out.fits", key));
    here.warns_once("pixelift fill 'i(#0,2*x,3*y)' 'exposure.fits[1]' --size 4,2 -o out.fits", "SOURCES");
    assert_eq!(values(), [2.5, 1.5, -0.02, 0.006, 0.003]);
    here.says("out.fits", &[], &["RGGB", "FLUX"]);
    here.ok("pixelift fill 'i(#0,x+1,y+2)' 'exposure.fits[1]' --size 4,2 -q -o out.fits");
    assert_eq!(values(), [3.5, 1.5, -0.01, 0.002, 0.001]);
}

#[test]
fn exposures_that_lie_apart_get_a_warning() {
    let here = Scratch::with_files();
    here.warns_once("pixelift reduce a-b a=exposure.fits b='exposure.fits[2]' --sum", "apart on the sky");
    here.warns_once("pixelift reduce a-b a=top-down.fits b=bottom-up.fits --sum", "opposite row orders");
    here.warns_once("pixelift reduce a-b a=map.tif b=bottom-up.fits --sum", "opposite row orders");
    here.ok("pixelift reduce a-b a=map.tif b=top-down.fits --sum");
    here.ok("pixelift reduce a-b a=exposure.fits b=exposure.fits --sum");
}
