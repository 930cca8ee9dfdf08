"""`bandwarden dashboard`: stores the sensors' messages and serves the web page."""

import logging
import math
import re
from pathlib import Path

import click
from click.core import ParameterSource

from bandwarden.core.base.errors import InputError

from .options import FILE, duration_option, stop_on_signals

database_option = click.option(
    "--database",
    metavar="PATH|URL",
    default="dashboard.sqlite",
    envvar="BANDWARDEN_DATABASE",
    show_envvar=True,
    help="A SQLite file, or postgresql://user@host/name.",
)


def _check_days(_ctx: click.Context, _param: click.Parameter, days: float) -> float:
    if not 0 < days < math.inf:
        raise click.BadParameter(f"{days:g} is not a number of days above 0")
    return days


@click.command(context_settings={"show_default": True})
@click.option(
    "--broker",
    metavar="URL",
    default="mqtt://localhost:1883",
    envvar="BANDWARDEN_BROKER",
    show_envvar=True,
    help="Where the sensors publish.",
)
@click.option(
    "--port", type=click.IntRange(0, 65535), metavar="N", default=8080, help="The web page's port."
)
@click.option(
    "--host",
    metavar="ADDRESS",
    default="127.0.0.1",
    help="The address to listen on. Any but loopback needs a user or --password-file.",
)
@click.option(
    "--password-file", type=FILE, help="A file with a single password, which acts as an admin."
)
@database_option
@click.option(
    "--keep-days",
    type=float,
    callback=_check_days,
    metavar="D",
    default=30,
    help="How long results are kept.",
)
@click.option(
    "--keep-results",
    type=click.IntRange(0, 10**9),
    metavar="N",
    show_default="720, or all if --keep-days is given",
    help="How many routine results of a license stay whole. Older ones are rolled up.",
)
@click.option(
    "--keep-violations-days",
    type=float,
    callback=_check_days,
    metavar="D",
    default=365,
    help="How long violations, alerts and hourly figures are kept.",
)
@click.option(
    "--evidence-per-day",
    type=click.IntRange(0),
    metavar="N",
    default=3,
    help="How many recordings each sensor is asked for in a day for one case.",
)
@click.option(
    "--collector",
    metavar="NAME",
    help="Share the incoming messages with the other named collectors of this database.",
)
@click.option(
    "--notify",
    metavar="URL",
    multiple=True,
    envvar="BANDWARDEN_NOTIFY",
    show_envvar=True,
    help="Tell this Apprise URL of new cases and silent sensors. May be repeated.",
)
@click.option("--notify-file", type=FILE, help="A file with such URLs, one on each line.")
@click.option("--no-page", is_flag=True, help="Store messages, but serve no web page.")
@click.option("--retire", "is_retiring", is_flag=True, help="Remove this collector permanently.")
@click.option("--key", type=FILE, help="Sign requests with this key from `remote keygen`.")
@click.option(
    "--prefix", default="bandwarden/v1", metavar="TOPIC", help="The sensors' mqtt.prefix."
)
@click.option("--ca-file", metavar="FILE", help="The CA that signed the broker's certificate.")
@click.option("--cert-file", metavar="FILE", help="A client certificate for the broker.")
@click.option("--key-file", metavar="FILE", help="The client certificate's private key.")
@duration_option
def dashboard(
    broker: str,
    port: int,
    host: str,
    password_file: Path | None,
    database: str,
    keep_days: float,
    keep_results: int | None,
    keep_violations_days: float,
    evidence_per_day: int,
    collector: str | None,
    notify: tuple[str, ...],
    notify_file: Path | None,
    no_page: bool,
    is_retiring: bool,
    key: Path | None,
    prefix: str,
    duration_s: float | None,
    **tls: str | None,
) -> None:
    """Store what the sensors publish, and serve a page that shows it."""
    stop = stop_on_signals()
    from bandwarden.agent.base.validation import convert
    from bandwarden.agent.config.mqtt import MqttTable
    from bandwarden.agent.dashboard.service import Settings, retire, running_dashboard
    from bandwarden.agent.dashboard.storage.database import Database
    from bandwarden.agent.dashboard.storage.retention import ROUTINE_RESULTS, Retention
    from bandwarden.agent.remote.protocol.signing import Key

    if collector is not None and not re.fullmatch(r"[A-Za-z0-9_.-]{1,64}", collector):
        raise InputError("--collector takes a name of up to 64 letters, digits and _ . -")
    logging.getLogger("bandwarden").setLevel(logging.INFO)
    # Whoever states the days expects to find every result of those days.
    days_source = click.get_current_context().get_parameter_source("keep_days")
    if keep_results is None and days_source is ParameterSource.DEFAULT:
        keep_results = ROUTINE_RESULTS
    settings = Settings(
        mqtt=convert({"url": broker, "prefix": prefix, **tls}, MqttTable),
        database=database,
        host=host,
        port=None if no_page else port,
        password=_read_password(password_file) if password_file else None,
        key=Key.load(key) if key else None,
        collector=collector,
        evidence_per_day=evidence_per_day,
        retention=Retention(keep_days, keep_violations_days, keep_results),
        notify=notify + (_read_urls(notify_file) if notify_file else ()),
    )
    if is_retiring:
        retire(settings)
        return
    with running_dashboard(settings, stop) as address:
        click.echo(f"Storing in {Database(database)}", err=True)
        if address:
            click.echo(f"Dashboard: {address}", err=True)
        stop.wait(duration_s)


def _read_urls(path: Path) -> tuple[str, ...]:
    from bandwarden.drivers.base.text_files import read_text

    lines = (line.strip() for line in read_text(path).splitlines())
    return tuple(line for line in lines if line and not line.startswith("#"))


def _read_password(path: Path) -> str:
    from bandwarden.agent.dashboard.storage.users import SHORTEST_PASSWORD
    from bandwarden.drivers.base.text_files import read_text

    password = read_text(path).strip()
    if len(password) < SHORTEST_PASSWORD or not password.isprintable():
        raise InputError(
            f"{path} must hold one line: a password of at least {SHORTEST_PASSWORD} characters"
        )
    return password
