"""Creates and upgrades the tables.

Times are Unix seconds: `started` by the sensor's clock, and `received` by the collector's.
"""

import secrets
import time
from contextlib import closing

from bandwarden.core.base.errors import InputError

from .bands_schema import BANDS, ROLLOUTS
from .cases.opening import file_standing_alerts
from .cases.tables import CASES
from .database import Database, DatabaseError
from .liveness import LIVENESS_SCHEMA
from .people_schema import NOTIFICATIONS, PEOPLE
from .periods import PERIODS_SCHEMA
from .quarantine import QUARANTINE_SCHEMA
from .records import RECORDS_SCHEMA

# Version 2 has one constant for each feature. A semicolon separates statements, and nothing else.
_VERSION_2 = [
    RECORDS_SCHEMA,
    LIVENESS_SCHEMA,
    QUARANTINE_SCHEMA,
    PEOPLE,
    NOTIFICATIONS,
    CASES,
    BANDS,
    ROLLOUTS,
    PERIODS_SCHEMA,
]

# A release only appends to this list. The schema's version is the number of steps applied.
MIGRATIONS = [
    """
    CREATE TABLE results (
        sensor TEXT NOT NULL, epoch TEXT NOT NULL, seq BIGINT NOT NULL, license TEXT NOT NULL,
        started FLOAT NOT NULL, received FLOAT NOT NULL, verdict TEXT NOT NULL,
        frequency_hz FLOAT, emission TEXT, necessary_bandwidth_hz FLOAT, limit_hz FLOAT,
        bandwidth_hz FLOAT, low_hz FLOAT, high_hz FLOAT, on_air_pct FLOAT, body BYTEA NOT NULL,
        PRIMARY KEY (sensor, epoch, seq));
    CREATE INDEX results_of_license ON results (license, started, seq);
    CREATE INDEX results_of_watch ON results (license, sensor, started, seq);
    CREATE INDEX violations ON results (license, sensor, started, seq) WHERE verdict = 'violation';
    CREATE INDEX results_by_age ON results (received);
    CREATE INDEX routine_by_age ON results (received) WHERE verdict <> 'violation';

    CREATE TABLE streams (
        sensor TEXT NOT NULL, epoch TEXT NOT NULL, first_seq BIGINT NOT NULL,
        last_seq BIGINT NOT NULL, stored BIGINT NOT NULL, duplicates BIGINT NOT NULL,
        received FLOAT NOT NULL, pruned_seq BIGINT NOT NULL DEFAULT 0,
        PRIMARY KEY (sensor, epoch));

    CREATE TABLE watches (
        license TEXT NOT NULL, sensor TEXT NOT NULL,
        epoch TEXT NOT NULL, seq BIGINT NOT NULL, verdict TEXT NOT NULL, started FLOAT NOT NULL,
        frequency_hz FLOAT, emission TEXT,
        decided_epoch TEXT, decided_seq BIGINT, decided_verdict TEXT, decided_at FLOAT,
        heard_at FLOAT,
        PRIMARY KEY (license, sensor));
    CREATE INDEX watches_of_sensor ON watches (sensor);

    CREATE TABLE hours (
        license TEXT NOT NULL, sensor TEXT NOT NULL, started FLOAT NOT NULL,
        results BIGINT NOT NULL, violations BIGINT NOT NULL,
        measured BIGINT NOT NULL, bandwidth_sum_hz FLOAT NOT NULL,
        timed BIGINT NOT NULL, on_air_sum_pct FLOAT NOT NULL,
        low_hz FLOAT, high_hz FLOAT, limit_hz FLOAT, received FLOAT NOT NULL,
        PRIMARY KEY (license, sensor, started));

    CREATE TABLE spectra (
        sensor TEXT NOT NULL, epoch TEXT NOT NULL, seq BIGINT NOT NULL, license TEXT NOT NULL,
        received FLOAT NOT NULL, body TEXT NOT NULL, of_violation INTEGER NOT NULL DEFAULT 0,
        PRIMARY KEY (sensor, epoch, seq));
    CREATE INDEX spectra_of_watch ON spectra (license, sensor, received, seq);
    CREATE INDEX spectra_by_age ON spectra (of_violation, received);

    CREATE TABLE alerts (
        license TEXT NOT NULL, sensor TEXT NOT NULL, digest TEXT NOT NULL,
        received FLOAT NOT NULL, body TEXT NOT NULL,
        PRIMARY KEY (license, sensor, digest));

    CREATE TABLE sensors (
        sensor TEXT PRIMARY KEY, heard_at FLOAT, status TEXT, health TEXT, config_state TEXT);

    CREATE TABLE requests (sensor TEXT PRIMARY KEY, body TEXT NOT NULL);

    CREATE TABLE skipped (
        sensor TEXT NOT NULL, reason TEXT NOT NULL, messages BIGINT NOT NULL,
        received FLOAT NOT NULL, detail TEXT NOT NULL,
        PRIMARY KEY (sensor, reason))
    """,
    ";".join(_VERSION_2),
]


def prepare(database: Database) -> str:
    """Creates or upgrades the tables, and returns the database's unique id."""
    try:
        with closing(database.connect()) as db, db.transaction():
            db.lock_schema()
            db.execute("CREATE TABLE IF NOT EXISTS bandwarden (id TEXT, version INTEGER)")
            about = db.first("SELECT * FROM bandwarden") or {
                "id": secrets.token_hex(4),
                "version": 0,
            }
            if about["version"] > len(MIGRATIONS):
                raise InputError(
                    f"{database} has schema version {about['version']}, and this release reads "
                    f"up to {len(MIGRATIONS)}: upgrade bandwarden"
                )
            for step in MIGRATIONS[about["version"] :]:
                for statement in filter(str.strip, step.split(";")):
                    db.execute(statement)
            if about["version"] == 1:
                file_standing_alerts(db, time.time())
            db.execute("DELETE FROM bandwarden")
            db.execute("INSERT INTO bandwarden VALUES (?, ?)", about["id"], len(MIGRATIONS))
            return str(about["id"])
    except DatabaseError as error:
        raise InputError(f"cannot use {database}: {error}; check --database") from None
