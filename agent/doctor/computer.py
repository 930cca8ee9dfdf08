"""Checks of the computer itself: USB permissions, clock and disk."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from bandwarden.agent.base import machine

from .diagnosis import Diagnosis

_RADIOS = {  # by USB vendor and product, with the Debian package that has their udev rule
    ("0bda", "2832"): ("RTL-SDR", "librtlsdr0"),
    ("0bda", "2838"): ("RTL-SDR", "librtlsdr0"),
    ("1d50", "6089"): ("HackRF", "libhackrf0"),
    ("1d50", "60a1"): ("Airspy", "libairspy0"),
}
_TELEVISION_DRIVER = "dvb_usb_rtl28xxu"
_FULL_OUTBOX_MB = 700  # with the evidence, at the default limits
_LEAST_DISK_MB = 10


def check_permissions(root: Path = Path("/")) -> list[Diagnosis]:
    found: list[Diagnosis] = []
    for device in sorted((root / "sys/bus/usb/devices").glob("*")):
        with suppress(OSError, ValueError):  # an interface, or unplugged meanwhile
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
        cure = (
            f"install {package} for its udev rule, run sudo adduser $USER plugdev, log in again "
            "and plug it in again"
            if node.exists()
            else "pass /dev/bus/usb to this container or service"
        )
        yield Diagnosis("permissions", "failed", f"the {name} at {node} cannot be opened: {cure}")
    if any(driver.resolve().name == _TELEVISION_DRIVER for driver in device.glob("*/driver")):
        yield Diagnosis(
            "permissions",
            "warning",
            f"the television driver holds the {name}: run sudo rmmod {_TELEVISION_DRIVER}, and put "
            f"'blacklist {_TELEVISION_DRIVER}' in /etc/modprobe.d/rtlsdr.conf",
        )


def check_clock(state: machine.ClockState) -> Diagnosis:
    if state == "synchronized":
        return Diagnosis("clock", "ok", "synchronized")
    finding = "not synchronized" if state == "unsynchronized" else "its state cannot be read"
    cure = "run sudo timedatectl set-ntp true, or install chrony"
    return Diagnosis("clock", "warning", f"{finding}, so results may bear a wrong time: {cure}")


def check_disk(state_dir: Path) -> Diagnosis:
    """Creates nothing that stays, and leaves the outbox to a daemon that may be running."""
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
        cure = "give it to this user with chown, free some space, or set sensor.state_dir"
        return Diagnosis(
            "disk", "failed", f"cannot write in {state_dir} ({error.strerror}): {cure}"
        )
    free_mb = machine.free_disk_mb(folder) or 0
    finding = f"{free_mb:,.0f} MB free for {state_dir}"
    if free_mb >= _FULL_OUTBOX_MB:
        return Diagnosis("disk", "ok", finding)
    return Diagnosis(
        "disk",
        "failed" if free_mb < _LEAST_DISK_MB else "warning",
        f"{finding}: free {_FULL_OUTBOX_MB} MB, which a long outage of the broker may take",
    )
