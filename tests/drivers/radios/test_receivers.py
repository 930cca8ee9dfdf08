"""Tests each radio driver through its real library or server, against the stand-in radios."""

import json
import socket
import threading
from contextlib import closing
from pathlib import Path

import pytest

from bandwarden.agent.base.validation import convert
from bandwarden.core.base.errors import InputError
from bandwarden.drivers.child.discovery import discover
from bandwarden.drivers.registry import DRIVERS
from standins import radios, scenes
from standins.processes import bandwarden, free_port, wait_until


def first_block(source_table):
    source = convert(source_table, DRIVERS[source_table["driver"]])
    with closing(source.open(Path(), live=False)) as receiver:
        next(block for block in receiver.blocks() if block.raw)
        return receiver


@pytest.fixture(scope="module")
def simulated():
    source = scenes.source(radios.BAND, radios.RATE_HZ, noise_dbfs_per_hz=-100)
    return {each.result.license: each.result for each in scenes.observe(source, radios.LICENSES, 1)}


@pytest.mark.parametrize("driver", [*radios.DRIVERS, "file"])
def test_one_scene_gives_the_same_verdicts_through_every_driver(attach, simulated, driver):
    radio = attach(driver)
    path = radio.loop(scenes.CENTER_HZ, radios.RATE_HZ)
    source = radio.source | ({"path": str(path)} if driver == "file" else {"gain_db": 28})
    results = {
        each.result.license: each.result for each in scenes.observe(source, radios.LICENSES, 1)
    }
    for found in (results, simulated):
        assert {name: result.verdict for name, result in found.items()} == radios.VERDICTS
    assert results["link"].bandwidth.hz == pytest.approx(radios.QPSK_HZ, rel=0.03)
    for name in ("link", "wide", "voice"):
        assert results[name].bandwidth.hz == pytest.approx(simulated[name].bandwidth.hz, rel=0.03)
        assert abs(results[name].center_offset_hz) < 1000


@pytest.mark.parametrize("driver", ["rtlsdr", "rtl_tcp"])
def test_a_dongle_gets_its_settings_and_its_bias_tee_is_left_off(attach, driver):
    radio = attach(driver)
    receiver = first_block(radio.source | {"ppm": -3, "gain_db": 40, "bias_tee": True})
    wait_until(lambda: dict(radio.log())["bias_tee"] == 0)
    wanted = {"rate": 1_024_000, "center": 100_000_000, "ppm": -3, "manual": 1, "gain": 402}
    assert wanted.items() <= dict(radio.log()).items()
    assert ("bias_tee", 1) in radio.log()
    assert receiver.gain_db == 40.2
    assert receiver.capabilities.tuning_ranges_hz == ((24e6, 1766e6),)
    assert (len(receiver.capabilities.gains_db), receiver.capabilities.gain_is_fixed) == (29, True)


@pytest.mark.parametrize("driver", ["rtlsdr", "rtl_tcp"])
def test_direct_sampling_reaches_below_the_tuner(attach, driver):
    radio = attach(driver, [], centers_hz=[7e6])
    first_block(radio.source | {"direct_sampling": "q"})
    assert {"direct": 2, "center": 7_000_000}.items() <= dict(radio.log()).items()


def test_a_dongle_is_chosen_by_serial_and_closed(attach, monkeypatch):
    monkeypatch.setenv("STANDIN_SERIALS", "0000000100000077")
    radio = attach("rtlsdr")
    first_block(radio.source | {"serial": "00000077"})
    assert {"open": 1, "gain": 280, "close": 1}.items() <= dict(radio.log()).items()


@pytest.mark.parametrize(
    ("driver", "more_args", "native"),
    [("soapy_rtlsdr", "", "cs8"), ("soapy_standin", "", "cs16"), ("soapy_standin", "CF32", "cf32")],
)
def test_soapy_streams_the_native_format_and_clipping_shows(attach, driver, more_args, native):
    radio = attach(driver)
    source = radio.source | {"gain_db": 49}
    source["args"] += f",format={more_args}" if more_args else ""
    assert first_block(source).capabilities.sample_format.name == native
    assert "clipping" in scenes.result_of(source, radios.LICENSES[0], 0.2).flags
    assert dict(radio.log())["manual"] == 1


@pytest.mark.parametrize(
    ("driver", "settings", "wanted"),
    [
        ("soapy_rtlsdr", {"biastee": True}, {"bias_tee": 1, "ppm": 20, "center": 99_999_950}),
        ("soapy_standin", {"bias": True}, {"center": 99_997_950}),
    ],
)
def test_soapy_compensates_in_tuning_for_the_ppm_that_the_device_rejects(
    attach, driver, settings, wanted
):
    radio = attach(driver, [])
    first_block(radio.source | {"ppm": 20.5, "settings": settings})
    assert wanted.items() <= dict(radio.log()).items()


