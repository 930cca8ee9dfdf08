"""All that one observation leaves of a channel: its piles of sweeps, and the capture around it."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Literal

import numpy as np

from ..spectrum.window import NOISE_BANDWIDTH_BINS
from .channel import Framing
from .layout import Layout
from .statistics import SweepStatistics, merge_tallies
from .trace import Power

Flag = Literal[
    "clipping",
    "clock_unsynced",
    "coarse_rbw",
    "dc_spike",
    "dropped_samples",
    "few_sweeps",
    "impulsive_noise",
    "interference",
    "invalid_samples",
    "low_snr",
    "mirror_image",
    "narrow_vbw",
    "near_limit",
    "out_of_range",
    "span_truncated",
    "sparse_points",
    "spur",
    "stitched",
    "uneven_floor",
    "unknown_rbw",
    "wrong_trace_mode",
    "unsteady",
]

# The bits of a pile's number.
RAISED, CROWDED_BELOW, CROWDED_ABOVE, RAISED_FURTHER = 1, 2, 4, 8


@dataclass(frozen=True)
class Pile:
    """Sweeps over a channel's window."""

    total: Power
    held: Power
    mirrored: Power
    """The total at the opposite frequencies, while something strong was there."""
    tallies: Power

    def __add__(self, other: "Pile") -> "Pile":
        return Pile(
            self.total + other.total,
            np.maximum(self.held, other.held),
            self.mirrored + other.mirrored,
            merge_tallies(self.tallies, other.tallies),
        )

    @cached_property
    def statistics(self) -> SweepStatistics:
        return SweepStatistics.from_rows(self.tallies)

    @property
    def sweeps(self) -> int:
        return int(self.statistics.frames.sweeps)

    @property
    def frames(self) -> float:
        return self.statistics.frames.total

    @property
    def average(self) -> Power:
        return self.total / self.frames


Piles = dict[int, Pile]


def merged(piles: Piles, mask: int = 0, bits: int = 0) -> Pile | None:
    """The piles whose numbers have these `bits` under the `mask`, as one."""
    chosen = [pile for number, pile in piles.items() if number & mask == bits]
    return reduce(Pile.__add__, chosen) if chosen else None


@dataclass(frozen=True)
class Capture:
    """Every bin of the sweeps that were kept, whatever was on the air."""

    average: Power
    held: Power
    variance: Power
    mirror_covariance: Power
    frames: int
    sweeps: int
    computed_frames: int
    clipped_sweeps: int
    invalid_sweeps: int
    impulsive_sweeps: int
    railed_values: int = 0
    """I and Q values on a rail in the sweeps that were kept, once for each frame."""

    @cached_property
    def quiet_power(self) -> float:
        """The level that a quarter of the capture lies under."""
        return float(np.quantile(self.average, 0.25))

    @property
    def spoiled_sweeps(self) -> int:
        return self.clipped_sweeps + self.invalid_sweeps + self.impulsive_sweeps

    @property
    def flags(self) -> set[Flag]:
        counts: dict[Flag, int] = {
            "clipping": self.clipped_sweeps,
            "invalid_samples": self.invalid_sweeps,
            "impulsive_noise": self.impulsive_sweeps,
        }
        return {flag for flag, count in counts.items() if count}


@dataclass(frozen=True)
class Analyzer:
    """Its sweeps have no DC spike, mirror image or passband, and each counts as one frame."""

    unit: str
    rbw_hz: float | None
    looks_per_sweep: float
    novelty: float
    """The share of those looks that the sweep before did not hold."""


@dataclass(frozen=True)
class Fidelity:
    """How far levels can be trusted. A text is the reason why the sweeps lack something."""

    doubt_db: float = 0.0
    no_mean: str | None = None
    no_peaks: str | None = None
    no_scale: str | None = None
    """From a level to the power in a bandwidth."""


@dataclass(frozen=True)
class Sweeping:
    framing: Framing
    layout: Layout
    bin_hz: float
    wanted_sweeps: int
    capture: Capture
    piles: Piles
    analyzer: Analyzer | None = None
    fidelity: Fidelity = Fidelity()

    @property
    def unit(self) -> str:
        return self.analyzer.unit if self.analyzer else "dBFS"

    @property
    def rbw_hz(self) -> float:
        return NOISE_BANDWIDTH_BINS * self.bin_hz
