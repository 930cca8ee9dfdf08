"""Keeps the remotely set config sections in the state folder."""

import logging
from pathlib import Path
from typing import Literal

import msgspec
from msgspec import Struct

from bandwarden.agent.base import machine
from bandwarden.agent.messages.remote import Section

_log = logging.getLogger(__name__)


class Stored(Struct, frozen=True, kw_only=True):
    """The contents of remote.json: the request in force, and the overriding sections."""

    version: Literal[1] = 1
    revision: int = 0
    sha256: str = ""
    """The hash of the payload in force."""
    content: str = ""
    """A digest of the request's content, which does not depend on its formatting or signer."""
    sections: dict[Section, object] = {}
    may_be_behind: bool = False
    """Whether the file was lost or restored, so that the broker may hold a later request."""


def load(path: Path) -> Stored:
    """Reads the file. An unreadable file is renamed, and counts as empty."""
    try:
        return msgspec.json.decode(path.read_bytes(), type=Stored)
    except FileNotFoundError:
        return Stored(may_be_behind=True)
    except (OSError, ValueError, RecursionError, msgspec.DecodeError) as error:
        _log.warning("cannot use %s (%s); %s", path, error, _set_aside(path))
        return Stored(may_be_behind=True)


def save(path: Path, stored: Stored) -> None:
    """Writes the file atomically, even if the power fails. Raises `OSError`."""
    machine.write_durably(path, msgspec.json.format(msgspec.json.encode(stored)))


def _set_aside(path: Path) -> str:
    number = 1
    while (aside := path.with_suffix(f".unreadable-{number}")).exists():
        number += 1
    try:
        path.rename(aside)
    except OSError:
        return "only the local file is in force"
    return f"it is now {aside.name}, and only the local file is in force"
