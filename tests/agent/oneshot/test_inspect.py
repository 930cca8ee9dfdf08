"""Tests of `bandwarden inspect`, and of reading files and pipes from the command line."""

import json
import os
import signal
import subprocess

import numpy as np
import pytest
from scipy.io import wavfile

from bandwarden.drivers.recordings.file import FileSource
from standins import scenes
from standins.exports import EXPORTS
from standins.processes import COMMAND, TIMEOUT_S, assert_refused, bandwarden, free_port

CONFIG = """
sensor.id = "pipe"
source = {{driver = "file", path = "-", format = "cs16", sample_rate = "48k"}}
mqtt.url = "mqtt://127.0.0.1:{port}"
measure = {{interval_s = 0.5, sweeps = 20}}
licenses = [{{id = "a", frequency = "10k", emission = "7K00G1D"}}]
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inspect")
    qpsk = {"modulation": "psk", "symbol_rate": 5000, "rolloff": 0.35, "offset_hz": 10e3}
    raw = scenes.render(scenes.source([qpsk], 48e3, format="cs16"), 2)
    (folder / "a.cs16").write_bytes(raw)
    pairs = np.frombuffer(raw, "<i2").reshape(-1, 2)
    wavfile.write(folder / "a.wav", 48000, pairs.astype("i4") << 16)
    np.save(folder / "nan.npy", [1j, np.nan])
    (folder / "empty.cu8").touch()
    (folder / "trace.csv").write_text(EXPORTS["Keysight X"][0])
    (folder / "pipe.toml").write_text(CONFIG.format(port=free_port()))
    return folder


def run(folder, arguments, piped="empty.cu8"):
    with subprocess.Popen(["cat", piped], cwd=folder, stdout=subprocess.PIPE) as cat:
        return bandwarden(*arguments.split(), cwd=folder, stdin=cat.stdout)


def test_a_recording_is_described(folder):
    found = json.loads(run(folder, "inspect - --json", "a.wav").stdout)
    expected = {"format": "cs32", "sample_rate_hz": 48e3, "center_hz": None, "samples": 96000}
    assert found.items() >= expected.items()
    assert "Sample rate  not stated: give --rate" in run(folder, "inspect a.cs16").stdout


def test_a_trace_file_is_described(folder):
    found = json.loads(run(folder, "inspect - --json", "trace.csv").stdout)
    expected = {"points": 41, "first_hz": 433e6, "last_hz": 435e6, "unit": "dBm", "rbw_hz": 30e3}
    assert found.items() >= (expected | {"peak_level": -30, "peak_hz": 434.2e6}).items()
    assert "-30.00 dBm at 434.2 MHz" in run(folder, "inspect trace.csv").stdout


def test_a_pipe_is_measured_as_the_file_is(folder):
    license = "--emission 7K00G1D --frequency 10k --json"
    of_file = json.loads(run(folder, f"measure a.cs16 --rate 48k {license}").stdout)
    of_pipe = json.loads(run(folder, f"measure - {license}", "a.wav").stdout)
    assert of_pipe["bandwidth"]["hz"] == pytest.approx(of_file["bandwidth"]["hz"], rel=1e-3)
    of_config = json.loads(run(folder, "measure --config pipe.toml --json", "a.cs16").stdout)
    for result in (of_pipe, of_config):
        assert (result["verdict"], result["duration_s"]) == ("compliant", 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("measure trace.csv --emission 7K00G1D", "too coarse"),
        ("measure - --emission 7K00G1D --format cu8 --rate 1M", "standard input holds no samples"),
        ("inspect nan.npy", "sample 1 of nan.npy is NaN"),
        ("inspect empty.cu8", "no samples"),
        ("inspect trace.csv --rate 1M", "leave out"),
    ],
)
@pytest.mark.slow
def test_bad_input_gets_one_line_and_status_2(folder, arguments, message):
    assert_refused(run(folder, arguments), message)


@pytest.mark.slow
def test_run_gives_results_while_the_pipe_is_open_and_stops_while_it_is_silent(folder):
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([COMMAND, "run", "pipe.toml"], cwd=folder, **pipes) as daemon:
        daemon.stdin.write((folder / "a.cs16").read_bytes()[:96_003])
        daemon.stdin.flush()
        assert any(b"1 compliant" in line for line in daemon.stderr)
        daemon.send_signal(signal.SIGTERM)
        assert daemon.wait(TIMEOUT_S) == 0


def test_a_named_pipe_may_cut_samples_anywhere(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    source = FileSource(path="pipe", format="cs16_be", sample_rate=1000)
    assert not source.capabilities(tmp_path).is_recording
    blocks = source.open(tmp_path, live=False).blocks()
    assert not next(blocks).raw
    with (tmp_path / "pipe").open("wb", buffering=0) as pipe:
        pipe.write(b"\1\2\3\4\5")
        assert bytes(next(blocks).raw) == b"\2\1\4\3"
        pipe.write(b"\6\7\x08")
    assert [bytes(block.raw) for block in blocks] == [b"\6\5\x08\7"]
