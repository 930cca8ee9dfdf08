"""What the driver of an IQ radio provides. All but `capabilities` runs in a child process."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from msgspec import Meta

from ..core.units import Hertz, default_hertz
from .child.link import Message
from .child.supervisor import SupervisedSource
from .receiver import Capabilities, Ppm, Ranges, Receiver, check_sample_rate

Deliver = Callable[[memoryview, bool], None]
"""Takes a copy of the bytes of whole samples, and whether an overflow came just before them."""

_USABLE_SHARE = 0.8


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


class DeviceSource(SupervisedSource, frozen=True, kw_only=True):
    center: Hertz | None = None
    sample_rate: Hertz = default_hertz(2.4e6)
    gain_db: Annotated[float, Meta(ge=-100, le=120)] | None = None
    frequency_uncertainty_ppm: Ppm = 100.0
    """Of a plain crystal that was never calibrated."""

    def connect(self) -> Device:
        """Open the device, and set all but its frequency and gain."""
        raise NotImplementedError

    def expected(self) -> tuple[str, Ranges]:
        """The sample format and the widest tuning ranges, as far as is known before opening."""
        return "cs16", ()

    def capabilities(self, folder: Path) -> Capabilities:
        from ..core.spectrum.formats import FORMATS  # keeps NumPy out of the child

        check_sample_rate(self.sample_rate)
        format_name, ranges = self.expected()
        return Capabilities(
            FORMATS[format_name],
            float(self.sample_rate),
            self.center,
            _USABLE_SHARE,
            self.frequency_uncertainty_ppm,
            tuning_ranges_hz=ranges,
            gain_is_fixed=self.gain_db is not None,
        )

    def open(self, folder: Path, live: bool) -> Receiver:
        from .child.receiver import SupervisedReceiver  # likewise

        return SupervisedReceiver(self, self.capabilities(folder), retry=live)
