import numpy as np
import pytest

from bandwarden.core.bandwidth._gate import Gate, Gates
from bandwarden.core.bandwidth._widths import beta_edges, level_edges
from bandwarden.core.bandwidth.channel import Channel, Framing
from bandwarden.core.bandwidth.layout import lay_out
from bandwarden.core.bandwidth.sweeping import CROWDED_ABOVE, RAISED, Pile, merged
from bandwarden.core.itu.emission_classes import ClassSettings
from bandwarden.core.spectrum._screen import Screen
from bandwarden.core.spectrum._traces import MirrorAccumulator
from bandwarden.core.spectrum.sweeps import Sweeps

BINS = 1024
# One hertz a bin: a band of 60 bins around bin 712.
CHANNEL = Channel(200, 60, ClassSettings(trace="average"), beta_pct=2, fixed_x_db=(20, 30))
LAYOUT = lay_out(CHANNEL, Framing(BINS, BINS // 2, 1), BINS)


def hump(center):
    return np.exp(-(((np.arange(BINS) - center) / 8) ** 2) / 2)


def noisy(levels, seed):
    sweeps = Sweeps.zeros(*levels.shape)
    sweeps.mean[:] = levels * np.random.default_rng(seed).exponential(size=levels.shape)
    sweeps.peak[:], sweeps.frames[:] = sweeps.mean, 1
    return sweeps


def piles_of(sweeps, kept=None):
    gate = Gate(LAYOUT)
    Gates([gate]).add(sweeps, np.ones(len(sweeps.frames), np.uint8) if kept is None else kept)
    return {number: Pile(*fields) for number, fields in gate.take().items()}


@pytest.mark.parametrize("seed", range(8))
def test_bursts_are_sorted_out_whether_or_not_one_comes_first(seed):
    is_on = np.random.default_rng(seed).random(30).repeat(20) < 0.4
    is_on[:20] = seed % 2
    flat = np.abs(np.arange(BINS) - 712) < 30
    sweeps = noisy(1 + 1000 * np.outer(is_on, flat), seed)
    piles = piles_of(sweeps)
    for bits, rows in ((RAISED, is_on), (0, ~is_on)):
        pile, expected = merged(piles, RAISED, bits), sweeps.mean[rows][:, LAYOUT.window]
        np.testing.assert_allclose(pile.average, expected.mean(axis=0, dtype=float))
        np.testing.assert_array_equal(pile.held, expected.max(axis=0))


def test_sweeps_are_sorted_by_their_neighbor_too():
    has_neighbor = np.arange(400) % 100 < 70
    own, neighbor = (np.abs(np.arange(BINS) - center) < 28 for center in (712, 780))
    piles = piles_of(noisy(1 + 1000 * (own + np.outer(has_neighbor, neighbor)), 1))
    assert merged(piles, CROWDED_ABOVE, 0).sweeps == 120


def test_statistics_are_those_of_the_kept_sweeps():
    sweeps = noisy(np.tile(hump(712) + 1e-6, (300, 1)), 1)
    sweeps.mean[:] /= sweeps.mean.sum(axis=1, keepdims=True)
    kept = (np.random.default_rng(2).random(300) < 0.8).astype(np.uint8)
    found = merged(piles_of(sweeps, kept)).statistics

    def assert_tally(tally, traces, edges_of):
        each = [np.ptp(edges_of(row[LAYOUT.span].astype(float))) for row in traces[kept == 1]]
        assert (
            tally.sweeps,
            tally.mean,
            tally.deviation,
            tally.least,
            tally.most,
        ) == pytest.approx((len(each), np.mean(each), np.std(each, ddof=1), min(each), max(each)))

    assert_tally(found.beta_width, sweeps.mean, lambda row: beta_edges(row, 0.02))
    assert_tally(found.x_db_widths[1], sweeps.peak, lambda row: level_edges(row, row.max() / 1000))


def test_mirror_covariance_is_numpys():
    sweeps, traces = noisy(np.ones((200, 64)), 3), MirrorAccumulator(64)
    sweeps.mean[:, 20] += 0.3 * sweeps.mean[:, 44]
    traces.add(sweeps, np.ones(200, np.uint8))
    covariance = np.cov(sweeps.mean.T, ddof=0)
    np.testing.assert_allclose(traces.variance(), covariance.diagonal())
    expected = [covariance[at, 64 - at] for at in range(1, 64)]
    np.testing.assert_allclose(traces.mirror_covariance()[1:], expected, atol=1e-12)


@pytest.mark.parametrize(
    ("added", "rows", "dropped"),
    [
        (100, [50], [50]),
        (100, [50, 51], [50, 51]),
        (100, range(50, 100), range(50, 55)),  # a new floor is accepted in the end
        (100 + 1e6 * hump(300), [50], []),  # a transmitter's pulse, with its splatter
    ],
)
def test_only_impulses_are_screened_out(added, rows, dropped):
    levels = np.tile(1 + 1000 * hump(712), (100, 1))
    levels[list(rows)] += added
    kept = np.zeros(100, np.uint8)
    Screen(BINS, sweeps_per_frame=2, drops_impulses=True).judge(noisy(levels, 4), kept)
    assert np.flatnonzero(kept == 0).tolist() == list(dropped)
