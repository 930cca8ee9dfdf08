"""Have the installed release write a sample of each stored format into a new folder."""

import argparse
import json
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from bandwarden.agent.remote.protocol.signing import Key
from standins import analyzers, radios
from standins.central import Dashboard
from standins.processes import TIMEOUT_S, Mosquitto, bandwarden, free_port, wait_until

from .sensors import (
    LATE,
    LAWFUL,
    ROOT,
    SENSOR,
    WIDE,
    Traffic,
    remote,
    running_sensor,
    sensor_tables,
)
from .stored_files import STORED, dashboard_command, loaded_config, restore
from .support import toml_text, write_bytes, write_json

PUSHED = {
    "licenses": [LAWFUL | {"mask": "site-rule", "frequency_tolerance": "2.5 ppm"}, WIDE, LATE],
    "classes": {"G1D": {"x_db": 20, "sweeps": 20}},
    "masks": {"site-rule": {"points": [["2k", -20], ["4k", -30]]}},
    "measure": {"interval_s": 0.6, "beta_pct": 1.5},
}


def write_configs(target, _work, _broker):
    """The config files are written by hand, and the release records how it reads them."""
    shutil.copytree(STORED / "config-1", target / "config-1", dirs_exist_ok=True)
    paths = sorted((target / "config-1").glob("*.toml"))
    write_json(target / "config-1/loaded.json.gz", {p.name: loaded_config(p) for p in paths})


def write_sensor_and_dashboard(target, work, broker):
    """Run one sensor with a dashboard, and then run it again while its broker is away."""
    key_path, traffic = work / "operator.key", Traffic(broker)
    assert bandwarden("remote", "keygen", key_path).returncode == 0
    key, signed = Key.load(key_path), ("--key", key_path)
    trust = {"accept": "signed", "keys": [key.public]}
    (work / "pushed.toml").write_text(toml_text(PUSHED))
    with Dashboard(work, *dashboard_command(broker)) as dashboard:
        with running_sensor(work, sensor_tables(broker.url, (LAWFUL, WIDE), remote=trust)):
            traffic.first(f"{ROOT}/result/")
            remote(broker, "push", work / "pushed.toml", *signed)
            traffic.first(f"{ROOT}/alert/wide")
            remote(broker, "measure", "lawful", *signed)
            wait_until(lambda: remote(broker, "evidence", *signed))
        traffic.first(f"{ROOT}/status", lambda status: status["state"] == "offline")
        count = len(traffic.payloads(f"{ROOT}/result/"))
        wait_until(lambda: len(dashboard.get("results")["results"]) == count)
        wait_until(lambda: dashboard.get(f"sensor?sensor={SENSOR}")["status"] == "offline")
    latest = {message.topic: message.payload.decode() for message in traffic.messages()}
    write_json(target / "messages-1.json.gz", dict(sorted(latest.items())))
    _copy_database(work / "dashboard.sqlite", target / "dashboard-1/database.sqlite.gz")
    _write_dashboard_answers(target, work / "reader", traffic.first(f"{ROOT}/alert/wide"))

    request = json.dumps({"revision": 7, "classes": {"F3E": {"x_db": 30}}}).encode()
    envelope = key.seal(SENSOR, "config/set", request).decode()
    write_json(target / "signatures-1.json", {"public_key": key.public, "config/set": envelope})

    _run_without_broker(work, remote=trust)
    write_bytes(target / "remote-1/remote.json", (work / "state/remote.json").read_bytes())
    _copy_database(work / "state/outbox.sqlite", target / "outbox-2/outbox.sqlite.gz")
    _copy_evidence(work, "wide", target / "evidence-1/iq")
    with closing(sqlite3.connect(work / "state/outbox.sqlite")) as database:
        last_seq = dict(database.execute("SELECT name, value FROM notes"))["last_seq"]
    traffic = Traffic(broker)
    with running_sensor(work, sensor_tables(broker.url, remote=trust)):
        traffic.first(f"{ROOT}/result/", lambda result: result["seq"] > last_seq)
    backlog = [
        [message.topic.removeprefix(f"{ROOT}/"), message.payload.decode()]
        for message in traffic.messages()
        if message.topic.startswith((f"{ROOT}/result/", f"{ROOT}/alert/"))
        and not message.retain
        and json.loads(message.payload)["seq"] <= last_seq
    ]
    write_json(target / "outbox-2/backlog.json.gz", {"messages": backlog})


