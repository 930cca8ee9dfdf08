"""What the driver of an IQ radio provides. All but `capabilities` runs in a child process."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Annotated

from msgspec import Meta

from bandwarden.core.base.units import Hertz, default_hertz
from bandwarden.drivers.base.receiver import Ppm, Ranges
from bandwarden.drivers.child.link import Message
from bandwarden.drivers.child.supervisor import SupervisedSource

Deliver = Callable[[memoryview, bool], None]
"""Takes a copy of the bytes of whole samples, and whether an overflow came just before them."""


class Traits(Message, frozen=True):
    """What an open device tells of itself."""

    name: str
    format_name: str
    tuning_ranges_hz: Ranges
    gains_db: tuple[float, ...]
    default_gain_db: float
    transfer_s: float
    """The samples that it gathers before it hands any over."""
    backlog_s: float
    """The most that it can queue."""
    settling_s: float = 0.05
    """After a change of settings has returned, until it is sure to be in force."""


class Device(ABC):
    """Raise `SetupError` for what waiting cannot mend, and `InputError` for what it can."""

    traits: Traits

    @abstractmethod
    def tune(self, center_hz: float) -> None: ...

    @abstractmethod
    def set_gain(self, gain_db: float) -> float:
        """Returns the gain that it took."""

    @abstractmethod
    def stream(self, deliver: Deliver, stop: threading.Event) -> None:
        """Runs in a thread of its own until `stop` is set, while settings change. It may hang."""

    @abstractmethod
    def close(self) -> None: ...


class DeviceSettings(SupervisedSource, frozen=True, kw_only=True):
    """What the child process needs in order to open a radio. Drivers subclass `DeviceSource`."""

    center: Hertz | None = None
    sample_rate: Hertz = default_hertz(2.4e6)
    gain_db: Annotated[float, Meta(ge=-100, le=120)] | None = None
    frequency_uncertainty_ppm: Ppm = 100.0
    """Of a plain crystal that was never calibrated."""

    def connect(self) -> Device:
        """Open the device, and set all but its frequency and gain."""
        raise NotImplementedError
