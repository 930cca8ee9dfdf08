"""Tests the outbox's numbering, size limit and migration, and its handling of disk failures."""

import json
import random
import resource
import sqlite3
from contextlib import closing, contextmanager

import msgspec
import pytest

from bandwarden.agent.base import machine
from bandwarden.agent.delivery.batches import DropPriority, Message
from bandwarden.agent.delivery.outbox import FILE_NAME, Outbox
from bandwarden.core.base.errors import InputError
from standins import scenes

# This is the format as it was released. Later versions must still open it.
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


def opened(folder, max_bytes=1e9):
    return closing(Outbox(folder, max_bytes))


def add(outbox, result):
    (numbered,) = outbox.number([result])
    outbox.add([Message("result/a", msgspec.json.encode(numbered), DropPriority.ROUTINE)])
    return numbered


def bulky(number, priority=DropPriority.ROUTINE):
    """Returns a message of ten kilobytes that do not compress."""
    return Message(str(number), random.Random(number).randbytes(10_000), priority)


def deliver(outbox, is_refused=False):
    messages = []
    while batch := outbox.take(is_refused):
        messages += batch.messages()
        outbox.acknowledge(batch, [])
    return messages


def numbers(messages):
    return [json.loads(message.payload)["seq"] for message in messages]


def write_database(folder, script):
    with closing(sqlite3.connect(folder / FILE_NAME)) as db:
        db.executescript(script)


@contextmanager
def full_disk():
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_version_1_is_migrated_without_loss(tmp_path, result):
    rows = [(f"result/n{n}", b'{"seq":%d}' % n, n % 7 > 0) for n in range(450)]
    write_database(tmp_path, VERSION_1)
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as db, db:
        db.executemany("INSERT INTO messages VALUES (NULL, ?, ?, ?)", rows)
    with opened(tmp_path) as outbox:
        assert outbox.depth == 451
        assert add(outbox, result).epoch == "9f3c"
    with opened(tmp_path) as outbox:
        first, *kept, last = deliver(outbox)
    assert numbers([first, last]) == [812, 813]
    assert [(m.topic, m.payload, m.priority == DropPriority.ROUTINE) for m in kept] == rows


def test_numbering_continues_after_delivery_and_a_restart(tmp_path, result):
    with opened(tmp_path) as outbox:
        first, _ = add(outbox, result), add(outbox, result)
        assert numbers(deliver(outbox)) == [1, 2]
    with opened(tmp_path) as outbox, opened(tmp_path / "new") as new:
        assert outbox.depth == 0
        third = add(outbox, result)
        assert (third.epoch, third.seq) == (first.epoch, 3)
        assert add(new, result).epoch != first.epoch


def test_a_full_outbox_drops_old_routine_results_first_and_counts_them(tmp_path, caplog):
    with opened(tmp_path, 200_000) as outbox:
        outbox.add([bulky(0, DropPriority.ALERT), bulky(1), bulky(2, DropPriority.VIOLATION)])
        for number in range(3, 40):
            outbox.add([bulky(number)])
    with opened(tmp_path, 200_000) as outbox:
        kept = [int(message.topic) for message in deliver(outbox)]
        assert kept == [0, 2, *range(42 - len(kept), 40)]
        assert 10 < len(kept) == 40 - outbox.lost
        outbox.add([bulky(0, DropPriority.ALERT)])
        for number in range(1, 40):
            outbox.add([bulky(number, DropPriority.VIOLATION)])
        assert deliver(outbox)[0].priority == DropPriority.ALERT
    assert "old results were dropped" in caplog.text
    assert (tmp_path / FILE_NAME).stat().st_size < 250_000


