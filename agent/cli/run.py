"""`bandwarden run`."""

import logging
from pathlib import Path

import click

from .options import config_argument, duration_option, stop_on_signals


@click.command()
@config_argument
@duration_option
def run(config_path: Path, duration_s: float | None) -> None:
    """Measure without pause and publish the results over MQTT."""
    stop = stop_on_signals()
    from ..config import load_config
    from ..daemon import run_daemon

    logging.getLogger("bandwarden").setLevel(logging.INFO)
    run_daemon(load_config(config_path), stop, duration_s)
