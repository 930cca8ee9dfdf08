"""Load-tests the dashboard on loopback. Usage: fleet.py [collect] [views], by default both.

collect: 1,000 sensors, each with its own connection, publish as fast as the broker accepts.
views: with a million stored results, Chromium loads each view.
"""

import json
import resource
import select
import signal
import statistics
import sys
import tempfile
import time
from contextlib import ExitStack, closing, suppress
from datetime import UTC, datetime
from pathlib import Path

import msgspec
import psutil
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from bandwarden.agent.dashboard.ingest.messages import read_message
from bandwarden.agent.dashboard.ingest.store import store
from bandwarden.agent.dashboard.storage.database import Database
from bandwarden.agent.dashboard.storage.schema import prepare
from bandwarden.agent.dashboard.storage.summaries import Stored
from standins.central import Dashboard, chromium, postgres, spectrum
from standins.processes import ROOT, Mosquitto, bandwarden

SENSORS, LICENSES_EACH = 1000, 10
ROUNDS = 100  # results per sensor
STORED = 1_000_000
MONTH = 260_000  # the results of one license in a month
LONGEST_S = 3600
NOW_S = time.time()
VIEWS = {
    "Fleet": "fleet",
    "Sensor": "sensor?sensor=sensor-0",
    "Licenses": "licenses",
    "Licenses, searched": "licenses?q=lic-7&verdict=compliant&sort=frequency&page=3",
    "License, 1 h": "license?license=lic-0",
    "License, 24 h": "license?license=lic-0&span_s=86400",
    "License, 30 d": "license?license=lic-0&span_s=2592000",
    "Report": "report?sensor=sensor-2&epoch=bench&seq=1000001",
    "Reconfiguration": "configure?sensor=sensor-0&license=lic-0",
    "Export": "export",
}
RESUMMARIZE = (
    """UPDATE streams SET (first_seq, stored) =
       (SELECT MIN(seq), COUNT(*) FROM results r WHERE r.sensor = streams.sensor)""",
    "DELETE FROM hours",
    """INSERT INTO hours SELECT license, sensor, CAST(started / 3600 AS BIGINT) * 3600, COUNT(*),
           COUNT(*) FILTER (WHERE verdict = 'violation'), COUNT(*), SUM(bandwidth_hz), COUNT(*),
           SUM(on_air_pct), MIN(low_hz), MAX(high_hz), MAX(limit_hz), MAX(received)
       FROM results GROUP BY 1, 2, 3""",
)
WHEN_DRAWN = """
    const done = arguments[0], main = document.querySelector("main");
    const poll = () => main.ariaBusy === "false" ? done(performance.now()) : setTimeout(poll, 10);
    poll();
"""


class Fleet:
    """Makes many sensors' results by renaming and renumbering real results of the demo scene."""

    def __init__(self):
        done = bandwarden("measure", "--config", ROOT / "agent/demo/scene.toml", "--json")
        self.samples = {each["verdict"]: each for each in map(json.loads, done.stdout.splitlines())}

    def result(self, sensor, seq, license, at_s):
        started = datetime.fromtimestamp(at_s, UTC).isoformat()
        named = {"sensor": f"sensor-{sensor}", "license": f"lic-{license}", "started": started}
        sample = self.samples["violation" if license % 100 == 20 else "compliant"]
        return sample | named | {"epoch": "bench", "seq": seq}

    def round(self, seq, at_s):
        for sensor in range(SENSORS):
            yield self.result(sensor, seq, sensor * LICENSES_EACH + (seq - 1) % LICENSES_EACH, at_s)


def topic_of(result, kind="result"):
    return f"{result['sensor']}/{kind}/{result['license']}"


