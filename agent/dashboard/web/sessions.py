"""The routes that sign in and out, and tell the page who is signed in."""

import time
from collections.abc import Callable
from contextlib import suppress

from flask import Blueprint, Response
from msgspec import Struct

from bandwarden.agent.dashboard.storage.database import DatabaseError

from . import arguments
from .access import Access
from .answers import json_answer
from .roles import needs


class _SignIn(Struct):
    password: str
    name: str = ""


def session_routes(access: Access, problem: Callable[[], str | None]) -> Blueprint:
    routes = Blueprint("session", __name__)

    @routes.get("/session")
    @needs("nobody")
    def session() -> Response:
        caller = access.identify()
        with suppress(DatabaseError):  # `problem` reports that
            access.is_reading_guarded()
        return json_answer(
            signed_in=bool(caller),
            name=caller and caller.name,
            role=caller and caller.role,
            has_account=bool(caller and caller.proof != "single password"),
            guards_reading=access.guards_reading,
            problem=problem() if caller or not access.guards_reading else None,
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
