"""The `[mqtt]` table."""

import re
from typing import Annotated, Literal

from msgspec import Meta, Struct

from bandwarden.core.base.errors import InputError

from .broker_url import parse_broker_url

_TOPIC_LEVELS = re.compile(r"[\w.-]+(/[\w.-]+)*")


class MqttTable(Struct, frozen=True, forbid_unknown_fields=True):
    """How to connect to the broker, and what to publish."""

    url: str = "mqtt://localhost:1883"
    prefix: str = "bandwarden/v1"
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    username: str | None = None
    password_file: str | None = None
    password_env: str | None = None
    protocol: Literal["auto", "5", "3.1.1"] = "auto"
    outbox_mb: Annotated[float, Meta(ge=0.1, le=10**6)] = 500.0
    spectra: bool = True
    spectrum_every_s: Annotated[float, Meta(ge=0, le=10**7)] = 0.0
    spectra_per_s: Annotated[float, Meta(gt=0, le=10**4)] = 10.0
    health_every_s: Annotated[float, Meta(ge=0.1, le=86400)] = 10.0
    home_assistant: bool = False
    home_assistant_prefix: str = "homeassistant"

    def __post_init__(self) -> None:
        broker = parse_broker_url(self.url)
        for prefix in (self.prefix, self.home_assistant_prefix):
            if not _TOPIC_LEVELS.fullmatch(prefix):
                raise InputError(f"prefix {prefix!r} must be plain topic levels, as in site/radio")
        if self.key_file and not self.cert_file:
            raise InputError("key_file needs its certificate: set cert_file too")
        if self.cert_file and not broker.uses_tls:
            raise InputError("cert_file needs TLS: start the url with mqtts:// or wss://")
        if sum(map(bool, (broker.password, self.password_file, self.password_env))) > 1:
            raise InputError("give one password: in the url, password_file or password_env")
        if (self.password_file or self.password_env) and not (self.username or broker.username):
            raise InputError("a password needs its user: set username")
