"""`bandwarden check`: validates a config and prints its plan."""

from pathlib import Path

import click

from .options import config_argument


@click.command()
@config_argument
def check(config_path: Path) -> None:
    """Validate a config and print its tuning plan. Opens neither receiver nor broker."""
    from bandwarden.agent.config.loader import load_config
    from bandwarden.agent.display.analyzer_plan_text import analyzer_plan_text
    from bandwarden.agent.display.plan_text import plan_text
    from bandwarden.agent.licenses.designators import warnings_about
    from bandwarden.agent.planning.plan import make_plan
    from bandwarden.drivers.analyzers.analyzer import AnalyzerSource

    config = load_config(config_path)
    settings = config.monitor_settings
    config.remote.check_installed()
    if config.awaits_licenses:
        text = "It has no license of its own, and will wait for a remote request."
    elif isinstance(config.source, AnalyzerSource):
        text = analyzer_plan_text(settings, config.source)
    else:
        text = plan_text(settings, make_plan(settings))
    click.echo(f"{config_path} is valid.\n\n{text}")
    for warning in warnings_about(config.licenses):
        click.echo(f"Warning: {warning}", err=True)
