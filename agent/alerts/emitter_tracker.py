"""Decides when an unlicensed emitter's alert is raised and cleared."""

import logging
import secrets
import time
from collections.abc import Mapping, Sequence
from typing import Literal

import msgspec
from msgspec import Struct

from bandwarden.agent.base.timestamps import utc_text
from bandwarden.agent.config.alerts import AlertsTable
from bandwarden.agent.messages.band import Emitter
from bandwarden.agent.messages.emitter_alert import EmitterAlert
from bandwarden.agent.monitoring.band.interval import BandInterval
from bandwarden.agent.monitoring.band.watch import Sighting
from bandwarden.core.base.units import format_frequency, format_hertz
from bandwarden.core.occupancy.band import Band, Range, overlap_hz
from bandwarden.core.selftest.confirmation import Confirmation

_COUNT_S = 86400.0  # Intervals count toward an alert for this long.
# An emitter is gone once it is silent for this many of its longest pauses, or for an hour.
_PAUSES, _LONGEST_WAIT_S = 3, 3600.0
_log = logging.getLogger(__name__)


class RaisedAlert(Struct):
    """The state of an alert until it is cleared."""

    alert: EmitterAlert
    """The message that raised it, but with the emitter as it was last heard."""
    gone_unix_s: float
    """From when on its silence is more than a pause."""
    quiet_intervals: int = 0
    awaits_evidence: bool = False


class _State(Struct):
    version: Literal[1] = 1
    raised: list[RaisedAlert] = []


class EmitterTracker:
    """Counts the intervals in which each emitter is unlicensed. Silence does not reset a count."""

    def __init__(self, sensor_id: str, state: bytes) -> None:
        self._sensor_id = sensor_id
        self.raised: dict[tuple[str, str], RaisedAlert] = {}
        """By the ids of the band and the emitter."""
        try:
            stored = msgspec.json.decode(state or b"{}", type=_State).raised
            self.raised = {(each.alert.band, each.alert.emitter.id): each for each in stored}
        except (msgspec.DecodeError, UnicodeError):
            _log.warning("the emitters' stored alerts are damaged: lasting ones are raised again")

    def state(self) -> bytes:
        """Returns the raised alerts as JSON, which the constructor reads back."""
        return msgspec.json.encode(_State(raised=list(self.raised.values())))

    def intervals_to_alert(self, band_id: str, settings: AlertsTable, sighting: Sighting) -> int:
        """Returns how many more intervals raise the emitter's alert, or 0 if it is raised."""
        if (band_id, sighting.emitter.id) in self.raised:
            return 0
        return max(1, settings.raise_after - _counted(sighting))

    def update(
        self, interval: BandInterval, sightings: Sequence[Sighting], settings: AlertsTable
    ) -> list[EmitterAlert]:
        """Counts an interval, and returns the alerts that it raises or clears."""
        alerts = []
        for sighting in sightings:
            if sighting.emitter.status != "unlicensed":
                sighting.followed.unlicensed_intervals = 0
            elif alert := self._count(interval, sighting, settings):
                alerts.append(alert)
        heard = {each.emitter.id: each.emitter for each in sightings}
        for (band_id, emitter_id), raised in list(self.raised.items()):
            emitter, last = heard.get(emitter_id), raised.alert.emitter
            if band_id != interval.band_id or not (emitter or _is_in(last, interval.heard)):
                continue
            is_unlicensed = emitter and emitter.status == "unlicensed"
            raised.quiet_intervals = 0 if is_unlicensed else raised.quiet_intervals + 1
            is_pausing = 0 < raised.gone_unix_s - interval.scan.ended_s <= _LONGEST_WAIT_S
            if raised.quiet_intervals >= settings.clear_after and (emitter or not is_pausing):
                reason = emitter.status.replace("_", " ") if emitter else "silent"
                alerts.append(self._clear(raised, emitter or last, interval.scan.started_s, reason))
        return alerts

    def keep_only(self, watched: Mapping[str, Band]) -> list[EmitterAlert]:
        """Clears the alerts that lie outside these bands."""
        alerts = []
        for raised in list(self.raised.values()):
            emitter, band = raised.alert.emitter, watched.get(raised.alert.band)
            if not (band and _is_in(emitter, (band.start_hz, band.stop_hz))):
                reason = "no longer watched" if band else "band removed"
                alerts.append(self._clear(raised, emitter, time.time(), reason))
        return alerts

    def _count(
        self, interval: BandInterval, sighting: Sighting, settings: AlertsTable
    ) -> EmitterAlert | None:
        emitter, followed = sighting.emitter, sighting.followed
        wait_s = min(_PAUSES * followed.longest_pause_s, _LONGEST_WAIT_S)
        if raised := self.raised.get(key := (interval.band_id, emitter.id)):
            unit = interval.calibrated.unit
            raised.alert = msgspec.structs.replace(raised.alert, emitter=emitter, unit=unit)
            raised.gone_unix_s = followed.last_unix_s + wait_s
            return None
        if not (counted := _counted(sighting)):
            followed.unlicensed_since_unix_s = interval.scan.started_s
        followed.unlicensed_intervals = counted + 1
        if followed.unlicensed_intervals < settings.raise_after:
            return None
        followed.unlicensed_intervals, alert_id = 0, f"{emitter.id}-{secrets.token_hex(4)}"
        alert = EmitterAlert(
            sensor=self._sensor_id,
            band=interval.band_id,
            id=alert_id,
            state="raised",
            time=utc_text(interval.scan.started_s),
            since=utc_text(followed.unlicensed_since_unix_s),
            reason=_reason(emitter),
            evidence=alert_id if settings.evidence_mb else None,
            unit=interval.calibrated.unit,
            emitter=emitter,
            confirmation=sighting.confirmation or Confirmation(),
            rbw_hz=round(float(interval.scan.rbw_hz), 1),
            frequency_uncertainty_hz=round(
                1e-6 * interval.clock.uncertainty_ppm * abs(emitter.frequency_hz)
            ),
        )
        self.raised[key] = RaisedAlert(
            alert, followed.last_unix_s + wait_s, 0, bool(alert.evidence)
        )
        return alert

    def _clear(
        self, raised: RaisedAlert, emitter: Emitter, unix_s: float, reason: str
    ) -> EmitterAlert:
        del self.raised[raised.alert.band, emitter.id]
        return msgspec.structs.replace(
            raised.alert, state="cleared", time=utc_text(unix_s), reason=reason, emitter=emitter
        )


def _is_in(emitter: Emitter, range_hz: Range) -> bool:
    half_hz = (emitter.bandwidth_hz or 0) / 2
    return (
        overlap_hz((emitter.frequency_hz - half_hz, emitter.frequency_hz + half_hz), range_hz) >= 0
    )


def _counted(sighting: Sighting) -> int:
    followed = sighting.followed
    is_recent = followed.last_unix_s - followed.unlicensed_since_unix_s < _COUNT_S
    return followed.unlicensed_intervals if is_recent else 0


def _reason(emitter: Emitter) -> str:
    width = f", {format_hertz(emitter.bandwidth_hz)} wide" if emitter.bandwidth_hz else ""
    note = f"; {emitter.note}" if emitter.note else ""
    return f"no license covers {format_frequency(emitter.frequency_hz)}{width}{note}"
