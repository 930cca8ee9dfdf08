"""The errors that an import raises instead of guessing, and a hint for their messages."""

from bandwarden.core.base.errors import InputError


class RowError(InputError):
    """One row cannot be used. The import reports it and goes on with the other rows."""


class AmbiguityError(InputError):
    """The file can be read in more than one way, so the import stops and asks for an option."""


def option_hint(key: str, value: str) -> str:
    """Return how to set an option, both on the command line and in a config."""
    return f'--{key.replace("_", "-")} {value} (in a config, {key} = "{value}")'
