"""Checks how sweeps are screened and sorted into groups."""

from dataclasses import astuple, replace

import numpy as np
import pytest

from bandwarden.core.channel._gate import Gates
from bandwarden.core.channel._widths import beta_edges, level_edges
from bandwarden.core.channel.channel import Channel, Framing
from bandwarden.core.channel.channel_sweeps import NEIGHBOR_ABOVE, RAISED, merged, take_groups
from bandwarden.core.channel.layout import lay_out
from bandwarden.core.itu.emission_classes import ClassSettings
from bandwarden.core.spectrum._chain import Chain
from bandwarden.core.spectrum._screen import Screen
from bandwarden.core.spectrum._traces import MirrorAccumulator
from bandwarden.core.spectrum.sweeps import Sweeps

BINS = 1024
# Each bin is 1 Hz wide, so the band covers 60 bins around bin 712.
CHANNEL = Channel(200, 60, ClassSettings(trace="average"), beta_pct=2, fixed_x_db=(20, 30))
LAYOUT = lay_out(CHANNEL, Framing(BINS, BINS // 2, 1), BINS)


def hump(center):
    return np.exp(-(((np.arange(BINS) - center) / 8) ** 2) / 2)


def noisy(levels, seed):
    sweeps = Sweeps.zeros(*levels.shape)
    sweeps.mean[:] = levels * np.random.default_rng(seed).exponential(size=levels.shape)
    sweeps.peak[:], sweeps.frames[:] = sweeps.mean, 1
    return sweeps


def groups_of(sweeps, layouts=(LAYOUT,)):
    gates = Gates(layouts)
    Chain(BINS, gates).add(sweeps)
    return take_groups(gates)


@pytest.mark.parametrize("seed", range(8))
def test_bursts_are_sorted_out_whether_or_not_one_comes_first(seed):
    is_on = np.random.default_rng(seed).random(30).repeat(20) < 0.4
    is_on[:20] = seed % 2
    flat = np.abs(np.arange(BINS) - 712) < 30
    sweeps = noisy(1 + 1000 * np.outer(is_on, flat), seed)
    (groups,) = groups_of(sweeps)
    for bits, rows in ((RAISED, is_on), (0, ~is_on)):
        group, expected = merged(groups, RAISED, bits), sweeps.mean[rows][:, LAYOUT.window]
        np.testing.assert_allclose(group.average, expected.mean(axis=0, dtype=float))
        np.testing.assert_array_equal(group.held, expected.max(axis=0))


def test_sweeps_are_sorted_by_their_neighbor_too():
    has_neighbor = np.arange(400) % 100 < 70
    own, neighbor = (np.abs(np.arange(BINS) - center) < 28 for center in (712, 780))
    (groups,) = groups_of(noisy(1 + 1000 * (own + np.outer(has_neighbor, neighbor)), 1))
    assert merged(groups, NEIGHBOR_ABOVE, 0).sweeps == 120


@pytest.mark.parametrize("seed", range(6))
def test_gates_that_share_their_accumulation_sort_as_each_would_alone(seed):
    rng = np.random.default_rng(seed)
    offsets = np.arange(-480, 481, 96)
    layouts = [
        lay_out(replace(CHANNEL, offset_hz=int(hz)), Framing(BINS, BINS // 2, 1), BINS)
        for hz in offsets
    ]
    # The bursts have many lengths, and some are strong enough to cause a mirror image.
    is_on = np.array([rng.random(600).repeat(rng.integers(1, 150))[:600] < 0.5 for _ in offsets])
    bands = np.abs(np.arange(BINS) - 512 - offsets[:, None]) < 30
    sweeps = noisy(1 + is_on.T * 10 ** rng.uniform(0, 5, len(offsets)) @ bands, seed)
    sweeps.peak[:] *= 2
    sweeps.frames[:] = rng.integers(1, 4, 600)
    shared = Gates(layouts)
    for _ in range(2):  # the second observation must not depend on the first
        Chain(BINS, shared).add(sweeps)
        for layout, groups in zip(layouts, take_groups(shared), strict=True):
            (alone,) = groups_of(sweeps, [layout])
            assert groups.keys() == alone.keys()
            for number, group in groups.items():
                for found, expected in zip(astuple(group), astuple(alone[number]), strict=True):
                    np.testing.assert_allclose(found, expected, rtol=2e-6)
            expected = sweeps.frames @ sweeps.mean[:, layout.window].astype(float)
            np.testing.assert_allclose(merged(groups).total, expected, rtol=2e-6)


def test_statistics_are_those_of_the_kept_sweeps():
    sweeps = noisy(np.tile(hump(712) + 1e-6, (300, 1)), 1)
    sweeps.mean[:] /= sweeps.mean.sum(axis=1, keepdims=True)
    kept = np.random.default_rng(2).random(300) < 0.8
    sweeps.clipped[~kept], gates = BINS, Gates([LAYOUT])
    Chain(BINS, Screen(BINS, sweeps_per_frame=2, drops_impulses=False), gates).add(sweeps)
    found = merged(*take_groups(gates)).statistics

    def assert_tally(tally, traces, edges_of):
        each = [np.ptp(edges_of(row[LAYOUT.span].astype(float))) for row in traces[kept]]
        assert (
            tally.sweeps,
            tally.mean,
            tally.deviation,
            tally.least,
            tally.most,
        ) == pytest.approx((len(each), np.mean(each), np.std(each, ddof=1), min(each), max(each)))

    assert_tally(found.beta_width, sweeps.mean, lambda row: beta_edges(row, 0.02))
    assert_tally(found.x_db_widths[1], sweeps.peak, lambda row: level_edges(row, row.max() / 1000))


@pytest.mark.parametrize("center", range(200, 830, 63))
def test_edges_are_found_anywhere_in_a_wide_span(center):
    channel = replace(CHANNEL, offset_hz=0, necessary_bandwidth_hz=500)
    layout = lay_out(channel, Framing(BINS, BINS // 2, 1), BINS)
    sweeps = noisy(hump(center)[None] + 1e-6, center)
    statistics = merged(groups_of(sweeps, [layout])[0]).statistics
    power = sweeps.mean[0, layout.span].astype(float)
    assert statistics.beta_width.mean == pytest.approx(np.ptp(beta_edges(power, 0.02)), rel=1e-4)
    edges = level_edges(power, power.max() / 100)
    assert statistics.x_db_widths[0].mean == pytest.approx(np.ptp(edges), rel=1e-4)


def test_mirror_covariance_matches_numpy():
    sweeps, traces = noisy(np.ones((200, 64)), 3), MirrorAccumulator(64)
    sweeps.mean[:, 20] += 0.3 * sweeps.mean[:, 44]
    Chain(64, traces).add(sweeps)
    covariance = np.cov(sweeps.mean.T, ddof=0)
    np.testing.assert_allclose(traces.variance(), covariance.diagonal())
    expected = [covariance[at, 64 - at] for at in range(1, 64)]
    np.testing.assert_allclose(traces.mirror_covariance()[1:], expected, atol=1e-12)


@pytest.mark.parametrize(
    ("added", "rows", "dropped"),
    [
        (100, [50], [50]),
        (100, [50, 51], [50, 51]),
        (100, range(50, 100), range(50, 55)),  # a lasting rise becomes the new floor
        (100 + 1e6 * hump(300), [50], []),  # a transmitter's pulse, with its splatter
    ],
)
def test_only_impulses_are_screened_out(added, rows, dropped):
    levels = np.tile(1 + 1000 * hump(712), (100, 1))
    levels[list(rows)] += added
    kept = Chain(BINS, Screen(BINS, sweeps_per_frame=2, drops_impulses=True)).add(noisy(levels, 4))
    assert np.flatnonzero(~kept).tolist() == list(dropped)
