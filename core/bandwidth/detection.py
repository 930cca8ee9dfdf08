"""Removes other signals from a channel's spectrum, finds its floor and detects its emission."""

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
from .lines import Lines, find_lines, find_spurs, has_dc_line, has_line_pair_around, without_line
from .mirror import without_image
from .noise_subtraction import (
    NoiseSubtractedSpectrum,
    subtract_noise_from_average,
    subtract_noise_from_max_hold,
)

_SIGNIFICANT_SHARE = 0.001  # of the power in the band; less does not move an edge
_BACKGROUND_SIGMAS = 4
_REMAINING_SHARE = 0.75  # of a background signal's power, which must remain during the bursts
_BACKGROUND_DRIFT = 0.03
_CARRIER_SLACK = 0.15  # necessary bandwidths
_OTHER_CARRIER_SHARE = 0.3
_DC_SKIRT_SHARE = 0.01
_TIP_SHARE = 0.7  # of the power around DC, which must lie in the nearest third of those bins


@dataclass(frozen=True)
class Emission:
    """A detected emission: its noise-subtracted spectrum, its extent and whose energy it is."""

    signal: NoiseSubtractedSpectrum
    outline: Outline
    extent: Extent
    attribution: Attribution


@dataclass(frozen=True)
class Detection:
    """A cleaned spectrum, its noise floor, and the emission if there is one."""

    spectrum: ChannelSpectrum
    floor: Floor
    average: NoiseSubtractedSpectrum
    emission: Emission | None
    """None if nothing is on the air."""
    flags: set[Flag] = field(default_factory=set)
    others: Power | None = None
    """The average power of everything except the noise and the mirror image."""
    without_carrier: "Detection | None" = None
    """The alternative detection, in case the line taken for the carrier is the DC spike."""


def detect(spectrum: ChannelSpectrum, off_air: Detection | None = None) -> Detection:
    """Detect the emission. `off_air` is the same channel's detection between its bursts."""
    taken_out: dict[Flag, ChannelSpectrum] = {}
    steps = [spectrum]
    if cleared := without_image(spectrum):
        steps.append(taken_out.setdefault("mirror_image", cleared))
    whole = steps[-1]
    if off_air:
        steps.append(taken_out.setdefault("interference", _without_background(whole, off_air)))
    detection = _detect_around_dc(steps[-1])
    # A removed signal raises its flag only if it would have been visible in the span.
    span, noise = spectrum.span, detection.floor.power
    least = _SIGNIFICANT_SHARE * detection.average.power[spectrum.around(0.5)].sum()
    for flag, before, after in zip(taken_out, steps, steps[1:], strict=False):
        removed = (before.average - after.average)[span]
        if removed.sum() > least and (removed > noise[span]).any():
            detection.flags.add(flag)
    return replace(detection, others=whole.average - noise)


def _without_background(spectrum: ChannelSpectrum, off_air: Detection) -> ChannelSpectrum:
    """Subtract the signals that stand above the floor between the bursts and remain during them."""
    others, noise, scatter = off_air.others, off_air.floor.power, off_air.spectrum.scatter
    assert others is not None
    is_above_floor = (
        smoothed(others, 1) > _BACKGROUND_SIGMAS * scatter(3) * noise + off_air.spectrum.uncertainty
    )
    during, foreign = spectrum.average - noise, np.zeros(len(spectrum))
    band = spectrum.around(0.5)
    for run in runs_of(smoothed(is_above_floor.astype(float), 1) > 0):
        # A neighbor's level may change, so it is better cut off at the valley than subtracted.
        in_band = others[max(run.start, band.start) : min(run.stop, band.stop)]
        overlaps_band = 4 * in_band.max(initial=0) > others[run].max()
        remaining = np.minimum(during[run], 1.5 * others[run]).sum()
        if overlaps_band and remaining > _REMAINING_SHARE * others[run].sum():
            foreign[run] = others[run]
    share = _BACKGROUND_DRIFT + scatter() + spectrum.scatter()
    return spectrum.without(foreign, share * foreign.clip(min=0))


def _detect_around_dc(spectrum: ChannelSpectrum) -> Detection:
    """Detect the emission, treating a line at DC as the DC spike unless it is the carrier."""
    lines = find_lines(spectrum)
    if not has_dc_line(spectrum, lines):
        return _detect(spectrum, lines)
    cleared = without_line(spectrum, spectrum.dc_bin)
    without_dc = _detect(cleared, find_lines(cleared))
    if abs(spectrum.dc_bin - spectrum.center) < spectrum.bn_bins:
        without_dc.flags.add("dc_spike")
    settings, band = spectrum.channel.settings, spectrum.around(0.5)
    if not band.start <= spectrum.dc_bin < band.stop:
        return without_dc
    if without_dc.emission is None:
        is_own = settings.unmodulated or has_line_pair_around(lines, spectrum.dc_bin)
        return _detect(spectrum, lines) if is_own and settings.carrier != "never" else without_dc
    line_power = float(spectrum.average[band].sum() - without_dc.spectrum.average[band].sum())
    other_power = float(without_dc.average.power[band].sum())
    is_tip = _is_tip_of(without_dc)
    if is_tip and other_power < _DC_SKIRT_SHARE * line_power and settings.carrier != "always":
        return replace(without_dc, emission=None)
    if not is_tip and (settings.carrier == "never" or not _is_carrier_of(without_dc)):
        return without_dc
    is_sure = settings.carrier == "always" or (
        line_power < other_power and settings.carrier != "never"
    )
    return (
        _detect(spectrum, lines)
        if is_sure
        else replace(_detect(spectrum, lines), without_carrier=without_dc)
    )


def _is_tip_of(without_dc: Detection) -> bool:
    """Whether the remaining power falls off right beside DC, like a very slow emission's skirts."""
    power, dc_bin = without_dc.average.power, without_dc.spectrum.dc_bin
    near, far = (power[max(0, dc_bin - reach) : dc_bin + reach + 1].sum() for reach in (7, 21))
    return bool(near > _TIP_SHARE * far > 0 and without_dc.spectrum.bn_bins > 2 * 7)


def _is_carrier_of(without_dc: Detection) -> bool:
    """Whether the line at DC can be the carrier of the emission that remains without it."""
    spectrum, power = without_dc.spectrum, without_dc.average.power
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
    is_significant = in_span and (
        spectrum.average[in_span].sum()
        > _SIGNIFICANT_SHARE * spectrum.average[spectrum.around(0.5)].sum()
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
    return Detection(spectrum, floor, average, emission, {"spur"} if is_significant else set())
