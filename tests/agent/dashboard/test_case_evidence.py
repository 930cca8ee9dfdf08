"""Tests how a case fetches and keeps its evidence."""

import hashlib
import io
import zipfile

import numpy as np
import pytest

from bandwarden.agent.alerts.evidence_files import json_text, trace_csv
from bandwarden.agent.dashboard.ingest.evidence import fetch_next
from bandwarden.agent.dashboard.ingest.evidence_spectrum import spectrum_in
from bandwarden.core.base.errors import InputError
from bandwarden.core.meters.swept.instrument import Setup
from bandwarden.core.spectrum.formats import FORMATS
from bandwarden.drivers.recordings.formats.sigmf import sigmf_meta
from standins.alerts import alert
from standins.central import START_S

ONLINE = ("roof-1/status", {"state": "online"})


class Sensor:
    """Stands in for the download, which test_lawful_emitters.py makes from a real sensor."""

    def __init__(self, problem=None):
        self.asked, self.problem = [], problem

    def download(self, _sensor, name):
        self.asked.append(name)
        if self.problem:
            raise InputError(self.problem)
        with zipfile.ZipFile(archive := io.BytesIO(), "w") as files:
            files.writestr(f"{name}/evidence.json", b'{"reproduced": true}')
        return archive

    def serve(self, central, after_s, per_day=3):
        while fetch_next(central.db, self.download, per_day, START_S + after_s):
            pass
        return [each["evidence"] for each in central.get("cases/1")["latest_alerts"]]


def test_evidence_waits_for_its_sensor_and_is_fetched_once(central):
    sensor = Sensor("there is no evidence yet")
    central.receive(alert())
    assert (sensor.serve(central, 0)[0]["state"], sensor.asked) == ("awaited", [])
    central.receive(ONLINE)
    assert sensor.serve(central, 1)[0]["problem"] == "there is no evidence yet"
    sensor.problem = None
    for after_s in (2, 60, 1e6):
        [kept] = sensor.serve(central, after_s)
    assert (kept["state"], kept["reproduced"], len(sensor.asked)) == ("kept", True, 2)
    path = f"/api/cases/1/evidence/{central.get('cases/1')['shown']['id']}"
    assert central.http.get(path).status_code == 401
    answer = central.http.get(path, headers={"Authorization": f"Bearer {central.access.password}"})
    data = zipfile.ZipFile(io.BytesIO(answer.data)).read("9f3c-3/evidence.json")
    assert kept["files"][0]["sha256"] == hashlib.sha256(data).hexdigest()


def test_an_offender_that_comes_and_goes_costs_few_downloads(central):
    central.receive(ONLINE, *(alert(seq) for seq in range(10, 60, 10)))
    sensor = Sensor()
    states = [each["state"] for each in sensor.serve(central, 0, per_day=2)]
    assert (sorted(states), len(sensor.asked)) == (["kept"] * 2 + ["missing"] * 3, 2)


def test_an_id_that_a_restored_sensor_reuses_is_not_taken_for_the_older_alerts(central):
    central.receive(ONLINE, alert())
    central.receive(alert(license="other"), now_s=START_S + 5)
    assert "restored" in Sensor().serve(central, 10)[0]["problem"]
    assert central.get("cases/2")["shown"]["evidence"]["state"] == "kept"


def tone_files():
    tone = 0.1 * np.exp(2j * np.pi * 4000 / 64e3 * np.arange(64_000))
    meta = json_text(sigmf_meta(FORMATS["cf32"], 64e3, 155e6))
    return {"channel.sigmf-meta": meta, "channel.sigmf-data": tone.astype(np.complex64).tobytes()}


def trace_files():
    levels = np.full((2, 401), -90.0)
    levels[1, 240] = -20
    setup = Setup(154.98e6, 155.02e6, 401, "dBm", 100.0, None, None, None, None)
    return {"trace.csv": trace_csv(setup, levels)}


@pytest.mark.parametrize("files", [tone_files(), trace_files()], ids=["iq", "trace"])
def test_the_spectrum_of_evidence_shows_a_tone_at_its_frequency_and_level(files):
    found = spectrum_in(files, 155.003e6, 5000)
    peak = int(np.argmax(found["levels"]))
    assert found["first_hz"] + peak * found["step_hz"] == pytest.approx(155.004e6, abs=1)
    assert found["levels"][peak] == pytest.approx(-20, abs=0.1)
    assert spectrum_in({name: data[:40] for name, data in files.items()}, 155e6, 5000) is None
    assert spectrum_in(files, 100e6, 5000) is None
