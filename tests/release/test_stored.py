"""Files and messages that release 0.1.0 wrote still open, with all of their contents."""

import hashlib
import json
import shlex
import shutil
import sqlite3
import tomllib
from contextlib import closing

import jsonschema
import pytest

from standins.central import Dashboard, publish
from standins.processes import bandwarden, wait_until

from .sensors import (
    LATE,
    LAWFUL,
    ROOT,
    SENSOR,
    WIDE,
    Traffic,
    remote,
    running_sensor,
    schema_name,
    sensor_tables,
)
from .stored_files import STORED, dashboard_command, loaded_config, restore
from .support import differences, invoke, read_json

CONFIGS = ("file", "rtl_tcp", "rtlsdr", "rtlsdr_by_index", "scpi", "sim", "soapy", "tinysa")


@pytest.fixture(scope="module")
def schemas():
    return json.loads(invoke("schema"))


@pytest.fixture
def messages():
    """The last payload that the release published on each topic, as text."""
    return read_json(STORED / "messages-1.json.gz")


def trusting_the_stored_key():
    return {"accept": "signed", "keys": [read_json(STORED / "signatures-1.json")["public_key"]]}


def send_request(broker, traffic, payload):
    """Publish a request, and return the state with which the sensor answers it."""
    digest = hashlib.sha256(payload.encode()).hexdigest()
    publish(broker, [(f"{SENSOR}/config/set", payload.encode())])
    return traffic.first(
        f"{ROOT}/config/state", lambda state: (state["last_request"] or {}).get("sha256") == digest
    )


@pytest.mark.parametrize("name", CONFIGS)
@pytest.mark.slow
def test_a_config_is_valid_and_every_key_has_the_same_value(tmp_path, schemas, name):
    path = shutil.copytree(STORED / "config-1", tmp_path / "config") / f"{name}.toml"
    pinned = read_json(STORED / "config-1/loaded.json.gz")[path.name]
    assert name.startswith(pinned["source"]["driver"])
    assert differences(pinned, loaded_config(path)) == []
    jsonschema.validate(tomllib.loads(path.read_text()), schemas["config"])
    plan = invoke("check", path)
    assert all(license["id"] in plan for license in pinned["licenses"])


