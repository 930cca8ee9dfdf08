"""Keeps the bands' emitters and occupancy in the state folder."""

import logging
from pathlib import Path
from typing import Literal

import msgspec
from msgspec import Struct

from bandwarden.agent.base import machine

from .watch import BandMemory

FILE_NAME = "bands.json"
_log = logging.getLogger(__name__)


class _Record(Struct, frozen=True):
    """The contents of bands.json."""

    version: Literal[1]
    bands: dict[str, BandMemory]


def load(state_dir: Path) -> dict[str, BandMemory]:
    path = state_dir / FILE_NAME
    try:
        return msgspec.json.decode(path.read_bytes(), type=_Record).bands
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, RecursionError, msgspec.DecodeError) as error:
        _log.warning("cannot use %s (%s): the emitters get new ids", path, error)
        return {}


def save(state_dir: Path, memories: dict[str, BandMemory]) -> None:
    path = state_dir / FILE_NAME
    try:
        machine.write_durably(path, msgspec.json.encode(_Record(1, memories)))
    except OSError as error:
        _log.warning("cannot write %s (%s): check the disk", path, error.strerror)
