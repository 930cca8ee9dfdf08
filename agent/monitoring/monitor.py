"""A source at work on the licenses: all that `run` and `measure` know of how it visits them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Set
from typing import NamedTuple

from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.core.spectrum.formats import SampleFormat
from bandwarden.drivers.base.receiver import Block, Status

from .assessment import Assessment

Progress = Callable[[float], None]
"""Called with the share that is done."""
ApplySettings = Callable[[], list[Assessment]]
"""Puts a prepared config in force. Gives what is worth keeping of the interval that it ends."""

PROMPT_S = 5.0  # of samples, which is as a rule enough for a result of full confidence


class ReceivedBlock(NamedTuple):
    """A block of IQ, with what it takes to read it."""

    block: Block
    format: SampleFormat
    rate_hz: float
    center_hz: float
    gain_db: float | None


class Monitor(ABC):
    """Owns its open source. Use either `monitored` or `observe_once`, and then `close`."""

    dropped_samples = 0
    listener: Callable[[ReceivedBlock], None] | None = None
    """Hears each block of IQ before it is measured."""
    _hurried: Set[str] = frozenset()

    @property
    @abstractmethod
    def status(self) -> Status: ...

    @property
    def gain_db(self) -> float | None:
        return None

    @property
    def shed_share(self) -> float:
        """Of the frames that the settings ask for, those given up to keep pace."""
        return 0

    @abstractmethod
    def run(self, duration_s: float | None) -> Iterator[list[Assessment]]:
        """What has been found since, every fraction of a second, so mostly nothing.

        It ends with `duration_s` or with a recording. A source that fails is waited for, and is an
        `InputError` only if it has never worked by the end.
        """

    @abstractmethod
    def prepare(self, settings: MonitorSettings) -> ApplySettings:
        """Plan for a config with the same source, or raise `InputError`. Nothing changes until
        the switch is called, which may be done between two turns of `monitored`."""

    def hurry(self, license_ids: set[str]) -> None:
        """Visit these next, and briefly. Each call replaces the last."""
        self._hurried = license_ids

    @abstractmethod
    def remainder(self) -> list[Assessment]:
        """After `monitored` has ended or was left: what is worth keeping of the unfinished work."""

    @abstractmethod
    def observe_once(self, progress: Progress | None) -> list[Assessment]:
        """One finding for each license, in the config's order. Any failure is an `InputError`."""

    @abstractmethod
    def close(self) -> None: ...
