"""Decides from each license's verdicts when an alert is raised and cleared."""

import logging
import secrets
from collections.abc import Set
from typing import Literal

import msgspec
from msgspec import Struct

from bandwarden.agent.config.alerts import AlertsTable
from bandwarden.agent.messages.alert import Alert
from bandwarden.core.compliance.result import Result
from bandwarden.core.selftest.confirmation import Confirmation

# A pause or a soft word complies on any radio, so it says nothing about one that deviates too far.
_AWAITED_SPEECH_S = 5.0
_LONGEST_WAIT_S = 600.0  # of compliant results, after which a quiet station counts too
_log = logging.getLogger(__name__)


class AlertState(Struct, omit_defaults=True):
    """The alert counter of one license.

    It exists from the first violation until a compliant result resets it or clears the alert.
    """

    since: str
    is_raised: bool = False
    streak: int = 0
    """Counts violating intervals until the alert is raised, and compliant ones after that."""
    evidence: str | None = None
    awaits_evidence: bool = False
    awaited_speech_s: float = 0.0
    """How much more lawful speech must be heard before a compliant result counts."""
    confirmation: Confirmation | None = None


class AlertTracker:
    """Counts each license's verdicts.

    `no_signal` and `inconclusive` results leave the count unchanged, because an intermittent
    transmitter may only be pausing.
    """

    def __init__(self, state: bytes) -> None:
        self.states: dict[str, AlertState] = {}
        try:
            self.states = msgspec.json.decode(state or b"{}", type=dict[str, AlertState])
        except (msgspec.DecodeError, UnicodeError):
            _log.warning("the stored alerts are damaged: lasting violations raise them again")

    def state(self) -> bytes:
        """Returns the counters as JSON, which the constructor reads back."""
        return msgspec.json.encode(self.states)

    def violations_to_alert(self, license_id: str, settings: AlertsTable) -> int:
        """Returns how many more violations raise the alert, or 0 if it is raised."""
        if not (alert_state := self.states.get(license_id)):
            return settings.raise_after
        return 0 if alert_state.is_raised else max(1, settings.raise_after - alert_state.streak)

    def withdraw_count(self, license_id: str) -> None:
        """Forgets the violations that have been counted toward an alert not yet raised."""
        if (alert_state := self.states.get(license_id)) and not alert_state.is_raised:
            del self.states[license_id]

    def restart_clearing(self, license_id: str) -> None:
        """Forgets the compliant results that have been counted toward clearing an alert."""
        if (alert_state := self.states.get(license_id)) and alert_state.is_raised:
            alert_state.streak = 0

    def update(
        self,
        result: Result,
        settings: AlertsTable,
        is_number_final: bool = True,
        confirmation: Confirmation | None = None,
    ) -> Alert | None:
        """Counts a result, and returns the alert that it raises or clears, if any."""
        alert_state = self.states.get(result.license)
        if result.verdict == "violation":
            alert_state = self.states.setdefault(result.license, AlertState(result.started))
            is_deviation = result.checks.violated().keys() == {"deviation"}
            if is_deviation and _exceeds_peak(result):
                alert_state.awaited_speech_s = _AWAITED_SPEECH_S
            alert_state.streak = 0 if alert_state.is_raised else alert_state.streak + 1
            if alert_state.streak >= settings.raise_after:
                alert_state.is_raised, alert_state.streak = True, 0
                alert_state.confirmation = confirmation or Confirmation()
                if settings.evidence_mb:
                    # A number that is not final may already name an earlier alert's evidence.
                    suffix = "" if is_number_final else f"-{secrets.token_hex(4)}"
                    alert_state.evidence = f"{result.epoch}-{result.seq}{suffix}"
                    alert_state.awaits_evidence = True
                reason = "; ".join(
                    f"{name}: {check.detail}" for name, check in result.checks.violated().items()
                )
                return _alert("raised", result.license, alert_state, result, reason)
        elif result.verdict == "compliant" and alert_state and _counts(result, alert_state):
            alert_state.streak += 1
            if not alert_state.is_raised or alert_state.streak >= settings.clear_after:
                del self.states[result.license]
                if alert_state.is_raised:
                    return _alert("cleared", result.license, alert_state, result, "compliant")
        return None

    def keep_only(self, license_ids: Set[str], latest: Result) -> list[Alert]:
        """Forgets all other licenses, and returns the messages that clear their alerts."""
        gone = {name: self.states.pop(name) for name in sorted(self.states.keys() - license_ids)}
        return [
            _alert("cleared", name, alert_state, latest, "license removed")
            for name, alert_state in gone.items()
            if alert_state.is_raised
        ]


def _exceeds_peak(result: Result) -> bool:
    figures = result.deviation
    return bool(figures and figures.tolerated_hz and figures.low_hz > figures.tolerated_hz)


def _counts(compliant: Result, alert_state: AlertState) -> bool:
    """Takes a compliant result's speech off what is awaited, and returns whether that is all."""
    heard_s = (compliant.deviation.modulated_s or 0) if compliant.deviation else 0
    heard_s += compliant.duration_s * _AWAITED_SPEECH_S / _LONGEST_WAIT_S
    is_judged = compliant.checks.deviation.enforced
    alert_state.awaited_speech_s = max(alert_state.awaited_speech_s - heard_s, 0.0) * is_judged
    return not alert_state.awaited_speech_s


def _alert(
    state: Literal["raised", "cleared"],
    license_id: str,
    alert_state: AlertState,
    result: Result,
    reason: str,
) -> Alert:
    return Alert(
        sensor=result.sensor,
        epoch=result.epoch,
        seq=result.seq,
        license=license_id,
        state=state,
        time=result.started,
        since=alert_state.since,
        reason=reason,
        evidence=alert_state.evidence,
        result=result if result.license == license_id else None,
        confirmation=alert_state.confirmation,
    )
