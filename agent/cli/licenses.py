"""`bandwarden licenses`: imports license registers."""

import gc
import json
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bandwarden.core.base.errors import InputError

from .options import FILE

if TYPE_CHECKING:
    from bandwarden.agent.licenses.registers.importer import Import


@click.group()
def licenses() -> None:
    """Turn license registers into config."""


def _parse_columns(
    _ctx: click.Context, _param: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, str | int]:
    columns: dict[str, str | int] = {}
    for pair in pairs:
        role, _, name = (part.strip() for part in pair.partition("="))
        if not name:
            raise click.BadParameter(f"write {pair!r} as ROLE=HEADING, like frequency=QRG")
        if role.lower() in columns:
            raise click.BadParameter(f"{role} is given twice: choose one column")
        columns[role.lower()] = int(name) if name.isdecimal() else name
    return columns


@licenses.command("import")
@click.argument("files", nargs=-1, required=True, type=FILE, metavar="FILE...")
@click.option("--min-frequency", metavar="F", help="Leave out frequencies below this: 150M.")
@click.option("--max-frequency", metavar="F", help="Leave out frequencies above this.")
@click.option(
    "--unit", metavar="Hz|kHz|MHz|GHz", help="Unit of frequencies, if the file states none."
)
@click.option(
    "--bandwidth-unit", metavar="UNIT", help="Unit of bandwidths, if the file states none."
)
@click.option("--decimal", metavar="point|comma", help="The decimal mark, if it is unclear.")
@click.option("--encoding", metavar="NAME", help="Such as cp1250.  [default: detected]")
@click.option("--sheet", metavar="NAME", help="The workbook sheet to read.  [default: all visible]")
@click.option(
    "--column",
    "columns",
    multiple=True,
    callback=_parse_columns,
    metavar="ROLE=HEADING",
    help="Name a column, by heading or by number from 1; repeatable. Roles: id, frequency, "
    "emission, unit, bandwidth, direction, status, frequency_tolerance, tolerance_pct.",
)
@click.option(
    "--tolerance-pct", type=float, metavar="PCT", help="Allowed width over Bn.  [default: 10]"
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with every skipped row.")
def import_(files: tuple[Path, ...], as_json: bool, **given: Any) -> None:
    """Print the licenses of a register as config.

    FILE is from the FCC (EM.dat, with FR.dat and HD.dat), the ACMA (device_details.csv), Ofcom
    (WTR.csv) or ISED (TAFL_LTAF.csv), or is any CSV or workbook with a frequency and an emission
    column. Skipped rows and warnings go to standard error.

    \b
    bandwarden licenses import register.csv --min-frequency 154M --max-frequency 156M >> sensor.toml
    """
    from bandwarden.agent.licenses.registers.importer import empty_import_reason, import_register
    from bandwarden.agent.licenses.registers.options import register_options

    options = register_options(files, given)
    # The rows hold no reference cycles, and garbage collection would take a quarter of the time.
    gc.disable()
    imported = import_register(options)
    if as_json:
        click.echo(json.dumps(imported.message()))
    else:
        _print(imported)
    if not imported.licenses:
        raise InputError(empty_import_reason(imported, options))


def _print(imported: "Import") -> None:
    from bandwarden.agent.licenses.registers.in_config import licenses_toml

    report = imported.report
    click.echo(licenses_toml(imported.licenses), nl=False)
    for title, are_faults in (("Left out", False), ("Skipped", True)):
        for line in report.skipped_lines(are_faults):
            click.echo(f"{title} {line}", err=True)
    for warning in report.warnings():
        logging.warning("%s", warning)
    if count := len(imported.licenses):
        skipped = len(report.skipped())
        rows = f"; {skipped} row{'s' * (skipped > 1)} not used, which --json lists" * (skipped > 0)
        click.echo(f"Imported {count} license{'s' * (count > 1)}{rows}.", err=True)
