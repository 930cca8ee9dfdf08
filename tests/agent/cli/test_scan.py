"""Tests `bandwarden scan` as its users run it: on logs, on recordings and on a config."""

import json
import os
import pty
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
from click.testing import CliRunner

from bandwarden.agent.cli.main import main
from bandwarden.drivers.traces.reader import read_trace_file
from standins import scenes
from standins.processes import TIMEOUT_S
from standins.sweep_logs import NOISE_DB, STARTED_S, Scanner, Station

TAXI = Station(144.5e6, 50e3, 30)
PIRATE = Station(144.8e6, 100e3, 20, lambda sweep: sweep % 4 == 0)
TOYS = Station(145.5e6, 50e3, 25)
LICENSES = '[[licenses]]\nid = "taxi"\nfrequency = "144.5M"\nemission = "50K0F1D"\n'
BAND = (
    '[[bands]]\nid = "b"\nstart = "144M"\nstop = "146M"\nchannel_spacing = "200k"\n'
    'ignore = [{start = "145.4M", stop = "145.6M", note = "toys"}]\n'
)
SCENE = """
sensor.id = "roof"
measure.interval_s = 0.25
licenses = [{id = "data", frequency = "154.97M", emission = "13K0G1D"}]
bands = [{id = "vhf", start = "154.95M", stop = "155.05M"}]
[source]
driver = "sim"
sample_rate = "128k"
center = "155M"
gain_db = 0
calibration.offset_db = -30
transmitters = [
    {modulation = "psk", frequency = "154.97M", symbol_rate = "10k", level_dbfs = -20},
    {modulation = "psk", frequency = "155.03M", symbol_rate = "10k", level_dbfs = -25},
]
"""
IQ = ("band.cf32", "--rate", "96k", "--center", "155M")


def scan(*arguments):
    return CliRunner().invoke(main, ["scan", *map(str, arguments)])


def reports(*arguments, status=0):
    done = scan(*arguments, "--json")
    assert done.exit_code == status, done.output
    return [json.loads(line) for line in done.stdout.splitlines()]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scan")
    # Two quarters of an hour, with a quarter between them in which nothing was logged.
    times_s = [*range(0, 900, 25), *range(1800, 2700, 25)]
    Scanner(hops=1).write(folder / "log.csv", [TAXI, PIRATE, TOYS], times_s)
    qpsk = {"modulation": "psk", "symbol_rate": 10_000, "rolloff": 0.5, "offset_hz": 20e3}
    table = scenes.source([qpsk | {"level_dbfs": -20}], 96e3, noise_dbfs_per_hz=-95)
    (folder / "band.cf32").write_bytes(scenes.render(table, 2.5))
    for name, text in (("taxi", LICENSES), ("band", LICENSES + BAND), ("scene", SCENE)):
        (folder / f"{name}.toml").write_text(text)
    return folder


@pytest.fixture(autouse=True)
def _in_folder(files, monkeypatch):
    monkeypatch.chdir(files)


def test_a_log_gives_its_emitters_and_leaves_its_gap_uncounted():
    (report,) = reports("log.csv", "--channel-spacing", "200k")
    assert (report["start_hz"], report["stop_hz"], report["unit"]) == (144e6, 146e6, "dB")
    assert (report["duration_s"], report["listened_s"]) == (2700, 1800)
    assert report["started"] == "2024-05-06T07:00:00.000Z"
    assert report["noise_level"] == pytest.approx(NOISE_DB, abs=0.3)
    for emitter, station in zip(report["emitters"], (TAXI, PIRATE, TOYS), strict=True):
        assert emitter["frequency_hz"] == pytest.approx(station.center_hz, abs=2e3)
        assert emitter["bandwidth_hz"] == pytest.approx(station.width_hz, rel=0.1)
        assert emitter["on_air_pct"] == pytest.approx(25 if station is PIRATE else 100, abs=1)
    channels = {each["frequency_hz"]: each["pct"] for each in report["occupancy"]["channels"]}
    assert (channels[144.8e6], channels[145.8e6]) == pytest.approx((25, 0), abs=1)
    assert report["occupancy"]["band_pct"] == pytest.approx(100 * 125e3 / 2e6, abs=1)


