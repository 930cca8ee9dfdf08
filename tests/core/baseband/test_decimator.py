"""The decimator is compared with tones, whose decimated form is known exactly."""

import numpy as np
import pytest

from bandwarden.core.baseband.decimator import Decimator, SubBand
from bandwarden.core.spectrum.formats import FORMATS

RATE_HZ, FACTOR = 1e6, 16
TIMES_S = np.arange(2**17) / RATE_HZ
DELAY_S = 128 * FACTOR / RATE_HZ


class Recorder:
    def __init__(self):
        self.runs = [b""]

    def feed(self, block):
        self.runs[-1] += block

    def mark_gap(self):
        self.runs.append(b"")


def runs_of(samples, band, name="cf32", block_bytes=2**30):
    recorder, raw = Recorder(), FORMATS[name].encode(samples)
    decimator = Decimator(FORMATS[name], [(band, recorder)])
    for start in range(0, len(raw), block_bytes):
        decimator.feed(raw[start : start + block_bytes])
    decimator.flush()
    return [np.frombuffer(run, np.complex64) for run in recorder.runs if run]


def tone(hz, times_s=TIMES_S):
    return 0.3 * np.exp(2j * np.pi * hz * times_s)


@pytest.mark.parametrize("middle_hz", [3e3, 29e3, 211.1e3])
@pytest.mark.parametrize("side", [1, -1])
def test_a_tone_and_its_mirror_image_move_toward_the_center_unchanged(middle_hz, side):
    band = SubBand.holding(middle_hz - 1e3, middle_hz + 1e3, RATE_HZ, FACTOR)
    for hz in (middle_hz, *band.flat_hz):
        (output,) = runs_of(tone(side * hz), band)
        times_s = DELAY_S + np.arange(len(output)) * FACTOR / RATE_HZ
        assert np.abs(output - tone(side * (hz - band.shift_hz), times_s)).max() < 1e-5


def test_a_station_outside_is_110_db_down():
    band = SubBand.holding(200e3, 202e3, RATE_HZ, FACTOR)
    for hz in (17.0, band.flat_hz[0] - 4e3, band.flat_hz[1] + 4e3, -333.3e3):
        (output,) = runs_of(tone(hz), band)
        assert np.mean(np.abs(output) ** 2) < 1e-11 * 0.3**2


@pytest.mark.parametrize("middle_hz", [0, 200e3])
def test_the_noise_floor_stays_flat_where_the_two_sides_meet(middle_hz):
    noise = 0.01 * np.random.default_rng(0).standard_normal(2**21).view(complex)
    (output,) = runs_of(noise, SubBand.holding(middle_hz, middle_hz, RATE_HZ, FACTOR))
    powers = np.mean(np.abs(np.fft.fft(output.reshape(-1, 64))) ** 2, axis=0) / 64
    assert powers == pytest.approx(2e-4 / FACTOR, rel=0.15)


def test_block_sizes_do_not_matter():
    band = SubBand.holding(50e3, 51e3, RATE_HZ, FACTOR)
    whole, pieces = (runs_of(tone(50.5e3), band, "cs16", size) for size in (2**30, 4999))
    assert np.array_equal(whole, pieces)


def test_clipping_becomes_a_gap():
    samples = tone(50.5e3)
    samples[60_000:61_000] *= 10
    runs = runs_of(samples, SubBand.holding(50e3, 51e3, RATE_HZ, FACTOR), "cu8")
    assert len(runs) == 2
    assert np.abs(np.concatenate(runs)) == pytest.approx(0.3, rel=0.01)
