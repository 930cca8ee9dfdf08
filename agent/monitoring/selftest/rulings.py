"""Decides which suspects to test, and how long a finding holds. Licenses and emitters share it."""

import logging
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from bandwarden.core.selftest.confirmation import Confirmation
from bandwarden.core.selftest.finding import Finding
from bandwarden.core.selftest.suspect import Suspect

from .budget import Budget

_EXPIRE_S = 300.0  # after which a product counts as a signal again
_MOST_KEYS, _MOST_COUNTED = 4096, 16
_NO_TESTER = "this source cannot test itself"
_NO_TIME = "there was no time for a test"
_log = logging.getLogger(__name__)


class Tester(Protocol):
    """What has a receiver or an analyzer test itself."""

    budget: Budget
    renew_s: float
    """The age from which a product is tested again."""

    @property
    def obstacle(self) -> str | None: ...

    @property
    def is_testing(self) -> bool: ...

    def start(self, suspects: Sequence[Suspect]) -> None: ...

    def take_findings(self) -> list[Finding]: ...


class Ruling(NamedTuple):
    """What to make of one interval's suspect."""

    confirmation: Confirmation
    product: Finding | None = None
    """Set if the suspect is the receiver's own product, and must not count."""
    withdraws_count: bool = False
    """Whether the intervals counted so far showed that product too."""


@dataclass
class _Record:
    latest: Finding | None = None
    """The latest finding of no product, except that a confirmation is kept."""
    product: Finding | None = None
    product_s: float = 0.0
    counted: deque[Suspect] = field(default_factory=lambda: deque(maxlen=_MOST_COUNTED))


class Rulings:
    """Call `test` with an interval's suspects, and `rule` for each once `is_testing` is false.

    A suspect whose alert is due may be ruled on at once, from what is known already.
    """

    def __init__(
        self,
        tester: Callable[[], Tester | None],
        now_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self._tester, self._now_s = tester, now_s
        self._records: dict[str, _Record] = {}

    @property
    def is_testing(self) -> bool:
        return bool((tester := self._tester()) and tester.is_testing)

    @property
    def obstacle(self) -> str | None:
        """Why this source can never be tested, if that is so."""
        return tester.obstacle if (tester := self._tester()) else _NO_TESTER

    def test(self, suspects: Sequence[Suspect]) -> bool:
        """Start one test for the suspects that need it, if there is time. Return whether it did."""
        self._collect()
        if not (tester := self._tester()) or tester.obstacle or tester.is_testing:
            return False
        due = [each for each in suspects if each.gain_db is not None and self._is_due(each, tester)]
        urgent = [each for each in due if self._is_unknown(each)]
        if not (due and tester.budget.allows(bool(urgent))):
            return False
        first = (urgent or due)[0]
        tester.start(
            [s for s in due if (s.center_hz, s.gain_db) == (first.center_hz, first.gain_db)]
        )
        return True

    def rule(self, suspect: Suspect) -> Ruling:
        self._collect()
        record = self._record(suspect.key)
        if product := self._product(suspect):
            withdraws = not self._is_confirmed(suspect) and all(
                map(product.suspect.resembles, record.counted)
            )
            if withdraws:
                record.counted.clear()
            return Ruling(product.confirmation, product, withdraws)
        record.counted.append(suspect)
        if record.latest and record.latest.suspect.band.overlaps(suspect.band):
            return Ruling(record.latest.confirmation)
        return Ruling(Confirmation(reason=self.obstacle or _NO_TIME))

    def end_count(self, key: str) -> None:
        """Forget all but a product, once an alert is raised or its count starts over."""
        if record := self._records.get(key):
            record.latest = None
            record.counted.clear()

    def _is_unknown(self, suspect: Suspect) -> bool:
        return not (self._product(suspect) or self._is_confirmed(suspect))

    def _is_due(self, suspect: Suspect, tester: Tester) -> bool:
        record = self._record(suspect.key)
        if self._product(suspect):
            return self._now_s() - record.product_s >= tester.renew_s
        latest = record.latest
        return not (latest and latest.is_confirmed and latest.suspect.resembles(suspect))

    def _is_confirmed(self, suspect: Suspect) -> bool:
        latest = self._record(suspect.key).latest
        return bool(latest and latest.is_confirmed and latest.suspect.band.overlaps(suspect.band))

    def _product(self, suspect: Suspect) -> Finding | None:
        record = self._record(suspect.key)
        is_current = self._now_s() - record.product_s < _EXPIRE_S
        product = record.product
        return product if product and is_current and product.suspect.resembles(suspect) else None

    def _record(self, key: str) -> _Record:
        record = self._records[key] = self._records.pop(key, _Record())
        if len(self._records) > _MOST_KEYS:
            del self._records[next(iter(self._records))]
        return record

    def _collect(self) -> None:
        for finding in tester.take_findings() if (tester := self._tester()) else ():
            suspect, record = finding.suspect, self._record(finding.suspect.key)
            if finding.proof:
                if not self._product(suspect):
                    _log.info("%s shows %s", suspect.key, finding.explanation)
                record.product, record.product_s = finding, self._now_s()
            elif finding.is_confirmed:
                record.product = None if self._product(suspect) else record.product
                record.latest = finding
            elif not self._is_confirmed(suspect):
                record.latest = finding
