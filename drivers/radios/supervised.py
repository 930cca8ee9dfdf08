"""The daemon's interface to a radio that runs in a child process."""

import logging
import math
import time
from collections import deque
from collections.abc import Generator
from dataclasses import replace

from bandwarden.core.base.errors import InputError
from bandwarden.core.faults.repeats import RepeatDetector
from bandwarden.core.spectrum.formats import FORMATS
from bandwarden.drivers.base.receiver import Block, Capabilities, Receiver, Status
from bandwarden.drivers.child.link import Link, Message, SetupError
from bandwarden.drivers.child.supervisor import Supervisor

from .acquisition import Applied, Filled, Refused, Settings, acquire
from .device import DeviceSettings, Traits
from .rate_check import RateCheck
from .timing import LagMeter, LossMeter

_EMPTY_BLOCK = Block(memoryview(b""))
_LOSS_TIMEOUT_S = 0.3
_MAX_BACKLOG_S = 5.0
_MAX_HELD_BLOCKS = 128  # half of the shared-memory slots
_BATCH_BYTES, _MAX_SLEEP_S = 2**20, 0.25
_BATCH_FILL = 0.7  # a sleep fills this much of a batch, so that one batch takes all that waits
# A sleep lasts at most this fraction of the time since the last change of settings, because the
# next change discards the samples that are queued.
_SLEEP_SHARE = 0.02
_log = logging.getLogger(__name__)


class SupervisedReceiver(Receiver):
    """A radio whose child process is restarted, with the latest settings, when it fails."""

    def __init__(self, source: DeviceSettings, expected: Capabilities, retry: bool) -> None:
        self._source, self._expected = source, expected
        self._supervisor = Supervisor(acquire, source, Traits | Applied | Refused | Filled, retry)
        self._center_hz: float | None = source.center
        self._wanted_gain_db = source.gain_db
        self._serial = 0
        self._stream: _Stream | None = None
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

    def blocks(self) -> Generator[Block, None, None]:
        while True:
            self._receive_batch()
            if not self._supervisor.child:
                self._stream = None
            stream = self._stream
            if stream and self._center_hz is None:  # open, but waiting to be tuned
                self._supervisor.allow(self._source.open_timeout_s)
            if not (stream and stream.ready):
                yield _EMPTY_BLOCK
            while stream and stream.ready:
                block = stream.next_batch()
                repeat_fault = self._repeats.feed(block.raw)
                self._has_repeated |= bool(repeat_fault)
                yield block._replace(fault=repeat_fault or stream.rate_fault)

    def reopen(self, problem: str) -> None:
        if self._stream:
            self._stream.pause()
        self._supervisor.restart(problem)
        self._stream = None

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
            case Applied() as applied, _Stream() as stream if applied.serial == self._serial:
                self.gain_db, self._apply_by_s = applied.gain_db, math.inf
                stream.resume(applied.at_s)
            case Refused() as refused, _ if refused.serial == self._serial:
                self._on_refused(refused)
            case Filled() as filled, _Stream() as stream:
                self._supervisor.mark_working()
                stream.add(filled)
                if problem := self._problem(stream, filled.arrived_s):
                    self._supervisor.fail(InputError(f"{stream.traits.name} {problem}"))

    def _problem(self, stream: "_Stream", now_s: float) -> str | None:
        if now_s > self._apply_by_s:
            return "hangs when it is tuned: check its cable and power"
        if stream.backlog_s > _MAX_BACKLOG_S and not stream.rate_fault:
            return "delivers samples too slowly: lower sample_rate, or use a faster link"
        return None

    def _on_refused(self, refused: Refused) -> None:
        if self.has_other_tunings:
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
        self._stream = _Stream(self._supervisor.child.link, traits, self.capabilities)
        self._apply_by_s = math.inf
        self._send_settings()

    def _send_settings(self) -> None:
        if not self._stream or self._center_hz is None:
            return
        self._stream.pause()
        self._serial += 1
        gain_db = self._wanted_gain_db
        if gain_db is None:
            gain_db = self._stream.traits.default_gain_db
        self._supervisor.send(Settings(self._serial, self._center_hz, gain_db))
        self._apply_by_s = min(self._apply_by_s, time.monotonic() + self._source.open_timeout_s)


