"""Loads the licenses of a config's `[[registers]]`, and writes imported licenses as TOML."""

import logging
from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from bandwarden.agent.base.toml_text import toml_value
from bandwarden.agent.base.validation import convert
from bandwarden.core.base.errors import InputError
from bandwarden.core.licensing.license import License

from .importer import Import, empty_import_reason, import_register
from .options import RegisterOptions

_log = logging.getLogger(__name__)
_MOST_LOGGED = 20


def registered_licenses(registers: Sequence[RegisterOptions], folder: Path) -> list[License]:
    """Import all registers. Raises `InputError` if two of them disagree about a license."""
    tables: dict[str, dict[str, Any]] = {}
    for index, options in enumerate(registers):
        try:
            for table in _import_and_log(options, folder).licenses:
                if tables.setdefault(table["id"], table) != table:
                    raise InputError(
                        f"an earlier register states {table['id']} differently: "
                        "list both files in one path, and their rows will merge"
                    )
        except InputError as error:
            raise InputError(f"registers[{index}]: {error}") from None
    return convert(list(tables.values()), list[License]) if tables else []


def licenses_toml(licenses: Iterable[dict[str, Any]]) -> str:
    """Return the licenses as `[[licenses]]` tables.

    The text starts with a line break, so that it can be appended to a config that does not end with
    one.
    """
    return "".join(
        "\n[[licenses]]\n" + "".join(f"{key} = {_toml(key, v)}\n" for key, v in license.items())
        for license in licenses
    )


def _toml(key: str, value: object) -> str:
    if key == "frequency":
        return f'"{Decimal(str(value)).scaleb(-6).normalize():f} MHz"'
    return toml_value(value)


def _import_and_log(options: RegisterOptions, folder: Path) -> Import:
    try:
        imported = import_register(options, folder)
    except OSError as error:
        raise InputError(
            f"{error.filename}: {error.strerror}; a relative path starts at the config's folder"
        ) from None
    if not imported.licenses:
        raise InputError(empty_import_reason(imported, options))
    faults = [f"skipped {line}" for line in imported.report.skipped_lines(are_faults=True)]
    for lines in (faults, imported.report.warnings()):
        for line in lines[:_MOST_LOGGED]:
            _log.warning("%s", line)
        if len(lines) > _MOST_LOGGED:
            more = len(lines) - _MOST_LOGGED
            _log.warning("and %d more, which `bandwarden licenses import` lists", more)
    for line in imported.report.skipped_lines(are_faults=False):
        _log.info("left out %s", line)
    return imported
