"""Necessary bandwidths (ITU-R SM.1138-2, Annex 1). `k` is its overall numerical factor."""

import math
from collections.abc import Sequence
from typing import Literal

from bandwarden.core.base.errors import InputError

PilotRule = Literal["2M + 2DK", "2fp + 2DK", "2fp"]

_LIGHT_M_PER_S = 3e8  # as the Recommendation rounds it
_PEAK_FACTOR = 3.76  # 11.5 dB
_PEAK_FACTOR_OF_FEW_CHANNELS = 4.47  # 13 dB


def designated_hz(necessary_hz: float) -> float:
    """The table rounds to whole hertz first, so that 2884.75 Hz is 2K89."""
    return math.floor(necessary_hz + 0.5) if necessary_hz > 1e3 else necessary_hz


def keyed_carrier_hz(baud: float, k: float) -> float:
    return baud * k


def keyed_tone_hz(baud: float, tone_hz: float, k: float) -> float:
    return keyed_carrier_hz(baud, k) + double_sideband_hz(tone_hz)


def double_sideband_hz(highest_hz: float) -> float:
    return 2 * highest_hz


def single_sideband_hz(highest_hz: float, lowest_hz: float = 0, channels: int = 1) -> float:
    """With a full or reduced carrier the band starts at the carrier, so `lowest_hz` stays 0."""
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
    """From a reduced carrier to the far edge of the highest frequency-modulated subcarrier."""
    return subcarrier_hz + frequency_modulation_hz(highest_hz, deviation_hz, k) / 2


def double_sideband_subcarrier_hz(
    subcarrier_hz: float, highest_hz: float, deviation_hz: float, k: float = 1
) -> float:
    return double_sideband_hz(sideband_subcarrier_hz(subcarrier_hz, highest_hz, deviation_hz, k))


def television_part_hz(channel_hz: float, other_part_hz: float) -> float:
    """Vision and sound share a channel. The table has no formula, only an example that adds up."""
    if other_part_hz >= channel_hz:
        raise InputError(f"{other_part_hz:g} Hz leaves nothing of the channel: check both widths")
    return channel_hz - other_part_hz


def frequency_modulation_hz(highest_hz: float, deviation_hz: float, k: float) -> float:
    return 2 * highest_hz + 2 * deviation_hz * k


def keying_frequency_hz(elements_per_s: float, synchronized: bool = True) -> float:
    """M of telegraphy and facsimile. Only four-frequency duplex can be unsynchronized."""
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
    """The level of a loaded multiplex over one channel's test tone.

    ITU-R SF.675-4 also lets the law for 60 to 239 channels run on downward.
    """
    if channels >= 240:
        return -15 + 10 * math.log10(channels)
    if channels >= 60 or not few_channel_law:
        return -1 + 4 * math.log10(channels)
    if channels >= 12:
        return 2.6 + 2 * math.log10(channels)
    raise InputError(f"the loading of a multiplex is stated from 12 channels up, not {channels}")


def fdm_multiplier(channels: int, level_db: float | None = None) -> float:
    """Peak deviation over one channel's rms deviation (Table III-B)."""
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
    """An index under 0.25, and at most 70% of a channel's deviation."""
    index = math.sqrt(2) * pilot_rms_hz / pilot_hz
    return index < 0.25 and 10 * pilot_rms_hz <= 7 * channel_rms_hz


def fdm_hz(
    highest_hz: float, deviation_hz: float, k: float, pilot_hz: float = 0, weak_pilot: bool = False
) -> tuple[float, PilotRule]:
    """With the formula that the continuity pilot called for."""
    if pilot_hz > highest_hz and not weak_pilot:
        return frequency_modulation_hz(pilot_hz, deviation_hz, k), "2fp + 2DK"
    without_pilot_hz = frequency_modulation_hz(highest_hz, deviation_hz, k)
    if 2 * pilot_hz > without_pilot_hz:
        return 2 * pilot_hz, "2fp"
    return without_pilot_hz, "2M + 2DK"
