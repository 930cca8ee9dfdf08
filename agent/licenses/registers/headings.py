"""Finds a table's layout from its row of headings and from the columns that the user names."""

from bandwarden.core.base.errors import InputError

from .faults import AmbiguityError
from .layout import Layout, Units, cell
from .numbers import UNIT_EXPONENTS, parse_number
from .options import Columns
from .vocabulary import read_heading, same_heading

# These headings identify the ACMA's register, whose frequencies are in Hz without saying so.
_ACMA_HEADINGS = {"licenceno", "frequency", "emission", "devicetype"}


def is_header(cells: list[str], given: Columns) -> bool:
    """Return whether the row has headings for both a frequency and an emission column."""
    headings = _Headings(cells, given)
    frequencies, emissions = headings.best("frequency"), headings.best("emission")
    if not frequencies or not emissions or frequencies == emissions:
        return False
    # A column given by number exists in every row, so also check that the cells look like headings.
    titles = cell(cells, frequencies[0]), cell(cells, emissions[0])
    return all(titles) and not any(title[0].isdigit() for title in titles)


def layout_from_header(cells: list[str], given: Columns) -> Layout:
    """Return the layout that the headings describe.

    `cells` is empty for a file without headings.
    """
    headings = _Headings(cells, given)
    headings.check_given()
    words = {heading.words for heading in headings.read}
    frequency = headings.only("frequency")
    assert frequency is not None  # the caller has already found a frequency column
    bandwidth, tolerance = headings.only("bandwidth"), headings.only("frequency_tolerance")
    unit = headings.unit_of(frequency)
    if unit not in UNIT_EXPONENTS:
        unit = "Hz" if words >= _ACMA_HEADINGS else None
    # A bare "Unit" elsewhere in the row may be the power's.
    beside = [column for column in headings.best("loose_unit") if column == frequency + 1]
    names = headings.ranked("id")
    return Layout(
        frequency,
        headings.best("emission"),
        Units(unit, headings.unit_of(bandwidth), headings.unit_of(tolerance)),
        width=len(cells) or None,
        names=names,
        names_are_ids=bool(names) and cell(cells, names[0]).lower() == "id",
        unit=next(iter([*headings.best("unit"), *beside]), None),
        bandwidth=bandwidth,
        frequency_tolerance=tolerance,
        tolerance_pct=headings.only("tolerance_pct"),
        directions=headings.ranked("direction"),
        kinds=headings.ranked("kind"),
        statuses=headings.ranked("status"),
    )


def is_headerless_row(cells: list[str], given: Columns) -> bool:
    """Return whether this is a data row of a file whose columns are given by number."""
    if not (isinstance(given.frequency, int) and isinstance(given.emission, int)):
        return False
    return (
        len(cells) >= given.emission and parse_number(cell(cells, given.frequency - 1)) is not None
    )


def missing_header_message(rows: list[list[str]], given: Columns) -> str:
    """Return which columns the likeliest header row lacks, and how to name them."""
    roles = ("frequency", "emission")

    def score(cells: list[str]) -> tuple[int, int]:
        headings = _Headings(cells, given)
        return sum(bool(headings.best(role)) for role in roles), sum(map(bool, cells))

    cells = max(rows, key=score)
    headings = _Headings(cells, given)
    missing = [r for r in roles if not any(cell(cells, c) for c in headings.best(r))] or list(roles)
    wanted = " or ".join(
        f"{role} ({name!r})" if (name := getattr(given, role)) else role for role in missing
    )
    flags = " ".join(f"--column {role}=HEADING" for role in missing)
    keys = ", ".join(f'columns.{role} = "HEADING"' for role in missing)
    return (
        f"found no column for the {wanted} among {_listed(cells)}: name it with {flags} "
        f"(in a config, {keys}). Without headings, give each column's number"
    )


class _Headings:
    """Matches the cells of one row to column roles. A column given by the user takes precedence."""

    def __init__(self, cells: list[str], given: Columns) -> None:
        self._cells, self._given = cells, given
        self.read = [read_heading(text) for text in cells]

    def ranked(self, role: str) -> tuple[int, ...]:
        """Return the columns that may have this role, best match first."""
        match getattr(self._given, role, None):
            case int(number):
                return (number - 1,)
            case str(name):
                return self._named(name)
        found = [
            (heading.ranks[role], column)
            for column, heading in enumerate(self.read)
            if role in heading.ranks
        ]
        return tuple(column for _, column in sorted(found))

    def best(self, role: str) -> tuple[int, ...]:
        """Return the columns that tie for the best match."""
        columns = self.ranked(role)
        if len(columns) < 2 or getattr(self._given, role, None):
            return columns
        best_rank = self.read[columns[0]].ranks[role]
        return tuple(column for column in columns if self.read[column].ranks[role] == best_rank)

    def only(self, role: str) -> int | None:
        """Return the best column or None, and raise `AmbiguityError` on a tie."""
        columns = self.best(role)
        if len(columns) > 1:
            candidates = " and ".join(f"{c + 1} ({self._cells[c].strip()!r})" for c in columns)
            number = columns[0] + 1
            raise AmbiguityError(
                f"columns {candidates} could each be the {role}: choose one, as in "
                f"--column {role}={number} (in a config, columns.{role} = {number})"
            )
        return columns[0] if columns else None

    def unit_of(self, column: int | None) -> str | None:
        return self.read[column].unit if column is not None and column < len(self.read) else None

    def check_given(self) -> None:
        """Raise `InputError` if a column that the user named does not exist."""
        for role in self._given.__struct_fields__:
            name = getattr(self._given, role)
            is_past_the_end = isinstance(name, int) and 0 < len(self._cells) < name
            if name is not None and (is_past_the_end or not self.ranked(role)):
                among = _listed(self._cells) or "a file without headings"
                raise InputError(f"found no column {name!r} for the {role} among {among}")

    def _named(self, name: str) -> tuple[int, ...]:
        """Return the columns with this heading.

        A name without a unit also matches one with a unit.
        """
        exact = tuple(c for c, text in enumerate(self._cells) if same_heading(text, name))
        words = read_heading(name).words
        if exact or read_heading(name).unit or not words:
            return exact
        return tuple(column for column, heading in enumerate(self.read) if heading.words == words)


def _listed(cells: list[str], most: int = 12) -> str:
    filled = [repr(text.strip()[:30]) for text in cells if text.strip()]
    return ", ".join(filled[:most]) + (", ..." if len(filled) > most else "")
