"""The compiled passes over traces and stretches, against SciPy and against their definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from bandwarden.core.baseband._activity import Listener, least_missed
from bandwarden.core.spectrum._curves import sliding_max, smoothed, spread_out, window_sums
from bandwarden.core.spectrum.tail_buffer import TailBuffer

SEEDS = st.integers(0, 2**32 - 1)


def levels(seed, count):
    """Over 200 dB, where a running sum would lose the lowest."""
    return 10 ** np.random.default_rng(seed).uniform(-20, 0, count)


@given(
    seed=SEEDS, count=st.integers(1, 200), reach=st.integers(0, 70), step=st.sampled_from([1, -1])
)
def test_sliding_windows_are_scipys(seed, count, reach, step):
    values, width = levels(seed, count)[::step], 2 * reach + 1
    means = np.convolve(np.pad(values, reach, "edge"), np.ones(width) / width, "valid")
    np.testing.assert_allclose(smoothed(values, reach), means, rtol=1e-12)
    highest = ndimage.maximum_filter1d(values, width, mode="nearest")
    np.testing.assert_array_equal(sliding_max(values, reach), highest)


@given(seed=SEEDS, count=st.integers(1, 60), reach=st.integers(0, 9))
def test_spreading_is_a_dilation_of_the_logarithms(seed, count, reach):
    values, weights = levels(seed, count), levels(seed + 1, reach + 1)
    skirt = np.log([*weights[:0:-1], *weights])
    logs = ndimage.grey_dilation(np.log(values), structure=skirt, mode="nearest")
    np.testing.assert_allclose(spread_out(values, weights), np.exp(logs))


@given(seed=SEEDS, count=st.integers(1, 60), bins=st.floats(0.1, 200))
def test_a_window_counts_each_bin_by_its_overlap(seed, count, bins):
    values, places = np.random.default_rng(seed).random(count), np.arange(count)
    apart = places[:, None] - places
    overlaps = (np.minimum(apart + bins / 2, 0.5) - np.maximum(apart - bins / 2, -0.5)).clip(0)
    np.testing.assert_allclose(window_sums(values, bins), overlaps @ values, atol=1e-12)


def test_activity_is_the_summed_root_of_what_is_new():
    total, activity = np.zeros(300), np.zeros(3)
    listener = Listener(total, [(2, slice(5, 90)), (0, slice(80, 83))])
    for seed in range(3):
        total += (news := np.random.default_rng(seed).random(300))
        listener.note(activity)
        assert activity == pytest.approx([np.sqrt(news[80:83]).sum(), 0, np.sqrt(news[5:90]).sum()])


@given(seed=SEEDS, count=st.integers(2, 7), channels=st.integers(1, 20))
def test_the_stretch_that_goes_leaves_the_most(seed, count, channels):
    activities = np.random.default_rng(seed).random((count, channels))
    activities[-1, 0] = 2

    def worth_without(row):
        rest = np.delete(activities / activities.max(axis=0), row, axis=0)
        return (0.4 ** np.arange(count - 1) @ np.sort(rest, axis=0)[::-1]).sum()

    assert least_missed(activities) == max(range(count), key=worth_without)


def test_a_stretch_that_is_no_news_goes():
    assert least_missed(np.array([[1, 1], [2, 2], [1.04, 1.04]])) == 2


@given(st.lists(st.binary(max_size=9) | st.integers(0, 30)))
def test_a_spool_keeps_the_last_bytes_though_its_blocks_are_overwritten(steps):
    spool, expected = TailBuffer(), b""
    for step in steps:
        if isinstance(step, int):
            spool.keep_last(step)
            expected = expected[max(0, len(expected) - step) :]
        else:
            spool.add(memoryview(block := bytearray(step)))
            block[:], expected = bytes(len(step)), expected + step
    assert (b"".join(spool.parts), spool.size_bytes) == (expected, len(expected))
