"""The main workloads in Halide, in double precision.

Each function takes the inputs and the size, and returns the scheduled output over (x, y, c).
Error diffusion is left out: nothing in it can be scheduled.
"""

from collections.abc import Callable

import halide as hl

x, y, c, xi, yo, yi = (hl.Var(n) for n in ("x", "y", "c", "xi", "yo", "yi"))
LANES = 16


def D(v: hl.Expr | float) -> hl.Expr:
    """A double. A bare Python float beside an Expr may be taken as single precision."""
    return hl.f64(v)


def sq(v: hl.Expr) -> hl.Expr:
    return v * v


def cut(v: hl.Expr, lo: hl.Expr | float, hi: hl.Expr | float) -> hl.Expr:
    return hl.clamp(v, D(lo), D(hi))


def planes(value: hl.Expr, lanes: int = LANES) -> hl.Func:
    """The output where channels are independent: vectors along x, strips of rows in parallel."""
    out = hl.Func("out")
    out[x, y, c] = value
    out.vectorize(x, lanes).split(y, yo, yi, 32).fuse(yo, c, yo).parallel(yo)
    return out


def rgb(values: list[hl.Expr], lanes: int = LANES) -> hl.Func:
    """The output where the three channels share work."""
    out = hl.Func("out")
    out[x, y, c] = hl.f32(hl.mux(c, values))
    out.bound(c, 0, 3).split(x, x, xi, lanes).split(y, yo, yi, 8)
    out.reorder(xi, c, x, yi, yo).vectorize(xi).unroll(c).parallel(yo)
    return out


def neighbours(src: hl.ImageParam) -> Callable[[hl.Expr | int, hl.Expr | int], hl.Expr]:
    edge = hl.BoundaryConditions.repeat_edge(src)
    return lambda p, q: edge[x + p, y + q, c]


def invert(src: hl.ImageParam, w: hl.Expr, h: hl.Expr) -> hl.Func:
    return planes(hl.f32(255 - D(src[x, y, c])))


def gamma(src: hl.ImageParam, w: hl.Expr, h: hl.Expr) -> hl.Func:
    return planes(hl.f32(255 * hl.pow(D(src[x, y, c]) / 255, D(1 / 2.2))))


def gamma8(src: hl.ImageParam, w: hl.Expr, h: hl.Expr) -> hl.Func:
    table = hl.Func("table")
    table[x] = hl.u8(hl.floor(255 * hl.pow(D(x) / 255, D(1 / 2.2)) + D(0.5)))
    table.compute_root()
    return planes(table[hl.i32(src[x, y, c])])


def saturate(src: hl.ImageParam, w: hl.Expr, h: hl.Expr) -> hl.Func:
    r, g, b = (D(src[x, y, k]) for k in range(3))
    luma = D(0.2126) * r + D(0.7152) * g + D(0.0722) * b
    return rgb([cut(luma + D(1.4) * (v - luma), 0, 255) for v in (r, g, b)])


def overlay(base: hl.ImageParam, top: hl.ImageParam, w: hl.Expr, h: hl.Expr) -> hl.Func:
    a, b = D(base[x, y, c]) / 255, D(top[x, y, c]) / 255
    return planes(hl.f32(255 * hl.select(a < D(0.5), 2 * a * b, 1 - 2 * (1 - a) * (1 - b))))


def sobel(src: hl.ImageParam, w: hl.Expr, h: hl.Expr) -> hl.Func:
    at = neighbours(src)

    def j(p: int, q: int) -> hl.Expr:
        return D(at(p, q))

    gx = j(1, -1) + 2 * j(1, 0) + j(1, 1) - j(-1, -1) - 2 * j(-1, 0) - j(-1, 1)
    gy = j(-1, 1) + 2 * j(0, 1) + j(1, 1) - j(-1, -1) - 2 * j(0, -1) - j(1, -1)
    return planes(hl.f32(hl.sqrt(gx * gx + gy * gy)))


def gauss5(src: hl.ImageParam, w: hl.Expr, h: hl.Expr) -> hl.Func:
    j, K = neighbours(src), [1, 4, 6, 4, 1]
    return planes(hl.f32(sum(K[p] * K[q] * D(j(p - 2, q - 2)) for q in range(5) for p in range(5)) / 256))


def median3(
    src: hl.ImageParam, w: hl.Expr, h: hl.Expr
) -> hl.Func:  # a median only selects, so single precision is exact
    j = neighbours(src)

    def mid(a: hl.Expr, b: hl.Expr, c: hl.Expr) -> hl.Expr:
        return hl.max(hl.min(a, b), hl.min(hl.max(a, b), c))

    def columns(f: Callable[..., hl.Expr]) -> list[hl.Expr]:
        return [f(j(p, -1), j(p, 0), j(p, 1)) for p in (-1, 0, 1)]

    return planes(mid(hl.max(*columns(hl.min)), mid(*columns(mid)), hl.min(*columns(hl.max))))


def swirl(src: hl.ImageParam, w: hl.Expr, h: hl.Expr) -> hl.Func:
    cx, cy = D(w) / 2, D(h) / 2
    X, Y = D(x) - cx, D(y) - cy
    a = 5 * sq(1 - hl.sqrt(X * X + Y * Y) / hl.sqrt(cx * cx + cy * cy))
    C, S = hl.cos(a), hl.sin(a)
    at = hl.Func("at")
    at[x, y] = (cut(cx + C * X - S * Y, 0, w - 1), cut(cy + S * X + C * Y, 0, h - 1))
    u, v = at[x, y][0], at[x, y][1]
    x0, y0 = hl.clamp(hl.i32(u), 0, w - 1), hl.clamp(hl.i32(v), 0, h - 1)
    x1, y1, fx, fy = hl.min(x0 + 1, w - 1), hl.min(y0 + 1, h - 1), u - D(x0), v - D(y0)

    def along(row: hl.Expr, k: int) -> hl.Expr:
        return hl.lerp(D(src[x0, row, k]), D(src[x1, row, k]), fx)

    out = rgb([hl.lerp(along(y0, k), along(y1, k), fy) for k in range(3)], 8)
    at.compute_at(out, yi).vectorize(x, 8)
    return out


