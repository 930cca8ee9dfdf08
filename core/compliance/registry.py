"""Finds the module in `checks/` that belongs to each field of `Checks`."""

from importlib import import_module
from typing import NamedTuple

from msgspec.structs import fields

from .definition import CheckDefinition
from .result import Check, Checks


class RegisteredCheck(NamedTuple):
    """A check, with the type of its entry in the result."""

    name: str
    """The name of both the field and the module."""
    entry_type: type[Check]
    definition: CheckDefinition


CHECKS = [
    RegisteredCheck(
        field.name, field.type, import_module(f"{__package__}.checks.{field.name}").CHECK
    )
    for field in fields(Checks)
]
