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
    from ..plan import make_plan
    from ..plan_text import plan_text

    config = load_config(config_path)
    if isinstance(config.source, AnalyzerSource):
        text = analyzer_plan_text(config, config.source)
    else:
        text = plan_text(config, make_plan(config))
    click.echo(f"{config_path} is valid.\n\n{text}")
    for license in config.licenses:
        for doubt in license.doubts():
            click.echo(f"Warning: license {license.id}: {doubt}", err=True)
