"""Tests remote control of `bandwarden run` against a real mosquitto."""

import base64
import json
import random
import signal
import tomllib
from contextlib import closing

import msgspec
import pytest
from cryptography.hazmat.primitives.serialization import load_pem_private_key
from msgspec.structs import replace

from bandwarden.agent.alerts.evidence_store import EvidenceStore
from bandwarden.agent.messages.remote import ConfigState
from bandwarden.agent.remote.operator.requests import Draft
from bandwarden.agent.remote.protocol.signing import Key
from standins import analyzers, radios
from standins.fleet import FAR, LINK, Sensor, checked
from standins.processes import bandwarden


@pytest.fixture
def start(broker, tmp_path):
    sensors = []

    def start(**settings):
        sensors.append(sensor := Sensor(broker, tmp_path, **settings))
        sensor.first_state = sensor.state()
        if settings.get("interval_s", 0) < 10:
            sensor.result()
        return sensor

    yield start
    for sensor in sensors:
        sensor.process.kill()
        sensor.process.wait()
        sensor.process.stderr.close()


def refusal(state):
    last = state["last_request"]
    assert last["status"] == "rejected"
    return last["revision"], [error["path"] for error in last["errors"]]


def test_a_class_change_is_in_the_next_result_and_survives_a_kill(start):
    sensor = start()
    request = checked("config/set", {"revision": 7, "classes": {"G1D": {"x_db": 20}}})
    state = sensor.request(request, retain=True)
    assert (state["revision"], state["last_request"]["status"]) == (7, "applied")
    assert state["config"]["classes"] == request["classes"]
    assert json.loads((sensor.state_dir / "remote.json").read_text())["revision"] == 7
    reply = sensor.command("measure", {})  # the first result that follows the answer
    assert [(r["revision"], r["x_db"][0]["x"]) for r in reply["results"]] == [(7, 20)]
    while (result := sensor.result())["revision"] == 0:
        assert result["x_db"][0]["x"] == 26
    assert (result["x_db"][0]["x"], result["duration_s"]) == (20, 0.4)

    assert sensor.request(request)["last_request"] == state["last_request"]
    assert refusal(sensor.request({"revision": 7, "classes": {}})) == (7, ["revision"])
    sensor.send("config/set", {"revision": 6}, retain=True)
    assert refusal(sensor.state()) == (6, ["revision"])
    sensor.process.kill()
    sensor.process.communicate()
    sensor.start()
    restarted = sensor.state()
    assert (restarted["revision"], restarted["config"]) == (7, state["config"])
    [result] = sensor.command("measure", {})["results"]
    assert (result["revision"], result["x_db"][0]["x"]) == (7, 20)
    for name, topic in {"status": "", "health": "", "spectrum": "/link"}.items():
        checked(name, sensor.broker.retained(f"{sensor.root}/{name}{topic}"))
    checked("config", tomllib.loads(sensor.path.read_text()))


def test_adjacent_limits_are_set_remotely(start):
    sensor, limits = start(), [{"offset": "8k", "bandwidth": "4k", "limit_dbc": -40}]
    for revision, stated, channels in ((1, "etsi-25", 4), (2, limits, 2)):
        request = {"revision": revision, "licenses": [LINK | {"adjacent": stated}]}
        assert sensor.request(checked("config/set", request))["revision"] == revision
        [result] = sensor.command("measure", {})["results"]
        assert len(checked("result", result)["adjacent"]) == channels
    assert (result["verdict"], result["checks"]["adjacent"]["status"]) == ("violation", "fail")
    request = {"revision": 3, "licenses": [LINK | {"adjacent": "etsi"}]}
    assert refusal(sensor.request(request)) == (3, ["licenses[0].adjacent"])


