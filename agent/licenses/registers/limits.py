"""The limits on a register's size, which keep an import within a small computer's means."""

from pathlib import Path

from bandwarden.core.base.errors import InputError

MAX_ROWS = 20_000_000  # in one file
MAX_KEPT_ROWS = 250_000  # in the frequency range, of all files together
MAX_WORKBOOK_BYTES = 300_000_000  # unpacked
MAX_WORKBOOK_MEMORY_BYTES = 1_000_000_000
_CHUNK_BYTES = 1 << 20


def check_row_count(path: Path) -> None:
    """Count the lines of a text file, which takes a hundredth of the time of reading its rows."""
    if path.stat().st_size <= MAX_ROWS:
        return
    feeds = returns = 0
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            feeds += (found := chunk.count(b"\n"))
            returns += 0 if found else chunk.count(b"\r")
            if max(feeds, returns) > MAX_ROWS:
                raise InputError(
                    f"{path} is over the limit of {MAX_ROWS:,} rows: export only your region"
                )
