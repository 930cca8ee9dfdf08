"""Tells whether the state folder is the one that the sensor last wrote, or a copy of it.

A copy of files shows in an empty stamp file, whose change time no program can set. A copy of a
whole card shows in the serial numbers of the board and the disk.
"""

import os
import secrets
import time
from contextlib import suppress
from pathlib import Path

import msgspec
from msgspec import Struct

from bandwarden.agent.base import machine

_SYS = Path("/sys")
_STAMP = "outbox.stamp-"
# A backup may be written over the folder and leave a stamp untouched, so stamps are replaced.
_RENEWAL_S = 600.0


class _Record(Struct, frozen=True):
    stamp: str = ""
    inode: int = 0
    changed_ns: int = 0
    identity: dict[str, str] = {}


class Origin:
    """Compares the folder with the record that the outbox holds, and makes the next record."""

    def __init__(self, folder: Path, sensor_id: str, stored: object) -> None:
        self._folder, self._identity = folder, _identity(folder, sensor_id)
        self._record = _Record()
        if isinstance(stored, bytes):
            with suppress(msgspec.DecodeError, UnicodeError):
                self._record = msgspec.json.decode(stored, type=_Record)
        self._renewal_s, self._is_saved = -_RENEWAL_S, True
        self.difference = self._difference()
        """What shows that the folder is a copy, or None."""

    def record(self, is_last: bool) -> bytes:
        """Returns the record to store. Call `saved` once it is on disk."""
        if self._is_saved and (is_last or time.monotonic() >= self._renewal_s):
            with suppress(OSError):
                machine.touch_durably(stamp := self._folder / f"{_STAMP}{secrets.token_hex(4)}")
                self._record = _Record(stamp.name, *_marks(stamp), self._identity)
                self._renewal_s, self._is_saved = time.monotonic() + _RENEWAL_S, False
        return msgspec.json.encode(self._record)

    def saved(self) -> None:
        if not self._is_saved:
            self._is_saved = True
            for path in self._folder.glob(f"{_STAMP}*"):
                if path.name != self._record.stamp:
                    with suppress(OSError):
                        path.unlink()

    def _difference(self) -> str | None:
        record = self._record
        for name, value in self._identity.items():
            if record.identity.get(name, value) != value:
                return f"it was written with another {name}"
        with suppress(OSError, ValueError):
            if not record.stamp or _marks(self._folder / record.stamp) == (
                record.inode,
                record.changed_ns,
            ):
                return None
        return "its files were copied or restored"


def _marks(stamp: Path) -> tuple[int, int]:
    status = stamp.stat()
    has_inodes = os.statvfs(stamp).f_files > 0  # FAT invents new ones at each mount
    return status.st_ino if has_inodes else 0, status.st_ctime_ns


def _identity(folder: Path, sensor_id: str) -> dict[str, str]:
    """Returns those of the sensor's id and its serial numbers that can be read."""
    sources = {"board": [_SYS / "firmware/devicetree/base/serial-number"]}
    with suppress(OSError):
        device = folder.stat().st_dev
        volume = (_SYS / f"dev/block/{os.major(device)}:{os.minor(device)}").resolve()
        # A partition's folder lies within its disk's.
        names = ("device/cid", "wwid", "device/wwid", "serial")
        sources["disk"] = [disk / name for disk in (volume, volume.parent) for name in names]
    identity = {"sensor id": sensor_id} if sensor_id else {}
    for name, paths in sources.items():
        for path in paths:
            with suppress(OSError):
                identity.setdefault(name, path.read_text(errors="replace").strip("\0\n "))
    return identity
