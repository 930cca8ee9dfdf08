"""`bandwarden licenses`: imports license registers."""

import gc
import json
import logging
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bandwarden.core.base.errors import InputError

from .options import FILE
from .progress import progress_bar

if TYPE_CHECKING:
    from bandwarden.agent.licenses.registers.importer import Import

_EXAMPLES = {"columns": "frequency=QRG", "modes": "NFM=11K0F3E", "statuses": "Parked=ended"}
_ITEMS_PER_WRITE = 2000


@click.group()
def licenses() -> None:
    """Turn license registers into config."""


def _parse_pairs(
    _ctx: click.Context, param: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, str]:
    """Parse the values of a repeatable option, each written as NAME=VALUE."""
    values: dict[str, str] = {}
    for pair in pairs:
        name, _, value = (part.strip() for part in pair.partition("="))
        if not (name and value):
            example = _EXAMPLES[str(param.name)]
            raise click.BadParameter(f"write {pair!r} as {param.metavar}, like {example}")
        if name.lower() in map(str.lower, values):
            raise click.BadParameter(f"{name} is given twice: choose one value")
        values[name] = value
    return values


def _parse_columns(
    ctx: click.Context, param: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, str | int]:
    named = _parse_pairs(ctx, param, pairs)
    return {role.lower(): int(name) if name.isdecimal() else name for role, name in named.items()}


@licenses.command()
def modes() -> None:
    """List the designators that an import assumes for modes such as NFM."""
    from bandwarden.agent.display.tables import aligned
    from bandwarden.agent.licenses.registers.modes import BUILT_IN

    rows = [(mode.name, mode.emission, mode.meaning, mode.aliases) for mode in BUILT_IN]
    click.echo(aligned([("Mode", "Designator", "Meaning", "Other names"), *rows]))
    click.echo("\nTo change or add one, give `licenses import` an option like --mode FM=11K0F3E.")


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
    "lower_frequency, upper_frequency, unit, emission, bandwidth, mode, channel_width, direction, "
    "status, end_date, frequency_tolerance, tolerance_pct, holder, call_sign, site.",
)
@click.option(
    "--default-emission",
    metavar="DESIGNATOR",
    help="Assume this for rows without a designator or a known mode: 11K0F3E. A class alone, "
    "such as F3E, takes each row's channel width. Assumed licenses raise no alerts.",
)
@click.option(
    "--mode",
    "modes",
    multiple=True,
    callback=_parse_pairs,
    metavar="MODE=DESIGNATOR",
    help="Assume this designator for a mode; repeatable. `licenses modes` lists the built-in ones.",
)
@click.option(
    "--status",
    "statuses",
    multiple=True,
    callback=_parse_pairs,
    metavar="STATUS=active|ended",
    help="Say what a status or its code means; repeatable.",
)
@click.option(
    "--valid-on",
    metavar="YYYY-MM-DD",
    help="Leave out licenses that ended before this day.  [default: today]",
)
@click.option(
    "--tolerance-pct", type=float, metavar="PCT", help="Allowed width over Bn.  [default: 10]"
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with every skipped row.")
def import_(files: tuple[Path, ...], as_json: bool, **given: Any) -> None:
    """Print the licenses of a register as config.

    FILE is from the FCC (EM.dat, with FR.dat, HD.dat, EN.dat and LO.dat), the ACMA
    (device_details.csv), Ofcom (WTR.csv), ISED (TAFL_LTAF.csv) or CHIRP, or is any CSV or workbook
    with a frequency column. Skipped rows and warnings go to standard error.

    \b
    bandwarden licenses import register.csv --min-frequency 154M --max-frequency 156M >> sensor.toml
    """
    from bandwarden.agent.licenses.registers.importer import empty_import_reason, import_register
    from bandwarden.agent.licenses.registers.options import register_options

    options = register_options(files, given)
    # The rows hold no reference cycles, and garbage collection would take a quarter of the time.
    gc.disable()
    with progress_bar("Reading the register") as progress:
        imported = import_register(options, progress=progress)
    if as_json:
        _print_json(imported)
    else:
        _print(imported)
    if not imported.licenses:
        raise InputError(empty_import_reason(imported, options))


def _batches(items: Iterable[dict[str, Any]]) -> Iterator[list[dict[str, Any]]]:
    remaining = iter(items)
    while batch := list(islice(remaining, _ITEMS_PER_WRITE)):
        yield batch


def _print_json(imported: "Import") -> None:
    """Print the import's message in parts, as a register may have millions of unused rows."""
    lists = {
        '{"licenses": [': imported.licenses,
        '], "skipped": [': imported.report.skipped_messages(),
    }
    for opening, items in lists.items():
        click.echo(opening, nl=False)
        for index, batch in enumerate(_batches(items)):
            click.echo(", " * bool(index) + json.dumps(batch)[1:-1], nl=False)
    click.echo(f'], "warnings": {json.dumps(imported.report.warnings())}}}')


def _print(imported: "Import") -> None:
    from bandwarden.agent.licenses.registers.in_config import licenses_toml

    report = imported.report
    for batch in _batches(imported.licenses):
        click.echo(licenses_toml(batch).encode(), nl=False)  # TOML is UTF-8 in any locale
    for title, are_faults in (("Left out", False), ("Skipped", True)):
        for line in report.skipped_lines(are_faults):
            click.echo(f"{title} {line}", err=True)
    for warning in report.warnings():
        logging.warning("%s", warning)
    if count := len(imported.licenses):
        skipped = report.skipped_count()
        rows = f"; {skipped} row{'s' * (skipped > 1)} not used, which --json lists" * (skipped > 0)
        click.echo(f"Imported {count} license{'s' * (count > 1)}{rows}.", err=True)
