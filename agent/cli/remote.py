"""`bandwarden remote`: shows and changes running sensors over MQTT."""

import functools
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from bandwarden.core.base.errors import InputError

from .options import FILE, check_seconds

if TYPE_CHECKING:
    from bandwarden.agent.remote.operator.link import Link
    from bandwarden.agent.remote.operator.requests import Draft
    from bandwarden.agent.remote.protocol.signing import Key

_NO_ANSWER = 3
_EXIT_STATUS = {"not_sent": 2, "rejected": 2, "pending": _NO_ANSWER}
_OPTIONS = [
    click.option(
        "-s",
        "--sensor",
        "sensors",
        multiple=True,
        metavar="ID",
        help="A sensor to address; repeatable.",
    ),
    click.option("--all", "all_sensors", is_flag=True, help="Every sensor that the broker knows."),
    click.option(
        "--broker",
        metavar="URL",
        envvar="BANDWARDEN_BROKER",
        show_envvar=True,
        help="The broker's URL.  [default: mqtt://localhost:1883]",
    ),
    click.option(
        "--prefix", metavar="TOPIC", help="The sensors' mqtt.prefix.  [default: bandwarden/v1]"
    ),
    click.option(
        "--config",
        "config_path",
        type=FILE,
        help="A TOML file whose [mqtt] table gives the broker, certificates and password.",
    ),
    click.option(
        "--key",
        "key_path",
        type=FILE,
        envvar="BANDWARDEN_KEY",
        show_envvar=True,
        help="Sign with this private key.",
    ),
    click.option(
        "--wait",
        "wait_s",
        default=30.0,
        callback=check_seconds,
        metavar="S",
        show_default=True,
        help="Seconds to wait for an answer.",
    ),
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object per line."),
]


class _Call(NamedTuple):
    """The broker connection and the options that the remote subcommands share."""

    link: "Link"
    sensors: list[str]
    key: "Key | None"
    as_json: bool


@click.group()
def remote() -> None:
    """See and change running sensors over MQTT.

    Exits with 0 when every sensor has agreed, 2 after a refusal, and 3 if an answer is missing.
    """


def _connected(command: Callable[..., None]) -> Callable[..., None]:
    """Add the shared options to a command, connect, and pass a `_Call` as its first argument."""

    @functools.wraps(command)
    def connected(
        sensors: tuple[str, ...], all_sensors: bool, as_json: bool, wait_s: float, **given: Any
    ) -> None:
        from bandwarden.agent.remote.operator.link import Link, NoAnswerError
        from bandwarden.agent.remote.operator.operations import broker_settings
        from bandwarden.agent.remote.protocol.signing import Key

        if bool(sensors) == all_sensors and (all_sensors or command.__name__ != "show"):
            raise InputError("say which sensors are meant: either --sensor ID or --all")
        key = Key.load(path) if (path := given.pop("key_path")) else None
        settings = broker_settings(*(given.pop(k) for k in ("config_path", "broker", "prefix")))
        with closing(Link(*settings, list(sensors), wait_s)) as link:
            link.read_retained()
            if not (targets := list(dict.fromkeys(sensors)) or sorted(link.states)):
                raise InputError("the broker knows no sensor: check --broker and --prefix")
            try:
                command(_Call(link, targets, key, as_json), **given)
            except NoAnswerError as error:
                click.echo(f"Error: {error}", err=True)
                raise click.exceptions.Exit(_NO_ANSWER) from None

    return functools.reduce(lambda wrapped, option: option(wrapped), reversed(_OPTIONS), connected)


@remote.command()
@click.argument("path", type=FILE, metavar="FILE")
@click.option(
    "--add-to",
    "config_path",
    type=FILE,
    metavar="CONFIG",
    help="Turn signing on in this sensor's config, and add the key to those that it trusts.",
)
def keygen(path: Path, config_path: Path | None) -> None:
    """Make a private key in FILE, and print the table that makes a sensor trust it.

    If FILE exists, it is kept, and the table is for that key.
    """
    from bandwarden.agent.remote.operator.keygen import make_key

    status, table = make_key(path, config_path)
    click.echo(status, err=True)
    click.echo(table, nl=False)


@remote.command()
@_connected
def show(call: _Call) -> None:
    """Print a sensor's config as TOML. Without --sensor, list them all."""
    from bandwarden.agent.display.remote_text import fleet_table, state_text

    states = [call.link.state_of(sensor) for sensor in call.sensors]
    if call.as_json:
        _print_json(states)
    elif click.get_current_context().params["sensors"]:
        click.echo("\n\n".join(state_text(call.link, state, call.key) for state in states))
    else:
        click.echo(fleet_table(call.link, states, call.key))


@remote.command()
@click.argument("path", type=FILE, metavar="FILE")
@_connected
def push(call: _Call, path: Path) -> None:
    """Replace the licenses, bands, classes, masks, measure or report that FILE holds.

    FILE is TOML or JSON.
    """
    from bandwarden.agent.remote.operator.operations import read_sections_file

    sections = read_sections_file(path)
    _push(call, lambda draft: draft.replace(sections))


