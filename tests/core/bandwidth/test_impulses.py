"""Checks verdicts under power-line and ignition noise."""

import numpy as np
import pytest

from bandwarden.agent.api import measure_file
from bandwarden.core.channel.channel import Channel, Observation
from bandwarden.core.itu.emission_classes import ClassSettings
from bandwarden.core.meters.meter import Meter
from bandwarden.core.spectrum.formats import FORMATS
from standins.impulses import SHAPES, TIMINGS, encoded, impulses, noise, placed, raised_cosine

RATE_HZ, COUNT, OFFSET_HZ = 240e3, 360_000, 30e3


def scene(shape, timing, symbol_rate=None):
    """Return impulses 55 dB above the noise, and a station 22 dB above it, which they bury."""
    rng = np.random.default_rng(8)
    samples = noise(rng, COUNT) + impulses(rng, COUNT, RATE_HZ, 55, shape, timing)
    if symbol_rate:
        waveform = raised_cosine(rng, COUNT, RATE_HZ, symbol_rate)
        samples += placed(waveform, RATE_HZ, OFFSET_HZ, 160 * symbol_rate / RATE_HZ)
    return encoded(samples, "cs16")


@pytest.mark.parametrize(("shape", "timing"), list(zip(SHAPES, TIMINGS, strict=True)))
@pytest.mark.parametrize(
    ("symbol_rate", "verdict"), [(None, "no_signal"), (8e3, "compliant"), (13e3, "violation")]
)
@pytest.mark.slow
def test_the_verdict_is_the_one_without_impulses(tmp_path, shape, timing, symbol_rate, verdict):
    (path := tmp_path / "capture.cs16").write_bytes(scene(shape, timing, symbol_rate))
    result = measure_file(path, "11K0G1D", rate=RATE_HZ, center=1e8, frequency=1e8 + OFFSET_HZ)
    assert result["verdict"] == verdict
    assert "impulsive_noise" in result["flags"]
    if symbol_rate:
        assert result["bandwidth"]["hz"] == pytest.approx(1.13 * symbol_rate, rel=0.03)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("timing", TIMINGS)
@pytest.mark.parametrize("symbol_rate", [None, 13e3])
def test_impulses_that_are_left_in_are_neither_an_emission_nor_silence(shape, timing, symbol_rate):
    channel = Channel(OFFSET_HZ, 11e3, ClassSettings(trace="max_hold"))
    meter = Meter([channel], FORMATS["cs16"], Observation(RATE_HZ, 1.5, 400, 0.5))
    meter.feed(scene(shape, timing, symbol_rate))
    measurement = meter.take(1.5)[channel]
    assert (measurement.estimate, measurement.is_silent) == (None, False)
    assert meter.has_reframed
