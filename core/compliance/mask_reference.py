"""Measures the 0 dB reference level of a mask from the received emission."""

import numpy as np

from bandwarden.core.bandwidth.cleaning.lines import without_lines
from bandwarden.core.masks.mask import Mask

from .own_spectrum import SIGMAS, Bounded, OwnSpectrum

_LINE_REACH_RBW = 1.5
# This share of the total power equals 7% rms AM. SM.328's curves assume 35%.
_LEAST_SIDEBANDS = 0.0025
_CARRIER_REMOVAL_UNCERTAINTY = 1.12  # removing the carrier also removes the lowest audio


def reference_power(own: OwnSpectrum, mask: Mask, width_hz: float) -> Bounded | None:
    """Return the mask's 0 dB power, or None if there is too little modulation to set it.

    A density is returned as the power in `width_hz`.
    """
    uncertainty = 10 ** (mask.reference_uncertainty_db / 10)
    if mask.reference.endswith("density"):
        power = _density(own, mask, width_hz)
        if power is None:
            return None
        uncertainty *= (
            _CARRIER_REMOVAL_UNCERTAINTY if own.spectrum.channel.settings.carrier == "always" else 1
        )
    else:
        power, uncertainty = _power(own, mask), uncertainty * own.total_uncertainty
    random_error = 1 + SIGMAS / 2 * own.scatter(own.estimate.hz + own.bn_hz / 2)
    random_error *= own.level_uncertainty
    if own.fidelity.no_mean and mask.reference != "peak_density":
        # Peaks from different times add up to more power than was ever present at once.
        top = float(own.spectrum.held[own.sure].max())
        return Bounded(top, top / random_error, max(own.total, top) * random_error * uncertainty)
    return Bounded(power, power / random_error, power * random_error * uncertainty)


def _power(own: OwnSpectrum, mask: Mask) -> float:
    if mask.reference == "total":
        # A peak is compared with the strongest sweep, so that fading affects both equally.
        strongest = own.spectrum.statistics.power.most * own.bin_hz / own.rbw_hz
        return max(own.total, strongest) if mask.detector == "peak" else own.total
    carrier, reach = _carrier_bin(own), _LINE_REACH_RBW * own.rbw_hz / own.bin_hz
    line = own.power(carrier - reach, carrier + reach)
    if mask.reference == "carrier":
        # An FM carrier loses power to its sidebands, but an AM carrier does not.
        is_steady = own.spectrum.channel.settings.carrier == "always" and line > own.total / 1.5
        return line if is_steady else own.total
    # A carrier of power P that is on for a share d has a mean of dP and a line of d²P.
    reach = max(min(mask.keying_reach_hz, own.bn_hz / 2) / own.bin_hz, reach)
    keyed = own.power(carrier - reach, carrier + reach)
    return keyed**2 / line if 0 < line < keyed else max(line, 1e-300)


def _density(own: OwnSpectrum, mask: Mask, width_hz: float) -> float | None:
    spectrum = own.spectrum
    if spectrum.channel.settings.carrier != "never":
        spectrum = without_lines(spectrum, [_carrier_bin(own)])
    sidebands = (spectrum.average - own.floor.power)[own.sure]
    power = float(sidebands.sum()) * own.bin_hz / own.rbw_hz
    if power < _LEAST_SIDEBANDS * own.total:
        return None
    if mask.reference == "mean_density":
        return power * width_hz / own.bn_hz
    if mask.detector == "peak":
        return float(spectrum.held[own.sure].max()) * width_hz / own.rbw_hz
    return float(own.in_bandwidth(sidebands, width_hz).max()) * min(width_hz / own.rbw_hz, 1)


def _carrier_bin(own: OwnSpectrum) -> int:
    settings = own.spectrum.channel.settings
    is_off_center = settings.carrier == "always" and not settings.symmetric
    middle = min(max(round(own.center), 0), len(own.spectrum) - 1)
    near = own.spectrum.around(0.6) if is_off_center else slice(max(middle - 2, 0), middle + 3)
    return near.start + int(np.argmax(own.signal[near]))
