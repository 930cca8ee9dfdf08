"""Decides which results are changes that matter. docs/explanation/digests.md gives the rules."""

import math
from dataclasses import dataclass, field

from msgspec.structs import asdict

from bandwarden.agent.alerts.tracker import AlertState
from bandwarden.core.compliance.result import Result, Verdict

_REFRESH_S = 86400.0  # after which each license's first results are sent again
_REMINDER_S = 3 * 3600.0  # between the results of a standing violation
_LASTING_RESULTS = 10  # of inconclusive ones in a row; short transmissions often give a few


@dataclass(slots=True)
class _Told:
    """What subscribers have been told of one license."""

    verdict: Verdict
    failed: set[str] = field(default_factory=set)
    """The checks that failed in the results sent."""
    violation_s: float = -math.inf
    undecided_results: int = 0
    undecided_since_s: float = 0.0
    was_undecided: bool = False


class ChangeFilter:
    """Whatever a channel does, only new violations and their ends are sent without a limit."""

    def __init__(self, digest_s: float) -> None:
        self._digest_s = digest_s
        self._told: dict[str, _Told] = {}
        self._refreshed_s = -math.inf

    def begin_period(self, unix_s: float) -> None:
        if abs(unix_s - self._refreshed_s) >= _REFRESH_S:
            self._told, self._refreshed_s = {}, unix_s

    def admits(
        self,
        result: Result,
        started_s: float,
        alert_before: AlertState | None,
        alert_after: AlertState | None,
        is_requested: bool,
    ) -> bool:
        """Whether to send a result, given its license's alert counter before and after it."""
        is_first = result.license not in self._told
        told = self._told.setdefault(result.license, _Told(result.verdict))
        failed = _failed_checks(result)
        if result.verdict == "violation":
            is_standing = (
                alert_before and alert_before.is_raised and not alert_before.awaits_evidence
            )
            is_recent = abs(started_s - told.violation_s) < _REMINDER_S
            matters = not (is_standing and is_recent and failed <= told.failed)
            matters |= told.verdict != "violation"
        elif result.verdict == "compliant":
            # Between the violations of a standing alert, a compliant result changes nothing.
            is_new = told.verdict != "compliant" or not failed <= told.failed
            matters = not alert_after and (is_new or alert_before is not None)
        elif result.verdict == "inconclusive":
            is_withdrawal = alert_before is not None and not alert_after
            matters = self._lasts(told, started_s) or told.verdict == "no_signal" or is_withdrawal
        else:
            matters = False
        if result.verdict in ("violation", "compliant"):
            told.undecided_results = 0
        if not (is_first or matters or is_requested):
            return False
        told.verdict = result.verdict
        told.failed = failed if alert_before and not alert_after else told.failed | failed
        if result.verdict == "violation":
            told.violation_s = started_s
        return True

    def _lasts(self, told: _Told, started_s: float) -> bool:
        """Counts an inconclusive result. Returns True once, when verdicts have ceased."""
        if not told.undecided_results:
            told.undecided_since_s = started_s
        told.undecided_results += 1
        is_lasting = (
            told.undecided_results >= _LASTING_RESULTS
            and started_s - told.undecided_since_s >= self._digest_s
            and told.verdict != "inconclusive"
            and not told.was_undecided
        )
        told.was_undecided |= is_lasting
        return is_lasting


def _failed_checks(result: Result) -> set[str]:
    """Includes the advisory checks."""
    return {name for name, check in asdict(result.checks).items() if check.status == "fail"}
