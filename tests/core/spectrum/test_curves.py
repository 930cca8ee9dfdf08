"""Tests the compiled loops over traces and IQ segments, and the tail buffer."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from bandwarden.core.baseband._activity import ActivityTracker, least_useful_segment
from bandwarden.core.spectrum._curves import (
    asymmetry,
    sharpened,
    sliding_max,
    smoothed,
    weighted_dilation,
    weighted_position,
    window_sums,
    with_tails,
)
from bandwarden.core.spectrum.tail_buffer import TailBuffer

SEEDS = st.integers(0, 2**32 - 1)


def levels(seed, count):
    """Returns random powers that span 200 dB, so that a running sum would lose the weakest."""
    return 10 ** np.random.default_rng(seed).uniform(-20, 0, count)


@given(
    seed=SEEDS, count=st.integers(1, 200), reach=st.integers(0, 70), step=st.sampled_from([1, -1])
)
def test_sliding_windows_match_numpy_and_scipy(seed, count, reach, step):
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
    np.testing.assert_allclose(weighted_dilation(values, weights), np.exp(logs))


@given(seed=SEEDS, count=st.integers(1, 60), bins=st.floats(0.1, 200))
def test_a_window_counts_each_bin_by_its_overlap(seed, count, bins):
    values, places = np.random.default_rng(seed).random(count), np.arange(count)
    apart = places[:, None] - places
    overlaps = (np.minimum(apart + bins / 2, 0.5) - np.maximum(apart - bins / 2, -0.5)).clip(0)
    np.testing.assert_allclose(window_sums(values, bins), overlaps @ values, atol=1e-12)


def test_activity_is_the_summed_root_of_the_added_power():
    total, activity = np.zeros(300), np.zeros(3)
    activity_meter = ActivityTracker(total, [(2, slice(5, 90)), (0, slice(80, 83))])
    for seed in range(3):
        total += (added := np.random.default_rng(seed).random(300))
        activity_meter.update(activity)
        assert activity == pytest.approx(
            [np.sqrt(added[80:83]).sum(), 0, np.sqrt(added[5:90]).sum()]
        )


@given(seed=SEEDS, count=st.integers(2, 7), channels=st.integers(1, 20))
def test_the_dropped_segment_leaves_the_highest_activity_score(seed, count, channels):
    activities = np.random.default_rng(seed).random((count, channels))
    activities[-1, 0] = 2

    def score_without(row):
        rest = np.delete(activities / activities.max(axis=0), row, axis=0)
        return (0.4 ** np.arange(count - 1) @ np.sort(rest, axis=0)[::-1]).sum()

    assert least_useful_segment(activities) == max(range(count), key=score_without)


def test_a_new_segment_that_adds_little_activity_is_dropped():
    assert least_useful_segment(np.array([[1, 1], [2, 2], [1.04, 1.04]])) == 2


@given(st.lists(st.binary(max_size=9) | st.integers(0, 30)))
def test_a_tail_buffer_keeps_the_last_bytes_when_its_blocks_are_overwritten(steps):
    tail, expected = TailBuffer(), b""
    for step in steps:
        if isinstance(step, int):
            tail.keep_last(step)
            expected = expected[max(0, len(expected) - step) :]
        else:
            tail.add(memoryview(block := bytearray(step)))
            block[:], expected = bytes(len(step)), expected + step
    assert (b"".join(tail.parts), tail.size_bytes) == (expected, len(expected))


@given(seed=SEEDS, count=st.integers(1, 60), axis=st.floats(-5, 65), reach=st.integers(0, 70))
def test_the_asymmetry_and_the_center_match_numpy(seed, count, axis, reach):
    values, bins = np.random.default_rng(seed).uniform(-0.3, 1, count), np.arange(count)
    row = np.interp(axis + np.arange(-reach, reach + 1), bins, values).clip(min=0)
    expected = np.abs(row - row[::-1]).sum() / (2 * row.sum() + 1e-300)
    assert asymmetry(values, axis, reach) == pytest.approx(expected, abs=1e-9)
    weights = values.clip(min=0) * (bins >= round(axis)) * (bins < reach)
    center = pytest.approx(np.average(bins, weights=weights)) if weights.any() else None
    assert weighted_position(values, round(axis), reach) == center


def test_sharpening_takes_its_variance_off_a_gaussian():
    offsets = np.arange(-60.0, 61)
    narrower = sharpened(np.exp(-(offsets**2) / (2 * 25)), 0.7)
    assert np.average(offsets**2, weights=narrower) == pytest.approx(25 - 0.7)


def test_tails_are_exponentials_that_meet_at_the_last_value():
    found = with_tails(np.full(5, 9.0)[::-1], 2, 3, 0.5, 4, added=3)
    expected = [*(9 - 2 * np.exp(np.arange(-4, 1) / 3)), *(0.5 * np.exp(-np.arange(1, 4) / 4))]
    np.testing.assert_allclose(found, expected)