def _edit_arguments(command: Callable[..., None]) -> Callable[..., None]:
    command = click.option("--remove", is_flag=True, help="Remove it.")(_connected(command))
    return click.argument("name")(
        click.argument("pairs", nargs=-1, metavar="KEY=VALUE...")(command)
    )


@remote.command("class")
@_edit_arguments
def class_(call: _Call, name: str, pairs: tuple[str, ...], remove: bool) -> None:
    """Change how a class of emission is measured. KEY= removes a key.

    \b
    bandwarden remote class F3E x_db=30 trace=average --all
    """
    keys, name = _keys(pairs, remove), name.upper()
    _push(call, lambda draft: draft.remove_class(name) if remove else draft.set_class(name, keys))


@remote.command()
@_edit_arguments
def license(call: _Call, name: str, pairs: tuple[str, ...], remove: bool) -> None:
    """Add or change one license. KEY= removes a key.

    \b
    bandwarden remote license taxi-7 frequency=155.1M emission=11K0F3E -s roof-1
    """
    keys = _keys(pairs, remove)
    _push(call, lambda d: d.remove_license(name) if remove else d.set_license(name, keys))


@remote.command()
@_edit_arguments
def band(call: _Call, name: str, pairs: tuple[str, ...], remove: bool) -> None:
    """Add or change one watched band. KEY= removes a key.

    \b
    bandwarden remote band vhf start=154M stop=156M channel_spacing=12.5k -s roof-1
    """
    keys = _keys(pairs, remove)
    _push(call, lambda draft: draft.remove_band(name) if remove else draft.set_band(name, keys))


@remote.command()
@click.argument(
    "sections",
    nargs=-1,
    type=click.Choice(["licenses", "classes", "masks", "measure", "bands", "report"]),
)
@_connected
def reset(call: _Call, sections: tuple[Any, ...]) -> None:
    """Restore these sections, or all, to the values in the sensor's own config file."""
    from bandwarden.agent.remote.protocol.sections import SECTIONS

    _push(call, lambda draft: draft.reset_to_local(sections or SECTIONS))


@remote.command()
@click.argument("licenses", nargs=-1, metavar="[LICENSE]...")
@_connected
def measure(call: _Call, licenses: tuple[str, ...]) -> None:
    """Have these licenses, or all, measured now, and print the results."""
    from bandwarden.agent.display.tables import results_table
    from bandwarden.agent.messages.remote import MeasureCommand
    from bandwarden.agent.remote.operator.link import NoAnswerError
    from bandwarden.agent.remote.operator.operations import done

    statuses = []
    for sensor in call.sensors:
        try:
            reply = done(call.link.ask(sensor, MeasureCommand(licenses=list(licenses)), call.key))
        except (InputError, NoAnswerError) as error:
            click.echo(f"Error: {error}", err=True)
            statuses.append(2 if isinstance(error, InputError) else _NO_ANSWER)
            continue
        if call.as_json:
            _print_json(reply.results or [])
        else:
            click.echo(f"{sensor}\n{results_table(reply.results or [])}")
    raise click.exceptions.Exit(min(statuses, default=0))


@remote.command()
@click.argument("name", required=False)
@click.option(
    "-o",
    "--output",
    "folder",
    default=".",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder to save the evidence in.",
)
@_connected
def evidence(call: _Call, name: str | None, folder: Path) -> None:
    """List a sensor's evidence, or fetch the item NAME and check its hashes."""
    from bandwarden.agent.display.remote_text import evidence_table
    from bandwarden.agent.messages.remote import EvidenceCommand
    from bandwarden.agent.remote.operator.operations import done, fetch

    if len(call.sensors) > 1:
        raise InputError("evidence comes from one sensor at a time: give one --sensor")
    if name:
        for path in fetch(call.link, call.sensors[0], name, folder, call.key):
            _print_json([{"path": str(path)}]) if call.as_json else click.echo(path)
        return
    files = done(call.link.ask(call.sensors[0], EvidenceCommand(), call.key)).files or []
    _print_json(files) if call.as_json else click.echo(evidence_table(files))


def _keys(pairs: tuple[str, ...], remove: bool) -> dict[str, Any]:
    from bandwarden.agent.remote.operator.operations import parse_key_values

    if bool(pairs) == remove:
        raise InputError("give either KEY=VALUE or --remove")
    return parse_key_values(pairs)


def _push(call: _Call, change: Callable[["Draft"], None]) -> None:
    from bandwarden.agent.display.remote_text import outcome_text
    from bandwarden.agent.remote.operator import operations

    outcomes = operations.push(call.link, call.sensors, change, call.key)
    if call.as_json:
        _print_json(outcomes)
    else:
        click.echo("\n".join(outcome_text(call.link, outcome) for outcome in outcomes))
    statuses = (_EXIT_STATUS[each.status] for each in outcomes if each.status != "applied")
    raise click.exceptions.Exit(min(statuses, default=0))


def _print_json(messages: list[Any]) -> None:
    import msgspec

    for message in messages:
        click.echo(msgspec.json.encode(message))
