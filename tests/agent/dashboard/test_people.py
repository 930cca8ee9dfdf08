"""Tests users, roles, tokens, the pace of sign-ins and the audit trail."""

import json
import os
import pty
import re
import subprocess
import time
from functools import partial
from unittest.mock import Mock

import pytest
import werkzeug.security

from bandwarden.agent.dashboard.storage import users
from bandwarden.agent.dashboard.web.access import Access
from bandwarden.agent.dashboard.web.app import create_app
from standins.central import Dashboard
from standins.processes import COMMAND, TIMEOUT_S, assert_refused, bandwarden

SINGLE, PASSWORD, OTHER = "the single password", "a password of mine", "another pässword"
AS_ADMIN = {"Authorization": f"Bearer {SINGLE}"}
# All that a viewer may change is their own.
OWN_ROUTES = {"/api/session", "/api/account/password", "/api/account/tokens"}


@pytest.fixture(autouse=True)
def quick_hashes(monkeypatch):
    """The command's tests, which run in their own processes, use the real cost."""
    generate = werkzeug.security.generate_password_hash
    quick = lambda password, _method: generate(password, "scrypt:256:8:1")  # noqa: E731
    monkeypatch.setattr(werkzeug.security, "generate_password_hash", quick)


def with_users(central):
    for name, role in (("vic", "viewer"), ("olga", "operator"), ("ada", "admin")):
        users.add(central.db, "test", name, role, PASSWORD)
    return central


@pytest.fixture
def office(open_central, tmp_path):
    return with_users(open_central(str(tmp_path / "test.sqlite"), SINGLE))


def sign_in(client, name, password=PASSWORD, address="127.0.0.1"):
    given, source = {"name": name, "password": password}, {"REMOTE_ADDR": address}
    return client.post("/api/session", json=given, environ_base=source).status_code


def browser(central, name=None):
    client = central.http.application.test_client()
    assert name is None or sign_in(client, name) == 200
    return client


def new_token(client):
    made = client.post("/api/account/tokens", json={"label": "script"}).json
    return made["id"], {"Authorization": f"Bearer {made['token']}"}


def requests_of(app):
    """Yields a method and a path for every route, with a value that fits each variable."""
    for rule in app.url_map.iter_rules():
        values = {}
        for name, converter in rule._converters.items():
            tried = [*getattr(converter, "items", ()), *("1" * length for length in range(1, 65))]
            values[name] = next(each for each in tried if re.fullmatch(converter.regex, each))
        for method in rule.methods - {"HEAD", "OPTIONS"}:
            yield method, rule.build(values)[1]


def test_no_route_lets_a_viewer_change_anything_or_a_stranger_read(open_central, tmp_path):
    central = open_central(str(tmp_path / "test.sqlite"))
    app = central.http.application
    app.put("/added/later")(lambda: "changed")
    viewer, stranger = browser(with_users(central), "vic"), browser(central)
    assert {("POST", "/api/config"), ("PATCH", "/api/users")} <= set(requests_of(app))
    for method, path in requests_of(app):
        if method != "GET" and path not in OWN_ROUTES:
            assert viewer.open(path, method=method, json={}).status_code == 403, (method, path)
        if path not in ("/", "/api/session") and not path.startswith(("/static/", "/vendor/")):
            assert stranger.open(path, method=method, json={}).status_code == 401, (method, path)
    assert viewer.get("/api/fleet").status_code == 200


def test_each_role_adds_to_the_one_below(office):
    def statuses(client, **options):
        push = client.post("/api/config", json={}, **options)  # 400 means that it got through
        return push.status_code, client.get("/api/users", **options).status_code

    found = [statuses(browser(office, name)) for name in ("vic", "olga", "ADA")]
    assert found == [(403, 403), (400, 403), (400, 200)]
    assert statuses(browser(office), headers=AS_ADMIN) == (400, 200)


