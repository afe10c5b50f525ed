"""The manual's examples, the docstring's, and the example program."""

import doctest
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import zarr

import pixelift

PACKAGE = Path(__file__).parents[1]


def test_the_manual():
    # A blank line ends an example's output, and a fence does not.
    text = (PACKAGE / "../../docs/python.md").read_text(encoding="utf-8").replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, "python.md", "python.md", 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert failed == 0 < attempted


def test_the_docstring():
    failed, attempted = doctest.testmod(pixelift)
    assert failed == 0 < attempted


def test_from_zarr_to_zarr(tmp_path):
    image, formula = np.random.default_rng(0).integers(0, 4096, (70, 90), dtype="u2"), "ia + j(1) - j(-1)"
    zarr.create_array(tmp_path / "in.zarr", data=image, chunks=(32, 32))
    command = [sys.executable, PACKAGE / "examples/zarr_to_zarr.py", formula, "in.zarr", "out.zarr"]
    subprocess.run(command, cwd=tmp_path, check=True)
    with pytest.warns(pixelift.LossWarning, match="clipped"):
        assert np.array_equal(zarr.open_array(tmp_path / "out.zarr")[:], pixelift.fill(formula, image))
