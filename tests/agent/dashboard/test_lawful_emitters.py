"""Follows unlicensed emitters from a real sensor to their cases, and back as config."""

import hashlib
import json
import urllib.error
import zipfile

import pytest
from release.sensors import running_sensor

from standins.alerts import PIRATES_HZ, pirate_scene
from standins.central import Dashboard
from standins.processes import wait_until


@pytest.mark.slow
def test_one_step_licenses_an_emitter_and_one_ignores_another(tmp_path, broker):
    with Dashboard(tmp_path, "dashboard", "--broker", broker.url, "--port", 0) as dashboard:

        def cases():
            listed = dashboard.get("cases?sort=frequency")["cases"]
            return [dashboard.get(f"cases/{each['id']}") for each in listed]

        def push(case, kind, **entry):
            return dashboard.post(f"cases/{case['id']}/{kind}", entry)

        with running_sensor(tmp_path, pirate_scene(broker)):
            wait_until(lambda: [c["shown"]["evidence"]["state"] for c in cases()] == ["kept"] * 2)
            low, high = cases()
            with pytest.raises(urllib.error.HTTPError, match="400"):
                push(low, "license", id="meter-1", emission="8K00F1D", frequency="154.975")
            refused = push(low, "license", id="meter-1", emission="8K00Z1D")
            assert (refused["state"], refused["outcomes"][0]["status"]) == ("open", "not_sent")

            entry = {"id": "meter-1", "emission": "8K00F1D", "holder": "Gas Works"}
            wait_until(lambda: push(low, "license", **entry)["state"] == "closed")
            assert "is taken" in str(push(high, "license", **entry)["outcomes"])
            for _ in range(2):
                wait_until(lambda: push(high, "ignore", note="beacon")["state"] == "closed")
            wait_until(lambda: not any(case["is_raised"] for case in cases()))
            wait_until(lambda: dashboard.get("results?verdict=compliant")["results"])

        low, high = cases()
        assert [c["shown"]["clearing"]["reason"] for c in (low, high)] == ["licensed", "ignored"]
        assert low["closing_reason"].startswith("Licensed as meter-1, 8K00F1D on 154.97")
        config = dashboard.get("config?sensor=roof-1")["config"]
        assert config["licenses"] == [entry | {"frequency": pytest.approx(PIRATES_HZ[0], abs=200)}]
        [ignored] = config["bands"][0]["ignore"]
        assert ignored["start"] < PIRATES_HZ[1] < ignored["stop"] < ignored["start"] + 8000
        assert "Gas Works" not in json.dumps(dashboard.get("results"))

        # The sensor is gone, and the case still has all that it sent.
        shown = low["shown"]
        assert shown["station"] == {"name": "Town hall", "latitude": 47.5, "longitude": 8.25}
        levels, spectrum = shown["spectrum"]["levels"], shown["spectrum"]
        peak_hz = spectrum["first_hz"] + levels.index(max(levels)) * spectrum["step_hz"]
        assert peak_hz == pytest.approx(PIRATES_HZ[0], abs=2000)
        archive = zipfile.ZipFile(dashboard.download(f"cases/{low['id']}/evidence/{shown['id']}"))
    on_sensor = tmp_path / "state/evidence" / shown["evidence"]["id"]
    assert len(shown["evidence"]["files"]) == 4
    for file in shown["evidence"]["files"]:
        data = (on_sensor / file["name"]).read_bytes()
        assert archive.read(f"{on_sensor.name}/{file['name']}") == data
        assert file["sha256"] == hashlib.sha256(data).hexdigest()
