"""Simulated sensors run by the `bandwarden` command, and the messages that they publish."""

import json
import subprocess
import tempfile
from contextlib import contextmanager

from standins.processes import COMMAND, TIMEOUT_S, bandwarden, wait_until

from .support import toml_text

SENSOR = "roof-1"
ROOT = f"bandwarden/v1/{SENSOR}"
LAWFUL = {"id": "lawful", "frequency": "155.01 MHz", "emission": "3K00G1D"}
WIDE = {"id": "wide", "frequency": "154.99 MHz", "emission": "1K60G1D"}
LATE = {"id": "late", "frequency": "155.02 MHz", "emission": "1K60G1D"}


def sensor_tables(broker_url, transmitting=(LAWFUL, WIDE, LATE), **tables):
    """Describe a sensor that hears an emission 2.4 kHz wide on each of these frequencies."""
    transmitters = [
        {"modulation": "psk", "symbol_rate": 2000, "frequency": license["frequency"]}
        for license in transmitting
    ]
    source = {"driver": "sim", "sample_rate": "64k", "center": "155 MHz", "gain_db": 0}
    return {
        "sensor": {"id": SENSOR},
        "source": source | {"noise_dbfs_per_hz": -100, "transmitters": transmitters},
        "mqtt": {"url": broker_url},
        "measure": {"interval_s": 0.5},
        "alerts": {"raise_after": 2, "evidence_s": 0.2},
        "licenses": [LAWFUL, WIDE],
    } | tables


@contextmanager
def running_sensor(folder, tables, *arguments, command=COMMAND):
    """Run the daemon in this folder, and check that it stops without an error."""
    (folder / "sensor.toml").write_text(toml_text(tables))
    with tempfile.TemporaryFile("w+") as log:
        line = [command, "run", "sensor.toml", *map(str, arguments)]
        process = subprocess.Popen(line, cwd=folder, stderr=log)
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(TIMEOUT_S)
            finally:
                process.kill()
                log.seek(0)
                print(log.read())
    assert process.returncode == 0


def remote(broker, *arguments, sensor=SENSOR):
    """Run a subcommand of `bandwarden remote`, and return the objects that it prints."""
    done = bandwarden("remote", *arguments, "--broker", broker.url, "-s", sensor, "--json")
    assert done.returncode == 0, done.stdout + done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


class Traffic:
    """Every message that passes the broker from now on, in order."""

    def __init__(self, broker):
        self._queue, self._messages = broker.subscribe("#").messages, []

    def messages(self):
        while not self._queue.empty():
            self._messages.append(self._queue.get())
        return self._messages

    def payloads(self, *prefixes):
        return [json.loads(m.payload) for m in self.messages() if m.topic.startswith(prefixes)]

    def first(self, prefix, condition=lambda _: True):
        """Wait for a payload under this topic prefix that meets the condition."""
        wait_until(lambda: any(map(condition, self.payloads(prefix))))
        return next(filter(condition, self.payloads(prefix)))


def schema_name(topic):
    """Name the schema of the messages on a sensor's topic."""
    levels = topic.split("/")[3:]
    return "/".join(levels) if levels[0] in ("config", "command") else levels[0]
