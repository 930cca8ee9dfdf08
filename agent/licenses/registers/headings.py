"""Finds a table's layout in its row of headings, or in what the user says."""

from bandwarden.core.base.errors import InputError

from .faults import UnclearError
from .layout import Layout, Units, cell
from .numbers import UNIT_EXPONENTS, take_apart
from .options import Columns
from .vocabulary import read_heading, same_heading

# The ACMA's frequencies are in Hz, which its headings leave unsaid.
_ACMA_HEADINGS = {"licenceno", "frequency", "emission", "devicetype"}


def is_header(cells: list[str], told: Columns) -> bool:
    headings = _Headings(cells, told)
    frequencies, emissions = headings.best("frequency"), headings.best("emission")
    if not frequencies or not emissions or frequencies == emissions:
        return False
    # A column told by number is there in every row, so the cells must read as headings.
    titles = cell(cells, frequencies[0]), cell(cells, emissions[0])
    return all(titles) and not any(title[0].isdigit() for title in titles)


def layout_under(cells: list[str], told: Columns) -> Layout:
    headings = _Headings(cells, told)
    headings.check_told()
    words = {heading.words for heading in headings.read}
    frequency = headings.only("frequency")
    assert frequency is not None  # or this would not be a header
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


def is_told_row(cells: list[str], told: Columns) -> bool:
    """Whether this is data of a file without headings, whose columns are told by number."""
    if not (isinstance(told.frequency, int) and isinstance(told.emission, int)):
        return False
    return len(cells) >= told.emission and take_apart(cell(cells, told.frequency - 1)) is not None


def no_header(rows: list[list[str]], told: Columns) -> str:
    """What the likeliest of these rows lacks, and the cure."""
    roles = ("frequency", "emission")

    def merit(cells: list[str]) -> tuple[int, int]:
        headings = _Headings(cells, told)
        return sum(bool(headings.best(role)) for role in roles), sum(map(bool, cells))

    cells = max(rows, key=merit)
    headings = _Headings(cells, told)
    missing = [r for r in roles if not any(cell(cells, c) for c in headings.best(r))] or list(roles)
    wanted = " or ".join(
        f"{role} ({name!r})" if (name := getattr(told, role)) else role for role in missing
    )
    flags = " ".join(f"--column {role}=HEADING" for role in missing)
    keys = ", ".join(f'columns.{role} = "HEADING"' for role in missing)
    return (
        f"found no column for the {wanted} among {_listed(cells)}: name it with {flags} "
        f"(in a config, {keys}). Without headings, give each column's number"
    )


class _Headings:
    def __init__(self, cells: list[str], told: Columns) -> None:
        self._cells, self._told = cells, told
        self.read = [read_heading(text) for text in cells]

    def ranked(self, role: str) -> tuple[int, ...]:
        """The columns that may have this role, the surest first."""
        match getattr(self._told, role, None):
            case int(number):
                return (number - 1,)
            case str(name):
                return self._named(name)
        found = [(h.ranks[role], column) for column, h in enumerate(self.read) if role in h.ranks]
        return tuple(column for _, column in sorted(found))

    def best(self, role: str) -> tuple[int, ...]:
        columns = self.ranked(role)
        if len(columns) < 2 or getattr(self._told, role, None):
            return columns
        surest = self.read[columns[0]].ranks[role]
        return tuple(column for column in columns if self.read[column].ranks[role] == surest)

    def only(self, role: str) -> int | None:
        columns = self.best(role)
        if len(columns) > 1:
            rivals = " and ".join(f"{c + 1} ({self._cells[c].strip()!r})" for c in columns)
            number = columns[0] + 1
            raise UnclearError(
                f"columns {rivals} could each be the {role}: choose one, as in "
                f"--column {role}={number} (in a config, columns.{role} = {number})"
            )
        return columns[0] if columns else None

    def unit_of(self, column: int | None) -> str | None:
        return self.read[column].unit if column is not None and column < len(self.read) else None

    def check_told(self) -> None:
        for role in self._told.__struct_fields__:
            name = getattr(self._told, role)
            is_past_the_end = isinstance(name, int) and 0 < len(self._cells) < name
            if name is not None and (is_past_the_end or not self.ranked(role)):
                among = _listed(self._cells) or "a file without headings"
                raise InputError(f"found no column {name!r} for the {role} among {among}")

    def _named(self, name: str) -> tuple[int, ...]:
        exact = tuple(c for c, text in enumerate(self._cells) if same_heading(text, name))
        words = read_heading(name).words
        if exact or read_heading(name).unit or not words:
            return exact
        return tuple(column for column, heading in enumerate(self.read) if heading.words == words)


def _listed(cells: list[str], most: int = 12) -> str:
    filled = [repr(text.strip()[:30]) for text in cells if text.strip()]
    return ", ".join(filled[:most]) + (", ..." if len(filled) > most else "")
