"""`bandwarden inspect`: describes a recording or a trace file."""

import json
from pathlib import Path
from typing import Any

import click

from .options import FILE


@click.command()
@click.argument("file", type=FILE)
@click.option("--format", metavar="cu8|cs8|cs16|cf32|…", help="Sample format of a recording.")
@click.option("--rate", metavar="R", help="Sample rate of a recording.")
@click.option("--center", metavar="F", help="Center of a recording, or of a trace's offsets.")
@click.option(
    "--trace-number", type=int, metavar="N", help="Which trace to read.  [default: the best]"
)
@click.option(
    "--frequency-unit", metavar="Hz|kHz|MHz|GHz", help="Unit of a trace file's frequencies."
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def inspect(file: Path, as_json: bool, **options: Any) -> None:
    """Show what a recording or an analyzer's trace file holds.

    FILE may be - for standard input. Options override what the file says.
    """
    from bandwarden.agent.base.validation import convert
    from bandwarden.agent.display.inspection_text import inspection_text
    from bandwarden.agent.oneshot.inspection import InspectRequest, inspect_file

    given = {name: value for name, value in options.items() if value is not None}
    message = inspect_file(convert({**given, "path": str(file)}, InspectRequest))
    click.echo(json.dumps(message) if as_json else inspection_text(message))
