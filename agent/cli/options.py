"""Arguments and behavior that several commands share."""

import math
import signal
import threading
from pathlib import Path

import click

FILE = click.Path(dir_okay=False, path_type=Path)


def check_seconds(
    _ctx: click.Context, _param: click.Parameter, seconds: float | None
) -> float | None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise click.BadParameter(f"{seconds:g} is not a number of seconds above 0")
    return seconds


config_argument = click.argument("config_path", metavar="CONFIG", type=FILE)
duration_option = click.option(
    "--duration",
    "duration_s",
    type=float,
    callback=check_seconds,
    metavar="S",
    help="Stop after this many seconds.",
)


def stop_on_signals() -> threading.Event:
    """Return an event that SIGINT and SIGTERM set."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop
