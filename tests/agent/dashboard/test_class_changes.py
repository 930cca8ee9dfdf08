"""Tests changing an emission class across a fleet, through a real broker and real daemons."""

import json
import subprocess
import time
from contextlib import ExitStack, closing, contextmanager

import pytest

from bandwarden.agent.dashboard.storage import rollouts, users
from bandwarden.agent.dashboard.storage.database import Database
from bandwarden.agent.remote.protocol.signing import Key
from standins.central import Dashboard, publish, result
from standins.processes import COMMAND, bandwarden, wait_until

SENSOR = """
[sensor]
id = "{name}"
state_dir = "{name}"
[source]
driver = "sim"
sample_rate = "96k"
center = "155.02 MHz"
[measure]
interval_s = 2
[mqtt]
url = "{url}"
[remote]
{remote}
[[licenses]]
id = "taxi-7"
frequency = "155 MHz"
emission = "{emission}"
{more}
"""


class Fleet:
    """Starts daemons and a dashboard that share a broker, and reads the sensors' own states."""

    def __init__(self, folder, broker):
        self.folder, self.broker, self.key = folder, broker, Key.create(folder / "key.pem")
        self.signed = f'accept = "signed"\nkeys = ["{self.key.public}"]'

    @contextmanager
    def sensor(self, name, remote=None, emission="11K0F3E", more=""):
        config, url = self.folder / f"{name}.toml", self.broker.url
        values = {"remote": remote or self.signed, "emission": emission, "more": more}
        config.write_text(SENSOR.format(name=name, url=url, **values))
        with subprocess.Popen([COMMAND, "run", config], stderr=subprocess.DEVNULL) as process:
            try:
                yield
            finally:
                process.terminate()

    @contextmanager
    def dashboard(self):
        options = ("--broker", self.broker.url, "--port", 0, "--key", "key.pem")
        with Dashboard(self.folder, "dashboard", *options) as self.api:
            yield

    def await_sensors(self, **states):
        def known():
            rows = self.api.get("class-preview?class=F3E")["sensors"]
            return {row["sensor"]: row["state"] for row in rows}

        wait_until(lambda: known() == states)

    def state(self, name):
        return self.broker.retained(f"bandwarden/v1/{name}/config/state")

    def push(self, sensors, **keys):
        change = {"class": "F3E", "keys": keys, "sensors": sensors}
        return self.api.post("class-changes", change)["id"]

    def act(self, change, action):
        return self.api.post(f"class-changes/{change}/{action}", {})["id"]

    def expect(self, change, **outcomes):
        """Waits for these outcomes, and returns each sensor's errors as text."""
        rows = []

        def has_come():
            rows[:] = self.api.get(f"class-changes/{change}")["sensors"]
            return {row["sensor"]: row["outcome"] for row in rows} == outcomes

        try:
            wait_until(has_come)
        except AssertionError:
            raise AssertionError(rows) from None
        return {row["sensor"]: json.dumps(row["errors"]) for row in rows}


@pytest.fixture
def fleet(tmp_path, broker):
    return Fleet(tmp_path, broker)


