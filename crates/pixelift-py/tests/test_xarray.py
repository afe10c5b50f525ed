"""DataArrays: axes by name, labels, fill values and laziness."""

import numpy as np
import pytest
import xarray as xr
from xarray.testing import assert_allclose, assert_identical

import pixelift

SIZES = {"time": 2, "z": 6, "band": 3, "y": 4, "x": 5}


def cube(*dims):
    values = np.random.default_rng(len(dims)).random([SIZES[dim] for dim in dims])
    coords = {dim: np.arange(SIZES[dim]) * 10 for dim in dims} | {"spatial_ref": 0}
    return xr.DataArray(values, coords, dims, name="scene", attrs={"crs": "EPSG:4326"})


@pytest.mark.parametrize(
    "dims", ["x", "y x", "x y", "band y x", "y x band", "time y x", "x band time y", "time z band y x"]
)
@pytest.mark.parametrize("is_lazy", [False, True])
def test_axes_are_known_by_name_and_labels_come_back(dims, is_lazy):
    scene = cube(*dims.split())
    result = pixelift.fill("j(-1)", scene.chunk(3) if is_lazy else scene)
    assert (result.chunks is not None) == is_lazy
    assert_identical(result.compute(), scene.shift(x=1, fill_value=0))


@pytest.mark.parametrize(
    ("dims", "options", "sizes"),
    [
        (("Band", "Latitude", "Longitude"), {}, [4, 3, 1, 2]),
        (("lon", "lat", "time"), {}, [2, 3, 4, 1]),
        (("channel", "height", "width"), {}, [4, 3, 1, 2]),
        (("y", "x", "polarisation"), {}, [3, 2, 1, 4]),
        (("member", "y", "x"), {}, [4, 3, 2, 1]),
        (("time", "j", "i"), {}, [4, 3, 2, 1]),
        (("a", "b", "e"), {}, [3, 2, 1, 4]),
        (("time", "y", "x"), {"channel_axis": "time"}, [4, 3, 1, 2]),
        (("band", "y", "x"), {"channel_axis": -1}, [3, 2, 1, 4]),
        (("band", "y", "x"), {"channel_axis": None}, [4, 3, 2, 1]),
    ],
)
def test_which_axis_is_which(dims, options, sizes):
    image = xr.DataArray(np.zeros((2, 3, 4)), dims=dims)
    assert pixelift.eval("[w, h, d, s]", image, **options).tolist() == sizes
    assert pixelift.fill("i", image, **options).dims == dims


def test_channels_may_change():
    scene = cube("band", "y", "x")
    one = pixelift.fill("i2 - i0", scene, channels=1)
    assert (one.dims, one.shape, {*one.coords}) == (scene.dims, (1, 4, 5), {"y", "x", "spatial_ref"})
    assert pixelift.fill("[i, 1]", scene[0], channels="auto").dims == ("y", "x", "band")
    low, _ = pixelift.fill("[min(I), max(I)]", scene, unpack=True)
    assert_allclose(low, scene.min("band"))


@pytest.mark.parametrize("is_lazy", [False, True])
def test_images_are_matched_by_their_dimensions(is_lazy):
    scene, mask = cube("time", "band", "y", "x"), cube("x", "y")
    scene = scene.chunk(3) if is_lazy else scene
    assert_allclose(pixelift.fill("i * mask", scene, vars={"mask": mask}), scene * mask)
    assert_allclose(pixelift.fill("i * twin", scene, vars={"twin": scene.values}), scene * scene)
    assert_allclose(pixelift.fill("a * b", vars=xr.Dataset({"a": scene, "b": mask}), broadcast=True), scene * mask)
    assert_allclose(pixelift.fill("i * k", scene, vars={"k": cube("y")}, broadcast=True), scene * cube("y"))


def test_unlike_coordinates_are_remarked():
    scene = cube("y", "x")
    with pytest.warns(pixelift.FormulaWarning, match="along 'y'"):
        pixelift.fill("i + other", scene, vars={"other": scene[::-1]})


def test_a_batch_by_name():
    scene = cube("y", "time", "x")
    assert_allclose(pixelift.fill("i - ia", scene, batch_axes="time"), scene - scene.mean(("y", "x")))
    assert_allclose(pixelift.reduce("i", scene, op="max", batch_axes="time"), scene.max(("y", "x")))
    with pytest.raises(ValueError, match="no dimension 'band'"):
        pixelift.fill("i", scene, channel_axis="band")


@pytest.mark.parametrize("is_lazy", [False, True])
def test_a_fill_value_is_a_gap_under_skip_nan(is_lazy):
    heights = xr.DataArray(np.array([[10, -9999, 30]], "i2"), dims=("y", "x"), attrs={"_FillValue": -9999})
    heights = heights.chunk(2) if is_lazy else heights
    assert pixelift.reduce("i", heights, op="mean", skip_nan=True) == 20
    assert_identical(pixelift.fill("i > ia", heights, skip_nan=True), heights.copy(data=[[0, -9999, 1]]))
    floats, bytes_ = (pixelift.fill("2 * i", heights, skip_nan=True, dtype=dtype) for dtype in ("f4", "u1"))
    np.testing.assert_array_equal([*floats.values[0], floats.attrs["_FillValue"]], [20, np.nan, 60, np.nan])
    assert (bytes_.values.tolist(), bytes_.attrs) == ([[20, 255, 60]], {"_FillValue": 255})


def test_a_fill_value_that_is_taken_for_a_number_is_remarked():
    heights = xr.DataArray([[10.0, -1]], dims=("y", "x"), attrs={"nodata": -1})
    with pytest.warns(pixelift.FormulaWarning, match="skip_nan"):
        assert pixelift.reduce("i", heights, op="sum") == 9
    assert pixelift.reduce("i == -1 ? 0 : i", heights, op="sum") == 10
