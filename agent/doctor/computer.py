"""Checks of the computer itself: USB permissions, clock and disk."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from bandwarden.agent.base import machine
from bandwarden.drivers.radios.rtl2832 import UNLOAD_TELEVISION_DRIVER

from .diagnosis import Diagnosis

# Each radio's name and the Debian package with its udev rule, by USB vendor and product id.
_RADIOS = {
    ("0bda", "2832"): ("RTL-SDR", "librtlsdr0"),
    ("0bda", "2838"): ("RTL-SDR", "librtlsdr0"),
    ("1d50", "6089"): ("HackRF", "libhackrf0"),
    ("1d50", "60a1"): ("Airspy", "libairspy0"),
}
_TELEVISION_DRIVER = "dvb_usb_rtl28xxu"
_FULL_OUTBOX_MB = 700  # a full outbox plus the evidence, at the default limits
_LEAST_DISK_MB = 10


def check_permissions(root: Path = Path("/")) -> list[Diagnosis]:
    """Check that each known radio on USB can be opened, and that no TV driver has claimed it."""
    found: list[Diagnosis] = []
    for device in sorted((root / "sys/bus/usb/devices").glob("*")):
        with suppress(OSError, ValueError):  # the entry is an interface, or was just unplugged
            found += _check_usb_device(device, root)
    return found or [Diagnosis("permissions", "skipped", "no radio of a known make is on USB")]


def _check_usb_device(device: Path, root: Path) -> Iterator[Diagnosis]:
    vendor, product, bus, number = (
        (device / name).read_text().strip()
        for name in ("idVendor", "idProduct", "busnum", "devnum")
    )
    if (vendor, product) not in _RADIOS:
        return
    name, package = _RADIOS[vendor, product]
    node = root / f"dev/bus/usb/{int(bus):03}/{int(number):03}"
    if os.access(node, os.R_OK | os.W_OK):
        yield Diagnosis("permissions", "ok", f"the {name} at {node} may be opened")
    else:
        remedy = (
            f"install {package} for its udev rule, run sudo adduser $USER plugdev, log in again "
            "and plug it in again"
            if node.exists()
            else "pass /dev/bus/usb to this container or service"
        )
        yield Diagnosis("permissions", "failed", f"the {name} at {node} cannot be opened: {remedy}")
    if any(driver.resolve().name == _TELEVISION_DRIVER for driver in device.glob("*/driver")):
        yield Diagnosis(
            "permissions",
            "warning",
            f"the television driver holds the {name}: run {UNLOAD_TELEVISION_DRIVER}, and put "
            f"'blacklist {_TELEVISION_DRIVER}' in /etc/modprobe.d/rtlsdr.conf",
        )


def check_clock(state: machine.ClockState) -> Diagnosis:
    if state == "synchronized":
        return Diagnosis("clock", "ok", "synchronized")
    summary = "not synchronized" if state == "unsynchronized" else "its state cannot be read"
    remedy = "run sudo timedatectl set-ntp true, or install chrony"
    return Diagnosis("clock", "warning", f"{summary}, so results may have wrong times: {remedy}")


def check_disk(state_dir: Path) -> Diagnosis:
    """Check that the state folder is writable and has room.

    The check leaves no files behind. It does not open the outbox, which a running daemon may be
    using.
    """
    state_dir = state_dir.absolute()
    try:
        folder = next(path for path in (state_dir, *state_dir.parents) if path.exists())
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(b"probe")
            os.fsync(probe.fileno())
        for path in state_dir.glob("outbox.*"):
            if not os.access(path, os.R_OK | os.W_OK):
                raise PermissionError(0, f"{path.name} is another user's")
    except OSError as error:
        remedy = "give it to this user with chown, free some space, or set sensor.state_dir"
        return Diagnosis(
            "disk", "failed", f"cannot write in {state_dir} ({error.strerror}): {remedy}"
        )
    free_mb = machine.free_disk_mb(folder) or 0
    summary = f"{free_mb:,.0f} MB free for {state_dir}"
    if free_mb >= _FULL_OUTBOX_MB:
        return Diagnosis("disk", "ok", summary)
    return Diagnosis(
        "disk",
        "failed" if free_mb < _LEAST_DISK_MB else "warning",
        f"{summary}: free {_FULL_OUTBOX_MB} MB, which a long outage of the broker may take",
    )
