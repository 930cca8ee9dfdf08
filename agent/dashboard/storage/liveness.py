"""Decides whether a sensor is silent, and whether what it last said of a license is stale.

`liveness` has a row for each sensor, with the pace at which it reports and the error of its clock.
`incidents` counts, by the hour, what has gone wrong there.
"""

from .database import Connection, Row

_MISSED_REPORTS = 3
_SHORTEST_WAIT_S = 60

# Version 2 of the schema.
LIVENESS_SCHEMA = """
    CREATE TABLE liveness (
        sensor TEXT PRIMARY KEY, known_at FLOAT NOT NULL, health_at FLOAT,
        health_every_s FLOAT NOT NULL DEFAULT 0, digest_s FLOAT NOT NULL DEFAULT 0,
        clock_behind_s FLOAT NOT NULL DEFAULT 0, counters TEXT);
    INSERT INTO liveness (sensor, known_at) SELECT sensor, COALESCE(heard_at, 0) FROM sensors;
    CREATE TABLE incidents (
        sensor TEXT NOT NULL, kind TEXT NOT NULL, hour FLOAT NOT NULL, amount FLOAT NOT NULL,
        received FLOAT NOT NULL,
        PRIMARY KEY (sensor, kind, hour))
"""

SENSORS_WITH_LIVENESS = "sensors s JOIN liveness l USING (sensor)"
LAST_HEARD = "COALESCE(s.heard_at, l.known_at)"


def is_silent(now_s: float) -> str:
    """Returns a condition on `SENSORS_WITH_LIVENESS`: three health reports are overdue."""
    return _is_overdue(LAST_HEARD, now_s, "l.health_every_s")


def is_health_overdue(now_s: float) -> str:
    """Returns a condition on `liveness l`, which is null if no health report has ever come."""
    return _is_overdue("l.health_at", now_s, "l.health_every_s")


def sensor_state(now_s: float) -> str:
    """Returns an expression on `SENSORS_WITH_LIVENESS`: offline, silent or online."""
    return f"""CASE WHEN s.status = 'offline' THEN 'offline'
        WHEN {is_silent(now_s)} THEN 'silent' ELSE 'online' END"""


def is_stale(now_s: float) -> str:
    """Returns a condition on `records c` and `SENSORS_WITH_LIVENESS`: its reports have stopped.

    A backlog and a retained copy arrive late, so the time of the measurement counts too.
    """
    periods = ("c.period_s", "l.digest_s")
    return f"""(COALESCE(s.status, '') = 'offline' OR {is_silent(now_s)}
        OR {_is_overdue("c.received", now_s, *periods)}
        OR {_is_overdue("c.measured_until + l.clock_behind_s", now_s, *periods)})"""


def silent_sensors(db: Connection, now_s: float, listening_since_s: float = 0.0) -> list[Row]:
    """Lists the sensors that have stopped reporting, whether or not they are known to be offline.

    Each has `sensor`, `status` and `silent_since`. A collector that has just connected gives that
    time as `listening_since_s`, so that its own absence is not blamed on the sensors.
    """
    has_waited = _is_overdue(repr(float(listening_since_s)), now_s, "l.health_every_s")
    return db.execute(
        f"""SELECT sensor, s.status, {LAST_HEARD} AS silent_since FROM {SENSORS_WITH_LIVENESS}
            WHERE {is_silent(now_s)} AND {has_waited} ORDER BY sensor"""
    )


def _is_overdue(time: str, now_s: float, *periods: str) -> str:
    waits = [str(_SHORTEST_WAIT_S), *(f"{_MISSED_REPORTS} * {period}" for period in periods)]
    return f"({' AND '.join(f'{time} + {wait} < {float(now_s)!r}' for wait in waits)})"
