"""The maximum power of a carrier in a reference band of 4 kHz or 1 MHz (ITU-R SF.675-4).

The formulas multiply a power density by the reference bandwidth. If the band is wider than one
carrier's spectrum, the result is limited to that carrier's power, except in `digital_w`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bandwarden.core.base.errors import InputError

from .sm328.noise_modulation import (
    PREEMPHASIS,
    Preemphasis,
    fm_spectrum,
    phase_variance,
    pm_spectrum,
)
from .sm1138 import fdm_loading_db

NARROW_REFERENCE_HZ = 4e3
WIDE_REFERENCE_HZ = 1e6
_WIDE_REFERENCE_ABOVE_HZ = 15e9
_GAUSSIAN_FROM_RAD = 2.0
_WIDEST_TTC_HZ = 1.5e6


def reference_band_hz(frequency_hz: float) -> float:
    return WIDE_REFERENCE_HZ if frequency_hz > _WIDE_REFERENCE_ABOVE_HZ else NARROW_REFERENCE_HZ


@dataclass(frozen=True)
class TelephonyDensity:
    """The power density figures of a carrier that is modulated by a telephone multiplex."""

    worst_band_w: float
    residual_carrier_w: float
    continuous_w_per_hz: float
    """The peak density of the spectrum, excluding the residual carrier."""


def multichannel_rms(test_tone_rms: float, channels: int, few_channel_law: bool = True) -> float:
    """Returns the rms deviation of a multiplex, in the test tone's unit (Hz or radians)."""
    return test_tone_rms * math.pow(10, fdm_loading_db(channels, few_channel_law) / 20)


def fm_telephony(
    power_w: float,
    rms_deviation_hz: float,
    lowest_hz: float,
    highest_hz: float,
    reference_hz: float,
    preemphasis: Preemphasis = PREEMPHASIS,
) -> TelephonyDensity:
    """Applies Annex 1, §1.1, with a computed spectrum in place of its Figures 1 and 2."""
    spectrum = fm_spectrum(rms_deviation_hz, lowest_hz, highest_hz, preemphasis)
    variance = phase_variance(rms_deviation_hz / highest_hz, lowest_hz / highest_hz, preemphasis)
    return TelephonyDensity(
        power_w * spectrum.greatest_share(reference_hz),
        power_w * math.exp(-variance),
        power_w * spectrum.peak_density_per_hz(),
    )


def fm_few_channels_w(power_w: float, peak_index_rad: float) -> float:
    """Returns the power in 4 kHz for 2 to 12 channels (eq. 6).

    The "/4" at the end of the printed equation is part of its unit, not a divisor.
    """
    if not 0 <= peak_index_rad < 1:
        raise InputError(f"SF.675 eq. 6 holds for an index under 1 rad, not {peak_index_rad:g}")
    return power_w * math.cos(peak_index_rad / 1.5) ** 2


def dispersed_w(power_w: float, peak_to_peak_hz: float, reference_hz: float) -> float:
    """Returns the power in the band for FM telephony or television (eq. 7 and 8).

    `peak_to_peak_hz` is the deviation of the triangular energy dispersal, or 0 if there is none.
    """
    return power_w * reference_hz / max(peak_to_peak_hz, reference_hz)


def pm_telephony(
    power_w: float, rms_phase_rad: float, highest_hz: float, reference_hz: float
) -> TelephonyDensity:
    """Applies Annex 1, §2, with a computed S(0) in place of its Figure 3."""
    carrier = math.exp(-(rms_phase_rad**2))
    if rms_phase_rad >= _GAUSSIAN_FROM_RAD:
        per_hz = math.sqrt(3 / (2 * math.pi)) / (rms_phase_rad * highest_hz)
        share = per_hz * reference_hz
    else:
        per_hz = float(pm_spectrum(rms_phase_rad, highest_hz).density_per_hz(np.zeros(1))[0])
        share = per_hz * reference_hz + carrier
    return TelephonyDensity(power_w * min(share, 1), power_w * carrier, power_w * per_hz)


def digital_w(power_w: float, necessary_hz: float, reference_hz: float) -> float:
    """Returns the power in the band for a digital carrier (eq. 12, 13, 15 and 16).

    If the carrier is narrower than the band, the band is assumed to be full of such carriers.
    """
    return power_w * reference_hz / necessary_hz


def narrow_carriers_w(powers_w: Sequence[float], counts: Sequence[float]) -> float:
    """Returns the total power of the narrow carriers that share one band (eq. 14 and 17).

    Each count is the number of carriers of one kind, and may be fractional.
    """
    return math.fsum(power_w * count for power_w, count in zip(powers_w, counts, strict=True))


def ttc_w(power_w: float, necessary_hz: float, reference_hz: float) -> float:
    """Returns the power in the band for a tracking, telemetry and command carrier (eq. 18, 19)."""
    if necessary_hz <= reference_hz:
        return power_w
    if reference_hz != WIDE_REFERENCE_HZ:
        raise InputError(
            "in 4 kHz, SF.675 asks for a TT&C carrier's actual spectrum: give its lines' "
            "offsets and powers"
        )
    if necessary_hz >= _WIDEST_TTC_HZ:
        raise InputError(
            "SF.675 eq. 19 holds for TT&C carriers under 1.5 MHz wide: give the lines' offsets "
            "and powers, or treat the carrier as digital"
        )
    return digital_w(power_w, necessary_hz, reference_hz)


def worst_band_w(
    offsets_hz: Sequence[float], powers_w: Sequence[float], reference_hz: float
) -> float:
    """Returns the highest total power of lines or trace bins in any one band (Annex 1, §5).

    Lines that lie exactly on either edge of the band are included.
    """
    order = np.argsort(offsets_hz)
    offsets = np.asarray(offsets_hz)[order]
    below_w = np.concatenate([[0], np.cumsum(np.asarray(powers_w)[order])])
    ends = np.searchsorted(offsets, offsets + reference_hz, side="right")
    return float((below_w[ends] - below_w[:-1]).max())
