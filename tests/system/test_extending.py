"""The manual's examples of a new receiver, file format and check, each applied as printed."""

import json
import re
import shutil
import struct

import pytest

from standins import radios, scenes
from standins.installed import python_in
from standins.processes import ROOT

pytestmark = pytest.mark.slow
MAIN = ("-c", "from bandwarden.agent.cli.main import main; main()")
GMSK = {"modulation": "gmsk", "symbol_rate": 10_000}


@pytest.fixture
def site(tmp_path):
    for folder in ("agent", "core", "drivers"):
        shutil.copytree(ROOT / folder, tmp_path / "site/bandwarden" / folder)
    return tmp_path / "site"


def apply_example(site, page, module, after):
    """Saves the page's example `module`, and puts its registry line below the line `after`."""
    text = (ROOT / "docs/how-to" / page).read_text()
    pattern = rf"as `(\S+/{module}\.py)`:\n\n```python\n(.*?)```\n\nAdd `(.+?)` to .+? in `(.+?)`"
    path, code, line, registry = re.search(pattern, text, re.DOTALL).groups()
    (site / "bandwarden" / path).write_text(code)
    registry = site / "bandwarden" / registry
    assert registry.read_text().count(after) == 1
    registry.write_text(registry.read_text().replace(after, f"{after}\n    {line}"))


def test_a_receiver_is_one_file_and_one_line(site, tmp_path, broker):
    apply_example(site, "write-a-driver.md", "hiss", after='"recordings.file:FileSource",')
    source = {"driver": "hiss", "sample_rate": "250k"}
    license = {"id": "a", "frequency": "100M", "emission": "16K0F3E"}
    config = radios.write_config(tmp_path, source, [license], broker.url)
    python_in(site, *MAIN, "run", config, "--duration", 0.5)
    assert broker.retained("bandwarden/v1/roof/result/a")["verdict"] == "no_signal"


def test_a_file_format_is_one_file_and_one_line(site, tmp_path):
    apply_example(site, "write-a-driver.md", "tiny", after='"npy",')
    samples = scenes.render(scenes.source([GMSK], 48e3), 3)
    (tmp_path / "a.bin").write_bytes(struct.pack("<4sdd", b"TINY", 48e3, 155e6) + samples)
    output = python_in(site, *MAIN, "measure", "a.bin", "--emission", "9K10F1D", "--json")
    result = json.loads(output)
    assert (result["frequency_hz"], result["duration_s"]) == (155e6, 3)
    assert result["bandwidth"]["hz"] == pytest.approx(9100, rel=0.015)


def test_a_check_is_one_file_and_one_line(site, tmp_path):
    apply_example(site, "add-a-check.md", "duty", after='field(name="class")')
    (tmp_path / "a.cf32").write_bytes(scenes.render(scenes.source([GMSK], 48e3), 3))
    command = (*MAIN, "measure", "a.cf32", "--rate", "48k", "--emission", "9K10F1D")
    result = json.loads(python_in(site, *command, "--json"))
    assert result["verdict"] == "compliant"
    assert result["checks"]["duty"] == {
        "status": "fail",
        "enforced": False,
        "detail": "on the air 100% of the time",
    }
    assert "Duty cycle" in python_in(site, *command)
