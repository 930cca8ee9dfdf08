"""Decides from each license's verdicts when an alert is raised and cleared."""

import logging
from collections.abc import Set
from typing import Literal

import msgspec
from msgspec import Struct

from ...core.compliance.result import Result
from .message import Alert
from .settings import AlertsTable

_log = logging.getLogger(__name__)


class Case(Struct, omit_defaults=True):
    """A license that has violated since it last complied, or whose alert is raised."""

    since: str
    is_raised: bool = False
    streak: int = 0
    """Violating intervals until it is raised, and compliant ones after that."""
    evidence: str | None = None
    awaits_evidence: bool = False


class Tracker:
    """Silence and doubt neither count nor reset a count: a burst's pauses prove nothing."""

    def __init__(self, state: bytes) -> None:
        self.cases: dict[str, Case] = {}
        try:
            self.cases = msgspec.json.decode(state or b"{}", type=dict[str, Case])
        except (msgspec.DecodeError, UnicodeError):
            _log.warning("the stored alerts are damaged: those that still hold are raised again")

    def state(self) -> bytes:
        return msgspec.json.encode(self.cases)

    def judge(self, result: Result, settings: AlertsTable) -> Alert | None:
        case = self.cases.get(result.license)
        if result.verdict == "violation":
            case = self.cases.setdefault(result.license, Case(result.started))
            case.streak = 0 if case.is_raised else case.streak + 1
            if case.streak >= settings.raise_after:
                case.is_raised, case.streak = True, 0
                if settings.evidence_mb:
                    case.evidence, case.awaits_evidence = f"{result.epoch}-{result.seq}", True
                reason = "; ".join(f"{name}: {text}" for name, text in failures(result).items())
                return _alert("raised", result.license, case, result, reason)
        elif result.verdict == "compliant" and case:
            case.streak += 1
            if not case.is_raised or case.streak >= settings.clear_after:
                del self.cases[result.license]
                if case.is_raised:
                    return _alert("cleared", result.license, case, result, "compliant")
        return None

    def keep_only(self, license_ids: Set[str], latest: Result) -> list[Alert]:
        gone = {name: self.cases.pop(name) for name in sorted(self.cases.keys() - license_ids)}
        return [
            _alert("cleared", name, case, latest, "license removed")
            for name, case in gone.items()
            if case.is_raised
        ]


def failures(result: Result) -> dict[str, str]:
    """The detail of each enforced check that failed."""
    return {
        name: check["detail"]
        for name, check in msgspec.to_builtins(result.checks).items()
        if check["enforced"] and check["status"] == "fail"
    }


def _alert(
    state: Literal["raised", "cleared"], license_id: str, case: Case, result: Result, reason: str
) -> Alert:
    return Alert(
        sensor=result.sensor,
        epoch=result.epoch,
        seq=result.seq,
        license=license_id,
        state=state,
        time=result.started,
        since=case.since,
        reason=reason,
        evidence=case.evidence,
        result=result if result.license == license_id else None,
    )
