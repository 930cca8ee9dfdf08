"""The radio's loop in the child process: applies settings and forwards samples to the daemon."""

import threading
import time

from bandwarden.core.base.errors import InputError
from bandwarden.drivers.base.receiver import Attenuation, nearest_gain_db
from bandwarden.drivers.child.link import SLOT_BYTES, Link, Message, decoder

from .device import Device, DeviceSettings, TuningRefusedError
from .tuning import tune

_STOP_TIMEOUT_S = 0.7


class Settings(Message, frozen=True):
    """The daemon's request for a center, a rate and a gain. `serial` numbers the requests."""

    serial: int
    center_hz: float
    rate_hz: float
    gain_db: float
    attenuation_db: float


class Applied(Message, frozen=True):
    """Reports when the request with this `serial` was applied, and the actual gain."""

    serial: int
    at_s: float
    gain_db: float
    attenuation: Attenuation


class Refused(Message, frozen=True):
    """Reports that the device did not take the center or the rate of this request."""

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
    controls = _Controls(device, source.sample_rate)
    while encoded := link.receive():
        settings: Settings = decoder(Settings).decode(encoded)
        try:
            controls.set_rate(settings.rate_hz)
            controls.tune(settings.center_hz)
        except TuningRefusedError as error:
            link.send(Refused(settings.serial, str(error), error.is_permanent))
            continue
        if not reader.ident:
            device.start()
        controls.set_gain(settings.gain_db, settings.attenuation_db)
        link.send(
            Applied(settings.serial, time.monotonic(), controls.gain_db, controls.attenuation)
        )
        if not reader.ident:
            reader.start()
    stop.set()
    if reader.ident:
        reader.join(_STOP_TIMEOUT_S)
    if not reader.is_alive():
        device.close()


class _Controls:
    """Sends a device only the settings that have changed. None stands for an unknown one."""

    def __init__(self, device: Device, usual_rate_hz: float) -> None:
        self._device, self._usual_rate_hz = device, usual_rate_hz
        self._rate_hz: float | None = usual_rate_hz
        self._center_hz: float | None = None
        self._wanted_db: tuple[float, float] | None = None
        self.gain_db, self.attenuation = 0.0, Attenuation()

    def set_rate(self, rate_hz: float) -> None:
        if rate_hz == self._rate_hz:
            return
        self._rate_hz = self._center_hz = self._wanted_db = None  # a new rate may reset the others
        try:
            self._device.set_rate(rate_hz)
        except (InputError, OSError) as error:
            problem = f"{self._device.traits.name} failed to change its sample rate ({error})"
            if rate_hz == self._usual_rate_hz:  # only reopening can restore it now
                raise InputError(f"{problem}: check its cable and power") from None
            raise TuningRefusedError(problem) from None
        self._rate_hz = rate_hz

    def tune(self, center_hz: float) -> None:
        if center_hz != self._center_hz:
            self._center_hz = None
            tune(self._device, center_hz)
            self._center_hz = center_hz

    def set_gain(self, gain_db: float, attenuation_db: float) -> None:
        if (gain_db, attenuation_db) == self._wanted_db:
            return
        device, self._wanted_db = self._device, (gain_db, attenuation_db)
        self.gain_db = device.set_gain(nearest_gain_db(device.traits.gains_db, gain_db))
        self.attenuation = (
            device.attenuate(self.gain_db, attenuation_db) if attenuation_db else Attenuation()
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
