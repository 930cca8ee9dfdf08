"""Keeps a sensor's `epoch` and `seq` across restarts, and never lets a number be used twice."""

import logging
import re
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import msgspec
from msgspec import Struct

from bandwarden.agent.base import machine
from bandwarden.agent.messages.numbering import new_epoch, number
from bandwarden.core.compliance.result import Result

from .database import Notes
from .origin import Origin

_NUMBER = re.compile(rb'"epoch":"([^"]+)","seq":(\d+)')
_log = logging.getLogger(__name__)


class Published(Struct, frozen=True):
    """The number and the time of a result that the broker retains."""

    epoch: str
    seq: int
    started: datetime


class _Move(NamedTuple):
    """The results of an epoch that follow `after_seq` are sent as the first of a new epoch."""

    after_seq: int
    epoch: str


class Numbering:
    """The state of the numbering, which the outbox stores and locks."""

    def __init__(self, folder: Path, sensor_id: str, notes: Notes, has_backlog: bool) -> None:
        self._folder, self._origin = folder, Origin(folder, sensor_id, notes.get("origin"))
        # This file exists while sequence numbers are in use that the database has not stored. It is
        # empty, so it fits on a full disk.
        self._unsaved_marker, self._is_marked = folder / "outbox.unsaved", False
        self._saved_epoch = notes.get("epoch")
        self.moves: dict[str, _Move] = {}  # by the old epoch
        if has_backlog and isinstance(moves := notes.get("moves"), bytes):
            with suppress(msgspec.DecodeError, UnicodeError):
                self.moves = msgspec.json.decode(moves, type=dict[str, _Move])
        self.is_copy = self._origin.difference is not None
        if self.is_copy:
            _log.warning("a new epoch begins in %s, as %s", folder, self._origin.difference)
        is_stored = {"epoch", "last_seq"} <= notes.keys() and not self._unsaved_marker.exists()
        self._begin_epoch()
        self._last_seq = self._last_count = 0
        if is_stored and not self.is_copy:
            self._epoch, self._last_seq = str(notes["epoch"]), int(notes["last_seq"])
            self._began_ms = int(notes.get("epoch_began_ms", 0))
            self._unconfirmed, self.is_confirmed = int(notes.get("unconfirmed", 0)), False

    def number(self, results: Sequence[Result]) -> list[Result]:
        numbered = number(results, self._epoch, self._last_seq)
        self._last_seq, self._last_count = self._last_seq + len(numbered), len(numbered)
        self._unconfirmed += 0 if self.is_confirmed else len(numbered)
        return numbered

    def confirm(self, retained: Sequence[Published]) -> bool:
        """Moves the unconfirmed results to a new epoch if the broker knows of a later run.

        Returns whether the notes have changed.
        """
        old, unconfirmed = self._epoch, self._unconfirmed
        sent_seq = self._last_seq - unconfirmed
        latest = max(retained, key=lambda each: each.started.timestamp(), default=None)
        is_rewound = any(each.epoch == old and each.seq > sent_seq for each in retained) or bool(
            latest and latest.epoch != old and latest.started.timestamp() * 1e3 > self._began_ms
        )
        if is_rewound:
            _log.warning(
                "a new epoch begins, as the broker has later results than %s knows", self._folder
            )
            self._begin_epoch()
            self._last_seq = unconfirmed
            self.moves = self.moves | {old: _Move(sent_seq, self._epoch)}
        self._unconfirmed, self.is_confirmed = 0, True
        return is_rewound or unconfirmed > 0

    def renumbered(self, payload: bytes) -> bytes:
        """Returns a message with the numbers under which it must be sent."""

        def moved(found: re.Match[bytes]) -> bytes:
            epoch, seq = found[1].decode(errors="replace"), int(found[2])
            while (move := self.moves.get(epoch)) and seq > move.after_seq:
                epoch, seq = move.epoch, seq - move.after_seq
            return f'"epoch":"{epoch}","seq":{seq}'.encode()

        return _NUMBER.sub(moved, payload) if self.moves else payload

    def notes(self, is_last: bool) -> Notes:
        """Returns what the outbox must store. Call `saved` once it has."""
        return {
            "epoch": self._epoch,
            "last_seq": self._last_seq,
            "epoch_began_ms": self._began_ms,
            "unconfirmed": self._unconfirmed,
            "moves": msgspec.json.encode(self.moves),
            "origin": self._origin.record(is_last),
        }

    def saved(self) -> None:
        self._saved_epoch, self._is_marked = self._epoch, False
        self._origin.saved()
        self._unsaved_marker.unlink(missing_ok=True)

    def prevent_reuse(self) -> None:
        """Keeps a restart from reusing the last numbers, which were never written to disk.

        If not even the marker file can be created, they move to a new epoch.
        """
        if self._is_marked:
            return
        self._is_marked = True
        try:
            machine.touch_durably(self._unsaved_marker)
        except OSError:
            if (old := self._epoch) == self._saved_epoch:
                moved = max(self._last_count, self._unconfirmed)
                self._begin_epoch()
                self.moves = self.moves | {old: _Move(self._last_seq - moved, self._epoch)}
                self._last_seq = moved

    def _begin_epoch(self) -> None:
        self._epoch, self._began_ms = new_epoch(), time.time_ns() // 1_000_000
        self._unconfirmed = 0  # how many of the last results wait for `confirm`
        self.is_confirmed = True
        """False until the broker has had the chance to reveal that these numbers are taken."""