def test_bad_requests_change_nothing_while_results_flow(start):
    sensor = start()
    many = [LINK | {"id": f"n{n}"} for n in range(1001)]
    for payload, expected in [
        (b"\xff\x00", (None, [""])),
        (b'{"revision": 2, "classes": {', (2, [""])),
        (b'{"measure": {"interval_s": NaN}, "revision": 3}', (3, ["measure.interval_s"])),
        (b"[" * 100_000, (None, [""])),
        ({"pad": "x" * 600_000, "revision": 4}, (4, [""])),
        ({"revision": 5, "pad": "x" * 5_000_000}, (5, [""])),
        ({"revision": 6, "licenses": many}, (6, ["licenses"])),
        ({"revision": 7, "mqtt": {}, "registers": [{"path": "a.csv"}]}, (7, ["mqtt", "registers"])),
        ({"revision": 8, "licenses": [LINK | {"id": "../a"}]}, (8, ["licenses[0].id"])),
        ({"revision": 8, "licenses": [LINK | {"mask": "own"}]}, (8, ["licenses[0].mask"])),
        ({"revision": 9, "licenses": [], "classes": {"G1D": {"x_db": 9}}}, (9, ["licenses"])),
        (
            {"revision": 10, "licenses": [LINK | {"emission": "H010N0N"}]},
            (10, ["licenses[0].emission"]),
        ),
        (
            {"revision": 11, "licenses": many[:99], "measure": {"interval_s": 0.01}},
            (11, ["measure.interval_s"]),
        ),
    ]:
        state = sensor.request(payload)
        assert refusal(state) == expected
        assert (state["revision"], state["config"]) == (0, sensor.first_state["config"])
    (sensor.state_dir / "remote.draft").mkdir()  # so that storing fails, even for root
    assert refusal(sensor.request({"revision": 12, "licenses": [FAR]})) == (12, [""])
    [last] = sensor.command("measure", {})["results"]
    results = sensor.results.take(last["seq"] - 1)
    assert [r["seq"] for r in results] == list(range(2, last["seq"] + 1))
    assert {(r["revision"], r["license"], r["duration_s"]) for r in results} == {(0, "link", 0.4)}
    sensor.stop()


def test_only_what_a_trusted_key_signed_for_this_sensor_counts_and_only_once(start, tmp_path):
    trust = bandwarden("remote", "keygen", tmp_path / "key").stdout.removeprefix("[remote]\n")
    assert (tmp_path / "key").stat().st_mode & 0o77 == 0
    sensor, untrusted = start(remote=trust), Key.create(tmp_path / "other")

    def signed(content, topic="config/set", name="roof"):
        """Signs as docs/reference/messages.md describes, without using the product's code."""
        key, text = load_pem_private_key((tmp_path / "key").read_bytes(), None), json.dumps(content)
        signature = key.sign(f"bandwarden-signed-1\n{name}\n{topic}\n{text}".encode())
        return checked(
            "signed", {"signed": text, "signature": base64.b64encode(signature).decode()}
        )

    request = {"revision": 1, "classes": {"G1D": {"x_db": 20}}}
    for forged in [
        request,
        signed(request, name="mast"),
        signed(request, topic="command/measure"),
        signed(request) | {"signed": json.dumps({"revision": 1, "classes": {}})},
        signed(request) | {"signature": "é"},
        untrusted.seal("roof", "config/set", json.dumps(request).encode()),
    ]:
        assert refusal(sensor.request(forged)) == (1, ["signature"])
    genuine = msgspec.convert(sensor.first_state, ConfigState)
    for tampering in ({"keys": [*genuine.keys, untrusted.public]}, {"config": {"licenses": [FAR]}}):
        draft = Draft("roof", replace(genuine, **tampering), key=Key.load(tmp_path / "key"))
        assert refusal(sensor.request(draft.payload())) == (1, ["built_on"])
    assert sensor.request(signed(request))["revision"] == 1
    assert sensor.remote("class", "G1D", "x_db=22", "--key", tmp_path / "key").returncode == 0
    assert sensor.state()["config"]["classes"] == {"G1D": {"x_db": 22}}
    assert refusal(sensor.request(signed(request))) == (1, ["revision"])
    assert "--key" in sensor.remote("class", "G1D", "x_db=23").stdout

    command = checked("command/measure", {"id": "a", "session": sensor.first_state["session"]})
    sealed = signed(command, "command/measure")
    assert sensor.command("measure", command)["errors"][0]["path"] == "signature"
    assert sensor.command("measure", sealed)["results"][0]["revision"] == 2
    assert sensor.command("measure", sealed)["errors"][0]["path"] == "id"
    sensor.stop()
    sensor.start()
    sensor.state()
    assert sensor.command("measure", sealed)["errors"][0]["path"] == "session"

    sensor.write(f'accept = "signed"\nkeys = ["{untrusted.public}"]')
    sensor.process.send_signal(signal.SIGHUP)
    sensor.state(lambda state: state["keys"] == [untrusted.public])
    assert refusal(sensor.request(signed({"revision": 3}))) == (3, ["signature"])


