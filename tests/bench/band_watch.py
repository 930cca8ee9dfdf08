"""Measures the band watch against its targets.

Usage: band_watch.py [finding] [sidebands] [day] [cost] [real] [--hours H] [--scenes N] [--seed S]
A whole day is `day --hours 24`, which takes about an hour.
"""

import argparse
import time
import tracemalloc
from collections import Counter

import numpy as np
from band_finding import finding, sidebands
from lawful_band import PIECE_S, RATE_HZ, LawfulBand

from bandwarden.agent.alerts.emitter_tracker import EmitterTracker
from bandwarden.agent.config.alerts import AlertsTable
from bandwarden.agent.config.band import BandTable
from bandwarden.agent.monitoring.band.interval import BandInterval
from bandwarden.agent.monitoring.band.licensed_bands import LicensedBands
from bandwarden.agent.monitoring.band.watch import BandWatch
from bandwarden.agent.planning.plan import make_plan
from bandwarden.core.meters.meter import Meter
from bandwarden.core.occupancy.band import Watch
from bandwarden.core.spectrum.formats import FORMATS
from standins import busy_band, scenes
from standins.air import band as air
from standins.air import fm_band

INTERVAL_S = 10


def day(options):
    """Count the alerts that the daemon's matching and tracker raise, without the self-test."""
    lawful, band = LawfulBand(np.random.default_rng(options.seed)), air.band_of(RATE_HZ, 0.92)
    meter = air.meter_for(band, RATE_HZ, INTERVAL_S, "cs16", licensed=lawful.licensed)
    table = BandTable("day", band.start_hz, band.stop_hz)
    watch = BandWatch(table, band, LicensedBands(lawful.licenses()), period_s=900)
    tracker = EmitterTracker("study", b"")
    intervals, period, shares = round(options.hours * 3600 / INTERVAL_S), None, []
    counts = Counter({"unlicensed sightings": 0, "alerts": 0})
    deadline_s = time.monotonic() + 60 * options.stop_after
    for number in range(intervals):
        for _ in range(round(INTERVAL_S / PIECE_S)):
            blocks, share = lawful.piece()
            for block in blocks:
                meter.feed(block)
            meter.mark_gap()
            shares.append(share)
        meter.take(INTERVAL_S)
        scan = meter.scans[band].shifted(number * INTERVAL_S)
        period = period.merged(scan) if period else scan
        counts.update(each.product for each in scan.emitters if each.product)
        interval = BandInterval(table.id, scan)
        sightings = watch.add(interval).sightings
        alerts = tracker.update(interval, sightings, AlertsTable())
        unlicensed = [each for each in sightings if each.emitter.status == "unlicensed"]
        counts["unlicensed sightings"] += len(unlicensed)
        counts["alerts"] += sum(each.state == "raised" for each in alerts)
        for each in unlicensed if options.verbose else ():
            nearest = round((each.found.frequency_hz - air.CENTER_HZ) / air.SPACING_HZ)
            around = lawful.describe(nearest * air.SPACING_HZ)
            print(number, each.emitter.id, each.found, around, flush=True)
        if options.verbose and (number + 1) * INTERVAL_S % 3600 == 0:
            print(f"After {(number + 1) * INTERVAL_S / 3600:.0f} h:", dict(counts), flush=True)
        if time.monotonic() > deadline_s:
            break
    print(f"{len(shares) * PIECE_S / 60:.1f} minutes of 150 lawful licensees:", dict(counts))
    truth = dict(zip(lawful.offsets_hz + air.CENTER_HZ, 100 * np.mean(shares, axis=0), strict=True))
    errors = np.array([pct - truth.get(hz, 0) for hz, pct in period.occupancy.channels()])
    for (hz, _), error in zip(period.occupancy.channels(), errors, strict=True):
        if options.verbose and abs(error) > 1:
            print(f"{hz:.0f} Hz, {error:+.1f} points:", lawful.describe(hz - air.CENTER_HZ))
    print(
        f"Occupancy of {len(errors)} channels: {np.mean(np.abs(errors) <= 1):.1%} within one point,"
        f" median error {np.median(np.abs(errors)):.2f}, from {errors.min():+.1f} to"
        f" {errors.max():+.1f}"
    )


def cost(_):
    """Compare the meter's CPU time and memory on the usual load, with and without the watch."""
    transmitters, licenses = busy_band.land_mobile(150, "us-d")
    source = scenes.source(transmitters, RATE_HZ, format="cu8", noise_dbfs_per_hz=-105)
    raw, plan = scenes.render(source, 2.5), make_plan(scenes.monitor_settings(source, licenses, 10))
    band = air.Band(scenes.CENTER_HZ - 1e6, scenes.CENTER_HZ + 1e6, air.SPACING_HZ)
    watch, block = Watch(scenes.CENTER_HZ, (band,)), round(RATE_HZ / 2)

    def meter_of(channels, watch):
        return Meter(channels, FORMATS["cu8"], plan.observation, watch=watch)

    def intervals_s(meters):
        """The meters take turns block by block, so that a busy host slows them alike."""
        spent_s = np.zeros(len(meters))

        def on_each(method, *arguments):
            for index, meter in enumerate(meters):
                started_s = time.process_time()
                method(meter, *arguments)
                spent_s[index] += time.process_time() - started_s

        for _ in range(4):
            for at in range(0, len(raw), block):
                on_each(Meter.feed, memoryview(raw)[at : at + block])
            on_each(Meter.mark_gap)  # The jump back to the start would pass for an impulse.
        on_each(Meter.take, INTERVAL_S)
        return spent_s

    setups = {
        "150 licenses": (plan.channels, None),
        "150 licenses and the watch": (plan.channels, watch),
        "the watch alone, with 50 unlicensed emitters": ([], watch),
    }
    meters = [meter_of(*each) for each in setups.values()]
    rounds = [intervals_s(meters) for _ in range(14)]
    for (name, setup), cpu_s in zip(setups.items(), np.mean(rounds[2:], axis=0), strict=True):
        tracemalloc.start()
        intervals_s([meter_of(*setup)])
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"{name}: {100 * cpu_s / INTERVAL_S:.2f}% of a core, {megabytes:.1f} MB at the peak")


def real(_):
    if not fm_band.PATH.exists():
        print("The real FM band is not in ../shared/data.")
        return
    scan = fm_band.scan()
    found = [each[0] for each in fm_band.stations_in(scan) if len(each) == 1]
    print(
        f"A real FM band: {len(found)} of {len(fm_band.STATIONS_MHZ)} stations are one emitter,"
        f" on the air for {min(each.on_air_pct for each in found):.0f}% or more;"
        f" {len(scan.emitters) - len(found)} other emitters; floor {scan.noise_level:.1f} dBuV"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (finding, sidebands, day, cost, real)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--hours", type=float, default=0.25)
    parser.add_argument("--stop-after", type=float, default=np.inf, help="minutes of the day's run")
    parser.add_argument("--scenes", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--verbose", action="store_true", help="list the unlicensed sightings")
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments)