def test_a_signed_change_reaches_the_fleet_and_is_undone_after_a_restart(fleet):
    own = "[classes.F3E]\nx_db = 20\nsweeps = 50\n[classes.A3E]\nx_db = 33"
    with ExitStack() as running:
        running.enter_context(fleet.sensor("own", more=own))
        running.enter_context(fleet.sensor("plain", 'accept = "broker"'))
        running.enter_context(fleet.sensor("shut", 'accept = "off"'))
        with fleet.dashboard():
            with fleet.sensor("away"):
                fleet.await_sensors(own="online", plain="online", shut="online", away="online")
            before = {name: fleet.state(name)["config"] for name in ("own", "plain", "away")}
            change = fleet.push("all", x_db=30)
            outcomes = {"own": "applied", "plain": "applied", "shut": "not_sent"}
            errors = fleet.expect(change, away="offline", **outcomes)
            assert "takes no requests" in errors["shut"]
            classes = {"F3E": {"x_db": 30, "sweeps": 50}, "A3E": {"x_db": 33}}
            assert fleet.state("own")["config"] == before["own"] | {"classes": classes}
            running.enter_context(fleet.sensor("away"))
            fleet.expect(change, away="applied", **outcomes)

        # Later changes from elsewhere: one to the same key, and one to another.
        remote = ("--broker", fleet.broker.url, "--key", fleet.folder / "key.pem")
        for sensor, pair in (("plain", "x_db=28"), ("away", "sweeps=70")):
            assert bandwarden("remote", "class", "F3E", pair, "-s", sensor, *remote).returncode == 0
        with fleet.dashboard():
            undo = fleet.act(change, "undo")
            errors = fleet.expect(undo, own="applied", away="applied", plain="not_sent")
            assert "set to 28 since" in errors["plain"]
            assert fleet.state("plain")["config"]["classes"] == {"F3E": {"x_db": 28}}
            assert fleet.state("away")["config"]["classes"] == {"F3E": {"sweeps": 70}}
            state = fleet.state("own")
            assert (state["config"], state["remote_sections"]) == (before["own"], [])
    with closing(Database(str(fleet.folder / "dashboard.sqlite")).connect()) as db:
        query = (
            "SELECT action FROM audit WHERE subject = 'own' AND actor = '(password)' ORDER BY id"
        )
        assert [row["action"] for row in db.execute(query)] == [
            "class pushed",
            "class change undone",
        ]


def test_changes_to_an_offline_sensor_pile_up_and_leave_its_edited_file_in_force(fleet):
    remote = 'accept = "broker"'
    with fleet.dashboard():
        with fleet.sensor("roof", remote):
            fleet.await_sensors(roof="online")
        changes = []
        for keys in ({"x_db": 30}, {"x_db": 30}, {"sweeps": 40}):
            changes.append(fleet.push(["roof"], **keys))
            fleet.expect(changes[-1], roof="offline")
        refused = fleet.act(changes[0], "undo")
        assert "change 2 has set x_db" in fleet.expect(refused, roof="not_sent")["roof"]
        fleet.expect(fleet.act(changes[1], "undo"), roof="offline")
        fleet.expect(fleet.act(refused, "resend"), roof="offline")
        with fleet.sensor("roof", remote, emission="16K0F3E"):
            fleet.expect(changes[2], roof="applied")
            fleet.expect(changes[0], roof="replaced")
            config = fleet.state("roof")["config"]
    assert config["classes"] == {"F3E": {"sweeps": 40}}
    assert config["licenses"][0]["emission"] == "16K0F3E"


def test_a_refusal_shows_its_reason_and_an_undo_takes_the_request_off_the_broker(fleet):
    with fleet.dashboard():
        with fleet.sensor("roof"):
            fleet.await_sensors(roof="online")
        fleet.expect(change := fleet.push(["roof"], x_db=30), roof="offline")
        with fleet.sensor("roof", 'accept = "off"'):
            assert "takes no requests" in fleet.expect(change, roof="rejected")["roof"]
        with fleet.sensor("roof", emission="16K0F3E"):  # not the state that was signed for
            wait_until(lambda: fleet.state("roof")["accept"] == "signed")
            fleet.expect(fleet.act(change, "undo"), roof="applied")
            assert "x_db" not in str(fleet.broker.retained("bandwarden/v1/roof/config/set"))


def state_of(sensor, *licenses, classes=None, **more):
    config = {"licenses": list(licenses), "classes": classes or {}}
    state = {"sensor": sensor, "revision": 0, "config": config, "accept": "broker"}
    return f"{sensor}/config/state", state | more


def test_more_sensors_than_one_connection_takes_and_an_interrupted_change(fleet):
    names = [f"s{number:03}" for number in range(230)]
    publish(fleet.broker, [state_of(name) for name in (*names, "no id")])
    with fleet.dashboard():
        wait_until(lambda: len(fleet.api.get("class-preview?class=F3E")["sensors"]) == 231)
        with closing(Database(str(fleet.folder / "dashboard.sqlite")).connect()) as db:
            change = rollouts.begin(db, "ann", "F3E", {"x_db": 30}, [*names, "no id"])
            db.execute("UPDATE rollouts SET attended = 0")  # as if its dashboard had stopped

        def counts():
            return fleet.api.get(f"class-changes/{change}")["counts"]

        assert counts() == {"interrupted": 231}
        publish(fleet.broker, [state_of("s007", config={"classes": 7})])
        fleet.act(change, "resend")
        wait_until(lambda: "queued" not in counts())
        assert counts()["not_sent"] == 2
    requests = fleet.broker.subscribe("bandwarden/v1/+/config/set").take(229)
    assert [json.loads(each["signed"])["classes"] for each in requests] == [
        {"F3E": {"x_db": 30}}
    ] * 229