def test_changes_accumulate_for_a_sensor_that_is_offline(start, broker):
    roof, mast = start(), start(name="mast")
    roof.stop()
    fleet = ("--all", "--broker", broker.url, "--json")
    pushed = bandwarden("remote", "class", "G1D", "x_db=20", *fleet, "--wait", 3)
    outcomes = {o["sensor"]: o["status"] for o in map(json.loads, pushed.stdout.splitlines())}
    assert (pushed.returncode, outcomes["roof"]) == (3, "pending")
    assert mast.state()["revision"] == 1
    mast.stop()
    keys = ("frequency=433.9M", "emission=8K00G1D", "--wait", 0.1)
    assert "revision 2 pending" in roof.remote("license", "far", *keys).stdout
    roof.start()
    assert roof.state(lambda s: s["revision"] == 2)["remote_sections"] == ["licenses", "classes"]
    far = roof.result(lambda result: result["license"] == "far")
    assert (far["revision"], far["verdict"], far["x_db"][0]["x"]) == (2, "violation", 20)


def test_the_file_and_remote_state_combine_by_section(start, tmp_path):
    sensor, edited = start(), tmp_path / "edited.toml"
    edited.write_text(sensor.remote("show").stdout.replace("13K0G1D", "8K00G1D"))
    assert sensor.remote("push", edited).stdout == "roof: revision 1 applied\n"
    assert sensor.state()["remote_sections"] == ["licenses"]
    sensor.write('accept = "broker"', 0.3, license=LINK | {"emission": "20K0G1D"})
    sensor.process.send_signal(signal.SIGHUP)
    assert sensor.result(lambda result: result["duration_s"] == 0.3)["emission"] == "8K00G1D"
    before = sensor.state()
    sensor.path.write_text("[oops")
    sensor.process.send_signal(signal.SIGHUP)
    assert sensor.state() == before
    assert sensor.remote("reset").returncode == 0
    assert sensor.result(lambda result: result["revision"] == 2)["emission"] == "20K0G1D"
    sensor.write('accept = "off"')
    sensor.process.send_signal(signal.SIGHUP)
    sensor.state(lambda state: state["accept"] == "off")
    assert refusal(sensor.request({"revision": 3, "licenses": [FAR]})) == (3, [""])
    assert "not valid TOML" in sensor.stop()


def test_a_long_interval_delays_neither_a_command_nor_a_change(start):
    sensor = start(
        interval_s=3600, more='[[licenses]]\nid = "far"\nfrequency = "433.9M"\nemission = "8K00G1D"'
    )
    measured = sensor.remote("measure", "far", "--json")
    assert checked("result", json.loads(measured.stdout))["verdict"] == "violation"
    assert "did you mean far" in sensor.remote("measure", "fra").stderr

    content = random.Random(1).randbytes(250_000)
    files = {"a.sigmf-data": content, "empty": b""}
    EvidenceStore(sensor.state_dir).save("item", "far", "2026-03-01T12:00:00.000Z", files, 1e7)
    assert "250 kB" in sensor.remote("evidence").stdout
    folder = sensor.path.parent / "fetched"
    assert sensor.remote("evidence", "item", "-o", folder).returncode == 0
    assert {path.name: path.read_bytes() for path in (folder / "item").iterdir()} == files
    (sensor.state_dir / "evidence/item/a.sigmf-data").write_bytes(content[::-1])
    assert "hash" in sensor.remote("evidence", "item", "-o", folder).stderr
    sensor.replies = sensor.broker.subscribe(f"{sensor.root}/reply/+")
    for name in ("../outbox.sqlite", "item/../../outbox.sqlite", "/item"):
        reply = sensor.command("evidence", checked("command/evidence", {"name": name}))
        assert (reply["status"], reply["chunk"]) == ("rejected", None)

    masks, licenses = {"own": {"points": [["3k", -20]]}}, [LINK | {"mask": "own"}]
    measure = {"interval_s": 0.5}
    alerts = sensor.broker.subscribe(f"{sensor.root}/alert/link")
    sensor.request({"revision": 1, "measure": measure, "masks": masks, "licenses": licenses})
    result = sensor.result(lambda result: result["revision"] == 1)
    assert (result["duration_s"], result["checks"]["mask"]["status"]) == (0.5, "fail")
    assert checked("alert", *alerts.take(1))["result"]["revision"] == 1


def test_an_analyzer_leaves_its_visit_for_a_command_and_for_a_new_plan(start):
    link, wide, *_ = radios.LICENSES
    with closing(analyzers.start("siglent")) as analyzer:
        source = "\n".join(f"{key} = {json.dumps(v)}" for key, v in analyzer.source.items())
        sensor = start(source=source, license=link, interval_s=3600)
        assert sensor.command("measure", {})["results"][0]["verdict"] == "compliant"
        sensor.request({"revision": 1, "licenses": [wide], "measure": {"interval_s": 0.5}})
        result = sensor.result(lambda result: result["revision"] == 1)
        assert (result["license"], result["verdict"]) == ("wide", "violation")
        sensor.stop()
    assert sensor.broker.retained(f"{sensor.root}/health")["receiver_restarts"] == 0
