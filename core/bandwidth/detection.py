"""One view, cleared of what is not the licensee's, and what it shows."""

from dataclasses import dataclass, field, replace

import numpy as np

from bandwarden.core.base.flags import Flag
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum._curves import runs_of, smoothed
from bandwarden.core.spectrum.trace import Power, center_of_power

from .attribution import Attribution, attribute, is_on_air
from .comb import find_teeth
from .extent import Extent, Outline, draw_outline, find_extent
from .floor import Floor, find_floor
from .lines import Lines, find_lines, find_spurs, has_dc_line, has_twins_around, without_line
from .mirror import without_image
from .noise_subtraction import (
    NoiseSubtractedSpectrum,
    subtract_noise_from_average,
    subtract_noise_from_max_hold,
)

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
    signal: NoiseSubtractedSpectrum
    outline: Outline
    extent: Extent
    attribution: Attribution


@dataclass(frozen=True)
class Detection:
    spectrum: ChannelSpectrum
    floor: Floor
    average: NoiseSubtractedSpectrum
    emission: Emission | None
    """None if nothing is on the air."""
    flags: set[Flag] = field(default_factory=set)
    others: Power | None = None
    """The average power of all but the noise and the mirror image."""
    without_carrier: "Detection | None" = None
    """The same, if the line at its carrier should be the receiver's DC spike after all."""


def detect(spectrum: ChannelSpectrum, off_air: Detection | None = None) -> Detection:
    """`off_air` is the same channel between the licensee's bursts."""
    taken_out: dict[Flag, ChannelSpectrum] = {}
    steps = [spectrum]
    if cleared := without_image(spectrum):
        steps.append(taken_out.setdefault("mirror_image", cleared))
    whole = steps[-1]
    if off_air:
        steps.append(taken_out.setdefault("interference", _without_background(whole, off_air)))
    detection = _detect_around_dc(steps[-1])
    # A flag is for what would have shown in the span.
    span, noise = spectrum.span, detection.floor.power
    least = _TELLING_SHARE * detection.average.power[spectrum.around(0.5)].sum()
    for flag, before, after in zip(taken_out, steps, steps[1:], strict=False):
        removed = (before.average - after.average)[span]
        if removed.sum() > least and (removed > noise[span]).any():
            detection.flags.add(flag)
    return replace(detection, others=whole.average - noise)


def _without_background(spectrum: ChannelSpectrum, off_air: Detection) -> ChannelSpectrum:
    """Less what stands above the floor between the bursts, and is still there during them."""
    others, noise, scatter = off_air.others, off_air.floor.power, off_air.spectrum.scatter
    assert others is not None
    stands = (
        smoothed(others, 1) > _BACKGROUND_SIGMAS * scatter(3) * noise + off_air.spectrum.uncertainty
    )
    during, foreign = spectrum.average - noise, np.zeros(len(spectrum))
    band = spectrum.around(0.5)
    for run in runs_of(smoothed(stands.astype(float), 1) > 0):
        # A neighbor is better cut off at the valley, as it need not keep its level.
        in_band = others[max(run.start, band.start) : min(run.stop, band.stop)]
        is_in_the_way = 4 * in_band.max(initial=0) > others[run].max()
        remaining = np.minimum(during[run], 1.5 * others[run]).sum()
        if is_in_the_way and remaining > _STILL_THERE * others[run].sum():
            foreign[run] = others[run]
    share = _BACKGROUND_DRIFT + scatter() + spectrum.scatter()
    return spectrum.without(foreign, share * foreign.clip(min=0))


