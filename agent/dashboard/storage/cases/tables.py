"""The tables of cases, and the lock that orders changes to them."""

from bandwarden.agent.dashboard.storage.database import Connection

# A case of an unlicensed emitter has no `license`. A row of `case_alerts` is one alert from its
# raising to its clearing, and has no case as long as only its clearing has arrived.
CASES = """
    CREATE TABLE case_numbers (last_id BIGINT NOT NULL);
    INSERT INTO case_numbers VALUES (0);

    CREATE TABLE cases (
        id BIGINT PRIMARY KEY, license TEXT UNIQUE, band TEXT,
        frequency_hz FLOAT, bandwidth_hz FLOAT, opened FLOAT NOT NULL,
        state TEXT NOT NULL DEFAULT 'open', assignee TEXT, closed FLOAT, closing_reason TEXT,
        holder TEXT, call_sign TEXT, site TEXT,
        since FLOAT, last_alert FLOAT, alerts BIGINT NOT NULL DEFAULT 0,
        is_raised INTEGER NOT NULL DEFAULT 0, severity FLOAT NOT NULL DEFAULT 0,
        leading_alert TEXT, reason TEXT, sensors TEXT NOT NULL DEFAULT '[]');
    CREATE INDEX cases_of_emitters ON cases (frequency_hz) WHERE license IS NULL;

    CREATE TABLE case_alerts (
        id TEXT PRIMARY KEY, case_id BIGINT, sensor TEXT NOT NULL, license TEXT,
        since FLOAT NOT NULL, raised FLOAT, ended FLOAT, received FLOAT NOT NULL,
        severity FLOAT, reason TEXT, station TEXT, raising TEXT, clearing TEXT);
    CREATE INDEX alerts_of_case ON case_alerts (case_id, raised);
    CREATE INDEX standing_alerts ON case_alerts (case_id, sensor) WHERE ended IS NULL;
    CREATE INDEX alerts_of_watch ON case_alerts (sensor, license, since);

    CREATE TABLE case_events (
        case_id BIGINT NOT NULL, number BIGINT NOT NULL, time FLOAT NOT NULL,
        actor TEXT NOT NULL, action TEXT NOT NULL, text TEXT,
        PRIMARY KEY (case_id, number));

    CREATE TABLE case_evidence (
        alert TEXT PRIMARY KEY, case_id BIGINT NOT NULL, sensor TEXT NOT NULL, name TEXT NOT NULL,
        due FLOAT, attempts INTEGER NOT NULL DEFAULT 0, problem TEXT, fetched FLOAT,
        contents TEXT, spectrum TEXT, archive BYTEA);
    CREATE INDEX evidence_of_case ON case_evidence (case_id, sensor, fetched);
    CREATE INDEX evidence_by_name ON case_evidence (sensor, name);
    CREATE INDEX evidence_due ON case_evidence (due) WHERE due IS NOT NULL
"""


def lock_cases(db: Connection) -> None:
    """Makes other collectors and requests wait with their cases until this transaction ends."""
    db.execute("UPDATE case_numbers SET last_id = last_id")


def next_case_id(db: Connection) -> int:
    [row] = db.execute("UPDATE case_numbers SET last_id = last_id + 1 RETURNING last_id")
    return int(row["last_id"])
