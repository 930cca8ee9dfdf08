"""Which sweeps count: those with the emission on the air, and if need be its neighbors off."""

from bisect import bisect
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Self

import numpy as np

from ._curves import smoothed
from .attribution import is_passband
from .channel import Channel
from .estimate import Estimate, estimate_bandwidth
from .side import Ending
from .sighting import Sighting, sight
from .sweeping import CROWDED_ABOVE, CROWDED_BELOW, RAISED_FURTHER, Pile, Piles, Sweeping, merged
from .trace import center_of_power, quantile
from .view import View

FEWEST_LOOKS = 8  # with fewer, chance alone makes summits and valleys
_TIGHT = 0.05  # an interval this narrow is worth no second try
_LEAST_CLEAR_SHARE = 0.1
_LINE_WIDTH_RBW = 3
_TELLING_SHARE = 0.003  # of the energy; less moves no edge
_SPILL = 0.3  # necessary bandwidths off the middle
_IMPULSE_SHARE = 0.05
_GENTLE = 0.5  # 2 dB in a thirty-second of the capture
_FEATURELESS = 0.25  # 1 dB


@dataclass(frozen=True)
class Selection:
    piles: Piles
    pile: Pile | None
    """The same as one."""
    off_air: Sighting | None = None
    """The channel between bursts, if enough of that was seen."""
    bursts: int = 0
    """How many there were; 0 if the emission is steady."""
    is_vacant: bool = False

    @classmethod
    def of_all(cls, sweeping: Sweeping, is_vacant: bool = False) -> Self:
        return cls(sweeping.piles, sweeping.every_sweep, is_vacant=is_vacant)


@dataclass(frozen=True)
class Reading:
    pile: Pile
    view: View
    """As it was swept, with nothing taken out."""
    sighting: Sighting
    estimate: Estimate | None


def select_on_air(channel: Channel, sweeping: Sweeping) -> Selection:
    """Bursts rise above the usual level, or, if they are the usual thing, above the lowest."""
    piles = sorted(sweeping.piles.items(), key=lambda item: item[1].statistics.power.mean)
    if len(piles) < 2:
        return Selection.of_all(sweeping)
    levels = [pile.statistics.power.mean for _, pile in piles]
    sweeps = list(accumulate(pile.sweeps for _, pile in piles))
    usual = levels[bisect(sweeps, sweeps[-1] / 2)]
    rise = sweeping.layout.band_steps[0]
    for count in dict.fromkeys(bisect(levels, rise * level) for level in (usual, levels[0])):
        if selection := _split(channel, sweeping, dict(piles[:count]), dict(piles[count:])):
            return selection
    return Selection.of_all(sweeping)


def _split(channel: Channel, sweeping: Sweeping, lows: Piles, highs: Piles) -> Selection | None:
    low, high = merged(lows), merged(highs)
    if low is None or high is None:
        return None
    if _is_passing(View.of_pile(channel, sweeping, high), low):
        return select_on_air(channel, replace(sweeping, piles=lows))
    between = View.of_pile(channel, sweeping, low)
    off_air = sight(between) if between.looks >= FEWEST_LOOKS else None
    if off_air and _is_modulated(off_air):
        # What only fades, or pauses in its speech, is still on the air.
        if low.statistics.power.total > _TELLING_SHARE * high.statistics.power.total:
            return None
        off_air = None
    # A burst may rise in two steps, so count the sweeps that rose from the lower one.
    onsets = high.statistics.onsets
    is_one_step = all(number & RAISED_FURTHER for number in highs)
    bursts = max(1, round(onsets.sweeps if is_one_step else onsets.total))
    return Selection(highs, high, off_air, bursts)


def _is_passing(raised: View, low: Pile) -> bool:
    """A few sweeps in which something else spilled into the band, or all the window rose."""
    rise = raised.average - low.average
    band = raised.around(0.5)
    beside = np.delete(rise, band)
    if raised.looks < FEWEST_LOOKS:
        off_center = abs(center_of_power(rise, band.start, band.stop - 2) - raised.center)
        return bool(rise[band].sum() < beside.sum() or off_center > _SPILL * raised.bn_bins)
    is_rare = raised.looks < _IMPULSE_SHARE * low.frames
    return is_rare and len(beside) > 0 and rise[band].mean() < 2 * quantile(beside, 0.5)


def _is_modulated(sighting: Sighting) -> bool:
    emission = sighting.emission
    if emission is None or not emission.attribution.is_own:
        return False
    estimate = estimate_bandwidth(sighting, emission)
    # A class with a carrier needs it counted, in the pauses too.
    has_carrier = sighting.view.channel.settings.carrier == "always"
    least_hz = 0 if has_carrier else _LINE_WIDTH_RBW * sighting.view.sweeping.rbw_hz
    return estimate is not None and estimate.hz > least_hz


def read(channel: Channel, sweeping: Sweeping, selection: Selection) -> Reading:
    pile = selection.pile
    assert pile
    reading = _read(pile, View.of_pile(channel, sweeping, pile), selection.off_air)
    if _outgrows_window(reading):
        return _widened(reading)
    return _with_neighbors_silent(reading, selection.piles) or reading


