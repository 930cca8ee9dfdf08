"""Bands are watched through `bandwarden run` and a real mosquitto."""

import base64
import json
import shlex
import signal
from collections import defaultdict
from contextlib import closing
from datetime import datetime

import numpy as np
import pytest

from bandwarden.agent.base.toml_text import toml_value
from standins import analyzers, radios, scenes
from standins import own_products as own
from standins.fleet import checked
from standins.processes import bandwarden, wait_until
from standins.stress import running

ROOT = "bandwarden/v1/roof"
CENTER_HZ = scenes.CENTER_HZ
LICENSEE = own.NEIGHBOR | {"level_dbfs": -55}
LICENSE = scenes.license("9K00F1D", LICENSEE["offset_hz"], "lawful")
PIRATE = own.WIDE | {"offset_hz": -25e3, "level_dbfs": -55}
BAND = {"id": "vhf", "start": CENTER_HZ - 100e3, "stop": CENTER_HZ + 100e3, "period_s": 1}


def write_config(broker, folder, source, **tables):
    tables = {
        "sensor": {"id": "roof"},
        "source": source,
        "mqtt": {"url": broker.url},
        "measure": {"interval_s": 0.5},
        "alerts": {"evidence_s": 0.3},
        "bands": [BAND],
    } | tables
    path = folder / "sensor.toml"
    path.write_text("".join(f"{name} = {toml_value(table)}\n" for name, table in tables.items()))
    return path


def run(broker, config, seconds):
    """Return the messages by kind, each checked against its schema."""
    heard, messages = broker.subscribe(f"{ROOT}/#"), defaultdict(list)
    done = bandwarden("run", config, "--duration", seconds)
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
    while (message := heard.next_message()).retain or b"offline" not in message.payload:
        kind = message.topic.split("/")[3]
        if kind != "config" and not message.retain:
            messages[kind].append(checked(kind, json.loads(message.payload)))
    return messages


def at(report, offset_hz):
    near = (e for e in report["emitters"] if abs(e["frequency_hz"] - CENTER_HZ - offset_hz) < 3e3)
    return max(near, key=lambda each: each["level"])


def fullest(reports):
    return max(reports, key=lambda report: report["listened_s"])


def test_a_pirate_is_reported_with_evidence_and_keeps_its_id_over_a_restart(broker, tmp_path):
    free = PIRATE | {"offset_hz": 70e3}
    ignore = [{"start": CENTER_HZ + 60e3, "stop": CENTER_HZ + 80e3, "note": "free"}]
    tables = {"licenses": [LICENSE], "bands": [BAND | {"channel_spacing": "25k", "ignore": ignore}]}
    config = write_config(broker, tmp_path, own.source([LICENSEE, PIRATE, free]), **tables)
    first = run(broker, config, 3.5)
    report = fullest(first["band"][1:])
    statuses = [at(report, each["offset_hz"])["status"] for each in (LICENSEE, PIRATE, free)]
    assert statuses == ["licensed", "unlicensed", "ignored"]
    assert all(datetime.fromisoformat(r["started"]).microsecond == 0 for r in first["band"])
    pct = {c["frequency_hz"] - CENTER_HZ: c["pct"] for c in report["occupancy"]["channels"]}
    assert (pct[-25e3], pct[25e3]) == (pytest.approx(100, abs=2), pytest.approx(0, abs=2))
    assert broker.retained(f"{ROOT}/band/vhf") == first["band"][-1]

    waterfall = first["waterfall"][-1]
    row = np.frombuffer(base64.b64decode(waterfall["rows"][0]), np.uint8)
    frequencies_hz = waterfall["first_hz"] + waterfall["step_hz"] * np.arange(len(row))
    levels = waterfall["base_level"] + waterfall["step_db"] * row
    on, off = np.interp([CENTER_HZ - 25e3, CENTER_HZ + 25e3], frequencies_hz, levels)
    assert (on - off > 20, off) == (True, pytest.approx(report["noise_level"] + 5, abs=5))

    [alert] = first["emitter"]
    assert (alert["state"], alert["emitter"]["id"]) == ("raised", at(report, -25e3)["id"])
    assert alert["confirmation"]["status"] == "confirmed"
    folder = tmp_path / "state/evidence" / alert["evidence"]
    evidence = json.loads((folder / "evidence.json").read_text())
    again = bandwarden(*shlex.split(evidence["command"])[1:], "--json", cwd=folder)
    assert (evidence["reproduced"], again.returncode) == (True, 1), again.stderr
    assert at(json.loads(again.stdout), -25e3)["level"] == pytest.approx(-55, abs=1)

    second = run(broker, config, 2)
    assert at(fullest(second["band"]), -25e3)["id"] == alert["emitter"]["id"]
    assert second["emitter"] == []
    numbers = [result["seq"] for result in first["result"] + second["result"]]
    assert numbers == list(range(1, len(numbers) + 1))


def test_the_receivers_own_product_raises_no_alert(broker, tmp_path):
    source = own.source([*own.PARENTS, own.NEIGHBOR], own.COMPRESSES)
    messages = run(broker, write_config(broker, tmp_path, source, licenses=[LICENSE]), 3.5)
    product = at(fullest(messages["band"][2:]), own.SUSPECT_HZ)
    assert (product["status"], messages["emitter"]) == ("receiver_product", [])


