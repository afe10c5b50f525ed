//! Metadata is kept, or its loss is noted.

use std::time::Duration;

use pixelift_io::{Format, Picture};
use pixelift_runtime::{SampleType, Shape};

use crate::{fixture, noise, picture, rewrite, values};

fn contains(bytes: &[u8], part: &[u8]) -> bool {
    bytes.windows(part.len()).any(|window| window == part)
}

#[test]
fn a_photo_keeps_its_profile_and_exif_and_is_turned_once() {
    let photo = fixture("camera.jpg");
    assert!(photo.metadata.icc.is_some());
    for format in [Format::Jpeg, Format::Png, Format::Tiff, Format::WebP] {
        let (Picture { image, metadata }, notes) = rewrite(format, &photo);
        assert_eq!((image.shape(), &metadata.icc), (photo.image.shape(), &photo.metadata.icc), "{format}");
        let exif = metadata.exif.unwrap();
        assert!(contains(&exif, b"Pinhole") && contains(&exif, b"2020:01:02 03:04:05"), "{format}");
        let dpi = metadata.resolution.map(|r| [r.x, r.y].map(|n| (n * 0.0254 / r.unit.unwrap()).round()));
        assert_eq!(dpi, (format != Format::WebP).then_some([150.0, 300.0]));
        assert_eq!(notes.contains("resolution"), format == Format::WebP);
    }
}

#[test]
fn each_orientation_is_applied() {
    let upright: [&[u8]; 8] = [b"abcdef", b"cbafed", b"fedcba", b"defabc", b"adbecf", b"daebfc", b"fcebda", b"cfbead"];
    for (orientation, wanted) in (1u8..).zip(upright) {
        let mut turned = picture(Shape::new(3, 2, 1), b"abcdef".to_vec());
        let entry = b"MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0";
        turned.metadata.exif = Some([&entry[..], &[orientation], &[0; 6]].concat());
        let back = rewrite(Format::Png, &turned).0;
        assert_eq!((back.image.as_bytes(), back.image.shape().width), (wanted, if orientation > 4 { 2 } else { 3 }));
        assert_eq!(back.metadata.exif.unwrap()[entry.len()], 1);
    }
}

#[test]
fn an_index_made_from_bands_keeps_its_place_on_the_map() {
    let mut scene = fixture("13-bands.tif");
    assert_eq!((scene.metadata.nodata, scene.metadata.geo.is_empty()), (Some(-9999.0), false));
    scene.image = noise(Shape { channels: 1, ..scene.image.shape() }, SampleType::F32).image;
    scene.metadata.nodata = Some(f64::NAN);
    let (back, notes) = rewrite(Format::Tiff, &scene);
    assert!(back.metadata.nodata.unwrap().is_nan());
    assert_eq!((back.metadata.geo, notes.as_str()), (scene.metadata.geo.clone(), ""));
    let notes = rewrite(Format::Png, &scene).1;
    assert_eq!(notes, "PNG cannot hold the georeferencing or the no-data value; these formats can: .tif");
}

#[test]
fn a_fits_extension_inherits_cards_and_scales_its_blank() {
    let metadata = fixture("extension.fits").metadata;
    assert_eq!((metadata.fits, metadata.nodata), (vec!["OBJECT  = 'M 42    '".to_owned()], Some(91.0)));
    let mut unsigned = fixture("uint16.fits");
    unsigned.metadata.nodata = Some(7.0);
    assert_eq!(rewrite(Format::Fits, &unsigned).0.metadata.nodata, Some(7.0));
    assert!(rewrite(Format::Tiff, &unsigned).1.starts_with("TIFF cannot hold the FITS header"));
}

#[test]
fn a_profile_for_other_channels_is_left_out() {
    let mut photo = fixture("camera.jpg");
    photo.image = noise(Shape::new(2, 2, 1), SampleType::U8).image;
    let (back, notes) = rewrite(Format::Png, &photo);
    assert!(back.metadata.icc.is_none() && notes.contains("it is for RGB"));
}

#[test]
fn a_fourth_band_is_not_taken_for_alpha_in_silence() {
    let aerial = fixture("aerial-rgb-nir.tif");
    assert_eq!((aerial.metadata.alpha, fixture("rgba16-lzw.tif").metadata.alpha), (None, Some(3)));
    assert!(rewrite(Format::Png, &aerial).1.contains("for alpha"));
}

#[test]
fn delays_pass_between_the_animated_formats() {
    let animation = fixture("blended.png");
    for format in [Format::Png, Format::Gif, Format::WebP] {
        let metadata = rewrite(format, &animation).0.metadata;
        assert_eq!((metadata.delays, metadata.plays), ([40, 100, 250].map(Duration::from_millis).to_vec(), 3));
    }
    assert!(rewrite(Format::Tiff, &animation).1.contains("the frame delays"));
}

#[test]
fn samples_that_outgrow_a_narrow_type_are_written_in_a_wider_one() {
    let mut signed = picture(Shape::new(2, 1, 1), vec![-128i16, 127]);
    signed.metadata.full = Some(127.0);
    assert_eq!(rewrite(Format::Tiff, &signed).0.full(), 127.0);
    signed.image.as_mut_slice::<i16>().unwrap()[0] = -129;
    assert_eq!(values(&rewrite(Format::Tiff, &signed).0.image), [-129.0, 127.0]);
}

#[test]
fn regions_do_not_outlive_a_turn() {
    for orientation in [1, 6] {
        let mut photo = noise(Shape::new(3, 2, 1), SampleType::U8);
        let entry = b"MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0";
        photo.metadata.exif = Some([&entry[..], &[orientation], &[0; 6]].concat());
        photo.metadata.xmp = Some(b"<x:xmpmeta><mwg-rs:Regions/></x:xmpmeta>".to_vec());
        let xmp = rewrite(Format::Png, &rewrite(Format::Png, &photo).0).0.metadata.xmp.unwrap();
        assert_eq!(contains(&xmp, b"Regions"), orientation == 1);
    }
}
