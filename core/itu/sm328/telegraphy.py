"""The empirical bandwidths of keyed carriers (ITU-R SM.328-11, Annexes 1 and 3).

`relative_rise` is α of recommends 1.10: the build-up time from 10% to 90%, divided by the duration
of the shortest pulse.
"""

import math
from typing import NamedTuple

from bandwarden.core.base.errors import InputError

RISE_OF_A_SINE = 2 * math.asin(0.8) / math.pi
"""The largest relative build-up time at which dots still reach their full amplitude."""


class Approximation(NamedTuple):
    """A bandwidth from an empirical formula, with its error bound."""

    hz: float
    error_hz: float
    """The formula's maximum error, as the Recommendation states it."""


def check_relative_rise(relative_rise: float) -> None:
    if not 0 <= relative_rise <= RISE_OF_A_SINE:
        raise InputError(
            f"a build-up time over the length of a dot is from 0 to {RISE_OF_A_SINE:.2f}, "
            f"where dots have become a sine, not {relative_rise:g}"
        )


def keyed_occupied(baud: float, relative_rise: float) -> Approximation:
    """Returns the 99% bandwidth of A1A and A1B (eq. 4)."""
    check_relative_rise(relative_rise)
    error_hz = 2 * baud if relative_rise < 0.02 else baud
    return Approximation((1 / (0.05 + relative_rise) - 1) * baud, error_hz)


def keying_filter_hz(baud: float, flat_share: float) -> float:
    """Returns the 6 dB passband that leaves this share of an element flat, as in Table 2."""
    if not 0 <= flat_share < 1:
        raise InputError("no filter leaves a whole element flat: ask for under 100%")
    return 1.6 / (1 - flat_share) * baud / 2


def fsk_index(baud: float, deviation_hz: float) -> float:
    return 2 * deviation_hz / baud


def fsk_necessary(baud: float, deviation_hz: float) -> Approximation:
    """Returns the necessary bandwidth of F1B (Annex 3, §1.1)."""
    if fsk_index_within(baud, deviation_hz, 1.5, "§1.1") < 5.5:
        return _approximation(2.6 * deviation_hz + 0.55 * baud, 0.1)
    return _approximation(2.1 * deviation_hz + 1.9 * baud, 0.02)


def fsk_unshaped_occupied(baud: float, deviation_hz: float) -> Approximation:
    """Returns the 99% bandwidth of F1B with rectangular reversals (§1.7)."""
    if fsk_index_within(baud, deviation_hz, 2, "§1.7") <= 8:
        return _approximation(2.6 * deviation_hz + 1.4 * baud, 0.02)
    return _approximation(2.2 * deviation_hz + 3.1 * baud, 0.02)


def fsk_shaped_occupied(baud: float, deviation_hz: float, relative_rise: float) -> Approximation:
    """Returns the 99% bandwidth of shaped F1B (eq. 11).

    The Recommendation states the error at three values of α. Between them, the larger error
    applies.
    """
    if not 0 <= relative_rise <= 0.24:
        raise InputError(
            f"SM.328 eq. 11 holds for a relative build-up time from 0 to 0.24, "
            f"not {relative_rise:g}; the computed reversals have no such limit"
        )
    index = fsk_index_within(baud, deviation_hz, 1.4 if relative_rise == 0.08 else 2, "eq. 11")
    error = 0.03 if relative_rise == 0 else 0.09 if relative_rise <= 0.08 else 0.1
    skirts = (3 - 4 * math.sqrt(relative_rise)) * index**-0.6
    return _approximation(deviation_hz * (2 + skirts), error)


def fsk_index_within(baud: float, deviation_hz: float, lowest: float, clause: str) -> float:
    """Returns the modulation index, or raises `InputError` if `clause` does not cover it."""
    index = fsk_index(baud, deviation_hz)
    if not lowest <= round(index, 9) <= 20:
        raise InputError(
            f"SM.328 Annex 3, {clause} holds for an index 2D/B from {lowest:g} to 20, "
            f"not {index:.3g}; check that D is half the shift, or take another formula"
        )
    return index


def _approximation(hz: float, error_share: float) -> Approximation:
    return Approximation(hz, hz * error_share)
