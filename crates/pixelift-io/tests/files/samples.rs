//! Files that other programs wrote are read as those programs read them.

use sha2::{Digest, Sha256};

use crate::{decode, fixture, fixture_path, manifest, values};

#[test]
fn every_sample_file_has_its_recorded_values() {
    for entry in manifest() {
        let name = entry["file"].as_str().unwrap();
        let image = fixture(name).image;
        let ([w, h, d, s], values) = (image.shape().axes(), values(&image));
        assert_eq!(entry["shape"], serde_json::json!([d, h, w, s]), "{name}");
        if let Some(wanted) = entry["sha256_float32"].as_str() {
            let tidy = values.iter().map(|&n| if n.is_nan() { f32::NAN } else { n as f32 + 0.0 });
            let digest = Sha256::digest(tidy.flat_map(f32::to_le_bytes).collect::<Vec<_>>());
            assert_eq!(digest.iter().map(|byte| format!("{byte:02x}")).collect::<String>(), wanted, "{name}");
            continue;
        }
        for (c, wanted) in entry["means"].as_array().unwrap().iter().map(|mean| mean.as_f64().unwrap()).enumerate() {
            let mean = values.iter().skip(c).step_by(s).sum::<f64>() / (w * h * d) as f64;
            assert!((mean / wanted - 1.0).abs() < 0.02, "{name}: mean {mean}, wanted {wanted}");
        }
    }
}

#[test]
fn full_is_the_greatest_value_of_the_file() {
    let cases = [
        ("12-bit.pgm", 4095.0),
        ("12-bit.tif", 4095.0),
        ("int8-lzma.tif", 127.0),
        ("uint32-big.tif", 4294967295.0),
        ("uint16.fits", 65535.0),
        ("bilevel-group4.tif", 255.0),
        ("half-tiled.tif", 1.0),
    ];
    for (name, full) in cases {
        assert_eq!(fixture(name).full(), full, "{name}");
    }
}

#[test]
fn harmless_flaws_are_forgiven() {
    let gif = std::fs::read(fixture_path("transparent.gif")).unwrap();
    assert_eq!(decode(&gif[..gif.len() - 1]).unwrap(), fixture("transparent.gif"));
    let jpeg = std::fs::read(fixture_path("camera.jpg")).unwrap();
    let first_segment = 20;
    let flawed = [&jpeg[..first_segment], b"\0\0", &jpeg[first_segment..jpeg.len() - 2], b"\xff\xd0\xff\xd9 and more"];
    assert_eq!(decode(&flawed.concat()).unwrap(), fixture("camera.jpg"));
}

#[test]
fn plain_netpbm_allows_comments_and_packed_digits() {
    assert_eq!(values(&decode(b"P1 # a comment\n3 1\n101").unwrap().image), [0.0, 255.0, 0.0]);
    assert_eq!(values(&decode(b"P2\n2#c\n1 300 7\n299").unwrap().image), [7.0, 299.0]);
}