def test_a_weak_carrier_raises_an_alert_and_a_spur_like_it_does_not(broker, tmp_path):
    carrier = {"modulation": "carrier", "offset_hz": -25e3, "level_dbfs": -60}
    spurs = [{"frequency": CENTER_HZ + 40e3, "level_dbfs": -60}]
    config = write_config(broker, tmp_path, own.source([carrier], {"spurs": spurs}))
    messages = run(broker, config, 3.5)
    [alert] = messages["emitter"]
    assert alert["emitter"]["frequency_hz"] == pytest.approx(CENTER_HZ - 25e3, abs=100)
    assert alert["confirmation"]["status"] == "confirmed"
    assert at(fullest(messages["band"][1:]), 40e3)["status"] == "receiver_product"


def test_a_wide_band_is_toured_and_waits_for_the_broker_within_its_limits(stopped_broker, tmp_path):
    band = BAND | {"stop": CENTER_HZ + 480e3, "channel_spacing": "1k", "period_s": 86400}
    source = own.source([PIRATE, PIRATE | {"offset_hz": 400e3}])
    tables = {"bands": [band], "alerts": {"raise_after": 1, "evidence_mb": 0}}
    config = write_config(stopped_broker, tmp_path, source, **tables)
    with running(config) as process:
        wait_until(lambda: len(stored_emitters(tmp_path)) >= 2)
        process.terminate()
        assert process.wait() == 0
    broker = stopped_broker.start("max_packet_size 1500")
    messages = run(broker, config, 0.7)
    report = messages["band"][0]
    assert [at(report, hz)["status"] for hz in (-25e3, 400e3)] == ["unlicensed"] * 2
    assert report["occupancy"]["channels_left_out"] > 300
    assert [alert["state"] for alert in messages["emitter"]] == ["raised"] * 2
    assert "band reports are shortened" in str(messages["health"][-1]["broker_problems"])


def stored_emitters(folder):
    path = folder / "state/bands.json"
    return json.loads(path.read_text())["bands"]["vhf"]["emitters"] if path.exists() else []


def test_bands_are_set_by_request_and_by_reload(broker, tmp_path):
    tables = {"bands": [], "remote": {"accept": "broker"}}
    config = write_config(broker, tmp_path, source := own.source([PIRATE]), **tables)
    alerts, reports, states = (
        broker.subscribe(f"{ROOT}/{t}/+") for t in ("emitter", "band", "config")
    )

    def remote(*arguments):
        return bandwarden("remote", *arguments, "-s", "roof", "--broker", broker.url)

    with running(config) as process:
        assert "bands" not in states.take(1)[0]["config"]  # which release 0.1.0 would refuse
        keys = [f"{key}={value}" for key, value in BAND.items() if key != "id"]
        assert remote("band", "vhf", *keys).returncode == 0
        assert alerts.take(1)[0]["state"] == "raised"
        assert reports.take(1)[0]["revision"] == 1
        assert '[[bands]]\nid = "vhf"' in remote("show").stdout
        refused = remote("band", "vhf", "stop=1M")
        assert (refused.returncode, "must be above start" in refused.stdout) == (2, True)
        assert remote("reset").returncode == 0
        assert alerts.take(1)[0]["reason"] == "band removed"
        while reports.next_message().payload:  # until the retained report is cleared
            pass
        write_config(broker, tmp_path, source, **tables | {"bands": [BAND | {"id": "new"}]})
        process.send_signal(signal.SIGHUP)
        assert reports.take(1)[0]["band"] == "new"


def test_a_faulty_receiver_is_not_listened_to_and_is_reopened(broker, attach, tmp_path):
    radio = attach("rtlsdr")
    reports, health = (broker.subscribe(f"{ROOT}/{topic}") for topic in ("band/+", "health"))
    with running(write_config(broker, tmp_path, radio.source | {"center": CENTER_HZ})):
        assert reports.take(1)[0]["listened_s"] > 0
        radio.inject_fault("stuck")
        while (report := reports.take(1)[0])["listened_s"]:
            pass
        assert (report["emitters"], report["occupancy"]["band_pct"]) == ([], None)
        assert any(health.take(1)[0]["receiver_restarts"] for _ in range(5))


def test_an_analyzer_watches_a_band(broker, tmp_path):
    band = {"id": "vhf", "start": CENTER_HZ - 400e3, "stop": CENTER_HZ + 400e3}
    with closing(analyzers.start("keysight")) as analyzer:
        tables = {"bands": [band], "licenses": radios.LICENSES[1:3], "alerts": {"raise_after": 1}}
        source = analyzer.source | {"timeout_s": 30}
        messages = run(broker, write_config(broker, tmp_path, source, **tables), 1)
    [alert] = messages["emitter"]
    assert (alert["unit"], alert["confirmation"]["status"]) == ("dBm", "untested")
    assert alert["emitter"]["frequency_hz"] == pytest.approx(CENTER_HZ + 200e3, abs=3e3)
    assert alert["emitter"]["bandwidth_hz"] == pytest.approx(radios.QPSK_HZ, rel=0.1)
    folder = tmp_path / "state/evidence" / alert["evidence"]
    command = json.loads((folder / "evidence.json").read_text())["command"]
    assert bandwarden(*shlex.split(command)[1:], cwd=folder).returncode == 1
