"""Demodulates one window of many channels, and measures how far each can be trusted.

FM has a constant envelope. Whatever is added to it, such as noise, a neighbor or an echo, moves
the logarithm of the envelope about as much as the phase. So the envelope goes through the same
differentiator and filter as the phase, and what comes out is the error of the deviation, in hertz.
It is called the disturbance.
"""

import math

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.channel.deviation import WINDOW_S
from bandwarden.core.spectrum._sweeper import Transform
from bandwarden.core.spectrum.formats import FORMATS
from bandwarden.core.spectrum.sweeper import choose_kernel

from ._discriminator import (
    count_samples,
    discriminate,
    envelope_levels,
    extract,
    overshoots,
    swings,
)
from .frames import GUARD_S, FrameSpectrum, fft_size_for
from .method import Method

WINDOW = np.dtype(
    [
        (name, np.float64)
        for name in (
            "power",
            "weakest_power",  # in any tenth of the window
            "product_power",  # that the receiver's own products could have
            "carrier_hz",
            "highest_hz",
            "lowest_hz",
            "rms_hz",  # around the carrier
            "disturbance_hz",  # the peak
            "disturbance_rms_hz",  # infinite if the window cannot be demodulated
            "overshoot_hz",  # that the audio filter has added to the peaks
            "overshoot_error_hz",
            "filter",
        )
    ]
)
Windows = NDArray[np.void]
Counts = NDArray[np.int32]
COUNT_BINS = 1024

_DEEPEST_DIP = 0.15  # of the mean power; in a deeper one the phase may slip
_FARTHEST_CARRIER = 0.4  # in widths; a carrier beyond this is a neighbor's
_NOISE_CREST = 3.5  # of a complex magnitude, which noise seldom exceeds in one window
_CREST_SHARE = 0.85  # of a window's peak, from which a sample is part of a crest
_MOST_OVERSHOOT = 2.0  # over its mean in the crests (empirical)
_UNFILTERED_LOSS = 1.03  # by which sampling and the differentiator may lower an unfiltered peak


