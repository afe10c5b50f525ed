"""The main workloads that numexpr can express, in double precision. Arrays are planar: (s, h, w).

It has no loops, gathers or shared subexpressions; stencils read shifted views of a padded copy, made in the timed run.
"""

import numexpr as ne
import numpy as np

from workloads import Array


def put(text: str, out: Array, **names: Array) -> None:
    ne.evaluate(text, local_dict=names, out=out, casting="unsafe")


def shifted(src: Array, r: int) -> dict[str, Array]:
    _, h, w = src.shape
    padded = np.pad(src, ((0, 0), (r, r), (r, r)), mode="edge")
    return {f"p{p}{q}": padded[:, q : q + h, p : p + w] for q in range(2 * r + 1) for p in range(2 * r + 1)}


def invert(src: Array, out: Array) -> None:
    put("255.0 - a", out, a=src)


def gamma(src: Array, out: Array) -> None:
    put("255*(a/255.0)**(1/2.2)", out, a=src)


def gamma8(src: Array, out: Array) -> None:
    put("floor(255*(a/255.0)**(1/2.2) + 0.5)", out, a=src)


def saturate(src: Array, out: Array) -> None:
    for c, own in enumerate("rgb"):
        put(
            f"minimum(maximum(1.4*{own} - 0.4*(0.2126*r + 0.7152*g + 0.0722*b), 0.0), 255.0)",
            out[c],
            r=src[0],
            g=src[1],
            b=src[2],
        )


def overlay(base: Array, top: Array, out: Array) -> None:
    put("where(a < 127.5, (2/255.0)*a*b, 255.0 - (2/255.0)*(255.0 - a)*(255.0 - b))", out, a=base, b=top)


def sobel(src: Array, out: Array) -> None:
    gx, gy = "2.0*p21 + p20 + p22 - p00 - 2.0*p01 - p02", "2.0*p12 + p02 + p22 - p00 - 2.0*p10 - p20"
    put(f"sqrt(({gx})**2 + ({gy})**2)", out, **shifted(src, 1))


def gauss5(src: Array, out: Array) -> None:
    K = [1, 4, 6, 4, 1]
    put(" + ".join(f"{K[p] * K[q] / 256}*p{p}{q}" for q in range(5) for p in range(5)), out, **shifted(src, 2))


def plasma(out: Array) -> None:
    _, h, w = out.shape
    U, V = np.arange(w) / w, (np.arange(h) / h)[:, None]
    v = ne.evaluate(
        "column + row + sin(31*sqrt(du + dv))",
        local_dict={
            "column": np.sin(19 * U + 2 * np.cos(7 * U)),
            "row": np.cos(13 * V + 2 * np.sin(5 * V)),
            "du": (U - 0.4) ** 2,
            "dv": (V - 0.6) ** 2,
        },
    )
    for c, wave in enumerate(("sin(v)", "cos(1.5*v)", "sin(2*v + 1)")):
        put(f"127.5 + 127.5*{wave}", out[c], v=v)
