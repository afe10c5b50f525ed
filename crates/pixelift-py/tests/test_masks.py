"""The masks of NumPy, astropy and Dask."""

import dask.array as da
import numpy as np
import pytest
from astropy.nddata import CCDData, NDData
from astropy.utils.masked import Masked
from astropy.wcs import WCS
from numpy.testing import assert_array_equal

import pixelift

COUNTS = np.array([[10, 12, 14], [65535, 16, 18]], "u2")
HOT = COUNTS > 60000

KINDS = [
    np.ma.masked_array(COUNTS, HOT),
    np.ma.masked_array(COUNTS.astype("f4"), HOT),
    CCDData(COUNTS, mask=HOT, unit="adu"),
    NDData(COUNTS, mask=HOT * 4),
    Masked(COUNTS, HOT),
    da.ma.masked_array(da.from_array(COUNTS, 2), HOT),
]


def samples_and_mask(result):
    result = result.compute() if isinstance(result, da.Array) else result
    return np.asarray(result.unmasked if isinstance(result, Masked) else result.data), result.mask


@pytest.mark.parametrize("image", KINDS)
def test_a_mask_is_honoured_and_comes_back(image):
    assert pixelift.reduce("i", image, op="mean") == 14
    assert pixelift.reduce("i > 13", image, op="mean") == 0.6
    result = pixelift.fill("100 * (i > ia)", image)
    samples, mask = samples_and_mask(result)
    assert type(result) is type(image)
    assert_array_equal(mask, HOT)
    assert samples[~HOT].tolist() == [0, 0, 0, 100, 100]
    assert_array_equal(samples_and_mask(pixelift.fill("j(-1)", image))[1], np.roll(HOT, 1, 1))


def test_a_formula_that_tests_for_nan_decides_on_the_gaps():
    masked = KINDS[0]
    assert pixelift.fill("isnan(i) ? 7 : i", masked).tolist() == [[10, 12, 14], [7, 16, 18]]
    assert not pixelift.fill("nanavg(a, b)", vars={"a": masked, "b": COUNTS}).mask.any()
    assert not pixelift.fill("nanmed(crop(x - 4, y - 4, 9, 9))", masked).mask.any()
    assert not pixelift.fill("i > 5", masked, keep_gaps=False).mask.any()
    assert np.isnan(pixelift.reduce("i", masked, op="sum", skip_nan=False))


def test_masks_in_lists_variables_and_out():
    assert pixelift.reduce("i", [KINDS[0], KINDS[2]], op="mean") == 14
    assert pixelift.eval("nanmax(V)", vars={"V": KINDS[0][1]}) == 18
    assert_array_equal(pixelift.fill("i - bad", COUNTS, vars={"bad": KINDS[0]}).mask, HOT)
    assert_array_equal(pixelift.fill("i", KINDS[0], out=np.ma.zeros(COUNTS.shape, "i4")).mask, HOT)
    assert_array_equal(np.isnan(pixelift.fill("i", KINDS[0], out=np.zeros(COUNTS.shape))), HOT)


def test_ccd_data_keeps_its_unit_header_and_coordinates():
    frame = CCDData(COUNTS, unit="adu", meta={"EXPTIME": 30}, wcs=WCS(naxis=2))
    result = pixelift.fill("i / 2", frame, dtype=float)
    assert (result.unit, result.meta, result.wcs, result.mask) == (frame.unit, frame.meta, frame.wcs, None)
    assert_array_equal(result.data, COUNTS / 2)
