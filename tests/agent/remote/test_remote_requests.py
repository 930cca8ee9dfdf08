"""Tests requests from an operator's draft to a sensor's stored config, without a broker."""

import json
import tomllib
from contextlib import closing
from dataclasses import replace

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.agent.config.remote import RemoteTable
from bandwarden.agent.messages.remote import ConfigState, LastRequest, Refusal, sha256_of
from bandwarden.agent.monitoring.factory import open_monitor
from bandwarden.agent.remote.operator.operations import parse_key_values, read_sections_file
from bandwarden.agent.remote.operator.requests import Draft
from bandwarden.agent.remote.protocol.payloads import open_payload, peek
from bandwarden.agent.remote.protocol.sections import read_request, read_sections, written
from bandwarden.agent.remote.protocol.signing import Key
from bandwarden.agent.remote.sensor.config_manager import ConfigManager
from bandwarden.core.base.errors import InputError
from bandwarden.core.licensing.license import License
from standins import scenes
from standins.fleet import FAR, LINK, validator
from standins.processes import ROOT, bandwarden

RICH = {
    "revision": 1,
    "licenses": [
        LINK | {"frequency_tolerance": "2.5 ppm", "priority": 2, "mask": "own"},
        FAR | {"emission": "F3E", "parameters": {"M": 3000, "D": 5000, "K": 1}},
    ],
    "classes": {"F3E": {"x_db": 30, "trace": "average"}},
    "masks": {"own": {"points": [["6k", 0], ["12k", -30]]}},
    "measure": {"interval_s": 5, "overlap": 0},
}
WORDS = st.sampled_from([*License.__struct_fields__, *RICH, "signed", "F3E", "1e99", "M", "\ud800"])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=12) | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=5,
)


def parse(payload):
    payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    return read_request(open_payload(payload, "roof", "config/set", None))


@st.composite
def damaged(draw):
    """Draws a valid request with one value set at any depth, and sometimes damaged bytes."""
    node = request = json.loads(json.dumps(RICH))
    while True:
        key = draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not isinstance(node[key], dict | list) or draw(st.integers(0, 5)) == 5:
            break
        node = node[key]
    node[draw(st.just(key) | WORDS) if isinstance(node, dict) else key] = draw(VALUES)
    payload = json.dumps(request).encode()
    if draw(st.integers(0, 4)) == 4:
        at = draw(st.integers(0, len(payload)))
        payload = payload[:at] + draw(st.binary(max_size=4)) + payload[at + 1 :]
    return payload


@settings(max_examples=500)
@given(damaged() | VALUES.map(lambda value: json.dumps(value).encode()) | st.binary(max_size=30))
@pytest.mark.slow
def test_any_payload_is_refused_with_faults_or_can_be_stored_and_read_back(payload):
    msgspec.json.encode(peek(payload))
    faults = []
    try:
        stated = json.loads(msgspec.json.encode(written(parse(payload).sections)))
    except Refusal as refusal:
        faults = json.loads(msgspec.json.encode(refusal.faults))
        stated = None
    assert faults or written(read_sections(stated)) == stated


def test_each_error_has_its_path():
    licenses = [LINK | {"emission": "11K0Z3E"}, {"id": "link", "frequency": "up", "priorty": 2}]
    classes = {"F3E": {"x_db": 900, "trace": "peak"}, "ZZZ": {}}
    with pytest.raises(Refusal, match="did you mean priority") as refusal:
        parse({"revision": "1", "licenses": licenses, "classes": classes, "measure": {"fft": 1}})
    assert {fault.path for fault in refusal.value.faults} == {
        "revision",
        "licenses[0].emission",
        *(f"licenses[1].{key}" for key in ("id", "frequency", "priorty", "emission")),
        *(f"classes.{key}" for key in ("F3E.x_db", "F3E.trace", "ZZZ")),
        "measure.fft",
    }


