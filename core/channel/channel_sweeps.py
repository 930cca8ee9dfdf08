"""All that one observation leaves of a channel: its piles of sweeps, and the capture around it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from bandwarden.core.spectrum.trace import Power
from bandwarden.core.spectrum.tuning_spectrum import TuningSpectrum, combine_tuning_spectra
from bandwarden.core.spectrum.window import NOISE_BANDWIDTH_BINS

from ._gate import Gates
from .channel import Channel, Framing
from .layout import Layout
from .statistics import SweepStatistics, merge_tallies

# The bits of a pile's number.
RAISED, CROWDED_BELOW, CROWDED_ABOVE, RAISED_FURTHER = 1, 2, 4, 8
_GROUP_NUMBERS = 16


@dataclass(frozen=True)
class SweepGroup:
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


SweepGroups = dict[int, SweepGroup]


def take_groups(gates: Gates) -> list[SweepGroups]:
    return [
        {number: SweepGroup(*fields) for number, fields in each.items()} for each in gates.take()
    ]


def merged(groups: SweepGroups, mask: int = 0, bits: int = 0) -> SweepGroup | None:
    """The piles whose numbers have these `bits` under the `mask`, as one."""
    chosen = [group for number, group in groups.items() if number & mask == bits]
    return joined(chosen) if chosen else None


def joined(groups: Sequence[SweepGroup]) -> SweepGroup:
    if len(groups) == 1:
        return groups[0]
    return SweepGroup(
        reduce(np.add, (group.total for group in groups)),
        reduce(np.maximum, (group.held for group in groups)),
        reduce(np.add, (group.mirrored for group in groups)),
        merge_tallies(np.array([group.tallies for group in groups])),
    )


@dataclass(frozen=True)
class Analyzer:
    """Its sweeps have no DC spike, mirror image or passband, and each counts as one frame."""

    unit: str
    rbw_hz: float | None
    averages_per_sweep: float
    novelty: float
    """The share of those looks that the sweep before did not hold."""


@dataclass(frozen=True)
class Fidelity:
    """How far levels can be trusted. A text is the reason why the sweeps lack something."""

    uncertainty_db: float = 0.0
    no_mean: str | None = None
    no_peaks: str | None = None
    no_scale: str | None = None
    """From a level to the power in a bandwidth."""


@dataclass(frozen=True)
class ChannelSweeps:
    framing: Framing
    layout: Layout
    bin_hz: float
    wanted_sweeps: int
    tuning_spectrum: TuningSpectrum
    groups: SweepGroups
    analyzer: Analyzer | None = None
    fidelity: Fidelity = Fidelity()

    @cached_property
    def every_sweep(self) -> SweepGroup | None:
        return merged(self.groups)

    @property
    def unit(self) -> str:
        return self.analyzer.unit if self.analyzer else "dBFS"

    @property
    def rbw_hz(self) -> float:
        return NOISE_BANDWIDTH_BINS * self.bin_hz


def combined(shares: Sequence[dict[Channel, ChannelSweeps]]) -> dict[Channel, ChannelSweeps]:
    """Of meters that shared the samples. Each had its own levels, so their piles stay apart."""
    if len(shares) == 1:
        return shares[0]
    tuning_spectra: dict[Framing, TuningSpectrum] = {}
    sweeps_by_channel = {}
    for channel, first in shares[0].items():
        parts = [share[channel] for share in shares]
        if first.framing not in tuning_spectra:
            tuning_spectra[first.framing] = combine_tuning_spectra(
                [part.tuning_spectrum for part in parts]
            )
        groups = {
            index * _GROUP_NUMBERS + number: group
            for index, part in enumerate(parts)
            for number, group in part.groups.items()
        }
        sweeps_by_channel[channel] = replace(
            first, tuning_spectrum=tuning_spectra[first.framing], groups=groups
        )
    return sweeps_by_channel
