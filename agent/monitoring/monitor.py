"""The interface through which `run` and `measure` use any kind of source."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence, Set
from typing import NamedTuple

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.planning.bands import WatchedRange
from bandwarden.core.clock.tracker import ClockTracker
from bandwarden.core.spectrum.formats import SampleFormat
from bandwarden.drivers.base.receiver import Block, Status

from .assessment import Assessment
from .band.interval import BandInterval
from .selftest.rulings import Tester

Progress = Callable[[float], None]
"""A callback that receives the completed share of the work, from 0 to 1."""
ApplySettings = Callable[[], list[Assessment]]
"""Applies prepared settings, and returns the usable results of the interval that this ends."""

# The observation time while a license is prioritized. It is usually enough for a result of full
# confidence.
PRIORITY_OBSERVATION_S = 5.0


class ReceivedBlock(NamedTuple):
    """A block of IQ with the format, sample rate, center and gain at which it was received."""

    block: Block
    format: SampleFormat
    rate_hz: float
    center_hz: float
    gain_db: float | None


class Monitor(ABC):
    """Owns an open source and measures all licenses with it.

    Call either `run` or `observe_once`, and then `close`.
    """

    dropped_samples = 0
    listener: Callable[[ReceivedBlock], None] | None = None
    """A callback that receives each block of IQ before it is measured."""
    _prioritized: Set[str] = frozenset()

    @property
    @abstractmethod
    def status(self) -> Status: ...

    @property
    def gain_db(self) -> float | None:
        return None

    @property
    def shed_share(self) -> float:
        """The share of the configured FFT frames that is skipped to keep up with the samples."""
        return 0

    @property
    def clock(self) -> ClockTracker | None:
        """What is known of the receiver's clock error, if the monitor learns it."""
        return None

    @property
    def tester(self) -> Tester | None:
        """What has the receiver test itself. A test may start between two iterations of `run`."""
        return None

    @property
    def out_of_range(self) -> Set[str]:
        """The ids of the licenses that the source is known not to cover."""
        return frozenset()

    @property
    def watched(self) -> Sequence[WatchedRange]:
        """The parts of the bands that the source covers."""
        return ()

    def take_band_intervals(self) -> list[BandInterval]:
        """Return what has been found in the bands since the last call, which must be frequent."""
        return []

    @abstractmethod
    def run(self, duration_s: float | None) -> Iterator[list[Assessment]]:
        """Yield the new assessments several times a second, so most lists are empty.

        The run ends after `duration_s` or at the end of a recording. If the source fails, the
        monitor waits for it. `InputError` is raised only if the source has never worked by the end
        of the run.
        """

    @abstractmethod
    def prepare(self, settings: MonitorSettings) -> ApplySettings:
        """Plan for new settings with the same source, or raise `InputError`.

        Nothing changes until the returned function is called, which may be done between two
        iterations of `run`.
        """

    def prioritize(self, license_ids: set[str]) -> None:
        """Visit these licenses next, with short observations. Each call replaces the last."""
        self._prioritized = license_ids

    @abstractmethod
    def remainder(self) -> list[Assessment]:
        """Return the usable results of the unfinished interval, once `run` has stopped."""

    @abstractmethod
    def observe_once(self, progress: Progress | None) -> list[Assessment]:
        """Return one assessment for each license, in config order. Failures raise `InputError`."""

    @abstractmethod
    def close(self) -> None: ...
