"""The tables of watched bands, and of changes to an emission class across the fleet."""

# In `bands`, the report's columns are null until the first period ends. `band_periods` only
# recognizes repeated reports.
BANDS = """
    CREATE TABLE bands (
        sensor TEXT NOT NULL, band TEXT NOT NULL, waterfall_received FLOAT, report_received FLOAT,
        started FLOAT, ended FLOAT, report TEXT,
        PRIMARY KEY (sensor, band));

    CREATE TABLE band_periods (
        sensor TEXT NOT NULL, band TEXT NOT NULL, started FLOAT NOT NULL, received FLOAT NOT NULL,
        PRIMARY KEY (sensor, band, started));
    CREATE INDEX band_periods_by_age ON band_periods (received);

    CREATE TABLE band_hours (
        sensor TEXT NOT NULL, band TEXT NOT NULL, started FLOAT NOT NULL, duration_s FLOAT NOT NULL,
        received FLOAT NOT NULL, listened_s FLOAT NOT NULL, busy_s FLOAT NOT NULL,
        channels BYTEA NOT NULL,
        PRIMARY KEY (sensor, band, started, duration_s));
    CREATE INDEX band_hours_by_age ON band_hours (received);

    CREATE TABLE band_emitters (
        sensor TEXT NOT NULL, band TEXT NOT NULL, id TEXT NOT NULL, frequency_hz FLOAT NOT NULL,
        status TEXT NOT NULL, started FLOAT NOT NULL, received FLOAT NOT NULL, unit TEXT NOT NULL,
        body TEXT NOT NULL,
        PRIMARY KEY (sensor, band, id));
    CREATE INDEX band_emitters_by_period ON band_emitters (sensor, band, started);

    CREATE TABLE waterfalls (
        sensor TEXT NOT NULL, band TEXT NOT NULL, started FLOAT NOT NULL, first_hz FLOAT NOT NULL,
        received FLOAT NOT NULL, body BYTEA NOT NULL,
        PRIMARY KEY (sensor, band, started, first_hz));
    CREATE INDEX waterfalls_by_age ON waterfalls (received)
"""

# `keys`, `former` and `wanted` are JSON. The last two are a sensor's whole table of the class.
ROLLOUTS = """
    CREATE TABLE rollouts (
        id BIGINT PRIMARY KEY, emission_class TEXT NOT NULL, keys TEXT NOT NULL,
        undoes BIGINT UNIQUE, actor TEXT NOT NULL, created FLOAT NOT NULL, attended FLOAT NOT NULL);

    CREATE TABLE rollout_sensors (
        rollout BIGINT NOT NULL, sensor TEXT NOT NULL, status TEXT NOT NULL,
        former TEXT, wanted TEXT, revision BIGINT, sha256 TEXT, errors TEXT NOT NULL DEFAULT '[]',
        PRIMARY KEY (rollout, sensor));
    CREATE INDEX rollouts_of_sensor ON rollout_sensors (sensor, rollout)
"""
