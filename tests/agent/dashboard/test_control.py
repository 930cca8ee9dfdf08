"""Tests pushing config through the API to a real sensor that accepts only signed requests."""

import subprocess
from contextlib import contextmanager

from bandwarden.agent.remote.protocol.signing import Key
from standins.central import Dashboard
from standins.processes import COMMAND, ROOT, wait_until


@contextmanager
def sensor(config):
    with subprocess.Popen([COMMAND, "run", config], stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()


def test_signed_pushes_to_an_offline_sensor_build_on_each_other(tmp_path, broker):
    key, config = Key.create(tmp_path / "key.pem"), tmp_path / "sensor.toml"
    scene = (ROOT / "agent/demo/harbor.toml").read_text()
    config.write_text(
        scene.replace("interval_s = 4", "interval_s = 0.5")
        + f'[mqtt]\nurl = "{broker.url}"\n[remote]\naccept = "signed"\nkeys = ["{key.public}"]\n'
    )
    options = ("--broker", broker.url, "--port", 0, "--key", "key.pem")
    with Dashboard(tmp_path, "dashboard", *options) as dashboard:

        def push(**edits):
            [outcome] = dashboard.post("config", {"sensor": "demo-harbor", **edits})["outcomes"]
            return outcome["status"], outcome["revision"]

        def shown():
            return dashboard.get("config?sensor=demo-harbor")

        with sensor(config):
            wait_until(lambda: dashboard.get("fleet")["totals"]["licenses"] == 2)
        assert push(classes={"F3E": {"x_db": 30}}) == ("pending", 1)
        assert push(licenses={"towing-2": None}) == ("pending", 2)
        assert shown()["request"] == {"revision": 2, "status": "pending", "errors": []}
        with sensor(config):
            wait_until(lambda: shown()["revision"] == 2)
        now = shown()
        assert (now["request"]["status"], now["obstacle"]) == ("applied", None)
        assert now["config"]["classes"] == {"F3E": {"x_db": 30}}
        assert [each["license"] for each in dashboard.get("licenses")["licenses"]] == ["harbor-dmr"]
        trail = dashboard.get("audit?subject=demo-harbor")["audit"][::-1]
        assert [(each["actor"], each["detail"]["revision"]) for each in trail] == [
            ("(password)", 1),
            ("(password)", 2),
            ("(sensor)", 2),
        ]
        assert trail[1]["detail"]["licenses"] == {"towing-2": None}
        changed = [each["key"] for each in trail[2]["detail"]["changes"]]
        assert changed == ["classes.F3E", "licenses.towing-2"]
