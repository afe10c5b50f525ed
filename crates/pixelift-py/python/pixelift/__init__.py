"""Per-pixel image formulas, compiled to vectorised native code.

>>> import numpy as np, pixelift
>>> pixelift.fill("255 - i", np.array([[0, 100]], np.uint8))
array([[255, 155]], dtype=uint8)

`fill`, `reduce` and `eval` take NumPy arrays and Pillow images; the first two also take Dask arrays, and are then lazy.
"""

from ._api import Program, compile, eval, fill, reduce
from ._errors import Error, FormulaError, FormulaWarning, RunError, UntileableError
from ._native import VERSION as _VERSION

__version__ = _VERSION
__all__ = [
    "Error",
    "FormulaError",
    "FormulaWarning",
    "Program",
    "RunError",
    "UntileableError",
    "compile",
    "eval",
    "fill",
    "reduce",
]
