"""Exports results as CSV, escaped so that a spreadsheet runs no cell as a formula."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any

import msgspec

from bandwarden.agent.dashboard.storage.database import Database

from .results import ResultFilter, page_of_results

_ROWS_PER_QUERY = 2000
_COLUMNS = (
    *("started", "duration_s", "license", "sensor", "verdict", "frequency_hz", "emission"),
    *("necessary_bandwidth_hz", "limit_hz", "bandwidth.hz", "bandwidth.low_hz"),
    *("bandwidth.high_hz", "bandwidth.method", "beta_pct", "obw_hz", "center_offset_hz"),
    *("snr_db", "on_air_pct", "trace", "sweeps", "rbw_hz", "span_hz", "flags", "failed_checks"),
    *("revision", "epoch", "seq"),
)
# Where the list separator is a semicolon, a spreadsheet starts a cell there too.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]{0,99}[=+\-@＝＋－＠]|[\s"]{99})""")  # noqa: RUF001


def results_csv(database: Database, result_filter: ResultFilter) -> Iterator[str]:
    # The byte order mark tells Excel that this is UTF-8.
    yield "\ufeff" + ",".join(_COLUMNS).replace(".", "_") + "\r\n"
    with closing(database.connect()) as db:
        before = None
        while True:
            bodies, before = page_of_results(db, result_filter, _ROWS_PER_QUERY, before)
            yield csv_lines(map(_row, bodies))
            if not before:
                return


def csv_lines(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _row(body: msgspec.Raw) -> list[object]:
    result = msgspec.json.decode(body)
    result["flags"] = " ".join(result.get("flags") or ())
    result["failed_checks"] = " | ".join(
        f"{name}: {check.get('detail')}"
        for name, check in (result.get("checks") or {}).items()
        if check and check.get("status") == "fail"
    )
    result |= {
        f"bandwidth.{name}": value for name, value in (result.get("bandwidth") or {}).items()
    }
    return [result.get(column) for column in _COLUMNS]


def _cell(value: Any) -> object:
    if value is None or isinstance(value, int | float):
        return value
    return _FORMULA.sub(r"\1'", str(value))
