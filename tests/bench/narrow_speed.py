"""Compares decimating ahead of the FFT with one huge FFT, for narrow licenses at 2.4 MS/s.

Each way measures two intervals of 10 s of noise in a process of its own, and the second is timed.
The memory is what the meter adds to that process's peak.
"""

import multiprocessing
import resource
import time

import core_speed
import numpy as np

from bandwarden.agent.planning.plan import make_plan
from bandwarden.core.meters.meter import Meter
from bandwarden.core.meters.zoom_plan import plan_zooms
from bandwarden.core.meters.zooming_meter import ZoomingMeter
from bandwarden.core.spectrum.formats import FORMATS
from standins import scenes

RATE_HZ, INTERVAL_S, BLOCK_S = 2.4e6, 10, 0.25
CASES = ("400HA1B", 1), ("400HA1B", 8), ("100HA1B", 1), ("100HA1B", 8), ("10H0A1B", 1)


def peak_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def cost(emission, count, decimates):
    licenses = [scenes.license(emission, 50e3 + 100e3 * n, f"l{n}") for n in range(count)]
    plan = make_plan(scenes.monitor_settings(scenes.source([], RATE_HZ), licenses, INTERVAL_S))
    rng, settings = np.random.default_rng(0), (plan.channels, FORMATS["cu8"], plan.observation)
    before_mb, cpu_s = peak_mb(), 0.0
    zooms = plan_zooms(plan.channels, plan.observation)
    meter = ZoomingMeter(*settings, zooms) if decimates else Meter(*settings)
    for _ in range(2):
        cpu_s = 0.0
        for _ in range(round(INTERVAL_S / BLOCK_S)):
            block = rng.integers(112, 144, round(2 * BLOCK_S * RATE_HZ), np.uint8).tobytes()
            cpu_s -= time.process_time()
            meter.feed(block)
            cpu_s += time.process_time()
        cpu_s -= time.process_time()
        meter.take(INTERVAL_S)
        cpu_s += time.process_time()
    return f"{cpu_s / INTERVAL_S:.1%}, {peak_mb() - before_mb:.0f} MB"


def cost_apart(*arguments):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply(cost, arguments)


if __name__ == "__main__":
    rows = [
        (f"{count} × `{emission}`", *(cost_apart(emission, count, way) for way in (False, True)))
        for emission, count in CASES
    ]
    core_speed.print_table(["Licenses", "One FFT", "Decimated"], rows)