def test_refused_messages_do_not_block_later_ones(tmp_path):
    with opened(tmp_path) as outbox:
        outbox.add([bulky(0), bulky(1)])
        outbox.acknowledge(outbox.take(), [bulky(1)])
        outbox.add([bulky(2)])
    with opened(tmp_path) as outbox:
        assert (outbox.depth, outbox.refused) == (1, 1)
        assert (deliver(outbox), deliver(outbox, is_refused=True)) == ([bulky(2)], [bulky(1)])


def test_a_full_disk_loses_nothing_once_it_has_room_again(tmp_path, result):
    with opened(tmp_path) as outbox:
        epoch = add(outbox, result).epoch
        with full_disk():
            add(outbox, result)
            assert numbers(deliver(outbox)) == [1, 2]
            add(outbox, result)
            assert outbox.problem
        add(outbox, result)
        assert not outbox.problem
    with opened(tmp_path) as outbox:
        assert add(outbox, result).epoch == epoch
        assert numbers(deliver(outbox)) == [3, 4, 5]


@pytest.mark.parametrize("is_read_only", [False, True])
def test_numbers_that_were_never_stored_are_not_reused(tmp_path, result, monkeypatch, is_read_only):
    def refuse(_):
        raise OSError

    if is_read_only:
        monkeypatch.setattr(machine, "touch_durably", refuse)
    outbox = Outbox(tmp_path, 1e9)
    add(outbox, result)
    with full_disk():
        add(outbox, result)
        sent = deliver(outbox)
        outbox.close()
    with opened(tmp_path) as outbox:
        new = add(outbox, result)
    used = [(r["epoch"], r["seq"]) for r in (json.loads(message.payload) for message in sent)]
    assert len({*used, (new.epoch, new.seq)}) == 3


def test_the_outbox_starts_on_a_full_disk_and_its_memory_is_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr("bandwarden.agent.delivery.dropping._MAX_UNSAVED_BYTES", 55_000)
    with full_disk():
        outbox = Outbox(tmp_path, 1e9)
        for number in range(20):
            outbox.add([bulky(number, DropPriority(number == 3))])
    outbox.close()
    with opened(tmp_path) as outbox:
        assert [int(message.topic) for message in deliver(outbox)] == [3, 16, 17, 18, 19]
        assert outbox.lost == 15


def test_a_later_format_is_refused(tmp_path):
    write_database(tmp_path, "PRAGMA user_version = 99")
    with pytest.raises(InputError, match="later release"):
        Outbox(tmp_path, 1e9)


def test_a_file_that_is_no_database_is_set_aside(tmp_path, result):
    for number in (1, 2):
        (tmp_path / FILE_NAME).write_bytes(b"not a database" * 100)
        with opened(tmp_path) as outbox:
            add(outbox, result)
            assert (numbers(deliver(outbox)), outbox.problem) == ([1], None)
        aside = tmp_path / f"outbox.damaged-{number}.sqlite"
        assert aside.read_bytes() == b"not a database" * 100


def test_damage_to_any_page_never_stops_the_outbox_or_alters_a_message(tmp_path, result):
    written = [
        Message(str(n), random.Random(n).randbytes(2500), DropPriority.ROUTINE) for n in range(9)
    ]
    written.append(bulky(9))
    with opened(tmp_path) as outbox:
        first = outbox.number([result])[0]
        for message in written:
            outbox.add([message])
    whole, saved = (tmp_path / FILE_NAME).read_bytes(), 0
    for start in range(0, len(whole), 4096):
        (folder := tmp_path / str(start)).mkdir()
        noise = random.Random(start).randbytes(4096)
        (folder / FILE_NAME).write_bytes(whole[:start] + noise + whole[start + 4096 :])
        with opened(folder) as outbox:
            new = add(outbox, result)
            messages = deliver(outbox) + deliver(outbox)
        assert (new.epoch, new.seq) != (first.epoch, first.seq)
        assert numbers(messages[-1:]) == [new.seq]
        assert set(messages[:-1]) <= set(written)
        saved += len(set(messages[:-1]))
    assert saved > 0.7 * len(written) * len(whole) / 4096
