"""The messages on `config/…`, `command/…` and `reply/…`. See docs/reference/messages.md."""

import hashlib
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from bandwarden.core.base.errors import InputError
from bandwarden.core.compliance.result import Result

HIGHEST_REVISION = 2**53 - 1  # the largest safe integer in JavaScript
MAX_ERRORS = 20

Accept = Literal["off", "broker", "signed"]
Section = Literal["licenses", "classes", "masks", "measure", "bands", "report"]
Sections = dict[str, Any]
"""The tables of each section, as parsed from JSON or TOML."""
Revision = Annotated[int, Meta(ge=1, le=HIGHEST_REVISION)]
Name = Annotated[str, Meta(max_length=200)]


class Fault(Struct, frozen=True):
    """One error or warning about a request or a command."""

    path: str
    """The faulty key, such as `licenses[2].emission`. Empty for the request as a whole."""
    message: str

    def __str__(self) -> str:
        return f"{self.path}: {self.message}" if self.path else self.message


class Refusal(InputError):
    """A request or a command is refused because of these faults."""

    def __init__(self, *faults: Fault) -> None:
        # Faults quote the request, so their number and length are limited.
        self.faults = [Fault(_short(f.path), _short(f.message)) for f in faults[:MAX_ERRORS]]
        super().__init__("; ".join(map(str, self.faults)))


class Envelope(Struct, frozen=True, forbid_unknown_fields=True):
    """A request or a command with its signature."""

    signed: str
    """The request or the command, as JSON text."""
    signature: str


class LastRequest(Struct, frozen=True, omit_defaults=True):
    """The sensor's answer to the latest request."""

    revision: int | None
    status: Literal["applied", "rejected"]
    errors: list[Fault]
    sha256: str
    """The hash of the request's payload, by which a sender recognizes its answer."""
    warnings: list[Fault] = []
    """What was applied but will not work, such as a license that the receiver cannot cover."""


class ConfigState(Struct, frozen=True, kw_only=True):
    """The config that is in force on a sensor."""

    schema: int = 1
    sensor: str
    revision: int
    sha256: str = ""
    """The hash of the request in force. `last_request` may describe a later, rejected one."""
    config: Sections
    last_request: LastRequest | None = None
    remote_sections: list[Section] = []
    accept: Accept = "off"
    keys: list[str] = []
    session: str = ""
    name: str | None = None
    latitude: float | None = None
    longitude: float | None = None


class _Command(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    id: Name = ""
    session: Name = ""


class MeasureCommand(_Command, frozen=True):
    """Asks a sensor to measure licenses at once."""

    licenses: list[Name] = []
    """An empty list means all licenses."""


class EvidenceCommand(_Command, frozen=True):
    """Asks a sensor for a list of evidence files, or for a chunk of one."""

    name: Name | None = None
    """`<item>/<file>` reads a file, `<item>` lists an item's files, and None lists all items."""
    offset: Annotated[int, Meta(ge=0, le=2**40)] = 0


class EvidenceFile(Struct, frozen=True):
    """One file in a list of evidence."""

    name: str
    """The name, as `<item>/<file>`."""
    size: int
    license: str = ""
    time: str = ""


class Chunk(Struct, frozen=True):
    """A part of an evidence file."""

    name: str
    size: int
    sha256: str
    """The hash of the whole file. `size` is also that of the whole file."""
    offset: int
    data: bytes


class Reply(Struct, frozen=True, kw_only=True):
    """A sensor's answer to a command."""

    schema: int = 1
    sensor: str
    id: str
    status: Literal["done", "rejected"]
    errors: list[Fault] = []
    results: list[Result] | None = None
    files: list[EvidenceFile] | None = None
    chunk: Chunk | None = None


def sha256_of(payload: bytes) -> str:
    return hashlib.sha256(payload).hexdigest()


def _short(text: str) -> str:
    text = text if text.isprintable() else repr(text)[1:-1]
    return text if len(text) <= 400 else f"{text[:150]} … {text[-240:]}"
