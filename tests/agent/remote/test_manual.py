"""Runs the commands of docs/how-to/remote-control.md as they are written."""

import os
import re
import subprocess
import tomllib
from pathlib import Path

import pytest
from release.sensors import ROOT as TOPICS
from release.sensors import sensor_tables
from release.support import toml_text

from bandwarden.agent.remote.operator.keygen import make_key
from bandwarden.agent.remote.protocol.signing import Key
from standins.processes import COMMAND, ROOT, TIMEOUT_S, assert_refused, bandwarden, wait_until
from standins.stress import running

MANUAL = (ROOT / "docs/how-to/remote-control.md").read_text()
SENSOR = '[sensor]\nid = "a"  # mine\n'


def shell(line, folder, **environment):
    environment["PATH"] = f"{Path(COMMAND).parent}:{os.environ['PATH']}"
    options = {"capture_output": True, "text": True, "timeout": TIMEOUT_S}
    return subprocess.run(["sh", "-c", line], cwd=folder, env=os.environ | environment, **options)


def test_every_command_of_the_manual_works_and_signing_ends_up_on(broker, tmp_path):
    tables, taxi = sensor_tables(broker.url), broker.subscribe(f"{TOPICS}/result/taxi-7")
    del tables["source"]["center"]  # a receiver that tunes
    [first_table] = re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)
    (tmp_path / "sensor.toml").write_text(f"{toml_text(tables)}\n{first_table}")
    lines = re.findall(r"^    (\S.*)$", MANUAL, re.MULTILINE)
    assert len(lines) >= 11

    def state():
        return broker.retained(f"{TOPICS}/config/state")

    with running(tmp_path / "sensor.toml") as sensor:
        assert state()["accept"] == "broker"
        reload = f"systemctl() {{ kill -HUP {sensor.pid}; }}"  # what the unit's ExecReload does
        for line in lines:
            done = shell(f"{reload}; {line}", tmp_path, BANDWARDEN_BROKER=broker.url)
            assert done.returncode == 0, (line, done.stdout, done.stderr)
            if line.startswith("systemctl"):
                wait_until(lambda: state()["accept"] == "signed")
        assert (state()["revision"], state()["config"]["classes"]) == (5, {"F3E": {"x_db": 30}})
        assert taxi.take(1)[0]["frequency_hz"] == 155_100_000
        unsigned = bandwarden("remote", "class", "F3E", "x_db=20", "--all", "--broker", broker.url)
        assert (unsigned.returncode, "only signed" in unsigned.stdout) == (2, True)


@pytest.mark.slow
def test_appending_a_second_table_is_refused_and_an_earlier_one_is_explained(tmp_path):
    (path := tmp_path / "sensor.toml").write_text(SENSOR)
    line = "bandwarden remote keygen operator.key >> sensor.toml"
    assert shell(line, tmp_path).returncode == 0
    text = path.read_text()
    assert_refused(shell(line, tmp_path), "--add-to")
    assert (path.read_text(), tomllib.loads(text)["remote"]["accept"]) == (text, "signed")
    path.write_text(f"{text}[remote]\n")
    assert_refused(bandwarden("check", path), "keep only one [remote] table")


@pytest.mark.parametrize(
    "text",
    [
        SENSOR.rstrip(),
        f'{SENSOR}[remote]\naccept = "broker"',
        f"[ remote ] # a\naccept = 'off'\nkeys = [\n]\n\n# kept\n{SENSOR}",
        f'{SENSOR}note = """\n[remote]\n"""\n[remote]\n[mqtt]\n',
    ],
)
def test_keys_are_added_and_the_rest_of_the_file_is_kept(tmp_path, text):

    (path := tmp_path / "sensor.toml").write_text(text)
    for name in "aba":
        make_key(tmp_path / name, path)
    trust = {"accept": "signed", "keys": [Key.load(tmp_path / name).public for name in "ab"]}
    assert tomllib.loads(edited := path.read_text()) == tomllib.loads(text) | {"remote": trust}
    assert all(comment in edited for comment in re.findall(r"# \w{4}", text))
