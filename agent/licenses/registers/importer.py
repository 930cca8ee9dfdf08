"""Imports register files as licenses."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_frequency

from .assignments import read_assignments
from .delimited import read_delimited
from .layout import Table
from .merging import merge
from .options import RegisterOptions
from .report import Report
from .selection import OUTSIDE, Selection
from .sheets import Sheet
from .tables import NoTableError, TableReader, starts_table
from .workbooks import XLS_SIGNATURE, ZIP_SIGNATURE, read_workbook

Progress = Callable[[float], None]
"""Takes the share that has been read."""

_COMPRESSED = (
    b"\x1f\x8b",
    b"BZh91AY",
    b"\xfd7zXZ",
    b"\x28\xb5\x2f\xfd",
    b"7z\xbc\xaf",
    b"Rar!\x1a",
)
_OTHER_SIGNATURES = {
    **dict.fromkeys(_COMPRESSED, "compressed: unpack it first"),
    b"%PDF": "a PDF: export its table as CSV or xlsx",
}


@dataclass(frozen=True)
class Import:
    """The licenses of an import, and its report."""

    licenses: list[dict[str, Any]]
    """The licenses in the form of `[[licenses]]` tables, with frequencies in Hz."""
    report: Report

    def message(self) -> dict[str, Any]:
        return {
            "licenses": self.licenses,
            "skipped": list(self.report.skipped_messages()),
            "warnings": self.report.warnings(),
        }


def import_register(
    options: RegisterOptions, folder: Path = Path(), progress: Progress | None = None
) -> Import:
    """Read and merge the files that `options` names. Relative paths start in `folder`."""
    report, selection = Report(), Selection(options)
    paths = [folder / path for path in dict.fromkeys(options.paths)]
    with ExitStack() as stack:
        files = _Files(paths, options, report, progress, stack)
        tables = _tables(files, TableReader(options, selection, report), report)
        assignments = chain.from_iterable(read_assignments(t, options, report) for t in tables)
        licenses = merge(assignments, selection.dropped_ids, options.tolerance_pct, report)
    return Import(licenses, report)


def empty_import_reason(imported: Import, options: RegisterOptions) -> str:
    """Return why an import gave no licenses, and the remedy."""
    files = ", ".join(options.paths)
    if faults := imported.report.skipped_lines(are_faults=True):
        return f"no license could be read: {faults[0]}"
    unwanted = imported.report.skipped_lines(are_faults=False)
    has_range = options.min_frequency is not None or options.max_frequency is not None
    if not has_range or (unwanted and not any(line.endswith(OUTSIDE) for line in unwanted)):
        example = f" ({unwanted[0]})" if unwanted else ""
        return f"{files} lists no transmitter in force{example}: check that it is the right file"
    highest = (
        "up" if options.max_frequency is None else f"to {format_frequency(options.max_frequency)}"
    )
    return (
        f"{files} lists no transmitter from {format_frequency(options.min_frequency or 0)} "
        f"{highest}: widen the range, and write its unit, as in 150M"
    )


class _Files:
    """Opens the files of an import, and tells how much of them all has been read."""

    def __init__(
        self,
        paths: list[Path],
        options: RegisterOptions,
        report: Report,
        progress: Progress | None,
        stack: ExitStack,
    ) -> None:
        self.paths, self._options, self._report = paths, options, report
        self._progress, self._stack = progress, stack
        self._sizes = {path: path.stat().st_size for path in paths}
        self._read_bytes = dict.fromkeys(paths, 0.0)

    def sheets(self, path: Path) -> list[Sheet]:
        """Return the file's sheets that are not empty."""
        if not path.is_file():  # a pipe could be read only once
            raise InputError(f"{path} is not a file: name the register's own file")
        with path.open("rb") as file:
            start = file.read(8)
        for signature, problem in _OTHER_SIGNATURES.items():
            if start.startswith(signature):
                raise InputError(f"{path} is {problem}")
        options, advance = self._options, partial(self._advance, path)
        if start.startswith((ZIP_SIGNATURE, XLS_SIGNATURE)):
            scratch = Path(self._stack.enter_context(TemporaryDirectory(prefix="bandwarden-")))
            sheets = read_workbook(path, options.sheet, self._report, scratch, advance)
        else:
            is_recognized = partial(starts_table, options=options)
            sheets = [read_delimited(path, options.encoding, is_recognized, advance)]
        return [sheet for sheet in sheets if next(sheet.rows(), None)]

    def _advance(self, path: Path, share: float) -> None:
        if self._progress:
            self._read_bytes[path] = share * self._sizes[path]
            self._progress(sum(self._read_bytes.values()) / max(sum(self._sizes.values()), 1))


def _tables(files: _Files, reader: TableReader, report: Report) -> Iterator[Table]:
    for path in files.paths:
        if not (sheets := files.sheets(path)):
            raise InputError(f"{path} is empty: export it again")
        errors = {}
        for sheet in sheets:
            try:
                yield from reader.tables(sheet)
            except NoTableError as error:
                errors[sheet.origin] = error
        if len(errors) == len(sheets):
            raise errors[sheets[0].origin]
        for origin in errors:
            report.warn(f"{origin} was left out, as it has no frequency and emission columns")
    yield from reader.uls.tables()
