"""Measures the dashboard with the messages of metered_day.py. Usage: digest_fleet.py [disk] [pace].

disk: the bytes for each license in 30 days, with hourly housekeeping. Six days are stored, and the
growth of the last three is continued.
pace: one collector on PostgreSQL, with 1,000 sensors of 200 licenses that report by exception.
Each sends the messages of that day's first hour under its own name, all through one connection.
With SENSORS=100 in the environment, a tenth of the fleet sends ten times as fast.
"""

import json
import os
import re
import sys
import time
from collections import defaultdict
from contextlib import ExitStack, closing
from datetime import datetime
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
from fleet_load.cpu import cpu_s, server_pids
from metered_day import measure_day
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from bandwarden.agent.base.timestamps import utc_text
from bandwarden.agent.dashboard.ingest.digests import count_some_digests
from bandwarden.agent.dashboard.ingest.messages import read_message
from bandwarden.agent.dashboard.ingest.store import store
from bandwarden.agent.dashboard.storage.database import Database
from bandwarden.agent.dashboard.storage.retention import Retention, prune, thin_spectra
from bandwarden.agent.dashboard.storage.schema import prepare
from standins.central import Dashboard, postgres
from standins.processes import ROOT, Mosquitto
from standins.replayed_day import LICENSES, OFFENDERS

SENSORS = int(os.environ.get("SENSORS", "1000"))
SPEED = 1000 // SENSORS
DAYS, HOUR_S, DAY_S, PERIOD_S = 6, 3600, 86400, 900
CHANGES = 10  # results and spectra of a sensor in one period, which is more than that day has
CHANGING_TABLES = "waiting_digests, results, spectra, watches, records, hours, unrolled"
TIME = re.compile(rb"\d{4}-\d\d-\d\dT[\d:.]+Z")
SEQ = re.compile(rb'"seq":(\d+)')


@cache
def unix_s(text):
    return datetime.fromisoformat(text.decode()).timestamp()


def moved(payload, seconds):
    return TIME.sub(lambda found: utc_text(unix_s(found[0]) + seconds).encode(), payload)


def timed(published):
    """Return each message as its time, its topic below the sensor, and its payload."""
    now_s, messages = 0.0, []
    for topic, payload in published:
        if topic.endswith("/health"):
            now_s = unix_s(TIME.search(payload)[0])
        messages.append((now_s, topic.split("/", 3)[3], payload))
    first_s = next(at_s for at_s, *_ in messages if at_s)
    return [(at_s or first_s, *rest) for at_s, *rest in messages]


def month_of_changes(day, license=None):
    """Yield the day again and again, or only what concerns one license."""
    for days in range(DAYS):
        for at_s, topic, payload in day:
            if license and topic == "digest":
                digest = json.loads(payload)
                only = {"licenses": {license: digest["licenses"][license]}}
                payload = json.dumps(digest | only).encode()
            elif topic == "health" or (license and not topic.endswith(license)):
                continue
            if not (days and topic.startswith("alert")):
                numbered = payload.replace(b'"epoch":"', b'"epoch":"%d' % days) if days else payload
                yield at_s + days * DAY_S, topic, moved(numbered, days * DAY_S)


