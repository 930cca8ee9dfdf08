"""Builds the API's responses."""

from typing import TypeVar

import msgspec
from flask import Response, abort

T = TypeVar("T")


def json_answer(**fields: object) -> Response:
    return Response(msgspec.json.encode(fields), mimetype="application/json")


def found(value: T | None, subject: str) -> T:
    if value is None:
        abort(404, f"no such {subject} is known")
    return value
