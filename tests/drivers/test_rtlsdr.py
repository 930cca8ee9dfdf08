"""The real pyrtlsdr over a stand-in librtlsdr."""

import json
import os
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import pytest

from standins import scenes
from standins.processes import PATIENCE_S, ROOT, bandwarden

CONFIG = """
[sensor]
id = "dongle"
[source]
driver = "rtlsdr"
sample_rate = "1.024M"
center = "100M"
[mqtt]
url = "mqtt://127.0.0.1:1"
[measure]
interval_s = 0.5
[[licenses]]
id = "link"
frequency = "100.2M"
emission = "64K0G1D"
frequency_tolerance = "1 ppm"
"""
# Reads three blocks, stalls for longer than the queue lasts, then reads on past the loss.
STALLING_READER = """
import json, time
from bandwarden.drivers import rtlsdr
rtlsdr._QUEUED_S = 0.2
dongle = rtlsdr.RtlSdrSource(sample_rate=1.024e6).open(None, True)
blocks = []
for block in dongle.blocks():
    blocks.append((int.from_bytes(block.raw[:4], "little"), block.continues, block.lost_samples))
    time.sleep(1 if len(blocks) == 3 else 0)
    if len(blocks) == 16:
        break
dongle.close()
print(json.dumps(blocks))
"""


def build_library(folder, *flags):
    source = ROOT / "tests/standins/librtlsdr.c"
    subprocess.run(
        ["cc", "-shared", "-fPIC", *flags, source, "-o", folder / "librtlsdr.so"], check=True
    )
    # An installed pyrtlsdrlib would take precedence, and might find a real dongle.
    (folder / "pyrtlsdrlib.py").write_text("raise ImportError")
    return {"LD_LIBRARY_PATH": str(folder), "PYTHONPATH": str(folder)}


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    folder = tmp_path_factory.mktemp("librtlsdr")
    qpsk = {"modulation": "psk", "symbol_rate": 50e3, "rolloff": 0.5, "offset_hz": 203e3}
    source = scenes.source([qpsk], 1.024e6, format="cu8", noise_dbfs_per_hz=-100)
    (folder / "scene").write_bytes(scenes.render(source, 1.5))
    return build_library(folder) | {"STANDIN_SAMPLES": str(folder / "scene")}


@pytest.fixture
def environment(library, tmp_path):
    return os.environ | library | {"STANDIN_LOG": str(tmp_path / "log")}


def write_config(tmp_path, old="", new=""):
    (tmp_path / "sensor.toml").write_text(CONFIG.replace(old, new) if old else CONFIG)
    return tmp_path / "sensor.toml"


def test_measures_what_the_dongle_streams(tmp_path, environment):
    config = write_config(tmp_path, "[mqtt]", "ppm = -3\ngain_db = 40\n[mqtt]")
    result = json.loads(bandwarden("measure", "--config", config, "--json", env=environment).stdout)
    assert result["bandwidth"]["hz"] == pytest.approx(2 * 0.634 * 50e3, rel=0.015)
    # 30 ppm off, but an uncalibrated dongle could be as far out itself.
    assert (result["verdict"], result["checks"]["frequency"]["status"]) == (
        "compliant",
        "inconclusive",
    )
    last = dict(line.split() for line in Path(environment["STANDIN_LOG"]).read_text().splitlines())
    assert last == {
        **{"rate": "1024000", "center": "100000000", "ppm": "-3", "manual": "1", "gain": "402"},
        **{"block_bytes": "65536", "close": "1"},
    }


def test_a_slow_reader_is_told_exactly_what_it_lost(tmp_path, environment):
    block_bytes = 65_536
    (tmp_path / "counter").write_bytes(
        b"".join(n.to_bytes(4, "little") * (block_bytes // 4) for n in range(500))
    )
    environment["STANDIN_SAMPLES"] = str(tmp_path / "counter")
    command = [sys.executable, "-c", STALLING_READER]
    blocks = json.loads(subprocess.check_output(command, env=environment, timeout=PATIENCE_S))
    assert any(lost for _, _, lost in blocks)
    for (before, *_), (number, continues, lost) in pairwise(blocks):
        assert lost == (number - before - 1) * block_bytes // 2
        assert continues == (lost == 0)


@pytest.mark.parametrize("hangs", ["0", "1"])
def test_an_unplug_or_a_hang_ends_the_run_with_its_results_out(
    tmp_path, environment, broker, hangs
):
    config = write_config(tmp_path, "mqtt://127.0.0.1:1", broker.url)
    done = bandwarden(
        "run", config, env=environment | {"STANDIN_BLOCKS": "12", "STANDIN_HANG": hangs}
    )
    assert done.returncode == 2
    assert "stopped sending samples" in done.stderr
    assert broker.retained("bandwarden/v1/dongle/result/link")["verdict"] == "compliant"


@pytest.mark.parametrize(
    ("old", "new", "changes", "cure"),
    [
        ("", "", {"STANDIN_SAMPLES": None}, "no RTL-SDR is attached"),
        ("", "", {"STANDIN_OPEN": "-3"}, "plugdev"),
        ("", "", {"STANDIN_OPEN": "-6"}, "dvb_usb_rtl28xxu"),
        ("[mqtt]", "device_index = 1\n[mqtt]", {}, "device_index below 1"),
        ("1.024M", "500k", {}, "above 900k"),
        ('"100', '"10', {}, "cannot tune to 10 MHz"),
    ],
)
def test_failures_name_their_cure(tmp_path, environment, old, new, changes, cure):
    environment = {name: value for name, value in (environment | changes).items() if value}
    done = bandwarden("measure", "--config", write_config(tmp_path, old, new), env=environment)
    assert done.returncode == 2
    assert cure in done.stderr


def test_a_library_too_old_for_pyrtlsdr_names_its_cure(tmp_path):
    environment = os.environ | build_library(tmp_path, "-DAS_DEBIAN_SHIPS_IT")
    done = bandwarden("measure", "--config", write_config(tmp_path), env=environment)
    assert "install pyrtlsdrlib" in done.stderr
