"""Clears what the broker retains for licenses and bands that the sensor no longer has.

Access rules may keep a sensor from reading its own results, so it keeps a record of them.
"""

import logging
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

import msgspec
from msgspec import Struct

from bandwarden.agent.base import machine

from .client import Session

FILE_NAME = "retained.json"
_KINDS = ("result", "spectrum")
_BAND = "band/"  # A band goes by its topic here, which no license's id can equal.
_log = logging.getLogger(__name__)


class _Record(Struct, frozen=True, kw_only=True):
    """The contents of retained.json."""

    version: Literal[1] = 1
    licenses: frozenset[str] = frozenset()
    """The licenses for which the broker may retain a message."""
    bands: frozenset[str] = frozenset()
    is_searched: bool = False
    """Whether the broker has been asked for messages that are older than this record."""


class RetainedLicenses:
    """Any thread may call `keep_only`. The other methods are for the publisher's thread."""

    def __init__(self, root: str, state_dir: Path | None) -> None:
        self._root, self._path = root, state_dir / FILE_NAME if state_dir else None
        self._lock = threading.Lock()
        self._saved = self._load()
        self._is_searched = self._saved.is_searched
        self._in_force: frozenset[str] | None = None
        self._others = _names(self._saved.licenses, self._saved.bands)  # not known to be in force
        self._clearing: dict[int, str] = {}  # by the packet id of the receipt
        self._is_changed = False

    def keep_only(self, license_ids: Iterable[str], band_ids: Iterable[str] = ()) -> None:
        with self._lock:
            before, self._in_force = self._in_force or (), frozenset(_names(license_ids, band_ids))
            self._others = self._others.union(before) - self._in_force
            self._is_changed = True

    def note(self, topic: str) -> None:
        """Notes that the broker retains a message on this topic, relative to the root."""
        kind, _, license_id = topic.partition("/")
        name = license_id if kind in _KINDS else topic if topic.startswith(_BAND) else None
        with self._lock:
            if name is not None and name not in (self._in_force or ()):
                self._is_changed |= name not in self._others
                self._others.add(name)
                # This message came after any clearing that is under way.
                self._clearing = {k: v for k, v in self._clearing.items() if v != name}

    def search(self, session: Session) -> None:
        """Has the broker send what it retains, once only, because that may be megabytes."""
        if not self._is_searched and session.limits.can_retain:
            topics = [f"{self._root}/{kind}/+" for kind in (*_KINDS, "band")]
            session.client.subscribe([(topic, 0) for topic in topics])
            session.client.unsubscribe(topics)
            self._is_searched = self._is_changed = True

    def clear(self, session: Session) -> bool:
        """Call it when no result or spectrum waits to be sent. Returns True if all is cleared."""
        with self._lock:
            if self._in_force is None or not session.limits.can_retain:
                return True
            removed = self._others.difference(self._clearing.values())
        for name in removed:
            for topic in [name] if name.startswith(_BAND) else [f"{k}/{name}" for k in _KINDS]:
                session.client.publish(f"{self._root}/{topic}", b"", retain=True)
            self._clearing[session.request_receipt(self._root)] = name
        return not self._clearing

    def answered(self, packet_id: int) -> None:
        if (name := self._clearing.pop(packet_id, None)) is not None:
            with self._lock:
                self._others.discard(name)
                self._is_changed |= not self._clearing

    def disconnected(self) -> None:
        self._clearing.clear()

    def save(self) -> None:
        """Writes the record if it has changed. It is cheap to call often."""
        with self._lock:
            if not self._is_changed:
                return
            self._is_changed = False
            names = self._others.union(self._in_force or ())
        record = _Record(
            licenses=frozenset(name for name in names if not name.startswith(_BAND)),
            bands=frozenset(name.removeprefix(_BAND) for name in names if name.startswith(_BAND)),
            is_searched=self._is_searched,
        )
        if self._path and record != self._saved:
            try:
                machine.write_durably(self._path, msgspec.json.encode(record, order="sorted"))
                self._saved = record
            except OSError as error:
                _log.warning("cannot write %s (%s): check the disk", self._path, error.strerror)

    def _load(self) -> _Record:
        """A missing or damaged record is rebuilt by searching the broker."""
        if not self._path:
            return _Record(is_searched=True)
        try:
            record = msgspec.json.decode(self._path.read_bytes(), type=_Record)
        except (OSError, ValueError, RecursionError, msgspec.DecodeError):
            return _Record()
        names = record.licenses | record.bands
        return _Record() if any(set(name) & set("+#\0") for name in names) else record


def _names(license_ids: Iterable[str], band_ids: Iterable[str]) -> set[str]:
    return {*license_ids, *(_BAND + band_id for band_id in band_ids)}
