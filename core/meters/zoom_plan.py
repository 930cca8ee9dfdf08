"""Chooses the channels that are too narrow for their capture, and the sub-bands that hold them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from bandwarden.core.baseband.decimator import FLAT_SHARE, MOST_FACTOR, SubBand
from bandwarden.core.channel.channel import Channel, Observation, usable_sizes
from bandwarden.core.spectrum.sweeper import FFT_SIZES
from bandwarden.core.spectrum.window import rbw_hz

_COSTLY_SIZE = 2**19  # From this FFT size on, decimating first takes less time and memory.
_MOST_OPTIONAL_ZOOMS = 8  # With about twice as many, one huge FFT for all costs as little.
_REACH = 16  # in necessary bandwidths; this holds the sidelobes of keying, and some floor
# The search for a station gives way where it would need more than this rate per hertz of Bn.
_MOST_RATE_PER_BANDWIDTH = 2600
_LEAST_FACTOR = 4


class Zoom(NamedTuple):
    """A chain of sub-bands, and the channels that are measured in the last one."""

    bands: tuple[SubBand, ...]
    observation: Observation
    channels: dict[Channel, Channel]
    """Each channel of the capture, and the same channel in the sub-band."""


def plan_zooms(
    channels: Sequence[Channel], observation: Observation, search_hz: float = 0
) -> list[Zoom]:
    """`search_hz` is how far the receiver's clock may move a station from its channel."""
    narrow = {_place(each) for each in channels if _is_narrow(each, observation)}
    zooms = _zooms([c for c in channels if _place(c) in narrow], observation, search_hz)
    if len(zooms) <= _MOST_OPTIONAL_ZOOMS:
        return zooms
    needed = {_place(c) for c in channels if needs_zoom(c, observation.sample_rate_hz)} & narrow
    return _zooms([c for c in channels if _place(c) in needed], observation, search_hz)


def needs_zoom(channel: Channel, rate_hz: float) -> bool:
    """Whether even the longest FFT of the whole capture is too coarse for the channel."""
    return channel.is_too_coarse(rbw_hz(rate_hz, FFT_SIZES[-1]))


def _place(channel: Channel) -> tuple[float, float]:
    """Channels that differ only in their RBW stay together."""
    return channel.offset_hz, channel.necessary_bandwidth_hz


def _is_narrow(channel: Channel, observation: Observation) -> bool:
    variants = channel, replace(channel, fixed_rbw_hz=None)
    return all(min(usable_sizes(each, observation)) >= _COSTLY_SIZE for each in variants)


def _zooms(channels: list[Channel], observation: Observation, search_hz: float) -> list[Zoom]:
    rate_hz = observation.sample_rate_hz
    alike: dict[tuple[int, bool], list[Channel]] = {}
    for channel in sorted(channels, key=lambda each: abs(each.offset_hz)):
        if (factor := _factor(channel, rate_hz, search_hz)) >= _LEAST_FACTOR:
            alike.setdefault((factor, channel.offset_hz < 0), []).append(channel)
    zooms = []
    for (factor, _), rest in alike.items():
        width_hz = FLAT_SHARE * rate_hz / factor
        while rest:
            reach_hz = min(max(_reach_hz(each) for each in rest) + search_hz, width_hz / 2)
            first_hz = abs(rest[0].offset_hz)
            group = [c for c in rest if abs(c.offset_hz) - first_hz <= width_hz - 2 * reach_hz]
            edges_hz = first_hz - reach_hz, abs(group[-1].offset_hz) + reach_hz
            zooms.append(_zoom(group, observation, factor, edges_hz))
            rest = rest[len(group) :]
    return zooms


def _reach_hz(channel: Channel) -> float:
    return max(_REACH * channel.necessary_bandwidth_hz, channel.span_hz / 2)


def _factor(channel: Channel, rate_hz: float, search_hz: float) -> int:
    least_hz, wanted_hz = (2 * (_reach_hz(channel) + hz) / FLAT_SHARE for hz in (0, search_hz))
    most_hz = _MOST_RATE_PER_BANDWIDTH * channel.necessary_bandwidth_hz / 2
    return 1 << max(math.floor(math.log2(rate_hz / max(least_hz, min(wanted_hz, most_hz)))), 0)


def _zoom(
    channels: list[Channel], observation: Observation, factor: int, edges_hz: tuple[float, float]
) -> Zoom:
    """`edges_hz` are distances from the center, on the side where all these channels lie."""
    bands, rate_hz, shift_hz = [], observation.sample_rate_hz, 0.0
    low_hz, high_hz = -rate_hz / 2, rate_hz / 2
    while factor > 1:
        band = SubBand.holding(
            edges_hz[0] - shift_hz, edges_hz[1] - shift_hz, rate_hz, min(factor, MOST_FACTOR)
        )
        low_hz = max(low_hz, shift_hz + band.flat_hz[0])
        high_hz = min(high_hz, shift_hz + band.flat_hz[1])
        bands.append(band)
        shift_hz += band.shift_hz
        rate_hz, factor = rate_hz / band.factor, factor // band.factor
    if channels[0].offset_hz < 0:
        shift_hz, low_hz, high_hz = -shift_hz, -high_hz, -low_hz
    view_hz = low_hz - shift_hz, high_hz - shift_hz
    moved = {c: replace(c, offset_hz=c.offset_hz - shift_hz, view_hz=view_hz) for c in channels}
    return Zoom(tuple(bands), replace(observation, sample_rate_hz=rate_hz), moved)
