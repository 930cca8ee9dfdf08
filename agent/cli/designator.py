"""`bandwarden designator`: explains or builds an emission designator."""

import json
import logging
from typing import Any

import click

from bandwarden.core.base.units import format_hertz


@click.command()
@click.argument("text", nargs=-1, required=True, metavar="TEXT")
@click.option("--bandwidth", metavar="F", help="Make a designator; TEXT is then the class alone.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def designator(text: tuple[str, ...], bandwidth: str | None, as_json: bool) -> None:
    """Explain an emission designator in words, or make one.

    \b
    bandwarden designator 16K0F3EJN
    bandwarden designator F3E --bandwidth 12.5k
    """
    from bandwarden.agent.licenses.designators import explanation

    message = explanation(" ".join(text), bandwidth)
    if as_json:
        click.echo(json.dumps(message))
        return
    for warning in message["warnings"]:
        logging.warning("%s", warning)
    click.echo("\n\n".join(map(_text, [message, *message["others"]])))


def _text(explained: dict[str, Any]) -> str:
    bandwidth = format_hertz(explained["necessary_bandwidth_hz"], digits=4)
    rows = [
        (explained["designator"][:4], "bandwidth", bandwidth),
        *((each["symbol"], each["place"], each["meaning"]) for each in explained["symbols"]),
    ]
    lines = (f"  {code:<4}  {place:<12}  {meaning}" for code, place, meaning in rows)
    return "\n".join([explained["designator"], *lines])