def write_trace_evidence(target, work, broker):
    with closing(analyzers.start("keysight")) as analyzer:
        tables = {"source": analyzer.source, "licenses": [radios.LICENSES[1]]}
        with running_sensor(work, sensor_tables(broker.url, **tables)):
            wait_until(lambda: any(work.glob("state/evidence/[!.]*/index.json")))
    _copy_evidence(work, "wide", target / "evidence-1/trace")


def write_first_outbox(target, work, command):
    """Outbox 1 is older than the release, so `command` comes from a build of commit 5c2d68a."""
    tables = sensor_tables(_absent_broker())
    del tables["alerts"], tables["source"]["gain_db"]
    with running_sensor(work, tables, "--duration", 2, command=command) as process:
        process.wait(TIMEOUT_S)
    _copy_database(work / "state/outbox.sqlite", target / "outbox-1/outbox.sqlite.gz")
    with closing(sqlite3.connect(work / "state/outbox.sqlite")) as database:
        rows = database.execute("SELECT topic, payload FROM messages ORDER BY id")
        backlog = [[topic, payload.decode()] for topic, payload in rows]
    write_json(target / "outbox-1/backlog.json.gz", {"messages": backlog})


def _absent_broker():
    return f"mqtt://127.0.0.1:{free_port()}"


def _run_without_broker(work, **tables):
    with running_sensor(
        work, sensor_tables(_absent_broker(), **tables), "--duration", 3
    ) as process:
        process.wait(TIMEOUT_S)


def _write_dashboard_answers(target, work, alert):
    watch = f"license=wide&sensor={SENSOR}"
    paths = [
        "results",
        "results?license=lawful&limit=2",
        "results?verdict=violation",
        "fleet",
        "licenses",
        f"sensor?sensor={SENSOR}",
        f"config?sensor={SENSOR}",
        "license?license=lawful",
        f"license?{watch}",
        f"history?{watch}",
        f"history?{watch}&span_s=604800",
        f"report?sensor={SENSOR}&epoch={alert['epoch']}&seq={alert['seq']}",
    ]
    restore(target / "dashboard-1/database.sqlite.gz", work / "dashboard.sqlite")
    with closing(_Broker(work)) as broker, Dashboard(work, *dashboard_command(broker)) as dashboard:
        write_json(target / "dashboard-1/answers.json.gz", {p: dashboard.get(p) for p in paths})


def _copy_database(path, target):
    assert not Path(f"{path}-wal").exists(), "the database is not complete without its log"
    write_bytes(target, path.read_bytes())


def _copy_evidence(work, license_id, target):
    (folder,) = (
        index.parent
        for index in work.glob("state/evidence/*/index.json")
        if json.loads(index.read_text())["license"] == license_id
    )
    for path in folder.iterdir():
        write_bytes(target / folder.name / f"{path.name}.gz", path.read_bytes())


class _Broker(Mosquitto):
    def __init__(self, folder):
        super().__init__(folder)
        self.start()

    def close(self):
        self.stop()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", type=Path)
    parser.add_argument("--outbox-1", metavar="COMMAND", help="the command of commit 5c2d68a")
    options = parser.parse_args()
    options.target.mkdir(parents=True)
    for write in (write_configs, write_sensor_and_dashboard, write_trace_evidence):
        with tempfile.TemporaryDirectory() as work, closing(_Broker(Path(work))) as broker:
            write(options.target, Path(work), broker)
    if options.outbox_1:
        with tempfile.TemporaryDirectory() as work:
            write_first_outbox(options.target, Path(work), options.outbox_1)
