"""Queries the list of licenses."""

from dataclasses import dataclass

from bandwarden.agent.dashboard.storage.database import Connection, Row, marks

from .listing import (
    RANK,
    RANKED,
    SHOWN_RESULT,
    Where,
    as_json,
    contains,
    paging,
    pattern,
    searched_range,
)
from .removed import count_removed, removed_licenses
from .standing import SEVERITY, STANDINGS, judged_watches, worst_records

ORDERS = {
    "standing": """CASE standing_rank WHEN 5 THEN 2 WHEN 2 THEN 4 WHEN 4 THEN 5
        ELSE standing_rank END, CASE WHEN standing_rank <= 1 THEN severity ELSE 0 END DESC""",
    "verdict": "CASE rank WHEN 1 THEN 2 WHEN 2 THEN 1 ELSE rank END",
    "license": "license",
    "frequency": "frequency_hz NULLS LAST",
    "heard": "heard_at DESC NULLS LAST",
}


@dataclass(frozen=True)
class LicenseFilter:
    """Selects licenses. A field that is None selects all that are monitored."""

    search: str | None = None
    sensor: str | None = None
    verdict: str | None = None
    standing: str | None = None
    """One of `STANDINGS`, or "removed"."""


def licenses(db: Connection, chosen: LicenseFilter, order: str, page: int, now_s: float) -> Row:
    """Returns one page of licenses, each with its highest-ranked result and its worst record."""
    where = Where()
    where.add_given("w.sensor = ?", chosen.sensor)
    if chosen.search:
        _add_search(where, chosen.search)
    grouped = f"""(SELECT license, MIN({RANK}) AS rank, MIN(standing_rank) AS standing_rank,
        COALESCE(MAX({SEVERITY}), 0) AS severity, COUNT(*) AS sensors, MAX(heard_at) AS heard_at,
        MIN(frequency_hz) AS frequency_hz
        FROM {judged_watches(now_s)} {where} GROUP BY license) l"""
    counts, total = _counts(db, grouped, where, chosen)
    if chosen.standing == "removed":
        return counts | removed_licenses(db, chosen.search, chosen.sensor, page)
    only = Where()
    only.add_given("rank = ?", chosen.verdict and RANKED.index(chosen.verdict))
    only.add_given("standing_rank = ?", chosen.standing and STANDINGS.index(chosen.standing))
    pages, limit = paging(total, page)
    listed = db.execute(
        f"""SELECT license, rank, sensors, heard_at, frequency_hz FROM {grouped} {only}
            ORDER BY {ORDERS[order]}, license {limit}""",
        *where.values,
        *only.values,
    )
    if listed:
        where.add(f"w.license IN ({marks(listed)})", *(row["license"] for row in listed))
        results, records = _best_results(db, where), worst_records(db, now_s, where)
        for row in listed:
            row["verdict"] = RANKED[row.pop("rank")]
            row["result"] = as_json(results.get(row["license"]))
            row["record"] = records.get(row["license"])
    return {
        "licenses": [row for row in listed if row["result"] and row["record"]],
        **counts,
        **pages,
    }


def _counts(db: Connection, grouped: str, where: Where, chosen: LicenseFilter) -> tuple[Row, int]:
    """Counts the licenses of each verdict and each standing, and those that are chosen."""
    verdicts, standings, total = dict.fromkeys(RANKED, 0), dict.fromkeys(STANDINGS, 0), 0
    query = f"SELECT rank, standing_rank, COUNT(*) AS n FROM {grouped} GROUP BY 1, 2"
    for row in db.execute(query, *where.values):
        verdict, standing = RANKED[row["rank"]], STANDINGS[row["standing_rank"]]
        verdicts[verdict] += row["n"]
        standings[standing] += row["n"]
        if chosen.verdict in (None, verdict) and chosen.standing in (None, standing):
            total += row["n"]
    removed = count_removed(db, chosen.search, chosen.sensor)
    return {"counts": verdicts, "standings": standings, "removed": removed}, total


def _add_search(where: Where, search: str) -> None:
    texts = " OR ".join(map(contains, ("w.license", "w.sensor", "w.emission")))
    where.add(
        f"{texts} OR w.frequency_hz BETWEEN ? AND ?",
        *[pattern(search)] * 3,
        *searched_range(search),
    )


def _best_results(db: Connection, where: Where) -> dict[str, bytes]:
    rows = db.execute(
        f"""SELECT w.license, r.body FROM (
                SELECT w.*,
                    ROW_NUMBER() OVER (PARTITION BY license ORDER BY {RANK}, sensor) AS place
                FROM watches w {where}) w
            JOIN {SHOWN_RESULT} WHERE place = 1""",
        *where.values,
    )
    return {row["license"]: row["body"] for row in rows}
