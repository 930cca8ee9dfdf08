"""Stress tests with kills, backlogs and long runs. The benchmarks run them at full length."""

import json
import os
import random
import subprocess
import threading
import time
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import count

import msgspec
from msgspec.structs import replace as amended

from bandwarden.agent.daemon import run_daemon
from bandwarden.agent.delivery.batches import DropPriority, Message
from bandwarden.agent.delivery.outbox import Outbox
from bandwarden.core.spectrum.formats import FORMATS
from bandwarden.drivers.base.receiver import Block, Capabilities, Receiver, Source

from . import scenes
from .ack_recorder import AckRecorder
from .processes import COMMAND, TIMEOUT_S, memory_mb, wait_until

ROOT = "bandwarden/v1/roof-1"


def write_config(folder, url, mqtt="", more="", interval_s=0.1):
    """Write a config with one 50.7 kHz emission, lawful on one license and too wide on another."""
    air = scenes.source([scenes.QPSK | {"symbol_rate": 40e3}], 400e3)
    (folder / "air.cf32").write_bytes(scenes.render(air, 0.5))
    licenses = "".join(
        f'[[licenses]]\nid = "{name}"\nfrequency = "100M"\nemission = "{emission}"\n'
        for name, emission in (("lawful", "52K0G1D"), ("wide", "32K0G1D"))
    )
    path = folder / "sensor.toml"
    path.write_text(
        f'[sensor]\nid = "roof-1"\n[mqtt]\nurl = "{url}"\n{mqtt}\n{more}\n{licenses}'
        f'[measure]\ninterval_s = {interval_s}\n[source]\ndriver = "file"\npath = "air.cf32"\n'
        'sample_rate = "400k"\ncenter = "100M"\nloop = true\n'
    )
    return path


@contextmanager
def running(config, **options):
    process = subprocess.Popen([COMMAND, "run", config], **{"stderr": subprocess.DEVNULL} | options)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def kills(broker, folder, each, seed=1):
    """Kill the daemon and the broker `each` times, and return the acknowledged messages.

    The return value is a list of results and a list of alerts.
    """
    seen, rng = {"result": [], "alert": []}, random.Random(seed)
    results = seen["result"]
    with AckRecorder(broker, lambda kind, payload: seen[kind].append(payload)) as tap:
        config = write_config(folder, tap.url, interval_s=0.05)
        targets = rng.sample(["daemon", "broker"], 2 * each, counts=[each, each])
        while targets:
            with running(config):
                if rng.random() < 0.8:  # otherwise it is killed during startup
                    wait_until(lambda before=len(results): len(results) > before)  # noqa: B008
                time.sleep(rng.uniform(0, 0.3))
                while targets and targets.pop() == "broker":
                    broker.stop()
                    time.sleep(rng.uniform(0, 0.2))
                    broker.start()
                    time.sleep(rng.uniform(0, 0.5))
        with running(config) as daemon:
            before = len(set(results))
            wait_until(lambda: len(set(results)) > before + 10)
            daemon.terminate()
            assert daemon.wait(TIMEOUT_S) == 0
    with closing(Outbox(folder / "state", 1e9)) as outbox:
        assert outbox.depth == 0
    return results, seen["alert"]


def assert_unbroken(payloads):
    """Check for gaps in `seq`, and return the number of distinct results.

    A sequence number may repeat, but only with an identical payload.
    """
    results = [json.loads(payload) for payload in dict.fromkeys(payloads)]
    assert [result["seq"] for result in results] == list(range(1, len(results) + 1))
    assert len({result["epoch"] for result in results}) == 1
    return len(results)


def fill(folder, results, intervals):
    with closing(Outbox(folder, 500e6)) as outbox:
        for _ in range(intervals):
            outbox.add(
                [
                    Message(f"result/{r.license}", msgspec.json.encode(r), DropPriority.ROUTINE)
                    for r in outbox.number(results)
                ]
            )


