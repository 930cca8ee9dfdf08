"""The radio's loop in the child process: applies settings and forwards samples to the daemon."""

import threading
import time

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_frequency
from bandwarden.drivers.base.receiver import nearest_gain_db
from bandwarden.drivers.child.link import SLOT_BYTES, Link, Message, SetupError, decoder

from .device import Device, DeviceSettings, Traits

_STOP_TIMEOUT_S = 0.7


class Settings(Message, frozen=True):
    """The daemon's request for a center frequency and a gain. `serial` numbers the requests."""

    serial: int
    center_hz: float
    gain_db: float


class Applied(Message, frozen=True):
    """Reports when the request with this `serial` was applied, and the actual gain."""

    serial: int
    at_s: float
    gain_db: float


class Filled(Message, frozen=True):
    """Reports that a shared-memory slot holds samples."""

    slot: int
    size_bytes: int
    arrived_s: float
    """The arrival time on the monotonic clock, which is the same in all processes."""
    skipped_bytes: int
    """The bytes that were dropped just before these samples because no slot was free."""
    after_overflow: bool


def acquire(link: Link, source: DeviceSettings) -> None:
    """Open the device, then stream and apply settings until the daemon closes the link."""
    device = source.connect()
    link.send(device.traits)
    stop = threading.Event()
    reader = threading.Thread(target=_stream, args=(link, device, stop), daemon=True)
    center_hz = wanted_db = None
    gain_db = 0.0
    while encoded := link.receive():
        settings: Settings = decoder(Settings).decode(encoded)
        if settings.center_hz != center_hz:
            center_hz = settings.center_hz
            _check_tuning_range(device.traits, center_hz)
            device.tune(center_hz)
        if settings.gain_db != wanted_db:
            wanted_db = settings.gain_db
            gain_db = device.set_gain(nearest_gain_db(device.traits.gains_db, wanted_db))
        link.send(Applied(settings.serial, time.monotonic(), gain_db))
        if not reader.ident:
            reader.start()
    stop.set()
    if reader.ident:
        reader.join(_STOP_TIMEOUT_S)
    if not reader.is_alive():
        device.close()


def _check_tuning_range(traits: Traits, center_hz: float) -> None:
    """Refuse a center outside the tuner's range.

    The tuner itself might report success and deliver another frequency.
    """
    ranges = traits.tuning_ranges_hz
    if ranges and not any(low <= center_hz <= high for low, high in ranges):
        reach = " and ".join(" to ".join(map(format_frequency, ends)) for ends in ranges)
        raise SetupError(
            f"{traits.name} cannot tune to {format_frequency(center_hz)}: it reaches {reach}"
        )


def _stream(link: Link, device: Device, stop: threading.Event) -> None:
    skipped_bytes, has_overflowed = 0, False

    def deliver(raw: memoryview, after_overflow: bool) -> None:
        nonlocal skipped_bytes, has_overflowed
        arrived_s = time.monotonic()
        has_overflowed |= after_overflow
        for start in range(0, len(raw), SLOT_BYTES):
            part = raw[start : start + SLOT_BYTES]
            if (slot := link.store(part)) is None:
                skipped_bytes += len(part)
            else:
                link.send(Filled(slot, len(part), arrived_s, skipped_bytes, has_overflowed))
                skipped_bytes, has_overflowed = 0, False

    device.stream(deliver, stop)
    if not stop.is_set():
        raise InputError(f"{device.traits.name} stopped sending samples: check its cable and power")