def month_of_all(day):
    """Yield a lawful station that is always on the air, at 10 s intervals."""
    at_s, topic, payload = next(each for each in day if b'"verdict":"compliant"' in each[2])
    for seq in range(DAYS * DAY_S // 10):
        yield at_s + 10 * seq, topic, SEQ.sub(b'"seq":%d' % seq, moved(payload, 10 * seq))


def size_bytes(database, db):
    size = "pg_database_size(current_database())"
    if not database.is_postgres:
        size = "page_count * page_size FROM pragma_page_count(), pragma_page_size()"
    return next(iter(db.first(f"SELECT {size}").values()))


def stored_mb(database, messages):
    prepare(database)
    with closing(database.connect()) as db:
        empty, batch, hour, sizes = size_bytes(database, db), [], None, []
        for at_s, topic, payload in messages:
            if hour not in (None, at_s // HOUR_S):
                store(db, batch, at_s)
                count_some_digests(db, at_s)
                batch = []
                list(thin_spectra(db, at_s))
                list(prune(db, Retention(), at_s))
                if database.is_postgres:  # as autovacuum does in real time
                    db.execute(f"VACUUM {CHANGING_TABLES}")
                sizes.append(size_bytes(database, db) - empty)
            hour = at_s // HOUR_S
            batch.append(read_message(f"roof-1/{topic}", payload, True))
        assert not db.execute("SELECT * FROM skipped")
    half = len(sizes) // 2
    return (sizes[-1] + (sizes[-1] - sizes[-1 - half]) / half * (30 * 24 - len(sizes))) / 1e6


def disk(day):
    months = {
        "changes, the mean with the band's share": (LICENSES, lambda: month_of_changes(day)),
        "changes, an offender": (1, lambda: month_of_changes(day, f"license-{OFFENDERS[0]}")),
        "all, a lawful station": (1, lambda: month_of_all(day)),
    }
    with postgres() as url, TemporaryDirectory() as folder:
        for number, (name, (licenses, month)) in enumerate(months.items()):
            with closing(Database(f"{url}/postgres").connect()) as db:
                db.execute(f"CREATE DATABASE month{number}")
            sizes = [
                stored_mb(Database(f"{place}/month{number}"), month()) / licenses
                for place in (folder, url)
            ]
            print(
                f"{name}: {sizes[0]:.1f} MB on SQLite, {sizes[1]:.1f} MB on PostgreSQL", flush=True
            )


def period_of_fleet(day, shift_s):
    """Return one period's messages by the second in which they are due.

    All sensors send their digests and band reports in its first second.
    """
    started_s = (day[0][0] // PERIOD_S + 1) * PERIOD_S
    due = defaultdict(list)
    for kind in ("digest", "band"):
        _, topic, payload = [each for each in day if each[1].startswith(kind)][1]
        due[0] += [(sensor, topic, moved(payload, shift_s)) for sensor in range(SENSORS)]
    for kind, every_s in (("health", 10), ("waterfall", 60)):
        own = [each for each in day if each[1].startswith(kind) and each[0] >= started_s]
        for second, (_, topic, payload) in zip(range(0, PERIOD_S, every_s), own, strict=False):
            later = moved(payload, shift_s)
            for sensor in range(SENSORS):
                due[second + sensor % every_s].append((sensor, topic, later))
    changes = [each[1:] for each in day if each[1].startswith(("result", "spectrum"))]
    for sensor in range(SENSORS):
        for topic, payload in (changes * 2)[sensor * CHANGES % len(changes) :][:CHANGES]:
            renamed = moved(payload, shift_s).replace(b'"epoch":"', b'"epoch":"1')
            due[sensor * SPEED % PERIOD_S].append((sensor, topic, renamed))
    return due


class Load:
    """Publishes a fleet's messages, and times how long the collector takes to store them."""

    def __init__(self, broker, db, pids):
        self._db, self._pids, self._marks = db, pids, 0
        self._client = Client(CallbackAPIVersion.VERSION2)
        self._client.connect("127.0.0.1", broker.port)
        self._client.loop_start()

    def send(self, messages, spread_s=0.0):
        """Return the seconds from the first message until the last is stored."""
        began_s, self._marks = time.monotonic(), self._marks + 1
        mark = b'{"revision":%d}' % self._marks
        for count, (sensor, topic, payload) in enumerate([*messages, (0, "config/set", mark)]):
            name = f"sensor-{sensor}"
            own = payload.replace(b"roof-1", name.encode()).replace(b"license-", b"l%d-" % sensor)
            qos = int(not topic.startswith(("health", "spectrum", "waterfall")))
            whole = f"bandwarden/v1/{name}/{topic.replace('license-', f'l{sensor}-')}"
            sent = self._client.publish(whole, own, qos)
            time.sleep(max(began_s + spread_s * count / len(messages) - time.monotonic(), 0))
            if count % 500 == 0:
                sent.wait_for_publish()
        query = "SELECT 1 AS n FROM requests WHERE body = ?"
        while not self._db.first(query, mark.decode()):
            time.sleep(0.1)
        return time.monotonic() - began_s

    def cpu_s(self):
        return {name: cpu_s(pid) for name, pid in self._pids.items()}

    def report(self, what, before):
        spent = {name: now - before[name] for name, now in self.cpu_s().items()}
        listed = ", ".join(f"{name} {seconds:.0f} s" for name, seconds in spent.items())
        print(f"{what}; CPU: {listed}; load {psutil.getloadavg()[0]:.1f}", flush=True)


def copy_first_sensor(db):
    """Give every sensor what the first has stored, which is faster than sending it."""
    for table in (
        "results",
        "spectra",
        "streams",
        "watches",
        "hours",
        "records",
        "unrolled",
        "known_ids",
        "sensors",
    ):
        [row] = db.execute(f"SELECT * FROM {table} LIMIT 1")
        columns = dict(zip(row, row, strict=True)) | {"sensor": "'sensor-' || n"}
        for name in columns.keys() & {"license", "name", "config_state"}:
            columns[name] = f"REPLACE({name}, 'l0-', 'l' || n || '-')"
        if "received" in columns:
            columns["received"] = f"received - {HOUR_S}"
        db.execute(
            f"""INSERT INTO {table} SELECT {", ".join(columns.values())}
                FROM generate_series(1, {SENSORS - 1}) n, {table} WHERE sensor = 'sensor-0'"""
        )
    db.execute("ANALYZE")


def pace(day):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        place, broker = f"{stack.enter_context(postgres())}/postgres", Mosquitto(folder)
        stack.callback(broker.stop)
        broker.start((ROOT / "deploy/fleet/broker.conf").read_text())
        options = ("--broker", broker.url, "--database", place, "--port", 0)
        dashboard = stack.enter_context(Dashboard(folder, "dashboard", *options))
        db = stack.enter_context(closing(Database(place).connect()))
        pids = {"collector": dashboard.process.pid, "PostgreSQL": server_pids(place)[0]}
        load = Load(broker, db, pids | {"broker": broker.process.pid})
        shift_s = (time.time() - day[0][0]) // PERIOD_S * PERIOD_S - PERIOD_S
        # Each license's first result, and the alerts with the results that raised them.
        first = [(t, moved(p, shift_s)) for at_s, t, p in day if at_s < day[0][0] + 60]
        first = [each for each in first if not each[0].startswith(("digest", "band", "health"))]
        load.send([(0, *each) for each in first])
        copy_first_sensor(db)

        print("The fleet's first results are stored.", flush=True)
        due, before = period_of_fleet(day, shift_s), load.cpu_s()
        began_s, second, lags_s, counted_s = time.monotonic(), 0, [], 0
        while second < PERIOD_S:
            time.sleep(max(began_s + second / SPEED - time.monotonic(), 0))
            until = min(int(time.monotonic() - began_s + 1) * SPEED, PERIOD_S)
            load.send([each for n in range(second, until) for each in due[n]], 0.7)
            lags_s += [time.monotonic() - began_s - n / SPEED for n in range(second, until)]
            if until // 60 > second // 60:
                load.report(f"  {until} s, {lags_s[second]:.1f} s behind", before)
            second = until
            counted_s = second if db.first("SELECT 1 AS n FROM waiting_digests") else counted_s
        while db.first("SELECT 1 AS n FROM waiting_digests"):
            time.sleep(1)
        lags = f"median {sorted(lags_s)[PERIOD_S // 2]:.1f} s, at worst {max(lags_s):.0f} s"
        lags += f", and all digests counted after {counted_s / SPEED:.0f} s"
        count = sum(map(len, due.values()))
        load.report(
            f"A period of {SENSORS} sensors, {count:,} messages: stored after {lags}", before
        )
        assert db.first("SELECT COUNT(*) AS n FROM periods")["n"] == SENSORS * LICENSES
        assert not db.execute("SELECT * FROM skipped")


if __name__ == "__main__":
    parts = sys.argv[1:] or ("disk", "pace")
    if "disk" in parts:
        disk(timed(measure_day()))
    if "pace" in parts:
        pace(timed(measure_day(hours=1)))