def plasma(w: hl.Expr, h: hl.Expr) -> hl.Func:
    U, V = D(x) / D(w), D(y) / D(h)
    column, row, wave = hl.Func("column"), hl.Func("row"), hl.Func("wave")
    column[x] = hl.sin(19 * U + 2 * hl.cos(7 * U))
    row[y] = hl.cos(13 * V + 2 * hl.sin(5 * V))
    wave[x, y] = column[x] + row[y] + hl.sin(31 * hl.sqrt(sq(U - D(0.4)) + sq(V - D(0.6))))
    v = wave[x, y]
    out = rgb([D(127.5) + D(127.5) * t for t in (hl.sin(v), hl.cos(D(1.5) * v), hl.sin(2 * v + 1))], 8)
    column.compute_root()
    row.compute_root()
    wave.compute_at(out, yi).vectorize(x, 8)
    return out


# Halide has no early exit for a vector: loops run their whole count, with finished lanes held by select.
def mandelbrot(w: hl.Expr, h: hl.Expr) -> hl.Func:
    z, r = hl.Func("z"), hl.RDom([(0, 256)])
    z[x, y] = (D(0), D(0), D(0))
    zr, zi, it = (z[x, y][k] for k in range(3))
    going = zr * zr + zi * zi <= 4
    z[x, y] = (
        hl.select(going, zr * zr - zi * zi + (3 * D(x) / D(w) - D(2.1)), zr),
        hl.select(going, 2 * zr * zi + (3 * D(y) / D(h) - D(1.5)), zi),
        hl.select(going, D(r.x + 1), it),
    )
    out = hl.Func("out")
    out[x, y, c] = hl.f32(z[x, y][2])
    out.split(x, x, xi, 32).vectorize(xi).parallel(y, 8)
    z.compute_at(out, x).vectorize(x, 32).update().vectorize(x, 32)
    return out


def bilateral(src: hl.ImageParam, w: hl.Expr, h: hl.Expr) -> hl.Func:
    j, r = neighbours(src), hl.RDom([(-3, 7), (-3, 7)])
    v = D(j(r.x, r.y))
    f = hl.exp(D(-1 / (2 * 2.5**2)) * D(r.x * r.x + r.y * r.y) - D(1 / (2 * 20**2)) * sq(v - D(src[x, y, c])))
    acc = hl.Func("acc")
    acc[x, y, c] = (D(0), D(0))
    acc[x, y, c] = (acc[x, y, c][0] + f * v, acc[x, y, c][1] + f)
    out = planes(hl.f32(acc[x, y, c][0] / acc[x, y, c][1]), 8)
    acc.compute_at(out, x).vectorize(x, 8).update().vectorize(x, 8)
    return out


def scene(x: hl.Expr, y: hl.Expr, z: hl.Expr) -> hl.Expr:
    ball = hl.sqrt(sq(x - D(0.3)) + sq(y - D(0.25)) + z * z) - D(0.7)
    ring = hl.sqrt(sq(hl.sqrt(x * x + z * z) - D(1.1)) + sq(y + D(0.2))) - D(0.25)
    m = hl.max(D(0.3) - hl.abs(ball - ring), D(0)) * D(1 / 0.3)
    return hl.min(hl.min(ball, ring) - D(0.075) * m * m, y + D(0.8))


def raymarch(w: hl.Expr, h: hl.Expr) -> hl.Func:
    px, py = (D(x) - D(w) / 2) / D(h), (D(h) / 2 - D(y)) / D(h) - D(0.3)
    inverse = 1 / hl.sqrt(px * px + py * py + 1)
    ray = hl.Func("ray")
    ray[x, y] = (px * inverse, py * inverse, inverse)
    dx, dy, dz = (ray[x, y][k] for k in range(3))
    march, r = hl.Func("march"), hl.RDom([(0, 64)])
    march[x, y] = (D(0), D(1))
    t, last = march[x, y][0], march[x, y][1]
    qx, qy, qz = t * dx, 1 + t * dy, t * dz - D(3.5)
    dist = scene(qx, qy, qz)
    going = (t < 12) & (r.x >= 0)
    march[x, y] = (hl.select(going & (dist >= D(0.001)), t + dist, t), hl.select(going, dist, last))
    e = D(0.001)
    nx, ny, nz = scene(qx + e, qy, qz) - last, scene(qx, qy + e, qz) - last, scene(qx, qy, qz + e) - last
    facing = (D(0.48) * nx + D(0.8) * ny - D(0.36) * nz) / hl.sqrt(nx * nx + ny * ny + nz * nz)
    shade = hl.Func("shade")
    shade[x, y] = (D(0.15) + D(0.85) * hl.max(facing, D(0))) * (1 - t / 14)
    out = rgb(
        [hl.select(last < e, shade[x, y] * tint, sky + 50 * dy) for tint, sky in ((255, 90), (200, 130), (150, 200))],
        32,
    )
    for f in (ray, march, shade):
        f.compute_at(out, x).vectorize(x, 32)
    march.update().vectorize(x, 32)
    return out
