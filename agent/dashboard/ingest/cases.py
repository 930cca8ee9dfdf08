"""Passes what a batch of messages means for cases on to their storage."""

from collections.abc import Sequence

from bandwarden.agent.dashboard.storage.cases.alerts import emitter_alert, license_alert
from bandwarden.agent.dashboard.storage.cases.opening import end_alerts_of, file_alerts
from bandwarden.agent.dashboard.storage.database import Connection, Row

from .messages import Message


def follow_cases(
    db: Connection, messages: Sequence[Message], new_alerts: list[Row], now_s: float
) -> None:
    """`new_alerts` are the keys of the licenses' alerts that the database did not have before."""
    new = {(row["license"], row["sensor"], row["digest"]) for row in new_alerts}
    alerts, configured, removed = [], set(), set()
    for each in messages:
        if each.kind == "alert" and (each.license, each.sensor, each.digest) in new:
            alerts.append(license_alert(each.sensor, each.license, each.body))
        elif each.kind == "emitter" and each.body:
            alerts.append(emitter_alert(each.sensor, each.license, each.body))
        elif each.kind == "config/state":
            configured.add(each.sensor)
        elif each.kind == "status":
            removed.discard(each.sensor) if each.body else removed.add(each.sensor)
    file_alerts(db, list(filter(None, alerts)), now_s, configured)
    for sensor in sorted(removed):
        end_alerts_of(db, sensor, now_s)
