"""What every source of IQ looks like to the daemon."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple

from msgspec import Meta, Struct

from bandwarden.core.base.calibration import Calibration
from bandwarden.core.base.errors import InputError

if TYPE_CHECKING:  # it brings NumPy, which a device's process does without
    from bandwarden.core.spectrum.formats import SampleFormat

Ppm = Annotated[float, Meta(ge=0, le=1000)]
Ranges = tuple[tuple[float, float], ...]


class Block(NamedTuple):
    raw: memoryview
    """Whole samples, valid until the next block is asked for."""
    continues: bool = True
    """False after a loss or a splice: no frame may join this block to the last."""
    lost_samples: int = 0
    """Known to be missing just before this block, or among the next that do not continue."""
    sample_format: "SampleFormat | None" = None
    """Where the device chose it; it then overrides what was known before opening."""


@dataclass(frozen=True)
class Capabilities:
    """What is known of a source before it is opened; enough to plan with."""

    sample_format: "SampleFormat"
    sample_rate_hz: float
    center_hz: float | None
    """None leaves the choice to the plan."""
    usable_share: float = 1.0
    """Of the sample rate; outside it the receiver's filters shape the spectrum."""
    frequency_uncertainty_ppm: float = 0.0
    duration_s: float | None = None
    """Of a recording."""
    started_unix_s: float | None = None
    tuning_ranges_hz: Ranges = ()
    """Of the center; empty if unknown. Opening a device may narrow them."""
    gains_db: tuple[float, ...] = ()
    """In rising order; empty if there are none, or until the device is open."""
    gain_is_fixed: bool = True
    """By the config, or by the nature of the source."""
    calibration: Calibration | None = None

    @property
    def is_recording(self) -> bool:
        return self.duration_s is not None

    @property
    def usable_hz(self) -> float:
        return self.usable_share * self.sample_rate_hz

    @property
    def reach_hz(self) -> Ranges:
        """The tuning ranges, or all of the radio spectrum if they are unknown."""
        return self.tuning_ranges_hz or ((0.0, 3e12),)


class Status(Struct, frozen=True):
    state: Literal["opening", "streaming", "waiting"] = "streaming"
    problem: str | None = None
    """Why it is waited for, with the cure."""
    restarts: int = 0
    """How often it was lost after it had worked."""


class Receiver(ABC):
    """Settings may change between two blocks. No later block holds a sample from before."""

    capabilities: Capabilities | None = None
    """What a device told of itself when it was last opened."""
    gain_db: float | None = None
    """In force for the latest block."""

    @property
    def status(self) -> Status:
        return Status()

    def await_capabilities(self) -> Capabilities | None:
        """Before the first tuning: wait until a device is open, so that its range is known."""
        if self.status.state != "streaming":
            next(block for block in self.blocks() if self.capabilities)
        return self.capabilities

    @abstractmethod
    def tune(self, center_hz: float) -> None: ...

    def set_gain(self, gain_db: float) -> None:  # noqa: B027
        """Take the nearest gain on offer, unless the gain is fixed."""

    @abstractmethod
    def blocks(self) -> Generator[Block, None, None]:
        """A block at least every fraction of a second, empty if there is nothing to give.

        A failure is an `InputError`, except that a live device is waited for: see `status`.
        """

    @abstractmethod
    def close(self) -> None: ...


class Source(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    """A driver's `[source]` table. Each driver subclasses it with its own keys."""

    driver: str = ""
    calibration: Calibration | None = None

    def calibrated(self, capabilities: Capabilities) -> Capabilities:
        """With the config's calibration if it has one."""
        if self.calibration is None:
            return capabilities
        if not (capabilities.gain_is_fixed or self.calibration.knows_gains):
            raise InputError(
                "a calibration holds for one gain: set source.gain_db, "
                "or give gain_db in each row of its table"
            )
        return replace(capabilities, calibration=self.calibration)

    def capabilities(self, folder: Path) -> Capabilities:
        """`folder` is where relative paths start."""
        raise NotImplementedError

    def open(self, folder: Path, live: bool) -> Receiver:
        """A `live` source keeps pace with the clock; otherwise it may run as fast as it can."""
        raise NotImplementedError


def nearest_gain_db(gains_db: tuple[float, ...], wanted_db: float) -> float:
    return min(gains_db, key=lambda gain_db: abs(gain_db - wanted_db), default=wanted_db)


def check_sample_rate(sample_rate_hz: float) -> None:
    if not 1 <= sample_rate_hz <= 1e11:
        raise InputError(
            f"a sample rate of {sample_rate_hz:g} Hz is impossible: give one such as 2.4M"
        )
