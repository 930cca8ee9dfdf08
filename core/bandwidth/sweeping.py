"""All that one observation leaves of a channel: its piles of sweeps, and the capture around it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, reduce
from typing import Literal

import numpy as np

from ..spectrum.window import NOISE_BANDWIDTH_BINS
from ._gate import Gates
from .channel import Channel, Framing
from .layout import Layout
from .statistics import SweepStatistics, merge_tallies
from .trace import Power, quantile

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
    "load_shed",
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
_PILE_NUMBERS = 16


@dataclass(frozen=True)
class Pile:
    """Sweeps over a channel's window."""

    total: Power
    held: Power
    mirrored: Power
    """The total at the opposite frequencies, while something strong was there."""
    tallies: Power
    """The rows of its `SweepStatistics`."""

    @cached_property
    def statistics(self) -> SweepStatistics:
        return SweepStatistics.from_rows(self.tallies)

    @property
    def sweeps(self) -> int:
        return int(self.tallies[0, 0])

    @property
    def frames(self) -> float:
        return float(self.tallies[0, 1])

    @property
    def average(self) -> Power:
        return self.total / self.frames


Piles = dict[int, Pile]


def take_piles(gates: Gates) -> list[Piles]:
    return [{number: Pile(*fields) for number, fields in each.items()} for each in gates.take()]


def merged(piles: Piles, mask: int = 0, bits: int = 0) -> Pile | None:
    """The piles whose numbers have these `bits` under the `mask`, as one."""
    chosen = [pile for number, pile in piles.items() if number & mask == bits]
    return joined(chosen) if chosen else None


def joined(piles: Sequence[Pile]) -> Pile:
    if len(piles) == 1:
        return piles[0]
    return Pile(
        reduce(np.add, (pile.total for pile in piles)),
        reduce(np.maximum, (pile.held for pile in piles)),
        reduce(np.add, (pile.mirrored for pile in piles)),
        merge_tallies(np.array([pile.tallies for pile in piles])),
    )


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
    compared_sweeps: int = 0
    """Those behind the variance and the covariance."""
    railed_values: int = 0
    """I and Q values on a rail in the sweeps that were kept, once for each frame."""

    @cached_property
    def quiet_power(self) -> float:
        """The level that a quarter of the capture lies under."""
        return quantile(self.average, 0.25)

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

    @cached_property
    def every_sweep(self) -> Pile | None:
        return merged(self.piles)

    @property
    def unit(self) -> str:
        return self.analyzer.unit if self.analyzer else "dBFS"

    @property
    def rbw_hz(self) -> float:
        return NOISE_BANDWIDTH_BINS * self.bin_hz


def combined(shares: Sequence[dict[Channel, Sweeping]]) -> dict[Channel, Sweeping]:
    """Of meters that shared the samples. Each had its own levels, so their piles stay apart."""
    if len(shares) == 1:
        return shares[0]
    captures: dict[Framing, Capture] = {}
    sweepings = {}
    for channel, first in shares[0].items():
        parts = [share[channel] for share in shares]
        if first.framing not in captures:
            captures[first.framing] = _combined_capture([part.capture for part in parts])
        piles = {
            index * _PILE_NUMBERS + number: pile
            for index, part in enumerate(parts)
            for number, pile in part.piles.items()
        }
        sweepings[channel] = replace(first, capture=captures[first.framing], piles=piles)
    return sweepings


def _combined_capture(parts: Sequence[Capture]) -> Capture:
    def mean(name: str, count: str) -> Power:
        weights = np.array([getattr(part, count) for part in parts], float)
        return np.asarray(weights @ [getattr(part, name) for part in parts] / max(weights.sum(), 1))

    counts = [field.name for field in fields(Capture) if field.type is int]
    return Capture(
        average=mean("average", "frames"),
        held=reduce(np.maximum, (part.held for part in parts)),
        variance=mean("variance", "compared_sweeps"),
        mirror_covariance=mean("mirror_covariance", "compared_sweeps"),
        **{name: sum(getattr(part, name) for part in parts) for name in counts},
    )
