"""The radio's loop in the child process: applies settings and forwards samples to the daemon."""

import threading
import time

from bandwarden.core.base.errors import InputError
from bandwarden.drivers.base.receiver import nearest_gain_db
from bandwarden.drivers.child.link import SLOT_BYTES, Link, Message, decoder

from .device import Device, DeviceSettings, TuningRefusedError
from .tuning import tune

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


class Refused(Message, frozen=True):
    """Reports that the device did not take the center of the request with this `serial`."""

    serial: int
    problem: str
    is_permanent: bool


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
            try:
                tune(device, center_hz := settings.center_hz)
            except TuningRefusedError as error:
                center_hz = None
                link.send(Refused(settings.serial, str(error), error.is_permanent))
                continue
        if not reader.ident:
            device.start()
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