def cpu_s(pid):
    """Return the CPU time of a process and of its running and finished children."""
    process, spent_s = psutil.Process(pid), 0.0
    for each in [process, *process.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            spent_s += sum(each.cpu_times()[:4])
    return spent_s


def server_pids(place):
    """Return the PostgreSQL server's process ID in a list, which is empty for SQLite."""
    if not Database(place).is_postgres:
        return []
    with closing(Database(place).connect()) as db:
        return [psutil.Process(db.first("SELECT pg_backend_pid() AS n")["n"]).ppid()]


def publish_rounds(fleet, broker, after_round):
    clients, acknowledged = [], []
    for sensor in range(SENSORS):
        clients.append(client := Client(CallbackAPIVersion.VERSION2, f"sensor-{sensor}"))
        client.on_publish = lambda *_: acknowledged.append(None)
        client.connect("127.0.0.1", broker.port, keepalive=0)
    by_socket, poll = {client.socket().fileno(): client for client in clients}, select.poll()
    for socket in by_socket:
        poll.register(socket, select.POLLIN)
    started_s = time.monotonic()
    for seq in range(1, ROUNDS + 1):
        for client, result in zip(clients, fleet.round(seq, NOW_S + seq), strict=True):
            client.publish(
                f"bandwarden/v1/{topic_of(result)}", msgspec.json.encode(result), 1, True
            )
        while len(acknowledged) < seq * SENSORS:
            for socket, _ in poll.poll(1000):
                by_socket[socket].loop_read()
        after_round()
    for client in clients:
        client.disconnect()
    return started_s


def collect(fleet, folder, place, names):
    total = SENSORS * ROUNDS
    with ExitStack() as stack:
        broker = Mosquitto(folder)
        stack.callback(broker.stop)
        broker.start(
            (ROOT / "deploy/fleet/broker.conf").read_text()
            + f"persistence true\npersistence_location {folder}/"
        )

        def start(name):
            options = ["--database", place, "--port", 0, *(["--collector", name] if name else [])]
            return stack.enter_context(
                Dashboard(folder, "dashboard", "--broker", broker.url, *options)
            )

        collectors = [start(name) for name in names]
        db = stack.enter_context(closing(Database(place).connect()))
        servers = dict(
            zip(("broker", "PostgreSQL"), [broker.process.pid, *server_pids(place)], strict=False)
        )
        spent_s = {name: -cpu_s(pid) for name, pid in servers.items()}
        spent_s["collectors"] = -sum(cpu_s(each.process.pid) for each in collectors)
        killed_at = []

        def progress():
            stored = db.first("SELECT COALESCE(SUM(stored), 0) AS n FROM streams")["n"]
            if len(names) > 1 and stored >= total / 2 and not killed_at:
                spent_s["collectors"] += cpu_s(collectors[-1].process.pid)
                collectors.pop().kill()
                killed_at.append(stored)
                collectors.append(start(names[-1]))
            return stored

        started_s = publish_rounds(fleet, broker, progress)
        while progress() < total:
            time.sleep(0.1)
        wall_s = time.monotonic() - started_s
        spent_s["collectors"] += sum(cpu_s(each.process.pid) for each in collectors)
        spent_s |= {name: spent_s[name] + cpu_s(pid) for name, pid in servers.items()}
        rows = db.execute("SELECT sensor, seq FROM results")
        expected = [(f"sensor-{n}", seq + 1) for n in range(SENSORS) for seq in range(ROUNDS)]
        assert sorted(tuple(row.values()) for row in rows) == sorted(expected)
        assert db.first("SELECT SUM(results) AS n FROM hours")["n"] == progress() == total
        repeats = db.first("SELECT SUM(duplicates) AS n FROM streams")["n"]
    print(
        f"  {total:,} results exactly once in {wall_s:.1f} s of wall time: {total / wall_s:,.0f}/s"
    )
    print("  CPU:", ", ".join(f"{name} {s:.1f} s" for name, s in spent_s.items()), end="")
    print(
        f": {total / sum(spent_s.values()):,.0f} per CPU second; load {psutil.getloadavg()[0]:.1f}"
    )
    if killed_at:
        print(f"  One was killed at {killed_at[0]:,}; {repeats} repeats were dropped")


def fill(fleet, database):
    """Store results for 10,000 licenses, one of which has a month of results at 10 s and a gap.

    Each license's latest result is stored in the normal way. For speed, the database then copies
    those results into the past.
    """
    prepare(database)
    with closing(database.connect()) as db:

        def keep(pairs):
            store(db, [read_message(t, msgspec.json.encode(m), True) for t, m in pairs], NOW_S)

        def copy(count, seq, started, condition):
            columns = [{"seq": seq, "started": started}.get(name, name) for name in Stored._fields]
            db.execute(
                f"""WITH RECURSIVE n(k) AS
                        (SELECT 1 UNION ALL SELECT k + 1 FROM n WHERE k < {count})
                    INSERT INTO results SELECT {", ".join(columns)} FROM results CROSS JOIN n
                    WHERE {condition}"""
            )

        latest = [r for n in range(LICENSES_EACH) for r in fleet.round(STORED + 1 + n, NOW_S)]
        keep((topic_of(each), each) for each in latest)
        copies = (STORED - MONTH) // len(latest) - 1
        copy(copies, f"seq - {LICENSES_EACH} * k", "started - 600 * k", "TRUE")
        of_month = f"license = 'lic-0' AND seq = {STORED + 1}"
        copy(MONTH, f"seq - {LICENSES_EACH * copies + 1} - k", "started - 10 * k", of_month)
        for statement in RESUMMARIZE:
            db.execute(statement)
        if database.is_postgres:
            db.execute("ANALYZE")  # autovacuum would have done this on a real server
        keep((topic_of(each, "spectrum"), spectrum(each)) for each in latest)
        keep((f"sensor-{n}/status", {"state": "online"}) for n in range(SENSORS))
        licenses = [
            {"id": f"lic-{n}", "frequency": 155e6, "emission": "11K0F3E"} for n in range(200)
        ]
        state = {"sensor": "sensor-0", "revision": 0, "config": {"licenses": licenses}}
        keep([("sensor-0/config/state", state | {"accept": "broker"})])
        assert db.first("SELECT COUNT(*) AS n FROM results")["n"] == STORED
        size = "pg_database_size(current_database())"
        if not database.is_postgres:
            size = "page_count * page_size FROM pragma_page_count(), pragma_page_size()"
        [size_bytes] = db.first(f"SELECT {size}").values()
        print(f"  {size_bytes / STORED:,.0f} bytes a result on disk", flush=True)


def views(folder, place):
    with ExitStack() as stack:
        broker = Mosquitto(folder)
        stack.callback(broker.stop)
        options = ("--broker", broker.start().url, "--database", place, "--port", 0)
        dashboard = stack.enter_context(Dashboard(folder, "dashboard", *options))
        browser = stack.enter_context(chromium(folder))
        workers = [dashboard.process.pid, browser.service.process.pid, *server_pids(place)]
        for name, view in VIEWS.items():
            times_ms, before_s = [], [cpu_s(pid) for pid in workers]
            for _ in range(3):
                browser.get("about:blank")
                browser.get(f"{dashboard.url}#/{view}")
                times_ms.append(browser.execute_async_script(WHEN_DRAWN))
            serving_ms, browser_ms, *server = (
                (cpu_s(pid) - before) / len(times_ms) * 1000
                for pid, before in zip(workers, before_s, strict=True)
            )
            wall = f"median {statistics.median(times_ms):4.0f} ms, worst {max(times_ms):4.0f} ms"
            cpu = f"{serving_ms + sum(server):3.0f} ms to serve, {browser_ms:4.0f} ms in Chromium"
            print(f"  {name:20} wall: {wall}; CPU: {cpu}", flush=True)
        print(f"  Load {psutil.getloadavg()[0]:.1f}")


def main(parts):
    signal.signal(signal.SIGALRM, lambda *_: sys.exit("It took too long."))
    signal.alarm(LONGEST_S)
    resource.setrlimit(
        resource.RLIMIT_NOFILE, (4096, resource.getrlimit(resource.RLIMIT_NOFILE)[1])
    )
    fleet = Fleet()
    print(f"A result has {len(msgspec.json.encode(fleet.samples['compliant'])):,} bytes")
    for part in parts:
        for kind, names in {"PostgreSQL": ["a", "b"], "SQLite": [None]}.items():
            with ExitStack() as stack:
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
                place = str(folder / "bench.sqlite")
                if kind == "PostgreSQL":
                    place = f"{stack.enter_context(postgres())}/postgres"
                print(f"{part}, {kind}:", flush=True)
                if part == "collect":
                    collect(fleet, folder, place, names)
                else:
                    fill(fleet, Database(place))
                    views(folder, place)


if __name__ == "__main__":
    main(sys.argv[1:] or ["collect", "views"])
