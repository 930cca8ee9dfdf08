"""Queries stored results: page by page, or one with its spectrum."""

from dataclasses import dataclass

import msgspec

from bandwarden.agent.dashboard.storage.database import Connection, Row
from bandwarden.agent.dashboard.storage.streams import rewinds_by_epoch, stream_name
from bandwarden.agent.dashboard.storage.summaries import HOUR_S
from bandwarden.core.base.errors import InputError

from .listing import Where, as_json

MAX_RESULTS = 10_000


@dataclass(frozen=True)
class ResultFilter:
    """Selects results. A field that is None selects all."""

    license: str | None = None
    sensor: str | None = None
    verdict: str | None = None
    since_s: float | None = None
    until_s: float | None = None


def page_of_results(
    db: Connection, result_filter: ResultFilter, limit: int, before: str | None
) -> tuple[list[msgspec.Raw], str | None]:
    """Returns results, newest first, and the `before` of the next page if there is one."""
    where = Where()
    where.add_given("license = ?", result_filter.license)
    where.add_given("sensor = ?", result_filter.sensor)
    where.add_given("verdict = ?", result_filter.verdict)
    where.add_given("started >= ?", result_filter.since_s)
    where.add_given("started < ?", result_filter.until_s)
    key = ("started" if result_filter.license else "received", "seq", "sensor", "epoch")
    if before:
        cursor = _decode_cursor(before)
        where.add(f"{key[0]} <= ? AND ({', '.join(key)}) < (?, ?, ?, ?)", cursor[0], *cursor)
    rows = db.execute(
        f"""SELECT {", ".join(key)}, body FROM results {where}
            ORDER BY {" DESC, ".join(key)} DESC LIMIT {limit + 1}""",
        *where.values,
    )
    following = None
    if len(rows) > limit:
        following = msgspec.json.encode([rows[limit - 1][name] for name in key]).hex()
    return [as_json(row["body"]) for row in rows[:limit]], following


def report(
    db: Connection, sensor: str, epoch: str, seq: int, started_s: float | None = None
) -> Row | None:
    """Returns one result with its spectrum.

    Spectra may be rate limited, so a result without its own gets the latest one of the hour before
    it that has the same verdict. Of several results with one number, `started_s` chooses one, and
    the default is the first.
    """
    rewinds = rewinds_by_epoch(db, [sensor]).get((sensor, epoch), 0)
    query = "SELECT * FROM results WHERE (sensor, epoch, seq) = (?, ?, ?)"
    rows = (db.first(query, sensor, stream_name(epoch, n), seq) for n in range(rewinds + 1))
    if not (row := next((r for r in rows if r and started_s in (None, r["started"])), None)):
        return None
    key = (sensor, row["epoch"], seq)
    spectrum = db.first(
        """SELECT s.body FROM results r JOIN spectra s USING (sensor, epoch, seq, license)
           WHERE r.license = ? AND r.sensor = ? AND r.epoch = ? AND r.seq <= ? AND r.verdict = ?
               AND r.started BETWEEN ? AND ?
           ORDER BY r.started DESC, r.seq DESC LIMIT 1""",
        *(row["license"], *key, row["verdict"], row["started"] - HOUR_S, row["started"]),
    )
    return {
        "result": as_json(row["body"]),
        "received": row["received"],
        "spectrum": spectrum and as_json(spectrum["body"]),
    }


def _decode_cursor(before: str) -> tuple[float, int, str, str]:
    try:
        cursor = msgspec.json.decode(bytes.fromhex(before), type=tuple[float, int, str, str])
        if 0 <= cursor[1] < 2**63 and "\0" not in cursor[2] + cursor[3]:
            return cursor
    except (ValueError, msgspec.DecodeError):
        pass
    raise InputError("before must be the `next` of an earlier answer")
