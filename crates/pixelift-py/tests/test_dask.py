"""Dask arrays give the bits of one machine."""

import itertools
import os
import signal

import dask.array as da
import numpy as np
import pytest
from distributed import Event

import pixelift
from pixelift import _dask

IMAGE = np.random.default_rng(2).normal(100, 40, (23, 31, 3)).astype("f4")

CHUNKS = ((1, 2, 17, 3), (14, 1, 15, 1), (2, 1))
"""Uneven, and in places smaller than the halo."""

FORMULAS = [
    *(f"j(-4, 3, 0, 0, 0, {boundary}) - j(2, -1, 0, 1, 0, {boundary})" for boundary in range(4)),
    *(f"J(2.5, -1.25, 0, 2, {boundary})" for boundary in range(4)),
    "i * x / w - ia",
    "(i - im) / (iM - im) + sqrt(iv) + xM",
    "i + u",
    "begin(boundary = 2); j(-40, radius)",
]


def assert_same_bits(actual, expected):
    assert (actual.shape, actual.dtype) == (expected.shape, expected.dtype)
    assert actual.tobytes() == expected.tobytes()


def chunked():
    return da.from_array(IMAGE, chunks=CHUNKS)


@pytest.mark.parametrize("formula", FORMULAS)
def test_two_workers_give_the_bits_of_one_machine(client, formula):
    options = {"seed": 9, "vars": {"radius": 3}}
    lazy = pixelift.fill(formula, chunked(), **options)
    assert (lazy.chunks[:2], lazy.dtype) == (CHUNKS[:2], IMAGE.dtype)
    assert_same_bits(client.compute(lazy).result(), pixelift.fill(formula, IMAGE, **options))


@pytest.mark.parametrize("op", ["sum", "mean", "min", "max"])
@pytest.mark.parametrize("formula", ["exp(j(1) / 9) - ia", "[R / 3, u]"])
def test_reductions(client, formula, op):
    lazy = pixelift.reduce(formula, da.from_array(IMAGE, chunks=(3, 5, 3)), op=op, seed=1)
    assert_same_bits(client.compute(lazy).result(), np.asarray(pixelift.reduce(formula, IMAGE, op=op, seed=1)))


def test_a_worker_may_be_killed_midway(client):
    reached, killed = Event("reached", client), Event("killed", client)

    def hold_up(chunk, block_id=None):
        if block_id == (2, 2, 0):
            Event("reached").set()
            Event("killed").wait()
        return chunk

    source = chunked().map_blocks(hold_up, meta=IMAGE[:0, :0, :0])
    options = {"seed": 9, "vars": {"radius": 3}}
    futures = client.compute([pixelift.fill(formula, source, **options) for formula in FORMULAS])
    assert reached.wait(120)
    held, processes = client.has_what(), client.run(os.getpid)
    victim = processes[max(held, key=lambda worker: len(held[worker]))]
    os.kill(victim, signal.SIGKILL)
    killed.set()
    for formula, future in zip(FORMULAS, futures, strict=True):
        assert_same_bits(future.result(120), pixelift.fill(formula, IMAGE, **options))
    client.wait_for_workers(2)
    assert victim not in client.run(os.getpid).values()


@pytest.mark.parametrize("kind", ["array", "computed", "persisted", "zarr"])
def test_a_large_array_is_read_again_after_its_statistics(client, monkeypatch, tmp_path, kind):
    monkeypatch.setattr(_dask, "KEPT_BYTES", 0)
    source = da.from_array(IMAGE, chunks=(8, 8, 3))
    if kind == "zarr":
        source.to_zarr(tmp_path / "image.zarr")
    source = {
        "array": lambda: source,
        "computed": lambda: pixelift.fill("i + 0*ia", source * 1),
        "persisted": lambda: client.persist(source),
        "zarr": lambda: da.from_zarr(tmp_path / "image.zarr"),
    }[kind]()
    assert_same_bits(
        client.compute(pixelift.fill("j(1, 1) - ia", source)).result(), pixelift.fill("j(1, 1) - ia", IMAGE)
    )


