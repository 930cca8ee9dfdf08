"""Lists the changes to emission classes, and what has become of one on each sensor."""

from bandwarden.agent.dashboard.storage.database import Connection, Row
from bandwarden.agent.dashboard.storage.liveness import sensor_state
from bandwarden.agent.dashboard.storage.rollouts import ABANDONED_S, decoded, find, undo_of

from .listing import Where, paging

# What needs attention comes first.
OUTCOMES = (
    *("rejected", "not_sent", "interrupted", "offline", "pending", "queued"),
    *("replaced", "applied", "unchanged"),
)
_RANK = f"CASE outcome {' '.join(f'WHEN {o!r} THEN {n}' for n, o in enumerate(OUTCOMES))} END"


def rollouts(db: Connection, page: int, now_s: float) -> Row:
    [count] = db.execute("SELECT COUNT(*) AS total FROM rollouts")
    pages, limit = paging(count["total"], page)
    rows = db.execute(f"SELECT * FROM rollouts ORDER BY id DESC {limit}")
    return {"changes": [_summary(db, decoded(row, "keys"), now_s) for row in rows], **pages}


def rollout(
    db: Connection, rollout_id: int, outcome: str | None, page: int, now_s: float
) -> Row | None:
    if not (row := find(db, rollout_id)):
        return None
    summary, where = _summary(db, row, now_s), Where()
    counts = summary["counts"]
    where.add_given("outcome = ?", outcome)
    pages, limit = paging(counts.get(outcome, 0) if outcome else sum(counts.values()), page)
    sensors = db.execute(
        f"""SELECT sensor, outcome, revision, former, wanted, errors FROM {_outcomes(row, now_s)}
            {where} ORDER BY {_RANK}, sensor {limit}""",
        *where.values,
    )
    listed = [decoded(each, "former", "wanted", "errors") for each in sensors]
    return summary | {"sensors": listed, **pages}


def _summary(db: Connection, row: Row, now_s: float) -> Row:
    counted = f"SELECT outcome, COUNT(*) AS n FROM {_outcomes(row, now_s)} GROUP BY outcome"
    return {
        **{name: row[name] for name in ("id", "keys", "undoes", "actor", "created")},
        "class": row["emission_class"],
        "undone_by": undo_of(db, row["id"]),
        "counts": {each["outcome"]: each["n"] for each in db.execute(counted)},
    }


def _outcomes(rollout: Row, now_s: float) -> str:
    unsent = "interrupted" if rollout["attended"] < now_s - ABANDONED_S else "queued"
    return f"""(SELECT t.*, CASE WHEN t.status IN ('queued', 'sending') THEN '{unsent}'
            WHEN t.status <> 'pending' THEN t.status
            WHEN (SELECT {sensor_state(now_s)} FROM sensors s JOIN liveness l USING (sensor)
                WHERE s.sensor = t.sensor) = 'online' THEN 'pending'
            ELSE 'offline' END AS outcome
        FROM rollout_sensors t WHERE t.rollout = {int(rollout["id"])}) o"""
