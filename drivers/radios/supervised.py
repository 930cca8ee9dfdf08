"""The daemon's side of an IQ receiver in a child process."""

import math
import time
from collections import deque
from collections.abc import Generator
from dataclasses import replace

from bandwarden.core.base.errors import InputError
from bandwarden.core.spectrum.formats import FORMATS
from bandwarden.drivers.base.receiver import Block, Capabilities, Receiver, Status
from bandwarden.drivers.child.link import Link, Message
from bandwarden.drivers.child.supervisor import Supervisor

from .acquisition import Applied, Filled, Settings, acquire
from .device import DeviceSettings, Traits
from .timing import LagMeter, LossMeter

_NOTHING = Block(memoryview(b""))
_PATIENCE_S = 0.3
_LONGEST_BACKLOG_S = 5.0
_MOST_HELD = 128  # half the slots
_RUN_BYTES, _LONGEST_NAP_S = 2**20, 0.25
_RUN_FILL = 0.7  # after a nap, so that one run takes all that waits
_NAP_SHARE = 0.02  # of the time since a change, as the next change throws away what has piled up


class SupervisedReceiver(Receiver):
    def __init__(self, source: DeviceSettings, expected: Capabilities, retry: bool) -> None:
        self._source, self._expected = source, expected
        self._supervisor = Supervisor(acquire, source, Traits | Applied | Filled, retry)
        self._center_hz: float | None = source.center
        self._wanted_gain_db = source.gain_db
        self._serial = 0
        self._stream: _Stream | None = None
        self._apply_by_s = math.inf
        self._caught_up_s = 0.0

    @property
    def status(self) -> Status:
        return self._supervisor.status

    def tune(self, center_hz: float) -> None:
        if center_hz != self._center_hz:
            self._center_hz = center_hz
            self._send_settings()

    def set_gain(self, gain_db: float) -> None:
        if self._source.gain_db is None and gain_db != self._wanted_gain_db:
            self._wanted_gain_db = gain_db
            self._send_settings()

    def blocks(self) -> Generator[Block, None, None]:
        while True:
            self._gather()
            if not self._supervisor.child:
                self._stream = None
            stream = self._stream
            if stream and self._center_hz is None:  # open, so that it can be planned with
                self._supervisor.allow(self._source.open_timeout_s)
            if not (stream and stream.ready):
                yield _NOTHING
            while stream and stream.ready:
                yield stream.next_run()

    def close(self) -> None:
        self._supervisor.close()

    def _gather(self) -> None:
        """Waking costs more than a short block does, so a steady stream is left to pile up."""
        stream, supervisor = self._stream, self._supervisor
        if stream:
            time.sleep(max(0, self._caught_up_s + stream.nap_s - time.monotonic()))
        self._handle(supervisor.receive())
        while stream and supervisor.child and not stream.has_plenty:
            if (message := supervisor.receive(waits=False)) is None:
                self._caught_up_s = time.monotonic()
                break
            self._handle(message)

    def _handle(self, message: Message | None) -> None:
        match message, self._stream:
            case Traits() as traits, _:
                self._opened(traits)
            case Applied() as applied, _Stream() as stream if applied.serial == self._serial:
                self.gain_db, self._apply_by_s = applied.gain_db, math.inf
                stream.resume(applied.at_s)
            case Filled() as filled, _Stream() as stream:
                self._supervisor.mark_working()
                stream.add(filled)
                if problem := self._problem(stream, filled.arrived_s):
                    self._supervisor.fail(InputError(f"{stream.traits.name} {problem}"))

    def _problem(self, stream: "_Stream", now_s: float) -> str | None:
        if now_s > self._apply_by_s:
            return "hangs when it is tuned: check its cable and power"
        if stream.backlog_s > _LONGEST_BACKLOG_S:
            return "falls behind the clock: lower sample_rate, or use a faster link"
        return None

    def _opened(self, traits: Traits) -> None:
        assert self._supervisor.child
        self.capabilities = replace(
            self._expected,
            sample_format=FORMATS[traits.format_name],
            tuning_ranges_hz=traits.tuning_ranges_hz,
            gains_db=traits.gains_db,
        )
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
    """Sorts one child's blocks: those from before a change go, and those that are late wait until
    the clock tells whether samples are missing among them."""

    def __init__(self, link: Link, traits: Traits, capabilities: Capabilities) -> None:
        self.link, self.traits = link, traits
        self.ready: deque[tuple[int, Block]] = deque()
        self.backlog_s = 0.0
        self._format, self._rate_hz = capabilities.sample_format, capabilities.sample_rate_hz
        self._sample_bytes = self._format.sample_bytes
        self._lag = LagMeter()
        self._loss: LossMeter | None = None  # from the first good block after a change
        self._held: list[Filled] = []
        self._good_from_s = math.inf
        self._settling_s = 3 * traits.settling_s  # at first every setting changes
        self._continues = False

    @property
    def nap_s(self) -> float:
        steady_s = time.monotonic() - self._good_from_s
        run_s = _RUN_FILL * _RUN_BYTES / self._sample_bytes / self._rate_hz
        return min(_NAP_SHARE * steady_s, run_s, _LONGEST_NAP_S)

    @property
    def has_plenty(self) -> bool:
        return sum(len(block.raw) for _, block in self.ready) >= _RUN_BYTES

    def next_run(self) -> Block:
        """The next blocks that have no gap between them, copied out of their slots as one."""
        run = [self.ready.popleft()]
        room_bytes = _RUN_BYTES - len(run[0][1].raw)
        while self.ready and self.ready[0][1].continues and room_bytes > 0:
            run.append(self.ready.popleft())
            room_bytes -= len(run[-1][1].raw)
        raw = b"".join(block.raw for _, block in run)
        for slot, _ in run:
            self.link.release(slot)
        return run[0][1]._replace(raw=memoryview(raw))

    def pause(self) -> None:
        for slot in [filled.slot for filled in self._held] + [slot for slot, _ in self.ready]:
            self.link.release(slot)
        self._held.clear()
        self.ready.clear()
        self._good_from_s, self._loss, self._continues = math.inf, None, False

    def resume(self, changed_s: float) -> None:
        self._good_from_s = changed_s + self._settling_s + self.traits.transfer_s

    def add(self, filled: Filled) -> None:
        size_bytes = filled.skipped_bytes + filled.size_bytes
        duration_s = size_bytes / self._sample_bytes / self._rate_hz
        self.backlog_s = min(self._lag.add(duration_s, filled.arrived_s), self.traits.backlog_s)
        if not self._loss:
            if filled.arrived_s - self.backlog_s - duration_s < self._good_from_s:
                self.link.release(filled.slot)
                return
            self._loss = LossMeter(_PATIENCE_S + 2 * self.traits.transfer_s)
            self._settling_s = self.traits.settling_s
        self._held.append(filled)
        lost_s = self._loss.add(duration_s, filled.arrived_s)
        if lost_s is not None or len(self._held) >= _MOST_HELD:
            self._pass_on(round((lost_s or 0) * self._rate_hz), is_whole=lost_s == 0)

    def _pass_on(self, unplaced_samples: int, is_whole: bool) -> None:
        for filled in self._held:
            lost = unplaced_samples + filled.skipped_bytes // self._sample_bytes
            lost = max(lost, int(filled.after_overflow))  # its size is for the clock to tell
            raw = self.link.view(filled.slot, filled.size_bytes)
            continues = self._continues and is_whole and not lost
            self.ready.append((filled.slot, Block(raw, continues, lost, self._format)))
            unplaced_samples, self._continues = 0, True
        self._held.clear()
