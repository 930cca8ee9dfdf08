"""Arguments and behavior that several commands share."""

import math
import signal
import threading
from pathlib import Path
from typing import Any

import click

FILE = click.Path(dir_okay=False, path_type=Path)


class _Seconds(click.ParamType[float]):
    name = "seconds"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        seconds = click.FLOAT.convert(value, param, ctx)
        if not 0 < seconds < math.inf:
            self.fail(f"{value} is not a number of seconds above 0", param, ctx)
        return seconds


SECONDS = _Seconds()
config_argument = click.argument("config_path", metavar="CONFIG", type=FILE)
duration_option = click.option(
    "--duration", "duration_s", type=SECONDS, metavar="S", help="Stop after this many seconds."
)


def stop_on_signals() -> threading.Event:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop
