"""Stages and passes, on arrays and on chunks."""

import pickle

import dask.array as da
import numpy as np
import pytest

import pixelift

IMAGE = (np.random.default_rng(0).random((60, 50, 2)) * 255).astype("f4")


@pytest.mark.parametrize(
    "formula",
    [
        "i + 1.5*(i - blur(i,2))",
        "boxmax(boxavg(i^2,3,2),[1,4]) + blur(u,6,3)",
        "I*100/allavg(I)",
        "B = blur(i,1); (B - allquantile(B,0.1))/allstd(B - allavg(i))",
        ["j(1)/3", "boxmin(i,2) - allmax(i*x)", "j(0,-4)"],
    ],
)
def test_chunks_give_the_bits_of_one_run(formula):
    lazy = da.from_array(IMAGE, chunks=(17, 23, 2))
    assert np.array_equal(pixelift.fill(formula, lazy, seed=1).compute(), pixelift.fill(formula, IMAGE, seed=1))
    total = pixelift.reduce(formula, lazy, op="sum", seed=1).compute()
    assert np.array_equal(total, pixelift.reduce(formula, IMAGE, op="sum", seed=1))


def test_totals_are_those_of_numpy():
    values = IMAGE.astype("f8")
    got = [pixelift.eval(formula, IMAGE) for formula in ("allquantile(i,0.3)", "allstd(2*i)")]
    assert got == pytest.approx([np.quantile(values, 0.3), np.std(2 * values, ddof=1)], rel=1e-12)


def test_a_list_is_passes_with_nothing_rounded_between():
    program = pickle.loads(pickle.dumps(pixelift.compile(["i*100", "i/7", "i*7/100"])))
    image = np.arange(200, dtype="u1").reshape(10, 20)
    assert program.passes == ("i*100", "i/7", "i*7/100")
    assert np.array_equal(program.fill(image), image)


def test_an_error_names_its_pass():
    with pytest.raises(pixelift.FormulaError, match="pass 2: unknown variable") as caught:
        pixelift.fill(["i", "1 + nope"], IMAGE)
    assert caught.value.span == (4, 8)
    with pytest.raises(ValueError, match="at least one"):
        pixelift.fill([], IMAGE)
