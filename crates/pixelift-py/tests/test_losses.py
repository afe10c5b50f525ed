"""What a dtype loses of a result is reported, and `explain` says how a fill would run."""

import dask.array as da
import numpy as np
import pytest
import xarray as xr

import pixelift

COUNTS = np.random.default_rng(4).integers(20, 100, (6, 7))

WAYS = pytest.mark.parametrize(
    "fill",
    [
        pixelift.fill,
        lambda formula, image: pixelift.fill(formula, image, out=image),
        lambda formula, image: pixelift.fill(formula, image, batch_axes=1),
        lambda formula, image: pixelift.fill(formula, xr.DataArray(image, dims=("x", "y"))),
        lambda formula, image: pixelift.fill(formula, da.from_array(image, 4)).compute(scheduler="sync"),
    ],
)
DTYPES = pytest.mark.parametrize("dtype", ["u1", "u2", "i1", "i8"])


@WAYS
@DTYPES
@pytest.mark.parametrize(
    ("formula", "message"),
    [("(i - 10) / (i + 10)", "rounding"), ("i * 1e18", "clipped"), ("i > 50 ? nan : i", "NaN")],
)
def test_a_loss_is_named_with_its_cure(fill, dtype, formula, message):
    with pytest.warns(pixelift.LossWarning, match=f"{message}.*dtype=np.float32"):
        fill(formula, COUNTS.astype(dtype))


@WAYS
@DTYPES
@pytest.mark.parametrize("formula", ["i / 3", "i > 50", "cut(3 * i, 0, 127)"])
def test_ordinary_rounding_is_no_loss(fill, dtype, formula):
    assert fill(formula, COUNTS.astype(dtype)).shape == COUNTS.shape


def test_one_warning_covers_a_batch_and_blames_the_caller():
    frames = np.uint8([[[10, 20]], [[30, 200]]])
    with pytest.warns(pixelift.LossWarning, match="25% .* 0..255, from as far as 400") as caught:
        pixelift.compile("2 * i").fill(frames, batch_axes=1)
    assert [warning.filename for warning in caught] == [__file__]


def test_gaps_that_stay_gaps_are_no_loss_but_a_result_that_looks_like_one_is():
    assert pixelift.fill("i", np.ma.masked_greater(COUNTS, 50)).mask.any()
    scene = xr.DataArray(np.uint8([[0, 10, 30]]), attrs={"_FillValue": 0})
    with pytest.warns(pixelift.LossWarning, match="equal the no-data value 0"):
        pixelift.fill("i - 10", scene, skip_nan=True)


def test_a_tilde_on_a_boolean_array_is_remarked():
    with pytest.warns(pixelift.FormulaWarning, match="`!cloud`"):
        pixelift.fill("~cloud ? i : 0", COUNTS, vars={"cloud": COUNTS > 50})


@pytest.mark.parametrize("hold", [np.asarray, da.from_array, xr.DataArray])
def test_explain_runs_nothing(hold):
    assert "parallel" in pixelift.explain("while(i > 0, 0); j(-1)", hold(COUNTS), dtype="f4")
    assert "ordered" in pixelift.compile("j(#0, -1)").explain(COUNTS)
