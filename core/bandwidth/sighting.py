"""One view, cleared of what is not the licensee's, and what it shows."""

from dataclasses import dataclass, field, replace

import numpy as np

from ._curves import runs_of, smoothed
from .attribution import Attribution, attribute, is_on_air
from .comb import find_teeth
from .excess import Excess, average_excess, held_excess
from .extent import Extent, Outline, draw_outline, find_extent
from .floor import Floor, find_floor
from .lines import Lines, find_lines, find_spurs, has_dc_line, has_twins_around, without_line
from .mirror import without_image
from .sweeping import Flag
from .trace import Power, center_of_power
from .view import View

_TELLING_SHARE = 0.001  # of the power in the band; less moves no edge
_BACKGROUND_SIGMAS = 4
_STILL_THERE = 0.75  # of its power between the bursts
_BACKGROUND_DRIFT = 0.03
_CARRIER_SLACK = 0.15  # necessary bandwidths
_OTHER_CARRIER_SHARE = 0.3
_DC_SKIRT_SHARE = 0.01
_TIP_SHARE = 0.7  # of the power, in the nearest third of the bins


@dataclass(frozen=True)
class Emission:
    excess: Excess
    outline: Outline
    extent: Extent
    attribution: Attribution


@dataclass(frozen=True)
class Sighting:
    view: View
    floor: Floor
    average: Excess
    emission: Emission | None
    """None if nothing is on the air."""
    flags: set[Flag] = field(default_factory=set)
    others: Power | None = None
    """The average power of all but the noise and the mirror image."""
    without_carrier: "Sighting | None" = None
    """The same, if the line at its carrier should be the receiver's DC spike after all."""


def sight(view: View, off_air: Sighting | None = None) -> Sighting:
    """`off_air` is the same channel between the licensee's bursts."""
    taken_out: dict[Flag, View] = {}
    steps = [view]
    if cleared := without_image(view):
        steps.append(taken_out.setdefault("mirror_image", cleared))
    whole = steps[-1]
    if off_air:
        steps.append(taken_out.setdefault("interference", _without_background(whole, off_air)))
    sighting = _sight_around_dc(steps[-1])
    # A flag is for what would have shown in the span.
    span, noise = view.span, sighting.floor.power
    least = _TELLING_SHARE * sighting.average.power[view.around(0.5)].sum()
    for flag, before, after in zip(taken_out, steps, steps[1:], strict=False):
        removed = (before.average - after.average)[span]
        if removed.sum() > least and (removed > noise[span]).any():
            sighting.flags.add(flag)
    return replace(sighting, others=whole.average - noise)


def _without_background(view: View, off_air: Sighting) -> View:
    """Less what stands above the floor between the bursts, and is still there during them."""
    others, noise, scatter = off_air.others, off_air.floor.power, off_air.view.scatter
    assert others is not None
    stands = smoothed(others, 1) > _BACKGROUND_SIGMAS * scatter(3) * noise + off_air.view.doubt
    during, foreign = view.average - noise, np.zeros(len(view))
    band = view.around(0.5)
    for run in runs_of(smoothed(stands.astype(float), 1) > 0):
        # A neighbor is better cut off at the valley, as it need not keep its level.
        in_band = others[max(run.start, band.start) : min(run.stop, band.stop)]
        is_in_the_way = 4 * in_band.max(initial=0) > others[run].max()
        remaining = np.minimum(during[run], 1.5 * others[run]).sum()
        if is_in_the_way and remaining > _STILL_THERE * others[run].sum():
            foreign[run] = others[run]
    share = _BACKGROUND_DRIFT + scatter() + view.scatter()
    return view.without(foreign, share * foreign.clip(min=0))


def _sight_around_dc(view: View) -> Sighting:
    """A line on the receiver's center is its DC spike, unless it is the carrier of the rest."""
    lines = find_lines(view)
    if not has_dc_line(view, lines):
        return _sight(view, lines)
    cleared = without_line(view, view.dc_bin)
    rest = _sight(cleared, find_lines(cleared))
    if abs(view.dc_bin - view.center) < view.bn_bins:
        rest.flags.add("dc_spike")
    settings, band = view.channel.settings, view.around(0.5)
    if not band.start <= view.dc_bin < band.stop:
        return rest
    if rest.emission is None:
        is_own = settings.unmodulated or has_twins_around(lines, view.dc_bin)
        return _sight(view, lines) if is_own and settings.carrier != "never" else rest
    line_power = float(view.average[band].sum() - rest.view.average[band].sum())
    rest_power = float(rest.average.power[band].sum())
    is_tip = _is_tip_of(rest)
    if is_tip and rest_power < _DC_SKIRT_SHARE * line_power and settings.carrier != "always":
        return replace(rest, emission=None)
    if not is_tip and (settings.carrier == "never" or not _is_carrier_of(rest)):
        return rest
    is_sure = settings.carrier == "always" or (
        line_power < rest_power and settings.carrier != "never"
    )
    return _sight(view, lines) if is_sure else replace(_sight(view, lines), without_carrier=rest)


def _is_tip_of(rest: Sighting) -> bool:
    """The rest falls away from it at once, as the skirts of a very slow emission do."""
    power, dc_bin = rest.average.power, rest.view.dc_bin
    near, far = (power[max(0, dc_bin - reach) : dc_bin + reach + 1].sum() for reach in (7, 21))
    return bool(near > _TIP_SHARE * far > 0 and rest.view.bn_bins > 2 * 7)


def _is_carrier_of(rest: Sighting) -> bool:
    view, power = rest.view, rest.average.power
    band, lines = view.around(0.5), find_lines(view)
    others = lines.powers[(band.start <= lines.bins) & (lines.bins < band.stop)]
    others = np.sort(others)[::-1]
    is_single = len(others) == 1 or (len(others) > 1 and others[0] > 2 * others[1])
    if is_single and others[0] > _OTHER_CARRIER_SHARE * power[band].sum():
        return not view.channel.settings.symmetric
    balance = center_of_power(power, band.start, band.stop - 2)
    is_balanced = abs(balance - view.dc_bin) < _CARRIER_SLACK * view.bn_bins
    return is_balanced or not view.channel.settings.symmetric


def _sight(view: View, lines: Lines) -> Sighting:
    teeth = find_teeth(view, lines)
    spurs = find_spurs(view, lines, teeth)
    in_span = [spur for spur in spurs if view.span.start <= spur < view.span.stop]
    is_telling = in_span and (
        view.average[in_span].sum() > _TELLING_SHARE * view.average[view.around(0.5)].sum()
    )
    for spur in spurs:
        view = without_line(view, spur)
    if spurs:
        teeth = find_teeth(view, find_lines(view))
    floor = find_floor(view)
    excess = average = average_excess(view, floor)
    outline = draw_outline(view, floor, average, teeth)
    if not is_on_air(view, floor, average, outline):
        return Sighting(view, floor, average, None)
    if view.channel.trace == "max_hold":
        excess = held_excess(view, floor, average)
        outline = draw_outline(view, floor, excess, teeth)
    extent = find_extent(view, floor, excess, outline)
    shelf_power = floor.shelf_bins * excess.noise[view.middle_bin]
    if shelf_power < view.channel.beta_pct / 200 * excess.power[extent.bins].sum():
        floor = replace(floor, shelf_bins=0)
    emission = Emission(excess, outline, extent, attribute(view, floor, excess, outline, extent))
    return Sighting(view, floor, average, emission, {"spur"} if is_telling else set())