def test_a_draft_builds_only_on_what_the_sensor_would_take(tmp_path):
    key, untrusted = Key.create(tmp_path / "a"), Key.create(tmp_path / "b")
    config = {"licenses": [LINK], "classes": {}}
    state = ConfigState(
        sensor="roof", revision=3, config=config, accept="signed", keys=[key.public]
    )
    content = json.dumps({"revision": 9, "licenses": [FAR]}).encode()
    genuine = key.seal("roof", "config/set", content)
    rejection = LastRequest(9, "rejected", [], sha256_of(genuine))
    for known, retained, expected in [
        (state, genuine, (10, "far")),
        (state, content, (4, "link")),
        (state, untrusted.seal("roof", "config/set", content), (4, "link")),
        (msgspec.structs.replace(state, last_request=rejection), genuine, (4, "link")),
    ]:
        request = parse(Draft("roof", known, retained, key).payload())
        assert (request.revision, request.sections["licenses"][0].id) == expected
    with pytest.raises(InputError, match="not known"):
        Draft("roof", None).set_license("far", FAR)


def test_damaged_or_unsuitable_stored_state_falls_back_to_the_file(tmp_path, caplog):
    local = scenes.config(scenes.source([], scenes.RATE_HZ), [scenes.license("13K0G1D")], 1)
    local = replace(local, folder=tmp_path, remote=RemoteTable("broker"))
    path = local.state_dir / "remote.json"
    path.parent.mkdir()
    version_1 = {"version": 1, "revision": 4, "sections": {"classes": {"G1D": {"x_db": 20}}}}
    path.write_text(json.dumps(version_1))
    assert ConfigManager(local).config.classes["G1D"].x_db == 20
    assert not ConfigManager(replace(local, remote=RemoteTable())).config.classes
    path.write_text(json.dumps(version_1 | {"sections": {"licenses": [FAR]}}))
    manager = ConfigManager(local)
    assert (manager.config, "does not suit" in caplog.text) == (local, True)
    with (
        closing(open_monitor(local.monitor_settings, live=False)) as monitor,
        pytest.raises(Refusal, match="above 4"),
    ):
        manager.apply(parse({"revision": 4}), b"", monitor)
    for number, text in enumerate(['{"revis', json.dumps(version_1 | {"version": 2})], 1):
        path.write_text(text)
        assert ConfigManager(local).config == local
        assert path.with_suffix(f".unreadable-{number}").read_text() == text


@pytest.mark.parametrize(
    ("table", "remedy"),
    [
        ({"accept": "signed"}, "keygen"),
        # A key of small order.
        ({"accept": "signed", "keys": ["A" * 43 + "="]}, "must be a public one"),
        ({"accept": "broker", "keys": ["x"]}, "protect nothing"),
    ],
)
def test_insecure_remote_settings_are_an_error(table, remedy):
    with pytest.raises(InputError, match=remedy):
        RemoteTable(**table)


def test_a_whole_config_is_pushed_with_its_register_and_without_its_paths(tmp_path):
    (tmp_path / "a.csv").write_text("id,frequency,emission\nx,155.2 MHz,11K0F3E\n")
    (tmp_path / "a.toml").write_text('[sensor]\nid = "a"\n[[registers]]\npath = "a.csv"\n')
    licenses = [{"id": "x", "frequency": 155_200_000, "emission": ["11K0F3E"]}]
    assert read_sections_file(tmp_path / "a.toml") == {"licenses": licenses}
    pairs = ("x_db=30", "frequency=155.1M", 'emission=["A", "B"]', "trace=")
    assert list(parse_key_values(pairs).values()) == [30, "155.1M", ["A", "B"], None]


def test_the_printed_schemas_take_the_shipped_configs_and_refuse_mistakes():
    assert json.loads(bandwarden("schema", "config/set").stdout)["required"] == ["revision"]
    for path in [ROOT / "deploy/dongle.toml", ROOT / "agent/demo/scene.toml"]:
        validator("config").validate(config := tomllib.loads(path.read_text()))
        assert not validator("config").is_valid(config | {"source": config["source"] | {"x": 1}})
    validator("config/set").validate(RICH)
    for mistake in ({"registers": []}, {"revision": 0}, {"licenses": [{"id": "a"}]}):
        assert not validator("config/set").is_valid(RICH | mistake)
