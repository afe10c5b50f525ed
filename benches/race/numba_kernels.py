"""The main workloads in Numba, in double precision. Arrays are planar: (s*d, h, w)."""

from collections.abc import Callable, Sequence
from math import cos, exp, floor, sin, sqrt
from typing import Any, Protocol, TypeVar

import numpy as np
from numba import njit, prange

from workloads import Array

Function = TypeVar("Function", bound=Callable[..., Any])
Row = Sequence[float]
F = np.float64
Signed: Any = np.int64  # the index of a prange is unsigned


class Compiler(Protocol):
    """A decorator that keeps its function's signature."""

    def __call__(self, function: Function) -> Function: ...


kernel: Compiler = njit(parallel=True, error_model="numpy")
sequential: Compiler = njit(error_model="numpy")
inline: Compiler = njit(inline="always", error_model="numpy")


@inline
def cut(v: float, lo: float, hi: float) -> float:
    return min(max(v, lo), hi)


@inline
def spread(k: int, h: int) -> int:
    """prange gives each thread one block; taking even rows first, then odd ones, evens out uneven work."""
    return 2 * k if 2 * k < h else 2 * (k - (h + 1) // 2) + 1


@kernel
def invert(src: Array, out: Array) -> None:
    a, o = src.ravel(), out.ravel()
    for k in prange(a.size):
        o[k] = 255.0 - a[k]


@kernel
def gamma(src: Array, out: Array) -> None:
    a, o = src.ravel(), out.ravel()
    for k in prange(a.size):
        o[k] = 255 * (a[k] / 255.0) ** (1 / 2.2)


@kernel
def gamma8(src: Array, out: Array) -> None:
    table = np.empty(256, np.uint8)
    for v in range(256):
        table[v] = floor(255 * (v / 255) ** (1 / 2.2) + 0.5)
    a, o = src.ravel(), out.ravel()
    for k in prange(a.size):
        o[k] = table[a[k]]


@kernel
def saturate(src: Array, out: Array) -> None:
    for y in prange(src.shape[1]):
        for x in range(src.shape[2]):
            r, g, b = F(src[0, y, x]), F(src[1, y, x]), F(src[2, y, x])
            luma = 0.2126 * r + 0.7152 * g + 0.0722 * b
            out[0, y, x] = cut(luma + 1.4 * (r - luma), 0.0, 255.0)
            out[1, y, x] = cut(luma + 1.4 * (g - luma), 0.0, 255.0)
            out[2, y, x] = cut(luma + 1.4 * (b - luma), 0.0, 255.0)


@kernel
def overlay(base: Array, top: Array, out: Array) -> None:
    p, q, o = base.ravel(), top.ravel(), out.ravel()
    for k in prange(o.size):
        a, b = p[k] / 255.0, q[k] / 255.0
        o[k] = 255 * (2 * a * b if a < 0.5 else 1 - 2 * (1 - a) * (1 - b))


# In the stencils the interior loop counts from 0, so that no index can be negative and LLVM vectorises it.
@inline
def sobel_at(u: Row, m: Row, d: Row, a: int, x: int, b: int) -> float:
    gx = F(u[b]) + 2.0 * m[b] + d[b] - u[a] - 2.0 * m[a] - d[a]
    gy = F(d[a]) + 2.0 * d[x] + d[b] - u[a] - 2.0 * u[x] - u[b]
    return sqrt(gx * gx + gy * gy)


@kernel
def sobel(src: Array, out: Array) -> None:
    s, h, w = src.shape
    for row in prange(s * h):
        c, y = divmod(Signed(row), h)
        u, m, d = src[c, max(y - 1, 0)], src[c, y], src[c, min(y + 1, h - 1)]
        out[c, y, 0] = sobel_at(u, m, d, 0, 0, 1)
        for x in range(w - 2):
            out[c, y, x + 1] = sobel_at(u, m, d, x, x + 1, x + 2)
        out[c, y, w - 1] = sobel_at(u, m, d, w - 2, w - 1, w - 1)


@inline
def taps5(r: Row, k: float, a: int, b: int, x: int, d: int, e: int) -> float:
    return k * r[a] + 4 * k * r[b] + 6 * k * r[x] + 4 * k * r[d] + k * r[e]


@inline
def gauss5_at(r0: Row, r1: Row, r2: Row, r3: Row, r4: Row, a: int, b: int, x: int, d: int, e: int) -> float:
    return (
        taps5(r0, 1.0, a, b, x, d, e)
        + taps5(r1, 4.0, a, b, x, d, e)
        + taps5(r2, 6.0, a, b, x, d, e)
        + taps5(r3, 4.0, a, b, x, d, e)
        + taps5(r4, 1.0, a, b, x, d, e)
    ) / 256


@kernel
def gauss5(src: Array, out: Array) -> None:
    s, h, w = src.shape
    for row in prange(s * h):
        c, y = divmod(Signed(row), h)
        r0, r1, r2 = src[c, max(y - 2, 0)], src[c, max(y - 1, 0)], src[c, y]
        r3, r4 = src[c, min(y + 1, h - 1)], src[c, min(y + 2, h - 1)]
        for x in range(w - 4):
            out[c, y, x + 2] = gauss5_at(r0, r1, r2, r3, r4, x, x + 1, x + 2, x + 3, x + 4)
        for x in (0, 1, w - 2, w - 1):
            out[c, y, x] = gauss5_at(
                r0, r1, r2, r3, r4, max(x - 2, 0), max(x - 1, 0), x, min(x + 1, w - 1), min(x + 2, w - 1)
            )


@inline
def mid3(a: float, b: float, c: float) -> float:
    return max(min(a, b), min(max(a, b), c))


@inline
def median3_at(
    u: Row, m: Row, d: Row, a: int, x: int, b: int
) -> float:  # a median only selects, so single precision is exact
    lo = max(min(u[a], m[a], d[a]), min(u[x], m[x], d[x]), min(u[b], m[b], d[b]))
    hi = min(max(u[a], m[a], d[a]), max(u[x], m[x], d[x]), max(u[b], m[b], d[b]))
    return mid3(lo, mid3(mid3(u[a], m[a], d[a]), mid3(u[x], m[x], d[x]), mid3(u[b], m[b], d[b])), hi)


@kernel
def median3(src: Array, out: Array) -> None:
    s, h, w = src.shape
    for row in prange(s * h):
        c, y = divmod(Signed(row), h)
        u, m, d = src[c, max(y - 1, 0)], src[c, y], src[c, min(y + 1, h - 1)]
        out[c, y, 0] = median3_at(u, m, d, 0, 0, 1)
        for x in range(w - 2):
            out[c, y, x + 1] = median3_at(u, m, d, x, x + 1, x + 2)
        out[c, y, w - 1] = median3_at(u, m, d, w - 2, w - 1, w - 1)


@kernel
def swirl(src: Array, out: Array) -> None:
    _, h, w = src.shape
    cx, cy = w / 2, h / 2
    radius = sqrt(cx * cx + cy * cy)
    for y in prange(h):
        for x in range(w):
            X, Y = x - cx, y - cy
            a = 5 * (1 - sqrt(X * X + Y * Y) / radius) ** 2
            C, S = cos(a), sin(a)
            u, v = cut(cx + C * X - S * Y, 0.0, w - 1.0), cut(cy + S * X + C * Y, 0.0, h - 1.0)
            x0, y0 = int(u), int(v)
            x1, y1, fx, fy = min(x0 + 1, w - 1), min(y0 + 1, h - 1), u - x0, v - y0
            for c in range(3):
                t = src[c, y0, x0] + fx * (F(src[c, y0, x1]) - src[c, y0, x0])
                b = src[c, y1, x0] + fx * (F(src[c, y1, x1]) - src[c, y1, x0])
                out[c, y, x] = t + fy * (b - t)


@kernel
def plasma(out: Array) -> None:
    _, h, w = out.shape
    column = np.empty(w)
    for x in range(w):
        column[x] = sin(19 * x / w + 2 * cos(7 * x / w))
    for y in prange(h):
        V = y / h
        row = cos(13 * V + 2 * sin(5 * V))
        for x in range(w):
            v = column[x] + row + sin(31 * sqrt((x / w - 0.4) ** 2 + (V - 0.6) ** 2))
            out[0, y, x] = 127.5 + 127.5 * sin(v)
            out[1, y, x] = 127.5 + 127.5 * cos(1.5 * v)
            out[2, y, x] = 127.5 + 127.5 * sin(2 * v + 1)


@kernel
def mandelbrot(out: Array) -> None:
    _, h, w = out.shape
    for k in prange(h):
        y = spread(Signed(k), h)
        for x in range(w):
            cr, ci, zr, zi, it = 3 * x / w - 2.1, 3 * y / h - 1.5, 0.0, 0.0, 0
            while it < 256 and zr * zr + zi * zi <= 4:
                zr, zi = zr * zr - zi * zi + cr, 2 * zr * zi + ci
                it += 1
            out[0, y, x] = it


@kernel
def bilateral(src: Array, out: Array) -> None:
    s, h, w = src.shape
    ks, kr = 1 / (2 * 2.5**2), 1 / (2 * 20.0**2)
    for row in prange(s * h):
        c, y = divmod(Signed(row), h)
        for x in range(w):
            centre, total, weight = F(src[c, y, x]), 0.0, 0.0
            for q in range(-3, 4):
                yy = min(max(y + q, 0), h - 1)
                for p in range(-3, 4):
                    v = F(src[c, yy, min(max(x + p, 0), w - 1)])
                    f = exp(-ks * (p * p + q * q) - kr * (v - centre) ** 2)
                    total += f * v
                    weight += f
            out[c, y, x] = total / weight


@inline
def scene(x: float, y: float, z: float) -> float:
    ball = sqrt((x - 0.3) ** 2 + (y - 0.25) ** 2 + z * z) - 0.7
    ring = sqrt((sqrt(x * x + z * z) - 1.1) ** 2 + (y + 0.2) ** 2) - 0.25
    m = max(0.3 - abs(ball - ring), 0.0) * (1 / 0.3)
    return min(min(ball, ring) - 0.075 * m * m, y + 0.8)


@kernel
def raymarch(out: Array) -> None:
    _, h, w = out.shape
    for k in prange(h):
        y = spread(Signed(k), h)
        for x in range(w):
            dx, dy = (x - w / 2) / h, (h / 2 - y) / h - 0.3
            dz = 1 / sqrt(dx * dx + dy * dy + 1)
            dx, dy = dx * dz, dy * dz
            t, qx, qy, qz, dist, it = 0.0, 0.0, 0.0, 0.0, 1.0, 0
            while it < 64 and t < 12:
                qx, qy, qz = t * dx, 1 + t * dy, -3.5 + t * dz
                dist = scene(qx, qy, qz)
                if dist < 0.001:
                    break
                t += dist
                it += 1
            if dist < 0.001:
                nx = scene(qx + 0.001, qy, qz) - dist
                ny = scene(qx, qy + 0.001, qz) - dist
                nz = scene(qx, qy, qz + 0.001) - dist
                facing = (0.48 * nx + 0.8 * ny - 0.36 * nz) / sqrt(nx * nx + ny * ny + nz * nz)
                shade = (0.15 + 0.85 * max(facing, 0.0)) * (1 - t / 14)
                r, g, b = 255 * shade, 200 * shade, 150 * shade
            else:
                r, g, b = 90 + 50 * dy, 130 + 50 * dy, 200 + 50 * dy
            out[0, y, x], out[1, y, x], out[2, y, x] = r, g, b


@sequential
def dither(src: Array, out: Array) -> None:  # sequential by nature: one thread
    _, h, w = src.shape
    a, o = src[0], out[0]
    for x in range(w):
        o[0, x] = a[0, x]
    for y in range(h):
        below = y + 1 < h
        if below:
            for x in range(w):
                o[y + 1, x] = a[y + 1, x]
        err = 0.0
        for x in range(w):
            old = F(np.float32(o[y, x] + err * (7 / 16)))
            level = 0.0 if old < 128 else 255.0
            err = old - level
            o[y, x] = level
            if below:
                if x > 0:
                    o[y + 1, x - 1] += err * (3 / 16)
                o[y + 1, x] += err * (5 / 16)
                if x + 1 < w:
                    o[y + 1, x + 1] += err * (1 / 16)
