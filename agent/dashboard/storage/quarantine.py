"""Keeps the latest faulty messages of each sensor, and the ids that each sensor has used."""

from collections.abc import Sequence
from typing import NamedTuple

from .database import Connection

MAX_KEPT = 100
MAX_KEPT_BYTES = 64 * 1024

# Version 2 of the schema. `known_ids` lists the sensors themselves under the empty sensor.
QUARANTINE_SCHEMA = """
    CREATE TABLE quarantine (
        sensor TEXT NOT NULL, digest TEXT NOT NULL, received FLOAT NOT NULL, topic TEXT NOT NULL,
        reason TEXT NOT NULL, detail TEXT NOT NULL, size BIGINT NOT NULL, payload BYTEA NOT NULL,
        PRIMARY KEY (sensor, digest));
    CREATE TABLE known_ids (
        sensor TEXT NOT NULL, kind TEXT NOT NULL, name TEXT NOT NULL, received FLOAT NOT NULL,
        PRIMARY KEY (sensor, kind, name));
    INSERT INTO known_ids SELECT '', 'sensor', sensor, 0 FROM sensors;
    INSERT INTO known_ids SELECT sensor, 'license', license, 0 FROM watches
"""


class Quarantined(NamedTuple):
    """A row of `quarantine`."""

    sensor: str
    digest: str
    received: float
    topic: str
    reason: str
    detail: str
    size: int
    payload: bytes
    """The first `MAX_KEPT_BYTES`."""


def quarantine(db: Connection, messages: Sequence[Quarantined]) -> None:
    """Stores the messages, and drops each sensor's oldest beyond `MAX_KEPT`."""
    distinct = {(each.sensor, each.digest): each for each in messages}
    repeated = "ON CONFLICT (sensor, digest) DO UPDATE SET received = excluded.received"
    db.insert("quarantine", [distinct[key] for key in sorted(distinct)], repeated)
    for sensor in sorted({each.sensor for each in messages}):
        db.execute(
            f"""DELETE FROM quarantine WHERE sensor = ? AND digest NOT IN (
                SELECT digest FROM quarantine WHERE sensor = ?
                ORDER BY received DESC, digest LIMIT {MAX_KEPT})""",
            *(sensor, sensor),
        )
