"""Adds to the summaries what a digest counted and its sensor did not send.

The results that were sent count for themselves, so the order of arrival does not matter. A fleet
sends all its digests in the same second. They wait in a table and are counted a few at a time, so
that they hold up no alert.
"""

import zlib
from collections.abc import Sequence

import msgspec

from bandwarden.agent.dashboard.storage.database import Connection
from bandwarden.agent.dashboard.storage.periods import Period, add_to_hours, insert_new_periods
from bandwarden.agent.dashboard.storage.records import Tally, add_to_records
from bandwarden.agent.dashboard.storage.summaries import MAX_AHEAD_S

from .digest_messages import DigestFields, LicenseFields, unix_s
from .messages import Message

_DIGESTS_PER_STEP = 10
_TAKING = f"""DELETE FROM waiting_digests WHERE (received, sensor, hash) IN (
    SELECT received, sensor, hash FROM waiting_digests ORDER BY 1, 2, 3 LIMIT {_DIGESTS_PER_STEP})
    RETURNING received, sensor, body"""
_DECODER = msgspec.json.Decoder(DigestFields)

# The latest verdict is the digest's, unless a later result or digest has come. A violation opens
# only with its result.
_IS_LATEST = """column5 > watches.started AND (column3 <> 'violation' OR decided_verdict = column3)
    AND NOT EXISTS (SELECT 1 FROM periods p WHERE p.license = column1 AND p.sensor = column2
        AND p.started > column6 AND p.started <= column7)"""
_IS_HEARD_LATER = "column4 > COALESCE(heard_at, 0)"
_FOLLOWING = f"""UPDATE watches SET verdict = CASE WHEN {_IS_LATEST} THEN column3 ELSE verdict END,
        heard_at = CASE WHEN {_IS_HEARD_LATER} THEN column4 ELSE heard_at END
    FROM {{}} v WHERE license = column1 AND sensor = column2
        AND (verdict <> column3 OR {_IS_HEARD_LATER})"""


def queue_digests(db: Connection, messages: Sequence[Message], now_s: float) -> None:
    rows = [(now_s, m.sensor, m.digest, zlib.compress(m.body.encode(), 1)) for m in messages]
    db.insert("waiting_digests", sorted(rows), "ON CONFLICT DO NOTHING")


def count_some_digests(db: Connection, now_s: float) -> None:
    """Uses a transaction of its own, in which it locks tables in the order that results do."""
    if not db.first("SELECT 1 AS n FROM waiting_digests LIMIT 1"):
        return
    with db.transaction():
        sources = {}
        for row in db.execute(_TAKING):
            digest = _DECODER.decode(zlib.decompress(row["body"]))
            for name, counts in digest.licenses.items():
                if any(counts.verdicts.values()):  # A license that is not measured must grow stale.
                    period = _period(row["sensor"], digest, name, counts, row["received"])
                    sources[period] = counts, digest.revision
        fresh = sorted(insert_new_periods(db, list(sources)), key=lambda period: period.started)
        # Of a license's periods in one backlog, each may be the last in which it was heard.
        watches: dict[tuple[str, str], tuple[str, float, float, float, float]] = {}
        for period in fresh:
            before = watches.get(period[:2])
            watches[period[:2]] = _state(period, sources[period][0], before[1] if before else 0.0)
        db.select_for(_FOLLOWING, [(*key, *watches[key]) for key in sorted(watches)])
        add_to_hours(db, fresh)
        add_to_records(db, [_tally(period, *sources[period]) for period in fresh], now_s)


def _period(
    sensor: str, digest: DigestFields, license_id: str, counts: LicenseFields, now_s: float
) -> Period:
    """The counts are exact. Each unsent interval is given the period's median and mean."""
    unsent, width = sum(map(counts.unsent, counts.verdicts)), counts.bandwidth
    measured, median_hz = 0, 0.0
    extremes: list[float | None] = [None, None, None]
    if width and width.median_hz is not None:
        heard = sum(count for verdict, count in counts.sent.items() if verdict != "no_signal")
        measured, median_hz = min(max(width.intervals - heard, 0), unsent), width.median_hz
        extremes = [hz and round(hz, 3) for hz in (width.min_hz, width.max_hz, width.limit_hz)]
    timed = 0 if counts.on_air_pct is None else unsent
    return Period._make(
        (
            *(license_id, sensor, unix_s(digest.started), digest.id, round(digest.duration_s, 3)),
            *(unsent, counts.unsent("violation"), measured, round(median_hz * measured, 3)),
            *(timed, round((counts.on_air_pct or 0.0) * timed, 3), *extremes, now_s),
        )
    )


def _state(
    period: Period, counts: LicenseFields, heard_s: float
) -> tuple[str, float, float, float, float]:
    """Returns the values of `_FOLLOWING` from its third column on."""
    if counts.last_heard:
        heard_s = max(heard_s, min(unix_s(counts.last_heard), period.received))
    verdict = counts.last_verdict or max(counts.verdicts, key=counts.verdicts.__getitem__)
    latest_s = period.received + MAX_AHEAD_S  # of the periods that can have a true time
    return verdict, heard_s, period.started + period.duration_s, period.started, latest_s


def _tally(period: Period, counts: LicenseFields, revision: int | None) -> Tally:
    return Tally(
        *(period.license, period.sensor, period.started, period.duration_s),
        violations=period.violations,
        compliant=counts.unsent("compliant"),
        revision=revision,
    )
