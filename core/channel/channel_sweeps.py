"""The sweep groups that one observation yields for a channel, and ways to merge them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce

import numpy as np

from bandwarden.core.spectrum.trace import Power
from bandwarden.core.spectrum.tuning_spectrum import TuningSpectrum, combine_tuning_spectra
from bandwarden.core.spectrum.window import NOISE_BANDWIDTH_BINS

from ._gate import Gates
from .channel import Channel, Framing
from .impairments import Impairments
from .layout import Layout
from .statistics import SweepStatistics, merge_tallies

# These are the bits of a group's number. They mark raised power in the band, below it and above it,
# and a second rise in the band.
RAISED, NEIGHBOR_BELOW, NEIGHBOR_ABOVE, RAISED_FURTHER = 1, 2, 4, 8
_GROUP_NUMBERS = 16


@dataclass(frozen=True)
class SweepGroup:
    """The sum and max hold, over a channel's window, of sweeps with similar power levels."""

    total: Power
    held: Power
    mirrored: Power
    """The sum at the mirror frequencies, accumulated once a strong signal has appeared there."""
    tallies: Power
    """The rows of the group's `SweepStatistics`."""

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
    """Join the groups whose numbers have these `bits` under `mask`. Returns None if none do."""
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
    """The properties of a spectrum analyzer's sweeps.

    They have no DC spike, mirror image or passband shape, and each counts as one frame.
    """

    unit: str
    rbw_hz: float | None
    averages_per_sweep: float
    independent_share: float
    """The share of a sweep's averages that is independent of the previous sweep."""


@dataclass(frozen=True)
class Fidelity:
    """How far the levels can be trusted.

    Each `no_` field is None, or the reason why the sweeps cannot give that quantity.
    """

    uncertainty_db: float = 0.0
    no_mean: str | None = None
    no_peaks: str | None = None
    no_scale: str | None = None
    """The reason why a level cannot be converted to the power in a bandwidth."""


@dataclass(frozen=True)
class ChannelSweeps:
    """One channel's sweep groups from one observation, with the spectrum of its whole tuning."""

    framing: Framing
    layout: Layout
    bin_hz: float
    wanted_sweeps: int
    tuning_spectrum: TuningSpectrum
    groups: SweepGroups
    analyzer: Analyzer | None = None
    fidelity: Fidelity = Fidelity()
    impairments: Impairments = field(default_factory=Impairments)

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
    """Combine the sweeps of several meters that each processed a part of the samples.

    Each meter's gates settled on their own levels, so their groups are kept separate.
    """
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
