"""The public Python API, described in docs/commands.md. Every other module is private."""

import os
from collections.abc import Sequence
from typing import Any

import msgspec

from ..core.errors import InputError
from .file_request import FileRequest, measure_request
from .validation import convert

__all__ = ["InputError", "measure_file"]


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
