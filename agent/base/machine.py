"""Reads the host's clock state, temperature, memory and disk space, and syncs files to disk.

A reading that Linux does not provide is returned as None.
"""

import ctypes
import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Literal

ClockState = Literal["synchronized", "unsynchronized", "unknown"]

_TIME_ERROR = 5  # what adjtimex returns while the clock is not synchronized
_TIMEX_BYTES = 512  # larger than `struct timex` on any platform


def clock_state() -> ClockState:
    """Return whether the clock is synchronized, as any NTP client reports it to the kernel.

    An `adjtimex` request of all zeros only reads the state.
    """
    state = ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES))
    return "unknown" if state < 0 else "unsynchronized" if state == _TIME_ERROR else "synchronized"


def temperature_c(zones: Path = Path("/sys/class/thermal")) -> float | None:
    """Return the temperature of the hottest thermal zone."""
    readings = []
    for path in zones.glob("thermal_zone*/temp"):
        with suppress(OSError, ValueError):
            readings.append(int(path.read_text()) / 1000)
    return max(readings, default=None)


def own_memory_mb() -> float | None:
    """Return the resident memory of this process and its children together."""
    pids = [str(os.getpid())]
    for path in Path("/proc/self/task").glob("*/children"):
        with suppress(OSError):
            pids += path.read_text().split()
    sizes_mb = [_field_mb(Path(f"/proc/{pid}/status"), "VmRSS") for pid in pids]
    return round(sum(filter(None, sizes_mb)), 1) or None


def available_memory_mb() -> float | None:
    return _field_mb(Path("/proc/meminfo"), "MemAvailable")


def free_disk_mb(folder: Path) -> float | None:
    with suppress(OSError):
        return round(shutil.disk_usage(folder).free / 1e6, 1)
    return None


def is_disk_full_or_read_only(folder: Path) -> bool:
    """Return whether the folder's disk is full or read-only. The folder need not exist.

    A failing SD card often becomes read-only.
    """
    disk = os.statvfs(next(p for p in (folder, *folder.absolute().parents) if p.exists()))
    is_full = disk.f_blocks and (not disk.f_bavail or (disk.f_files and not disk.f_favail))
    return bool(is_full or disk.f_flag & os.ST_RDONLY)


def touch_durably(path: Path) -> None:
    """Create the file, and sync its folder so that the file survives a power cut."""
    path.touch()
    sync(path.parent)


def write_durably(path: Path, data: bytes) -> None:
    """Replace the file atomically, even if the power fails."""
    draft = path.with_suffix(".draft")
    draft.write_bytes(data)
    sync(draft)
    draft.replace(path)
    sync(path.parent)


def sync(path: Path) -> None:
    """Flush a file's contents, or a folder's entries, to disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _field_mb(path: Path, name: str) -> float | None:
    """Return a field of a /proc file, converted from KiB to MB."""
    with suppress(OSError):
        for line in path.read_text().splitlines():
            if line.startswith(f"{name}:"):
                return round(int(line.split()[1]) * 1024 / 1e6, 1)
    return None