def _detect_around_dc(spectrum: ChannelSpectrum) -> Detection:
    """A line on the receiver's center is its DC spike, unless it is the carrier of the rest."""
    lines = find_lines(spectrum)
    if not has_dc_line(spectrum, lines):
        return _detect(spectrum, lines)
    cleared = without_line(spectrum, spectrum.dc_bin)
    rest = _detect(cleared, find_lines(cleared))
    if abs(spectrum.dc_bin - spectrum.center) < spectrum.bn_bins:
        rest.flags.add("dc_spike")
    settings, band = spectrum.channel.settings, spectrum.around(0.5)
    if not band.start <= spectrum.dc_bin < band.stop:
        return rest
    if rest.emission is None:
        is_own = settings.unmodulated or has_twins_around(lines, spectrum.dc_bin)
        return _detect(spectrum, lines) if is_own and settings.carrier != "never" else rest
    line_power = float(spectrum.average[band].sum() - rest.spectrum.average[band].sum())
    rest_power = float(rest.average.power[band].sum())
    is_tip = _is_tip_of(rest)
    if is_tip and rest_power < _DC_SKIRT_SHARE * line_power and settings.carrier != "always":
        return replace(rest, emission=None)
    if not is_tip and (settings.carrier == "never" or not _is_carrier_of(rest)):
        return rest
    is_sure = settings.carrier == "always" or (
        line_power < rest_power and settings.carrier != "never"
    )
    return (
        _detect(spectrum, lines)
        if is_sure
        else replace(_detect(spectrum, lines), without_carrier=rest)
    )


def _is_tip_of(rest: Detection) -> bool:
    """The rest falls away from it at once, as the skirts of a very slow emission do."""
    power, dc_bin = rest.average.power, rest.spectrum.dc_bin
    near, far = (power[max(0, dc_bin - reach) : dc_bin + reach + 1].sum() for reach in (7, 21))
    return bool(near > _TIP_SHARE * far > 0 and rest.spectrum.bn_bins > 2 * 7)


def _is_carrier_of(rest: Detection) -> bool:
    spectrum, power = rest.spectrum, rest.average.power
    band, lines = spectrum.around(0.5), find_lines(spectrum)
    others = lines.powers[(band.start <= lines.bins) & (lines.bins < band.stop)]
    others = np.sort(others)[::-1]
    is_single = len(others) == 1 or (len(others) > 1 and others[0] > 2 * others[1])
    if is_single and others[0] > _OTHER_CARRIER_SHARE * power[band].sum():
        return not spectrum.channel.settings.symmetric
    balance = center_of_power(power, band.start, band.stop - 2)
    is_balanced = abs(balance - spectrum.dc_bin) < _CARRIER_SLACK * spectrum.bn_bins
    return is_balanced or not spectrum.channel.settings.symmetric


def _detect(spectrum: ChannelSpectrum, lines: Lines) -> Detection:
    teeth = find_teeth(spectrum, lines)
    spurs = find_spurs(spectrum, lines, teeth)
    in_span = [spur for spur in spurs if spectrum.span.start <= spur < spectrum.span.stop]
    is_telling = in_span and (
        spectrum.average[in_span].sum()
        > _TELLING_SHARE * spectrum.average[spectrum.around(0.5)].sum()
    )
    for spur in spurs:
        spectrum = without_line(spectrum, spur)
    if spurs:
        teeth = find_teeth(spectrum, find_lines(spectrum))
    floor = find_floor(spectrum)
    signal = average = subtract_noise_from_average(spectrum, floor)
    outline = draw_outline(spectrum, floor, average, teeth)
    if not is_on_air(spectrum, floor, average, outline):
        return Detection(spectrum, floor, average, None)
    if spectrum.channel.trace == "max_hold":
        signal = subtract_noise_from_max_hold(spectrum, floor, average)
        outline = draw_outline(spectrum, floor, signal, teeth)
    extent = find_extent(spectrum, floor, signal, outline)
    plateau_power = floor.plateau_bins * signal.noise[spectrum.middle_bin]
    if plateau_power < spectrum.channel.beta_pct / 200 * signal.power[extent.bins].sum():
        floor = replace(floor, plateau_bins=0)
    emission = Emission(
        signal, outline, extent, attribute(spectrum, floor, signal, outline, extent)
    )
    return Detection(spectrum, floor, average, emission, {"spur"} if is_telling else set())
