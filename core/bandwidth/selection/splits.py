"""Proposes ways to split a channel's sweeps into those during bursts and those between them."""

from bisect import bisect
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from bandwarden.core.channel.channel_spectrum import FEWEST_AVERAGES, ChannelSpectrum
from bandwarden.core.channel.channel_sweeps import (
    RAISED_FURTHER,
    ChannelSweeps,
    SweepGroup,
    SweepGroups,
    joined,
)
from bandwarden.core.spectrum.trace import center_of_power, quantile

_SPILL = 0.3  # Bn from the middle; a rise centered further out is a neighbor's (empirical)
_IMPULSE_SHARE = 0.05  # of the frames; a rarer rise may be impulses (empirical)
_BROADBAND = 2  # an impulse lifts the band by less than this many times the rest (empirical)
# Sweeps chosen for their power in the band are up to this many times higher there than elsewhere,
# even if all is noise. The value is empirical.
_SORTING_BIAS = 4


class Split(NamedTuple):
    """The sweep groups with low and with high power in the band, and each set joined into one."""

    lows: SweepGroups
    highs: SweepGroups
    low: SweepGroup
    high: SweepGroup

    @property
    def bursts(self) -> int:
        # A burst may rise in two steps, so count the sweeps that rose from the lower one.
        onsets = self.high.statistics.onsets
        is_one_step = all(number & RAISED_FURTHER for number in self.highs)
        return max(1, round(onsets.sweeps if is_one_step else onsets.total))


def candidate_splits(channel_sweeps: ChannelSweeps) -> Iterator[Split]:
    """Yield the likeliest split first, or nothing if the power in the band is steady.

    Bursts rise above the median level or, if they fill most of the time, above the lowest level.
    """
    groups = sorted(channel_sweeps.groups.items(), key=lambda item: item[1].statistics.power.mean)
    if len(groups) < 2:
        return
    levels = [group.statistics.power.mean for _, group in groups]
    sweeps = list(accumulate(group.sweeps for _, group in groups))
    usual = levels[bisect(sweeps, sweeps[-1] / 2)]
    rise = channel_sweeps.layout.band_steps[0]
    for count in dict.fromkeys(bisect(levels, rise * level) for level in (usual, levels[0])):
        lows, highs = dict(groups[:count]), dict(groups[count:])
        if highs:
            yield Split(lows, highs, joined([*lows.values()]), joined([*highs.values()]))


def is_foreign_transient(raised: ChannelSpectrum, low: SweepGroup) -> bool:
    """Whether the raised sweeps are a few in which a neighbor spilled over or all bins rose."""
    rise = raised.average - low.average
    band = raised.around(0.5)
    beside = np.delete(rise, band)
    if raised.independent_averages < FEWEST_AVERAGES:
        off_center = abs(center_of_power(rise, band.start, band.stop - 2) - raised.center)
        return bool(rise[band].sum() < beside.sum() or off_center > _SPILL * raised.bn_bins)
    is_rare = raised.independent_averages < _IMPULSE_SHARE * low.frames
    return bool(
        is_rare and len(beside) > 0 and rise[band].mean() < _BROADBAND * quantile(beside, 0.5)
    )


def is_varying_noise(raised: ChannelSpectrum, low: SweepGroup) -> bool:
    """Whether the raised sweeps rose at both ends of the window and across the captured band too.

    Such sweeps are not bursts. Alone, they would stand above the floor like a very wide emission.
    """
    rise, band = raised.average - low.average, raised.around(0.5)
    room = min(band.start, len(rise) - band.stop)
    if 2 * room < raised.bn_bins:  # The licensee's own bursts may fill the window.
        return False
    ends = slice(room // 2), slice(len(rise) - room // 2, None)
    least = rise[band].mean() / _SORTING_BIAS
    frames = raised.statistics.frames.total
    floor = min(low.average[end].mean() for end in ends)
    lifted = floor + least * frames / (frames + low.frames)
    return bool(
        all(rise[end].mean() > least for end in ends)
        and quantile(raised.channel_sweeps.tuning_spectrum.average, 0.5) > lifted
    )
