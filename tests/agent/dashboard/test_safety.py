"""Tests the dashboard against untrusted sensors, other sites and users without the password."""

import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from standins.central import addressed, as_bytes, result, spectrum
from standins.processes import bandwarden, free_port

PASSWORD = "a long enough password"
EDIT = {"sensor": "roof-1", "classes": {"F3E": {"x_db": 30}}}
TOPIC = "roof-1/result/taxi-7"


def test_bad_messages_are_counted_and_the_good_ones_beside_them_stored(central):
    malformed = [
        *(
            b"{",
            b"[]",
            b"\xff",
            b'{"a":' + b"[" * 30_000,
            as_bytes(result())[:-1] + b',"a":"\xff"}',
        ),
        *(result(epoch="a\0"), result(epoch="\ud800"), result(schema=2), result(started="today")),
        *(result(obw_hz=float("nan")), result(limit_hz=1e300), result(checks={"a": 1})),
        result() | {"seq": 2**64},
        result(started="0001-01-01T00:00:00+23:00"),
    ]
    central.receive(
        *((TOPIC, each) for each in malformed),
        (TOPIC, result(note="x" * 70_000)),
        (TOPIC, result(sensor="roof-2")),
        (TOPIC, result(license="another")),
        ("roof-1/health", {"sensor": "roof-2"}),
        result(9),
    )
    skips = central.get("sensor", sensor="roof-1")["skips"]
    counts = {each["reason"]: each["messages"] for each in skips}
    assert counts == {"malformed": len(malformed), "oversized": 1, "impersonation": 3}
    assert central.get("results") == {"results": [result(9)]}
    assert central.get("fleet")["totals"]["sensors"] == 1


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["hz", "x", "status"]), inner)
    ),
    max_leaves=3,
)


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from([*result(), "on_air_pct", "limit_hz", "levels"]), JSON, st.integers(0, 10**6)
)
@pytest.mark.slow
def test_no_value_stops_the_store_or_a_view(central, key, value, seq):
    central.receive(
        result(seq + 1),
        (TOPIC, result(seq) | {key: value}),
        ("roof-1/spectrum/taxi-7", spectrum(result(seq)) | {key: value}),
    )
    assert central.get("license", license="taxi-7")["sensor"] == "roof-1"
    assert central.get("history", license="taxi-7", sensor="roof-1")["points"]
    assert "taxi-7" in central.http.get("/api/results.csv").text


@pytest.fixture
def local(open_central, tmp_path):
    return open_central(str(tmp_path / "test.sqlite"))


@pytest.mark.parametrize(
    "path",
    [
        "results?limit=0",
        "results?before=zz",
        "results?since=then",
        "results?license=%00",
        "licenses?sort=1;--",
        "licenses?page=x",
        "license",
        "report?sensor=a&epoch=b",
        "designator?text=11K0Z",
    ],
)
def test_a_bad_argument_is_named(local, path):
    answer = local.http.get(f"/api/{path}")
    assert (answer.status_code, list(answer.json)) == (400, ["error"])


def test_on_loopback_reading_is_open_and_changing_is_not(local):
    http = local.http
    local.receive(addressed(result()))
    assert http.get("/api/results", headers={"Host": "rebound.example"}).status_code == 403
    for path in ("config", "evidence"):
        assert http.post(f"/api/{path}", json=EDIT).status_code == 401
    cookie = http.post("/api/session", json={"password": local.access.password}).headers[
        "Set-Cookie"
    ]
    assert {"HttpOnly", "SameSite=Strict"} <= set(cookie.split("; "))
    assert "cannot be reached" in http.post("/api/config", json=EDIT).json["error"]
    for foreign in (
        {"Origin": "http://localhost:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
    ):
        assert http.post("/api/config", json=EDIT, headers=foreign).status_code == 403
    assert (
        http.post("/api/config", data=as_bytes(EDIT), content_type="text/plain").status_code == 415
    )
    http.delete("/api/session", json={})
    http.set_cookie(*cookie.partition(";")[0].split("="))
    assert http.post("/api/config", json=EDIT).status_code == 401


def test_with_a_password_every_route_needs_it_and_guessing_is_slowed(open_central, tmp_path):
    http = open_central(str(tmp_path / "test.sqlite"), PASSWORD).http
    rules = [
        rule
        for rule in http.application.url_map.iter_rules()
        if rule.rule.startswith("/api/") and rule.rule != "/api/session"
    ]
    assert {"/api/fleet", "/api/config"} <= {rule.rule for rule in rules}
    for rule in rules:
        method = "POST" if "POST" in rule.methods else "GET"
        path = re.sub(r"<any\((\w+).*?>|<.*?>", lambda found: found[1] or "1", rule.rule)
        path = re.sub("/evidence/1$", "/evidence/" + "1" * 24, path)
        assert http.open(path, method=method, json={}).status_code == 401, rule
    assert (
        http.get("/api/fleet", headers={"Authorization": f"Bearer {PASSWORD}"}).status_code == 200
    )
    codes = [http.post("/api/session", json={"password": "é"}).status_code for _ in range(11)]
    assert codes == [401] * 10 + [429]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--host", "0.0.0.0"], "needs a login"),
        (["--password-file", "short"], "at least 12"),
        (["--database", "short"], "not a database"),
        (["--database", "mysql://a:secret@b"], "postgresql://"),
        (["--database", "postgresql://a:secret@127.0.0.1:{port}/c"], "check --database"),
        (["--database", "postgresql://a:secret%@127.0.0.1:{port}/c"], "check --database"),
        (["--keep-days", "0"], "above 0"),
    ],
)
@pytest.mark.slow
def test_a_bad_option_gives_an_error_without_the_secret(tmp_path, options, words):
    (tmp_path / "short").write_text("a password")
    port = free_port()
    given = [option.format(port=port) for option in options]
    done = bandwarden("dashboard", "--broker", f"mqtt://127.0.0.1:{port}", *given, cwd=tmp_path)
    assert (done.returncode, words in done.stderr) == (2, True), done.stderr
    assert "secret" not in done.stderr
