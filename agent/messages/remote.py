"""The messages on `config/…`, `command/…` and `reply/…`. See docs/reference/messages.md."""

import hashlib
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from bandwarden.core.base.errors import InputError
from bandwarden.core.compliance.result import Result

HIGHEST_REVISION = 2**53 - 1  # JavaScript counts no further
MOST_ERRORS = 20

Accept = Literal["off", "broker", "signed"]
Section = Literal["licenses", "classes", "masks", "measure"]
Sections = dict[str, Any]
"""Tables by section, as JSON or TOML gives them."""
Revision = Annotated[int, Meta(ge=1, le=HIGHEST_REVISION)]
Name = Annotated[str, Meta(max_length=200)]


class Fault(Struct, frozen=True):
    path: str
    """As in `licenses[2].emission`; empty for the request as a whole."""
    message: str

    def __str__(self) -> str:
        return f"{self.path}: {self.message}" if self.path else self.message


class Refusal(InputError):
    def __init__(self, *faults: Fault) -> None:
        # Faults quote the request, and must not grow with it.
        self.faults = [Fault(_short(f.path), _short(f.message)) for f in faults[:MOST_ERRORS]]
        super().__init__("; ".join(map(str, self.faults)))


class Envelope(Struct, frozen=True, forbid_unknown_fields=True):
    signed: str
    """The request or the command, as JSON text."""
    signature: str


class LastRequest(Struct, frozen=True):
    revision: int | None
    status: Literal["applied", "rejected"]
    errors: list[Fault]
    sha256: str
    """Of the payload, so that a sender knows the answer to its own."""


class ConfigState(Struct, frozen=True, kw_only=True):
    schema: int = 1
    sensor: str
    revision: int
    sha256: str = ""
    """Of the request in force, which `last_request` may already have moved on from."""
    config: Sections
    last_request: LastRequest | None = None
    remote_sections: list[Section] = []
    accept: Accept = "off"
    keys: list[str] = []
    session: str = ""


class _Command(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    id: Name = ""
    session: Name = ""


class MeasureCommand(_Command, frozen=True):
    licenses: list[Name] = []
    """Empty for all."""


class EvidenceCommand(_Command, frozen=True):
    name: Name | None = None
    """A file; or an item, or None, for a list."""
    offset: Annotated[int, Meta(ge=0, le=2**40)] = 0


class EvidenceFile(Struct, frozen=True):
    name: str
    """`<item>/<file>`."""
    size: int
    license: str = ""
    time: str = ""


class Chunk(Struct, frozen=True):
    name: str
    size: int
    sha256: str
    """Of the whole file, like `size`."""
    offset: int
    data: bytes


class Reply(Struct, frozen=True, kw_only=True):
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
