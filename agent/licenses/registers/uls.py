"""Reads the files of the FCC's Universal Licensing System (ULS).

The records that are used are emissions (EM), frequencies (FR) and license headers (HD).
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from bandwarden.core.base.errors import InputError

from .layout import Entry, Table, Units, cell, label
from .report import Report
from .sheets import Origin, Sheet

# Fields count from 0. The key that joins EM to FR is the license, location, antenna and frequency
# number.
_SYSTEM_ID, _CALL_SIGN = 1, 4
_EM_KEY, _EM_MHZ, _EM_DESIGNATOR = (_SYSTEM_ID, 5, 6, 12), 7, 9
_FR_KEY, _FR_MHZ, _FR_UPPER_MHZ, _FR_TOLERANCE_PCT = (_SYSTEM_ID, 6, 7, 26), 10, 11, 17
_HD_STATUS = 5
_ENDED = {"C": "canceled", "E": "expired", "T": "terminated"}
_FEWEST_FIELDS = {"EM": _EM_DESIGNATOR + 1, "FR": _FR_MHZ + 1, "HD": _HD_STATUS + 1}
_MARKS = str.maketrans("", "", ".,' \xa0\u202f")
_RECORD_TYPE = re.compile(r"[A-Z][A-Z0-9]")


class _Frequency(NamedTuple):
    origin: Origin
    row: int
    upper_mhz: str
    tolerance_pct: str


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
    """Collects the files of one download, in any order, and joins them."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._emissions: list[tuple[Table, list[tuple[str, str]]]] = []
        self._frequencies: dict[str, list[_Frequency]] = {}
        self._ended: dict[str, str] = {}
        self._kinds: set[str] = set()

    def add(self, sheet: Sheet) -> None:
        table = Table(sheet.origin, Units("MHz", frequency_tolerance="%"), sheet.delimiter)
        keys: list[tuple[str, str]] = []
        for row, cells in sheet.rows:
            kind, system_id = cell(cells, 0).upper(), _serial(cells, _SYSTEM_ID)
            if kind not in self._kinds and not is_uls_row(cells):
                self._report.skip(sheet.origin, row, "not a ULS record")
                continue
            self._kinds.add(kind)
            if kind == "EM":
                name = cell(cells, _CALL_SIGN) or f"ULS-{system_id}"
                entry = Entry(row, name, cell(cells, _EM_MHZ), cell(cells, _EM_DESIGNATOR))
                table.entries.append(entry)
                keys.append((system_id, _key(cells, _EM_KEY, _EM_MHZ)))
            elif kind == "FR":
                limits = cell(cells, _FR_UPPER_MHZ), cell(cells, _FR_TOLERANCE_PCT)
                same_key = self._frequencies.setdefault(_key(cells, _FR_KEY, _FR_MHZ), [])
                same_key.append(_Frequency(sheet.origin, row, *limits))
            elif kind != "HD":
                self._report.warn(f"{sheet.origin}: ULS records of type {kind} are not used")
            elif status := _ENDED.get(cell(cells, _HD_STATUS).upper()):
                self._ended[system_id] = status
        if keys:
            self._emissions.append((table, keys))

    def tables(self) -> Iterator[Table]:
        """Yield the EM records, joined with their FR records and without ended licenses."""
        if not self._kinds:
            return
        if not self._emissions:
            raise InputError("these ULS files hold no designators: give EM.dat with them")
        if "FR" not in self._kinds:
            self._report.warn(
                "without FR.dat there are no frequency tolerances, and a license for a band is "
                "taken to be on the band's lower edge: give FR.dat with EM.dat"
            )
        unused = set(self._frequencies)
        for table, keys in self._emissions:
            table.entries = list(self._joined(table, keys))
            unused.difference_update(key for _, key in keys)
            yield table
        for frequency in (each for key in unused for each in self._frequencies[key]):
            self._report.skip(frequency.origin, frequency.row, "no emission for it in EM.dat")

    def _joined(self, table: Table, keys: list[tuple[str, str]]) -> Iterator[Entry]:
        for entry, (system_id, key) in zip(table.entries, keys, strict=True):
            if status := self._ended.get(system_id):
                self._report.leave_out(table.origin, entry.row, f"the license is {status}")
            elif frequencies := self._frequencies.get(key):
                for upper, tolerance in {(f.upper_mhz, f.tolerance_pct) for f in frequencies}:
                    yield entry._replace(upper_frequency=upper, frequency_tolerance=tolerance)
            else:
                yield entry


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
