"""Decides who may read and who may make changes.

With a single password or any named user, every API request needs a sign-in. Otherwise the dashboard
listens on loopback only: any local user may read, and changes need a password that is generated at
each start.
"""

import ipaddress
import secrets
import threading
import time
from contextlib import closing
from typing import NamedTuple
from urllib.parse import urlsplit

from flask import Response, abort, current_app, g, request

from bandwarden.agent.dashboard.storage import users
from bandwarden.agent.dashboard.storage.audit import SINGLE_PASSWORD
from bandwarden.agent.dashboard.storage.database import Database

from .passwords import Passwords, set_cookie
from .roles import READING_METHODS, Caller, stated_need

_SESSION_S = 12 * 3600
_HOLDER_OF_PASSWORD = Caller(SINGLE_PASSWORD, "admin", "single password")


class _Session(NamedTuple):
    end_s: float
    name: str | None
    """None after a sign-in with the single password."""
    password_hash: str | None


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Access:
    """Checks each request's origin, its caller and their role.

    Users are looked up at every request, so a change by another process takes effect at once.
    """

    def __init__(self, database: Database, password: str | None, is_local: bool = True) -> None:
        """`is_local` says that the server listens on loopback only."""
        self.password = password or (secrets.token_urlsafe(18) if is_local else None)
        self.passwords = Passwords(database, self.password)
        self.guards_reading = password is not None or not is_local
        """Once set, it stays set: removing the last user must not open the dashboard."""
        self._database = database
        # Cookies ignore ports, so two dashboards on one computer need two names.
        self._cookie = f"bandwarden-{secrets.token_hex(4)}"
        self._sessions: dict[str, _Session] = {}
        self._lock = threading.Lock()

    def guard(self) -> None:
        """Runs before every route, so that none can be left open by oversight."""
        self._check_origin()
        if request.endpoint in (None, "static"):
            return
        need = stated_need(current_app.view_functions[request.endpoint or ""])
        if need == "nobody":
            return
        g.caller = caller = self.identify()
        is_reading = request.method in READING_METHODS
        role = need or ("viewer" if is_reading else "operator")
        if not caller:
            if is_reading and role == "viewer" and not self.is_reading_guarded():
                return
            abort(401, "sign in first")
        if not caller.can(role):
            abort(403, f"this needs the role {role}, and yours is {caller.role}: ask an admin")

    def is_reading_guarded(self) -> bool:
        if not self.guards_reading:
            with closing(self._database.connect()) as db:
                if users.any_exist(db):
                    self.guards_reading = True
        return self.guards_reading

    def identify(self) -> Caller | None:
        if (given := request.authorization) and given.type == "bearer":
            return self._bearer(given.token or "")
        session = self._sessions.get(request.cookies.get(self._cookie, ""))
        if not session or session.end_s <= time.monotonic():
            return None
        if session.name is None:
            return _HOLDER_OF_PASSWORD
        with closing(self._database.connect()) as db:
            user = users.find(db, session.name)
        if user and user["password_hash"] == session.password_hash:
            return Caller(user["name"], user["role"], "session")
        return None

    def sign_in(self, name: str, password: str, response: Response) -> None:
        """Without a name, the password is the single one."""
        if name:
            user = self.passwords.check_user(name, password)
        else:
            self.passwords.check_single(password)
            user = None
        token, now_s = secrets.token_urlsafe(32), time.monotonic()
        owner = (user["name"], user["password_hash"]) if user else (None, None)
        with self._lock:
            lasting = {each: s for each, s in self._sessions.items() if s.end_s > now_s}
            self._sessions = lasting | {token: _Session(now_s + _SESSION_S, *owner)}
        set_cookie(response, self._cookie, token, _SESSION_S)
        self.passwords.remember_browser(user, response)

    def sign_out(self, response: Response) -> None:
        with self._lock:
            self._sessions.pop(request.cookies.get(self._cookie, ""), None)
        response.delete_cookie(self._cookie)

    def _bearer(self, secret: str) -> Caller:
        if not users.TOKEN.fullmatch(secret):
            self.passwords.check_single(secret)
            return _HOLDER_OF_PASSWORD
        with closing(self._database.connect()) as db:  # tokens are too long to guess
            if not (user := users.owner_of(db, secret)):
                abort(401, "the token is unknown or revoked: make a new one")
        return Caller(user["name"], user["role"], "token")

    def _check_origin(self) -> None:
        # DNS rebinding: any site could point its name at 127.0.0.1 and read as the same origin.
        host = "" if self.guards_reading else urlsplit(f"//{request.host}").hostname or ""
        if not (is_loopback(host) or self.is_reading_guarded()):
            abort(403, "open the dashboard as localhost, or start it with --password-file")
        if request.method in READING_METHODS:
            return
        site, origin = request.headers.get("Sec-Fetch-Site"), request.origin
        is_ours = not origin or origin.partition("://")[2] == request.host
        if not (site == "same-origin" if site else is_ours):
            abort(403, "requests from other sites are refused")
        # A form cannot send JSON, and another site needs a CORS preflight to.
        if not request.is_json:
            abort(415, "send JSON, with Content-Type: application/json")
