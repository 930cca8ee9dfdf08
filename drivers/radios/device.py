"""The interface of a radio's driver. Everything except `capabilities` runs in a child process."""

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Annotated

from msgspec import Meta

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import Hertz, default_hertz
from bandwarden.drivers.base.receiver import Attenuation, Ppm, Ranges, nearest_gain_db
from bandwarden.drivers.child.link import Message
from bandwarden.drivers.child.supervisor import SupervisedSource

USABLE_SHARE = 0.8
"""The passband as a fraction of the sample rate, unless the analog filter is narrower."""
Deliver = Callable[[memoryview, bool], None]
"""A callback that copies whole samples. Its second argument is True just after an overflow."""


class Traits(Message, frozen=True):
    """The properties that an open device reports."""

    name: str
    format_name: str
    tuning_ranges_hz: Ranges
    gains_db: tuple[float, ...]
    default_gain_db: float
    transfer_s: float
    """The duration of the samples that the device collects before it delivers any."""
    backlog_s: float
    """The longest duration of samples that the device can queue."""
    settling_s: float = 0.05
    """The time from the return of `tune` or `set_gain` until the change is surely in effect."""
    bandwidth_hz: float = math.inf
    """The width of the analog filter, if the device reports one."""
    warning: str | None = None
    """A limit or a doubt that the user should hear of."""
    other_rate_hz: float | None = None
    """A sample rate near the usual one, to which `set_rate` can switch for a self-test."""


def nearby_rates_hz(rate_hz: float) -> tuple[int, int]:
    """Return two candidates for `other_rate_hz`. The lower is first, as any link takes it."""
    return round(rate_hz * 7 / 8), round(rate_hz * 9 / 8)


class TuningRefusedError(InputError):
    """The device did not take one center frequency, though it may take others."""

    def __init__(self, problem: str, is_permanent: bool = False) -> None:
        super().__init__(problem)
        self.is_permanent = is_permanent


class Device(ABC):
    """An open radio.

    Methods raise `InputError` if a later retry may succeed, and `SetupError` if it cannot.
    """

    traits: Traits

    @abstractmethod
    def tune(self, center_hz: float) -> None:
        """Set the center frequency.

        Raise `TuningRefusedError`, or `OSError` with the library's words, if only this one failed.
        """

    def start(self) -> None:  # noqa: B027
        """Prepare to stream. This is called once, between the first tuning and the first gain."""

    @abstractmethod
    def set_gain(self, gain_db: float) -> float:
        """Set the gain, and return the value that the device actually uses."""

    def attenuate(self, gain_db: float, wanted_db: float) -> Attenuation:
        """Lower the gain by about `wanted_db`, at the earliest stage, until `set_gain`."""
        lower_db = nearest_gain_db(self.traits.gains_db, gain_db - wanted_db)
        return Attenuation(gain_db - self.set_gain(lower_db))

    def set_rate(self, rate_hz: float) -> None:
        """Switch a running stream between the usual rate and `traits.other_rate_hz`.

        Raise `InputError` or `OSError` if that fails. `tune` and `set_gain` are called afterward.
        """
        raise NotImplementedError

    @abstractmethod
    def stream(self, deliver: Deliver, stop: threading.Event) -> None:
        """Pass samples to `deliver` until `stop` is set.

        This method runs in its own thread, concurrently with `tune` and `set_gain`. The caller
        copes if it hangs.
        """

    @abstractmethod
    def close(self) -> None: ...


class DeviceSettings(SupervisedSource, frozen=True, kw_only=True):
    """The settings with which the child process opens a radio. Drivers subclass `DeviceSource`."""

    center: Hertz | None = None
    sample_rate: Hertz = default_hertz(2.4e6)
    gain_db: Annotated[float, Meta(ge=-100, le=120)] | None = None
    frequency_uncertainty_ppm: Ppm = 100.0
    """The default suits an ordinary, uncalibrated crystal."""

    def connect(self) -> Device:
        """Open the device, and apply every setting except the frequency and the gain."""
        raise NotImplementedError
