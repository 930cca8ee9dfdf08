"""Reads a TOML file, with errors that name the file and the cause."""

import re
import tomllib
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bandwarden.agent.base.validation import T, convert
from bandwarden.core.base.errors import InputError
from bandwarden.core.masks.mask import MaskTable
from bandwarden.drivers.base.text_files import read_text


def read_toml(path: Path, interpret: Callable[[dict[str, Any]], T]) -> T:
    try:
        text = read_text(path)
        return interpret(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}{_pasted_character(text, error)}"
        ) from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def load_masks(path: Path) -> dict[str, MaskTable]:
    """The `[masks]` of a config, or of a file that holds nothing else."""
    return read_toml(path, lambda r: convert(r.get("masks", {}), dict[str, MaskTable], "masks"))


def _pasted_character(text: str, error: tomllib.TOMLDecodeError) -> str:
    """Word processors put in spaces and quotes that look right, so TOML's message would puzzle."""
    place = re.search(r"line (\d+), column (\d+)", str(error))
    found = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1] if place else ""
    if found.isascii():
        return ""
    name = unicodedata.name(found, repr(found)).lower()
    return f": replace the {name} there with a plain character"
