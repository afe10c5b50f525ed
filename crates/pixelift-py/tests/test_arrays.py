"""NumPy arrays and Pillow images: axes, types, variables and `out`."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.lib.stride_tricks import as_strided
from numpy.testing import assert_array_equal
from PIL import Image

import pixelift


def assert_same(actual, expected):
    assert_array_equal(actual, expected, strict=True)


@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "i4", "f4", "f8"])
@pytest.mark.parametrize("shape", [(3, 4), (3, 4, 1), (3, 4, 2), (1, 3, 4, 2), (2, 3, 4, 2), (0, 4), (3, 0, 2)])
def test_the_result_has_the_shape_and_dtype_of_the_input(dtype, shape):
    image = np.arange(np.prod(shape)).astype(dtype).reshape(shape)
    for _ in range(2):
        assert_same(pixelift.fill("100 - i", image), 100 - image)


@pytest.mark.parametrize(
    ("shape", "channel_axis", "sizes"),
    [
        ((2, 3), -1, [3, 2, 1, 1]),
        ((2, 3), 0, [3, 2, 1, 1]),
        ((2, 3, 4), -1, [3, 2, 1, 4]),
        ((2, 3, 4), 0, [4, 3, 1, 2]),
        ((2, 3, 4), 1, [4, 2, 1, 3]),
        ((2, 3, 4), None, [4, 3, 2, 1]),
        ((2, 3, 4, 5), 3, [4, 3, 2, 5]),
        ((2, 3, 4, 5), -4, [5, 4, 3, 2]),
    ],
)
@pytest.mark.filterwarnings("ignore::pixelift.FormulaWarning")
@pytest.mark.parametrize("channels", [None, 1, 6, "auto"])
def test_axes(shape, channel_axis, sizes, channels):
    image = np.random.default_rng(0).random(shape)
    assert pixelift.eval("[w, h, d, s]", image, channel_axis=channel_axis).tolist() == sizes
    result = pixelift.fill("I", image, channel_axis=channel_axis, channels=channels)
    assert result.size == image.size // sizes[3] * (channels if isinstance(channels, int) else sizes[3])
    if channels in (None, "auto"):
        assert_same(result, image)
    if channels != "auto":
        out = np.full_like(result, -1)
        assert_same(pixelift.fill("I", image, channel_axis=channel_axis, channels=channels, out=out), result)


def test_channels_first_stays_planar(photo):
    planes = np.ascontiguousarray(photo.transpose(2, 0, 1))
    result = pixelift.fill("[B, G, R]", planes, channel_axis=0)
    assert_same(result, planes[::-1])
    assert result.flags.c_contiguous


def test_any_strides_byte_order_and_alignment_are_read(photo):
    wide = photo.astype("i4")
    record = np.zeros(photo.shape, "u1, i4")
    record["f1"] = wide
    views = [wide[::-2, ::3, ::-1], np.asfortranarray(wide), np.broadcast_to(wide[:1], wide.shape)]
    for view in [*views, wide.astype(wide.dtype.newbyteorder()), record["f1"]]:
        assert_same(pixelift.fill("i + x", view), view + np.arange(view.shape[1], dtype="i4")[:, None])


def test_arrays_are_not_copied():
    image, out = np.ones((1000, 1000), "f4")[::-1, ::2], np.empty((1000, 500), "f4")
    tracemalloc.start()
    pixelift.fill("i + 1", image, out=out)
    pixelift.fill("i + 1", out, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < out.nbytes / 10
    assert (out == 3).all()


def test_dtype_and_channels(photo):
    assert_same(pixelift.fill("i / 2", photo, dtype=np.float32), photo.astype("f4") / 2)
    assert_same(pixelift.fill("G", photo, channels=1), photo[..., 1:2])
    assert_same(pixelift.fill("[i, 7]", photo[..., 0], channels="auto")[..., 1], np.full(photo.shape[:2], 7, "u1"))


@pytest.mark.filterwarnings("ignore::pixelift.FormulaWarning")
def test_variables_and_named_arrays(photo):
    mask = photo[..., 0].astype("f4") / 256
    variables = {"mask": mask, "gain": np.float32(2), "tint": (1, 2, 3), "on": True}
    result = pixelift.fill("on * I * mask * gain + tint", photo, vars=variables, dtype="f8")
    assert_same(result, photo * mask[..., None].astype("f8") * 2 + [1, 2, 3])
    assert_same(pixelift.fill("a - b", vars={"a": photo, "b": photo // 2}), photo - photo // 2)
    assert_same(pixelift.fill("i#0", photo // 2, photo), photo // 2)


def test_reduce_and_eval(photo):
    assert pixelift.reduce("i", photo, op="sum") == photo.sum()
    assert pixelift.reduce("I", photo, op="max").tolist() == photo.max((0, 1)).tolist()
    assert pixelift.reduce("begin(count = 0); count += i > 9; end(count)", photo) == (photo > 9).sum()
    assert pixelift.reduce("i", np.array([[1, np.nan, 3]]), op="mean", skip_nan=True) == 2
    assert pixelift.eval("k^2", vars={"k": 3}) == 9
    with pytest.raises(ValueError, match="op='sum'"):
        pixelift.reduce("i", photo)


@pytest.mark.parametrize(
    ("formula", "value"),
    [("7/2", 3), ("7/2.", 3.5), ("2.0", 2.0), ("sqrt(-4)", 2j), ("'4'.'2'", "42"), ("1/0", None)],
)
def test_gnuplot_values_have_their_types(formula, value):
    result = pixelift.eval(formula, dialect="gnuplot")
    assert (type(result), result) == (type(value), value)


def test_programs_pickle_with_their_options(photo):
    program = pickle.loads(pickle.dumps(pixelift.compile("sum(vector(#$k, 1))", limits={"vector-size": 50})))
    assert (program.fill(photo, vars={"k": 20}) == 20).all()
    with pytest.raises(pixelift.FormulaError, match="vector-size"):
        program.eval(vars={"k": 60})
    with pytest.raises(ValueError, match="compiled as 'gmic'"):
        program.eval(dialect="gnuplot")


@pytest.mark.parametrize("formula", ["i / 2", "j(-1, 1)", ">j(-1) / 2 + i / 4"])
def test_out_may_be_an_input(photo, formula):
    for _ in range(2):
        image = photo.copy()
        assert pixelift.fill(formula, image, out=image) is image
        assert_same(image, pixelift.fill(formula, photo))


def test_out_may_be_a_named_input_or_lie_between_its_samples(photo):
    a, b = photo // 2, photo // 4
    pixelift.fill("j(#a, 1) + b", vars={"a": a, "b": b}, out=a)
    assert_same(a, pixelift.fill("j(#a, 1) + b", vars={"a": photo // 2, "b": b}))
    pixelift.fill("i#0 - b / 2 * 2", a, vars={"b": a}, out=a)
    assert not a.any()
    pixelift.fill("i", photo[..., 0], out=photo[..., 1])
    assert_same(photo[..., 1], photo[..., 0])


def read_only(array):
    view = array.view()
    view.flags.writeable = False
    return view


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (lambda a, out: (a, {"out": out[1:]}), ValueError, r"shape \(3, 6, 2\)"),
        (lambda a, out: (a, {"out": out[..., :1]}), ValueError, "shape"),
        (lambda a, out: (a, {"out": out, "channels": 3}), ValueError, "shape"),
        (lambda a, out: (a, {"out": out, "dtype": "u1"}), TypeError, "dtype"),
        (lambda a, out: (a, {"out": out.view("S4")}), TypeError, "S4"),
        (lambda a, out: (a, {"out": out.view(out.dtype.newbyteorder())}), ValueError, "byte order"),
        (lambda a, out: (a, {"out": as_strided(out, strides=(40, 6, 2))}), ValueError, "aligned"),
        (lambda a, out: (a, {"out": read_only(out)}), ValueError, "read-only"),
        (lambda a, out: (a, {"out": as_strided(out, strides=(8, 8, 4))}), ValueError, "share their memory"),
        (lambda a, out: (a, {"out": [0]}), TypeError, "NumPy array"),
        (lambda a, out: (out[1:], {"out": out[:-1]}), ValueError, "overlaps"),
        (lambda a, out: (out[::-1], {"out": out}), ValueError, "overlaps"),
        (lambda a, out: (out.view("i4"), {"out": out}), ValueError, "overlaps"),
        (lambda a, out: (a, {"out": out, "seed": -1}), OverflowError, "negative"),
        (lambda a, out: (a, {"out": out, "vars": {"m": out[..., 0]}}), ValueError, "overlaps"),
        (lambda a, out: (a.astype(object), {"out": out}), TypeError, "object"),
        (lambda a, out: ("photo.png", {"out": out}), TypeError, "not str"),
        (lambda a, out: (a.ravel(), {"out": out}), ValueError, "shape"),
        (lambda a, out: (a, {"out": out, "channel_axis": 3}), ValueError, "channel_axis"),
        (lambda a, out: (a, {"out": out, "channels": 0}), ValueError, "channels"),
        (lambda a, out: (a, {"out": out, "vars": {"k": "3"}}), TypeError, "'k'"),
        (lambda a, out: (a, {"out": out, "dialect": "c"}), ValueError, "'gmic', 'gnuplot'"),
        (lambda a, out: (a, {"out": out, "timeout": -1}), ValueError, "timeout"),
    ],
)
def test_a_wrong_call_changes_nothing(arguments, error, message):
    out = np.full((4, 6, 2), 7, "f4")
    image, options = arguments(np.zeros_like(out), out)
    with pytest.raises(error, match=message):
        pixelift.fill("1", image, **options)
    assert (out == 7).all()


def test_an_error_shows_a_caret_and_pickles(photo):
    with pytest.raises(pixelift.FormulaError, match=r"'é'; 1 \+ oops\n.*\^\^\^\^") as caught:
        pixelift.fill("'é'; 1 + oops", photo)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), str(copy), copy.span) == (pixelift.FormulaError, str(caught.value), (9, 13))
    with pytest.raises(pixelift.RunError, match="may not"):
        pixelift.fill("isfile('photo.png')", photo)


def test_warnings_and_prints_reach_python(photo, capsys):
    with pytest.warns(pixelift.FormulaWarning) as caught:
        pixelift.fill("[1, 2, 3, 4]", photo)
    assert caught[0].filename == __file__
    pixelift.eval("echo('hello')")
    assert capsys.readouterr().err == "hello\n"


@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA", "CMYK", "HSV", "YCbCr", "I", "F", "I;16"])
def test_a_pillow_image_keeps_its_mode(photo, mode):
    image = Image.fromarray(photo).convert("L" if mode == "I;16" else "RGB").convert(mode)
    image.info["dpi"] = (300, 300)
    result = pixelift.fill("255 - i", image)
    assert (result.mode, result.size, result.info["dpi"]) == (mode, image.size, (300, 300))
    assert_same(np.asarray(result), 255 - np.asarray(image))


def test_other_pillow_images(photo):
    image = Image.fromarray(photo)
    assert pixelift.fill("G", image, channels=1).mode == "L"
    for mode, plain in [("P", "RGB"), ("1", "L")]:
        assert_same(np.asarray(pixelift.fill("i", image.convert(mode))), np.asarray(image.convert(mode).convert(plain)))
    assert_same(pixelift.fill("i", image, dtype="f4"), photo.astype("f4"))
    assert_same(pixelift.fill("i", image, out=np.empty_like(photo)), photo)
    assert_same(pixelift.fill("other", photo // 2, vars={"other": image}), photo)


def test_keep_gaps_leaves_a_gap_where_a_comparison_would_give_a_class():
    heights = np.array([[1, np.nan, 9]])
    assert_array_equal(pixelift.fill("i > 5", heights), [[0, 0, 1]])
    assert_array_equal(pixelift.fill("i > 5", heights, keep_gaps=True), [[0, np.nan, 1]])
    assert pixelift.reduce("i > 5", heights, op="mean", skip_nan=True, keep_gaps=True) == 0.5


@pytest.mark.parametrize("body", ["f(n + 1)", "1 + f(n + 1)"])
def test_too_deep_a_recursion_is_a_formula_error(body):
    with pytest.raises(pixelift.FormulaError, match="recursion"):
        pixelift.eval(f"f(n) = {body}; f(0)", dialect="gnuplot")


def test_an_unset_dollar_name_warns():
    with pytest.warns(pixelift.FormulaWarning, match="gain"):
        pixelift.eval("2 * $gain")