class _Stream:
    """Filters and batches the blocks from one child.

    Blocks captured before a change of settings, or before the rate has been checked, are dropped.
    Late blocks are held until their
    arrival times show whether samples are missing among them.
    """

    def __init__(self, link: Link, traits: Traits, capabilities: Capabilities) -> None:
        self.link, self.traits = link, traits
        self.ready: deque[tuple[int, Block]] = deque()
        self.backlog_s = 0.0
        self._format, self._rate_hz = capabilities.sample_format, capabilities.sample_rate_hz
        self._sample_bytes = self._format.sample_bytes
        self._lag = LagMeter()
        self._rate = RateCheck(self._rate_hz, time.monotonic())
        self._loss: LossMeter | None = None  # starts at the first valid block after a change
        self._held: list[Filled] = []
        self._valid_from_s = math.inf
        self._settling_s = 3 * traits.settling_s  # opening changes every setting
        self._continues = False

    @property
    def sleep_s(self) -> float:
        steady_s = time.monotonic() - self._valid_from_s
        batch_s = _BATCH_FILL * _BATCH_BYTES / self._sample_bytes / self._rate_hz
        return min(_SLEEP_SHARE * steady_s, batch_s, _MAX_SLEEP_S)

    @property
    def rate_fault(self) -> str | None:
        return self._rate.fault

    @property
    def has_full_batch(self) -> bool:
        return sum(len(block.raw) for _, block in self.ready) >= _BATCH_BYTES

    def next_batch(self) -> Block:
        """Copy the next gapless blocks out of their slots, and return them as one block."""
        batch = [self.ready.popleft()]
        room_bytes = _BATCH_BYTES - len(batch[0][1].raw)
        while self.ready and self.ready[0][1].continues and room_bytes > 0:
            batch.append(self.ready.popleft())
            room_bytes -= len(batch[-1][1].raw)
        raw = b"".join(block.raw for _, block in batch)
        for slot, _ in batch:
            self.link.release(slot)
        return batch[0][1]._replace(raw=memoryview(raw))

    def pause(self) -> None:
        """Discard the queued blocks, and drop new ones until `resume` is called."""
        for slot in [filled.slot for filled in self._held] + [slot for slot, _ in self.ready]:
            self.link.release(slot)
        self._held.clear()
        self.ready.clear()
        self._valid_from_s, self._loss, self._continues = math.inf, None, False

    def resume(self, changed_s: float) -> None:
        """Accept the blocks captured once the change made at `changed_s` has settled."""
        self._valid_from_s = changed_s + self._settling_s + self.traits.transfer_s

    def add(self, filled: Filled) -> None:
        size_bytes = filled.skipped_bytes + filled.size_bytes
        duration_s = size_bytes / self._sample_bytes / self._rate_hz
        self.backlog_s = min(self._lag.add(duration_s, filled.arrived_s), self.traits.backlog_s)
        self._rate.add(duration_s, filled.arrived_s, filled.after_overflow)
        if not self._loss:
            # A slow rate looks like an endless backlog, but its blocks must bring the fault out.
            taken_s = filled.arrived_s - duration_s - (0 if self.rate_fault else self.backlog_s)
            if self._rate.is_on_trial or taken_s < self._valid_from_s:
                self.link.release(filled.slot)
                return
            self._loss = LossMeter(_LOSS_TIMEOUT_S + 2 * self.traits.transfer_s)
            self._settling_s = self.traits.settling_s
        self._held.append(filled)
        lost_s = self._loss.add(duration_s, filled.arrived_s)
        if lost_s is not None or len(self._held) >= _MAX_HELD_BLOCKS:
            self._mark_ready(round((lost_s or 0) * self._rate_hz), is_gapless=lost_s == 0)

    def _mark_ready(self, unlocated_lost_samples: int, is_gapless: bool) -> None:
        for filled in self._held:
            lost = unlocated_lost_samples + filled.skipped_bytes // self._sample_bytes
            lost = max(lost, int(filled.after_overflow))  # `LossMeter` finds an overflow's size
            raw = self.link.view(filled.slot, filled.size_bytes)
            continues = self._continues and is_gapless and not lost
            self.ready.append((filled.slot, Block(raw, continues, lost, self._format)))
            unlocated_lost_samples, self._continues = 0, True
        self._held.clear()
