"""Imports register files as licenses."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_frequency

from .assignments import read_assignments
from .delimited import read_delimited
from .layout import Table
from .merging import merge
from .options import RegisterOptions
from .report import Report
from .sheets import Sheet
from .tables import NoTableError, read_tables, starts_table
from .uls import UlsRecords
from .workbooks import XLS_SIGNATURE, ZIP_SIGNATURE, read_workbook

_OTHER_SIGNATURES = {
    b"\x1f\x8b": "compressed: unpack it first",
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
            "skipped": self.report.skipped_message(),
            "warnings": self.report.warnings(),
        }


def import_register(options: RegisterOptions, folder: Path = Path()) -> Import:
    """Read and merge the files that `options` names. Relative paths start in `folder`."""
    report = Report()
    tables = _tables([folder / path for path in dict.fromkeys(options.paths)], options, report)
    assignments = chain.from_iterable(read_assignments(table, options, report) for table in tables)
    return Import(merge(assignments, options.tolerance_pct, report), report)


def empty_import_reason(imported: Import, options: RegisterOptions) -> str:
    """Return why an import gave no licenses, and the remedy."""
    files = ", ".join(options.paths)
    if faults := imported.report.skipped_lines(are_faults=True):
        return f"no license could be read: {faults[0]}"
    if options.min_frequency is None and options.max_frequency is None:
        return f"{files} lists no transmitter in force: check that it is the right file"
    highest = (
        "up" if options.max_frequency is None else f"to {format_frequency(options.max_frequency)}"
    )
    return (
        f"{files} lists no transmitter from {format_frequency(options.min_frequency or 0)} "
        f"{highest}: widen the range, and write its unit, as in 150M"
    )


def _tables(paths: list[Path], options: RegisterOptions, report: Report) -> Iterator[Table]:
    uls = UlsRecords(report)
    for path in paths:
        sheets = _nonempty(_sheets(path, options, report))
        if not sheets:
            raise InputError(f"{path} is empty: export it again")
        errors = {}
        for sheet in sheets:
            try:
                yield from read_tables(sheet, options.columns, uls, report)
            except NoTableError as error:
                errors[sheet.origin] = error
        if len(errors) == len(sheets):
            raise errors[sheets[0].origin]
        for origin in errors:
            report.warn(f"{origin} was left out, as it has no frequency and emission columns")
    yield from uls.tables()


def _nonempty(sheets: list[Sheet]) -> list[Sheet]:
    return [
        replace(sheet, rows=chain([first], sheet.rows))
        for sheet in sheets
        if (first := next(sheet.rows, None))
    ]


def _sheets(path: Path, options: RegisterOptions, report: Report) -> list[Sheet]:
    if path.exists() and not path.is_file():  # a pipe could be read only once
        raise InputError(f"{path} is not a file: name the register's own file")
    with path.open("rb") as file:
        start = file.read(4)
    if start in (ZIP_SIGNATURE, XLS_SIGNATURE):
        return read_workbook(path, options.sheet, report)
    for signature, problem in _OTHER_SIGNATURES.items():
        if start.startswith(signature):
            raise InputError(f"{path} is {problem}")
    return [read_delimited(path, options.encoding, partial(starts_table, given=options.columns))]
