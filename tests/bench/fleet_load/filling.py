"""Fills a database with a million results, ten thousand cases, and a month of a watched band."""

import itertools
from contextlib import closing

import msgspec
import numpy as np

from bandwarden.agent.base.timestamps import utc_text
from bandwarden.agent.dashboard.ingest.messages import read_message
from bandwarden.agent.dashboard.ingest.store import store
from bandwarden.agent.dashboard.storage import audit, rollouts, users
from bandwarden.agent.dashboard.storage.schema import prepare
from bandwarden.agent.dashboard.storage.summaries import Stored
from standins.alerts import emitter_alert
from standins.band_messages import band_report, emitter, waterfall
from standins.central import spectrum

from .sensors import LICENSES_EACH, NOW_S, SENSORS, topic_of

STORED = 1_000_000
MONTH = 260_000  # the results of one license in a month
CASES, PIRATES = 10_000, 1000
USER, PASSWORD = "officer", "a long enough password"
HOUR_S = 3600
RESUMMARIZE = (
    """UPDATE streams SET (first_seq, stored) =
       (SELECT MIN(seq), COUNT(*) FROM results r WHERE r.sensor = streams.sensor)""",
    "DELETE FROM hours",
    """INSERT INTO hours (license, sensor, started, results, violations, measured,
           bandwidth_sum_hz, timed, on_air_sum_pct, low_hz, high_hz, limit_hz, received)
       SELECT license, sensor, CAST(started / 3600 AS BIGINT) * 3600, COUNT(*),
           COUNT(*) FILTER (WHERE verdict = 'violation'), COUNT(*), SUM(bandwidth_hz), COUNT(*),
           SUM(on_air_pct), MIN(low_hz), MAX(high_hz), MAX(limit_hz), MAX(received)
       FROM results GROUP BY 1, 2, 3""",
    "UPDATE records SET period_s = 3600",  # nothing goes stale while the views are timed
)


def fill(fleet, database):
    prepare(database)
    with closing(database.connect()) as db:
        latest = [r for n in range(LICENSES_EACH) for r in fleet.round(STORED + 1 + n, NOW_S)]
        fill_results(db, latest)
        print(f"  {size_bytes(database, db) / STORED:,.0f} bytes a result on disk", flush=True)
        keep(db, ((topic_of(each, "spectrum"), spectrum(each)) for each in latest))
        keep(db, (pair for n in range(SENSORS) for pair in sensor_messages(n)))
        keep(db, alerts(fleet, latest))
        keep(db, band_messages())
        fill_changes(db)
        if database.is_postgres:
            db.execute("ANALYZE")  # autovacuum would have done this on a real server
        assert db.execute("SELECT * FROM skipped") == []
        for table, count in {"results": STORED, "cases": CASES}.items():
            assert db.first(f"SELECT COUNT(*) AS n FROM {table}")["n"] == count


def keep(db, pairs):
    messages = (read_message(topic, msgspec.json.encode(each), True) for topic, each in pairs)
    while batch := list(itertools.islice(messages, 1000)):
        store(db, batch, NOW_S)


def fill_results(db, latest):
    """Store results for 10,000 licenses, one of which has a month of results at 10 s and a gap.

    Each license's latest result is stored in the normal way. For speed, the database then copies
    those results into the past.
    """

    def copy(count, seq, started, condition):
        columns = [{"seq": seq, "started": started}.get(name, name) for name in Stored._fields]
        db.execute(
            f"""WITH RECURSIVE n(k) AS (SELECT 1 UNION ALL SELECT k + 1 FROM n WHERE k < {count})
                INSERT INTO results SELECT {", ".join(columns)} FROM results CROSS JOIN n
                WHERE {condition}"""
        )

    keep(db, ((topic_of(each), each) for each in latest))
    copies = (STORED - MONTH) // len(latest) - 1
    copy(copies, f"seq - {LICENSES_EACH} * k", "started - 600 * k", "TRUE")
    of_month = f"license = 'lic-0' AND seq = {STORED + 1}"
    copy(MONTH, f"seq - {LICENSES_EACH * copies + 1} - k", "started - 10 * k", of_month)
    for statement in RESUMMARIZE:
        db.execute(statement)


def size_bytes(database, db):
    size = "pg_database_size(current_database())"
    if not database.is_postgres:
        size = "page_count * page_size FROM pragma_page_count(), pragma_page_size()"
    [found] = db.first(f"SELECT {size}").values()
    return found


def sensor_messages(n):
    """The first sensor lists 200 licenses, and every tenth of the others has dropped one."""
    name, first = f"sensor-{n}", n * LICENSES_EACH
    numbers = range(first, first + LICENSES_EACH - (n % 10 == 9)) if n else range(200)
    licenses = [{"id": f"lic-{k}", "frequency": 155e6, "emission": "11K0F3E"} for k in numbers]
    state = {"sensor": name, "revision": 0, "accept": "broker", "config": {"licenses": licenses}}
    health = {"time": utc_text(NOW_S), "period_s": HOUR_S, "load": 0.4, "dropped_samples": n % 3}
    yield f"{name}/status", {"state": "offline" if n % 50 == 49 else "online"}
    yield f"{name}/health", health
    yield f"{name}/config/state", state


def alerts(fleet, latest):
    """Open a case for most licenses. The first gets an alert every hour for three weeks."""
    named = ("sensor", "license", "epoch", "seq")

    def raised(of, at_s):
        violation = fleet.samples["violation"] | {key: of[key] for key in named}
        times = {"time": utc_text(at_s), "since": utc_text(at_s - 20)}
        alert = {"state": "raised", "reason": "bandwidth: too wide", "result": violation}
        return topic_of(of, "alert"), {key: of[key] for key in named} | times | alert

    yield from (raised(latest[0], NOW_S - HOUR_S * n) for n in range(500, 0, -1))
    yield from (raised(each, NOW_S) for each in latest[: CASES - PIRATES])
    for n in range(PIRATES):
        yield emitter_alert(400e6 + 25e3 * n, sensor=f"sensor-{n}", time=utc_text(NOW_S))


def band_messages():
    """Every sensor reports a band of 160 channels. The first has a month, and a full waterfall."""
    channels = {154e6 + 12.5e3 * n: n % 100 for n in range(160)}
    heard = [emitter(f"e{n}", 154e6 + 12.5e3 * n, "unlicensed") for n in range(100)]
    for n in range(30 * 24, 1, -1):
        started_s = NOW_S // HOUR_S * HOUR_S - n * HOUR_S
        yield band_report(started_s, channels, duration_s=HOUR_S, sensor="sensor-0")
    for n in range(SENSORS):
        yield band_report(
            NOW_S - 900, channels, sensor=f"sensor-{n}", emitters=heard[: 9 if n else 100]
        )
    rng = np.random.default_rng(1)
    for n in range(90, 0, -1):
        levels = rng.uniform(-95, -40, (10, 2000))
        yield waterfall(NOW_S - 10 * n, 154e6, levels, sensor="sensor-0")


def fill_changes(db):
    users.add(db, "(password)", USER, "admin", PASSWORD)
    rollouts.begin(db, USER, "F3E", {"x_db": 30}, [f"sensor-{n}" for n in range(SENSORS)])
    with db.transaction():
        for n in range(3 * CASES):
            audit.record(db, USER, "case", n % CASES + 1, "noted", {"note": "Called the holder"})
