//! No silent loss: one line for each, which names the cure, and nothing in ordinary use.

use crate::Scratch;

#[test]
fn each_loss_is_one_line_that_quiet_silences() {
    let here = Scratch::with_ramp();
    here.ok("pixelift fill 1000*x --size 16x4 --type u16 -o deep.png; pixelift fill 9 --size 8x4 -o small.png");
    here.ok("pixelift fill x/w --size 16x4 -o float.tif");
    for (call, words) in [
        ("2*i ramp.png -o out.png", "50% of the samples were clipped to 0..255"),
        ("i/120-1 ramp.png -o out.tif", "destroys a result in -1..1; scale it up to 255, or keep it with --type f32"),
        ("'(i7-i3)/(i7+i3)' $F/13-bands.tif --nodata --channels 1 -o out.tif", "destroys"),
        ("'x+y?i:200' float.tif -o out.png", "destroys"),
        ("i ramp.png --type u16 -o out.png", "will look black"),
        ("255*x/w deep.png -o out.jpg", "will look black"),
        ("'[i,9,9]' ramp.png -o out.png", "--channels auto"),
        ("'max(a,b)' a=small.png b=ramp.png -o out.png", "`a` is 8x4"),
        ("a+b a=ramp.png b=deep.png -o out.png", "full scale"),
        ("G ramp.png -o out.png", "channel 1"),
        ("255*u ramp.png -o out.png", "random"),
        ("'x?i:nan' ramp.png -o out.png", "6.2% of the samples are NaN"),
        ("-e -9999 $F/13-bands.tif --nodata -o out.tif", "equal the no-data value -9999"),
        ("i+1 $F/13-bands.tif -o out.tif", "--nodata"),
        ("i $F/adobe-rgb.jpg -o out.bmp", "ICC profile"),
        ("t --size 4x4 --frames 2 -o out.gif", "`time`"),
    ] {
        here.warns(format!("pixelift fill {call}"), words);
        here.ok(&format!("pixelift fill {call} --quiet"));
    }
}

#[test]
fn ordinary_use_prints_nothing() {
    let here = Scratch::with_ramp();
    here.ok("pixelift fill i ramp.png --type u16 -o dark.png --quiet");
    for call in [
        "255-i ramp.png -o out.jpg",
        "'i>128' ramp.png -o out.png",
        "i/255 ramp.png -o out.npy",
        "i/255 ramp.png -o out.exr",
        "i dark.png -o out.png",
        "'255*exp(-x)' --size 99x1 -o out.png",
        "255*u --size 9x9 -o out.png",
        "t ramp.png -o out.png",
        "i $F/13-bands.tif -o out.tif",
        "i+1 $F/13-bands.tif --nodata -o out.tif",
    ] {
        assert_eq!(here.ok(&format!("pixelift fill {call}")), "");
    }
}