def test_the_preview_names_the_licenses_that_a_change_touches(central):
    voice, data = {"id": "voice", "emission": "11K0F3EJN"}, {"id": "data", "emission": "8K00F1D"}
    both = {"id": "both", "emission": ["8K00F1D", "16K0F3E"]}
    computed = {"id": "computed", "emission": "F3E", "parameters": {"M": 3000, "D": 5000}}
    limited = voice | {"id": "limited", "max_deviation": "5k"}
    central.receive(
        state_of("a", voice, data, both, computed, limited),
        state_of("b", voice, classes={"F3E": {"x_db": 30}}),
        state_of("c", data, accept="signed"),
        state_of("d", config={"classes": {}}),
        result(sensor="d", license="unlisted"),
        now_s=time.time(),
    )

    def touched(**keys):
        answer = central.get("class-preview", **{"class": "F3E"}, keys=json.dumps(keys))
        return {row["sensor"]: row["licenses"] for row in answer["sensors"]}, answer

    found, answer = touched(x_db=30.0)
    assert found == {
        "a": ["both", "computed", "limited", "voice"],
        "b": [],
        "c": [],
        "d": ["unlisted"],
    }
    assert [row["sensor"] for row in answer["sensors"] if row["obstacle"]] == ["c"]
    assert touched(x_db=None)[0] == {"a": [], "b": ["voice"], "c": [], "d": []}
    found, answer = touched(max_deviation="2.5k")
    assert (found["a"], answer["licenses"]) == (["both", "computed", "voice"], 4)


def post(central, path, body, secret=None):
    headers = {"Authorization": f"Bearer {secret or central.access.password}"}
    return central.http.post(f"/api/{path}", json=body, headers=headers)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"class": "F3"}, "three symbols"),
        ({"keys": {}}, "nothing to push"),
        ({"keys": {"xdb": None}}, "x_db"),
        ({"keys": {"x_db": 500}}, "x_db"),
        ({"sensors": []}, "at least one"),
        ({"sensors": "a"}, '"all"'),
        ({"sensors": ["a", "z"]}, "'z'"),
    ],
)
def test_a_faulty_change_is_refused_whole(open_central, tmp_path, change, message):
    central = open_central(str(tmp_path / "db"))
    central.receive(state_of("a"))
    sound = {"class": "F3E", "keys": {"x_db": 30}, "sensors": "all"}
    answer = post(central, "class-changes", sound | change)
    assert (answer.status_code, message in answer.json["error"]) == (400, True), answer.json
    assert central.get("class-changes")["changes"] == []


def test_only_an_operator_changes_anything_and_a_dead_broker_is_reported(central):
    central.receive(state_of("a"))
    tokens = {}
    for role in ("viewer", "operator"):
        users.add(central.db, "test", role, role, "a long enough password")
        tokens[role] = users.add_token(central.db, role, "test")["token"]
    change = {"class": "F3E", "keys": {"x_db": 30}, "sensors": ["a"]}
    for path in ("class-changes", "class-changes/1/undo", "class-changes/1/resend"):
        assert post(central, path, change, tokens["viewer"]).status_code == 403
    assert post(central, "class-changes", change, tokens["operator"]).json == {"id": 1}

    def shown():
        headers = {"Authorization": f"Bearer {tokens['viewer']}"}
        return central.http.get("/api/class-changes/1", headers=headers).json

    wait_until(lambda: shown()["counts"] == {"not_sent": 1})
    assert (shown()["actor"], len(shown()["sensors"][0]["errors"])) == ("operator", 1)
    assert post(central, "class-changes/1/undo", {}).json == {"id": 2}
    for path in ("1/undo", "1/resend", "2/undo"):
        assert post(central, f"class-changes/{path}", {}).status_code == 400
    assert post(central, "class-changes/3/undo", {}).status_code == 404
