"""Measures a simulated transmitter's averaged spectrum with the core's sweeper."""

from dataclasses import dataclass

import numpy as np

from bandwarden.core.spectrum.formats import FORMATS
from bandwarden.core.spectrum.sweeper import Sweeper
from bandwarden.core.spectrum.window import NOISE_BANDWIDTH_BINS

from . import scenes


@dataclass
class Measured:
    """An averaged power spectrum."""

    hz: np.ndarray
    power: np.ndarray
    """The power in each bin. The sum is the signal's power."""

    @property
    def bin_hz(self):
        return self.hz[1] - self.hz[0]

    def between(self, low_hz, high_hz):
        edges_hz = self.hz + self.bin_hz / 2
        return np.diff(np.interp([low_hz, high_hz], edges_hz, np.cumsum(self.power)))[0]

    def around(self, hz, width_hz):
        """Return the mean power of the two bands that lie `hz` above and below the carrier."""
        return np.mean([self.between(at - width_hz / 2, at + width_hz / 2) for at in (-hz, hz)])

    def worst_band(self, width_hz):
        below = np.cumsum(self.power)
        return (np.interp(self.hz + width_hz, self.hz, below) - below).max()

    def occupied_hz(self, beta_pct=1, total=None):
        """Return the β% bandwidth. Give the true `total` power if some lies outside the capture."""
        below = np.cumsum(self.power)
        total = total or below[-1]
        outside = (total * beta_pct / 100 - (total - below[-1])) / 2
        low, high = np.interp([outside, below[-1] - outside], below, self.hz)
        return high - low


def of_samples(samples, rate_hz, fft_size):
    sweeper = Sweeper(FORMATS["cf32"], fft_size, fft_size // 4)
    raw = samples.astype(np.complex64).tobytes()
    mean = np.concatenate([sweeps.mean.copy() for sweeps in sweeper.feed(raw)]).mean(0, np.float64)
    hz = (np.arange(fft_size) - fft_size // 2) * rate_hz / fft_size
    return Measured(hz, mean / NOISE_BANDWIDTH_BINS)


def samples_of(transmitter, rate_hz, count):
    table = scenes.source([{"level_dbfs": 0} | transmitter], rate_hz, noise_dbfs_per_hz=-200)
    return scenes.samples(table, count / rate_hz)


def measure(transmitter, rate_hz, fft_size=1024, count=2**17):
    return of_samples(samples_of(transmitter, rate_hz, count), rate_hz, fft_size)


def db(ratio):
    return 10 * np.log10(ratio)
