"""The routes that sign in and out, and tell the page who is signed in."""

import time
from collections.abc import Callable
from contextlib import closing, suppress

from flask import Blueprint, Response
from msgspec import Struct

from bandwarden.agent.dashboard.storage import notifications, users
from bandwarden.agent.dashboard.storage.database import Database, DatabaseError

from . import arguments
from .access import Access
from .answers import json_answer
from .roles import needs


class _SignIn(Struct):
    password: str
    name: str = ""


def session_routes(
    database: Database, access: Access, problem: Callable[[], str | None]
) -> Blueprint:
    routes = Blueprint("session", __name__)

    @routes.get("/session")
    @needs("nobody")
    def session() -> Response:
        caller, has_users, targets = access.identify(), False, []
        # The single password works without the database, and `problem` says that it is away.
        with suppress(DatabaseError), closing(database.connect()) as db:
            has_users, targets = users.any_exist(db), notifications.targets(db, time.time())
        if has_users:
            access.guards_reading = True
        may_read = caller or not access.guards_reading
        return json_answer(
            signed_in=bool(caller),
            name=caller and caller.name,
            role=caller and caller.role,
            has_account=bool(caller and caller.proof != "single password"),
            guards_reading=access.guards_reading,
            has_users=has_users,
            has_password=access.password is not None,
            problem=problem() if may_read else None,
            failing_targets=[t for t in targets if may_read and t["in_use"] and t["problem"]],
            now=time.time(),
        )

    @routes.post("/session")
    @needs("nobody")
    def sign_in() -> Response:
        response, given = json_answer(), arguments.body(_SignIn)
        access.sign_in(given.name.strip(), given.password, response)
        return response

    @routes.delete("/session")
    @needs("nobody")
    def sign_out() -> Response:
        response = json_answer()
        access.sign_out(response)
        return response

    return routes
