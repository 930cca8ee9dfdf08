"""Gathers one channel's windows over an interval, in bounded memory."""

import math

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.channel.deviation import MPX_WINDOW_S, WINDOW_S, DeviationReading, Histogram

from .demodulator import COUNT_BINS, WINDOW, Windows
from .method import Method
from .peak import estimate_peak, peaks_hz, proven_peaks_hz

_KEPT_WINDOWS = 256
_HISTORY_WINDOWS = round(MPX_WINDOW_S / WINDOW_S)
_MUCH_WEAKER = 0.1


class Tally:
    """Keeps the windows with the highest peaks, the distribution of all peaks, and the powers."""

    def __init__(self, method: Method, step_hz: float, noise_gain_hz3: float) -> None:
        self._method, self._step_hz, self._noise_gain_hz3 = method, step_hz, noise_gain_hz3
        self._history: list[NDArray[np.float32]] = []
        """For broadcasting, each window's carrier, RMS and RMS disturbance; NaN if unusable."""
        self._start()

    def _start(self) -> None:
        self._highest = np.zeros(0, WINDOW)
        self._peak_counts = np.zeros(COUNT_BINS // 2, np.int64)
        self._windows = self._usable = self._lost = 0
        self._strongest = self._carrier_sum_hz = self._carrier_squares_hz2 = 0.0

    def add(self, windows: Windows) -> None:
        is_usable = np.isfinite(windows["disturbance_rms_hz"])
        self._windows += len(windows)
        if self._method.is_broadcast:
            columns = [windows[name] for name in ("carrier_hz", "rms_hz", "disturbance_rms_hz")]
            self._history.append(np.where(is_usable, columns, np.nan).astype(np.float32))
        usable = windows[is_usable]
        self._strongest = usable["power"].max(initial=self._strongest)
        # A window with a keying edge is no loss.
        is_strong = windows["weakest_power"] > _MUCH_WEAKER * self._strongest
        self._lost += int(np.count_nonzero(is_strong & ~is_usable)) if self._strongest else 0
        usable = self._without_products(usable)
        if not len(usable):
            return
        self._usable += len(usable)
        self._carrier_sum_hz += usable["carrier_hz"].sum()
        self._carrier_squares_hz2 += np.square(usable["carrier_hz"]).sum()
        bins = peaks_hz(usable, self._carrier_hz) / self._step_hz
        np.add.at(self._peak_counts, bins.clip(0, len(self._peak_counts) - 1).astype(int), 1)
        kept = np.concatenate([self._highest, usable])
        if len(kept) > _KEPT_WINDOWS:
            ranks = [np.argsort(f(kept, self._carrier_hz)) for f in (peaks_hz, proven_peaks_hz)]
            kept = kept[np.unique([each[-_KEPT_WINDOWS // 2 :] for each in ranks])]
        self._highest = kept

    def wait(self, seconds: float) -> None:
        """Count time in which the channel was not observed."""
        missed = min(round(seconds / WINDOW_S), _HISTORY_WINDOWS)
        if self._method.is_broadcast and missed > 0:
            self._history.append(np.full((3, missed), np.nan, np.float32))

    def take(
        self, sample_counts: NDArray[np.int64], duration_s: float, window_share: float
    ) -> DeviationReading | None:
        """Return the interval's reading, or None if no window could be demodulated."""
        self.wait(duration_s - (self._windows + 1) * WINDOW_S)  # what was shed
        history = np.concatenate(self._history, axis=1) if self._history else None
        self._history = [] if history is None else [history[:, -_HISTORY_WINDOWS:].copy()]
        highest = self._without_products(self._highest)
        reading = None
        if len(highest):
            reading = self._reading(highest, sample_counts, history, window_share)
        self._start()
        return reading

    @property
    def _carrier_hz(self) -> float | None:
        """The carrier of a broadcast station. Other transmitters take turns, each with its own."""
        return float(self._carrier_sum_hz / self._usable) if self._method.is_broadcast else None

    def _without_products(self, windows: Windows) -> Windows:
        """Leave out what the receiver may have made while the station was off the air.

        A product of FM stations is FM too. If nothing is stronger, the tests on the IQ decide.
        """
        doubtful = np.minimum(windows["product_power"], _MUCH_WEAKER * self._strongest)
        return windows.compress(windows["power"] > doubtful)

    def _reading(
        self,
        highest: Windows,
        sample_counts: NDArray[np.int64],
        history: NDArray[np.float32] | None,
        window_share: float,
    ) -> DeviationReading:
        carrier_hz, carrier_error_hz, mpx_hz = self._carrier_hz, 0.0, None
        if carrier_hz is not None and history is not None:
            variance = max(self._carrier_squares_hz2 / self._usable - carrier_hz**2, 0)
            carrier_error_hz = 2 * math.sqrt(variance / self._usable)
            mpx_hz = np.array([np.hypot(history[0] - carrier_hz, history[1]), history[2]])
        first_hz = -COUNT_BINS / 2 * self._step_hz - (carrier_hz or 0)
        samples = Histogram(first_hz, self._step_hz, sample_counts)
        return DeviationReading(
            estimate_peak(highest, samples, carrier_hz, carrier_error_hz, self._noise_gain_hz3),
            Histogram(0.0, self._step_hz, self._peak_counts),
            samples,
            WINDOW_S / window_share,
            mpx_hz,
            self._lost,
        )
