"""Tests that a database of the first release gets its records, whatever faults it has stored."""

import time
import zlib
from collections import Counter
from contextlib import closing

from bandwarden.agent.dashboard.storage import schema
from bandwarden.agent.dashboard.storage.database import Database
from bandwarden.agent.dashboard.storage.summaries import Stored, summarize
from standins.central import as_bytes, run_of

IN_2099_S = 4.07e9


def test_an_upgrade_judges_by_the_stored_results(location, open_central, monkeypatch):
    now_s = time.time()

    def row(sent, started_s):
        named = (sent[key] for key in ("sensor", "epoch", "seq", "license"))
        body = zlib.compress(as_bytes(sent))
        return Stored(*named, started_s, now_s, sent["verdict"], *[None] * 8, body)

    rows = [row(each, now_s - 600 + 10 * n) for n, each in enumerate(run_of("v" * 54 + "c" * 6))]
    [faulty] = run_of("c", license="faulty")
    rows.append(row(faulty | {"seq": 2**53}, IN_2099_S))
    with monkeypatch.context() as first_release:
        first_release.setattr(schema, "MIGRATIONS", schema.MIGRATIONS[:1])
        schema.prepare(Database(location))
    with closing(Database(location).connect()) as db:
        db.insert("results", rows, "")
        summarize(db, rows, Counter())
        db.execute("UPDATE watches SET heard_at = started")
        db.execute("INSERT INTO sensors (sensor, heard_at) VALUES ('roof-1', ?)", now_s)

    central = open_central(location)
    assert central.get("fleet")["totals"]["missing"] == 0
    assert central.get("license", license="faulty")["heard_at"] == now_s
    central.receive(*run_of("c", epoch="later"), now_s=now_s)
    record = central.get("license", license="taxi-7")["record"]
    assert (record["standing"], record["violations"], record["judged"]) == ("violation", 54, 61)
