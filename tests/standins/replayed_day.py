"""Runs the real daemon through a day in fast time, with 200 licenses and a watched band.

A day of IQ would take too long. The daemon therefore measures real IQ only for the first minute,
in which it raises the alerts of two offenders and saves their evidence. After that its monitor
replays those results and band scans under a clock that jumps from interval to interval. A third of
the licenses key on and off at random: their results are drawn from that minute, from a silent band,
and from transmissions too short for a verdict.
"""

import os
import random
import threading
import time
from collections import defaultdict
from contextlib import ExitStack, suppress
from dataclasses import replace
from unittest.mock import patch

from msgspec.structs import replace as amended

from bandwarden.agent import daemon
from bandwarden.agent.base.timestamps import utc_text
from bandwarden.core.clock.votes import ClockError

from . import busy_band, scenes

LICENSES, RATE_HZ, INTERVAL_S, REAL_S = 200, 3.2e6, 10, 60
OFFENDERS = (40, 160)
KEYING_ON, KEYING_OFF, SHORT = 0.2, 0.3, 0.25  # chances in each interval
WRITEBACK_S = 30  # Linux writes a changed page to the card after this time


def scene():
    """Return the simulator's tables with and without the lawful stations, and the licenses."""
    lawful, licenses = busy_band.land_mobile(LICENSES, "us-d")
    for number, license in enumerate(licenses):
        license["id"] = f"license-{number}"
    wide = [
        scenes.QPSK
        | {"symbol_rate": 12e3, "level_dbfs": -30}
        | {"offset_hz": licenses[n]["frequency"] - scenes.CENTER_HZ}
        for n in OFFENDERS
    ]
    # Their neighbors would be measured with them.
    lawful = [t for t in lawful if all(abs(t["offset_hz"] - w["offset_hz"]) > 13e3 for w in wide)]
    lawful = [t | {"deviation": 1500} if t["modulation"] == "fm" else t for t in lawful]
    busy, quiet = (
        scenes.source(air, RATE_HZ, format="cs16", noise_dbfs_per_hz=-125)
        for air in (lawful + wide, wide)
    )
    return busy, quiet, licenses


class FastClock:
    """Adds the skipped time to every clock that the daemon and paho read."""

    def __init__(self, stack):
        self.skipped_s = 0.0
        for target, real in (
            ("time.time", time.time),
            ("time.monotonic", time.monotonic),
            ("paho.mqtt.client.time_func", time.monotonic),
        ):
            stack.enter_context(patch(target, lambda real=real: real() + self.skipped_s))


class Replay:
    """Takes over a real monitor once its real minute is over."""

    def __init__(self, monitor, clock, others, settle):
        self._monitor, self._clock, self._settle = monitor, clock, settle
        self._silent, self._short = others
        self._real_run, self._real_take = monitor.run, monitor.take_band_intervals
        monitor.run, monitor.take_band_intervals, monitor.remainder = self._run, self._take, list
        self._heard, self._scans, self._due = defaultdict(list), [], []
        self._rng, self._keyed = random.Random(1), set()

    def _take(self):
        self._scans += (real := self._real_take())
        due, self._due = self._due, []
        return real + due

    def _run(self, duration_s):
        for assessments in self._real_run(REAL_S):
            for each in assessments:
                self._heard[each.result.license].append(each)
            yield assessments
        for _ in range(round((duration_s - REAL_S) / INTERVAL_S)):
            self._settle()
            started_s = time.time()
            self._clock.skipped_s += INTERVAL_S - 0.02
            band = self._rng.choice(self._scans)
            self._due = [replace(band, scan=band.scan.shifted(started_s - band.scan.started_s))]
            started = utc_text(started_s)
            yield [self._drawn(name, started) for name in self._heard]
            yield []
            self._clock.skipped_s += started_s + INTERVAL_S - time.time()

    def _drawn(self, name, started):
        rng, drawn = self._rng, self._rng.choice(self._heard[name])
        if drawn.result.verdict in ("compliant", "inconclusive"):
            if rng.random() < (KEYING_OFF if name in self._keyed else KEYING_ON):
                self._keyed ^= {name}
            if name not in self._keyed:
                drawn = self._silent[name]
            elif rng.random() < SHORT:
                drawn = self._short[name]
        figures = {"started": started, "duration_s": float(INTERVAL_S)}
        if hz := drawn.result.bandwidth.hz:  # Repeated figures would compress too well.
            hz = round(hz * rng.gauss(1, 0.02), 2)
            figures["bandwidth"] = amended(drawn.result.bandwidth, hz=hz)
            figures["on_air_pct"] = float(f"{rng.uniform(1, 100):.3g}")
        return replace(drawn, result=amended(drawn.result, **figures))


def prepare_day(folder, url, mode="changes"):
    """Return the config, and the results of silent channels and of short transmissions."""
    busy, quiet, licenses = scene()
    sources = {}
    for name, table in (("busy", busy), ("quiet", quiet)):
        (folder / name).write_bytes(scenes.render(table, 1.5))
        sources[name] = busy_band.file_source(folder / name, "cs16", RATE_HZ)
    tables = {"sensor": {"id": "roof-1"}}
    others = []
    for name, seconds in (("quiet", 1.5), ("busy", 0.05)):
        (part := folder / "part").write_bytes(
            (folder / name).read_bytes()[: 4 * round(RATE_HZ * seconds)]
        )
        source = sources[name] | {"path": str(part), "loop": False}
        observed = scenes.observe(source, licenses, seconds, **tables)
        others.append({each.result.license: each for each in observed})
    half_hz = LICENSES * 12.5e3 / 2
    band = {"start": scenes.CENTER_HZ - half_hz, "stop": scenes.CENTER_HZ + half_hz}
    tables |= {
        "mqtt": {"url": url, "health_every_s": INTERVAL_S - 1},  # so that no interval skips it
        "report": {"mode": mode},
        "bands": [{"id": "vhf", "channel_spacing": 12.5e3, **band}],
    }
    config = scenes.config(sources["busy"], licenses, INTERVAL_S, **tables)
    os.sync()
    return replace(config, folder=folder), others


def adapt(name, part, *replay):
    if name == "open_monitor":
        Replay(part, *replay)
    elif name == "StoredClock":  # A minute is too short to learn the error.
        keep, error = part.keep, ClockError(0.3, 0.1)
        part.keep = lambda *_: keep(error, error)


def run_day(config, others, duration_s):
    parts, written_back_s = {}, [0.0]

    def keeping(name):
        def make(*arguments, **options):
            parts[name] = real(*arguments, **options)
            adapt(name, parts[name], clock, others, settle)
            return parts[name]

        real = getattr(daemon, name)
        return patch.object(daemon, name, make)

    def settle():
        """Let the publisher and the kernel do what they would in an interval's real time."""
        if not written_back_s[0]:  # A reload has each station heard anew, as on any later day.
            parts["Reporter"].follow(replace(config))
        time.sleep(0.003)
        while parts["Outbox"].depth or parts["Publisher"]._unstored._offered:
            time.sleep(0.001)
        if time.monotonic() >= written_back_s[0] + WRITEBACK_S - 1:
            written_back_s[0] = time.monotonic()
            for path in config.state_dir.iterdir():
                with suppress(OSError), path.open("rb") as file:
                    os.fdatasync(file.fileno())

    with ExitStack() as stack:
        clock = FastClock(stack)
        for name in ("open_monitor", "Outbox", "Publisher", "Reporter", "StoredClock"):
            stack.enter_context(keeping(name))
        daemon.run_daemon(config, threading.Event(), duration_s)
