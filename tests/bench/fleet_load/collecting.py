"""Times the collection of results that all sensors publish at once."""

import select
import time
from contextlib import ExitStack, closing

import msgspec
import psutil
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from bandwarden.agent.dashboard.storage.database import Database
from standins.central import Dashboard
from standins.processes import ROOT, Mosquitto

from .cpu import cpu_s, server_pids
from .sensors import NOW_S, SENSORS, topic_of

ROUNDS = 100  # results per sensor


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
