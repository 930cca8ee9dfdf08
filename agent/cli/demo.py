"""`bandwarden demo`."""

import click

from .options import duration_option, stop_on_signals


@click.command()
@duration_option
@click.option("--broker", metavar="URL", help="Use this broker instead of an embedded one.")
def demo(duration_s: float | None, broker: str | None) -> None:
    """Watch a simulated band with lawful and unlawful transmitters. Needs no radio."""
    stop = stop_on_signals()
    from ..demo.session import run_demo

    run_demo(stop, duration_s, broker)
