"""Tests radios that do something other than what they are asked, and report success."""

import json
import socket
import struct
import threading
from contextlib import closing, suppress
from itertools import chain
from pathlib import Path

import pytest

from bandwarden.agent.base.validation import convert
from bandwarden.agent.monitoring.factory import open_monitor
from bandwarden.core.base.errors import InputError
from bandwarden.drivers.registry import DRIVERS
from standins import radios, scenes
from standins.processes import bandwarden

pytestmark = pytest.mark.slow

LINK = radios.LICENSES[0]
UNLOCKED = scenes.license("25K0F1D", 300e6, "unlocked")
DEBIAN = "-DAS_DEBIAN_SHIPS_IT"


def receive(source_table):
    """Return the closed receiver, after its first block."""
    source = convert(source_table, DRIVERS[source_table["driver"]])
    with closing(source.open(Path(), live=False)) as receiver:
        next(block for block in receiver.blocks() if block.raw)
        return receiver


def modeled(attach, model, rate_hz=1e6, transmitters=(radios.QPSK,)):
    radio = attach("soapy_standin", transmitters, rate_hz=rate_hz)
    radio.source["args"] += f",model={model}"
    return radio


def tunable(radio):
    return {key: value for key, value in radio.source.items() if key != "center"} | {"gain_db": 28}


def test_a_rate_that_is_only_echoed_is_refused(attach):
    source = modeled(attach, "airspy", 2.5e6, []).source
    assert receive(source).capabilities.sample_rate_hz == 2.5e6
    for rate in ("2.4M", "2.501M"):
        with pytest.raises(InputError, match=r"change sample_rate; choose from 10 MHz, 2\.5 MHz"):
            receive(source | {"sample_rate": rate})


@pytest.mark.parametrize(
    ("model", "keys", "filter_hz", "usable_hz"),
    [
        ("hackrf", {}, 2.5e6, 1.92e6),
        ("hackrf", {"bandwidth": "2M"}, 1.75e6, 1.75e6),
        ("sdrplay", {}, 1.536e6, 1.536e6),  # its next filter, 5 MHz, would let aliases in
    ],
)
def test_an_unlisted_rate_works_within_the_analog_filter(attach, model, keys, filter_hz, usable_hz):
    radio = modeled(attach, model, 2.4e6, [])
    assert receive(radio.source | keys).capabilities.usable_hz == pytest.approx(usable_hz)
    assert dict(radio.log())["bandwidth"] == filter_hz


def test_a_license_outside_the_analog_filter_is_not_judged(attach):
    licenses = [LINK, scenes.license("16K0F3E", 360e3, "outside")]
    inside, outside = scenes.observe(modeled(attach, "sdrplay").source, licenses, 0.5)
    assert inside.result.verdict == "compliant"
    assert (outside.result.verdict, outside.result.flags) == ("inconclusive", ["out_of_range"])


@pytest.mark.parametrize("driver", ["sdrplay", "backward", "rtlsdr"])
def test_the_level_rises_as_much_as_the_published_gain(attach, driver):
    radio = attach(driver, [radios.QPSK]) if driver == "rtlsdr" else modeled(attach, driver)
    low, high = (scenes.result_of(radio.source | {"gain_db": db}, LINK, 0.2) for db in (14.4, 20.4))
    assert high.power.total - low.power.total == pytest.approx(6, abs=0.7)


@pytest.mark.parametrize("model", ["sdrplay", "backward"])
def test_automatic_gain_backs_away_from_a_strong_station(attach, model):
    radio = modeled(attach, model, transmitters=[radios.QPSK | {"level_dbfs": 0}])
    result = scenes.result_of(radio.source, LINK, 0.5)
    assert (result.verdict, "clipping" in result.flags) == ("compliant", False)


@pytest.mark.parametrize(
    ("model", "asked_db"),
    [("hackrf", 21), ("hackrf", 58), ("hackrf", 67), ("hackrf", 115), ("soapy_rtlsdr", 4)],
)
def test_the_published_gain_is_the_one_in_the_hardware(attach, model, asked_db):
    radio = modeled(attach, model) if model == "hackrf" else attach(model, [])
    published_db = receive(radio.source | {"gain_db": asked_db}).gain_db
    assert published_db == pytest.approx(dict(radio.log())["gain"] / 10)
    assert published_db == pytest.approx(asked_db, abs=1)


def test_an_rtl_tcp_server_is_told_to_fix_its_if_gain_and_a_possible_v4_is_named(caplog):
    commands = bytearray()

    def serve():
        with server.accept()[0] as client, suppress(OSError):
            client.sendall(struct.pack(">4sII", b"RTL0", 6, 29))
            while data := client.recv(100):
                commands.extend(data)

    with socket.create_server(("127.0.0.1", 0)) as server:
        (thread := threading.Thread(target=serve)).start()
        table = {"driver": "rtl_tcp", "host": "127.0.0.1", "port": server.getsockname()[1]}
        with closing(convert(table, DRIVERS["rtl_tcp"]).open(Path(), live=False)) as receiver:
            receiver.await_capabilities()
        thread.join()
    assert (0x46, 10008) in struct.iter_unpack(">BI", commands)
    assert "Blog V4" in caplog.text


