"""`bandwarden doctor`: checks everything that a sensor depends on."""

from pathlib import Path

import click

from .options import FILE

_COLORS = {"ok": "green", "warning": "yellow", "failed": "red"}


@click.command()
@click.argument("config_path", metavar="[CONFIG]", type=FILE, required=False)
@click.option("--json", "as_json", is_flag=True, help="Print the checks as JSON.")
def doctor(config_path: Path | None, as_json: bool) -> None:
    """Check libraries, permissions, receiver, broker, clock, disk and speed.

    With a CONFIG it listens to that receiver for a second and connects to that broker, so stop a
    daemon that holds the receiver. Exit status: 0, or 2 if a check failed.
    """
    import msgspec

    from bandwarden.agent.config.loader import load_config
    from bandwarden.agent.doctor.diagnostics import run_diagnostics

    checks = []
    for diagnosis in run_diagnostics(load_config(config_path) if config_path else None):
        checks.append(diagnosis)
        if not as_json:
            status = click.style(f"{diagnosis.status:8}", fg=_COLORS.get(diagnosis.status))
            click.echo(f"{diagnosis.check:12} {status} {diagnosis.detail}")
    if as_json:
        click.echo(msgspec.json.encode({"checks": checks}))
    if any(diagnosis.status == "failed" for diagnosis in checks):
        raise SystemExit(2)