def _read(pile: Pile, view: View, off_air: Sighting | None = None) -> Reading:
    sighting = sight(view, off_air)
    return Reading(pile, view, sighting, _estimate(sighting))


def _estimate(sighting: Sighting) -> Estimate | None:
    estimate = estimate_bandwidth(sighting, sighting.emission) if sighting.emission else None
    rest = _estimate(sighting.without_carrier) if sighting.without_carrier else None
    if estimate and rest and estimate.high_hz:
        return replace(estimate, high_hz=rest.high_hz and max(rest.high_hz, estimate.high_hz))
    return estimate


def _outgrows_window(reading: Reading) -> bool:
    view, emission = reading.view, reading.sighting.emission
    if emission is None or view.channel.fixed_span_hz or len(view) == view.sweeping.layout.fft_size:
        return False
    endings = {side.ending for side in emission.extent.sides}
    # Between two neighbors there is no floor to be had further out either.
    lacks_floor = not reading.sighting.floor.is_seen and endings != {Ending.VALLEY}
    return Ending.OPEN in endings or lacks_floor


def _widened(reading: Reading) -> Reading:
    """Over the whole capture, where bursts are not told from the time between them."""
    channel, sweeping = reading.view.channel, reading.view.sweeping
    every_sweep = sweeping.every_sweep
    assert every_sweep
    wide = _read(reading.pile, View.of_capture(channel, sweeping, every_sweep))
    sighting, emission = wide.sighting, wide.sighting.emission
    is_diluted = reading.pile.frames != every_sweep.frames
    if emission is None:
        return reading if is_diluted else wide
    is_elsewhere = abs(emission.extent.axis - sighting.view.center) > sighting.view.bn_bins
    is_noise = _is_featureless(reading.sighting.view) or is_passband(
        sighting.view, sighting.floor, emission.outline, emission.extent
    )
    if (is_elsewhere or _is_swell(sighting)) and is_noise:
        return replace(wide, sighting=replace(sighting, emission=None), estimate=None)
    return wide


def _is_swell(sighting: Sighting) -> bool:
    """It falls off so gently, all the way to the ends of the capture, that it is the floor."""
    view = sighting.view
    levels = smoothed(view.average, len(view) // 64)[:: max(1, len(view) // 32)][3:-3]
    return bool(np.abs(np.diff(np.log(levels.clip(min=1e-300)))).max(initial=0) < _GENTLE)


def _is_featureless(view: View) -> bool:
    logs = np.log(
        smoothed(view.average, round(view.bn_bins / 8))[view.around(1.5)].clip(min=1e-300)
    )
    bumps = logs - np.linspace(logs[0], logs[-1], len(logs))
    return bool(np.ptp(bumps) < _FEATURELESS + 6 * view.scatter(view.bn_bins / 4))


def _with_neighbors_silent(reading: Reading, piles: Piles) -> Reading | None:
    emission, estimate, view = reading.sighting.emission, reading.estimate, reading.view
    if emission is None or estimate is None or estimate.looseness <= _TIGHT:
        return None
    best, whole = None, estimate
    for crowded in _crowded_sides(reading):
        pile = merged(piles, crowded, 0)
        if pile is None or not _LEAST_CLEAR_SHARE <= pile.frames / reading.pile.frames < 1:
            continue
        clear = _read(pile, View.of_pile(view.channel, view.sweeping, pile))
        if clear.view.looks < FEWEST_LOOKS or clear.estimate is None:
            continue
        if clear.estimate.looseness < estimate.looseness and _is_alike(
            clear.estimate, whole, crowded
        ):
            clear.sighting.flags.add("interference")
            estimate = replace(clear.estimate, method="beta_neighbor_silent")
            best = replace(clear, estimate=estimate)
    return best


def _is_alike(clear: Estimate, whole: Estimate, crowded: int) -> bool:
    """An emission that is wider at some times than at others moves its free edge too."""
    shifts_hz = {
        CROWDED_BELOW: clear.upper_edge_hz - whole.upper_edge_hz,
        CROWDED_ABOVE: clear.lower_edge_hz - whole.lower_edge_hz,
    }
    return clear.agrees_with(whole) and abs(shifts_hz.get(crowded, 0)) < _TIGHT * clear.hz


def _crowded_sides(reading: Reading) -> list[int]:
    """The sides to wait for. An offender's own peaks crowd both alike, and must not be dropped."""
    emission, statistics = reading.sighting.emission, reading.view.statistics
    assert emission
    is_hemmed_in = emission.attribution.possible_bins == emission.extent.bins and all(
        side.ending is Ending.VALLEY for side in emission.extent.sides
    )
    if statistics.sides_seesaw or (statistics.sides_move_together and not is_hemmed_in):
        return []
    below, above = statistics.power_below.mean, statistics.power_above.mean
    is_even = reading.view.channel.settings.symmetric
    crowded = [
        bit
        for bit, side, power, opposite in zip(
            (CROWDED_BELOW, CROWDED_ABOVE),
            emission.extent.sides,
            (below, above),
            (above, below),
            strict=True,
        )
        if side.ending is Ending.VALLEY or (is_even and power > 4 * opposite)
    ]
    return [*crowded, sum(crowded)] if len(crowded) == 2 else crowded