def test_licenses_and_ignored_ranges_decide_the_status():
    (report,) = reports("log.csv", "--licenses", "band.toml", status=1)
    matches = [(each["status"], each["license"]) for each in report["emitters"]]
    assert matches == [("licensed", "taxi"), ("unlicensed", None), ("ignored", None)]
    assert report["occupancy"]["channels"][1]["frequency_hz"] == 144.2e6
    (report,) = reports("log.csv", "--licenses", "taxi.toml", "--stop", "144.6M")
    assert [each["license"] for each in report["emitters"]] == ["taxi"]


def test_periods_follow_the_clock_and_keep_the_ids():
    periods = reports("log.csv", "--period", 600)
    starts_s = [datetime.fromisoformat(each["started"]).timestamp() - STARTED_S for each in periods]
    assert starts_s == [0, 600, 1800, 2400]
    assert [each["listened_s"] for each in periods] == [600, 300, 600, 300]
    assert len({tuple(emitter["id"] for emitter in each["emitters"]) for each in periods}) == 1


@pytest.mark.slow
def test_the_progress_bar_leaves_the_reports_in_their_pipe():
    program = "import bandwarden.agent.cli.progress as p; p._SHOW_AFTER_S = 0; "
    program += "from bandwarden.agent.cli.main import main; main()"
    terminal, stderr = pty.openpty()
    with os.fdopen(terminal, "rb", 0) as screen, os.fdopen(stderr, "wb") as errors:
        done = subprocess.run(
            [sys.executable, "-c", program, "scan", "-", "--period", "900", "--json"],
            input=Path("log.csv").read_bytes(),
            stdout=subprocess.PIPE,
            stderr=errors,
            env=os.environ | {"TERM": "xterm"},
            timeout=TIMEOUT_S,
        )
        assert b"Scanning" in screen.read(4096)
    assert [json.loads(line)["listened_s"] for line in done.stdout.splitlines()] == [900, 900]


def test_the_busy_hour_of_a_log():
    station = Station(145.5e6, 200e3, 20, lambda sweep: 30 <= sweep < 90)
    log = Scanner(hops=1, bins=128).write(Path("day.csv"), [station], range(0, 3 * 3600, 60))
    hour = reports(log)[0]["occupancy"]["busy_hour"]
    assert hour == {"started": "2024-05-06T07:30:00.000Z", "band_pct": pytest.approx(10, abs=1.5)}


def test_the_table_calls_nobody_unlicensed_without_licenses():
    assert "unlicensed" not in scan("log.csv").stdout
    text = scan("log.csv", "--licenses", "band.toml").stdout
    assert all(part in text for part in ("licensed: taxi", "unlicensed", "ignored: toys", "30 min"))


def test_a_recording_gives_its_emitter_in_each_period():
    periods = reports(*IQ, "--period", 1)
    assert [each["duration_s"] for each in periods] == [1, 1, 0.5]
    for (emitter,) in (each["emitters"] for each in periods):
        assert emitter["frequency_hz"] == pytest.approx(155.02e6, abs=300)
        assert emitter["bandwidth_hz"] == pytest.approx(12680, rel=0.05)  # ITU-R F.1191's table
        assert emitter["level"] == pytest.approx(-20, abs=0.5)


def test_time_lost_to_clipping_is_flagged(tmp_path):
    samples = np.random.default_rng(1).normal(0, 5, 2 * 96_000)
    samples[96_000:] *= 100
    samples.clip(-128, 127).astype(np.int8).tofile(path := tmp_path / "loud.cs8")
    (report,) = reports(path, "--rate", "96k")
    assert "clipping" in report["flags"]
    assert report["listened_s"] == pytest.approx(0.5, abs=0.05)
    assert "lower the gain" in scan(path, "--rate", "96k").stdout


def test_an_empty_band_is_said_to_be_perhaps_a_filled_one(tmp_path):
    np.random.default_rng(1).normal(0, 5, 96_000).astype(np.int8).tofile(path := tmp_path / "n.cs8")
    assert "fills the whole band looks like noise" in scan(path, "--rate", "96k").stdout


def test_a_config_is_listened_to(tmp_path):
    arguments = ("--config", "scene.toml", "--duration", 0.5, "--cef", tmp_path / "out.cef")
    (report,) = reports(*arguments, status=1)
    assert (report["sensor"], report["band"], report["unit"]) == ("roof", "vhf", "dBm")
    assert [each["status"] for each in report["emitters"]] == ["licensed", "unlicensed"]
    assert read_trace_file(tmp_path / "out.cef").unit == "dBm"


