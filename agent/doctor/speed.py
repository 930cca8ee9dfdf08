"""Times the measurement on this computer, to estimate the sample rate that it can sustain."""

import math
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from bandwarden.agent.config.loader import config_from_tables
from bandwarden.agent.monitoring.iq.watched_tuning import WatchedTuning
from bandwarden.agent.planning.plan import Plan, make_plan
from bandwarden.core.channel.channel import Channel
from bandwarden.core.clock.tracker import ClockTracker
from bandwarden.core.meters.meter import Meter
from bandwarden.core.spectrum.sweeper import FFT_SIZES, choose_kernel

from .diagnosis import Diagnosis

_BLOCK_SAMPLES = 2**17
_BLOCKS_PER_ROUND = 16  # together twice as long as the longest FFT frame
_MOST_STREAMING_S = 2.0  # the CPU time after which timing stops, even within an interval
_MOST_LOAD = 0.5  # of one core; the driver and the broker need CPU time too
_NOISE_RMS, _SIGNALS_RMS = 0.01, 0.1


def example_plan() -> Plan:
    """Return the plan that is timed when there is no config: 20 FM channels at 2.4 MS/s."""
    licenses = [
        {"id": f"example-{index}", "frequency": 460e6 + 50e3 * index, "emission": "11K0F3E"}
        for index in range(20)
    ]
    source = {"driver": "rtl_tcp", "sample_rate": 2.4e6}  # used only for planning, never opened
    tables = {"sensor": {"id": "example"}, "source": source, "licenses": licenses}
    return make_plan(config_from_tables(tables, Path()).monitor_settings)


def check_speed(plan: Plan, cpu_clock: Callable[[], float] = time.thread_time) -> Diagnosis:
    """Time the tuning with the most channels, and warn if it needs too much of one core."""
    parts = [part for part in plan.parts if not part.tuning.steps]
    if not parts:
        return Diagnosis("speed", "skipped", "stitched emissions are not monitored continuously")
    busiest = max(parts, key=lambda part: len(part.channels))
    streaming_load, result_load = _loads(busiest, cpu_clock)
    load, rate_msps = streaming_load + result_load, plan.observation.sample_rate_hz / 1e6
    sustained_msps = rate_msps * max(0, 1 - result_load) / streaming_load
    channels = len(_licensed_channels(busiest))
    summary = (
        f"one core sustains about {float(f'{sustained_msps:.2g}'):g} MS/s with {channels} "
        f"{'channel' if channels == 1 else 'channels'} ({choose_kernel(FFT_SIZES[-1])} kernel); "
        f"{rate_msps:g} MS/s takes {load:.1%} of it"
    )
    if load <= _MOST_LOAD or plan.capabilities.is_recording:
        return Diagnosis("speed", "ok", summary)
    remedy = (
        "lower sample_rate or measure.overlap"
        if streaming_load > result_load
        else "raise measure.interval_s, or monitor fewer licenses"
    )
    return Diagnosis("speed", "warning", f"{summary}: {remedy}")


def _licensed_channels(plan: Plan) -> list[Channel]:
    """Return the channels in order of frequency, without their fine-RBW duplicates for masks."""
    channels = {monitored.channel for monitored in plan.emissions if monitored.in_range}
    return sorted(channels, key=lambda each: (each.offset_hz, each.necessary_bandwidth_hz))


def _loads(plan: Plan, cpu_clock: Callable[[], float]) -> tuple[float, float]:
    """Return the shares of one core that go to processing samples and to computing results."""
    watch = WatchedTuning(plan, ClockTracker(0)).new_watch()
    meter = Meter(plan.channels, plan.capabilities.sample_format, plan.observation, watch=watch)
    block = _test_block(plan)
    for _ in range(2 * _BLOCKS_PER_ROUND):
        meter.feed(block)
    # The first interval is not timed, because it loads code, touches buffers and classifies every
    # channel.
    meter.take(0)
    start_s = streamed_s = cpu_clock()
    fed_s, interval_s = 0.0, plan.observation.duration_s
    while fed_s < interval_s and streamed_s - start_s < _MOST_STREAMING_S:
        for _ in range(_BLOCKS_PER_ROUND):
            meter.feed(block)
        fed_s += _BLOCKS_PER_ROUND * _BLOCK_SAMPLES / plan.observation.sample_rate_hz
        streamed_s = cpu_clock()
    meter.take(fed_s)
    return (streamed_s - start_s) / fed_s, (cpu_clock() - streamed_s) / interval_s


def _test_block(plan: Plan) -> bytes:
    """Return a block of noise with a signal on every third channel.

    The block is made by an inverse FFT, so it can be repeated without a discontinuity.
    """
    bin_hz = plan.observation.sample_rate_hz / _BLOCK_SAMPLES
    signals = np.zeros(_BLOCK_SAMPLES)
    for channel in _licensed_channels(plan)[::3]:
        reach = math.ceil(0.4 * channel.necessary_bandwidth_hz / bin_hz)
        signals.put(round(channel.offset_hz / bin_hz) + np.arange(-reach, reach), 1, mode="wrap")
    power = _NOISE_RMS**2 + _SIGNALS_RMS**2 * signals / (signals.mean() or 1)
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(_BLOCK_SAMPLES))
    return plan.capabilities.sample_format.encode(np.fft.ifft(power**0.5 * phases, norm="ortho"))
