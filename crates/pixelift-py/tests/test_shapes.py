"""One axis, batches, broadcasting, and several results."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pixelift

STACK = np.random.default_rng(3).random((2, 3, 2, 4, 5))

HOLDS = pytest.mark.parametrize("hold", [np.asarray, lambda array: da.from_array(array, 3)])


@HOLDS
def test_one_axis_is_a_row(hold):
    assert_array_equal(pixelift.fill("j(-1) + w", hold(np.arange(4))), [4, 4, 5, 6])
    assert pixelift.fill("[i, x]", hold(np.zeros(4)), channels="auto").shape == (4, 2)


def test_one_axis_in_vars_stays_a_vector():
    assert pixelift.eval("sum(V)", np.zeros((2, 3)), vars={"V": np.arange(3)}, broadcast=True) == 3


@HOLDS
@pytest.mark.parametrize(
    ("channel_axis", "batch_axes", "within"),
    [(2, 0, (1, 2, 3, 4)), (None, 0, (2, 3, 4)), (2, 2, (2, 3, 4)), (None, 3, (3, 4))],
)
def test_each_image_of_a_batch_is_on_its_own(hold, channel_axis, batch_axes, within):
    result = pixelift.fill("i - ia + x", hold(STACK), channel_axis=channel_axis, batch_axes=batch_axes)
    assert_allclose(result, STACK - STACK.mean(within, keepdims=True) + np.arange(5))


def test_the_channels_may_come_before_the_batch():
    assert_array_equal(pixelift.fill("[i1, i0]", STACK, channel_axis=0), STACK[::-1])


@HOLDS
def test_images_without_a_batch_are_shared(hold):
    flat, dark = STACK[0, 0], STACK[1, 1, 1]
    result = pixelift.fill(
        "(i - dark) * flat", hold(STACK), vars={"dark": dark, "flat": flat}, channel_axis=2, batch_axes=2
    )
    assert_allclose(result, (STACK - dark) * flat)
    frames = STACK[0, :, 0]
    assert_allclose(pixelift.fill("a - b", vars={"a": hold(frames), "b": dark}, batch_axes=1), frames - dark)


@HOLDS
def test_a_reduction_gives_a_value_for_each_image_on_request(hold):
    assert_allclose(pixelift.reduce("i", hold(STACK), op="mean", channel_axis=2), STACK.mean())
    assert_array_equal(pixelift.reduce("I", hold(STACK), op="max", channel_axis=2, batch_axes=2), STACK.max((3, 4)))


def test_noise_differs_within_a_batch_and_repeats_with_a_seed():
    first, second = (pixelift.fill("i + u", np.zeros((2, 3, 3)), batch_axes=1, seed=1) for _ in range(2))
    assert_array_equal(first, second)
    assert not np.array_equal(*first)


def test_out_may_overlap_another_image_of_the_batch():
    frames = np.arange(12.0).reshape(3, 2, 2)
    expected = frames[:-1] + 1
    assert_array_equal(pixelift.fill("i + 1", frames[:-1], out=frames[1:], batch_axes=1), expected)


def test_a_batch_shares_one_timeout():
    with pytest.raises(TimeoutError):
        pixelift.fill("i + 1", np.broadcast_to(0.0, (10**6, 1, 1)), batch_axes=1, timeout=0.05)


def test_batches_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="leading axes"):
        pixelift.fill("i + b", np.zeros((2, 4, 4)), vars={"b": np.zeros((3, 4, 4))}, batch_axes=1)
    with pytest.raises(ValueError, match="leaves no image"):
        pixelift.fill("i", np.zeros((2, 4)), batch_axes=2)


def test_frames_that_pass_for_channels_get_a_hint_if_it_matters():
    frames = np.zeros((3, 20, 24))
    for formula in ("j(-1)", "i + x", "i0"):
        with pytest.warns(pixelift.FormulaWarning, match="24 channels.*batch_axes=1"):
            pixelift.fill(formula, frames)
    pixelift.fill("2 * i - ia", frames)
    pixelift.fill("j(-1)", frames, channel_axis=-1)
    pixelift.fill("j(-1)", np.zeros((20, 20, 30)))


@HOLDS
def test_rows_columns_and_channels_broadcast_on_request(hold):
    image, row, column = STACK[0, 0].transpose(1, 2, 0), STACK[0, 1, 0, :1], STACK[1, 1, 0, :, :1]
    result = pixelift.fill("i * row + j(#column)", hold(image), vars={"row": row, "column": column}, broadcast=True)
    assert_allclose(result, image * row[..., None] + column[..., None])
    assert_allclose(pixelift.fill("a + b", vars={"a": hold(row), "b": column}, broadcast=True), row + column)
    assert_allclose(pixelift.fill("a + b", vars={"a": hold(image), "b": row}, broadcast=True), image + row[..., None])


@HOLDS
def test_a_run_can_give_several_arrays(hold):
    planes = STACK[0, 0]
    low, high = pixelift.fill("[min(I), max(I)]", hold(planes), channel_axis=0, unpack=True)
    assert_array_equal(low, planes.min(0))
    assert_array_equal(high, planes.max(0))
    with pytest.raises(ValueError, match="unpack"):
        pixelift.fill("I", planes, unpack=True, channels=2)