def test_a_log_comes_back_from_the_exchange_format(tmp_path):
    out = tmp_path / "out.cef"
    (direct,) = reports("log.csv", "--calibration-db", -40, "--cef", out, "--cef-field", "Note=x")
    (read_back,) = reports(out)
    assert "\nNote x\n" in out.read_text()
    levels = read_trace_file(Path("log.csv")).levels - 40
    np.testing.assert_allclose(read_trace_file(out).levels, levels, atol=0.051)
    for key in ("start_hz", "stop_hz", "started", "listened_s", "unit"):
        assert read_back[key] == direct[key]
    for one, other in zip(read_back["emitters"], direct["emitters"], strict=True):
        assert one["level"] == pytest.approx(other["level"], abs=0.2)


def test_a_recordings_exchange_file_has_the_noise_density_in_dbm(tmp_path):
    reports(*IQ, "--calibration-db", -30, "--cef", tmp_path / "out.cef")
    trace = read_trace_file(tmp_path / "out.cef")
    assert np.median(trace.levels) - 10 * np.log10(trace.rbw_hz) == pytest.approx(-125, abs=0.7)


@pytest.mark.slow
def test_the_waterfall_shows_the_gap_in_gray(tmp_path):
    assert scan("log.csv", "--period", 900, "--plot", tmp_path / "out.png").exit_code == 0
    column = matplotlib.image.imread(tmp_path / "out.png")[:, 200, :3]
    gray_share = (abs(column - 0xD9 / 255) < 0.01).all(axis=1).mean()
    assert 0.12 < gray_share < 0.2  # a third of a waterfall that takes half of the picture


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "give a FILE"),
        (("log.csv", "--cef", "out.cef"), "--calibration-db"),
        ((*IQ, "--cef", "out.cef"), "--calibration-db"),
        (("log.csv", "--cef", "log.csv"), "would overwrite"),
        (("log.csv", "--cef", "out.cef", "--cef-field", "Latitude=52"), "52.10.04N"),
        (("log.csv", "--rate", "1M"), "is text, not IQ"),
        (("log.csv", "--duration", 1), "leave out --duration"),
        (("log.csv", "--config", "scene.toml"), "--config takes"),
        (("log.csv", "--start", "150M"), "144 MHz to 146 MHz"),
        (("log.csv", "--channel-spacing", "12.5"), "check its unit"),
        (("log.csv", "--plot", "out.gif"), ".png"),
        (("band.cf32",), "--rate"),
        (("band.cf32", "--rate", "96k", "--licenses", "taxi.toml"), "give --center"),
    ],
)
def test_bad_input_is_refused_with_its_cure(files, arguments, message):
    done = scan(*arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr
    assert not list(files.glob("*out.cef*"))


def test_the_time_between_captures_counts_neither_way(tmp_path):
    (tmp_path / "gap.sigmf-data").write_bytes(Path("band.cf32").read_bytes())
    captures = [
        {"core:sample_start": 96_000 * n, "core:datetime": f"2026-03-01T00:{minute}:10Z"}
        for n, minute in enumerate(("00", "20"))
    ]
    meta = {"global": {"core:datatype": "cf32_le", "core:sample_rate": 96e3}, "captures": captures}
    (path := tmp_path / "gap.sigmf-meta").write_text(json.dumps(meta))
    [whole] = reports(path)
    assert (whole["duration_s"], whole["listened_s"]) == pytest.approx((1201.5, 2.5), abs=0.05)
    [emitter] = whole["emitters"]
    assert (emitter["on_air_pct"], emitter["last_seen"][11:19]) == (100, "00:20:11")
    periods = reports(path, "--period", 900)
    assert [each["started"][11:16] for each in periods] == ["00:00", "00:15"]
    assert [each["listened_s"] for each in periods] == pytest.approx([1, 1.5], abs=0.05)


def test_an_emitter_that_runs_past_the_captured_band_is_shown_as_wider(tmp_path):
    samples = np.fromfile("band.cf32", np.complex64)
    samples *= np.exp(2j * np.pi * 24 / 96 * np.arange(samples.size)).astype(np.complex64)
    samples.tofile(path := tmp_path / "edge.cf32")
    assert reports(path, *IQ[1:])[0]["emitters"][-1]["is_truncated"]
    assert " >" in scan(path, *IQ[1:]).output
    assert " >" not in scan(*IQ).output
