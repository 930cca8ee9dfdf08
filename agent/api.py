"""The public Python API, described in docs/reference/python-api.md.

Every other module is private.
"""

import os
from collections.abc import Sequence
from typing import Any

import msgspec

from bandwarden.core.base.errors import InputError
from bandwarden.core.itu.catalog import topics

from .base.validation import convert
from .licenses.designators import explanation
from .licenses.registers.importer import import_register
from .licenses.registers.options import register_options
from .oneshot.file_request import FileRequest, measure_request

__all__ = ["InputError", "calculate", "explain_designator", "import_licenses", "measure_file"]


def calculate(topic: str, subject: str, /, **parameters: object) -> dict[str, Any]:
    """Evaluate a formula, and return what `bandwarden calc TOPIC SUBJECT --json` prints.

    Values are numbers, lists or text with units: `calculate("necessary", "F3E", M=3000, D="5k")`.
    Raises `InputError` for a wrong or missing parameter, and outside a formula's stated range.
    """
    return topics.as_message(topics.calculate(topic, subject, parameters))


def measure_file(
    path: str | os.PathLike[str], emission: str | Sequence[str], **options: object
) -> dict[str, Any]:
    """Measure one emission in a recording, and return the result message.

    `options` are those of `bandwarden measure`, with underscores: `rate="2.4M"`, `x_db=[26, 60]`.
    Raises `InputError` for input that cannot be used, and `OSError` if the file cannot be read.
    """
    emissions = [emission] if isinstance(emission, str) else list(emission)
    request = convert({**options, "path": os.fspath(path), "emission": emissions}, FileRequest)
    result: dict[str, Any] = msgspec.to_builtins(measure_request(request).result)
    return result


def explain_designator(text: str, bandwidth: float | str | None = None) -> dict[str, Any]:
    """Return the message of `bandwarden designator --json`, or raise `InputError`.

    With a `bandwidth`, `text` is the class alone and the designator is made from the two.
    """
    return explanation(text, bandwidth)


def import_licenses(*paths: str | os.PathLike[str], **options: object) -> dict[str, Any]:
    """Read register files, and return the message of `bandwarden licenses import --json`.

    `options` are the keys of a config's `[[registers]]`: `unit="MHz"`, `columns={"id": "Owner"}`.
    Raises `InputError` for input that cannot be used, and `OSError` if a file cannot be read.
    """
    return import_register(register_options(paths, options)).message()
