"""Files each alert under its offender's case, which it opens or reopens if need be.

An alert is filed once, under an id that its own fields give. So repeats change nothing, and its
raising and its clearing may arrive in either order, through different collectors.
"""

from collections.abc import Collection, Sequence

import msgspec

from bandwarden.agent.dashboard.storage import notifications
from bandwarden.agent.dashboard.storage.audit import DASHBOARD
from bandwarden.agent.dashboard.storage.database import Connection, Row
from bandwarden.core.base.units import format_frequency

from .alerts import CaseAlert, license_alert
from .history import record_event, set_state
from .matching import case_of
from .names import copy_names
from .tables import lock_cases, next_case_id


def file_alerts(
    db: Connection,
    alerts: Sequence[CaseAlert],
    now_s: float,
    configured: Collection[str] = (),
    notifies: bool = True,
) -> None:
    """Call this in a transaction. `configured` are the sensors whose config has just arrived."""
    if not (alerts or configured):
        return
    lock_cases(db)
    changed: set[int | None] = set()
    for alert in alerts:
        db.execute(
            """INSERT INTO case_alerts (id, sensor, license, since, received)
               VALUES (?, ?, ?, ?, ?) ON CONFLICT DO NOTHING""",
            *(alert.id, alert.sensor, alert.license, alert.since_s, now_s),
        )
        changed.add(_raise(db, alert, now_s, notifies) if alert.is_raising else _clear(db, alert))
    for case_id in filter(None, changed):
        _summarize(db, case_id)
    for sensor in sorted({*configured, *(each.sensor for each in alerts if each.is_raising)}):
        copy_names(db, sensor)


def end_alerts_of(db: Connection, sensor: str, now_s: float) -> None:
    """Ends the alerts of a sensor that has left the fleet, and so will never clear them."""
    lock_cases(db)
    ending = "UPDATE case_alerts SET ended = ? WHERE sensor = ? AND ended IS NULL RETURNING case_id"
    for case_id in {row["case_id"] for row in db.execute(ending, now_s, sensor)}:
        _summarize(db, case_id)


def file_standing_alerts(db: Connection, now_s: float) -> None:
    """Opens a case for each alert that stands raised in a database from before there were cases."""
    standing = []
    for watch in db.execute(
        "SELECT DISTINCT license, sensor FROM alerts JOIN sensors USING (sensor) ORDER BY 1, 2"
    ):
        rows = db.execute(
            "SELECT received, body FROM alerts WHERE license = ? AND sensor = ?", *watch.values()
        )
        read = [
            (row["received"], alert)
            for row in rows
            if (alert := license_alert(watch["sensor"], watch["license"], row["body"]))
        ]
        cleared = {alert.id for _, alert in read if not alert.is_raising}
        raised = [pair for pair in read if pair[1].is_raising]
        latest = max(raised, key=lambda pair: (pair[0], pair[1].time_s), default=None)
        if latest and latest[1].id not in cleared:
            standing.append(latest[1])
    file_alerts(db, sorted(standing, key=lambda alert: alert.time_s), now_s, notifies=False)


def _raise(db: Connection, alert: CaseAlert, now_s: float, notifies: bool) -> int | None:
    """Returns the id of the alert's case, or None if the alert was filed before."""
    if db.first("SELECT 1 FROM case_alerts WHERE id = ? AND case_id IS NOT NULL", alert.id):
        return None
    case = case_of(db, alert)
    case_id = case["id"] if case else _open(db, alert, now_s)
    if not case and notifies:
        _notify(db, case_id, "opened", "opened", alert)
    elif case and _reopens(case, alert):
        number = set_state(db, case_id, "open", DASHBOARD, None, now_s)
        _notify(db, case_id, f"reopened/{number}", "reopened", alert)
    db.execute(
        """UPDATE case_alerts SET case_id = ?, raised = ?, severity = ?, reason = ?, raising = ?
           WHERE id = ?""",
        *(case_id, alert.time_s, alert.severity, alert.reason, alert.body, alert.id),
    )
    if alert.license and alert.frequency_hz:  # the license may have been moved
        db.execute(
            "UPDATE cases SET frequency_hz = ?, bandwidth_hz = ? WHERE id = ?",
            *(alert.frequency_hz, alert.bandwidth_hz, case_id),
        )
    # A sensor that has lost its state raises an alert anew, and never clears the earlier one.
    db.execute(
        """UPDATE case_alerts SET ended = ?
           WHERE sensor = ? AND license = ? AND since < ? AND ended IS NULL""",
        *(alert.since_s, alert.sensor, alert.license, alert.since_s),
    )
    if alert.evidence:
        db.execute(
            "INSERT INTO case_evidence (alert, case_id, sensor, name, due) VALUES (?, ?, ?, ?, ?)",
            *(alert.id, case_id, alert.sensor, alert.evidence, now_s),
        )
    return int(case_id)


def _clear(db: Connection, alert: CaseAlert) -> int | None:
    row = db.first(
        """UPDATE case_alerts SET ended = ?, clearing = ? WHERE id = ? AND clearing IS NULL
           RETURNING case_id""",
        *(alert.time_s, alert.body, alert.id),
    )
    return row["case_id"] if row else None


def _open(db: Connection, alert: CaseAlert, now_s: float) -> int:
    case_id = next_case_id(db)
    db.execute(
        """INSERT INTO cases (id, license, band, frequency_hz, bandwidth_hz, opened)
           VALUES (?, ?, ?, ?, ?, ?)""",
        *(case_id, alert.license, alert.band, alert.frequency_hz, alert.bandwidth_hz, now_s),
    )
    record_event(db, case_id, DASHBOARD, "opened", None, now_s)
    return case_id


def _reopens(case: Row, alert: CaseAlert) -> bool:
    """A late alert from the time while the case was open is no news. Any other is.

    A wrong clock thus reopens a case too often rather than too seldom.
    """
    return case["state"] == "closed" and not case["opened"] <= alert.time_s < case["closed"]


def _notify(db: Connection, case_id: int, key: str, verb: str, alert: CaseAlert) -> None:
    offender = alert.license or f"unlicensed emitter on {format_frequency(alert.frequency_hz or 0)}"
    title = f"Case {case_id} {verb}: {offender}"
    notifications.queue(db, f"case/{case_id}/{key}", title, f"{alert.sensor}: {alert.reason}")


def _summarize(db: Connection, case_id: int) -> None:
    """Stores what the list shows. The worst alert that stands leads, or else the latest."""
    seen = db.execute(
        """SELECT sensor, MIN(since) AS since, MAX(raised) AS raised, COUNT(*) AS alerts
           FROM case_alerts WHERE case_id = ? GROUP BY sensor""",
        case_id,
    )
    [leading] = db.execute(
        """SELECT id, ended, severity, reason FROM case_alerts WHERE case_id = ?
           ORDER BY CASE WHEN ended IS NULL THEN severity ELSE -1 END DESC, raised DESC, id
           LIMIT 1""",
        case_id,
    )
    db.execute(
        """UPDATE cases SET since = ?, last_alert = ?, alerts = ?, sensors = ?,
               leading_alert = ?, is_raised = ?, severity = ?, reason = ? WHERE id = ?""",
        min(row["since"] for row in seen),
        max(row["raised"] for row in seen),
        sum(row["alerts"] for row in seen),
        msgspec.json.encode(sorted(row["sensor"] for row in seen)).decode(),
        *(leading["id"], int(leading["ended"] is None), leading["severity"], leading["reason"]),
        case_id,
    )
