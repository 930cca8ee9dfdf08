"""`bandwarden schema`: prints JSON Schemas."""

import json

import click


@click.command()
@click.argument("name", required=False)
def schema(name: str | None) -> None:
    """Print the JSON Schema of the config or of a message; without NAME, all of them by name.

    NAME is config, status, health, result, spectrum, alert, band, waterfall, emitter, config/set,
    config/state, command/measure, command/evidence, reply or signed.
    """
    from .schemas import TYPES, schema_of

    schemas = schema_of(name) if name else {each: schema_of(each) for each in TYPES}
    click.echo(json.dumps(schemas, indent=2))
