"""Divides time into periods, and puts each period's digest into the outbox exactly once.

The outbox stores a mark with its messages. After a kill, the mark tells whether the journal's
digest, or the results of its last entry, were stored.
"""

import logging
import secrets
import time
from collections import Counter
from collections.abc import Callable

import msgspec
from msgspec.structs import replace

from bandwarden.agent.config.loader import Config
from bandwarden.agent.delivery.batches import DropPriority, Message
from bandwarden.agent.delivery.outbox import Outbox
from bandwarden.agent.messages.digest import Digest, halves_of_digest

from .journal import Journal
from .tally import Heading, Intervals, Tally

_LATE_S = 5.0  # with two intervals, how long a period waits for results that began in it
_STEPPED_BACK_S = 300.0  # a result that began this long before its period shows a clock's step
_MAX_BYTES = 1_000_000  # of one message, which then holds about 3,000 licenses
_log = logging.getLogger(__name__)


class Digester:
    """Counts the intervals of one config. Periods begin at multiples of their length."""

    def __init__(self, config: Config, outbox: Outbox, on_period: Callable[[float], None]) -> None:
        self._config, self._outbox, self._on_period = config, outbox, on_period
        self._journal = Journal(config.state_dir)
        self._digest_s = config.report.digest_s
        self._patience_s = 2 * config.measure.interval_s + _LATE_S
        self._is_first = True
        self._begin(time.time())

    def advance(self, started_s: float) -> None:
        """Makes the period that holds an interval's start the open one. Call it before `count`."""
        heading, is_empty = self._tally.heading, self._tally.counted_until_s is None
        if self._is_first and is_empty:  # The source's clock may not be the computer's.
            self._begin(started_s)
        elif started_s >= heading.ends_s:
            is_next = started_s < heading.ends_s + self._digest_s
            self._end(is_whole=True)
            self._begin(heading.ends_s if is_next else started_s)
        elif started_s < heading.started_s - self._patience_s - _STEPPED_BACK_S:
            self._end(is_whole=False)
            self._begin(started_s)

    def count(self, intervals: Intervals) -> bytes | None:
        """Counts intervals. Returns the mark that the outbox must store with their results."""
        self._tally.add(intervals)
        self._journal.add(intervals, self._outbox.digest_mark if intervals.sent else None)
        self._wait_from(intervals.started_s + intervals.duration_s)
        return secrets.token_bytes(8) if intervals.sent else None

    def end_overdue(self) -> None:
        """Ends a period that no interval has ended, as when the receiver is down."""
        self._journal.write_if_due()
        if time.monotonic() >= self._overdue_s:
            ends_s, now_s = self._tally.heading.ends_s, time.time()
            is_next = 0 <= now_s - ends_s < self._digest_s + 2 * self._patience_s
            self._end(is_whole=True)
            self._begin(ends_s if is_next else now_s)
            self._wait_from(now_s)

    def close(self) -> None:
        self._end(is_whole=False)

    def _begin(self, started_s: float) -> None:
        config, periods = self._config, round(started_s / self._digest_s, 3) // 1
        heading = Heading(
            sensor=config.sensor.id,
            id=secrets.token_hex(8),
            revision=config.revision,
            started_s=started_s,
            ends_s=round((periods + 1) * self._digest_s, 3),
            licenses=[license.id for license in config.licenses],
        )
        self._tally = Tally(heading)
        self._journal.begin(heading)
        self._wait_from(started_s)
        self._on_period(started_s)

    def _wait_from(self, unix_s: float) -> None:
        left_s = max(self._tally.heading.ends_s - unix_s, 0)
        self._overdue_s = time.monotonic() + left_s + self._patience_s

    def _end(self, is_whole: bool) -> None:
        if self._tally.counted_until_s is not None or (is_whole and self._config.licenses):
            _store(self._tally.digest(is_whole), self._outbox)
        self._journal.remove()
        self._is_first = False


def recover_digest(config: Config, outbox: Outbox) -> Digest | None:
    """Stores and returns the digest of a period that a kill or a power cut left open."""
    journal, digest = Journal(config.state_dir), None
    heading, entries = journal.read() or (None, [])
    # The journal of a cloned card is another sensor's.
    if heading and heading.sensor == config.sensor.id and entries:
        if entries[-1].mark_before == outbox.digest_mark:  # Its results were never stored.
            entries[-1].intervals[-1] = replace(entries[-1].intervals[-1], sent=[])
        tally = Tally(heading)
        for entry in entries:
            for intervals in entry.intervals:
                tally.add(intervals)
        if outbox.digest_mark != heading.id.encode():
            _store(digest := tally.digest(is_whole=False), outbox)
    if not outbox.problem:
        journal.remove()
    return digest


def _store(digest: Digest, outbox: Outbox) -> None:
    counts: Counter[str] = Counter()
    for each in digest.licenses.values():
        counts.update(each.verdicts)
    listed = ", ".join(f"{n} {verdict}" for verdict, n in sorted((+counts).items()))
    _log.info("digest of %.0f s: %s", digest.duration_s, listed or "nothing was measured")
    # It stands for a whole period, so a full outbox drops routine results first.
    parts = _parts(msgspec.json.encode(digest))
    messages = [Message("digest", part, DropPriority.VIOLATION) for part in parts]
    outbox.add_digest(messages, digest.id.encode())


def _parts(payload: bytes) -> list[bytes]:
    if len(payload) <= _MAX_BYTES:
        return [payload]
    return [part for half in halves_of_digest(payload) for part in _parts(half)]
