"""The daemon's interface to a radio that runs in a child process."""

import logging
import math
import time
from collections.abc import Generator
from dataclasses import replace

from bandwarden.core.base.errors import InputError
from bandwarden.core.faults.repeats import RepeatDetector
from bandwarden.core.spectrum.formats import FORMATS
from bandwarden.drivers.base.receiver import Block, Capabilities, Receiver, Status, Trial
from bandwarden.drivers.child.link import Message, SetupError
from bandwarden.drivers.child.supervisor import Supervisor

from .acquisition import Applied, Filled, Refused, Settings, acquire
from .block_queue import BlockQueue
from .device import DeviceSettings, Traits

_EMPTY_BLOCK = Block(memoryview(b""))
_MAX_BACKLOG_S = 5.0
_log = logging.getLogger(__name__)


class SupervisedReceiver(Receiver):
    """A radio whose child process is restarted, with the latest settings, when it fails."""

    def __init__(self, source: DeviceSettings, expected: Capabilities, retry: bool) -> None:
        self._source, self._expected = source, expected
        self._supervisor = Supervisor(acquire, source, Traits | Applied | Refused | Filled, retry)
        self._center_hz: float | None = source.center
        self._wanted_gain_db = source.gain_db
        self._serial = 0
        self._stream: BlockQueue | None = None
        self._apply_by_s = math.inf
        self._caught_up_s = 0.0
        self._repeats: RepeatDetector
        self._has_repeated = False
        self._warning: str | None = None

    @property
    def status(self) -> Status:
        return self._supervisor.status

    def tune(self, center_hz: float) -> None:
        if center_hz != self._center_hz:
            self._center_hz, self.refusal = center_hz, None
            self._send_settings()

    def set_gain(self, gain_db: float) -> None:
        if self._source.gain_db is None and gain_db != self._wanted_gain_db:
            self._wanted_gain_db = gain_db
            self._send_settings()

    def set_trial(self, trial: Trial | None) -> None:
        before = self._settings()
        self.trial = trial if before and trial and trial.rate_hz in self.trial_rates_hz else None
        if self._settings() != before:
            self._send_settings()

    def blocks(self) -> Generator[Block, None, None]:
        while True:
            self._receive_batch()
            if not self._supervisor.child:
                self._stream = self.trial = None
            stream = self._stream
            if stream and self._center_hz is None:  # open, but waiting to be tuned
                self._supervisor.allow(self._source.open_timeout_s)
            if not (stream and stream.ready):
                yield _EMPTY_BLOCK
            while stream and stream.ready:
                block = stream.next_batch()
                repeat_fault = None if self.trial else self._repeats.feed(block.raw)
                self._has_repeated |= bool(repeat_fault)
                yield block._replace(fault=repeat_fault or stream.rate_fault)

    def reopen(self, problem: str) -> None:
        if self._stream:
            self._stream.pause()
        self._supervisor.restart(problem)
        self._stream = self.trial = None

    def close(self) -> None:
        self._supervisor.close()

    def _receive_batch(self) -> None:
        """Sleep while a steady stream queues up, then handle the child's messages.

        Waking the daemon takes more CPU time than processing a short block, so it reads several at
        once.
        """
        stream, supervisor = self._stream, self._supervisor
        if stream:
            time.sleep(max(0, self._caught_up_s + stream.sleep_s - time.monotonic()))
        self._handle(supervisor.receive())
        while stream and supervisor.child and not stream.has_full_batch:
            if (message := supervisor.receive(waits=False)) is None:
                self._caught_up_s = time.monotonic()
                break
            self._handle(message)

    def _handle(self, message: Message | None) -> None:
        match message, self._stream:
            case Traits() as traits, _:
                self._on_opened(traits)
            case Applied() as applied, BlockQueue() as stream if applied.serial == self._serial:
                self.gain_db = self.gain_db if self.trial else applied.gain_db
                self.attenuation, self._apply_by_s = applied.attenuation, math.inf
                stream.resume(applied.at_s)
            case Refused() as refused, _ if refused.serial == self._serial:
                self._on_refused(refused)
            case Filled() as filled, BlockQueue() as stream:
                self._supervisor.mark_working()
                stream.add(filled)
                if problem := self._problem(stream, filled.arrived_s):
                    self._supervisor.fail(InputError(f"{stream.traits.name} {problem}"))

    def _problem(self, stream: BlockQueue, now_s: float) -> str | None:
        if now_s > self._apply_by_s:
            return "hangs when it is tuned: check its cable and power"
        if stream.backlog_s > _MAX_BACKLOG_S and not stream.rate_fault:
            return "delivers samples too slowly: lower sample_rate, or use a faster link"
        return None

    def _on_refused(self, refused: Refused) -> None:
        if self.trial:
            self.trial = None
            self._send_settings()
        elif self.has_other_tunings:
            self.refusal, self._center_hz, self._apply_by_s = refused.problem, None, math.inf
        else:
            kind = SetupError if refused.is_permanent else InputError
            self._supervisor.fail(kind(refused.problem))

    def _on_opened(self, traits: Traits) -> None:
        assert self._supervisor.child
        if traits.warning and traits.warning != self._warning:
            _log.warning("%s", traits.warning)
        self._warning = traits.warning
        filtered_share = traits.bandwidth_hz / self._expected.sample_rate_hz
        self.capabilities = replace(
            self._expected,
            sample_format=FORMATS[traits.format_name],
            usable_share=min(self._expected.usable_share, filtered_share),
            tuning_ranges_hz=traits.tuning_ranges_hz,
            gains_db=traits.gains_db,
        )
        if not self._has_repeated:  # otherwise a long loop would pass once after each reopening
            sample_format = self.capabilities.sample_format
            self._repeats = RepeatDetector(sample_format, self.capabilities.sample_rate_hz)
        self._has_repeated = False
        rates_hz = (self._expected.sample_rate_hz, traits.other_rate_hz)
        self.trial_rates_hz = tuple(filter(None, rates_hz))
        self._stream = BlockQueue(self._supervisor.child.link, traits, self.capabilities)
        self._apply_by_s = math.inf
        self._send_settings()

    def _settings(self) -> Trial | None:
        """Return the settings that the device should have now, if it is open and tuned."""
        if not self._stream or self._center_hz is None:
            return None
        gain_db = self._wanted_gain_db
        if gain_db is None:
            gain_db = self._stream.traits.default_gain_db
        return self.trial or Trial(self._center_hz, self._expected.sample_rate_hz, gain_db)

    def _send_settings(self) -> None:
        if not (self._stream and (settings := self._settings())):
            return
        self._stream.pause()
        self._stream.expect_rate(settings.rate_hz)
        self._serial += 1
        self._supervisor.send(Settings(self._serial, *settings))
        self._apply_by_s = min(self._apply_by_s, time.monotonic() + self._source.open_timeout_s)
