"""The interface through which the daemon reads any source of IQ samples."""

from abc import ABC, abstractmethod
from collections.abc import Generator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple

from msgspec import Meta, Struct

from bandwarden.core.base.calibration import Calibration
from bandwarden.core.base.dynamic_range import DEFAULT_DYNAMIC_RANGE_DB, DynamicRangeDb
from bandwarden.core.base.errors import InputError

if TYPE_CHECKING:  # this import loads NumPy, which a device's child process avoids
    from bandwarden.core.spectrum.formats import SampleFormat

Ppm = Annotated[float, Meta(ge=0, le=1000)]
Ranges = tuple[tuple[float, float], ...]


class Block(NamedTuple):
    """Consecutive samples from a receiver."""

    raw: memoryview
    """The bytes of whole samples. They are valid until the next block is requested."""
    continues: bool = True
    """False after lost samples or a splice. An FFT frame must not span such a boundary."""
    lost_samples: int = 0
    """The number of samples known to be missing.

    They are missing just before this block, or among the following blocks whose `continues` is
    false.
    """
    sample_format: "SampleFormat | None" = None
    """The format, if the device chose it. It overrides the format expected before opening."""
    fault: str | None = None
    """A fault that only a live radio can have, such as a wrong rate, in words and with a remedy."""


@dataclass(frozen=True)
class Capabilities:
    """The facts about a source that planning needs. They are available before it is opened."""

    sample_format: "SampleFormat"
    sample_rate_hz: float
    center_hz: float | None
    """The center frequency, or None to let the plan choose it."""
    usable_share: float = 1.0
    """The passband as a fraction of the sample rate. Outside it, filters shape the spectrum."""
    frequency_uncertainty_ppm: float = 0.0
    duration_s: float | None = None
    """The length of a recording, or None for any other source."""
    started_unix_s: float | None = None
    tuning_ranges_hz: Ranges = ()
    """The possible center frequencies, or empty if unknown. Opening a device may narrow them."""
    gains_db: tuple[float, ...] = ()
    """The gain steps in ascending order. Empty if there are none or the device is not open yet."""
    gain_is_fixed: bool = True
    """True if the config sets the gain, or if the source has no gain control."""
    calibration: Calibration | None = None
    is_radio: bool = False
    """True if the samples come straight from an ADC, whose noise never pauses."""

    @property
    def is_recording(self) -> bool:
        return self.duration_s is not None

    @property
    def usable_hz(self) -> float:
        return self.usable_share * self.sample_rate_hz

    @property
    def reach_hz(self) -> Ranges:
        """The tuning ranges, or the whole radio spectrum if they are unknown."""
        return self.tuning_ranges_hz or ((0.0, 3e12),)


class Trial(NamedTuple):
    """Settings that stand in for the usual ones for a moment, while the receiver tests itself."""

    center_hz: float
    rate_hz: float
    gain_db: float
    attenuation_db: float = 0.0
    """About how much of the gain to take away, as early in the chain as the device allows."""


class Attenuation(NamedTuple):
    """The gain that a trial took away."""

    db: float = 0.0
    is_exact: bool = True
    """False if the device's gain may be counted in steps other than decibels."""


class Status(Struct, frozen=True):
    """The state of the connection to a receiver."""

    state: Literal["opening", "streaming", "waiting"] = "streaming"
    problem: str | None = None
    """The reason why the daemon is waiting for the receiver, and the remedy."""
    restarts: int = 0
    """The number of times that the receiver failed after it had delivered data."""


class Receiver(ABC):
    """An open source of IQ samples.

    The caller may change settings between two blocks. No block after a change contains a sample
    from before it.
    """

    capabilities: Capabilities | None = None
    """The capabilities that the device reported when it was last opened."""
    gain_db: float | None = None
    """The gain at which the latest block was received."""
    has_other_tunings = False
    """Set by a caller that can go on without this tuning. Otherwise a refusal is a failure."""
    refusal: str | None = None
    """Why the device refused the latest tuning. Blocks are then empty until it is tuned again."""
    trial_rates_hz: tuple[float, ...] = ()
    """The usual sample rate and any other that a trial may ask for. Empty if it takes no trials."""
    trial: Trial | None = None
    """The trial in force. It ends by itself if the device refuses it or fails."""
    attenuation = Attenuation()
    """The attenuation with which the latest block was received."""

    @property
    def status(self) -> Status:
        return Status()

    def await_capabilities(self) -> Capabilities | None:
        """Wait until the device is open, so that its range is known before the first tuning."""
        if self.status.state != "streaming":
            next(block for block in self.blocks() if self.capabilities)
        return self.capabilities

    @abstractmethod
    def tune(self, center_hz: float) -> None: ...

    def set_gain(self, gain_db: float) -> None:  # noqa: B027
        """Select the nearest available gain, unless the gain is fixed."""

    def set_trial(self, trial: Trial | None) -> None:  # noqa: B027
        """Receive with these settings, or with None return to those of `tune` and `set_gain`."""

    def reopen(self, problem: str) -> None:  # noqa: B027
        """Close a faulty device, and open it again after a pause. Other sources carry on."""

    @abstractmethod
    def blocks(self) -> Generator[Block, None, None]:
        """Yield blocks several times a second, with an empty block if no samples are ready.

        A failure raises `InputError`. A live device is retried instead, and `status` shows why.
        """

    @abstractmethod
    def close(self) -> None: ...


class Source(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    """A driver's `[source]` table. Each driver subclasses it with its own keys."""

    driver: str = ""
    calibration: Calibration | None = None
    dynamic_range_db: DynamicRangeDb = DEFAULT_DYNAMIC_RANGE_DB
    """How far under a carrier the receiver's own distortion and phase noise lie."""

    def calibrated(self, capabilities: Capabilities) -> Capabilities:
        """Return the capabilities with the config's calibration, if the config has one."""
        if self.calibration is None:
            return capabilities
        if not (capabilities.gain_is_fixed or self.calibration.depends_on_gain):
            raise InputError(
                "a calibration holds for one gain: set source.gain_db, "
                "or give gain_db in each row of its table"
            )
        return replace(capabilities, calibration=self.calibration)

    def capabilities(self, folder: Path) -> Capabilities:
        """Describe the source without opening it. Relative paths start at `folder`."""
        raise NotImplementedError

    def open(self, folder: Path, live: bool) -> Receiver:
        """Open the source.

        A `live` source delivers in real time; any other may run at full speed.
        """
        raise NotImplementedError


def nearest_gain_db(gains_db: tuple[float, ...], wanted_db: float) -> float:
    return min(gains_db, key=lambda gain_db: abs(gain_db - wanted_db), default=wanted_db)


def check_sample_rate(sample_rate_hz: float) -> None:
    if not 1 <= sample_rate_hz <= 1e11:
        raise InputError(
            f"a sample rate of {sample_rate_hz:g} Hz is impossible: give one such as 2.4M"
        )