def test_changes_to_a_user_reach_sessions_and_tokens_at_once(open_central, location):
    office = with_users(open_central(location, SINGLE))
    admin = partial(office.http.open, "/api/users", headers=AS_ADMIN)
    client = browser(office, "olga")
    _, token = new_token(client)

    def roles():
        answers = client.get("/api/session"), office.http.get("/api/session", headers=token)
        return [answer.json.get("role") for answer in answers]

    assert roles() == ["operator"] * 2
    admin(method="PATCH", json={"name": "olga", "role": "viewer"})
    assert roles() == ["viewer"] * 2
    admin(method="PATCH", json={"name": "olga", "password": OTHER})
    assert roles() == [None] * 2
    assert [sign_in(client, "olga", each) for each in (PASSWORD, OTHER)] == [401, 200]
    _, token = new_token(client)
    admin(method="DELETE", json={"name": "olga"})
    assert admin(method="POST", json={"name": "olga", "password": OTHER}).status_code == 200
    assert roles() == [None] * 2
    trail = office.http.get("/api/audit?subject=olga", headers=AS_ADMIN).json["audit"]
    assert [(entry["actor"], entry["action"]) for entry in reversed(trail)] == [
        ("test", "added"),
        ("olga", "token made"),
        ("(password)", "role changed"),
        ("(password)", "password changed"),
        ("olga", "token made"),
        ("(password)", "removed"),
        ("(password)", "added"),
    ]


def test_a_token_is_stored_as_a_hash_and_only_its_owner_revokes_it(office):
    viewer = browser(office, "vic")
    token_id, token = new_token(viewer)
    secret = token["Authorization"].split()[1]
    stored = "\n".join(office.db._driver.iterdump())
    assert (secret in stored, PASSWORD in stored) == (False, False)
    with_token = partial(office.http.open, headers=token)
    assert with_token("/api/account/tokens", method="POST", json={"label": "b"}).status_code == 403
    for client, status in ((browser(office, "olga"), 200), (viewer, 401)):
        client.delete("/api/account/tokens", json={"id": token_id})
        assert with_token("/api/fleet").status_code == status


def test_changing_ones_password_needs_the_old_one_and_ends_other_sessions(office):
    here, elsewhere = browser(office, "vic"), browser(office, "vic")
    for current, new, status in ((OTHER, OTHER, 401), (PASSWORD, "a", 400), (PASSWORD, OTHER, 200)):
        given = {"current": current, "password": new}
        assert here.post("/api/account/password", json=given).status_code == status
    assert [each.get("/api/fleet").status_code for each in (here, elsewhere)] == [200, 401]


@pytest.mark.parametrize(
    ("method", "given", "words"),
    [
        ("POST", {"name": "Vic", "password": PASSWORD}, "exists already"),
        ("POST", {"name": "(password)", "password": PASSWORD}, "letters"),
        ("POST", {"name": "a\0", "password": PASSWORD}, "letters"),
        ("POST", {"name": "bo", "password": PASSWORD, "role": "root"}, "role"),
        ("PATCH", {"name": "vic", "role": "admin", "password": "short"}, "at least 12"),
        ("PATCH", {"name": "Ada", "role": "viewer"}, "yourself"),
        ("DELETE", {"name": "ada"}, "yourself"),
        ("DELETE", {"name": "bo"}, "no user"),
    ],
)
def test_a_bad_change_of_a_user_changes_nothing(office, method, given, words):
    before = office.db.execute("SELECT * FROM users")
    answer = browser(office, "ada").open("/api/users", method=method, json=given)
    assert (answer.status_code, words in answer.json["error"]) == (400, True)
    assert office.db.execute("SELECT * FROM users") == before


def test_guessing_is_slowed_without_locking_out_those_who_belong(office, monkeypatch):
    known, stranger = browser(office, "ada"), browser(office)
    _, token = new_token(known)
    known.delete("/api/session", json={})
    for address in ("127.0.0.1", "127.0.0.2", "127.0.0.3"):
        guesses = [sign_in(stranger, "ada", OTHER, address) for _ in range(11)]
        assert guesses == [401] * 10 + [429]
    assert sign_in(stranger, "ada", PASSWORD, "127.0.0.4") == 429
    assert sign_in(browser(office), "olga") == sign_in(known, "ada") == 200
    for headers in (token, AS_ADMIN):
        assert stranger.get("/api/fleet", headers=headers).status_code == 200
    assert [sign_in(known, "ada", OTHER) for _ in range(11)] == [401] * 10 + [429]
    later_s = time.monotonic() + 61
    monkeypatch.setattr(time, "monotonic", lambda: later_s)
    assert sign_in(stranger, "ada") == 200


def test_one_address_cannot_try_a_password_on_many_names(office):
    statuses = [sign_in(office.http, "vic", OTHER) for _ in range(10)]
    statuses += [sign_in(office.http, name, OTHER) for name in ["olga"] * 10 + ["ada"] * 9]
    assert statuses + [sign_in(office.http, name) for name in "ab"] == [401] * 30 + [429]