@pytest.mark.parametrize(
    ("driver", "flags"), [("rtlsdr", ()), ("rtlsdr", (DEBIAN,)), ("soapy_rtlsdr", (DEBIAN,))]
)
def test_an_unlocked_pll_costs_only_its_own_licenses(attach, monkeypatch, driver, flags):
    radio = attach(driver, [radios.QPSK])
    monkeypatch.setenv("LD_LIBRARY_PATH", radios.libraries(*flags)["LD_LIBRARY_PATH"])
    radio.inject_fault("unlocked")
    link, unlocked = (each.result for each in scenes.observe(tunable(radio), [LINK, UNLOCKED], 0.5))
    assert link.verdict == "compliant"
    assert (unlocked.verdict, unlocked.flags) == ("inconclusive", ["out_of_range"])
    with pytest.raises(InputError, match=r"to tune to .*PLL not locked"):
        scenes.observe(tunable(radio), [UNLOCKED], 0.5)


def test_a_tuning_short_of_the_request_costs_only_its_own_licenses(attach):
    licenses = [LINK, scenes.license("25K0F1D", 4e9, "beyond", priority=2)]
    found = scenes.observe(tunable(attach("soapy_standin", [radios.QPSK])), licenses, 0.5)
    assert [each.result.verdict for each in found] == ["compliant", "inconclusive"]


def test_the_daemon_names_a_refused_tuning_and_keeps_trying_it(attach):
    radio = attach("rtlsdr", [radios.QPSK])
    radio.inject_fault("unlocked")
    settings = scenes.monitor_settings(tunable(radio), [LINK, UNLOCKED | {"priority": 2}], 0.3)
    with closing(open_monitor(settings, live=True)) as monitor:
        results = (each.result for each in chain.from_iterable(monitor.run(20)))
        first = [next(results) for _ in range(6)]
        assert {(each.license, "out_of_range" in each.flags) for each in first} == {
            ("link", False),
            ("unlocked", True),
        }
        assert (monitor.status.state, monitor.status.restarts) == ("streaming", 0)
        assert "PLL not locked" in monitor.status.problem
        radio.clear_fault("unlocked")
        assert any(each.license == "unlocked" and each.verdict == "no_signal" for each in results)
        assert monitor.status.problem is None


def test_the_daemon_reopens_a_receiver_that_refuses_every_tuning(attach):
    radio = attach("rtlsdr", [])
    radio.inject_fault("unlocked")
    licenses = [UNLOCKED, scenes.license("25K0F1D", 400e6, "other")]
    with closing(open_monitor(scenes.monitor_settings(tunable(radio), licenses, 0.3), True)) as run:
        assert any(run.status.state == "waiting" for _ in run.run(20))
        assert "PLL not locked" in run.status.problem


def test_a_blog_v4_is_refused_behind_a_soapy_module_that_would_mistune_it(attach, monkeypatch):
    monkeypatch.setenv("STANDIN_PRODUCT", "Blog V4")
    with pytest.raises(InputError, match="too old for an RTL-SDR Blog V4"):
        receive(attach("soapy_rtlsdr", []).source)


@pytest.mark.parametrize(
    ("driver", "product", "lowest_hz"),
    [
        ("rtlsdr", "Blog V4", 0.5e6),
        ("rtlsdr", "Blog V4L", 24e6),
        ("soapy_rtlsdr", "Blog V4L", 24e6),
    ],
)
def test_hf_is_offered_only_if_the_library_knows_the_dongle(
    attach, monkeypatch, caplog, driver, product, lowest_hz
):
    monkeypatch.setenv("STANDIN_PRODUCT", product)
    assert receive(attach(driver, []).source).capabilities.tuning_ranges_hz[0][0] == lowest_hz
    assert ("V4 Lite" in caplog.text) == (product == "Blog V4L")


@pytest.mark.parametrize(
    ("driver", "keys"),
    [
        ("rtlsdr", {"serial": "00000001"}),
        ("soapy_rtlsdr", {"args": "driver=rtlsdr,serial=00000001"}),
    ],
)
def test_a_serial_number_that_two_dongles_share_selects_neither(attach, monkeypatch, driver, keys):
    monkeypatch.setenv("STANDIN_SERIALS", "0000000100000001")
    with pytest.raises(InputError, match=r"2 .* have the serial 00000001.*rtl_eeprom"):
        receive(attach(driver, []).source | keys)


def test_devices_says_which_dongles_share_a_serial_number(attach, monkeypatch):
    monkeypatch.setenv("STANDIN_SERIALS", "000000010000000100000077")
    attach("soapy_rtlsdr", [])
    listed = json.loads(bandwarden("devices", "--json").stdout)["devices"]
    dongles = [each["name"] for each in listed if "standin" not in str(each["source"])]
    assert ["shares its serial" in name for name in dongles] == [True, True, False] * 2


def test_the_cure_for_a_busy_dongle_unloads_the_module_that_holds_the_other(attach, monkeypatch):
    monkeypatch.setenv("STANDIN_OPEN", "-6")
    with pytest.raises(InputError, match="modprobe -r rtl2832_sdr dvb_usb_rtl28xxu"):
        receive(attach("rtlsdr", []).source)
