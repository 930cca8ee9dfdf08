"""`bandwarden users`: manages who may sign in to the dashboard."""

import getpass
import json
import os
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from bandwarden.core.base.errors import InputError

from .dashboard import database_option

if TYPE_CHECKING:
    from bandwarden.agent.dashboard.storage.database import Connection
    from bandwarden.agent.dashboard.storage.users import Role

_ROLE = click.Choice(["viewer", "operator", "admin"])
_LONGEST_LINE = 1 << 14


@click.group(context_settings={"show_default": True})
def users() -> None:
    """Manage who may sign in to the dashboard.

    A viewer reads. An operator also works on cases, reconfigures sensors and fetches evidence.
    An admin also manages users. Changes take effect at once, even in a running dashboard.
    """


@users.command()
@click.argument("name")
@click.option("--role", type=_ROLE, default="viewer", help="What the user may do.")
@database_option
def add(name: str, role: "Role", database: str) -> None:
    """Add a user. The password is asked for, or read from a pipe."""
    from bandwarden.agent.dashboard.storage import users as stored
    from bandwarden.agent.dashboard.storage.database import Database

    with _opened(database, may_create=True) as db:
        name = stored.unused_name(db, name)
        stored.add(db, _actor(), name, role, _new_password(name))
    click.echo(f"Added the {role} {name} to {Database(database)}", err=True)


@users.command()
@click.argument("name")
@database_option
def remove(name: str, database: str) -> None:
    """Remove a user, with their sessions and tokens."""
    from bandwarden.agent.dashboard.storage import users as stored

    with _opened(database) as db:
        stored.remove(db, _actor(), name)
    click.echo(f"Removed {name}", err=True)


@users.command()
@click.argument("name")
@click.option("--role", type=_ROLE, help="Also give the user this role.")
@database_option
def password(name: str, role: "Role | None", database: str) -> None:
    """Set a user's password, which ends their sessions and tokens.

    The password is asked for, or read from a pipe.
    """
    from bandwarden.agent.dashboard.storage import users as stored

    with _opened(database) as db:
        name = stored.existing(db, name)["name"]
        stored.change(db, _actor(), name, role, _new_password(name))
    click.echo(f"Changed the password of {name}, and ended their sessions and tokens", err=True)


@users.command("role")
@click.argument("name")
@click.argument("role", type=_ROLE)
@database_option
def set_role(name: str, role: "Role", database: str) -> None:
    """Give a user another role."""
    from bandwarden.agent.dashboard.storage import users as stored

    with _opened(database) as db:
        stored.change(db, _actor(), name, role)
    click.echo(f"{name} now has the role {role}", err=True)


@users.command("list")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@database_option
def list_users(as_json: bool, database: str) -> None:
    """List the users and their roles."""
    from bandwarden.agent.dashboard.storage import users as stored

    with _opened(database) as db:
        listed = stored.listed(db)
    if as_json:
        click.echo(json.dumps({"users": listed}))
    elif not listed:
        click.echo("There are no users. Add one with `bandwarden users add NAME`.", err=True)
    else:
        width = max(len(user["name"]) for user in listed)
        for user in listed:
            added = datetime.fromtimestamp(user["created"], UTC).date()
            click.echo(f"{user['name']:{width}}  {user['role']:8}  added {added}")


@contextmanager
def _opened(location: str, may_create: bool = False) -> Iterator["Connection"]:
    from bandwarden.agent.dashboard.service import check_installed
    from bandwarden.agent.dashboard.storage.database import Database, DatabaseError
    from bandwarden.agent.dashboard.storage.schema import prepare

    check_installed()
    database = Database(location)
    if not (may_create or database.is_postgres or Path(str(database)).exists()):
        raise InputError(f"{database} does not exist: give the dashboard's --database")
    prepare(database)
    try:
        with closing(database.connect()) as db:
            yield db
    except DatabaseError as error:
        raise InputError(f"cannot write to {database} ({error}): fix that, and retry") from None


def _new_password(name: str) -> str:
    if sys.stdin.isatty():
        try:
            return str(
                click.prompt(
                    f"Password for {name}", hide_input=True, confirmation_prompt=True, err=True
                )
            )
        except click.Abort:
            raise KeyboardInterrupt from None
    try:
        return sys.stdin.buffer.readline(_LONGEST_LINE).decode("utf-8-sig").rstrip("\r\n")
    except UnicodeError:
        raise InputError(
            "the password is not UTF-8: convert it, or type it at the prompt"
        ) from None


def _actor() -> str:
    try:
        account = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container may have no name for its user
        account = str(os.getuid())
    return f"(command line: {account})"
