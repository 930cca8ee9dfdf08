"""The empirical bandwidths of keyed carriers (ITU-R SM.328-11, Annexes 1 and 3).

`relative_rise` is α of recommends 1.10: the time from 10% to 90% over the shortest pulse.
"""

import math
from typing import NamedTuple

from bandwarden.core.base.errors import InputError

RISE_OF_A_SINE = 2 * math.asin(0.8) / math.pi
"""The slowest that dots can rise and still reach their full height."""


class Approximation(NamedTuple):
    hz: float
    error_hz: float
    """The most that the Recommendation says the formula is off by."""


def check_relative_rise(relative_rise: float) -> None:
    if not 0 <= relative_rise <= RISE_OF_A_SINE:
        raise InputError(
            f"a build-up time over the length of a dot is from 0 to {RISE_OF_A_SINE:.2f}, "
            f"where dots have become a sine, not {relative_rise:g}"
        )


def keyed_occupied(baud: float, relative_rise: float) -> Approximation:
    """99% of A1A and A1B (eq. 4)."""
    check_relative_rise(relative_rise)
    error_hz = 2 * baud if relative_rise < 0.02 else baud
    return Approximation((1 / (0.05 + relative_rise) - 1) * baud, error_hz)


def keying_filter_hz(baud: float, flat_share: float) -> float:
    """The 6 dB passband that leaves this share of an element flat; the law behind Table 2."""
    if not 0 <= flat_share < 1:
        raise InputError("no filter leaves a whole element flat: ask for under 100%")
    return 1.6 / (1 - flat_share) * baud / 2


def fsk_index(baud: float, deviation_hz: float) -> float:
    return 2 * deviation_hz / baud


def fsk_necessary(baud: float, deviation_hz: float) -> Approximation:
    """F1B (Annex 3, §1.1)."""
    if fsk_index_within(baud, deviation_hz, 1.5, "§1.1") < 5.5:
        return _within(2.6 * deviation_hz + 0.55 * baud, 0.1)
    return _within(2.1 * deviation_hz + 1.9 * baud, 0.02)


def fsk_unshaped_occupied(baud: float, deviation_hz: float) -> Approximation:
    """99% of F1B with rectangular reversals (§1.7)."""
    if fsk_index_within(baud, deviation_hz, 2, "§1.7") <= 8:
        return _within(2.6 * deviation_hz + 1.4 * baud, 0.02)
    return _within(2.2 * deviation_hz + 3.1 * baud, 0.02)


def fsk_shaped_occupied(baud: float, deviation_hz: float, relative_rise: float) -> Approximation:
    """99% of F1B (eq. 11). Limits are stated at three α; between them the looser error holds."""
    if not 0 <= relative_rise <= 0.24:
        raise InputError(
            f"SM.328 eq. 11 holds for a relative build-up time from 0 to 0.24, "
            f"not {relative_rise:g}; the computed reversals have no such limit"
        )
    index = fsk_index_within(baud, deviation_hz, 1.4 if relative_rise == 0.08 else 2, "eq. 11")
    error = 0.03 if relative_rise == 0 else 0.09 if relative_rise <= 0.08 else 0.1
    skirts = (3 - 4 * math.sqrt(relative_rise)) * index**-0.6
    return _within(deviation_hz * (2 + skirts), error)


def fsk_index_within(baud: float, deviation_hz: float, lowest: float, clause: str) -> float:
    index = fsk_index(baud, deviation_hz)
    if not lowest <= round(index, 9) <= 20:
        raise InputError(
            f"SM.328 Annex 3, {clause} holds for an index 2D/B from {lowest:g} to 20, "
            f"not {index:.3g}; check that D is half the shift, or take another formula"
        )
    return index


def _within(hz: float, error_share: float) -> Approximation:
    return Approximation(hz, hz * error_share)
