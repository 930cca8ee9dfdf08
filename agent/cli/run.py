"""`bandwarden run`: starts the daemon."""

import gc
import logging
import queue
import signal
from pathlib import Path

import click

from .options import config_argument, duration_option, stop_on_signals


@click.command()
@config_argument
@duration_option
def run(config_path: Path, duration_s: float | None) -> None:
    """Measure continuously and publish the results over MQTT. SIGHUP reloads CONFIG."""
    stop, reloads = stop_on_signals(), queue.SimpleQueue[Path]()
    signal.signal(signal.SIGHUP, lambda *_: reloads.put(config_path))
    from bandwarden.agent.config.loader import load_config
    from bandwarden.agent.daemon import run_daemon

    gc.freeze()  # no later collection needs to search the modules
    logging.getLogger("bandwarden").setLevel(logging.INFO)
    run_daemon(load_config(config_path), stop, duration_s, reloads)
