"""Reads and validates the arguments of the current HTTP request."""

from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, datetime
from typing import TypeVar

import msgspec
from flask import request

from bandwarden.agent.dashboard.queries.listing import RANKED
from bandwarden.agent.dashboard.queries.results import ResultFilter
from bandwarden.core.base.errors import InputError

T = TypeVar("T")

_LONGEST_ARGUMENT = 2000


def body(kind: type[T]) -> T:
    try:
        return msgspec.json.decode(request.get_data(), type=kind)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"the request's JSON is not as expected: {error}") from None


def text(name: str) -> str | None:
    given = request.args.get(name)
    if given and ("\0" in given or len(given) > _LONGEST_ARGUMENT):
        raise InputError(f"{name} must be text of up to {_LONGEST_ARGUMENT} characters")
    return given or None


def needed(name: str) -> str:
    if not (given := text(name)):
        raise InputError(f"{name} is missing: add ?{name}=…")
    return given


def one_of(name: str, choices: Collection[str]) -> str | None:
    if (given := text(name)) and given not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}")
    return given


def number(name: str, default: int | None, minimum: int, maximum: int) -> int:
    with suppress(ValueError):
        if minimum <= (whole := int(text(name) or str(default))) <= maximum:
            return whole
    raise InputError(f"{name} must be a whole number from {minimum} to {maximum}")


def page() -> int:
    return number("page", 1, 1, 10**9)


def time_s(name: str) -> float | None:
    try:
        moment = datetime.fromisoformat(given) if (given := text(name)) else None
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() if moment else None
    except ValueError:
        raise InputError(f"{name} must look like 2026-03-01 or 2026-03-01T12:00Z") from None


def result_filter() -> ResultFilter:
    verdict = one_of("verdict", RANKED)
    return ResultFilter(text("license"), text("sensor"), verdict, time_s("since"), time_s("until"))
