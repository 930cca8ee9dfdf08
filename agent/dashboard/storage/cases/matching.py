"""Finds the case of an alert's offender. An emitter has another id at each sensor."""

from bandwarden.agent.dashboard.storage.database import Connection, Row

from .alerts import CaseAlert

_CLOCK_ERROR = 5e-6  # between two sensors, as a share of the frequency
_WIDTH_RATIO = 3.0  # a distant sensor sees less of the skirts
_VOICE_CHANNEL_HZ = 25e3  # a voice transmitter fills anything from a bare carrier up to this


def case_of(db: Connection, alert: CaseAlert) -> Row | None:
    if alert.license is not None:
        return db.first("SELECT * FROM cases WHERE license = ?", alert.license)
    return case_of_emitter(db, alert.frequency_hz or 0.0, alert.bandwidth_hz or 0.0)


def case_of_emitter(db: Connection, center_hz: float, width_hz: float) -> Row | None:
    reach_hz = max(width_hz, _VOICE_CHANNEL_HZ, _CLOCK_ERROR * center_hz)
    near = db.execute(
        "SELECT * FROM cases WHERE license IS NULL AND frequency_hz BETWEEN ? AND ? ORDER BY id",
        *(center_hz - reach_hz, center_hz + reach_hz),
    )
    # A case keeps the figures of its first alert, so that it cannot creep from channel to channel.
    alike = [case for case in near if _is_alike(case, center_hz, width_hz)]
    return min(alike, key=lambda case: abs(case["frequency_hz"] - center_hz), default=None)


def _is_alike(case: Row, center_hz: float, width_hz: float) -> bool:
    narrower_hz, wider_hz = sorted((case["bandwidth_hz"] or 0.0, width_hz))
    apart_hz = abs(case["frequency_hz"] - center_hz)
    is_centered = apart_hz <= max(narrower_hz / 2, wider_hz / 5, _CLOCK_ERROR * center_hz)
    is_as_wide = wider_hz <= max(_WIDTH_RATIO * narrower_hz, _VOICE_CHANNEL_HZ)
    return is_centered and (is_as_wide or not narrower_hz)