def drain(broker, folder, results, intervals):
    """Deliver a backlog. Return the seconds taken, the peak MB and the count of new results."""
    fill(folder / "state", results, intervals)
    backlog, numbers, breaks, last = len(results) * intervals, count(1), [], [0]

    class Numbered(msgspec.Struct):
        seq: int

    def note(kind, payload):
        if kind == "result":
            last[0] = msgspec.json.decode(payload, type=Numbered).seq
            if last[0] != next(numbers):
                breaks.append(last[0])

    with (
        AckRecorder(broker, note) as tap,
        running(write_config(folder, tap.url, interval_s=0.25), stderr=subprocess.PIPE) as daemon,
    ):
        lines = []
        threading.Thread(target=lambda: lines.extend(daemon.stderr), daemon=True).start()
        wait_until(lambda: last[0])
        began_s = time.monotonic()
        while (before := last[0]) < backlog:
            wait_until(lambda: last[0] > before)
        took_s, made = time.monotonic() - began_s, 2 * sum(b"compliant" in x for x in lines)
        # Wait until measuring has allocated all the memory that it needs.
        wait_until(lambda: last[0] > backlog + max(made, 30))
        peak_mb = memory_mb(daemon.pid)
    assert not breaks
    return took_s, peak_mb, made


class _UnpacedReceiver(Receiver):
    def __init__(self, source):
        self._source = source

    def tune(self, center_hz):
        pass

    def blocks(self):
        """Yield one minute per block. The emission is too wide for ten minutes of each hour."""
        lawful, wide = (
            memoryview(scenes.render(scenes.source([link], 2e3, format="cs16"), 60))
            for link in (scenes.QPSK | {"symbol_rate": r, "offset_hz": 400} for r in (100, 160))
        )
        for minute in count():
            self._source.each_minute(minute)
            yield Block(wide if minute % 60 < 10 else lawful, continues=False)

    def close(self):
        pass


class _UnpacedSource(Source, frozen=True, kw_only=True):
    each_minute: object

    def capabilities(self, folder):
        return Capabilities(FORMATS["cs16"], 2e3, scenes.CENTER_HZ)

    def open(self, folder, live):
        return _UnpacedReceiver(self)


def soak(broker, folder, hours, outage_every_h):
    """Run the daemon in this process, faster than real time.

    Return hourly readings of memory in MB and of open files, and the number of distinct alerts.
    """
    readings, alerts = [], []

    def each_minute(minute):
        if minute % 60 == 30:
            readings.append((memory_mb("self", "VmRSS"), len(os.listdir("/proc/self/fd"))))  # noqa: PTH208
            if minute // 60 % outage_every_h == outage_every_h - 1:
                broker.stop()
                broker.start()

    def note(kind, payload):
        if kind == "alert":
            alerts.append(json.loads(payload)["seq"])

    with AckRecorder(broker, note) as tap:
        config = scenes.config(
            scenes.source([], 2e3),
            [scenes.license("130HG1D", 400)],
            60,
            mqtt={"url": tap.url, "health_every_s": 0.1, "spectra_per_s": 1000},
            alerts={"evidence_mb": 1},
        )
        source = _UnpacedSource(each_minute=each_minute)
        run_daemon(replace(config, folder=folder, source=source), threading.Event(), hours * 3600)
    return readings, len(set(alerts))


def band_of_results(licenses):
    """Return assessments with a third of the licenses on the air.

    Each is really measured, so that the results compress as they do in the field.
    """
    offsets_hz = [12.5e3 * (n - licenses / 2 + 0.5) for n in range(licenses)]
    voices = [
        {"modulation": "fm", "tone": 800 + 7 * n, "deviation": 2000, "offset_hz": offset_hz}
        for n, offset_hz in enumerate(offsets_hz[::3])
    ]
    source = scenes.source([v | {"level_dbfs": -45} for v in voices], 15e3 * licenses)
    table = [scenes.license("11K0F3E", hz, f"license-{n}") for n, hz in enumerate(offsets_hz)]
    return [
        replace(assessment, result=amended(assessment.result, sensor="roof-1"))
        for assessment in scenes.observe(source | {"noise_dbfs_per_hz": -125}, table, 0.5)
    ]
