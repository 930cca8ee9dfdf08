"""What the IQ of an analog FM channel shows about its frequency deviation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

WINDOW_S = 0.05  # ITU-R SM.1268 holds each peak value for this long
MPX_WINDOW_S = 60.0
_BROADCAST_BN_HZ = (100e3, 400e3)


def is_analog_fm(emission_class: str) -> bool:
    """Return whether the class is FM or PM by an analog signal, a subcarrier or a composite."""
    return emission_class[0] in "FG" and emission_class[1] in "2389"


def is_broadcast(necessary_bandwidth_hz: float) -> bool:
    """Return whether FM of this bandwidth is measured as ITU-R SM.1268 measures broadcasting."""
    return _BROADCAST_BN_HZ[0] <= necessary_bandwidth_hz <= _BROADCAST_BN_HZ[1]


class Histogram(NamedTuple):
    """Counts of deviations in adjoining bins."""

    first_hz: float
    """The lower edge of the first bin."""
    step_hz: float
    counts: NDArray[np.int64]

    @property
    def edges_hz(self) -> NDArray[np.float64]:
        return self.first_hz + self.step_hz * np.arange(len(self.counts) + 1.0)

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    def count_beyond(self, hz: float) -> float:
        """Return how many lie further than `hz` from zero, on either side."""
        below = np.concatenate([[0], np.cumsum(self.counts)])
        lower, upper = np.interp([-hz, hz], self.edges_hz, below)
        return float(lower + below[-1] - upper)

    def exceeded_by(self, counts: Sequence[int]) -> NDArray[np.float64]:
        """Return the distances from zero beyond which so many lie."""
        edges_hz, below = self.edges_hz, np.concatenate([[0], np.cumsum(self.counts)])
        hz = np.arange(0, np.abs(edges_hz).max(), self.step_hz)
        within = np.interp(hz, edges_hz, below) - np.interp(-hz, edges_hz, below)
        return np.asarray(np.interp(below[-1] - np.array(counts), within, hz))


class Peak(NamedTuple):
    """The peak deviation, its bounds, and the conditions in the windows that show it."""

    hz: float
    low_hz: float
    high_hz: float
    disturbance_hz: float
    """The RMS error of the deviation, from all causes."""
    carrier_power: float
    noise_gain_hz3: float
    """The variance that noise causes, divided by its density over the carrier's power."""
    has_neighbor: bool
    """Whether a narrower channel filter did better than the widest."""
    has_clicks: bool
    proven_hz: tuple[float, ...]
    """What each of the highest windows proves."""


class DeviationReading(NamedTuple):
    """One channel's deviation in one interval."""

    peak: Peak
    peaks: Histogram
    """The peak value of each window."""
    samples: Histogram
    seconds_per_window: float
    """The time that each window stands for, which exceeds its length if others were skipped."""
    mpx_hz: NDArray[np.float32] | None
    """For broadcasting, rows of each window's RMS deviation and RMS disturbance, or NaN.

    They start up to a minute before the interval.
    """
    lost_windows: int
    """Those that were as strong as the station's, but could not be demodulated."""
