"""Queries the audit trail."""

from bandwarden.agent.dashboard.storage.database import Connection, Row

from .listing import Where, with_json

MAX_ENTRIES = 1000


def entries(
    db: Connection, equal: dict[str, str | None], before: str | None, limit: int, with_users: bool
) -> Row:
    """Returns the newest entries whose columns have the values in `equal`, where those are given.

    If there are more, `next` is the `before` that gets them.
    """
    where = Where()
    for column, value in equal.items():
        where.add_given(f"{column} = ?", value)
    where.add_given("id < ?", before)
    if not with_users:
        where.add("kind <> 'user'")
    rows = db.execute(
        f"SELECT * FROM audit {where} ORDER BY id DESC LIMIT {limit + 1}", *where.values
    )
    following = {"next": rows[limit - 1]["id"]} if len(rows) > limit else {}
    return {"audit": with_json(rows[:limit], "detail"), **following}
