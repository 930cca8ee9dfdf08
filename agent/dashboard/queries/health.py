"""Says what is wrong with a sensor, from its last health report and its last day's incidents."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, Literal

import msgspec

from bandwarden.agent.dashboard.storage.database import Connection, Row

from .listing import Where

_Tone = Literal["bad", "warning"]

_RECENT_S = 86400
_HOT_C = 75
_LOW_DISK_MB = 200
_BACKLOG = 1000
_CLOCK_TOLERANCE_S = 120
# For each kind of incident: its tone, and its text around the amount and a plural's "s".
_INCIDENTS: dict[str, tuple[_Tone, str]] = {
    "outbox_lost": ("bad", "{} message{} lost from the outbox"),
    "faulty_results": ("bad", "Receiver fault in {} result{}"),
    "quarantined": ("warning", "{} faulty message{} quarantined"),
    "outbox_refused": ("warning", "{} message{} refused by the broker"),
    "restarts": ("warning", "{} restart{}"),
    "receiver_restarts": ("warning", "{} receiver restart{}"),
    "dropped_samples": ("warning", "{} sample{} dropped"),
    "shed_results": ("warning", "Frames shed in {} result{}"),
    "shedding": ("warning", "Frames shed in {} health report{}"),
    "results_ahead": ("warning", "{} result{} dated in the future"),
}


def recent_incidents(db: Connection, sensor: str | None, now_s: float) -> dict[str, dict[str, Row]]:
    """Returns the last day's incidents by sensor and kind, each with `amount` and time `at`."""
    where = Where()
    where.add("received > ?", now_s - _RECENT_S)
    where.add_given("sensor = ?", sensor)
    incidents: dict[str, dict[str, Row]] = defaultdict(dict)
    for row in db.execute(
        f"""SELECT sensor, kind, SUM(amount) AS amount, MAX(received) AS at FROM incidents
            {where} GROUP BY sensor, kind""",
        *where.values,
    ):
        incidents[row["sensor"]][row["kind"]] = row
    return incidents


def problems(sensor: Row, incidents: dict[str, Row]) -> list[Row]:
    """Lists a sensor's problems, the worst first. `at` is when a past one last happened."""
    health = msgspec.json.decode(sensor["health"] or "{}")
    present = [*_of_receiver(health), *_of_host(health, sensor), *_of_delivery(health, sensor)]
    found = [{"tone": tone, "text": text, "at": None} for tone, text in present]
    is_told = _number(health, "shed_pct") > 0 or "shed_results" in incidents
    for kind, (tone, text) in _INCIDENTS.items():
        if (incident := incidents.get(kind)) and not (kind == "shedding" and is_told):
            found.append(
                {"tone": tone, "text": _counted(text, incident["amount"]), "at": incident["at"]}
            )
    return sorted(found, key=lambda problem: problem["tone"] != "bad")


def _of_receiver(health: Row) -> Iterator[tuple[_Tone, str]]:
    if health.get("receiver") == "waiting":
        yield "bad", "Receiver down"
    elif health.get("receiver_problem"):
        yield "warning", "Receiver problem"
    elif health.get("receiver") == "opening":
        yield "warning", "Receiver not yet open"
    if (shed_pct := _number(health, "shed_pct")) > 0:
        yield "warning", f"Shedding {shed_pct:.3g}% of frames"


def _of_host(health: Row, sensor: Row) -> Iterator[tuple[_Tone, str]]:
    if abs(behind_s := sensor["clock_behind_s"]) > _CLOCK_TOLERANCE_S:
        yield "warning", f"Clock is {'behind' if behind_s > 0 else 'ahead'}"
    elif health.get("clock") == "unsynchronized":
        yield "warning", "Clock not synchronized"
    if (temperature_c := _number(health, "temperature_c")) >= _HOT_C:
        yield "warning", f"Hot, {temperature_c:.0f} °C"
    if _number(health, "disk_free_mb", _LOW_DISK_MB) < _LOW_DISK_MB:
        yield "warning", "Disk nearly full"


def _of_delivery(health: Row, sensor: Row) -> Iterator[tuple[_Tone, str]]:
    if health.get("outbox_problem"):
        yield "bad", "Outbox cannot be written"
    if health.get("broker_problems"):
        yield "warning", "Broker problem"
    if (depth := _number(health, "outbox_depth")) >= _BACKLOG:
        yield "warning", _counted("{} message{} waiting", depth)
    if sensor["missing"] > 0:
        yield "warning", _counted("{} result{} missing", sensor["missing"])
    if sensor["state"] == "online" and sensor["stale"]:
        yield "warning", _counted("{} stale license{}", sensor["stale"])
    if sensor["state"] == "online" and sensor["is_health_overdue"]:
        yield "warning", "Health reports have stopped"


def _number(health: Row, name: str, default: float = 0) -> Any:
    return value if isinstance(value := health.get(name), int | float) else default


def _counted(text: str, amount: float) -> str:
    return text.format(f"{amount:,.0f}", "" if amount == 1 else "s")
