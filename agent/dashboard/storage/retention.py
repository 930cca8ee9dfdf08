"""Deletes old rows in short steps, so that the collector is never blocked for long.

Age counts from arrival, because a sensor's clock may be years off.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from .database import Connection, Row
from .periods import roll_up
from .streams import note_pruned

ROUTINE_RESULTS = 720  # two hours at the default interval
_DAY_S = 86400
_ROWS_PER_STEP = 2000
_RESULT_KEY = "sensor, epoch, seq"

_IS_SHOWN = """EXISTS (SELECT 1 FROM watches w WHERE w.license = t.license AND w.sensor = t.sensor
    AND (w.epoch = t.epoch AND w.seq = t.seq
         OR w.decided_epoch = t.epoch AND w.decided_seq = t.seq))"""
_IS_WATCHED = "EXISTS (SELECT 1 FROM watches w WHERE w.license = t.{} AND w.sensor = t.sensor)"
_MATCHING_RESULT = (
    "SELECT 1 FROM results r WHERE (r.sensor, r.epoch, r.seq) = (t.sensor, t.epoch, t.seq)"
)
_IS_OF_A_CASE = """({0}.verdict = 'violation' AND {0}.started <= COALESCE((
    SELECT COALESCE(a.ended, 1e300) FROM case_alerts a
    WHERE a.sensor = {0}.sensor AND a.license = {0}.license AND a.since <= {0}.started
    ORDER BY a.since DESC LIMIT 1), -1))"""
_IS_REPLACED = """EXISTS (SELECT 1 FROM spectra n WHERE n.license = t.license
    AND n.sensor = t.sensor AND (n.received, n.seq) > (t.received, t.seq))"""


@dataclass(frozen=True)
class Retention:
    """How long the database keeps results."""

    results_days: float = 30
    violations_days: float = 365
    """Also applies to spectra, alerts and the hourly summaries."""
    routine_results: int | None = ROUTINE_RESULTS
    """How many stay whole for each license and sensor; older ones are rolled up. None keeps all."""


def prune(db: Connection, retention: Retention, now_s: float) -> Iterator[object]:
    """Deletes expired rows, and yields after each step.

    Results that the lists show are kept at any age, and so are a case's violations and spectra.
    """
    routine_s = now_s - retention.results_days * _DAY_S
    lasting_s = min(routine_s, now_s - retention.violations_days * _DAY_S)
    for kind, before_s in (("verdict <> 'violation'", routine_s), ("TRUE", lasting_s)):
        is_free = f"NOT {_IS_SHOWN} AND NOT {_IS_OF_A_CASE.format('t')}"
        for deleted in _delete_old(db, "results", kind, is_free, before_s):
            with db.transaction():
                note_pruned(db, deleted)
            yield None
    if retention.routine_results is not None:
        yield from roll_up(db, retention.routine_results, f"NOT {_IS_SHOWN}", now_s)
    # The broker retains a sensor's last digest, and may deliver it again at any time.
    is_old = """received < ? AND (digest = '' OR EXISTS (SELECT 1 FROM periods n
        WHERE n.digest <> '' AND n.license = t.license AND n.sensor = t.sensor
            AND n.started > t.started))"""
    yield from _delete(db, "periods", "license, sensor, started, digest", is_old, routine_s)
    yield from _delete(db, "hours", "license, sensor, started", "received < ?", lasting_s)
    yield from _delete(db, "alerts", "license, sensor, digest", "received < ?", lasting_s)
    yield from _delete(db, "skipped", "sensor, reason", "received < ?", routine_s)
    yield from _delete(db, "quarantine", "sensor, digest", "received < ?", routine_s)
    yield from _delete(db, "incidents", "sensor, kind, hour", "received < ?", routine_s)
    is_old = f"received < ? AND NOT {_IS_WATCHED.format('license')}"
    is_gone = """NOT EXISTS (SELECT 1 FROM records c
        WHERE c.license = t.license AND c.sensor = t.sensor)"""
    yield from _delete(db, "unrolled", "license, sensor", is_gone)
    yield from _delete(db, "records", "license, sensor", is_old, lasting_s)
    is_old = f"kind <> 'sensor' AND received < ? AND NOT {_IS_WATCHED.format('name')}"
    yield from _delete(db, "known_ids", "sensor, kind, name", is_old, routine_s)
    is_free = f"NOT {_IS_SHOWN} AND NOT EXISTS ({_MATCHING_RESULT} AND {_IS_OF_A_CASE.format('r')})"
    for kind in ("of_violation = 0", "of_violation = 1"):
        yield from _delete_old(db, "spectra", kind, is_free, lasting_s)
    yield from _prune_bands(db, routine_s, lasting_s, now_s)


def thin_spectra(db: Connection, now_s: float, since_s: float = -1e300) -> Iterator[object]:
    """Deletes all spectra but those of violations and each sensor's latest of each license.

    A spectrum whose result has not arrived is kept for a day. Only the licenses that have had a
    spectrum after `since_s` are looked at.
    """
    is_fresh = """of_violation = 0 AND (license, sensor) IN (SELECT license, sensor FROM spectra
        WHERE of_violation IN (0, 1) AND received > ?)"""
    of_violation = f"{is_fresh} AND EXISTS ({_MATCHING_RESULT} AND r.verdict = 'violation')"
    marking = "UPDATE spectra SET of_violation = 1"
    yield from _in_steps(db, marking, "spectra", _RESULT_KEY, of_violation, since_s)
    is_obsolete = f"""{is_fresh} AND {_IS_REPLACED} AND NOT {_IS_SHOWN}
        AND (received < ? OR EXISTS ({_MATCHING_RESULT} AND r.verdict <> 'violation'))"""
    yield from _delete(db, "spectra", _RESULT_KEY, is_obsolete, since_s, now_s - _DAY_S)


def _prune_bands(
    db: Connection, routine_s: float, lasting_s: float, now_s: float
) -> Iterator[object]:
    period = "sensor, band, started"
    yield from _delete(db, "waterfalls", f"{period}, first_hz", "received < ?", now_s - _DAY_S)
    yield from _delete(db, "band_emitters", "sensor, band, id", "received < ?", routine_s)
    yield from _delete(db, "band_hours", f"{period}, duration_s", "received < ?", lasting_s)
    # The broker retains a band's last report, and may deliver it again at any time.
    is_old = """received < ? AND EXISTS (SELECT 1 FROM band_periods n
        WHERE n.sensor = t.sensor AND n.band = t.band AND n.started > t.started)"""
    yield from _delete(db, "band_periods", period, is_old, routine_s)
    is_old = "COALESCE(report_received, 0) < ? AND COALESCE(waterfall_received, 0) < ?"
    yield from _delete(db, "bands", "sensor, band", is_old, lasting_s, lasting_s)


def _delete_old(
    db: Connection, table: str, kind: str, is_free: str, before_s: float
) -> Iterator[list[Row]]:
    """Goes through the old rows by age, so that no step has to pass over all that are kept."""
    is_old, after_s = f"{kind} AND received > ? AND received < ?", -1e300
    edge = f"SELECT received FROM {table} WHERE {is_old} ORDER BY 1 LIMIT 1 OFFSET {_ROWS_PER_STEP}"
    while after_s < before_s:
        until_s = (db.first(edge, after_s, before_s) or {}).get("received", before_s)
        condition = f"{is_old} AND received <= ? AND {is_free}"
        yield from _delete(db, table, _RESULT_KEY, condition, after_s, before_s, until_s)
        yield []
        after_s = until_s


def _delete(
    db: Connection, table: str, key: str, condition: str, *values: float
) -> Iterator[list[Row]]:
    return _in_steps(db, f"DELETE FROM {table}", table, key, condition, *values)


def _in_steps(
    db: Connection, action: str, table: str, key: str, condition: str, *values: float
) -> Iterator[list[Row]]:
    chosen = f"SELECT {key} FROM {table} t WHERE {condition} LIMIT {_ROWS_PER_STEP}"
    while rows := db.execute(f"{action} WHERE ({key}) IN ({chosen}) RETURNING {key}", *values):
        yield rows
