"""Follows the channels of one method from frame to frame: their filters and their transmissions."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.channel.channel import Channel
from bandwarden.core.channel.deviation import DeviationReading

from .demodulator import COUNT_BINS, WINDOW, Counts, Demodulator, Windows
from .frames import FrameSpectrum
from .method import Method
from .tally import Tally

_OVER_NOISE = 8.0  # a weaker channel is under the threshold of an FM demodulator
_FEW_CHANNELS = 2  # these may fill the captured band, which then shows no noise
_SMALL_DISTURBANCE = 0.002  # in widths, RMS; with less, no other filter is worth trying
_RETRY_FRAMES, _RETRY_RISE = 8, 2.0
_WIDER_PREFERENCE = 1.2  # a narrower filter must lower the disturbance by this factor
_BORDERING_POWER = 0.1  # of a window's; with less beside it, the transmitter was being keyed
_IMAGE_ADVANTAGE_DB = 15.0  # by which a mirror image may exceed the receiver's other products
_BATCH_FRAMES = 200
_MOST_BATCH_SAMPLES = 2**16  # demodulated at once, so that they stay in the cache


class ChannelGroup:
    """Demodulates its channels in the frames that it is given, and tallies the usable windows."""

    def __init__(self, method: Method, channels: Sequence[Channel], bin_hz: float) -> None:
        self.method, self.channels = method, channels
        self._demodulator = demodulator = Demodulator(method, bin_hz)
        self._middles = np.array([round(c.offset_hz / bin_hz) for c in channels], np.int64)
        self._reach = round(method.width_hz / 2 / bin_hz)
        self._dynamic_range_db = np.array([c.dynamic_range_db for c in channels])
        self._tallies = [
            Tally(method, demodulator.count_step_hz, demodulator.noise_gain_hz3) for _ in channels
        ]
        self._filters = np.zeros(len(channels), np.int64)
        self._tried_rms_hz = np.zeros(len(channels))
        self._counts = np.zeros((len(channels), COUNT_BINS), np.int64)
        self._batch: list[Windows] = []
        self._frames = 0
        self._latest: Windows | None = None
        self._latest_counts: Counts = np.zeros((len(channels), COUNT_BINS), np.int32)
        self._power_before = np.zeros(len(channels))

    def examine(self, spectrum: FrameSpectrum) -> int:
        """Add a frame, and return the number of samples that were demodulated."""
        powers = spectrum.band_powers(self._middles, self._reach)
        noise = spectrum.quiet_power * 2 * self._reach * (len(powers) > _FEW_CHANNELS)
        is_on = powers > max(_OVER_NOISE * noise, 1e-12 * spectrum.total_power, 1e-30)
        windows, counts = self._vacant(), np.zeros_like(self._latest_counts)
        (rows,) = np.nonzero(is_on)
        self._improve(windows, counts, spectrum, rows, self._filters[rows], powers)
        (retried,) = np.nonzero(is_on & self._wants_another_filter(windows["disturbance_rms_hz"]))
        for step in (1, 2):
            filters = (self._filters[retried] + step) % 3
            self._improve(windows, counts, spectrum, retried, filters, powers)
        self._filters[retried] = windows["filter"][retried]
        self._tried_rms_hz[retried] = windows["disturbance_rms_hz"][retried]
        self._tried_rms_hz[~is_on] = 0
        images = spectrum.band_powers(-self._middles, self._reach) * 10 ** (
            _IMAGE_ADVANTAGE_DB / 10
        )
        sources = np.maximum(spectrum.total_power, images)
        windows["product_power"] = sources * 10 ** (-self._dynamic_range_db / 10)
        self._advance(windows, counts)
        return (len(rows) + 2 * len(retried)) * self._demodulator.size

    def skip(self) -> None:
        """Count a frame that cannot be used."""
        self._advance(self._vacant(), np.zeros_like(self._latest_counts))

    def wait(self, seconds: float) -> None:
        self._power_before = np.zeros(len(self._middles))
        for tally in self._tallies:
            tally.wait(seconds)

    def take(self, duration_s: float, window_share: float) -> list[DeviationReading | None]:
        """Return each channel's reading. `window_share` of the windows have been examined."""
        self._settle(np.inf)
        self._tally_batch()
        counts, self._counts = self._counts, np.zeros_like(self._counts)
        return [
            tally.take(row, duration_s, window_share)
            for tally, row in zip(self._tallies, counts, strict=True)
        ]

    def _vacant(self) -> Windows:
        windows = np.zeros(len(self._middles), WINDOW)
        windows["disturbance_rms_hz"] = np.inf
        return windows

    def _wants_another_filter(self, rms_hz: NDArray[np.float64]) -> NDArray[np.bool_]:
        self._frames += 1
        is_due = (self._frames + np.arange(len(rms_hz))) % _RETRY_FRAMES == 0
        is_disturbed = rms_hz > _SMALL_DISTURBANCE * self.method.width_hz
        has_risen = rms_hz > _RETRY_RISE * self._tried_rms_hz
        return np.asarray(is_disturbed & (is_due | has_risen) | is_due & (self._filters > 0))

    def _improve(
        self,
        windows: Windows,
        counts: Counts,
        spectrum: FrameSpectrum,
        rows: NDArray[np.intp],
        filters: NDArray[np.int64],
        powers: NDArray[np.float64],
    ) -> None:
        """Demodulate these rows with these filters, and keep the less disturbed results."""
        most = max(1, _MOST_BATCH_SAMPLES // self._demodulator.size)
        for start in range(0, len(rows), most):
            part = rows[start : start + most]
            new, new_counts = self._demodulator.run(
                spectrum, self._middles[part], filters[start : start + most], powers[part]
            )
            old = windows[part]
            is_better = (self._badness(new) < self._badness(old)) | (old["power"] == 0)
            windows[part[is_better]] = new[is_better]
            counts[part[is_better]] = new_counts[is_better]

    def _badness(self, windows: Windows) -> NDArray[np.float64]:
        least_hz = _SMALL_DISTURBANCE * self.method.width_hz
        rms_hz = np.maximum(windows["disturbance_rms_hz"], least_hz)
        return np.asarray(rms_hz * _WIDER_PREFERENCE ** windows["filter"])

    def _advance(self, windows: Windows, counts: Counts) -> None:
        self._settle(windows["weakest_power"])
        self._latest, self._latest_counts = windows, counts

    def _settle(self, power_after: NDArray[np.float64] | float) -> None:
        """Tally the latest window. It counts only inside a transmission.

        A radio's synthesizer is still settling when the carrier already has its full power.
        """
        if (windows := self._latest) is None:
            return
        if not self.method.is_broadcast:
            beside = np.minimum(self._power_before, power_after)
            windows["disturbance_rms_hz"][beside <= _BORDERING_POWER * windows["power"]] = np.inf
        is_usable = np.isfinite(windows["disturbance_rms_hz"])
        self._counts[is_usable] += self._latest_counts[is_usable]
        self._batch.append(windows)
        self._power_before, self._latest = windows["weakest_power"], None
        if len(self._batch) == _BATCH_FRAMES:
            self._tally_batch()

    def _tally_batch(self) -> None:
        if self._batch:
            by_channel = np.array(self._batch, WINDOW).T
            for tally, windows in zip(self._tallies, by_channel, strict=True):
                tally.add(windows)
        self._batch = []
