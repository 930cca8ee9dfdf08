"""The tables of users, the audit trail and notifications."""

# `id` in `audit` is made by the writer, because the two databases spell counters differently.
PEOPLE = """
    CREATE TABLE users (
        name TEXT PRIMARY KEY, role TEXT NOT NULL, password_hash TEXT NOT NULL,
        created FLOAT NOT NULL);

    CREATE TABLE tokens (
        id TEXT PRIMARY KEY, digest TEXT NOT NULL UNIQUE, owner TEXT NOT NULL, label TEXT NOT NULL,
        created FLOAT NOT NULL);

    CREATE TABLE audit (
        id TEXT PRIMARY KEY, time FLOAT NOT NULL, actor TEXT NOT NULL, kind TEXT NOT NULL,
        subject TEXT NOT NULL, action TEXT NOT NULL, detail TEXT NOT NULL);
    CREATE INDEX audit_of_kind ON audit (kind, id);
    CREATE INDEX audit_of_subject ON audit (subject, id);
    CREATE INDEX audit_of_actor ON audit (actor, id);

    CREATE TABLE audited_configs (
        sensor TEXT PRIMARY KEY, session TEXT NOT NULL, revision BIGINT NOT NULL,
        config BYTEA NOT NULL)
"""

NOTIFICATIONS = """
    CREATE TABLE notifications (
        key TEXT PRIMARY KEY, queued FLOAT NOT NULL, title TEXT NOT NULL, body TEXT NOT NULL);

    CREATE TABLE targets (
        id TEXT PRIMARY KEY, label TEXT NOT NULL, attended FLOAT NOT NULL,
        leased_until FLOAT NOT NULL DEFAULT 0, due FLOAT NOT NULL DEFAULT 0,
        pause_s FLOAT NOT NULL DEFAULT 0, sent FLOAT, failing_since FLOAT, problem TEXT);

    CREATE TABLE deliveries (target TEXT NOT NULL, key TEXT NOT NULL, PRIMARY KEY (target, key))
"""