class Demodulator:
    """Holds the filters of one method, for frames of one size."""

    def __init__(self, method: Method, bin_hz: float) -> None:
        self._method = method
        self.size = fft_size_for(method.least_rate_hz / bin_hz)
        rate_hz = self.size * bin_hz
        self._hz_per_radian = rate_hz / (2 * math.pi)
        self.count_step_hz = 2 * method.width_hz / COUNT_BINS
        self._first = round(GUARD_S * rate_hz)
        self._stop = self._first + round(WINDOW_S * rate_hz)
        hz, filters = np.fft.fftfreq(self.size, 1 / rate_hz), method.channel_filters
        self._gains = np.array([each.gains(hz) for each in filters])
        audio = method.audio_filter.gains(hz)
        # A difference of samples falls short of the derivative by this sinc.
        gains = audio / np.sinc(hz / rate_hz) / self.size
        self._conjugating_gains = np.outer(gains, (1, -1)).astype(np.float32).ravel()
        ones = np.ones(self.size, np.float32)
        self._transform = Transform(choose_kernel(self.size), FORMATS["cf32"], ones)
        self.noise_gain_hz3 = float(np.sum((audio * hz) ** 2) * bin_hz / 2)
        """The variance of the deviation, divided by the noise density over the carrier's power."""
        # The part of a click that passes the audio filter, over the part that does not.
        passed = np.array([sum(method.audio_hz) / (f.high_hz + f.high_stop_hz) for f in filters])
        self._click_shares = 0.6 * passed / (1 - passed)
        # Plain means of adjoining windows add up to the exact carrier. A single window's mean
        # needs a taper, or a low tone would move it.
        weights = (np.ones if method.is_broadcast else np.hanning)(self._stop - self._first)
        self._weights = (weights / weights.sum()).astype(np.float32)

    def run(
        self,
        spectrum: FrameSpectrum,
        middles: NDArray[np.int64],
        filters: NDArray[np.int64],
        band_powers: NDArray[np.float64],
    ) -> tuple[Windows, Counts]:
        """Return the window of the channel at each middle bin, and a histogram of its samples.

        The histograms are centered on the window's carrier, or for broadcasting on the middle bin.
        """
        rows, first, stop = len(middles), self._first, self._stop
        iq, plain = np.empty((2, rows, 2 * self.size), np.float32)
        scales = (1 / np.sqrt(band_powers)).astype(np.float32)
        extract(spectrum.bins.view(np.float32), middles, self._gains, filters, scales, iq)
        self._transform.run(iq.view(np.uint8), iq, conjugates=True)
        levels, figures = np.empty((rows, 3), np.float32), np.empty((rows, 11), np.float32)
        envelope_levels(iq, first, stop, levels)
        discriminate(iq, plain)
        smooth = iq
        self._transform.run(plain.view(np.uint8), smooth)
        smooth *= self._conjugating_gains
        self._transform.run(smooth.view(np.uint8), smooth, conjugates=True)
        swings(plain, smooth, first, self._weights, figures)
        counts = np.zeros((rows, COUNT_BINS), np.int32)
        zeros = figures[:, 4] * np.float32(not self._method.is_broadcast)
        count_samples(smooth, first, stop, zeros, self.count_step_hz / self._hz_per_radian, counts)
        carriers, crests = figures[:, 4].copy(), np.empty((rows, 2), np.float32)
        peaks = np.maximum(figures[:, 0] - carriers, carriers - figures[:, 1])
        overshoots(plain, smooth, first, stop, carriers, _CREST_SHARE * peaks, crests)
        windows = self._windows(figures, levels, filters, band_powers)
        self._limit_overshoot(windows, figures, crests)
        return windows, counts

    def _limit_overshoot(
        self, windows: Windows, figures: NDArray[np.float32], crests: NDArray[np.float32]
    ) -> None:
        """Take off what the audio filter adds to audio that was clipped and not filtered since.

        In a strong signal the unfiltered peaks show it. In noise only their mean does.
        """
        hz = figures.T * self._hz_per_radian
        carrier, noise = hz[4], hz[10]
        smooth = np.abs(hz[0:2] - carrier)
        swings_hz = np.minimum(smooth, _UNFILTERED_LOSS * np.abs(hz[2:4] - carrier))
        windows["highest_hz"], windows["lowest_hz"] = carrier + swings_hz[0], carrier - swings_hz[1]
        mean, count = crests.T
        taken_off = _UNFILTERED_LOSS * smooth.max(axis=0) - swings_hz.max(axis=0)
        overshoot = _MOST_OVERSHOOT * mean * self._hz_per_radian - taken_off
        windows["overshoot_hz"] = np.minimum(overshoot, _NOISE_CREST * noise)
        windows["overshoot_error_hz"] = _MOST_OVERSHOOT * noise / np.sqrt(count)

    def _windows(
        self,
        figures: NDArray[np.float32],
        levels: NDArray[np.float32],
        filters: NDArray[np.int64],
        band_powers: NDArray[np.float64],
    ) -> Windows:
        carrier, rms, peak_error, rms_error, rest, rest_rms = figures.T[4:10] * self._hz_per_radian
        power, least_power, weakest_power = levels.T
        windows = np.zeros(len(filters), WINDOW)
        windows["power"], windows["weakest_power"] = np.array([power, weakest_power]) * band_powers
        windows["carrier_hz"], windows["rms_hz"], windows["filter"] = carrier, rms, filters
        # A click in quadrature with the carrier spares the envelope, but reaches beyond the audio.
        click = self._click_shares[filters] * (rest - _NOISE_CREST * rest_rms)
        windows["disturbance_hz"] = np.maximum(peak_error, click)
        is_steady = least_power > _DEEPEST_DIP * power
        is_own = np.abs(carrier) < _FARTHEST_CARRIER * self._method.width_hz
        windows["disturbance_rms_hz"] = np.where(is_steady & is_own, rms_error, np.inf)
        return windows
