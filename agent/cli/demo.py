"""`bandwarden demo`: runs simulated sensors with a dashboard."""

import click

from .options import duration_option, stop_on_signals


@click.command()
@duration_option
@click.option("--broker", metavar="URL", help="Use this broker instead of an embedded one.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    metavar="N",
    help="The dashboard's port.  [default: a free one]",
)
def demo(duration_s: float | None, broker: str | None, port: int) -> None:
    """Monitor lawful and unlawful transmitters with three simulated sensors. Needs no radio."""
    stop = stop_on_signals()
    from bandwarden.agent.demo.session import run_demo

    run_demo(stop, duration_s, broker, port)