def test_nothing_is_computed_early_or_needlessly():
    def fail(chunk):
        raise AssertionError("a chunk was computed")

    source = chunked().map_blocks(fail, meta=IMAGE[:0, :0, :0])
    assert isinstance(pixelift.fill("j(1) - ia", source), da.Array)
    assert_same_bits(pixelift.fill("x + h", source).compute(), pixelift.fill("x + h", IMAGE))


def test_unseeded_noise_is_drawn_once_for_each_call():
    first, second = (pixelift.fill("i + u", chunked()) for _ in range(2))
    assert_same_bits(first.compute(), first.compute())
    assert not np.array_equal(*da.compute(first, second))


def test_equal_calls_have_equal_names():
    def names():
        images = (chunked(), chunked().astype("i8"), da.ma.masked_less(chunked(), 50))
        fills = [pixelift.fill("round(j(1) * k - ia)", image, vars={"k": 2, "flat": IMAGE}) for image in images]
        return [lazy.name for lazy in (*fills, pixelift.reduce("i", chunked(), op="sum"))]

    assert names() == names()


@pytest.mark.parametrize(
    "formula", ["i(x / 2, y / 2)", "i + i(w - 1 - x, y)", "i(y, x)", "I(0.8 * x + y / 3, y - x / 3, 0, 2, 3)"]
)
def test_scaled_mirrored_and_turned_reads(formula):
    assert_same_bits(pixelift.fill(formula, chunked()).compute(), pixelift.fill(formula, IMAGE))


def test_a_scaled_read_takes_only_the_chunks_that_it_needs():
    loaded = []
    source = da.zeros((90, 90), chunks=30).map_blocks(lambda chunk: loaded.append(1) or chunk, meta=np.empty((0, 0)))
    pixelift.fill("i(#small, x / 2, y / 2)", da.zeros((180, 180), chunks=20), vars={"small": source})[
        :20, :20
    ].compute()
    assert len(loaded) == 1


@pytest.mark.parametrize(
    "formula",
    [
        "begin(H = vector4()); ++H[cut(int(i / 64), 0, 3)]; merge(H, +); end(H / whds)",
        "begin(top = 0; N = 0); top = max(top, j(1)); N += i > ia; merge(top, max); merge(N, +); end(top * N)",
        "end(ia + i(3, 4))",
    ],
)
def test_merged_variables_reduce_across_chunks(client, formula):
    lazy = pixelift.reduce(formula, da.from_array(IMAGE, chunks=(3, 5, 3)))
    assert_same_bits(client.compute(lazy).result(), np.asarray(pixelift.reduce(formula, IMAGE)))


def test_a_remark_on_the_formula_comes_at_once():
    with pytest.warns(pixelift.FormulaWarning, match="a power is"):
        pixelift.fill("i ** 2", chunked())


@pytest.mark.filterwarnings("ignore::pixelift.LossWarning")
def test_each_option_makes_another_graph():
    calls = list(itertools.product(["i * k", "i + k"], [2, 3], ["f4", "u1"], [1, 3]))
    fills = [
        [
            pixelift.fill(text, image, vars={"k": k}, dtype=dtype, channels=count, seed=0)
            for text, k, dtype, count in calls
        ]
        for image in (chunked(), IMAGE)
    ]
    for actual, expected in zip(da.compute(*fills[0]), fills[1], strict=True):
        assert_same_bits(actual, expected)


@pytest.mark.parametrize(
    ("shape", "chunks", "options"),
    [
        ((9, 8), ((4, 0, 5), 3), {}),
        ((9, 8), 4, {"channels": 2, "dtype": "u1"}),
        ((0, 8), 4, {}),
        ((1, 8), 3, {}),
        ((3, 9, 8), 2, {"channel_axis": 0}),
        ((5, 9, 8), 3, {"channel_axis": None}),
        ((5, 9, 8, 2), 3, {"channels": "auto"}),
    ],
)
def test_axes(shape, chunks, options):
    image, formula = np.random.default_rng(0).random(shape) * 99, "J(1, -1, 1, 0, 2) + z + iM"
    lazy = pixelift.fill(formula, da.from_array(image, chunks=chunks), **options)
    assert lazy.shape == lazy.compute().shape
    assert_same_bits(lazy.compute(), pixelift.fill(formula, image, **options))


