"""The two ways in which reading a register stops short of a guess."""

from bandwarden.core.base.errors import InputError


class RowError(InputError):
    """One row cannot be used. It is listed, and the others are read."""


class UnclearError(InputError):
    """The file can be read in more than one way, so the import stops and asks."""


def setting(key: str, value: str) -> str:
    """How to give an option, for a message that both the command and a config may show."""
    return f'--{key.replace("_", "-")} {value} (in a config, {key} = "{value}")'
