"""Pasted scripts, parameters, included files and colour tables."""

import pickle

import numpy as np
import pytest

import pixelift


def test_a_script_takes_its_arguments_from_vars():
    image = np.array([[10, 20]], np.float32)
    assert pixelift.fill('f "i*$1+"{iM}', image, vars={"1": 2}).tolist() == [[40, 60]]


def test_an_included_file_travels_with_its_program(tmp_path):
    (path := tmp_path / "mine.txt").write_text("param gain = 2;  # how much\nbroken() = nonsense;")
    program = pickle.loads(pickle.dumps(pixelift.compile("10*gain", include=path)))
    assert program.parameters == {"gain": ("2", "how much")}
    assert (program.eval(), program.eval(vars={"gain": 3})) == (20, 30)
    with pytest.raises(pixelift.FormulaError, match="mine"):
        pixelift.compile("broken()", include=[path]).eval()


def test_a_cube_file_grades_an_image(tmp_path):
    (path := tmp_path / "look.cube").write_text("LUT_1D_SIZE 2\n1 1 1\n0 0 0")
    image = np.array([[[200, 100, 50]]], np.uint8)
    assert pixelift.fill("lut(#look,I)", image, vars={"look": pixelift.read_cube(path)}).tolist() == [[[55, 155, 205]]]
