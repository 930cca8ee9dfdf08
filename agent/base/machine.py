"""What Linux tells of the computer. Whatever it does not tell is None."""

import ctypes
import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Literal

ClockState = Literal["synchronized", "unsynchronized", "unknown"]

_TIME_ERROR = 5
_TIMEX_BYTES = 512  # more than `struct timex` takes anywhere


def clock_state() -> ClockState:
    """As any NTP client reports it to the kernel. A request of all zeros changes nothing."""
    state = ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES))
    return "unknown" if state < 0 else "unsynchronized" if state == _TIME_ERROR else "synchronized"


def temperature_c(zones: Path = Path("/sys/class/thermal")) -> float | None:
    """Of the hottest zone."""
    readings = []
    for path in zones.glob("thermal_zone*/temp"):
        with suppress(OSError, ValueError):
            readings.append(int(path.read_text()) / 1000)
    return max(readings, default=None)


def own_memory_mb() -> float | None:
    """Resident, in this process and its children."""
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


def is_disk_spent(folder: Path) -> bool:
    """Full, or read-only as a failing card becomes. The folder need not exist."""
    disk = os.statvfs(next(p for p in (folder, *folder.absolute().parents) if p.exists()))
    is_full = disk.f_blocks and (not disk.f_bavail or (disk.f_files and not disk.f_favail))
    return bool(is_full or disk.f_flag & os.ST_RDONLY)


def touch_durably(path: Path) -> None:
    path.touch()
    sync(path.parent)


def sync(path: Path) -> None:
    """A file, or the names in a folder."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _field_mb(path: Path, name: str) -> float | None:
    with suppress(OSError):
        for line in path.read_text().splitlines():
            if line.startswith(f"{name}:"):
                return round(int(line.split()[1]) * 1024 / 1e6, 1)
    return None
