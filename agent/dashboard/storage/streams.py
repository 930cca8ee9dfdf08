"""Names the streams of an epoch whose numbering went back, as after a restore from a backup.

Each rewind begins a new stream. The tables' `epoch` column then holds the epoch and the count of
rewinds, so `sensor`, `epoch` and `seq` stay a unique key. The stored messages are unchanged.
"""

from collections.abc import Collection

from .database import Connection, Row, marks

_SEPARATOR = "\x1f"  # the collector accepts no epoch with a control character


def stream_name(epoch: str, rewinds: int) -> str:
    return f"{epoch}{_SEPARATOR}{rewinds}" if rewinds else epoch


def epoch_of(stream: str) -> str:
    return stream.partition(_SEPARATOR)[0]


def rewinds_of(stream: str) -> int:
    return int(stream.partition(_SEPARATOR)[2] or 0)


def rewinds_by_epoch(db: Connection, sensors: Collection[str]) -> dict[tuple[str, str], int]:
    """Returns the count of rewinds of each sensor and epoch that has had any."""
    if not (listed := list(sensors)):
        return {}
    rows = db.execute(
        f"SELECT sensor, epoch FROM streams WHERE sensor IN ({marks(listed)}) AND epoch LIKE ?",
        *listed,
        f"%{_SEPARATOR}%",
    )
    rows.sort(key=lambda row: rewinds_of(row["epoch"]))
    return {(row["sensor"], epoch_of(row["epoch"])): rewinds_of(row["epoch"]) for row in rows}


def note_pruned(db: Connection, deleted: list[Row]) -> None:
    """Records the highest deleted `seq`, so that deleted results are not shown as gaps."""
    in_order = sorted(deleted, key=lambda row: row["seq"])
    highest = {(row["sensor"], row["epoch"]): row["seq"] for row in in_order}
    for key, seq in sorted(highest.items()):
        db.execute(
            "UPDATE streams SET pruned_seq = ? WHERE sensor = ? AND epoch = ? AND pruned_seq < ?",
            *(seq, *key, seq),
        )
