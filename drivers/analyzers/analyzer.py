"""What the driver of a spectrum analyzer provides. It runs in a child process."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Literal

from msgspec import Struct

from bandwarden.core.base.errors import InputError
from bandwarden.core.meters.swept.instrument import Setup
from bandwarden.drivers.base.receiver import Capabilities, Ppm
from bandwarden.drivers.child.link import SetupError
from bandwarden.drivers.child.supervisor import SupervisedSource


class Tuning(Struct, frozen=True):
    """What is asked for. The instrument has the last word."""

    center_hz: float
    span_hz: float
    rbw_hz: float
    widest_rbw_hz: float
    detector: Literal["peak", "sample"]


class Instrument(ABC):
    """Raise `SetupError` for what waiting cannot mend, and `InputError` for what it can."""

    name: str
    sweep_s: float = 0.0
    """The longest that the next sweep should take."""

    @abstractmethod
    def tune(self, tuning: Tuning) -> None:
        """For single sweeps in dBm, with nothing held or averaged."""

    @abstractmethod
    def sweep(self) -> Sequence[float]:
        """One that starts after this call."""

    @abstractmethod
    def setup(self) -> Setup:
        """As the instrument itself tells it now. The points are counted later, in the sweeps."""

    @abstractmethod
    def close(self) -> None:
        """Leave it sweeping, for whoever stands before it."""


class AnalyzerSource(SupervisedSource, frozen=True, kw_only=True):
    frequency_uncertainty_ppm: Ppm = 5.0

    def connect(self) -> Instrument:
        raise NotImplementedError

    def capabilities(self, folder: Path) -> Capabilities:
        raise InputError(f"the {self.driver} driver gives sweeps, and this needs IQ: use a radio")


def require(module: str, package: str) -> str:
    """Names the package with its version."""
    try:
        return f"{package} {import_module(module).__version__}"
    except ImportError:
        raise SetupError(f"{package} is missing: install the [analyzer] extra") from None
