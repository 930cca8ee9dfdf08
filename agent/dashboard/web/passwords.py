"""Checks passwords at a pace that stops guessing, yet lets no stranger lock a user out.

A browser that has signed in before holds a cookie that proves it, and its failures are counted
apart from everyone else's. That helps even behind a proxy, where all clients share one address.
"""

import hashlib
import hmac
import secrets
import threading
from collections.abc import Hashable
from contextlib import closing
from functools import cache

from flask import Response, abort, request
from werkzeug.security import check_password_hash, generate_password_hash

from bandwarden.agent.dashboard.storage import users
from bandwarden.agent.dashboard.storage.database import Database, Row

from .throttle import Throttle

_FAILURES_PER_CLIENT = 10  # for one name, from one address or one known browser
_FAILURES_PER_ADDRESS = _FAILURES_PER_NAME = 30
_KNOWN_BROWSER_S = 365 * 86400
_HASHES_AT_ONCE = 2  # each takes 32 MB


class Passwords:
    """Checks the single password and those of named users. A wrong one aborts the request."""

    def __init__(self, database: Database, single: str | None) -> None:
        self._database, self._single = database, single
        self._single_secret = secrets.token_hex(16)
        self._throttle = Throttle()
        self._hashing = threading.Semaphore(_HASHES_AT_ONCE)

    def check_single(self, password: str) -> None:
        strangers: dict[Hashable, int] = {("single", request.remote_addr): _FAILURES_PER_CLIENT}
        with self._throttle.attempt(_known_browser("", self._single_secret) or strangers):
            if not self._single:
                abort(401, "this dashboard has no single password: give your name, or a token")
            if not hmac.compare_digest(_encoded(password), self._single.encode()):
                abort(401, "the password is wrong")

    def check_user(self, name: str, password: str) -> Row:
        """Returns the user. An unknown name gets the answer and the delay of a wrong password."""
        with closing(self._database.connect()) as db:
            user = users.find(db, name)
        name, address = name.lower()[:64], request.remote_addr
        password_hash = user["password_hash"] if user else _decoy_hash()
        strangers: dict[Hashable, int] = {
            ("client", address, name): _FAILURES_PER_CLIENT,
            ("address", address): _FAILURES_PER_ADDRESS,
            ("name", name): _FAILURES_PER_NAME,
        }
        limits = _known_browser(name, password_hash) or strangers
        with self._throttle.attempt(limits), self._hashing:
            if not (check_password_hash(password_hash, password) and user):
                abort(401, "the name or the password is wrong")
        return user

    def remember_browser(self, user: Row | None, response: Response) -> None:
        name, secret = (user["name"], user["password_hash"]) if user else ("", self._single_secret)
        proof = _proof(secrets.token_hex(8), secret)
        set_cookie(response, _cookie_name(name), proof, _KNOWN_BROWSER_S)


def set_cookie(response: Response, name: str, value: str, lasting_s: int) -> None:
    is_https = (request.origin or "").startswith("https:")
    response.set_cookie(name, value, lasting_s, httponly=True, samesite="Strict", secure=is_https)


def _known_browser(name: str, secret: str) -> dict[Hashable, int] | None:
    given = request.cookies.get(_cookie_name(name), "")
    is_known = hmac.compare_digest(_encoded(given), _encoded(_proof(given[:16], secret)))
    return {("browser", given): _FAILURES_PER_CLIENT} if is_known else None


def _proof(nonce: str, secret: str) -> str:
    return nonce + hmac.new(secret.encode(), _encoded(nonce), "sha256").hexdigest()


def _cookie_name(name: str) -> str:
    return f"bandwarden-known-{hashlib.sha256(_encoded(name)).hexdigest()[:8]}"


def _encoded(text: str) -> bytes:
    return text.encode(errors="replace")


@cache
def _decoy_hash() -> str:
    return generate_password_hash(secrets.token_hex(16), "scrypt")
