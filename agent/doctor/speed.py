"""Times the measurement on this computer, to estimate the sample rate that it can sustain."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from bandwarden.agent.config.loader import config_from_tables
from bandwarden.agent.monitoring.iq.observer import Observer
from bandwarden.agent.planning.plan import Plan, make_plan
from bandwarden.core.modulation.classifier import LONGEST_REUSE_S
from bandwarden.core.spectrum.sweeper import FFT_SIZES, choose_kernel
from bandwarden.drivers.base.receiver import Block

from .diagnosis import Diagnosis
from .sample_band import BLOCK_SAMPLES, allowing_fm, licensed_channels, sample_blocks

_FIRST_INTERVAL_S, _LONGEST_INTERVAL_S = 5.0, 10.0  # of samples
_ENDLESS_S = 1e9  # The intervals are ended by hand.
_MOST_STREAMING_S = 2.0  # the CPU time after which timing stops, even within an interval
# The daemon also receives, delivers, and wakes with cold caches (tests/bench/doctor_load.py).
_DAEMON_PER_MEASUREMENT = 1.3
_MOST_LOAD = 0.5  # of one core; offenders and the broker need CPU time too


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
    channels = len(licensed_channels(busiest))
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


def _loads(plan: Plan, cpu_clock: Callable[[], float]) -> tuple[float, float]:
    """Return the shares of one core that go to processing samples and to computing results."""
    plan, interval_s = allowing_fm(plan), plan.observation.duration_s
    observer, blocks = Observer(plan, "doctor", _ENDLESS_S), sample_blocks(plan)
    block_s = BLOCK_SAMPLES / plan.observation.sample_rate_hz

    def timed(work: Callable[[], object]) -> float:
        started_s = cpu_clock()
        work()
        return cpu_clock() - started_s

    def streaming_load(longest_s: float) -> float:
        fed_s = cpu_s = 0.0
        while fed_s < longest_s and cpu_s < _MOST_STREAMING_S:
            feeding = observer.feed(Block(memoryview(next(blocks))))
            cpu_s, fed_s = cpu_s + timed(partial(list, feeding)), fed_s + block_s
        return cpu_s / fed_s

    # The first interval tests and classifies every station, which the daemon repeats only rarely.
    streaming_load(min(interval_s, _FIRST_INTERVAL_S))
    first_s = timed(observer.conclude)
    streaming = streaming_load(min(interval_s, _LONGEST_INTERVAL_S))
    usual_s = timed(observer.conclude)
    renewal_s = max(first_s - usual_s, 0)
    results = usual_s / interval_s + renewal_s / max(interval_s, LONGEST_REUSE_S)
    return _DAEMON_PER_MEASUREMENT * streaming, _DAEMON_PER_MEASUREMENT * results
