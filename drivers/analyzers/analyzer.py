"""The interface of a spectrum analyzer's driver. The driver runs in a child process."""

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

ATTENUATION_ROUNDING_DB = 5.0  # The coarsest attenuators have steps of 10 dB.


class Tuning(Struct, frozen=True):
    """The requested sweep settings. The instrument may round or limit them."""

    center_hz: float
    span_hz: float
    rbw_hz: float
    widest_rbw_hz: float
    detector: Literal["peak", "sample"]


class Instrument(ABC):
    """An open spectrum analyzer.

    Methods raise `InputError` if a later retry may succeed, and `SetupError` if it cannot.
    """

    name: str
    sweep_s: float = 0.0
    """The longest time that the next sweep should take."""

    @abstractmethod
    def tune(self, tuning: Tuning) -> None:
        """Set the instrument to single sweeps in dBm, without max hold or averaging."""

    @abstractmethod
    def sweep(self) -> Sequence[float]:
        """Return the levels of one sweep that starts after this call."""

    @abstractmethod
    def setup(self) -> Setup:
        """Return the settings that the instrument reports, or raise if a required one has changed.

        The caller fills in the number of points later, from the sweeps.
        """

    @abstractmethod
    def attenuate(self, wanted_db: float) -> float | None:
        """Set the input attenuator as near as it goes, and return what it reports, if any."""

    @abstractmethod
    def close(self) -> None:
        """Disconnect, and leave the instrument sweeping so that its own screen stays usable."""


class AnalyzerSource(SupervisedSource, frozen=True, kw_only=True):
    """The base class of an analyzer's `[source]` table."""

    frequency_uncertainty_ppm: Ppm = 5.0

    @property
    def usual_attenuation_db(self) -> float | None:
        """The attenuation that is set at each opening, if there is one."""
        return None

    def connect(self) -> Instrument:
        raise NotImplementedError

    def capabilities(self, folder: Path) -> Capabilities:
        raise InputError(f"the {self.driver} driver gives sweeps, and this needs IQ: use a radio")


def changed_settings_error(name: str) -> InputError:
    return InputError(
        f"the settings of {name} changed during a measurement: "
        "let no other person or program use it"
    )


def require(module: str, package: str) -> str:
    """Return the package's name and version, or raise `SetupError` if it is not installed."""
    try:
        return f"{package} {import_module(module).__version__}"
    except ImportError:
        raise SetupError(f"{package} is missing: install the [analyzer] extra") from None
