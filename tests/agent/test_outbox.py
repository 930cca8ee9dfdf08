import json
import sqlite3
from contextlib import closing

import pytest
from msgspec.structs import replace

from bandwarden.agent.outbox import FILE_NAME, Outbox
from bandwarden.core.errors import InputError
from standins import scenes

# The format as released: later versions must go on opening this.
VERSION_1 = """
CREATE TABLE sensor (epoch TEXT NOT NULL, last_seq INTEGER NOT NULL);
CREATE TABLE messages (id INTEGER PRIMARY KEY AUTOINCREMENT, topic TEXT NOT NULL,
                       payload BLOB NOT NULL, is_routine INTEGER NOT NULL);
CREATE INDEX eviction_order ON messages (is_routine DESC, id);
INSERT INTO sensor VALUES ('9f3c', 812);
INSERT INTO messages VALUES (40, 'result/a', CAST('{"seq":812}' AS BLOB), 1);
PRAGMA user_version = 1;
"""


@pytest.fixture(scope="module")
def result():
    return scenes.result_of(scenes.source([], 48e3), scenes.license("11K0F3E"), 0.2)


def waiting(outbox):
    return [json.loads(message.payload)["seq"] for message in outbox.after(0, 100)]


def write_database(folder, script):
    with closing(sqlite3.connect(folder / FILE_NAME)) as db:
        db.executescript(script)


def test_version_1_opens_whole(tmp_path, result):
    write_database(tmp_path, VERSION_1)
    with closing(Outbox(tmp_path)) as outbox:
        assert outbox.add([result])[0].epoch == "9f3c"
        assert waiting(outbox) == [812, 813]


def test_numbers_outlive_delivery_and_a_restart(tmp_path, result):
    with closing(Outbox(tmp_path)) as outbox:
        first, _ = outbox.add([result, result])
        outbox.remove(message.id for message in outbox.after(0, 100))
        assert outbox.depth == 0
    with closing(Outbox(tmp_path)) as outbox, closing(Outbox(tmp_path / "new")) as new:
        (third,) = outbox.add([result])
        assert (third.epoch, third.seq) == (first.epoch, 3)
        assert new.add([result])[0].epoch != first.epoch


def test_a_full_outbox_drops_old_routine_results_before_violations(tmp_path, result, caplog):
    with closing(Outbox(tmp_path, most_messages=3)) as outbox:
        outbox.add([replace(result, verdict="violation"), result, result])
        outbox.add([result])
        assert waiting(outbox) == [1, 3, 4]
    assert "1 old results were dropped" in caplog.text


def test_a_later_format_is_refused(tmp_path):
    write_database(tmp_path, "PRAGMA user_version = 99")
    with pytest.raises(InputError, match="later release"):
        Outbox(tmp_path)


def test_a_damaged_file_is_named_and_left_alone(tmp_path):
    (tmp_path / FILE_NAME).write_bytes(b"not a database" * 100)
    with pytest.raises(InputError, match="move the file aside"):
        Outbox(tmp_path)
    assert (tmp_path / FILE_NAME).read_bytes() == b"not a database" * 100
