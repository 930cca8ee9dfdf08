"""What a meter saves on a busy band, and that its measurements do not pay for it."""

import tracemalloc
from functools import cache

import numpy as np
import pytest

from bandwarden.agent.planning.plan import make_plan
from bandwarden.core.bandwidth.pipeline import measurement as measuring
from bandwarden.core.channel.channel import Framing, short_framing
from bandwarden.core.meters.framings import Framings
from bandwarden.core.meters.meter import Meter
from bandwarden.core.spectrum.formats import FORMATS
from bandwarden.core.spectrum.sweeper import Sweeper
from standins import busy_band, scenes

RATE_HZ, CU8 = 600e3, FORMATS["cu8"]
# At this rate, these are the framings of speech and of mask D.
COARSE, FINE = Framing(4096, 2048, 2), Framing(16384, 8192, 1)


@cache
def band(count, mask, on_air_every, seconds):
    """Return the plan and the samples of a band in which every fourth license has time slots."""
    transmitters, licenses = busy_band.land_mobile(count, mask, on_air_every)
    source = scenes.source(transmitters, RATE_HZ, format="cu8", noise_dbfs_per_hz=-100)
    plan = make_plan(scenes.monitor_settings(source, licenses, 10))
    return plan, scenes.render(source, seconds)


def measured(meter, *blocks):
    for block in blocks:
        meter.feed(block)
        meter.mark_gap()
    return meter.take(1)


@pytest.mark.parametrize(
    ("bursts_ms", "expected"),
    [
        ([100], FINE),
        ([30], COARSE),
        ([30, 30, 100], COARSE),
        ([30, 120], FINE),
        ([30, 10], "short"),
        ([14], "short"),  # one sweep of the fine FFT, which a click fills too
        ([14, 20], "short"),
        ([14, 30], COARSE),
    ],
)
def test_bursts_take_a_coarser_fft_that_is_there_before_one_of_their_own(bursts_ms, expected):
    plan, _ = band(12, "us-d", 3, 3)
    framings, digital = Framings(plan.channels, plan.observation), plan.emissions[1].channel
    assert set(framings.current.values()) == {COARSE, FINE}
    for burst_ms in bursts_ms:
        framings.follow_bursts(digital, burst_ms / 1000 * RATE_HZ)
    short = short_framing(digital, plan.observation)
    assert framings.current[digital] == (short if expected == "short" else expected)


@pytest.mark.parametrize("overlaps", [True, False])
def test_one_fft_serves_two_overlaps_as_two_would(monkeypatch, overlaps):
    plan, raw = band(12, "us-d", 3, 3)
    steady, slotted = (plan.emissions[index].fine_channel for index in (3, 9))
    framings = {steady: FINE, slotted: FINE._replace(hop=4096)}
    # The first block has an odd number of frames, so the gap must restart the alternation.
    blocks = raw[: 2 * (16384 + 100 * 4096)], raw[1_000_000:]

    def sweeps_of(*channels):
        meter = Meter(channels, CU8, plan.observation, {c: framings[c] for c in channels})
        meter.set_overlap(overlaps)
        return {c: m.channel_sweeps.every_sweep for c, m in measured(meter, *blocks).items()}

    alone, fed = sweeps_of(steady) | sweeps_of(slotted), set()
    feed_chain = Sweeper.feed_chain
    monkeypatch.setattr(
        Sweeper, "feed_chain", lambda self, *rest: fed.add(self) or feed_chain(self, *rest)
    )
    for channel, sweeps in sweeps_of(steady, slotted).items():
        assert sweeps.frames == alone[channel].frames
        np.testing.assert_array_equal(sweeps.held, alone[channel].held)
    assert len(fed) == 1


def test_a_silent_license_keeps_no_traces_at_the_masks_rbw():
    plan, raw = band(12, "us-d", 3, 3)
    measurements = measured(Meter(plan.channels, CU8, plan.observation), raw)
    on_air, silent = (measurements[plan.emissions[index].fine_channel] for index in (0, 2))
    assert (on_air.channel_sweeps.framing, bool(on_air.reading)) == (FINE, True)
    assert (silent.is_silent, silent.channel_sweeps.groups) == (True, {})


@pytest.mark.slow
def test_a_full_band_keeps_no_trace_of_the_whole_tuning_for_each_license(monkeypatch):
    transmitters, licenses = busy_band.land_mobile(24, "us-b", 1)
    source = scenes.source(transmitters, 2.4e6, format="cu8", noise_dbfs_per_hz=-100)
    plan, raw = make_plan(scenes.monitor_settings(source, licenses, 10)), scenes.render(source, 1)

    def with_bytes_kept():
        meter = Meter(plan.channels, CU8, plan.observation)
        meter.feed(raw)
        tracemalloc.start()
        measurements = meter.take(1)
        kept_bytes, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return measurements, kept_bytes

    trimmed, kept_bytes = with_bytes_kept()
    monkeypatch.setattr(measuring, "trimmed", lambda reading: reading)
    whole, untrimmed_bytes = with_bytes_kept()
    assert kept_bytes < 300e3 * len(licenses) < untrimmed_bytes / 2
    for channel, measurement in trimmed.items():
        assert measurement.estimate == whole[channel].estimate
        for found, expected in zip(*map(own_part, (measurement, whole[channel])), strict=True):
            np.testing.assert_array_equal(found, expected)


def own_part(measurement):
    """Return what lies at the positions that a reading names."""
    detection = measurement.reading.detection
    emission, spectrum = detection.emission, detection.spectrum
    return (
        spectrum.average[emission.extent.bins],
        detection.floor.power[emission.attribution.sure_bins],
        emission.signal.power[emission.attribution.possible_bins],
        emission.outline.levels[emission.outline.peak_bins],
        measurement.reading.spectrum.held[spectrum.span],
        round(emission.extent.axis - spectrum.center, 6),
    )
