"""Tests the dashboard's process against a real mosquitto."""

import sqlite3
import subprocess
from contextlib import closing

import pytest

from bandwarden.agent.dashboard.storage.database import Database
from standins.central import Dashboard, addressed, publish, result
from standins.processes import COMMAND, ROOT, bandwarden, wait_until


def dashboard(folder, broker, *options):
    return Dashboard(folder, "dashboard", "--broker", broker.url, "--port", 0, *options)


def send(broker, first, last):
    publish(broker, [addressed(result(seq)) for seq in range(first, last + 1)])


def wait_for(running, last):
    def numbers():
        return [each["seq"] for each in running.get("results?license=taxi-7")["results"]]

    wait_until(lambda: len(numbers()) >= last)
    assert numbers() == list(range(last, 0, -1))


def test_no_result_is_lost_while_the_collector_is_killed_or_cannot_store(tmp_path, broker):
    send(broker, 1, 1)  # retained before it first starts
    with dashboard(tmp_path, broker) as first:
        wait_for(first, 1)
        with closing(sqlite3.connect(tmp_path / "dashboard.sqlite")) as lock:
            lock.execute("BEGIN IMMEDIATE")
            send(broker, 2, 200)
            first.kill()
    send(broker, 201, 400)
    with dashboard(tmp_path, broker) as second:
        wait_for(second, 400)
    assert second.process.returncode == 0


def test_the_collector_waits_for_its_broker_and_reports_the_problem(tmp_path, stopped_broker):
    with dashboard(tmp_path, stopped_broker) as running:
        assert "cannot be reached" in running.get("session")["problem"]
        stopped_broker.start()
        wait_until(lambda: not running.get("session")["problem"])
        publish(stopped_broker, [("roof-1/result/taxi-7", b"\xff" * 100_000), addressed(result())])
        wait_for(running, 1)
        assert running.get("fleet")["totals"]["skipped"] == 1


def test_two_collectors_split_the_stream_and_survive_a_kill(tmp_path, broker, postgres_url):
    def collector(name):
        return dashboard(tmp_path, broker, "--database", postgres_url, "--collector", name)

    publish(broker, [("roof-1/status", {"state": "online"}), addressed(result(1))])
    with collector("a") as a:
        wait_for(a, 1)
        with collector("b") as b:
            send(broker, 2, 200)
            wait_for(a, 200)
            totals = a.get("fleet")["totals"]
            assert (totals["online"], totals["duplicates"]) == (1, 0)
            b.kill()
        send(broker, 201, 400)
        with closing(Database(postgres_url).connect()) as db:
            db.execute(
                """SELECT pg_terminate_backend(pid) FROM pg_stat_activity
                   WHERE datname = current_database() AND pid <> pg_backend_pid()"""
            )
        send(broker, 401, 500)
        with collector("b"):
            wait_for(a, 500)
        send(broker, 501, 600)
        options = ("--broker", broker.url, "--database", postgres_url, "--collector", "b")
        assert bandwarden("dashboard", *options, "--retire").returncode == 0
        send(broker, 601, 700)
        wait_for(a, 700)
        assert a.get("fleet")["totals"]["results"] == 700


@pytest.mark.slow
def test_the_units_for_a_fleet_are_valid(tmp_path):
    unit = tmp_path / "bandwarden-collector@page.service"
    parts = [
        ROOT / "deploy/fleet" / name for name in ("bandwarden-collector@.service", "page.conf")
    ]
    text = "".join(part.read_text() for part in parts)
    unit.write_text(text.replace("/opt/bandwarden/current/bin/bandwarden", COMMAND))
    command = ["systemd-analyze", "verify", "--recursive-errors=no", unit]
    done = subprocess.run(command, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
