"""Checks the choice of sweeps on scenes whose bursts and noise are known."""

import numpy as np
import pytest

from bandwarden.core.bandwidth.pipeline.on_air import select_on_air
from bandwarden.core.bandwidth.selection.impulses import may_be_buried, may_be_shaped
from bandwarden.core.bandwidth.selection.splits import candidate_splits
from bandwarden.core.bandwidth.selection.vacancy import is_clearly_vacant
from bandwarden.core.channel.channel import Channel, Observation
from bandwarden.core.itu.emission_classes import ClassSettings
from bandwarden.core.meters.meter import Meter
from bandwarden.core.spectrum.formats import FORMATS
from standins.impulses import encoded, impulses, noise, placed, raised_cosine

RATE_HZ, COUNT = 240e3, 480_000
CHANNEL = Channel(30e3, 11e3, ClassSettings(trace="average"))
SECONDS = np.arange(COUNT) / RATE_HZ


def sweeps_of(added, noise_gain=1):
    meter = Meter([CHANNEL], FORMATS["cf32"], Observation(RATE_HZ, 2, 400, 0.5))
    meter.feed(encoded(noise_gain * noise(np.random.default_rng(0), COUNT) + added, "cf32"))
    return meter.take(2)[CHANNEL].channel_sweeps


def station(snr_db, symbol_rate=8e3, offset_hz=CHANNEL.offset_hz):
    waveform = raised_cosine(np.random.default_rng(1), COUNT, RATE_HZ, symbol_rate)
    return placed(waveform, RATE_HZ, offset_hz, 10 ** (snr_db / 10) * symbol_rate / RATE_HZ)


def keyed(share):
    """Return the envelope of four bursts."""
    return 0.5 * share > (SECONDS - 0.1) % 0.5


def mains(peak_db):
    return impulses(np.random.default_rng(2), COUNT, RATE_HZ, peak_db)


def test_noise_is_clearly_vacant_but_a_weak_or_rare_emission_is_not():
    assert is_clearly_vacant(CHANNEL, sweeps_of(0))
    assert not is_clearly_vacant(CHANNEL, sweeps_of(station(0)))
    assert not is_clearly_vacant(CHANNEL, sweeps_of(station(10) * keyed(0.02)))


def test_a_steady_emission_is_not_split():
    assert not list(candidate_splits(sweeps_of(station(20))))


@pytest.mark.parametrize("share", [0.1, 0.5, 0.75])
@pytest.mark.parametrize("symbol_rate", [8e3, 90e3])
def test_bursts_are_selected_and_counted_even_if_they_fill_the_window(share, symbol_rate):
    sweeps = sweeps_of(station(20, symbol_rate) * keyed(share))
    selection = select_on_air(CHANNEL, sweeps)
    assert selection.bursts == 4
    assert selection.group.sweeps / sweeps.every_sweep.sweeps == pytest.approx(share, abs=0.03)


def test_an_emission_that_fades_is_on_the_air_throughout():
    sweeps = sweeps_of(station(30) * (0.3 + 0.7 * keyed(0.5)))
    assert list(candidate_splits(sweeps))
    assert select_on_air(CHANNEL, sweeps).group.sweeps == sweeps.every_sweep.sweeps


@pytest.mark.parametrize("share", [0.2, 0.5])
@pytest.mark.parametrize("rise_db", [5, 20])
def test_wideband_noise_that_varies_makes_no_bursts(share, rise_db):
    sweeps = sweeps_of(0, noise_gain=10 ** (rise_db / 20 * keyed(share)))
    assert list(candidate_splits(sweeps))
    assert select_on_air(CHANNEL, sweeps).bursts == 0


@pytest.mark.parametrize(("peak_db", "buries"), [(20, False), (40, True)])
def test_impulses_above_the_noise_may_bury_an_emission(peak_db, buries):
    assert may_be_buried(sweeps_of(mains(peak_db))) == buries


@pytest.mark.parametrize(("snr_db", "may_shape"), [(25, True), (55, False)])
def test_only_an_emission_far_above_the_impulses_is_trusted(snr_db, may_shape):
    sweeps = sweeps_of(station(snr_db) + mains(40))
    assert may_be_shaped(CHANNEL, sweeps, sweeps.every_sweep) == may_shape
