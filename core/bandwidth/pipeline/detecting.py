"""Runs stages 2 to 4 on a spectrum, with and without a line at the receiver's center."""

from dataclasses import replace

from bandwarden.core.bandwidth.cleaning.background import Background
from bandwarden.core.bandwidth.cleaning.cleaned import Cleaned, Foreign, clean
from bandwarden.core.bandwidth.cleaning.lines import find_lines, has_dc_line, has_line_pair_around
from bandwarden.core.bandwidth.cleaning.path import equalized
from bandwarden.core.bandwidth.detection.detection import Detection, detect_emission
from bandwarden.core.bandwidth.noise.floor import find_floor
from bandwarden.core.bandwidth.symmetry import is_symmetric
from bandwarden.core.bandwidth.thresholds import FREQUENCY_ERROR, NEGLIGIBLE_SHARE
from bandwarden.core.base.flags import Flag
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum.trace import center_of_power

# These are empirical.
_OTHER_CARRIER_SHARE = 0.3  # of the power in the band; a line with more is the carrier
_DC_SKIRT_SHARE = 0.01  # of the DC spike's power, which its drift may put beside it
_TIP_REACHES = (7, 21)  # bins from DC
_TIP_SHARE = 0.7  # of the power within the second reach lies within the first; a flat top has 1/3
_FLAG_OF: dict[Foreign, Flag] = {
    "mirror_image": "mirror_image",
    "background": "interference",
    "spur": "spur",
}


def detect(spectrum: ChannelSpectrum, off_air: Detection | None = None) -> Detection:
    """Detect the emission. `off_air` is the same channel's detection between its bursts."""
    detection = _detect_around_dc(clean(spectrum, _background(off_air) if off_air else None))
    # A removed signal raises its flag only if it would have been visible in the span.
    span, noise = spectrum.span, detection.floor.power
    least = NEGLIGIBLE_SHARE * detection.average.power[spectrum.around(0.5)].sum()
    for kind, power in detection.removed.items():
        if kind in _FLAG_OF and power[span].sum() > least and (power > noise)[span].any():
            detection.flags.add(_FLAG_OF[kind])
    return detection


def _background(off_air: Detection) -> Background:
    lines = [power for kind, power in off_air.removed.items() if kind in ("dc_spike", "spur")]
    return Background(off_air.spectrum, off_air.floor.power, sum(lines, off_air.average.power))


def _detect(cleaned: Cleaned) -> Detection:
    cleaned = cleaned.without_spurs()
    floor = find_floor(cleaned.spectrum)
    if gain := cleaned.spectrum.channel_sweeps.impairments.path_gain:
        cleaned = replace(cleaned, spectrum=equalized(cleaned.spectrum, floor.power, gain))
    return detect_emission(cleaned, floor)


def _detect_around_dc(cleaned: Cleaned) -> Detection:
    """Detect the emission, treating a line at DC as the DC spike unless it is the carrier."""
    spectrum, lines = cleaned.spectrum, cleaned.lines
    if not has_dc_line(spectrum, lines):
        return _detect(cleaned)
    without_dc = _detect(cleaned.without_dc_line())
    if abs(spectrum.dc_bin - spectrum.center) < spectrum.bn_bins:
        without_dc.flags.add("dc_spike")
    settings, band = spectrum.channel.settings, spectrum.around(0.5)
    if not band.start <= spectrum.dc_bin < band.stop:
        return without_dc
    if without_dc.emission is None:
        is_own = settings.unmodulated or has_line_pair_around(lines, spectrum.dc_bin)
        return _detect(cleaned) if is_own else without_dc
    line_power = float(spectrum.average[band].sum() - without_dc.spectrum.average[band].sum())
    other_power = float(without_dc.average.power[band].sum())
    is_tip = _is_tip_of(without_dc)
    if is_tip and other_power < _DC_SKIRT_SHARE * line_power:
        return replace(without_dc, emission=None)
    if not is_tip and (settings.carrier == "never" or not _is_carrier_of(without_dc)):
        return without_dc
    is_sure = settings.carrier == "always" or line_power < other_power
    if settings.pulsed and not _has_line_in_band(without_dc):  # pulses have many lines, or none
        if line_power < other_power or not is_tip:
            return without_dc
        is_sure = False
    return _detect(cleaned) if is_sure else replace(_detect(cleaned), without_carrier=without_dc)


def _has_line_in_band(detection: Detection) -> bool:
    band, bins = detection.spectrum.around(0.5), find_lines(detection.spectrum).bins
    return bool(((band.start <= bins) & (bins < band.stop)).any())


def _is_tip_of(without_dc: Detection) -> bool:
    """Whether the remaining power falls off right beside DC, like a very slow emission's skirts."""
    power, dc_bin = without_dc.average.power, without_dc.spectrum.dc_bin
    near, far = (power[max(0, dc_bin - reach) : dc_bin + reach + 1].sum() for reach in _TIP_REACHES)
    return bool(near > _TIP_SHARE * far > 0)


def _is_carrier_of(without_dc: Detection) -> bool:
    """Whether the line at DC can be the carrier of the emission that remains without it."""
    spectrum, power = without_dc.spectrum, without_dc.average.power
    band, lines = spectrum.around(0.5), find_lines(spectrum)
    others = lines.powers[(band.start <= lines.bins) & (lines.bins < band.stop)]
    if len(others) == 1 and others[0] > _OTHER_CARRIER_SHARE * power[band].sum():
        return not is_symmetric(spectrum)
    balance = center_of_power(power, band.start, band.stop - 2)
    is_balanced = abs(balance - spectrum.dc_bin) < FREQUENCY_ERROR * spectrum.bn_bins
    return is_balanced or not is_symmetric(spectrum)
