"""Times remote requests, and checks whether a flood of invalid ones degrades the results."""

import json
import tempfile
import time
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from standins.fleet import LINK, Sensor
from standins.processes import Mosquitto

FLOOD = 2000


def timed(sensor, what, request):
    began_s = time.monotonic()
    status = sensor.request(request)["last_request"]["status"]
    print(f"{what}: {status} after {time.monotonic() - began_s:.2f} s")
    return began_s


def flood(sensor):
    client = Client(CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", sensor.broker.port)
    payload = json.dumps({"revision": 9, "licenses": [LINK] * 200})
    results = []
    for _ in range(FLOOD):
        client.publish(f"{sensor.root}/config/set", payload)
        time.sleep(0.0025)
        while not sensor.results.messages.empty():
            results.append(sensor.result())
    client.disconnect()
    degraded = sum(r["verdict"] != "compliant" or "dropped_samples" in r["flags"] for r in results)
    print(
        f"{FLOOD} bad requests of {len(payload)} bytes: {len(results)} results, {degraded} degraded"
    )


def main(broker, folder):
    sensor = Sensor(broker, folder, interval_s=1)
    try:
        sensor.state()
        sensor.result()
        began_s = timed(sensor, "a class", {"revision": 1, "classes": {"G1D": {"x_db": 20}}})
        sensor.result(lambda result: result["revision"] == 1)
        print(f"its first result, of a 1 s interval, after {time.monotonic() - began_s:.2f} s")
        many = [LINK | {"id": f"n{n}", "frequency": 150e6 + 12500 * n} for n in range(1001)]
        timed(sensor, "3 MB", {"revision": 2, "licenses": many * 45})
        timed(sensor, "1,001 licenses", {"revision": 2, "licenses": many})
        timed(sensor, "1,000 licenses", {"revision": 2, "licenses": many[1:]})
        sensor.request({"revision": 3, "local": ["licenses"]})
        sensor.result(lambda result: result["revision"] == 3)
        flood(sensor)
    finally:
        sensor.stop()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        mosquitto = Mosquitto(Path(name)).start()
        try:
            main(mosquitto, Path(name))
        finally:
            mosquitto.stop()