@pytest.mark.parametrize(
    ("driver", "keys", "advice"),
    [
        ("rtlsdr", {"device_index": 1}, "device_index below 1"),
        ("rtlsdr", {"serial": "5"}, "choose 00000001"),
        ("rtlsdr", {"serial": "5", "device_index": 0}, "keep one"),
        ("rtlsdr", {"sample_rate": "500k"}, "above 900k"),
        ("rtlsdr", {"center": "10M"}, "cannot tune to 10 MHz: it reaches 24 MHz to 1.766 GHz"),
        ("rtl_tcp", {"center": "2G"}, "cannot tune to 2 GHz"),
        ("rtl_tcp", {"host": "127.0.0.1:1234"}, "give the port as port"),
        ("soapy_rtlsdr", {"sample_rate": "500k"}, "choose from 225.001 kHz to 300 kHz"),
        ("soapy_rtlsdr", {"settings": {"bias": 1}}, "has no setting bias; choose from .*biastee"),
        ("soapy_standin", {"sample_rate": "1.001M"}, "samples at 1 MHz in place of 1.001 MHz"),
        ("soapy_standin", {"center": "4G"}, "tuned to 3 GHz in place of 4 GHz"),
        ("soapy_standin", {"antenna": "C"}, "choose from A, B"),
        ("soapy_standin", {"channel": 1}, "channel below 1"),
        ("soapy_standin", {"args": "driver=other"}, "install its module"),
    ],
)
def test_errors_for_wrong_settings_name_the_remedy(attach, driver, keys, advice):
    with pytest.raises(InputError, match=advice):
        first_block(attach(driver).source | keys)


@pytest.mark.parametrize(("code", "advice"), [("-3", "plugdev"), ("-6", "dvb_usb_rtl28xxu")])
def test_the_error_for_a_dongle_that_does_not_open_names_the_remedy(
    attach, monkeypatch, code, advice
):
    monkeypatch.setenv("STANDIN_OPEN", code)
    with pytest.raises(InputError, match=advice):
        first_block(attach("rtlsdr").source)


@pytest.mark.parametrize("command", [["measure", "--config"], ["run"]])
def test_a_library_too_old_for_a_blog_v4_fails_without_retries(
    attach, monkeypatch, tmp_path, broker, command
):
    config = radios.write_config(tmp_path, attach("rtlsdr").source, radios.LICENSES, broker.url)
    for name, value in radios.libraries("-DAS_DEBIAN_SHIPS_IT").items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("STANDIN_PRODUCT", "Blog V4")
    done = bandwarden(*command, config)
    assert (done.returncode, "would mistune it" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("flags", "product"), [(["-DAS_DEBIAN_SHIPS_IT"], "RTL2838UHIDIR"), ([], "Blog V4")]
)
def test_a_library_that_knows_the_dongle_streams(attach, monkeypatch, flags, product):
    source = attach("rtlsdr").source
    for name, value in (radios.libraries(*flags) | {"STANDIN_PRODUCT": product}).items():
        monkeypatch.setenv(name, value)
    assert first_block(source)


def test_the_rtlsdr_extra_installs_a_library_that_loads():
    assert discover(DRIVERS["rtlsdr"], lists_devices=False).library.startswith("pyrtlsdr")


@pytest.mark.parametrize(
    ("greeting", "advice"),
    [(b"HTTP/1.1 400 Bad", "another service"), (b"RTL", "closed"), (None, "one client at a time")],
)
@pytest.mark.slow
def test_rtl_tcp_explains_a_wrong_greeting(greeting, advice):
    def greet():
        with server.accept()[0] as connection:
            connection.sendall(greeting)

    with socket.create_server(("127.0.0.1", 0)) as server:
        if greeting:
            threading.Thread(target=greet).start()
        address = {"host": "127.0.0.1", "port": server.getsockname()[1]}
        with pytest.raises(InputError, match=advice):
            first_block({"driver": "rtl_tcp", "open_timeout_s": 16 if greeting else 4, **address})


@pytest.mark.parametrize(
    ("driver", "advice"),
    [("rtlsdr", "no RTL-SDR is attached"), ("soapy_standin", "finds no"), ("rtl_tcp", "start it")],
)
def test_measure_does_not_wait_for_an_absent_receiver(attach, tmp_path, broker, driver, advice):
    radio = attach(driver)
    radio.unplug()
    source = radio.source | ({"port": free_port()} if driver == "rtl_tcp" else {})
    config = radios.write_config(tmp_path, source, radios.LICENSES, broker.url)
    done = bandwarden("measure", "--config", config)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert advice in done.stderr


def test_devices_lists_keys_that_open_each_receiver(attach, monkeypatch):
    monkeypatch.setenv("STANDIN_SERIALS", "000000010000000100000077")
    radio = attach("soapy_standin")
    listed = [d["source"] for d in json.loads(bandwarden("devices", "--json").stdout)["devices"]]
    assert listed[:3] == [
        {"driver": "rtlsdr", "device_index": 0},
        {"driver": "rtlsdr", "device_index": 1},
        {"driver": "rtlsdr", "serial": "00000077"},
    ]
    assert {"driver": "soapy", "args": "driver=standin"} in listed
    chosen = {"driver": "soapy", "args": "driver=rtlsdr,serial=00000077"}
    assert chosen in listed
    first_block(radio.source | chosen)
    assert dict(radio.log())["open"] == 2
    radio.unplug()
    assert "No receiver is attached" in bandwarden("devices").stdout
