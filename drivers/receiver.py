"""What every source of IQ looks like to the daemon."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, NamedTuple

from msgspec import Meta, Struct

from ..core.errors import InputError
from ..core.spectrum.formats import SampleFormat

Ppm = Annotated[float, Meta(ge=0, le=1000)]


class Block(NamedTuple):
    raw: memoryview
    """Whole samples, valid until the next block is asked for."""
    continues: bool = True
    """False after a loss or a splice: no frame may join this block to the last."""
    lost_samples: int = 0
    """Known to be missing just before this block."""


@dataclass(frozen=True)
class Capabilities:
    """What is known of a source before it is opened; enough to plan with."""

    sample_format: SampleFormat
    sample_rate_hz: float
    center_hz: float | None
    """None leaves the choice to the plan."""
    usable_share: float = 1.0
    """Of the sample rate; outside it the receiver's filters shape the spectrum."""
    frequency_uncertainty_ppm: float = 0.0
    duration_s: float | None = None
    """Of a recording."""
    started_unix_s: float | None = None

    @property
    def is_recording(self) -> bool:
        return self.duration_s is not None


class Receiver(ABC):
    @abstractmethod
    def tune(self, center_hz: float) -> None: ...

    @abstractmethod
    def blocks(self) -> Generator[Block, None, None]:
        """A block at least every fraction of a second; an `InputError` if the source fails."""

    @abstractmethod
    def close(self) -> None: ...


class Source(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    """A driver's `[source]` table. Each driver subclasses it with its own keys."""

    driver: str = ""

    def capabilities(self, folder: Path) -> Capabilities:
        """`folder` is where relative paths start."""
        raise NotImplementedError

    def open(self, folder: Path, live: bool) -> Receiver:
        """A `live` source keeps pace with the clock; otherwise it may run as fast as it can."""
        raise NotImplementedError


def check_sample_rate(sample_rate_hz: float) -> None:
    if not 1 <= sample_rate_hz <= 1e11:
        raise InputError(
            f"a sample rate of {sample_rate_hz:g} Hz is impossible: give one such as 2.4M"
        )
