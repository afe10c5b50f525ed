"""Dtypes that the engine lacks, and objects that only offer their samples."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pixelift


def assert_same(actual, expected):
    assert_array_equal(actual, expected, strict=True)


@pytest.mark.parametrize("dtype", ["i1", "u4", "i8", "u8", "f2", np.longdouble])
@pytest.mark.parametrize("hold", [np.asarray, lambda array: da.from_array(array, 2)])
def test_other_dtypes_come_back(dtype, hold):
    image = np.arange(24).reshape(3, 4, 2).astype(dtype)
    assert_same(np.asarray(pixelift.fill("100 - i", hold(image))), 100 - image)
    assert_same(np.asarray(pixelift.fill("i", hold(image.astype("u1")), dtype=dtype)), image)
    assert pixelift.reduce("i", hold(image), op="sum") == 276


def test_out_may_have_any_of_them():
    image = np.arange(6).reshape(2, 3)
    assert pixelift.fill("j(-1)", image, out=image) is image
    assert image.tolist() == [[0, 0, 1], [0, 3, 4]]


@pytest.mark.filterwarnings("ignore::pixelift.LossWarning")
@pytest.mark.parametrize("dtype", ["i1", "u4", "i8", "u8"])
def test_they_are_rounded_and_clamped_like_the_engines_own(dtype):
    values, limits = np.array([0.5, -0.5, 2.5, 0.49999999999999994, np.nan, 1e30, -np.inf]), np.iinfo(dtype)
    expected = [1, max(-1, limits.min), 3, 0, 0, limits.max, limits.min]
    assert pixelift.fill("i", values, dtype=dtype).tolist() == expected


def test_booleans_are_0_and_1(photo):
    keep = photo > 99
    assert_same(pixelift.fill("keep ? i : 0", photo, vars={"keep": keep}), photo * keep)
    assert_same(pixelift.fill("keep ? a : 0", vars={"a": photo, "keep": keep}), photo * keep)
    assert_same(pixelift.fill("!i", keep), ~keep)
    assert_same(pixelift.fill("i > 99", photo, dtype=bool), keep)
    assert_same(pixelift.fill("200 * i", keep, dtype="u1"), 200 * keep.astype("u1"))


def test_full_is_that_of_the_dtype():
    assert [pixelift.eval("full", np.zeros((1, 1), dtype)) for dtype in ("?", "i1", "u4", "f2")] == [
        1,
        127,
        2**32 - 1,
        1,
    ]
    assert pixelift.eval("full", np.ma.zeros((1, 1), "u1")) == 255


def test_large_integers_are_exact_or_remarked():
    assert pixelift.fill("i - 1", np.array([2**53, -(2**40)])).tolist() == [2**53 - 1, -(2**40) - 1]
    assert pixelift.reduce("i", np.array([2**60]), op="max") == 2**60
    for image in (np.array([2**53 + 1]), np.array([2**64 - 1], "u8")):
        with pytest.warns(pixelift.LossWarning, match=str(image[0])):
            pixelift.reduce("i", image, op="max")
    with pytest.warns(pixelift.LossWarning, match=r"2\^53"):
        pixelift.fill("i * i", np.array([2**30 + 1]))


def test_an_overflow_of_half_floats_is_remarked():
    with pytest.warns(pixelift.LossWarning, match="float16"):
        pixelift.fill("i * 1000", np.array([100], "f2"))


@pytest.mark.parametrize("hold", [np.asarray, lambda array: da.from_array(array, 2)])
def test_complex_samples_in_gnuplots_dialect(hold):
    spectrum, options = np.fft.fft2(np.random.default_rng(0).random((4, 5))), {"dialect": "gnuplot"}
    assert_allclose(pixelift.fill("abs(f)", vars={"f": hold(spectrum)}, dtype=float, **options), abs(spectrum))
    assert_allclose(pixelift.fill("i * f", hold(spectrum), vars={"f": spectrum.conj()}, **options), abs(spectrum) ** 2)
    assert_same(np.asarray(pixelift.fill("j(1, 0)", hold(spectrum), **options))[:, :-1], spectrum[:, 1:])
    assert_allclose(pixelift.reduce("i * I", hold(spectrum), op="sum", **options), spectrum.sum() * 1j)
    assert_same(np.asarray(pixelift.fill("sqrt(i)", hold(np.array([-4.0])), dtype="c8", **options)), np.complex64([2j]))


def test_imaginary_parts_are_not_dropped_in_silence():
    spectrum = np.array([1 + 2j])
    with pytest.warns(pixelift.LossWarning, match="imaginary"):
        pixelift.fill("i", spectrum, dialect="gnuplot", dtype=float)
    with pytest.raises(ValueError, match="no max"):
        pixelift.reduce("i", spectrum, dialect="gnuplot", op="max")
    with pytest.raises(TypeError, match="gnuplot"):
        pixelift.fill("i", spectrum)


class Tensor:
    def __init__(self, array, device=1):
        self.__dlpack__, self.__dlpack_device__ = array.__dlpack__, lambda: (device, 0)


class Lender:
    def __array__(self, dtype=None, copy=None):
        return np.eye(2)


def test_dlpack_and_the_array_protocol():
    assert_same(pixelift.fill("i + other", Tensor(np.eye(2)), vars={"other": Lender()}), 2 * np.eye(2))
    assert_same(pixelift.fill("i + other", Lender(), vars={"other": Tensor(np.eye(2))}), 2 * np.eye(2))
    with pytest.raises(TypeError, match="processor's memory"):
        pixelift.fill("i", Tensor(np.eye(2), device=2))
