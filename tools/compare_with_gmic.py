"""Compare seeded random calls of every built-in with G'MIC 3.6.3.

    python3 tools/compare_with_gmic.py --bin target/release/pixelift --rounds 20 --only polygon
    python3 tools/compare_with_gmic.py --rounds 4 --record fixtures/gmic-calls.tsv

The exit status is 1 if any call differs. A call that crashes G'MIC is passed over.
"""

from __future__ import annotations

import argparse
import random
import sys
from pathlib import Path

import numpy as np
from engines import Answer, Gmic, Image, Pixelift
from numpy.typing import ArrayLike
from random_calls import TEMPLATES, formula


def mismatch(ours: ArrayLike, theirs: ArrayLike, tolerance: float) -> str | None:
    """Where two arrays differ by more than `tolerance` of the larger values in them, if they do."""
    got, wanted = np.asarray(ours, float), np.asarray(theirs, float)
    if got.shape != wanted.shape:
        return f"shape {got.shape}, not {wanted.shape}"
    scale = np.abs(wanted[np.isfinite(wanted)]).max(initial=1)
    wrong = np.argwhere(~np.isclose(got, wanted, rtol=0, atol=tolerance * scale, equal_nan=True))
    if len(wrong) == 0:
        return None
    first = tuple(wrong[0].tolist())
    return f"{len(wrong)} of {got.size} differ; at {first}: {got[first]}, not {wanted[first]}"


def difference(ours: Answer, theirs: Answer, tolerance: float) -> str | None:
    """How our answer differs from G'MIC's, if it does."""
    if ours.crashed or (ours.error is not None and theirs.error is None):
        return f"failed: {ours.error}"
    if theirs.error is not None:
        return None if theirs.crashed or ours.error is not None else f"G'MIC refuses it: {theirs.error[-200:]}"
    images = (mismatch(got, wanted, 1e-6) for got, wanted in zip(ours.images, theirs.images, strict=True))
    return mismatch(ours.value, theirs.value, tolerance) or next((f"image: {text}" for text in images if text), None)


def record(text: str, answer: Answer) -> str:
    """A line of a formula, its value, and for each image a sum of the samples weighted by their places."""
    sums = [float(image.ravel().astype(float) @ (1 + np.arange(image.size) % 17)) for image in answer.images]
    numbers = (" ".join(f"{number:.9g}" for number in listed) for listed in (answer.value, sums))
    return "\t".join([text, *numbers]) + "\n"


def at_every_pixel(text: str) -> str:
    """A fill that shows one value of the formula at each sample. Its hidden numbers differ between columns."""
    return f"all=[({text.replace('+z)', '+x%2)')})];all[(y*w+int(x/2))%size(all)]"


def main() -> int:
    """Run the comparison that the command line asks for."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--bin", type=Path, default=Path("target/release/pixelift"), help="the command to test")
    parser.add_argument("--engine", default="jit", help="its engine")
    parser.add_argument("--rounds", type=int, default=10, help="formulas for each template")
    parser.add_argument("--fill", action="store_true", help="run each call at every pixel, with numbers that vary")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--tolerance", type=float, default=1e-6, help="relative to the largest value of a result")
    parser.add_argument("--only", nargs="+", default=[""], metavar="WORD", help="only templates with one of these")
    parser.add_argument("--record", type=Path, metavar="FILE", help="write G'MIC's answers there, for the tests")
    options = parser.parse_args()

    gmic, pixelift = Gmic(timeout=5), Pixelift(options.bin, ["--engine", options.engine, "--timeout", "5"])
    picture = (np.arange(14 * 18 * 3) ** 2 // 7 % 31 // 10 * 60).reshape(1, 14, 18, 3)
    images: list[Image] = [np.zeros((1, 1, 1, 1), np.float32), picture.astype(np.float32)]
    templates = [template for template in TEMPLATES if any(word in template for word in options.only)]
    failures, records = 0, []
    for template in templates:
        dice = random.Random(f"{options.seed} {template}")
        found = []
        for text in (formula(template, dice) for _ in range(options.rounds)):
            call = ("fill", at_every_pixel(text), images) if options.fill else ("eval", text, images)
            ours, theirs = pixelift.run(*call), gmic.run(*call)
            if fault := difference(ours, theirs, options.tolerance):
                found.append((call[1], fault))
            elif theirs.error is None and len(text) < 400 and len(theirs.value) < 50 and not options.fill:
                records.append(record(text, theirs))
        failures += len(found)
        if found:
            text, fault = min(found, key=lambda pair: len(pair[0]))
            print(f"{len(found)} like {text}\n    {fault}", flush=True)
    if options.record:
        options.record.write_text("".join(records))
    print(f"{failures} of {len(templates) * options.rounds} calls differ")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
