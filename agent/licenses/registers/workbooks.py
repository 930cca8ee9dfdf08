"""Reads the rows of Excel and OpenDocument workbooks."""

import json
import subprocess
import sys
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import msgspec

from bandwarden.agent.base.validation import suggestion
from bandwarden.core.base.errors import InputError

from . import workbook_process
from .faults import option_hint
from .limits import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_MEMORY_BYTES
from .numbers import StoredNumber
from .report import Report
from .sheets import ROWS_PER_PROGRESS, Origin, Row, Sheet

ZIP_SIGNATURE, XLS_SIGNATURE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "content.xml"}
_PROGRESS_EVERY_S = 0.2


def read_workbook(
    path: Path,
    only_sheet: str | None,
    report: Report,
    scratch: Path,
    progress: Callable[[float], None],
) -> list[Sheet]:
    """Return the sheet named `only_sheet`, or else all visible sheets.

    Their rows are kept in the empty folder `scratch`.
    """
    _check_contents(path)
    if not find_spec("python_calamine"):
        raise InputError(
            f"{path} is a workbook, which needs the xlsx extra: run `pip install '.[xlsx]'` in "
            "bandwarden's folder, or save the sheet as CSV"
        )
    is_visible = _convert(path, scratch, only_sheet, progress)
    names = _sheets_to_read(path, is_visible, only_sheet, report)
    return [
        Sheet(Origin(str(path), name), partial(_rows, scratch / str(index), progress))
        for index, name in enumerate(is_visible)
        if name in names
    ]


def _check_contents(path: Path) -> None:
    size_bytes = path.stat().st_size
    # A damaged archive is left to the workbook's library, which names the damage.
    with (
        suppress(zipfile.BadZipFile, UnicodeError, NotImplementedError),
        zipfile.ZipFile(path) as archive,
    ):
        if not _WORKBOOK_MEMBERS.intersection(archive.namelist()):
            raise InputError(f"{path} is a zip archive: unpack it, and name the files inside")
        size_bytes = sum(member.file_size for member in archive.infolist())
    if size_bytes > MAX_WORKBOOK_BYTES:
        raise InputError(
            f"{path} is over a workbook's limit of {MAX_WORKBOOK_BYTES // 10**6} MB unpacked: "
            "save the sheet as CSV"
        )


def _convert(
    path: Path, scratch: Path, only_sheet: str | None, progress: Callable[[float], None]
) -> dict[str, bool]:
    """Run `workbook_process`, and return whether each sheet is visible."""
    command = [sys.executable, "-P", "-m", workbook_process.__name__, str(path), str(scratch)]
    command += [] if only_sheet is None else [only_sheet.replace("\0", "")]
    pipe, output = subprocess.PIPE, None
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe) as process:
        try:
            while output is None:
                progress(0)
                with suppress(subprocess.TimeoutExpired):
                    output, errors = process.communicate(timeout=_PROGRESS_EVERY_S)
        finally:
            process.kill()
    if not process.returncode:
        answer = json.loads(output)
    elif b"memory" in errors.lower() or b"capacity" in errors or not errors:
        raise InputError(
            f"{path} needs more memory than is free, or than a workbook's limit of "
            f"{MAX_WORKBOOK_MEMORY_BYTES // 10**9} GB: save the sheet as CSV"
        )
    else:
        answer = {"error": errors.decode(errors="replace").strip().rpartition("\n")[2]}
    if "error" in answer:
        raise InputError(
            f"{path} cannot be opened as a workbook ({answer['error']}): save it again as .xlsx, "
            "without a password, or as CSV"
        )
    return dict(answer["is_visible"])


def _sheets_to_read(
    path: Path, is_visible: dict[str, bool], only: str | None, report: Report
) -> list[str]:
    if only is not None:
        names = [name for name in is_visible if workbook_process.is_same_name(name, only)]
        if not names:
            raise InputError(f"{path} has no sheet {only!r}; {suggestion(only, is_visible)}")
        return names
    for name in (name for name, visible in is_visible.items() if not visible):
        hint = option_hint("sheet", name)
        report.warn(f"{path}: the hidden sheet {name!r} was left out; to read it, give {hint}")
    return [name for name, visible in is_visible.items() if visible]


def _rows(converted: Path, progress: Callable[[float], None]) -> Iterator[Row]:
    size_bytes = converted.stat().st_size
    with converted.open("rb") as file:
        for count, line in enumerate(file):
            if not count % ROWS_PER_PROGRESS:
                progress(file.tell() / size_bytes)
            number, values = msgspec.json.decode(line)
            cells = [value if type(value) is str else _text(value) for value in values]
            if any(map(str.strip, cells)):
                yield number, cells


def _text(value: float | None) -> str:
    return "" if value is None else StoredNumber(f"{value:.15g}")
