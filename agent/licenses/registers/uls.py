"""Reads the files of the FCC's Universal Licensing System (ULS).

The records that are used are emissions (EM), frequencies (FR), license headers (HD), entities (EN)
and locations (LO).
"""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from bandwarden.core.base.errors import InputError
from bandwarden.core.itu.designator import parse_designators

from .layout import Entry, Layout, Table, Units, cell, label
from .report import Report
from .selection import OUTSIDE, Selection
from .sheets import Origin, Row, Sheet
from .validity import Validity

# Fields count from 0. The key that joins EM to FR is the license, location, antenna and frequency
# number.
_SYSTEM_ID, _CALL_SIGN = 1, 4
_EM_LOCATION, _EM_MHZ, _EM_DESIGNATOR = 5, 7, 9
_EM_KEY = (_SYSTEM_ID, _EM_LOCATION, 6, 12)
_FR_KEY, _FR_MHZ, _FR_UPPER_MHZ, _FR_TOLERANCE_PCT = (_SYSTEM_ID, 6, 7, 26), 10, 11, 17
_HD_STATUS, _HD_EXPIRY = 5, 8
_HD = Layout(0, (), Units(), statuses=(_HD_STATUS,), end_dates=(_HD_EXPIRY,))
_EN_TYPE, _EN_NAME, _EN_PERSON, _LICENSEE = 5, 7, (8, 10), "L"
_LO_NUMBER, _LO_ADDRESS, _LO_TOWN, _LO_NAME = 8, 11, (12, 14), 42
_FEWEST_FIELDS = {"EM": _EM_DESIGNATOR + 1, "FR": _FR_MHZ + 1, "HD": _HD_STATUS + 1}
_MARKS = str.maketrans("", "", ".,' \xa0\u202f")
_RECORD_TYPE = re.compile(r"[A-Z][A-Z0-9]")
_UNITS = Units("MHz", frequency_tolerance="%")


class _File(NamedTuple):
    sheet: Sheet
    first: Row

    def rows(self) -> Iterator[Row]:
        return (row for row in self.sheet.rows() if row[0] >= self.first[0])


@dataclass
class _Details:
    """What the other records say about the emissions that are kept."""

    limits: dict[str, tuple[tuple[str, str], ...]] = field(default_factory=dict)
    """The upper frequencies and tolerances, by key."""
    ended: dict[str, str] = field(default_factory=dict)
    doubts: dict[str, tuple[str, ...]] = field(default_factory=dict)
    holders: dict[str, str] = field(default_factory=dict)
    sites: dict[tuple[str, str], str] = field(default_factory=dict)
    unmatched: defaultdict[Origin, "array[int]"] = field(
        default_factory=lambda: defaultdict(lambda: array("I"))
    )


def is_uls_row(cells: list[str]) -> bool:
    kind = cell(cells, 0).upper()
    return (
        _RECORD_TYPE.fullmatch(kind) is not None
        and _serial(cells, _SYSTEM_ID).isdigit()
        and len(cells) >= _FEWEST_FIELDS.get(kind, _CALL_SIGN + 1)
        # An empty file number distinguishes the other record types from a spreadsheet's rows.
        and (kind in _FEWEST_FIELDS or not cell(cells, 2))
    )


