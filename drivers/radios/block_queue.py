"""The queue of blocks between a radio's child process and the daemon."""

import math
import time
from collections import deque

from bandwarden.drivers.base.receiver import Block, Capabilities
from bandwarden.drivers.child.link import Link

from .acquisition import Filled
from .device import Traits
from .rate_check import RateCheck
from .timing import LagMeter, LossMeter

_LOSS_TIMEOUT_S = 0.3
_MAX_HELD_BLOCKS = 128  # half of the shared-memory slots
_BATCH_BYTES, _MAX_SLEEP_S = 2**20, 0.25
_BATCH_FILL = 0.7  # a sleep fills this much of a batch, so that one batch takes all that waits
# A sleep lasts at most this fraction of the time since the last change of settings, because the
# next change discards the samples that are queued.
_SLEEP_SHARE = 0.02


class BlockQueue:
    """Filters and batches the blocks from one child.

    Blocks captured before a change of settings, or before the rate has been checked, are dropped.
    Late blocks are held until their arrival times show whether samples are missing among them.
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
        self._possible_rates_hz = {self._rate_hz}  # of the arriving blocks, while the rate changes
        self._doubt_s = self._arrived_s = 0.0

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

    def expect_rate(self, rate_hz: float) -> None:
        """Take the blocks after the next `resume` to have this sample rate."""
        self._rate_hz = rate_hz
        self._possible_rates_hz.add(rate_hz)

    def resume(self, changed_s: float) -> None:
        """Accept the blocks captured once the change made at `changed_s` has settled."""
        self._valid_from_s = changed_s + self._settling_s + self.traits.transfer_s

    def add(self, filled: Filled) -> None:
        duration_s = self._count(filled)
        if not self._loss:
            # A slow rate looks like an endless backlog, but its blocks must bring the fault out.
            taken_s = filled.arrived_s - duration_s - (0 if self.rate_fault else self.backlog_s)
            if self._rate.is_on_trial or taken_s - self._doubt_s < self._valid_from_s:
                self.link.release(filled.slot)
                return
            self._loss = LossMeter(_LOSS_TIMEOUT_S + 2 * self.traits.transfer_s)
            self._settling_s = self.traits.settling_s
            self._possible_rates_hz, self._doubt_s = {self._rate_hz}, 0.0
        self._held.append(filled)
        lost_s = self._loss.add(duration_s, filled.arrived_s)
        if lost_s is not None or len(self._held) >= _MAX_HELD_BLOCKS:
            self._mark_ready(round((lost_s or 0) * self._rate_hz), is_gapless=lost_s == 0)

    def _count(self, filled: Filled) -> float:
        """Follow the backlog and the rate, and return the block's longest possible duration."""
        samples = (filled.skipped_bytes + filled.size_bytes) / self._sample_bytes
        duration_s = samples / min(self._possible_rates_hz)
        self._doubt_s += duration_s - samples / max(self._possible_rates_hz)
        self.backlog_s = min(self._lag.add(duration_s, filled.arrived_s), self.traits.backlog_s)
        if len(self._possible_rates_hz) > 1:  # such a block says nothing about the rate
            self._rate.add(filled.arrived_s - self._arrived_s, filled.arrived_s, True)
        else:
            self._rate.add(duration_s, filled.arrived_s, filled.after_overflow)
        self._arrived_s = filled.arrived_s
        return duration_s

    def _mark_ready(self, unlocated_lost_samples: int, is_gapless: bool) -> None:
        for filled in self._held:
            lost = unlocated_lost_samples + filled.skipped_bytes // self._sample_bytes
            lost = max(lost, int(filled.after_overflow))  # `LossMeter` finds an overflow's size
            raw = self.link.view(filled.slot, filled.size_bytes)
            continues = self._continues and is_gapless and not lost
            self.ready.append((filled.slot, Block(raw, continues, lost, self._format)))
            unlocated_lost_samples, self._continues = 0, True
        self._held.clear()
