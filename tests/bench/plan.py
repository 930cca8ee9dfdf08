"""Measures planning time, memory use over many tunings, and the error of stitched bandwidths."""

import resource
import time
from contextlib import closing
from itertools import chain, islice

import numpy as np

from bandwarden.agent.monitoring.factory import open_monitor
from bandwarden.agent.planning.plan import make_plan
from standins import scenes
from standins.wideband import CHANNEL_HZ, flat, raised_cosine, stitch, true_width_hz


def licenses(offsets_hz):
    return [scenes.license("11K0F3E", float(hz), f"l{n}") for n, hz in enumerate(offsets_hz)]


def visit_many():
    offsets_hz = [10e6 * band + 25e3 * step for band in range(48) for step in range(25)]
    source = scenes.source([], 2.4e6, center=None, format="cu8", noise_dbfs_per_hz=-90)
    with closing(
        open_monitor(scenes.monitor_settings(source, licenses(offsets_hz), 0.1), True)
    ) as monitor:
        sum(1 for _ in islice(chain.from_iterable(monitor.run(None)), 2 * len(offsets_hz)))
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"two rounds of 48 tunings with 25 licenses each: {peak_mb:.0f} MB")


def plan_many():
    for band_hz in (1.5e6, 30e6, 1600e6):
        offsets_hz = np.random.default_rng(0).uniform(0, band_hz, 5000)
        config = scenes.monitor_settings({"driver": "rtlsdr"}, licenses(offsets_hz), 10)
        started_s = time.process_time()
        tunings = len(make_plan(config).parts)
        print(f"5,000 licenses in {tunings} tunings: {time.process_time() - started_s:.2f} s")


def stitch_many():
    shapes = flat(CHANNEL_HZ, 7.61e6, -78), raised_cosine(CHANNEL_HZ, 6e6, 0.35, -78)
    for snr_db in (30, 20, 12):
        errors = [
            stitch([shape], droop_db=droop_db, noise_dbfs_per_hz=-78 - snr_db).result.bandwidth.hz
            / true_width_hz(shape, CHANNEL_HZ, 9e6)
            - 1
            for shape in shapes
            for droop_db in (0, 3, 6, 12)
        ]
        print(f"stitched at {snr_db} dB: worst error {100 * max(errors, key=abs):+.2f}%")


if __name__ == "__main__":
    visit_many()
    plan_many()
    stitch_many()
