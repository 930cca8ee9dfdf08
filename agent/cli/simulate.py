"""`bandwarden simulate`: records a simulated scene."""

from pathlib import Path

import click

from .options import FILE, check_seconds, config_argument
from .progress import progress_bar


@click.command()
@config_argument
@click.argument("output", type=FILE)
@click.option(
    "--duration",
    "duration_s",
    type=float,
    callback=check_seconds,
    default=5.0,
    metavar="S",
    help="Seconds to record.  [default: 5]",
)
def simulate(config_path: Path, output: Path, duration_s: float) -> None:
    """Record the scene of a config whose driver is "sim".

    OUTPUT is SigMF if it ends in .sigmf-meta or .sigmf-data, and raw IQ otherwise.
    """
    from bandwarden.agent.config.loader import load_config
    from bandwarden.agent.oneshot.scene_recorder import record_scene

    with progress_bar(f"Writing {output.name}") as progress:
        summary = record_scene(
            load_config(config_path).monitor_settings, output, duration_s, progress
        )
    click.echo(summary)
