"""Whole bands of stations with known times on the air, as a flawed receiver hears them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, signal

from bandwarden.core.channel.channel import Observation
from bandwarden.core.meters.meter import Meter
from bandwarden.core.occupancy.band import Band, Watch
from bandwarden.core.spectrum.formats import FORMATS
from standins.true_widths import edges

from . import stations

CENTER_HZ = 155e6
SPACING_HZ = 12.5e3


@dataclass
class Sender:
    """A station, with what is true of it while it is on the air."""

    station: stations.Station

    @cached_property
    def bins(self):
        return fft.fftshift(fft.fft(self.station.samples, norm="forward"))

    @cached_property
    def _edges(self):
        hz = fft.fftshift(fft.fftfreq(self.bins.size, 1 / self.station.rate_hz))
        return edges(hz, np.abs(self.bins).astype(float) ** 2)

    @property
    def width_hz(self):
        """The 99% bandwidth, from one FFT of all the samples."""
        return self._edges[0]

    @property
    def center_hz(self):
        """The middle of that bandwidth, from where the station is placed."""
        return self._edges[1] - self.station.middle_hz

    def level_db(self, snr_db, noise_per_hz):
        """Return the level at which it is that far over the noise in its bandwidth, or 2 kHz."""
        return snr_db + 10 * math.log10(noise_per_hz * max(self.width_hz, 2e3))


def mixed(placed, rate_hz, seconds):
    """Return the sum of (sender, offset_hz, level_db), like `stations.mix` but with cached FFTs."""
    size = round(seconds * rate_hz)
    spectrum = np.zeros(size, np.complex64)
    for sender, offset_hz, level_db in placed:
        own, shift = sender.bins, round((offset_hz - sender.station.middle_hz) * seconds)
        first = size // 2 - own.size // 2 + shift
        start, stop = max(first, 0), min(first + own.size, size)
        spectrum[start:stop] += own[start - first : stop - first] * np.float32(
            10 ** (level_db / 20)
        )
    return fft.ifft(fft.ifftshift(spectrum), norm="forward", overwrite_x=True)


def noise(rng, size, power, droop_db=0.0):
    """Return noise that falls by about `droop_db` toward each end of the captured band."""
    white = rng.standard_normal(2 * size, np.float32).view(np.complex64)
    white *= np.float32(math.sqrt(power / 2))
    if droop_db:
        side = (1 - 10 ** (-droop_db / 20)) / 4
        white = np.float32(1 - 2 * side) * white + np.float32(side) * (
            np.roll(white, 1) + np.roll(white, -1)
        )
    return white


def flawed(samples, compression=0.0, image_db=None, dc_db=None):
    """Return the samples after an amplifier that compresses, and a mixer that is out of balance."""
    if compression:
        samples = samples * (1 - np.float32(compression) * (samples.real**2 + samples.imag**2))
    if image_db is not None:
        samples = samples + np.complex64(10 ** (image_db / 20) * np.exp(0.7j)) * samples.conj()
    return samples if dc_db is None else samples + np.float32(10 ** (dc_db / 20))


def carrier(seconds):
    return Sender(stations.Station.of("carrier", "", "N0N", np.ones(round(4e3 * seconds)), 4e3))


def add_impulses(rng, samples, rate_hz, per_s, height, ring_hz=None):
    """Add single samples, or damped rings at `ring_hz`, at random times."""
    pulse = signal.firwin(9, 0.9)
    if ring_hz is not None:
        t_s = np.arange(round(300e-6 * rate_hz)) / rate_hz
        pulse = np.exp(t_s * (2j * np.pi * ring_hz - 1 / 30e-6))
    count = rng.poisson(per_s * samples.size / rate_hz)
    heights = height * 10 ** (rng.normal(0, 3, count) / 20) * np.exp(2j * np.pi * rng.random(count))
    indexes = rng.integers(0, samples.size - pulse.size, count)[:, None] + np.arange(pulse.size)
    np.add.at(samples, indexes, (heights[:, None] * pulse).astype(np.complex64))


def band_of(rate_hz, share=0.8):
    return Band(CENTER_HZ - share * rate_hz / 2, CENTER_HZ + share * rate_hz / 2, SPACING_HZ)


def meter_for(band, rate_hz, interval_s, sample_format="cf32", center_hz=CENTER_HZ, **watch):
    observation = Observation(rate_hz, interval_s, 400, 0.5)
    return Meter([], FORMATS[sample_format], observation, watch=Watch(center_hz, (band,), **watch))


def scan_of(samples, rate_hz, band=None, **options):
    """Return the scan of one interval."""
    band, seconds = band or band_of(rate_hz), samples.size / rate_hz
    meter = meter_for(band, rate_hz, seconds, **options)
    meter.feed(samples.astype(np.complex64).tobytes())
    meter.take(seconds)
    return meter.scans[band]


def period_of(samples, rate_hz, interval_s, band=None):
    """Return the merged scans of consecutive intervals."""
    band, period = band or band_of(rate_hz), None
    meter = meter_for(band, rate_hz, interval_s)
    for index, piece in enumerate(samples.reshape(-1, round(interval_s * rate_hz))):
        meter.feed(piece.astype(np.complex64).tobytes())
        meter.take(interval_s)
        scan = meter.scans[band].shifted(index * interval_s)
        period = period.merged(scan) if period else scan
    return period