@pytest.mark.parametrize("lazy", [{"target"}, {"other"}, {"target", "other", "palette"}])
def test_several_images_with_their_own_chunks_and_a_palette(lazy):
    arrays = {"target": IMAGE, "other": IMAGE[::-1, :, 0], "palette": np.arange(768, dtype="u2").reshape(1, 256, 3)}
    chunks = {"target": CHUNKS, "other": 7, "palette": -1}
    mixed = {name: da.from_array(array, chunks[name]) if name in lazy else array for name, array in arrays.items()}
    formula = "I(#palette, R, 0) + j(#other, 2, -2, 0, 0, 0, 3) - ia#other + iM#palette"
    result = pixelift.fill(formula, mixed.pop("target"), vars=mixed).compute()
    assert_same_bits(result, pixelift.fill(formula, arrays.pop("target"), vars=arrays))


def test_a_formula_may_read_anywhere_along_an_axis_that_is_not_split():
    assert_same_bits(
        pixelift.fill("i((x * x) % w, y)", chunked().rechunk((5, -1, -1))).compute(), IMAGE[:, np.arange(31) ** 2 % 31]
    )


def test_a_statistic_may_be_a_size():
    formula = "const count = round(ia / 20); sum(vector(#count, i))"
    assert_same_bits(pixelift.fill(formula, chunked()).compute(), pixelift.fill(formula, IMAGE))


def test_gnuplot():
    formula = "k = x / 2; i * 2. + k"
    lazy = pixelift.fill(formula, chunked(), dialect="gnuplot")
    assert_same_bits(lazy.compute(), pixelift.fill(formula, IMAGE, dialect="gnuplot"))


@pytest.mark.parametrize(
    ("formula", "blamed"),
    [
        ("begin(total = 0); total += i", "total"),
        ("1 + i(x * y, y)", "i(x * y, y)"),
        ("i - ic", "ic"),
        (">j(-1) + 1", ">"),
    ],
)
def test_what_cannot_be_tiled_is_refused_with_its_text(formula, blamed):
    with pytest.raises(pixelift.UntileableError, match=r"\^") as caught:
        pixelift.fill(formula, chunked())
    assert blamed in formula[slice(*caught.value.span)]


def test_an_error_in_a_worker_reaches_the_caller(client):
    lazy = pixelift.fill("i > 100 ? (last = i); last", chunked())
    with pytest.raises(pixelift.UntileableError, match=r"last.*\n.*\^"):
        client.compute(lazy).result()


def test_wrong_calls_fail_at_once():
    with pytest.raises(TypeError, match="`out`"):
        pixelift.fill("i", chunked(), out=IMAGE.copy())
    with pytest.raises(TypeError, match="datetime64"):
        pixelift.fill("i", chunked().astype("M8[s]"))
    with pytest.raises(TypeError, match="Dask"):
        pixelift.eval("ia", chunked())
    with pytest.raises(ValueError, match="op='sum'"):
        pixelift.reduce("i", chunked())
    with pytest.raises(ValueError, match="unknown sizes"):
        pixelift.fill("i", chunked()[chunked()[:, 0, 0] > 100])
    with pytest.raises(pixelift.FormulaError):
        pixelift.fill("i +", chunked())


def test_chunks_keep_the_gaps_that_their_halos_hold():
    image = np.where(IMAGE < 20, np.nan, IMAGE)
    lazy = pixelift.fill("j(-1, 1) > 100", da.from_array(image, chunks=CHUNKS), keep_gaps=True)
    assert np.isnan(lazy.compute()).any()
    np.testing.assert_array_equal(lazy.compute(), pixelift.fill("j(-1, 1) > 100", image, keep_gaps=True))
