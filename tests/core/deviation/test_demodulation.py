"""Compares the measured deviation with that of transmitters whose frequency is known."""

import itertools

import numpy as np
import pytest
from scipy import fft

from bandwarden.core.channel.channel import Channel, Observation
from bandwarden.core.compliance.mpx_power import mpx_power
from bandwarden.core.deviation.meter import DeviationMeter
from bandwarden.core.itu.emission_classes import ClassSettings
from bandwarden.core.spectrum._sweeper import Transform, kernel_lanes
from bandwarden.core.spectrum.formats import FORMATS
from standins.air import deviation as air
from standins.air import stations

FM = ClassSettings(trace="max_hold", emission_class="F3E")


def meter_of(offsets_hz, rate_hz, bn_hz=11e3, name="cf32"):
    channels = [Channel(hz, bn_hz, FM) for hz in offsets_hz]
    return DeviationMeter(channels, FORMATS[name], Observation(rate_hz, 10, 400, 0.5))


def reading_of(capture, bn_hz=11e3):
    options = capture.options
    meter = meter_of([options["frequency"] - options["center"]], options["rate"], bn_hz)
    meter.feed(capture.samples.tobytes())
    (reading,) = meter.take(capture.samples.size / options["rate"]).values()
    return reading


@pytest.mark.parametrize("kernel", kernel_lanes())
@pytest.mark.parametrize(("size", "name"), [(256, "cf32"), (2048, "cu8"), (2**15, "cs16")])
def test_the_kernels_complex_transform_is_scipys(kernel, size, name):
    rng, sample_format = np.random.default_rng(0), FORMATS[name]
    raw = sample_format.encode(0.2 * rng.normal(size=4 * size).view(complex))
    frames, bins = np.frombuffer(raw, np.uint8).reshape(2, -1), np.empty((2, 2 * size), np.float32)
    weights = np.full(size, 1 / sample_format.full_scale, np.float32)
    Transform(kernel, sample_format, weights).run(frames, bins, conjugates=True)
    wanted = fft.fft(sample_format.decode(raw).reshape(2, size)).conj()
    assert np.abs(bins.view(np.complex64) - wanted).max() < 1e-5 * np.abs(wanted).max()


@pytest.mark.parametrize("tone_hz", [300, 1000, 3000])
@pytest.mark.parametrize(("cn_db", "error"), [(25, 0.03), (60, 0.005)])
def test_a_tone_off_frequency_reads_its_deviation(tone_hz, cn_db, error):
    station = air.tone(2500, tone_hz, 1, air.MOBILE_RATE_HZ).station()
    peak = reading_of(air.received(np.random.default_rng(0), station, cn_db, error_hz=900)).peak
    assert peak.hz == pytest.approx(2500, rel=error)
    assert peak.low_hz < 2500 * 1.005


def test_the_disturbance_is_the_noise_that_theory_gives():
    station = air.tone(2500, 1000, 1, air.MOBILE_RATE_HZ).station()
    peak = reading_of(air.received(np.random.default_rng(0), station, 30)).peak
    # A discriminator's noise is N0/C × f³/3, and the audio filter is about 3.5 kHz wide.
    assert peak.disturbance_hz == pytest.approx((1e-3 / 12.5e3 * 3.5e3**3 / 3) ** 0.5, rel=0.15)


def test_a_stereo_program_reads_its_peak_and_its_power():
    rng = np.random.default_rng(0)
    sent = air.broadcast(rng, 75e3, 1)
    reading = reading_of(air.received(rng, sent.station(), 40, error_hz=4e3), 300e3)
    assert reading.peak.hz == pytest.approx(75e3, abs=1e3)
    assert mpx_power(reading.mpx_hz, 60).dbr == pytest.approx(sent.mpx_power_dbr, abs=0.2)


def test_a_neighbor_on_the_next_channel_is_filtered_out():
    rng = np.random.default_rng(0)
    neighbor = (stations.dmr(rng, 1), 12.5e3, 10)
    station = air.tone(2500, 1000, 1, air.MOBILE_RATE_HZ).station()
    peak = reading_of(air.received(rng, station, 45, [neighbor])).peak
    assert peak.has_neighbor
    assert peak.hz == pytest.approx(2500, rel=0.05)


@pytest.mark.parametrize("cn_db", [25, 35, 50])
def test_clipped_audio_proves_no_more_than_its_limiter_allows(cn_db):
    rng = np.random.default_rng(0)
    sent = air.Transmitter(
        2500 * np.tanh(8 * air.mobile(rng, 1, 2, drive=9).hz), air.MOBILE_RATE_HZ
    )
    assert reading_of(air.received(rng, sent.station(), cn_db)).peak.low_hz < 2500 * 1.05


def test_block_sizes_do_not_matter_and_invalid_samples_spoil_only_their_window():
    rng = np.random.default_rng(0)
    samples = air.received(rng, air.mobile(rng, 2500, 1).station(), 40).samples
    samples[100_000] = np.nan
    raw, readings = samples.tobytes(), []
    for cuts in ([], sorted(rng.integers(len(raw), size=40))):
        meter = meter_of([31e3], 192e3)
        for start, stop in itertools.pairwise([0, *cuts, len(raw)]):
            meter.feed(raw[start:stop])
        readings += meter.take(1).values()
    assert readings[0].peak == readings[1].peak
    assert 14 <= readings[0].peaks.total <= 17


def test_mpx_power_is_that_of_the_loudest_sliding_minute():
    def power(*parts):
        rms_hz = np.concatenate([np.full(20 * s, hz / 2**0.5, np.float32) for s, hz in parts])
        return mpx_power(np.array([rms_hz, 0 * rms_hz]), 60)

    loud = power((50, 0), (30, 38e3), (50, 0))  # four times the power for half of the minute
    assert loud[:3] == pytest.approx([3.01] * 3, abs=0.01)
    assert power((5, 38e3), (100, 0)).dbr == pytest.approx(10 * np.log10(4 / 12), abs=0.25)
    brief = power((6, 38e3), (30, np.nan))
    assert brief == pytest.approx((6.02, -3.98, None, 6), abs=0.01)


@pytest.mark.slow
def test_one_offender_among_fifty_channels_is_proven_from_a_share_of_the_windows():
    rng, offsets_hz = np.random.default_rng(0), (np.arange(50) - 24.7) * 40e3
    lawful, offender = (air.mobile(rng, hz, 2).station() for hz in (2500, 5000))
    placed = [(offender if n == 7 else lawful, hz, -40) for n, hz in enumerate(offsets_hz)]
    raw = FORMATS["cs16"].encode(stations.mix(placed, 2.4e6))
    meter = meter_of(offsets_hz, 2.4e6, name="cs16")
    for _ in range(2):  # in the second interval, the work that a meter starts with is spent
        for _ in range(5):
            meter.feed(raw)
        readings = list(meter.take(10).values())
    assert [n for n, each in enumerate(readings) if each.peak.low_hz > 2625] == [7]
    assert readings[7].peak.low_hz > 3125
    assert readings[7].peaks.total < 60
