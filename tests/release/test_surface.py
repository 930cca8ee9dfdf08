"""The public surface of release 0.1.0 may grow, but nothing in it may go or change."""

import pytest

from .support import read_json
from .surface import SURFACE, breaking_changes, live_surface, static_surface

PINNED = read_json(SURFACE)
PORT = "command > bandwarden > dashboard > --port"
SENSOR = "schema > config > sensor"
SWEEPS = "schema > config > measure > sweeps"
ACCEPT = "schema > config > remote > accept"
SEQ = "schema > result > seq"


def pinned(part):
    entries = {name: facts for name, facts in PINNED.items() if name.startswith(f"{part} > ")}
    assert entries
    return entries


@pytest.fixture(scope="module")
def current():
    return static_surface()


@pytest.mark.parametrize(
    "part", ["command", "environment", "schema", "definition", "driver", "route", "api"]
)
def test_the_declared_surface_has_only_grown(current, part):
    assert breaking_changes(pinned(part), current) == []


def test_a_running_sensor_has_every_topic_and_metric(tmp_path, broker):
    entries = pinned("topic") | pinned("metric")
    assert breaking_changes(entries, live_surface(tmp_path, broker)) == []


def changed(name, facts):
    return PINNED | {name: PINNED.get(name, {}) | facts}


def test_a_removal_is_reported():
    remaining = {name: facts for name, facts in PINNED.items() if name != PORT}
    assert breaking_changes(PINNED, remaining) == [f"{PORT} was removed"]


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        (PORT, {"default": 8081}),
        (PORT, {"required": True}),
        (SWEEPS, {"minimum": 2}),
        (SWEEPS, {"maximum": 1000}),
        (SWEEPS, {"accepts": ["string"]}),
        (ACCEPT, {"choices": ["off", "signed"]}),
        (SEQ, {"types": ["integer", "null"]}),
        (f"{SENSOR} > id", {"maxLength": 8}),
        (f"{SENSOR} > site", {"required": True}),
        ("route > /api/session", {"methods": ["GET"]}),
    ],
)
def test_a_change_that_breaks_a_user_is_reported(name, facts):
    (change,) = breaking_changes(PINNED, changed(name, facts))
    assert change.startswith(name)


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        (PORT, {"names": ["--port", "-p"]}),
        (SWEEPS, {"minimum": 0, "accepts": ["integer", "null"]}),
        (ACCEPT, {"choices": ["broker", "local", "off", "signed"]}),
        (f"{SENSOR} > site", {"default": None}),
        ("schema > config > new_table > key", {"required": True}),
    ],
)
def test_an_addition_is_allowed(name, facts):
    assert breaking_changes(PINNED, changed(name, facts)) == []
