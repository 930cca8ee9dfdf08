"""Parses broker URLs with the schemes mqtt://, mqtts://, ws:// and wss://."""

from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

from bandwarden.core.base.errors import InputError

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}


@dataclass(frozen=True)
class Broker:
    """A broker's address and credentials. Neither `str` nor `repr` shows the password."""

    scheme: str
    host: str
    port: int
    path: str
    username: str | None
    password: str | None = field(repr=False)

    @property
    def uses_tls(self) -> bool:
        return self.scheme in ("mqtts", "wss")

    @property
    def uses_websockets(self) -> bool:
        return self.scheme in ("ws", "wss")

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}"


def parse_broker_url(url: str) -> Broker:
    # The error never quotes the URL, because the URL may hold a password.
    invalid_url = InputError(
        "the broker's URL must look like mqtt://host:1883 or mqtts://user:password@host "
        "(also ws:// and wss://), with any special character in a password percent-encoded"
    )
    try:
        parts = urlsplit(url.strip())
        host, port = (parts.hostname or "").encode("idna").decode(), parts.port
    except ValueError:
        raise invalid_url from None
    has_unescaped_password = "@" in parts.path + parts.query + parts.fragment
    if parts.scheme not in _DEFAULT_PORTS or not host or port == 0 or has_unescaped_password:
        raise invalid_url
    return Broker(
        parts.scheme,
        host,
        port or _DEFAULT_PORTS[parts.scheme],
        parts.path or "/mqtt",
        parts.username and unquote(parts.username),
        parts.password and unquote(parts.password),
    )
