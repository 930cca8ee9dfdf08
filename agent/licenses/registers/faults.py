"""The errors that an import raises instead of guessing, and hints for their messages."""

import shlex

from bandwarden.agent.base.toml_text import toml_key
from bandwarden.core.base.errors import InputError

_LONGEST_SHOWN = 60


class RowError(InputError):
    """One row cannot be used. The import reports it and goes on with the other rows."""


class AmbiguityError(InputError):
    """The file can be read in more than one way, so the import stops and asks for an option."""


def option_hint(key: str, value: str) -> str:
    """Return how to set an option, both on the command line and in a config."""
    return f'--{key.replace("_", "-")} {value} (in a config, {key} = "{value}")'


def table_hint(option: str, table: str, name: str, value: str) -> str:
    """Return how to set one entry of an option that maps names to values."""
    name = name[:_LONGEST_SHOWN]
    pair = shlex.quote(f"{name}={value}")
    return f'--{option} {pair} (in a config, {table}.{toml_key(name)} = "{value}")'


def shown(cell: str) -> str:
    """Return a cell in quotes, shortened to fit a message."""
    return repr(cell if len(cell) <= _LONGEST_SHOWN else f"{cell[:_LONGEST_SHOWN]}...")


def missing_unit_error(quantity: str, cell: str) -> AmbiguityError:
    option = ("unit", "MHz") if quantity == "frequency" else ("bandwidth_unit", "kHz")
    return AmbiguityError(
        f"the {quantity} {shown(cell)} has no unit: say whether it is Hz, kHz, MHz or GHz, "
        f"in the heading or as in {option_hint(*option)}"
    )
