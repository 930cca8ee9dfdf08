"""Measures the dashboard's band views, and a signed change to a class on 1,000 sensors."""

import json
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil

from bandwarden.agent.dashboard.storage.database import Database
from bandwarden.agent.remote.protocol.signing import Key
from standins.band_messages import band_report, waterfall
from standins.central import Dashboard, publish
from standins.processes import Mosquitto, wait_until

SENSORS, LICENSES_EACH = 1000, 150
DAYS = 30


def timed(dashboard, name, action):
    process = psutil.Process(dashboard.process.pid)
    began = sum(process.cpu_times()[:2]), time.monotonic()
    action()
    spent_s, waited_s = sum(process.cpu_times()[:2]) - began[0], time.monotonic() - began[1]
    print(f"{name:48}{spent_s:7.2f} s of CPU{waited_s:7.2f} s", flush=True)


def measure_bands(dashboard, broker, db):
    random, hour_s = np.random.default_rng(0), time.time() // 3600 * 3600 - 3600
    for count in (2000, 20_000):
        shares = (100 * random.random(count) * (random.random(count) < 0.3)).round(2).tolist()
        channels = {100e6 + 12500 * number: pct for number, pct in enumerate(shares)}
        publish(broker, [band_report(hour_s, channels, band=(band := f"b{count}"))])
        wait_until(lambda b=band: db.first("SELECT 1 FROM band_hours WHERE band = ?", b))
        hour = db.first("SELECT * FROM band_hours WHERE band = ?", band)
        earlier = [hour | {"started": hour_s - 3600 * n} for n in range(1, 24 * DAYS)]
        db.insert("band_hours", [list(each.values()) for each in earlier], "")
        path = f"occupancy?sensor=roof-1&band={band}&days={DAYS}"
        name = f"Occupancy, {count:,} channels, {len(hour['channels']):,} bytes/h"
        timed(dashboard, name, lambda p=path: dashboard.get(p))
    noise = random.normal(-80, 2, (90, 10, 1024))
    publish(
        broker, [waterfall(hour_s + 10 * n, 154e6, each) for n, each in enumerate(noise)], False
    )
    size = "SELECT COUNT(*) AS count, SUM(LENGTH(body)) AS bytes FROM waterfalls"
    wait_until(lambda: db.first(size)["count"] == len(noise))
    name = f"Waterfall of 15 minutes, {db.first(size)['bytes']:,} bytes"
    timed(dashboard, name, lambda: dashboard.get("waterfall?sensor=roof-1&band=vhf&span_s=900"))


def measure_class_change(dashboard, broker, db, key):
    licenses = [
        {"id": f"lic-{n}", "frequency": 150_000_000 + 12500 * n, "emission": "11K0F3E"}
        for n in range(LICENSES_EACH)
    ]
    config = {"licenses": licenses, "classes": {}}
    state = {"revision": 0, "config": config, "accept": "signed", "keys": [key.public]}
    known = "SELECT COUNT(config_state) AS count FROM sensors"
    for first in range(0, SENSORS, 100):
        names = [f"sensor-{number}" for number in range(first, first + 100)]
        publish(broker, [(f"{name}/config/state", state | {"sensor": name}) for name in names])
        wait_until(lambda count=first + 100: db.first(known)["count"] == count)

    def send(path, body):
        change = f"class-changes/{dashboard.post(path, body)['id']}"
        while "queued" in (counts := dashboard.get(change)["counts"]):
            time.sleep(0.5)
        assert counts.keys() <= {"pending", "offline"}, json.dumps(counts)

    timed(dashboard, "Preview", lambda: dashboard.get("class-preview?class=F3E"))
    change = {"class": "F3E", "keys": {"x_db": 30}, "sensors": "all"}
    timed(dashboard, "Push, until the broker has all", lambda: send("class-changes", change))
    timed(dashboard, "Undo", lambda: send("class-changes/1/undo", {}))


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        broker, key = Mosquitto(folder).start(), Key.create(folder / "key.pem")
        options = ("--broker", broker.url, "--port", 0, "--key", "key.pem")
        try:
            with (
                Dashboard(folder, "dashboard", *options) as dashboard,
                closing(Database(str(folder / "dashboard.sqlite")).connect()) as db,
            ):
                measure_bands(dashboard, broker, db)
                measure_class_change(dashboard, broker, db, key)
        finally:
            broker.stop()


if __name__ == "__main__":
    main()