class UlsRecords:
    """Joins the files of one download, given in any order.

    The emissions are read first, so that only the other records about those in range are kept.
    """

    def __init__(self, selection: Selection, validity: Validity, report: Report) -> None:
        self._selection, self._validity, self._report = selection, validity, report
        self._files: list[_File] = []
        self._emissions: list[tuple[Table, list[str]]] = []
        self._keys: set[str] = set()
        self._system_ids: set[str] = set()
        self._kinds: set[str] = set()
        self._details = _Details()
        self._has_late_emissions = False

    def add(self, sheet: Sheet, first: Row) -> None:
        self._files.append(_File(sheet, first))

    def tables(self) -> Iterator[Table]:
        """Yield the EM records, joined with the others and without ended licenses."""
        if not self._files:
            return
        self._files.sort(key=lambda file: cell(file.first[1], 0).upper() != "EM")
        for file in self._files:
            self._read(file, with_emissions=True)
        if self._has_late_emissions:
            self._details = _Details()
            for file in self._files:
                self._read(file, with_emissions=False)
        if "EM" not in self._kinds:
            raise InputError("these ULS files hold no designators: give EM.dat with them")
        if "FR" not in self._kinds:
            self._report.warn(
                "without FR.dat there are no frequency tolerances, and a license for a band is "
                "taken to be on the band's lower edge: give FR.dat with EM.dat"
            )
        for origin, rows in self._details.unmatched.items():
            for row in rows:
                self._report.skip(origin, row, "no emission for it in EM.dat")
        for table, keys in self._emissions:
            table.entries = list(self._joined(table, keys))
            yield table

    def _read(self, file: _File, with_emissions: bool) -> None:
        table = Table(file.sheet.origin, _UNITS, file.sheet.delimiter)
        frequencies = Table(table.origin, _UNITS, table.delimiter)
        keys: list[str] = []
        for row, cells in file.rows():
            kind = cells[0] if cells[0] in self._kinds else cell(cells, 0).upper()
            if kind not in self._kinds and not is_uls_row(cells):
                self._report.skip(table.origin, row, "not a ULS record")
                continue
            self._kinds.add(kind)
            if kind == "FR":
                self._read_frequency(frequencies, row, cells)
            elif kind != "EM":
                self._read_detail(table.origin, kind, cells)
            elif with_emissions:
                self._read_emission(table, keys, row, cells)
        if keys:
            self._emissions.append((table, keys))

    def _read_emission(self, table: Table, keys: list[str], row: int, cells: list[str]) -> None:
        mhz, emission = cell(cells, _EM_MHZ), cell(cells, _EM_DESIGNATOR)
        # The frequency may prove to be the lower edge of a band that the emission fills.
        if self._selection.is_outside(table, mhz, reach_hz=_widest_hz(emission)):
            self._report.leave_out(table.origin, row, OUTSIDE)
            return
        system_id, call_sign = _serial(cells, _SYSTEM_ID), cell(cells, _CALL_SIGN)
        name = call_sign or f"ULS-{system_id}"
        self._selection.keep(table, Entry(row, name, mhz, emission, call_sign=call_sign))
        keys.append(_key(cells, _EM_KEY, _EM_MHZ))
        self._keys.add(keys[-1])
        self._system_ids.add(system_id)
        self._has_late_emissions |= len(self._kinds) > 1

    def _read_frequency(self, table: Table, row: int, cells: list[str]) -> None:
        is_wanted = _serial(cells, _SYSTEM_ID) in self._system_ids
        if is_wanted and (key := _key(cells, _FR_KEY, _FR_MHZ)) in self._keys:
            limits = cell(cells, _FR_UPPER_MHZ), cell(cells, _FR_TOLERANCE_PCT)
            if limits not in (known := self._details.limits.get(key, ())):
                self._details.limits[key] = (*known, limits)
        elif not self._selection.is_outside(table, cell(cells, _FR_MHZ)):
            self._details.unmatched[table.origin].append(row)

    def _read_detail(self, origin: Origin, kind: str, cells: list[str]) -> None:
        system_id, details = _serial(cells, _SYSTEM_ID), self._details
        if kind not in ("HD", "EN", "LO"):
            self._report.warn(f"{origin}: ULS records of type {kind} are not used")
        elif system_id not in self._system_ids:
            return
        elif kind == "HD":
            doubts: list[str] = []
            if reason := self._validity.reason_to_leave_out(cells, _HD, doubts):
                details.ended[system_id] = reason
            elif doubts:
                details.doubts[system_id] = tuple(doubts)
        elif kind == "LO":
            place = cell(cells, _LO_NAME) or cell(cells, _LO_ADDRESS)
            parts = [place, *(cell(cells, column) for column in _LO_TOWN)]
            details.sites[system_id, _serial(cells, _LO_NUMBER)] = ", ".join(filter(None, parts))
        elif cell(cells, _EN_TYPE).upper() == _LICENSEE:
            person = " ".join(cell(cells, column) for column in _EN_PERSON)
            details.holders[system_id] = cell(cells, _EN_NAME) or person.strip()

    def _joined(self, table: Table, keys: list[str]) -> Iterator[Entry]:
        details = self._details
        for entry, key in zip(table.entries, keys, strict=True):
            system_id, location, _ = key.split("|", 2)
            if reason := details.ended.get(system_id):
                self._report.leave_out(table.origin, entry.row, reason)
                continue
            for upper, tolerance in details.limits.get(key, [("", "")]):
                yield entry._replace(
                    upper_frequency=upper,
                    frequency_tolerance=tolerance,
                    holder=details.holders.get(system_id, ""),
                    site=details.sites.get((system_id, location), ""),
                    doubts=details.doubts.get(system_id, ()),
                )


@lru_cache(maxsize=4096)
def _widest_hz(emission: str) -> float:
    try:
        return max(each.necessary_bandwidth_hz for each in parse_designators(emission))
    except InputError:
        return 0


def _serial(cells: list[str], column: int) -> str:
    """Return a serial number without the thousands separators that a spreadsheet may have added."""
    if column < len(cells) and cells[column].isascii() and cells[column].isdigit():
        return cells[column]
    return re.sub(r"[.,'\s]", "", label(cells, column))


def _key(cells: list[str], columns: tuple[int, ...], mhz_column: int) -> str:
    # Only the frequency's digits are compared, because a spreadsheet may change its marks, trailing
    # zeros and notation.
    mhz = cell(cells, mhz_column).lower().partition("e")[0].translate(_MARKS).strip("0")
    return "|".join([*[_serial(cells, column) for column in columns], mhz])
