"""Reads the rows of Excel and OpenDocument workbooks."""

import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from bandwarden.agent.base.validation import suggestion
from bandwarden.core.base.errors import InputError

from .faults import option_hint
from .numbers import StoredNumber
from .report import Report
from .sheets import Origin, Row, Sheet

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

ZIP_SIGNATURE, XLS_SIGNATURE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "content.xml"}


def read_workbook(path: Path, only_sheet: str | None, report: Report) -> list[Sheet]:
    """Return the sheet named `only_sheet`, or else all visible sheets."""
    _refuse_an_archive(path)
    try:
        from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum
    except ImportError:
        raise InputError(
            f"{path} is a workbook, which needs the xlsx extra: run `pip install '.[xlsx]'` in "
            "bandwarden's folder, or save the sheet as CSV"
        ) from None
    try:
        # Given an open file, calamine detects the format by content, so a wrong extension is
        # harmless.
        with path.open("rb") as file:
            workbook = CalamineWorkbook.from_filelike(file)
        is_visible = {
            s.name: s.visible == SheetVisibleEnum.Visible for s in workbook.sheets_metadata
        }
        return [
            Sheet(Origin(str(path), name), _rows(workbook.get_sheet_by_name(name)))
            for name in _sheets_to_read(path, is_visible, only_sheet, report)
        ]
    except CalamineError as error:
        raise InputError(
            f"{path} cannot be opened as a workbook ({error}): save it again as .xlsx, "
            "without a password, or as CSV"
        ) from None


def _refuse_an_archive(path: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except zipfile.BadZipFile:
        return
    if not _WORKBOOK_MEMBERS.intersection(names):
        raise InputError(f"{path} is a zip archive: unpack it, and name the files inside")


def _sheets_to_read(
    path: Path, is_visible: dict[str, bool], only: str | None, report: Report
) -> list[str]:
    if only is not None:
        names = [name for name in is_visible if name.strip().casefold() == only.strip().casefold()]
        if not names:
            raise InputError(f"{path} has no sheet {only!r}; {suggestion(only, is_visible)}")
        return names
    for name in (name for name, visible in is_visible.items() if not visible):
        hint = option_hint("sheet", name)
        report.warn(f"{path}: the hidden sheet {name!r} was left out; to read it, give {hint}")
    return [name for name, visible in is_visible.items() if visible]


def _rows(sheet: "CalamineSheet") -> Iterator[Row]:
    if not sheet.height:
        return
    grid = sheet.to_python(skip_empty_area=False)
    # A merged cell shows in all its rows and columns, but is stored in the first only.
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        for row in grid[top : bottom + 1]:
            for column in range(left, min(right + 1, len(row))):
                row[column] = grid[top][left]
    for number, values in enumerate(grid, 1):
        cells = [value if isinstance(value, str) else _text(value) for value in values]
        if any(map(str.strip, cells)):
            yield number, cells


def _text(value: object) -> str:
    if isinstance(value, float | int) and not isinstance(value, bool):
        return StoredNumber(f"{value:.15g}")
    return str(value)
