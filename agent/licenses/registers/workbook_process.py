"""Converts a workbook's sheets to lines of JSON, in a process of its own.

The library holds a whole sheet in memory, and aborts its process if it cannot. A file of a few
kilobytes can ask for that, with one cell in the sheet's far corner.
"""

import json
import resource
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec

from .limits import MAX_WORKBOOK_MEMORY_BYTES

if TYPE_CHECKING:
    from python_calamine import CalamineSheet


def convert(path: Path, folder: Path, only_sheet: str | None) -> dict[str, Any]:
    """Write each wanted sheet to a file named by its index, and return the sheets' visibility."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        # Given an open file, calamine detects the format by content, so a wrong extension is
        # harmless.
        with path.open("rb") as file:
            workbook = CalamineWorkbook.from_filelike(file)
        is_visible = {
            s.name: s.visible == SheetVisibleEnum.Visible for s in workbook.sheets_metadata
        }
        for index, (name, visible) in enumerate(is_visible.items()):
            if visible if only_sheet is None else is_same_name(name, only_sheet):
                with (folder / str(index)).open("wb") as file:
                    for row in _rows(workbook.get_sheet_by_name(name)):
                        file.write(msgspec.json.encode(row) + b"\n")
    except CalamineError as error:
        return {"error": str(error)}
    return {"is_visible": is_visible}


def is_same_name(first: str, second: str) -> bool:
    return first.strip().casefold() == second.strip().casefold()


def _rows(sheet: "CalamineSheet") -> Iterator[tuple[int, list[object]]]:
    """Yield the number and the values of each row that is not empty."""
    if not (sheet.height and sheet.start):
        return
    waiting = sorted(sheet.merged_cell_ranges or (), reverse=True)
    merged: list[tuple[int, range, object]] = []
    for index, stored in enumerate(sheet.iter_rows()):
        values: list[object] = [""] * sheet.start[1]
        values += [each if type(each) in (str, float, int) else str(each) for each in stored]
        # A merged cell shows in all its rows and columns, but is stored in the first only.
        while waiting and waiting[-1][0][0] <= index:
            (_, left), (bottom, right) = waiting.pop()
            if left < len(values):
                merged.append((bottom, range(left, min(right + 1, len(values))), values[left]))
        merged = [each for each in merged if each[0] >= index]
        for _, columns, value in merged:
            values[columns.start : columns.stop] = [value] * len(columns)
        if values.count("") < len(values):
            yield index + 1, values


def _limit_memory() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_AS)
    if soft == resource.RLIM_INFINITY or soft > MAX_WORKBOOK_MEMORY_BYTES:
        resource.setrlimit(resource.RLIMIT_AS, (MAX_WORKBOOK_MEMORY_BYTES, hard))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


if __name__ == "__main__":
    _limit_memory()
    print(json.dumps(convert(Path(sys.argv[1]), Path(sys.argv[2]), next(iter(sys.argv[3:]), None))))
