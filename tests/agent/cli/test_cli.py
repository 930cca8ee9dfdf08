"""Tests of the `measure`, `check`, `simulate` and `demo` commands, run as subprocesses."""

import json
import os
import pty
import subprocess
import sys

import matplotlib.image
import pytest

from standins import scenes
from standins.processes import COMMAND, ROOT, assert_refused, bandwarden

SCENE = ROOT / "agent/demo/scene.toml"
DEMO_VERDICTS = {
    "ferry-3": "violation",
    "taxi-7": "compliant",
    "towing-2": "violation",
    "harbor-dmr": "compliant",
    "airfield": "compliant",
    "transit-data": "compliant",
    "telemetry-4": "violation",
    "quarry": "violation",
    "night-watch": "no_signal",
}
# The fields of a result, on which other programs rely.
RESULT_FIELDS = {
    *("schema", "sensor", "epoch", "seq", "license", "started", "duration_s", "frequency_hz"),
    *("emission", "necessary_bandwidth_hz", "verdict", "flags", "bandwidth", "obw_hz", "x_db"),
    *("center_offset_hz", "snr_db", "trace", "sweeps", "fft_size", "frames", "rbw_hz", "span_hz"),
    *("checks", "limit_hz", "beta_pct", "obw_spread", "adjacent", "long_hold", "shoulders"),
    *("deviation", "assumed"),
    *(
        "band_center_hz",
        "x_db_obw_hz",
        "on_air_pct",
        "gathered_s",
        "revision",
        "power",
        "mask",
        "link",
    ),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A folder with recordings of QPSK that is 12.68 kHz wide and 20 kHz above the center."""
    folder = tmp_path_factory.mktemp("cli")
    qpsk = {"modulation": "psk", "symbol_rate": 10_000, "rolloff": 0.5, "offset_hz": 20e3}
    raw = scenes.render(scenes.source([qpsk], 96e3, format="cu8", noise_dbfs_per_hz=-95), 4)
    (folder / "a.cu8").write_bytes(raw)
    (folder / "a.bin").write_bytes(raw)
    (folder / "empty.cu8").touch()
    return folder


def measure(folder, arguments):
    return bandwarden("measure", *arguments.split(), cwd=folder)


@pytest.mark.parametrize(
    ("arguments", "status", "verdict"),
    [
        ("a.cu8 --emission 13K0G1D --frequency 20k", 0, "compliant"),
        (
            "a.bin --format cu8 --emission 13K0G1D --center 155M --frequency 155.02e6",
            0,
            "compliant",
        ),
        ("a.cu8 --emission 8K00G1D --frequency 20k", 1, "violation"),
        ("a.cu8 --emission 8K00G1D --frequency 20k --tolerance 70", 0, "compliant"),
        ("a.cu8 --emission 13K0G1D --frequency 21k --frequency-tolerance 200", 1, "violation"),
        ("a.cu8 --emission 13K0G1D --frequency -20k", 3, "no_signal"),
        ("a.cu8 --emission 13K0G1D --frequency 20k --span 10k", 3, "inconclusive"),
    ],
)
@pytest.mark.slow
def test_exit_status_and_json(folder, arguments, status, verdict):
    done = measure(folder, f"{arguments} --rate 96k --json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["verdict"], done.stderr) == (status, verdict, "")
    assert set(result) == RESULT_FIELDS
    assert set(result["checks"]) == {
        *("bandwidth", "frequency", "mask", "density", "link", "class"),
        *("adjacent", "deviation"),
    }
    assert result["duration_s"] == 4


def test_settings_reach_the_result(folder):
    settings = "--span 30k --rbw 100 --trace max_hold --beta 10 --x-db 3 --x-db 20"
    done = measure(folder, f"a.cu8 --rate 96k --emission 13K0G1D --frequency 20k --json {settings}")
    result = json.loads(done.stdout)
    assert (result["span_hz"], result["fft_size"], result["trace"]) == (30e3, 2048, "max_hold")
    assert [width["x"] for width in result["x_db"]] == [3, 20]
    assert 9_500 < result["bandwidth"]["hz"] < 10_700


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a.cu8 --rate 96k", "--emission"),
        ("a.cu8 --emission 13K0G1D", "--rate"),
        ("a.bin --emission 13K0G1D --rate 96k", "--format"),
        ("a.bin --emission 13K0G1D --rate 96k --format u8", "did you mean cu8"),
        ("gone.cu8 --emission 13K0G1D --rate 96k", "gone.cu8: No such file"),
        ("empty.cu8 --emission 13K0G1D --rate 96k", "no samples"),
        ("a.cu8 --emission 13K0G1D --rate 0", "sample rate"),
        ("a.cu8 --emission 13K0G1D --rate fast", "rate: 'fast' is not a frequency"),
        ("a.cu8 --emission FM --rate 96k", "designator 'FM'"),
        ("a.cu8 --emission 13K0G1D --rate 96k --frequency 155M", "-48 kHz to 48 kHz"),
        ("a.cu8 --emission 13K0G1D --rate 96k --beta 0", "beta"),
        ("a.cu8 --emission 13K0G1D --rate 96k --x-db nan", "x_db"),
        ("a.cu8 --emission 13K0G1D --rate 96k --span 0", "span"),
        ("a.cu8 --emission 13K0G1D --rate 96k --frequency-tolerance 1ppm", "--center"),
        ("a.cu8 --emission 13K0G1D --rate 96k --plot nowhere/a.png", "make the folder"),
        ("a.cu8 --config a.toml", "only --json"),
    ],
)
@pytest.mark.slow
def test_bad_input_gets_one_line_and_status_2(folder, arguments, message):
    assert_refused(measure(folder, arguments), message)


@pytest.mark.slow
def test_table_and_plot(folder):
    done = measure(folder, "a.cu8 --rate 96k --emission 8K00G1D --frequency 20k --plot a.png")
    assert "violation (12.7 kHz, limit 8.8 kHz)" in done.stdout
    red, green = matplotlib.image.imread(folder / "a.png")[..., :2].transpose(2, 0, 1)
    edge_columns = ((red > 0.7) & (green < 0.3)).mean(axis=0) > 0.6
    assert edge_columns[:300].any()
    assert edge_columns[-300:].any()


def test_a_long_file_shows_progress_on_a_terminal(tmp_path):
    with (tmp_path / "endless.cf32").open("wb") as file:
        file.truncate(2**38)
    controller, terminal = pty.openpty()
    command = [COMMAND, "measure", "endless.cf32", "--rate", "1M", "--emission", "11K0F3E"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, cwd=tmp_path, stderr=terminal, env=environment) as process:
        os.close(terminal)
        shown = b""
        while b"%" not in shown:
            shown += os.read(controller, 1000)
        process.kill()
    os.close(controller)
    (tmp_path / "endless.cf32").unlink()  # the file is sparse, but a backup might copy it in full
    assert b"Measuring endless.cf32" in shown


@pytest.mark.slow
def test_measure_config_gives_a_line_for_each_license():
    done = bandwarden("measure", "--config", SCENE, "--json")
    results = [json.loads(line) for line in done.stdout.splitlines()]
    assert {result["license"]: result["verdict"] for result in results} == DEMO_VERDICTS
    assert done.returncode == 1


def test_check_prints_the_plan():
    done = bandwarden("check", SCENE)
    rows = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert done.returncode == 0
    assert "taxi-7 154.825 MHz 11K0F3E max_hold 22 kHz 251 Hz 4096 999 1 4 s" in rows


@pytest.mark.slow
def test_a_simulated_recording_measures_and_is_not_overwritten(tmp_path):
    path = tmp_path / "band.sigmf-meta"
    assert bandwarden("simulate", SCENE, path, "--duration", 1).returncode == 0
    assert (
        bandwarden("measure", path, "--emission", "21K0G1D", "--frequency", "155.05M").returncode
        == 0
    )
    assert "exists" in bandwarden("simulate", SCENE, path).stderr


@pytest.mark.parametrize("own_broker", [False, True])
def test_the_demo_shows_every_verdict(own_broker, broker):
    done = bandwarden("demo", "--duration", 4, *(["--broker", broker.url] if own_broker else []))
    rows = [line.split() for line in done.stdout.splitlines() if " MHz " in line]
    assert [row[0] for row in rows] == list(DEMO_VERDICTS)
    assert all(DEMO_VERDICTS[row[0]] in row for row in rows)
    assert (done.returncode, len(done.stderr.strip().splitlines())) == (0, 3)


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("cli.main", {"numpy", "msgspec", "paho", "rich"}),
        ("daemon", {"scipy", "matplotlib", "rich", "amqtt", "rtlsdr", "sigmf"}),
    ],
)
def test_heavy_libraries_stay_unloaded(module, unwanted):
    script = f"import sys, bandwarden.agent.{module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert f"bandwarden.agent.{module}" in loaded
    assert not unwanted.intersection(loaded)