def deliver_backlog(folder, broker, version, licenses):
    """Check that a stored backlog arrives whole and in order, and that the numbering goes on."""
    outbox = folder / "state/outbox.sqlite"
    restore(STORED / f"outbox-{version}/outbox.sqlite.gz", outbox)
    with closing(sqlite3.connect(outbox)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (version,)
    backlog = read_json(STORED / f"outbox-{version}/backlog.json.gz")["messages"]
    last, traffic = json.loads(backlog[-1][1]), Traffic(broker)
    # Four intervals are more than it takes to raise an alert.
    new_numbers = range(last["seq"] + 1, last["seq"] + 1 + 4 * len(licenses))
    with running_sensor(folder, sensor_tables(broker.url, licenses=licenses)):
        traffic.first(f"{ROOT}/result/", lambda result: result["seq"] == new_numbers[-1])
    traffic.first(f"{ROOT}/status", lambda status: status["state"] == "offline")
    delivered = [
        [message.topic.removeprefix(f"{ROOT}/"), message.payload.decode()]
        for message in traffic.messages()
        if schema_name(message.topic) in ("result", "alert")
    ]
    assert delivered[: len(backlog)] == backlog
    new = [json.loads(text) for topic, text in delivered[len(backlog) :] if "result/" in topic]
    numbered = [(result["epoch"], result["seq"]) for result in new[: len(new_numbers)]]
    assert numbered == [(last["epoch"], seq) for seq in new_numbers]
    assert traffic.payloads(f"{ROOT}/health")[-1]["outbox_lost"] == 0
    return backlog, new, traffic


def test_outbox_2_delivers_its_backlog_and_keeps_its_alerts_raised(tmp_path, broker):
    backlog, new, traffic = deliver_backlog(tmp_path, broker, 2, [LAWFUL, WIDE, LATE])
    topics = {topic for topic, _ in backlog}
    assert topics == {"result/lawful", "result/wide", "result/late", "alert/late"}
    for name in ("wide", "late"):
        assert [r["verdict"] for r in new if r["license"] == name][:4] == 4 * ["violation"]
    assert [alert["license"] for alert in traffic.payloads(f"{ROOT}/alert/")] == ["late"]
    assert sorted(traffic.first(f"{ROOT}/health")["alerts"]) == ["late", "wide"]


def test_an_alert_that_outbox_2_holds_as_raised_is_cleared_with_its_history(
    tmp_path, broker, messages
):
    restore(STORED / "outbox-2/outbox.sqlite.gz", tmp_path / "state/outbox.sqlite")
    raised, traffic = json.loads(messages[f"{ROOT}/alert/wide"]), Traffic(broker)
    licenses = [WIDE | {"emission": LAWFUL["emission"]}]
    with running_sensor(tmp_path, sensor_tables(broker.url, licenses=licenses)):
        cleared = traffic.first(f"{ROOT}/alert/wide")
    assert (cleared["state"], cleared["result"]["verdict"]) == ("cleared", "compliant")
    assert (cleared["since"], cleared["evidence"]) == (raised["since"], raised["evidence"])


def test_outbox_1_is_converted_and_delivers_its_backlog(tmp_path, broker):
    backlog, _, _ = deliver_backlog(tmp_path, broker, 1, [LAWFUL, WIDE])
    assert [topic for topic, _ in backlog] == 4 * ["result/lawful", "result/wide"]


def test_remote_state_is_in_force_and_its_request_can_be_replayed(tmp_path, broker, messages):
    (tmp_path / "state").mkdir()
    shutil.copy(STORED / "remote-1/remote.json", tmp_path / "state")
    pinned, traffic = json.loads(messages[f"{ROOT}/config/state"]), Traffic(broker)
    with running_sensor(tmp_path, sensor_tables(broker.url, remote=trusting_the_stored_key())):
        state = traffic.first(f"{ROOT}/config/state")
        result = traffic.first(f"{ROOT}/result/lawful")
        traffic.first(f"{ROOT}/result/late")  # only the remote state has this license
        answer = send_request(broker, traffic, messages[f"{ROOT}/config/set"])
    kept = {key: pinned[key] for key in ("revision", "sha256", "config", "remote_sections")}
    assert differences(kept, state) == []
    assert set(state["remote_sections"]) == {"licenses", "classes", "masks", "measure"}
    assert result["revision"] == pinned["revision"] > 0
    assert (result["mask"]["name"], result["beta_pct"]) == ("site-rule", 1.5)
    assert 20 in [width["x"] for width in result["x_db"]]
    assert answer["last_request"] == pinned["last_request"]
    assert answer["last_request"]["status"] == "applied"


def test_a_signed_request_is_applied_unless_it_was_altered(tmp_path, broker):
    request, traffic = read_json(STORED / "signatures-1.json")["config/set"], Traffic(broker)
    envelope = json.loads(request)
    altered = json.dumps(envelope | {"signed": envelope["signed"].replace("30", "31")})
    with running_sensor(tmp_path, sensor_tables(broker.url, remote=trusting_the_stored_key())):
        refused, applied = (send_request(broker, traffic, each) for each in (altered, request))
    assert (refused["last_request"]["status"], refused["revision"]) == ("rejected", 0)
    assert (applied["last_request"]["status"], applied["revision"]) == ("applied", 7)
    assert applied["config"]["classes"] == {"F3E": {"x_db": 30}}


@pytest.mark.parametrize(("kind", "data"), [("iq", "channel.sigmf-data"), ("trace", "trace.csv")])
def test_evidence_is_listed_fetched_and_measured_again(tmp_path, broker, kind, data):
    (stored,) = (STORED / "evidence-1" / kind).iterdir()
    item = tmp_path / "state/evidence" / stored.name
    for path in stored.iterdir():
        restore(path, item / path.stem)
    index, traffic = read_json(item / "index.json"), Traffic(broker)
    files = {file["name"]: (item / file["name"]).read_bytes() for file in index["files"]}
    assert {data, "evidence.json"} <= set(files)
    tables = sensor_tables(broker.url, licenses=[LAWFUL], remote={"accept": "broker"})
    with running_sensor(tmp_path, tables):
        traffic.first(f"{ROOT}/result/")
        listed = remote(broker, "evidence")
        remote(broker, "evidence", item.name, "--output", tmp_path / "fetched")
    assert {(f["name"], f["size"], f["license"], f["time"]) for f in listed} == {
        (f"{item.name}/{name}", len(content), "wide", index["time"])
        for name, content in files.items()
    }
    fetched = tmp_path / "fetched" / item.name
    assert {name: (fetched / name).read_bytes() for name in files} == files

    report = read_json(fetched / "evidence.json")
    done = bandwarden(*shlex.split(report["command"])[1:], "--json", cwd=fetched)
    assert done.returncode == 1, done.stderr
    again, pinned = json.loads(done.stdout), report["replay"]
    assert again["verdict"] == pinned["verdict"] == "violation"
    assert again["checks"]["bandwidth"]["status"] == "fail"
    for field in ("frequency_hz", "emission", "limit_hz"):
        assert again[field] == report["result"][field]
    # A better estimator may move the width a little, which the pinned results would show.
    assert again["bandwidth"]["hz"] == pytest.approx(pinned["bandwidth"]["hz"], rel=0.03)


def test_the_dashboard_gives_the_same_answers_from_its_database(tmp_path, broker, messages):
    restore(STORED / "dashboard-1/database.sqlite.gz", tmp_path / "dashboard.sqlite")
    pinned = read_json(STORED / "dashboard-1/answers.json.gz")
    with Dashboard(tmp_path, *dashboard_command(broker)) as dashboard:
        assert differences(pinned, {path: dashboard.get(path) for path in pinned}) == []
        assert_shows(dashboard, messages)


def test_the_dashboard_accepts_the_messages(tmp_path, broker, messages):
    # The last message is a result, so all of them are stored once the results are there.
    topics = sorted(messages, key=lambda topic: schema_name(topic) == "result")
    with Dashboard(tmp_path, *dashboard_command(broker)) as dashboard:
        publish(broker, [(t.removeprefix("bandwarden/v1/"), messages[t].encode()) for t in topics])
        wait_until(lambda: len(dashboard.get("results")["results"]) == 3)
        assert_shows(dashboard, messages)


def assert_shows(dashboard, messages):
    sent = {topic.removeprefix(f"{ROOT}/"): json.loads(text) for topic, text in messages.items()}
    sensor = dashboard.get(f"sensor?sensor={SENSOR}")
    assert (sensor["status"], sensor["health"], sensor["skips"]) == ("offline", sent["health"], [])
    results = dashboard.get("results")["results"]
    assert all(sent[f"result/{name}"] in results for name in ("lawful", "wide", "late"))
    wide = dashboard.get("license?license=wide")
    assert (wide["verdict"], wide["alerts"]) == ("violation", [sent["alert/wide"]])
    assert wide["spectrum"] == sent["spectrum/wide"]
    config = dashboard.get(f"config?sensor={SENSOR}")
    assert config["revision"] == sent["config/state"]["revision"]
    assert differences(sent["config/state"]["config"], config["config"]) == []


def test_a_message_of_each_kind_is_valid_under_its_schema(messages, schemas):
    checked = set()
    for topic, text in messages.items():
        name, payload = schema_name(topic), json.loads(text)
        if "signature" in payload:
            jsonschema.validate(payload, schemas["signed"])
            checked.add("signed")
            payload = json.loads(payload["signed"])
        jsonschema.validate(payload, schemas[name])
        checked.add(name)
    assert checked == {
        *("status", "health", "result", "spectrum", "alert", "config/set", "config/state"),
        *("command/measure", "command/evidence", "reply", "signed"),
    }
