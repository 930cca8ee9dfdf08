"""Reads the level columns of a table as traces."""

import logging
import re
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from bandwarden.core.base.errors import InputError

from .axes import FEWEST_POINTS, check_span, in_db, zero_span_error
from .cells import Line, is_frequency_unit, is_level_unit
from .choice import Candidate, statistic_named, statistic_set
from .damage import check_ends
from .settings import Settings
from .tables import Table, read_tables
from .trace_file import SweepStore, Values

_MOST_EARLIER_LINES = 5000
_log = logging.getLogger(__name__)


def _columns_in_use(table: Table, settings: Settings, name: str) -> list["Column"]:
    """Return the table's traces that are not blank, with any trace of minimums last."""
    check_span(settings, settings.x_unit())
    x_column = table.frequency_column()
    x_unit = table.unit(x_column) or settings.x_unit()
    check_span(settings, x_unit)
    if not is_frequency_unit(x_unit) and re.search(r"(?i)\btime\b", table.heading(x_column)):
        raise zero_span_error("its x axis is time")
    check_ends(table, x_column, name)
    columns = [
        Column(table, settings, x_column, x_unit, column, trace_index)
        for trace_index, (column, is_in_use) in enumerate(table.level_columns(x_column))
        if is_in_use
    ]
    return sorted(columns, key=lambda column: column.heading.lower().startswith("minimum"))


def read_columns(lines: Iterable[Line], name: str) -> list["Column"]:
    """Return the traces of all the tables in the lines."""
    earlier: list[Line] = []
    columns: list[Column] = []
    current: list[Column] = []
    for table in read_tables(lines, name):
        if current and current[0].is_continued_by(table):
            current[0].check_ends_of(table, name)
            for column in current:
                column.later_tables.append(table)
            continue
        settings, current = Settings(table.above, earlier), []
        earlier += table.above[: _MOST_EARLIER_LINES - len(earlier)]
        try:
            current = [] if table.is_list_of_markers else _columns_in_use(table, settings, name)
        except InputError as error:
            if not columns:
                raise
            _log.warning(
                "%s: the table at line %d is left out: %s", name, table.first.number, error
            )
        columns += current
    if not columns:
        raise InputError(
            "no rows of frequency and level were found, or every trace is blank: "
            "export the trace itself, as CSV"
        )
    return columns


class Column:
    """One trace. Its rows may continue in later tables, and they restart for each new sweep."""

    def __init__(
        self,
        table: Table,
        settings: Settings,
        x_column: int,
        x_unit: str | None,
        column: int,
        trace_index: int,
    ) -> None:
        self.settings, self.x_unit, self.trace_index = settings, x_unit, trace_index
        self.heading = table.heading(column)
        own_unit = table.unit(column)
        self._unit = own_unit if is_level_unit(own_unit) else settings.level_unit()
        self._first, self._x_column, self._column = table, x_column, column
        x = table.columns[x_column]
        self._direction = 1 if (np.diff(x) > 0).sum() >= (np.diff(x) < 0).sum() else -1
        self._x: Values = np.empty(0)
        self._pending: Values = np.empty((3, 0))
        self._db_unit: str | None = None
        self.later_tables: list[Table] = []

    @property
    def candidate(self) -> Candidate:
        levels, _ = in_db(self._first.columns[self._column], self._unit)
        if named := statistic_named(self.heading):
            return Candidate(named, levels, True)
        stated = statistic_set(self.settings, self.trace_index)
        is_alone = len(self._first.positions) == 2 or self.settings.has_mode_for_each_trace()
        return Candidate(stated, levels, bool(stated) and is_alone)

    def has_frequencies_of(self, other: "Column") -> bool:
        own, others = (each._first.columns[each._x_column] for each in (self, other))
        return np.array_equal(own, others, equal_nan=True)

    def check_ends_of(self, table: Table, name: str) -> None:
        check_ends(table, self._x_column, name)

    def is_continued_by(self, table: Table) -> bool:
        """Return whether the table holds more rows or another sweep of this trace.

        A table with a trace's name above it is another trace, and a marker list has other columns.
        """
        if table.positions != self._first.positions:
            return False
        text = " ".join(cell for line in table.above for cell in line.cells).lower()
        x, first_x = table.columns[self._x_column], self._first.columns[self._x_column]
        if self._direction * (x[0] - first_x[-1]) > 0:
            return not re.search("trace|marker|peak|limit", text)
        return "trace" not in text and np.array_equal(x, first_x)

    def read_into(self, store: SweepStore) -> tuple[Values, str | None]:
        """Store the sweeps, and return the ascending x axis and the unit of the levels."""
        self._store = store
        for table in (self._first, *self.later_tables):
            self._append(table)
        self._add_sweep(self._pending)
        return self._x, self._db_unit

    def _append(self, table: Table) -> None:
        rows = [*table.columns[[self._x_column, self._column]], np.array(table.line_numbers)]
        pending = np.hstack([self._pending, rows])
        restarts = np.flatnonzero(self._direction * np.diff(pending[0]) < 0) + 1
        for start, stop in pairwise([0, *restarts]):
            self._add_sweep(pending[:, start:stop])
        self._pending = pending[:, restarts[-1] :] if restarts.size else pending

    def _add_sweep(self, rows: Values) -> None:
        x, written, line_numbers = rows[:, :: self._direction]
        levels, self._db_unit = in_db(written, self._unit)
        if not (is_finite := np.isfinite(levels) & np.isfinite(x)).all():
            raise InputError(
                f"line {line_numbers[is_finite.argmin()]:.0f} lacks a frequency or a level, "
                "or has an impossible one: correct it, or export again"
            )
        if not self._store.sweeps:
            self._x = x
        if len(x) < FEWEST_POINTS or x[0] == x[-1] or not np.array_equal(x, self._x):
            raise InputError(
                f"the rows from line {line_numbers.min():.0f} on are out of order, or are a sweep "
                "over other frequencies: export whole sweeps of one span"
            )
        self._store.add(levels)
