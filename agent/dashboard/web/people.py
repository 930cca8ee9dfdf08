"""The routes for users, their own accounts, the audit trail and the notifications' targets."""

import time
from contextlib import closing
from typing import get_args

from flask import Blueprint, Response, abort
from msgspec import Struct

from bandwarden.agent.dashboard.queries.audit import MAX_ENTRIES, entries
from bandwarden.agent.dashboard.storage import audit, notifications, users
from bandwarden.agent.dashboard.storage.database import Database
from bandwarden.agent.dashboard.storage.users import Role
from bandwarden.core.base.errors import InputError

from . import arguments
from .access import Access
from .answers import json_answer
from .roles import caller, needs, user_name


class _Named(Struct, forbid_unknown_fields=True):
    name: str


class _NewUser(_Named):
    password: str
    role: Role = "viewer"


class _UserChange(_Named):
    password: str | None = None
    role: Role | None = None


class _NewPassword(Struct, forbid_unknown_fields=True):
    current: str
    password: str


class _NewToken(Struct, forbid_unknown_fields=True):
    label: str


class _Token(Struct, forbid_unknown_fields=True):
    id: str


def user_routes(database: Database) -> Blueprint:
    routes = Blueprint("users", __name__)

    @routes.get("/users")
    @needs("admin")
    def get_users() -> Response:
        with closing(database.connect()) as db:
            return json_answer(users=users.listed(db))

    @routes.post("/users")
    @needs("admin")
    def add_user() -> Response:
        new = arguments.body(_NewUser)
        with closing(database.connect()) as db:
            users.add(db, user_name(), new.name, new.role, new.password)
        return json_answer()

    @routes.patch("/users")
    @needs("admin")
    def change_user() -> Response:
        change = arguments.body(_UserChange)
        if change.role is None and change.password is None:
            raise InputError("there is nothing to change: give a role or a password")
        with closing(database.connect()) as db:
            users.change(db, user_name(), _another(change), change.role, change.password)
        return json_answer()

    @routes.delete("/users")
    @needs("admin")
    def remove_user() -> Response:
        with closing(database.connect()) as db:
            users.remove(db, user_name(), _another(arguments.body(_Named)))
        return json_answer()

    return routes


def account_routes(database: Database, access: Access) -> Blueprint:
    routes = Blueprint("account", __name__)

    @routes.post("/account/password")
    @needs("viewer")
    def change_password() -> Response:
        name, given, response = _own_name(), arguments.body(_NewPassword), json_answer()
        access.passwords.check_user(name, given.current)
        with closing(database.connect()) as db:
            users.change(db, name, name, password=given.password)
        access.sign_in(name, given.password, response)  # all other sessions have ended
        return response

    @routes.get("/account/tokens")
    def get_tokens() -> Response:
        with closing(database.connect()) as db:
            return json_answer(tokens=users.tokens_of(db, _own_name()))

    @routes.post("/account/tokens")
    @needs("viewer")
    def add_token() -> Response:
        with closing(database.connect()) as db:
            return json_answer(**users.add_token(db, _own_name(), arguments.body(_NewToken).label))

    @routes.delete("/account/tokens")
    @needs("viewer")
    def revoke_token() -> Response:
        with closing(database.connect()) as db:
            users.revoke_token(db, _own_name(), arguments.body(_Token).id)
        return json_answer()

    return routes


def oversight_routes(database: Database) -> Blueprint:
    routes = Blueprint("oversight", __name__)

    @routes.get("/audit")
    def get_audit() -> Response:
        equal = {name: arguments.text(name) for name in ("actor", "subject")}
        equal["kind"] = arguments.one_of("kind", get_args(audit.Kind))
        limit = arguments.number("limit", MAX_ENTRIES, 1, MAX_ENTRIES)
        is_admin = bool((reader := caller()) and reader.can("admin"))
        with closing(database.connect()) as db:
            return json_answer(**entries(db, equal, arguments.text("before"), limit, is_admin))

    @routes.get("/notifications")
    def get_targets() -> Response:
        with closing(database.connect()) as db:
            return json_answer(targets=notifications.targets(db, time.time()))

    @routes.post("/notifications/test")
    @needs("admin")
    def send_test() -> Response:
        with closing(database.connect()) as db:
            notifications.queue_test(db, user_name())
        return json_answer()

    return routes


def _another(user: _Named) -> str:
    """Admins cannot change themselves here, so that one of them always remains."""
    if user.name.lower() == user_name():
        raise InputError(
            "you cannot change or remove yourself here: "
            "set your password under your account, or ask another admin"
        )
    return user.name


def _own_name() -> str:
    """A token may not make tokens, or revoking one that has leaked would not be enough."""
    if not (own := caller()):
        abort(401, "sign in first")
    if own.proof != "session":
        abort(403, f"a {own.proof} has no account: sign in with your name and password")
    return own.name
