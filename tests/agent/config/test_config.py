"""Tests of loading a config, of its error messages and of broker URLs."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bandwarden.agent.config.broker_url import parse_broker_url
from bandwarden.agent.config.loader import load_config
from bandwarden.agent.planning.plan import make_plan
from bandwarden.core.base.errors import InputError
from standins import scenes
from standins.processes import ROOT

CONFIG = """
[sensor]
id = "roof-1"
state_dir = "state"

[source]
driver = "sim"
sample_rate = "2.4M"
center = "155 MHz"
transmitters = [{ modulation = "fm", frequency = "155.1M" }]

[mqtt]
url = "mqtt://127.0.0.1:1883"

[measure]
sweeps = 400
interval_s = 10

[remote]
accept = "off"

[[licenses]]
id = "taxi-7"  # café
frequency = "155.1 MHz"
emission = "11K0F3E"

[classes.F3E]
x_db = 26
trace = "max_hold"
"""
LICENSE = CONFIG[CONFIG.index("[[licenses]]") : CONFIG.index("[classes")]


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "sensor.toml").write_bytes(text.encode(encoding))
    return load_config(tmp_path / "sensor.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_common_encodings_and_crlf_are_read(tmp_path, encoding):
    config = load(tmp_path, CONFIG.replace("\n", "\r\n"), encoding)
    assert (config.licenses[0].frequency, config.source.sample_rate) == (155.1e6, 2.4e6)


def test_a_code_page_is_refused_with_its_line(tmp_path):
    with pytest.raises(InputError, match="line 23 is not UTF-8"):
        load(tmp_path, CONFIG, "cp1252")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("emission =", "emision =", "unknown key licenses[0].emision; did you mean emission?"),
        ("[[licenses]]", "[[licences]]", "did you mean licenses?"),
        ("sample_rate", "samplerate", "source.samplerate; did you mean sample_rate?"),
        ("x_db", "xdb", "classes.F3E.xdb; did you mean x_db?"),
        ('"fm", f', '"fm", deviaton = 1, f', "transmitters[0].deviaton; did you mean deviation?"),
        ('"fm", f', '"fm", deviation = 0, f', "deviation must be above 0"),
        ('"fm"', '"nfm"', "did you mean fm?"),
        ('"sim"', '"rtl-sdr"', "did you mean rtlsdr?"),
        ('"max_hold"', '"maxhold"', "did you mean max_hold?"),
        ('"off"', '"anyone"', "remote.accept cannot be 'anyone'"),
        ('"155.1 MHz"', '"155,1 MHz"', "licenses[0].frequency: '155,1 MHz' is not a frequency"),
        ('"11K0F3E"', '"11K0F5E"', "licenses[0]: designator '11K0F5E' has '5' at position 6"),
        ('"11K0F3E"', "[]", "licenses[0].emission"),
        ('"taxi-7"', '"taxi/#"', "cannot name a topic"),
        ('"roof-1"', '"+"', "cannot name a topic"),
        ('id = "roof-1"', "", "sensor: id is missing"),
        ("[classes.F3E]", "[classes.F3]", "three symbols"),
        ("[classes", LICENSE + "[classes", "2 licenses have the id 'taxi-7'"),
        ("interval_s = 10", "interval_s = 0", "measure.interval_s"),
        ("interval_s = 10", "interval_s = nan", "measure.interval_s"),
        ("[sensor]", "version = 2\n[sensor]", "reads version = 1"),
        ("[sensor]", "[sensor", "line 2"),
        ("sweeps = ", "sweeps =\xa0", "replace the no-break space"),
        ('"roof-1"', "\u201croof-1\u201d", "replace the left double quotation mark"),
        ("mqtt://", "http://", "mqtt://host:1883"),
    ],
)
def test_each_mistake_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(tmp_path, CONFIG.replace(old, new))


VALUES = [
    "-1",
    "0",
    "1e400",
    "nan",
    '""',
    '"x"',
    "true",
    "[]",
    "[[1]]",
    "{}",
    "2026-01-01",
    "1e-300",
]


@pytest.mark.parametrize("value", VALUES)
def test_any_value_anywhere_plans_or_is_a_clear_error(tmp_path, value):
    lines, refusals = CONFIG.splitlines(), 0
    for index, line in enumerate(lines):
        if "=" in line:
            changed = [*lines[:index], f"{line.split('=')[0]}= {value}", *lines[index + 1 :]]
            try:
                make_plan(load(tmp_path, "\n".join(changed)).monitor_settings)
            except InputError:
                refusals += 1
    assert refusals > 5


@pytest.mark.parametrize("url", ["mqtt://u:sec/ret@h", "mqtt://u:secret@h:x", "ftp://u:secret@h"])
def test_a_refused_url_is_not_quoted(url):
    with pytest.raises(InputError) as refusal:
        parse_broker_url(url)
    assert "sec" not in str(refusal.value)


def test_a_password_is_decoded_and_never_printed():
    broker = parse_broker_url("mqtts://me:sec%2Fret@[::1]")
    assert (broker.password, str(broker)) == ("sec/ret", "mqtts://[::1]:8883")
    assert "sec" not in repr(broker)


def plan_for(offsets_hz):
    source = scenes.source([], 1e6) | {"center": None}
    licenses = [scenes.license("11K0F3E", hz, id=f"l{n}") for n, hz in enumerate(offsets_hz)]
    return make_plan(scenes.monitor_settings(source, licenses, 1))


@given(st.lists(st.integers(-30, 30), min_size=1, max_size=6))
def test_the_chosen_center_covers_the_licenses_and_is_on_none(raster_steps):
    emissions = plan_for([12_500 * step for step in raster_steps]).emissions
    assert len(emissions) == len(raster_steps)
    for monitored in emissions:
        assert monitored.in_range
        assert 5_500 < abs(monitored.channel.offset_hz) < 450e3


def test_a_distant_license_gets_a_tuning_of_its_own():
    assert [len(part.emissions) for part in plan_for([50e6, 0, 25e3]).parts] == [2, 1]


def test_the_shipped_example_plans():
    (monitored,) = make_plan(load_config(ROOT / "deploy/dongle.toml").monitor_settings).emissions
    assert monitored.in_range
