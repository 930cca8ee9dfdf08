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
    """Parse the file and pass its tables to `interpret`. Any `InputError` names the file."""
    try:
        text = read_text(path)
        return interpret(_parse(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}{_twice_hint(error) or _non_ascii_hint(text, error)}"
        ) from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def load_masks(path: Path) -> dict[str, MaskTable]:
    """Return the `[masks]` tables of a config, or of a file that holds only masks."""
    return read_toml(path, lambda raw: convert(raw.get("masks", {}), dict[str, MaskTable], "masks"))


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("its brackets are nested too deeply: close those left open") from None
    except tomllib.TOMLDecodeError:
        raise
    except ValueError:  # Python limits the digits of an integer.
        raise InputError("a number has thousands of digits: correct it") from None


def _twice_hint(error: tomllib.TOMLDecodeError) -> str:
    twice = re.match(r"Cannot declare \('(\w+)',\) twice", str(error))
    return f": keep only one [{twice[1]}] table" if twice else ""


def _non_ascii_hint(text: str, error: tomllib.TOMLDecodeError) -> str:
    """Return a hint that names the character at the error's position, if it is not ASCII.

    Word processors insert spaces and quotes that look correct, so the parser's own message would
    not help.
    """
    place = re.search(r"line (\d+), column (\d+)", str(error))
    found = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1] if place else ""
    if found.isascii():
        return ""
    name = unicodedata.name(found, repr(found)).lower()
    return f": replace the {name} there with a plain character"