def test_the_first_user_closes_the_dashboard_and_removing_the_last_leaves_it_closed(central):
    assert central.get("fleet")
    users.add(central.db, "test", "ada", "admin", PASSWORD)
    assert central.http.get("/api/fleet").status_code == 401
    users.remove(central.db, "test", "ada")
    assert central.http.get("/api/fleet").status_code == 401
    assert sign_in(central.http, "", central.access.password) == 200


def test_a_dashboard_on_the_network_makes_no_password_of_its_own(office):
    access = Access(office.database, None, is_local=False)
    client = create_app(office.database, access, Mock(), str).test_client()
    assert (access.password, sign_in(client, "", ""), sign_in(client, "ada")) == (None, 401, 200)


def test_only_admins_read_the_audit_of_users_and_it_comes_in_pages(office):
    assert browser(office, "olga").get("/api/audit").json == {"audit": []}
    admin = browser(office, "ada")
    first = admin.get("/api/audit?limit=2").json
    second = admin.get(f"/api/audit?limit=2&before={first['next']}").json
    assert [each["subject"] for each in first["audit"] + second["audit"]] == ["ada", "olga", "vic"]
    assert "next" not in second


def state(revision, emission, session="a", **more):
    config = {"licenses": [{"id": "taxi-7", "emission": emission}], **more}
    fields = {"sensor": "roof-1", "revision": revision, "session": session, "config": config}
    return "roof-1/config/state", fields


def test_each_change_at_a_sensor_is_audited_once_though_two_collectors_see_it(central):
    for _collector in range(2):
        central.receive(state(0, "11K0F3E"), state(1, "16K0F3E"))
    central.receive(state(1, "16K0F3E", "restarted"))
    central.receive(state(1, "16K0F3E", "restarted", classes={"F3E": {"x_db": 30}}))
    assert [entry["detail"]["changes"] for entry in central.get("audit")["audit"]] == [
        [{"key": "classes", "from": None, "to": {"F3E": {"x_db": 30}}}],
        [{"key": "licenses.taxi-7.emission", "from": "11K0F3E", "to": "16K0F3E"}],
    ]


def test_a_huge_change_makes_a_small_entry(central):
    many = {"bands": [{"id": f"band-{n}", "note": "x" * 900} for n in range(500)]}
    central.receive(state(0, "", bands=[]), state(1, "", **many))
    [entry] = central.get("audit")["audit"]
    assert (entry["detail"]["more_changes"], len(json.dumps(entry)) < 50_000) == (400, True)


@pytest.mark.slow
def test_the_command_manages_the_users_of_a_running_dashboard(tmp_path, broker):
    command = partial(bandwarden, "users", cwd=tmp_path)
    assert_refused(command("list"), "does not exist")
    assert_refused(command("add", "ada", input=""), "at least 12")
    with Dashboard(tmp_path, "dashboard", "--broker", broker.url, "--port", 0) as dashboard:
        assert command("add", "Ada", "--role", "admin", input=f"{OTHER}\r\n").returncode == 0
        assert dashboard.post("session", {"name": "ada", "password": OTHER}) == {}
        assert command("password", "ada", input=PASSWORD).returncode == 0
        assert dashboard.post("session", {"name": "ada", "password": PASSWORD}) == {}
    assert command("role", "ada", "viewer").returncode == 0
    assert command("list").stdout.split()[:2] == ["ada", "viewer"]
    assert command("remove", "ada").returncode == 0
    assert_refused(command("remove", "ada"), "no user 'ada'")


@pytest.mark.slow
def test_a_password_typed_at_the_prompt_is_hidden_hashed_and_audited(open_central, tmp_path):
    location, (ours, theirs) = str(tmp_path / "test.sqlite"), pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    command = [COMMAND, "users", "add", "ada", "--database", location]
    with subprocess.Popen(command, start_new_session=True, **streams) as process:
        os.close(theirs)
        shown = b""
        for prompt in (b"for ada:", b"confirmation:", b"Added"):
            while prompt not in shown:
                shown += os.read(ours, 1000)
            if prompt.endswith(b":"):
                os.write(ours, f"{PASSWORD}\n".encode())
        assert process.wait(TIMEOUT_S) == 0
    os.close(ours)
    db = open_central(location).db
    assert PASSWORD.encode() not in shown
    assert users.find(db, "ada")["password_hash"].startswith("scrypt:32768:8:1$")
    assert db.first("SELECT actor FROM audit")["actor"].startswith("(command line: ")
