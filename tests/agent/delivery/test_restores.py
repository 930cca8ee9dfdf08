"""Tests that a sensor whose state was restored or cloned never uses a number twice."""

import json
import os
import shutil
import sqlite3
import subprocess
from contextlib import closing

import msgspec
import pytest

from bandwarden.agent.delivery import origin
from bandwarden.agent.delivery.batches import DropPriority, Message
from bandwarden.agent.delivery.outbox import FILE_NAME, Outbox
from standins import processes, scenes
from standins.processes import bandwarden, free_port
from standins.stress import ROOT, write_config


@pytest.fixture(scope="module")
def result():
    return scenes.result_of(scenes.source([], 48e3), scenes.license("11K0F3E"), 0.2)


def next_number(folder, result, *sensor_id):
    with closing(Outbox(folder, 1e9, *sensor_id)) as outbox:
        (numbered,) = outbox.number([result])
        outbox.add([Message("result/a", msgspec.json.encode(numbered), DropPriority.ROUTINE)])
    return numbered.epoch, numbered.seq


@pytest.mark.parametrize(
    "restore",
    [
        "rm -r state && cp -a backup state",
        "rm -r state && mv backup state",
        "cp -a backup/. state",
        "tar -C backup -c . | tar -C state -x",
        f"cat backup/{FILE_NAME} > state/{FILE_NAME}",
    ],
)
def test_restored_files_begin_a_new_epoch_and_keep_their_backlog(tmp_path, result, restore):
    state = tmp_path / "state"
    epoch, _ = next_number(state, result)
    subprocess.run(["cp", "-a", state, tmp_path / "backup"], check=True)
    assert next_number(state, result) == (epoch, 2)
    subprocess.run(restore, shell=True, check=True, cwd=tmp_path)
    new, seq = next_number(state, result)
    assert (new != epoch, seq, next_number(state, result)) == (True, 1, (new, 2))
    with closing(Outbox(state, 1e9)) as outbox:
        backlog = [json.loads(outbox.take().messages()[0].payload) for _ in range(outbox.depth)]
    assert [(each["epoch"], each["seq"]) for each in backlog] == [(epoch, 1), (new, 1), (new, 2)]
    assert len(list(state.glob("*stamp*"))) == 1


@pytest.mark.parametrize("changed", ["board", "card", "id"])
def test_a_block_level_clone_is_known_by_its_board_card_or_id(
    tmp_path, result, monkeypatch, changed
):
    """The files stay untouched, as in an image. The folders are those of a Raspberry Pi."""
    state, system = tmp_path / "state", tmp_path / "sys"
    monkeypatch.setattr(origin, "_SYS", system)
    state.mkdir()
    disk, device = system / "devices/mmc0:aaaa/block/mmcblk0", state.stat().st_dev
    for folder in (disk / "mmcblk0p2", system / "dev/block", system / "firmware/devicetree/base"):
        folder.mkdir(parents=True)
    (disk / "device").symlink_to(disk.parents[1])
    name = f"{os.major(device)}:{os.minor(device)}"
    (system / "dev/block" / name).symlink_to(disk / "mmcblk0p2")
    files = {
        "board": system / "firmware/devicetree/base/serial-number",
        "card": disk / "device/cid",
        "id": tmp_path / "id",
    }
    for path in files.values():
        path.write_text("10000000a1b2c3d4")
    epoch, _ = next_number(state, result, files["id"].read_text())
    assert next_number(state, result, files["id"].read_text()) == (epoch, 2)
    files[changed].write_text("10000000ffffffff")
    assert next_number(state, result, files["id"].read_text())[0] != epoch


class Site:
    """A sensor, its broker, and a consumer that drops repeats by `epoch` and `seq`."""

    def __init__(self, broker, folder):
        self._broker, self._folder, self.state = broker, folder, folder / "state"
        self._messages = broker.subscribe(f"{ROOT}/#").messages
        self.results, self.alerts, self.spectra = {}, [], []

    def run(self, is_online=True, duration_s=0.6):
        url = self._broker.url if is_online else f"mqtt://127.0.0.1:{free_port()}"
        alerts = "[alerts]\nraise_after = 1\nevidence_s = 0.2"
        config = write_config(self._folder, url, 'username = "roof-1"', alerts)
        done = bandwarden("run", config, "--duration", duration_s)
        assert done.returncode == 0, done.stderr
        while is_online and (message := self._messages.get(timeout=60)):
            kind, sent = message.topic.split("/")[3], json.loads(message.payload or "{}")
            if kind == "result":
                assert self.results.setdefault((sent["epoch"], sent["seq"]), sent) == sent
            elif kind in ("alert", "spectrum"):
                (self.alerts if kind == "alert" else self.spectra).append(sent)
            elif sent == {"state": "offline"}:
                break

    def take_image(self):
        """No file shows that an image was written back, so this one is left without its origin."""
        image = shutil.copytree(self.state, self._folder / "image")
        with closing(sqlite3.connect(image / FILE_NAME)) as db, db:
            db.execute("DELETE FROM notes WHERE name IN ('origin', 'alerts')")
        shutil.rmtree(image / "evidence", ignore_errors=True)

    def write_image_back(self):
        shutil.rmtree(self.state)
        shutil.copytree(self._folder / "image", self.state)

    def epochs(self):
        """Checks that each epoch counts from 1 without gaps, and returns how many there are."""
        epochs = {epoch for epoch, _ in self.results}
        for epoch in epochs:
            numbers = [seq for name, seq in self.results if name == epoch]
            assert numbers == list(range(1, len(numbers) + 1))
        for each in (*self.alerts, *self.spectra):
            result = self.results[each["epoch"], each["seq"]]
            assert result["started"] == each.get("time", each.get("started"))
            assert each.get("result", result) == result
        return len(epochs)


def test_the_broker_reveals_an_image_that_was_written_back(stopped_broker, tmp_path):
    shipped = (processes.ROOT / "deploy/mosquitto/bandwarden.acl").read_text()
    # The consumer has no user name, and may read everything.
    (tmp_path / "acl").write_text(f"topic read #\n{shipped}")
    site = Site(stopped_broker.start(f"acl_file {tmp_path}/acl"), tmp_path)
    site.run()
    site.take_image()
    site.write_image_back()  # nothing has run since, so the numbering goes on
    site.run()
    assert site.epochs() == 1

    site.write_image_back()
    site.run(is_online=False, duration_s=1.5)  # which passes the broker's highest number
    site.run()
    assert site.epochs() == 2
    ids = [alert["evidence"] for alert in site.alerts]
    assert len(set(ids)) == len(ids) == 3
    assert (site.state / "evidence" / ids[-1]).is_dir()

    site.write_image_back()  # the broker now retains only the second epoch
    site.run()
    site.run()
    assert site.epochs() == 3
