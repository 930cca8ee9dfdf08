"""Makes a config file trust a key, and leaves the rest of the file as it is."""

import re
import tomllib
from contextlib import suppress
from pathlib import Path

from bandwarden.agent.base.toml_text import toml_value
from bandwarden.agent.base.validation import convert
from bandwarden.core.base.errors import InputError
from bandwarden.drivers.base.text_files import read_text

from .remote import RemoteTable
from .toml_file import read_toml

_HEADING = re.compile(r"""^[ \t]*\[[ \t]*["']?remote["']?[ \t]*\].*\n?""", re.MULTILINE)


def signed_table(keys: list[str]) -> str:
    return f'[remote]\naccept = "signed"\nkeys = {toml_value(keys)}\n'


def has_remote_table(path: Path) -> bool:
    with suppress(OSError, InputError, tomllib.TOMLDecodeError):
        return path.is_file() and "remote" in tomllib.loads(read_text(path))
    return False


def trusting(path: Path, public_key: str) -> str:
    """Returns the file's text with signing turned on, for this key and those that it lists."""
    tables, before = read_toml(
        path, lambda raw: (raw, convert(raw.get("remote", {}), RemoteTable, "remote"))
    )
    if "sensor" not in tables:
        raise InputError(f"{path} has no [sensor] table: name a sensor's config")
    table, text = signed_table(list(dict.fromkeys([*before.keys, public_key]))), read_text(path)
    candidates = [f"{text.rstrip()}\n\n{table}"]
    for heading in _HEADING.finditer(text):
        lines = text[heading.end() :].splitlines(keepends=True)
        # The parser decides where the old table ends, because a value may span lines.
        candidates += [
            text[: heading.start()] + table + "".join(lines[count:])
            for count in range(min(len(lines), 200) + 1)
        ]
    wanted = tables | tomllib.loads(table)
    for candidate in candidates:
        with suppress(tomllib.TOMLDecodeError):
            if tomllib.loads(candidate) == wanted:
                return candidate
    raise InputError(f"{path} sets remote without a [remote] heading: make it a table of its own")
