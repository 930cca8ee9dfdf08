-- Views for Grafana's PostgreSQL data source; docs/how-to/deploy.md describes them.
-- Run this as the dashboard's user, once a collector has made the tables.
CREATE SCHEMA IF NOT EXISTS grafana;

CREATE OR REPLACE VIEW grafana.results AS
SELECT to_timestamp(started) AS time, started AS time_s, license, sensor, verdict, frequency_hz,
       emission, necessary_bandwidth_hz, limit_hz, bandwidth_hz, low_hz, high_hz, on_air_pct
FROM results;

CREATE OR REPLACE VIEW grafana.hours AS
SELECT to_timestamp(started) AS time, started AS time_s, license, sensor, results, violations,
       bandwidth_sum_hz / NULLIF(measured, 0) AS bandwidth_hz, low_hz, high_hz, limit_hz,
       on_air_sum_pct / NULLIF(timed, 0) AS on_air_pct
FROM hours;

CREATE OR REPLACE VIEW grafana.licenses AS
SELECT license, sensor, frequency_hz, emission, verdict AS latest_verdict,
       COALESCE(decided_verdict = 'violation', FALSE) AS has_open_violation,
       to_timestamp(heard_at) AS last_heard
FROM watches;

CREATE OR REPLACE VIEW grafana.sensors AS
SELECT sensor, status, to_timestamp(heard_at) AS last_heard,
       (SELECT COUNT(*) FROM watches w
        WHERE w.sensor = s.sensor AND decided_verdict = 'violation') AS open_violations,
       (SELECT COALESCE(SUM(GREATEST(last_seq - first_seq + 1 - stored, 0)), 0) FROM streams t
        WHERE t.sensor = s.sensor AND stored > 0) AS missing_results,
       (SELECT COALESCE(SUM(messages), 0) FROM skipped k
        WHERE k.sensor = s.sensor) AS skipped_messages
FROM sensors s;
