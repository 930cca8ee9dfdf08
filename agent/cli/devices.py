"""`bandwarden devices`: lists the attached receivers."""

import json

import click


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print the devices as JSON.")
def devices(as_json: bool) -> None:
    """List the attached receivers, each with the [source] keys that choose it."""
    from bandwarden.agent.doctor.radio import discover_all

    found = discover_all()
    attached = [
        (device.name, {"driver": driver, **device.source})
        for driver, discovery in found.items()
        for device in discovery.attached
    ]
    problems = {driver: each.problem for driver, each in found.items() if each.problem}
    if as_json:
        listed = [{"name": name, "source": source} for name, source in attached]
        click.echo(json.dumps({"devices": listed, "problems": problems}))
        return
    for name, source in attached:
        click.echo(name)
        for key, value in source.items():
            click.echo(f"    {key} = {json.dumps(value, ensure_ascii=False)}")
    if not attached:
        click.echo("No receiver is attached. If one is plugged in, run bandwarden doctor.")
    for driver, problem in problems.items():
        click.echo(f"Not searched with {driver}: {problem}", err=True)
