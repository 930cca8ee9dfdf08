"""Makes the samples on which the measurement is timed: a lawful band, a third of it on the air.

Lawful stations cost the least, because what was learned from their IQ is used for many intervals.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from msgspec.structs import replace as amended
from numpy.typing import NDArray

from bandwarden.agent.planning.plan import MonitoredEmission, Plan
from bandwarden.core.channel.channel import Channel
from bandwarden.core.channel.deviation import is_analog_fm

BLOCK_SAMPLES = 2**18
_PERIOD = 4 * BLOCK_SAMPLES
_NOISE_PEAK, _SIGNALS_RMS = 0.02, 0.15
# Each station is noise-modulated FM. These are in necessary bandwidths.
_HIGHEST_TONE, _RMS_DEVIATION, _REACH = 0.1, 0.05, 1.0
_FEWEST_BINS = 16
# Every other digital station uses time slots as DMR does, which need FFTs of their own.
_SLOT_PERIOD_S, _RAMP_SHARE, _NARROWEST_SLOTTED_HZ = 0.06, 0.025, 5e3


def licensed_channels(plan: Plan) -> list[Channel]:
    """Return the channels in order of frequency, without their fine-RBW duplicates for masks."""
    channels = {monitored.channel for monitored in plan.emissions if monitored.in_range}
    return sorted(channels, key=lambda each: (each.offset_hz, each.necessary_bandwidth_hz))


def allowing_fm(plan: Plan) -> Plan:
    """Return the plan with classes that the stations of `sample_blocks` do not contradict."""
    return replace(plan, emissions=[_allowing_fm(each) for each in plan.emissions])


def _allowing_fm(monitored: MonitoredEmission) -> MonitoredEmission:
    channel = monitored.channel
    if is_analog_fm(channel.settings.emission_class):
        return monitored
    settings = amended(channel.settings, emission_class="FXX")
    return replace(monitored, channel=replace(channel, settings=settings))


def sample_blocks(plan: Plan) -> Iterator[bytes]:
    """Yield blocks without end. The noise is always new, as repeated noise looks like spurs."""
    rng = np.random.default_rng(0)
    blocks = _stations(plan, rng).view(np.float32).reshape(-1, 2 * BLOCK_SAMPLES)
    while True:
        for block in blocks:
            noise = np.frombuffer(rng.bytes(len(block)), np.int8) * np.float32(_NOISE_PEAK / 128)
            yield plan.capabilities.sample_format.encode((block + noise).view(np.complex64))


def _stations(plan: Plan, rng: np.random.Generator) -> NDArray[np.complex64]:
    """Return one period, which an inverse FFT makes free of discontinuities."""
    bin_hz, channels = plan.observation.sample_rate_hz / _PERIOD, licensed_channels(plan)[::3]
    spectrum = np.zeros(_PERIOD, np.complex64)
    others = [each for each in channels if not is_analog_fm(each.settings.emission_class)]
    slotted = [each for each in others[::2] if each.necessary_bandwidth_hz >= _NARROWEST_SLOTTED_HZ]
    for channel in channels:
        bn_bins = min(max(channel.necessary_bandwidth_hz / bin_hz, _FEWEST_BINS), _PERIOD / 2)
        size = 1 << math.ceil(math.log2(2 * _REACH * bn_bins))
        tones = np.exp(2j * np.pi * rng.random(math.ceil(_HIGHEST_TONE * bn_bins)))
        audio = np.fft.irfft(np.append(0, tones), size)
        phases = 2 * np.pi * np.cumsum(audio) * (_RMS_DEVIATION * bn_bins / size / audio.std())
        bins = round(channel.offset_hz / bin_hz) + np.fft.fftfreq(size, 1 / size).astype(np.intp)
        envelope = _time_slots(size, 1 / bin_hz) if channel in slotted else 1
        spectrum[bins % _PERIOD] += np.fft.fft(envelope * np.exp(1j * phases), norm="forward")
    spectrum *= _SIGNALS_RMS * math.sqrt(_PERIOD / max(len(channels), 1))
    return np.fft.ifft(spectrum, norm="ortho").astype(np.complex64, copy=False)


def _time_slots(size: int, duration_s: float) -> NDArray[np.float64]:
    """Return an envelope that is on for half of each period, with smooth ramps."""
    turns = np.arange(size) / size * round(duration_s / _SLOT_PERIOD_S)
    ramps = np.cos(2 * np.pi * turns) / (2 * np.pi * _RAMP_SHARE) + 0.5
    return np.asarray(np.sin(np.pi / 2 * ramps.clip(0, 1)) ** 2)
