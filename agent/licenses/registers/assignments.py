"""Parses each entry of a table into a frequency assignment, or reports why it cannot."""

from collections.abc import Iterator
from typing import NamedTuple

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_frequency
from bandwarden.core.itu.designator import Designator
from bandwarden.core.itu.plausibility import implausibility
from bandwarden.core.licensing.license import Sideband

from .emissions import EmissionReader
from .faults import AmbiguityError, RowError
from .layout import Entry, Table
from .options import RegisterOptions
from .quantities import Quantities
from .report import Report
from .selection import OUTSIDE
from .tolerances import read_frequency_tolerance, read_tolerance_pct

# An emission is centered in a licensed band only if it fills this share. A band that is one narrow
# channel has no room for a second position, even with its guard bands.
_LEAST_BAND_FILL = 0.9
_WIDEST_CHANNEL_HZ, _LEAST_CHANNEL_FILL = 30e3, 0.4
_FILL_FROM_CENTER = 1.8  # An emission that is twice as wide as its band was given by its center.


class Assignment(NamedTuple):
    """The name, frequency, emissions and tolerances that one row of a register states."""

    name: str
    frequency_hz: float
    designators: tuple[Designator, ...]
    """The emissions. Empty if they could not be read, or if the row is outside the range."""
    frequency_tolerance: str | None = None
    tolerance_pct: float | None = None
    name_is_id: bool = False
    is_in_range: bool = True
    is_assumed: bool = False
    sideband: Sideband | None = None
    holder: str = ""
    call_sign: str = ""
    site: str = ""


def read_assignments(
    table: Table, options: RegisterOptions, report: Report
) -> Iterator[Assignment]:
    """Yield the assignment of each usable entry, and add the other entries to the report.

    The entries are taken out of the table, to free their memory.
    """
    quantities = Quantities(table, options, report)
    reader = _Reader(table, quantities, options, report)
    table.entries.reverse()
    while table.entries:
        entry = table.entries.pop()
        try:
            yield reader.assignment(entry)
        except AmbiguityError as error:
            raise InputError(f"{table.origin}, row {entry.row}: {error}") from None
        except InputError as error:
            report.skip(table.origin, entry.row, str(error))
    quantities.check_dropped_rows()


class _Reader:
    """Makes the assignments of one table."""

    def __init__(
        self, table: Table, quantities: Quantities, options: RegisterOptions, report: Report
    ) -> None:
        self._table, self._options, self._report = table, options, report
        self._quantities, self._note = quantities, quantities.note
        self._emissions = EmissionReader(options, quantities)

    def assignment(self, entry: Entry) -> Assignment:
        if not entry.frequency:
            raise RowError("no frequency")
        frequency_hz, upper_hz = self._quantities.band_hz(entry)
        unread = Assignment(entry.name, frequency_hz, (), name_is_id=self._table.names_are_ids)
        if not any(map(self._is_in_range, (frequency_hz, (frequency_hz + upper_hz) / 2))):
            return self._left_out(entry, unread)
        for doubt in entry.doubts:
            self._note(entry, doubt)
        try:
            designators, is_assumed, sideband = self._emissions.read(entry, frequency_hz)
            tolerance_pct = read_tolerance_pct(entry.tolerance_pct)
        except InputError as error:
            if isinstance(error, AmbiguityError) or not (entry.emission or entry.mode):
                raise
            self._report.skip(self._table.origin, entry.row, str(error))
            return unread
        center_hz = self._center_hz(entry, frequency_hz, upper_hz, designators)
        if not self._is_in_range(center_hz):
            return self._left_out(entry, unread)
        if not entry.name:
            self._note(entry, "no name, so the id is the frequency; --column id=HEADING gives one")
        is_band = center_hz != frequency_hz
        return Assignment(
            entry.name,
            center_hz,
            designators,
            None if is_band else self._frequency_tolerance(entry),
            tolerance_pct,
            name_is_id=unread.name_is_id,
            is_assumed=is_assumed,
            sideband=None if is_band else sideband,
            holder=entry.holder,
            call_sign=entry.call_sign,
            site=entry.site,
        )

    def _left_out(self, entry: Entry, unread: Assignment) -> Assignment:
        self._report.leave_out(self._table.origin, entry.row, OUTSIDE)
        return unread._replace(is_in_range=False)

    def _is_in_range(self, frequency_hz: float) -> bool:
        lowest, highest = self._options.min_frequency, self._options.max_frequency
        return (lowest is None or frequency_hz >= lowest) and (
            highest is None or frequency_hz <= highest
        )

    def _center_hz(
        self, entry: Entry, lower_hz: float, upper_hz: float, designators: tuple[Designator, ...]
    ) -> float:
        """Return the emission's center. Raises `RowError` if a band leaves it open."""
        widest = max(designators, key=lambda designator: designator.necessary_bandwidth_hz)
        if widest.necessary_bandwidth_hz > 2 * lower_hz:
            at = format_frequency(lower_hz)
            raise RowError(f"{widest.text} is too wide to be centered on {at}: check the unit")
        for designator in designators:
            if doubt := implausibility(designator, lower_hz):
                self._note(entry, doubt)
        if not (band_hz := upper_hz - lower_hz):
            return lower_hz
        fill = widest.necessary_bandwidth_hz / band_hz
        if fill >= _FILL_FROM_CENTER and not entry.lower_frequency:
            return lower_hz
        if fill < (_LEAST_CHANNEL_FILL if band_hz <= _WIDEST_CHANNEL_HZ else _LEAST_BAND_FILL):
            raise RowError(
                f"{format_frequency(lower_hz)} to {format_frequency(upper_hz)} is not one "
                "frequency, and the emission may lie anywhere in it: state its own frequency"
            )
        self._note(entry, "an emission that fills its licensed band was put in the band's middle")
        return round((lower_hz + upper_hz) / 2, 3)

    def _frequency_tolerance(self, entry: Entry) -> str | None:
        if not entry.frequency_tolerance:
            return None
        try:
            return read_frequency_tolerance(
                entry.frequency_tolerance, self._table.units.frequency_tolerance
            )
        except RowError as error:
            self._note(entry, f"{error}; the frequency will be reported but not enforced")
            return None
