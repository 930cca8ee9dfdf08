"""Writes logs as rtl_power and hackrf_sweep do, of a band whose emitters are known."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

STARTED_S = datetime(2024, 5, 6, 7, tzinfo=UTC).timestamp()
NOISE_DB = -50.0


class Station(NamedTuple):
    """An emission with a flat top, which stands `snr_db` over the noise."""

    center_hz: float
    width_hz: float
    snr_db: float
    is_on: Callable[[int], bool] = lambda _sweep: True

    def shares(self, frequencies_hz, step_hz):
        """Return the share of each bin that the emission fills."""
        inside_hz = self.width_hz / 2 - abs(frequencies_hz - self.center_hz) + step_hz / 2
        return inside_hz.clip(0, min(step_hz, self.width_hz)) / step_hz


class Scanner(NamedTuple):
    """A scanning program's settings, and the flaws of its receiver."""

    start_hz: float = 144e6
    hop_hz: float = 2e6
    hops: int = 3
    bins: int = 512
    averages: int = 100
    droop_db: float = 0.0
    """How far the passband has fallen at each end of a hop."""
    dc_spike_db: float | None = None
    gain_steps_db: float = 0.0
    """Each hop's gain differs from the others' by up to this much either way."""
    is_hackrf: bool = False

    def write(self, path, stations, times_s, seed=1):
        rng = np.random.default_rng(seed)
        step_hz, offsets = self.hop_hz / self.bins, np.arange(self.bins) - self.bins // 2
        gains_db = rng.uniform(-1, 1, self.hops) * self.gain_steps_db
        order = [*range(0, self.hops, 2), *range(1, self.hops, 2)]
        with path.open("w") as file:
            for sweep, time_s in enumerate(times_s):
                moment = datetime.fromtimestamp(STARTED_S + time_s, UTC)
                stamp = f"{moment:%Y-%m-%d, %H:%M:%S}" + f".{moment:%f}" * self.is_hackrf
                for hop in order if self.is_hackrf else range(self.hops):
                    low_hz = self.start_hz + hop * self.hop_hz
                    power = self._power(low_hz + step_hz * np.arange(self.bins), stations, sweep)
                    power *= rng.gamma(self.averages, 1 / self.averages, self.bins)
                    if self.dc_spike_db is not None:  # a windowed line fills three bins
                        power += 10 ** (self.dc_spike_db / 10) * 0.25**offsets**2.0
                    levels = NOISE_DB + gains_db[hop] + 10 * np.log10(power)
                    levels -= self.droop_db * (2 * offsets / self.bins) ** 4
                    if not self.is_hackrf:  # rtl_power overwrites DC, and repeats its last level
                        levels[self.bins // 2] = levels[self.bins // 2 + 1]
                        levels = np.append(levels, levels[-1])
                    row = (
                        f"{low_hz:.0f}, {low_hz + self.hop_hz:.0f}, {step_hz:.2f}, {self.averages}"
                    )
                    file.write(f"{stamp}, {row}, {', '.join(map('{:.2f}'.format, levels))}\n")
        return path

    def _power(self, frequencies_hz, stations, sweep):
        power = np.ones(self.bins)
        for station in stations:
            if station.is_on(sweep):
                shares = station.shares(frequencies_hz, self.hop_hz / self.bins)
                power += 10 ** (station.snr_db / 10) * shares
        return power
