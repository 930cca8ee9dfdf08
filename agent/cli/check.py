"""`bandwarden check`."""

from pathlib import Path

import click

from .options import config_argument


@click.command()
@config_argument
def check(config_path: Path) -> None:
    """Validate a config and print its tuning plan. Opens neither receiver nor broker."""
    from ...drivers.analyzers.analyzer import AnalyzerSource
    from ..analyzer_plan import analyzer_plan_text
    from ..config import load_config
    from ..designators import doubts_about
    from ..plan import make_plan
    from ..plan_text import plan_text

    config = load_config(config_path)
    config.remote.check_installed()
    if config.awaits_licenses:
        text = "It has no license of its own, and will wait for a remote request."
    elif isinstance(config.source, AnalyzerSource):
        text = analyzer_plan_text(config, config.source)
    else:
        text = plan_text(config, make_plan(config))
    click.echo(f"{config_path} is valid.\n\n{text}")
    for doubt in doubts_about(config.licenses):
        click.echo(f"Warning: {doubt}", err=True)
