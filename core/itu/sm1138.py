"""The formulas for necessary bandwidth of ITU-R SM.1138-2, Annex 1.

Throughout, `k` is the Recommendation's overall numerical factor K.
"""

import math
from collections.abc import Sequence
from typing import Literal

from bandwarden.core.base.errors import InputError

PilotRule = Literal["2M + 2DK", "2fp + 2DK", "2fp"]

_LIGHT_M_PER_S = 3e8  # The Recommendation uses this rounded value.
_PEAK_FACTOR = 3.76  # 11.5 dB
_PEAK_FACTOR_OF_FEW_CHANNELS = 4.47  # 13 dB


def designated_hz(necessary_hz: float) -> float:
    """Rounds a bandwidth above 1 kHz to whole hertz, as the table does: 2884.75 Hz gives 2K89."""
    return math.floor(necessary_hz + 0.5) if necessary_hz > 1e3 else necessary_hz


def keyed_carrier_hz(baud: float, k: float) -> float:
    return baud * k


def keyed_tone_hz(baud: float, tone_hz: float, k: float) -> float:
    return keyed_carrier_hz(baud, k) + double_sideband_hz(tone_hz)


def double_sideband_hz(highest_hz: float) -> float:
    return 2 * highest_hz


def single_sideband_hz(highest_hz: float, lowest_hz: float = 0, channels: int = 1) -> float:
    """Returns Bn of one sideband.

    With a full or reduced carrier the band starts at the carrier, so leave `lowest_hz` at 0.
    """
    if lowest_hz >= highest_hz:
        raise InputError(
            f"the lowest modulating frequency, {lowest_hz:g} Hz, must be under the highest, "
            f"{highest_hz:g} Hz"
        )
    return channels * highest_hz - lowest_hz


def independent_sidebands_hz(highest_hz: Sequence[float]) -> float:
    return math.fsum(highest_hz)


def sideband_subcarrier_hz(
    subcarrier_hz: float, highest_hz: float, deviation_hz: float, k: float
) -> float:
    """Returns the width from a reduced carrier to the far edge of the highest FM subcarrier."""
    return subcarrier_hz + frequency_modulation_hz(highest_hz, deviation_hz, k) / 2


def double_sideband_subcarrier_hz(
    subcarrier_hz: float, highest_hz: float, deviation_hz: float, k: float = 1
) -> float:
    return double_sideband_hz(sideband_subcarrier_hz(subcarrier_hz, highest_hz, deviation_hz, k))


def television_part_hz(channel_hz: float, other_part_hz: float) -> float:
    """Returns Bn of vision or sound: the part of their shared channel that the other leaves.

    The table has no formula for this, only an example in which the two add up to the channel.
    """
    if other_part_hz >= channel_hz:
        raise InputError(f"{other_part_hz:g} Hz leaves nothing of the channel: check both widths")
    return channel_hz - other_part_hz


def frequency_modulation_hz(highest_hz: float, deviation_hz: float, k: float) -> float:
    return 2 * highest_hz + 2 * deviation_hz * k


def keying_frequency_hz(elements_per_s: float, synchronized: bool = True) -> float:
    """Returns M for telegraphy and facsimile. Only four-frequency duplex can be unsynchronized."""
    return elements_per_s / 2 if synchronized else 2 * elements_per_s


def pulse_hz(duration_s: float, k: float) -> float:
    return 2 * k / duration_s


def radar_pulse_s(range_resolution_m: float) -> float:
    return 2 * range_resolution_m / _LIGHT_M_PER_S


def timing_edge_hz(rise_s: float) -> float:
    return 2 / rise_s


def ofdm_hz(spacing_hz: float, subcarriers: int) -> float:
    return spacing_hz * subcarriers


def fdm_loading_db(channels: int, few_channel_law: bool = True) -> float:
    """Returns the level of a loaded multiplex relative to one channel's test tone.

    If `few_channel_law` is false, the law for 60 to 239 channels also applies to fewer channels, as
    ITU-R SF.675-4 allows.
    """
    if channels >= 240:
        return -15 + 10 * math.log10(channels)
    if channels >= 60 or not few_channel_law:
        return -1 + 4 * math.log10(channels)
    if channels >= 12:
        return 2.6 + 2 * math.log10(channels)
    raise InputError(f"the loading of a multiplex is stated from 12 channels up, not {channels}")


def fdm_multiplier(channels: int, level_db: float | None = None) -> float:
    """Returns the ratio of the peak deviation to one channel's rms deviation (Table III-B)."""
    if channels <= 3:
        raise InputError("SM.1138 has multipliers from 4 channels up: give the peak deviation")
    if channels >= 12:
        if level_db is not None:
            raise InputError("from 12 channels up SM.1138 sets the level itself: leave it out")
        return _PEAK_FACTOR * math.pow(10, fdm_loading_db(channels) / 20)
    if level_db is None:
        raise InputError(
            "for 4 to 11 channels SM.1138 takes the level from the maker or the licensee: "
            "give level, in dB over the modulation reference"
        )
    return _PEAK_FACTOR_OF_FEW_CHANNELS * math.pow(10, level_db / 20)


def is_weak_pilot(pilot_hz: float, pilot_rms_hz: float, channel_rms_hz: float) -> bool:
    """Returns whether the pilot is weak enough for the narrower formulas of `fdm_hz`.

    Its modulation index must be under 0.25, and its deviation at most 70% of one channel's.
    """
    index = math.sqrt(2) * pilot_rms_hz / pilot_hz
    return index < 0.25 and 10 * pilot_rms_hz <= 7 * channel_rms_hz


def fdm_hz(
    highest_hz: float, deviation_hz: float, k: float, pilot_hz: float = 0, weak_pilot: bool = False
) -> tuple[float, PilotRule]:
    """Returns Bn of an FM multiplex, and the formula that its continuity pilot selected."""
    if pilot_hz > highest_hz and not weak_pilot:
        return frequency_modulation_hz(pilot_hz, deviation_hz, k), "2fp + 2DK"
    without_pilot_hz = frequency_modulation_hz(highest_hz, deviation_hz, k)
    if 2 * pilot_hz > without_pilot_hz:
        return 2 * pilot_hz, "2fp"
    return without_pilot_hz, "2M + 2DK"
