"""Finds a table's layout from its row of headings and from the columns that the user names."""

from bandwarden.core.base.errors import InputError

from .faults import AmbiguityError, option_hint
from .layout import Layout, Units, cell
from .numbers import UNIT_EXPONENTS, parse_number
from .options import Columns, RegisterOptions
from .vocabulary import read_heading, same_heading

MOST_COLUMNS = 500  # that are searched for headings
# These headings identify files whose frequencies have a unit without saying so.
_ACMA_HEADINGS = {"licenceno", "frequency", "emission", "devicetype"}
_CHIRP_HEADINGS = {"location", "name", "frequency", "duplex", "offset", "mode"}
_EMISSION_ROLES = ("emission", "mode", "channel_width", "bandwidth")
_STATION_TYPE, _YES_OR_NO, _REGION = ("direction", 1), ("status", 1), ("status", 2)


def is_header(cells: list[str], given: Columns, needs_emission: bool = True) -> bool:
    """Return whether the row has headings for a frequency and for what tells its emission.

    If no emission is needed, the frequency's heading is enough in a row without numbers.
    """
    headings = _Headings(cells, given)
    if not (frequencies := headings.frequencies()):
        return False
    others = [columns for role in _EMISSION_ROLES if (columns := headings.best(role))]
    others = [columns for columns in others if columns != frequencies]
    if not others and (needs_emission or any(map(parse_number, map(str.strip, cells)))):
        return False
    # A column given by number exists in every row, so also check that the cells look like headings.
    titles = [cell(cells, columns[0]) for columns in (frequencies, *others[:1])]
    return all(titles) and not any(title[0].isdigit() for title in titles)


def layout_from_header(cells: list[str], options: RegisterOptions) -> Layout:
    """Return the layout that the headings describe.

    `cells` is empty for a file without headings.
    """
    headings = _Headings(cells, options.columns)
    headings.check_given()
    words = {heading.words for heading in headings.read}
    lower, upper = headings.edge("lower_frequency"), headings.edge("upper_frequency")
    frequency = headings.only("frequency" if headings.best("frequency") else "lower_frequency")
    assert frequency is not None  # the caller has already found a frequency column
    emissions, names = headings.best("emission"), headings.ranked("id")
    bandwidth, tolerance = headings.only("bandwidth"), headings.only("frequency_tolerance")
    # A register of designators has its reasons for a row without one, unless the user says more.
    may_assume = not emissions or options.default_emission or options.columns.channel_width
    widths = (headings.best("channel_width") or headings.best("bandwidth")) if may_assume else ()
    channel_width = next(iter(widths), None)
    unit = headings.unit_of(frequency)
    is_chirp = words >= _CHIRP_HEADINGS
    if unit not in UNIT_EXPONENTS:
        unit = "Hz" if words >= _ACMA_HEADINGS else "MHz" if is_chirp else None
    # A bare "Unit" elsewhere in the row may be the power's.
    beside = [column for column in headings.best("loose_unit") if column == frequency + 1]
    statuses, regions = headings.ranked("status"), headings.of_rank(*_REGION)
    if len(regions) < len(statuses):
        statuses = tuple(column for column in statuses if column not in regions)
    return Layout(
        frequency,
        emissions,
        Units(unit, *map(headings.unit_of, (bandwidth, tolerance, channel_width, lower, upper))),
        width=len(cells) or None,
        names=names,
        names_are_ids=bool(names) and cell(cells, names[0]).lower() == "id",
        unit=next(iter([*headings.best("unit"), *beside]), None),
        bandwidth=bandwidth,
        frequency_tolerance=tolerance,
        tolerance_pct=headings.only("tolerance_pct"),
        directions=headings.ranked("direction"),
        station_types=headings.of_rank(*_STATION_TYPE),
        kinds=headings.ranked("kind") + statuses,
        statuses=statuses,
        yes_or_no=headings.of_rank(*_YES_OR_NO),
        regions=regions,
        end_dates=headings.ranked("end_date"),
        lower_frequency=lower if upper is not None else None,
        upper_frequency=upper,
        modes=headings.ranked("mode"),
        channel_width=channel_width,
        holders=headings.ranked("holder"),
        call_signs=headings.ranked("call_sign"),
        # CHIRP's Location is the number of a memory.
        sites=() if is_chirp and not options.columns.site else headings.ranked("site"),
    )


def has_only_numbered_columns(options: RegisterOptions) -> bool:
    """Return whether the user gave all the columns that a table needs by their numbers."""
    given = options.columns
    emissions = [each for role in _EMISSION_ROLES if (each := getattr(given, role))]
    return (
        isinstance(given.frequency or given.lower_frequency, int)
        and bool(emissions or options.default_emission)
        and all(isinstance(each, int) for each in emissions[:1])
    )


def is_headerless_row(cells: list[str], options: RegisterOptions) -> bool:
    """Return whether this is a data row of a file whose columns are given by number."""
    if not has_only_numbered_columns(options):
        return False
    given = options.columns
    return (
        len(cells) >= int(given.emission or 0)
        and parse_number(cell(cells, int(given.frequency or given.lower_frequency or 1) - 1))
        is not None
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
    default = option_hint("default_emission", "11K0F3E")
    otherwise = f". If the list has no designators, assume one with {default}"
    return (
        f"found no column for the {wanted} among {_listed(cells)}: name it with {flags} "
        f"(in a config, {keys}). Without headings, give each column's number"
        + otherwise
        * (missing == ["emission"])
    )


class _Headings:
    """Matches the cells of one row to column roles. A column given by the user takes precedence."""

    def __init__(self, cells: list[str], given: Columns) -> None:
        self._cells, self._given = cells, given
        self.read = [read_heading(text) for text in cells[:MOST_COLUMNS]]

    def frequencies(self) -> tuple[int, ...]:
        """Return the best columns for the frequency, or else for the lower of two edges."""
        if self.best("frequency") or self._given.frequency or not self.best("upper_frequency"):
            return self.best("frequency")
        return self.best("lower_frequency")

    def edge(self, role: str) -> int | None:
        """Return the column of a band's edge, unless the user gave it for the frequency."""
        return next((c for c in self.best(role) if c not in self.best("frequency")), None)

    def of_rank(self, role: str, rank: int) -> tuple[int, ...]:
        return tuple(c for c, heading in enumerate(self.read) if heading.ranks.get(role) == rank)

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
