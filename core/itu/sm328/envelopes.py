"""Envelopes of out-of-band spectra (ITU-R SM.328-11, recommends 4.1, Annexes 1 and 3).

Amplitudes are relative to the continuous emission.
"""

import math

import numpy as np

from bandwarden.core.base.errors import InputError
from bandwarden.core.itu.roots import width_leaving

from .telegraphy import check_relative_rise, fsk_index, fsk_index_within


def power_law_db(offset_hz: float, known_hz: float, db_per_octave: float) -> float:
    """Returns the level relative to that at `known_hz`, for a skirt of constant slope (eq. 1)."""
    return -db_per_octave * math.log2(offset_hz / known_hz)


def exponential_db(offset_hz: float, known_hz: float, first_octave_db: float) -> float:
    """Returns the level relative to that at `known_hz`, for a skirt that steepens (eq. 2)."""
    return -first_octave_db * (offset_hz / known_hz - 1)


def keyed_amplitude(offset_hz: float, baud: float) -> float:
    """Returns the envelope of rectangular A1A dots (Annex 1, §1.2). Odd-order lines lie on it."""
    order = 2 * abs(offset_hz) / baud
    if order < 1:
        raise InputError(
            f"the envelope starts at the first sideband: ask for {baud / 2:g} Hz or more"
        )
    return 1 / (math.pi * order)


def fsk_asymptote(offset_hz: float, baud: float, deviation_hz: float) -> float:
    """Returns the amplitude that rectangular reversals approach far from the carrier (eq. 8)."""
    _normalized_offset(offset_hz, deviation_hz)
    return 2 * fsk_index(baud, deviation_hz) / (math.pi * (2 * offset_hz / baud) ** 2)


def fsk_amplitude(offset_hz: float, baud: float, deviation_hz: float, rise_s: float) -> float:
    """Returns the envelope of FSK reversals with the build-up time `rise_s` (eq. 9)."""
    offset_ratio = _normalized_offset(offset_hz, deviation_hz)
    steepening = math.pow(offset_ratio, -_exponent(baud, deviation_hz, rise_s))
    return 2 / (math.pi * fsk_index(baud, deviation_hz)) * steepening / (offset_ratio**2 - 1)


def fsk_density_per_hz(offset_hz: float, baud: float, deviation_hz: float, rise_s: float) -> float:
    """Returns the power density of FSK as a share of the total power (eq. 10).

    The equation assumes a transition in every element. Random data has half as many transitions.
    """
    return fsk_amplitude(offset_hz, baud, deviation_hz, rise_s) ** 2 / baud


def fsk_share_outside(width_hz: float, baud: float, deviation_hz: float, rise_s: float) -> float:
    """Integrates eq. 10 beyond both edges of a band (§1.3). It diverges near the two tones."""
    edge = _normalized_offset(width_hz / 2, deviation_hz)
    # The integration variable is the logarithm of the distance from the tone, which makes the
    # integrand smooth at both ends.
    logs = np.linspace(0, 40, 4001) + math.log(edge - 1)
    beyond = np.exp(logs)
    steepening = (1 + beyond) ** (-2 * _exponent(baud, deviation_hz, rise_s))
    shape = steepening / (beyond * (beyond + 2) ** 2)
    return 4 / (math.pi**2 * fsk_index(baud, deviation_hz)) * float(np.trapezoid(shape, logs))


def fsk_envelope_occupied_hz(
    baud: float, deviation_hz: float, rise_s: float, beta_pct: float = 1
) -> float:
    """Returns the occupied bandwidth of Figure 15, for the modulation indexes that §1.1 covers."""
    fsk_index_within(baud, deviation_hz, 1.5, "§1.3")

    def share_outside(width_hz: float) -> float:
        if width_hz / 2 / deviation_hz <= 1:
            return 1.0
        return fsk_share_outside(width_hz, baud, deviation_hz, rise_s)

    return width_leaving(beta_pct, share_outside, 4 * deviation_hz)


def _exponent(baud: float, deviation_hz: float, rise_s: float) -> float:
    check_relative_rise(rise_s * baud)
    return math.sqrt(5 * deviation_hz * rise_s)


def _normalized_offset(offset_hz: float, deviation_hz: float) -> float:
    """Returns the offset divided by the deviation. Offsets between the tones are refused."""
    offset_ratio = abs(offset_hz) / deviation_hz
    if offset_ratio <= 1:
        raise InputError(
            f"the FSK envelopes hold outside the tones only: go beyond ±{deviation_hz:g} Hz"
        )
    return offset_ratio
