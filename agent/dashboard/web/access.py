"""Decides who may read and who may make changes.

If the operator sets a password, every API request needs it. Otherwise the dashboard listens on
loopback only: any local user may read, and changes need a password that is generated at each start.
"""

import hmac
import ipaddress
import secrets
import threading
import time
from collections import deque
from urllib.parse import urlsplit

from flask import Request, Response, abort

_SESSION_S = 12 * 3600
_MAX_FAILURES, _FAILURES_S = 10, 60
_MAX_REMEMBERED = 1000


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Access:
    """Checks passwords, session cookies and the origin of requests."""

    def __init__(self, password: str | None) -> None:
        self.guards_reading = password is not None
        self.password = password or secrets.token_urlsafe(18)
        # Cookies ignore ports, so two dashboards on one computer need two names.
        self._cookie = f"bandwarden-{secrets.token_hex(4)}"
        self._expiries_s: dict[str, float] = {}
        self._failures: deque[tuple[float, str | None]] = deque(maxlen=_MAX_REMEMBERED)
        self._lock = threading.Lock()

    def check_origin(self, request: Request) -> None:
        # DNS rebinding: any site could point its name at 127.0.0.1 and read as the same origin.
        if not (self.guards_reading or is_loopback(urlsplit(f"//{request.host}").hostname or "")):
            abort(403, "open the dashboard as localhost, or start it with --password-file")
        if request.method in ("GET", "HEAD", "OPTIONS"):
            return
        site, origin = request.headers.get("Sec-Fetch-Site"), request.origin
        is_ours = not origin or origin.partition("://")[2] == request.host
        if not (site == "same-origin" if site else is_ours):
            abort(403, "requests from other sites are refused")
        # A form cannot send JSON, and another site needs a CORS preflight to.
        if not request.is_json:
            abort(415, "send JSON, with Content-Type: application/json")

    def is_signed_in(self, request: Request) -> bool:
        if (given := request.authorization) and given.type == "bearer":
            self._check_password(request, given.token or "")
            return True
        return self._expiries_s.get(request.cookies.get(self._cookie, ""), 0) > time.monotonic()

    def sign_in(self, request: Request, password: str, response: Response) -> None:
        self._check_password(request, password)
        token, now_s = secrets.token_urlsafe(32), time.monotonic()
        with self._lock:
            lasting = {each: end_s for each, end_s in self._expiries_s.items() if end_s > now_s}
            self._expiries_s = lasting | {token: now_s + _SESSION_S}
        is_https = (request.origin or "").startswith("https:")
        response.set_cookie(
            self._cookie, token, _SESSION_S, httponly=True, samesite="Strict", secure=is_https
        )

    def sign_out(self, request: Request, response: Response) -> None:
        with self._lock:
            self._expiries_s.pop(request.cookies.get(self._cookie, ""), None)
        response.delete_cookie(self._cookie)

    def _check_password(self, request: Request, password: str) -> None:
        now_s, address = time.monotonic(), request.remote_addr
        with self._lock:
            recent = [by for at_s, by in self._failures if at_s > now_s - _FAILURES_S]
            if recent.count(address) >= _MAX_FAILURES:
                abort(429, "too many wrong passwords: wait a minute")
            if not hmac.compare_digest(password.encode(errors="replace"), self.password.encode()):
                self._failures.append((now_s, address))
                abort(401, "the password is wrong")
