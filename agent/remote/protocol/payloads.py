"""Parses and validates the JSON object in an untrusted payload."""

import json
import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, time
from typing import Any, NoReturn

import msgspec

from bandwarden.agent.messages.remote import Envelope, Fault, Refusal

from .signing import is_signed_by

MAX_REQUEST_BYTES = 512 * 1024
MAX_COMMAND_BYTES = 16 * 1024
_MAX_DEPTH = 8
_LONGEST_TEXT = 500
_LEADING_REVISION = re.compile(
    rb'\s*{\s*(?:"signed"\s*:\s*"{\\)?"revision\\?"\s*:\s*(\d{1,16})\s*,'
)


class PayloadIds(msgspec.Struct):
    """The revision and id of a payload, which the answer echoes even if it is refused."""

    revision: int | None = None
    id: str = ""


class _Outline(msgspec.Struct):
    """The identifying fields of a payload. The decoder skips the rest without building it."""

    revision: int | float | str | bool | None = None
    id: int | float | str | bool | None = None
    signed: str = ""


def open_payload(
    payload: bytes, sensor_id: str, topic: str, keys: Sequence[str] | None
) -> dict[str, Any]:
    """Returns the payload's JSON object, or raises `Refusal`.

    If `keys` is given, one of them must have signed the payload for this sensor and topic.
    """
    check_size(len(payload), topic)
    envelope = None
    with suppress(ValueError, RecursionError, msgspec.DecodeError):
        envelope = msgspec.json.decode(payload, type=Envelope)
    if keys is not None:
        if not envelope:
            refuse("signature", "this sensor accepts only signed requests: sign it, with --key")
        if not is_signed_by(keys, sensor_id, topic, envelope):
            refuse("signature", f"no key in remote.keys of {sensor_id} signed this for {topic}")
    return json_table(envelope.signed.encode() if envelope else payload)


def check_size(size_bytes: int, topic: str) -> None:
    max_bytes = MAX_REQUEST_BYTES if topic == "config/set" else MAX_COMMAND_BYTES
    if size_bytes > max_bytes:
        refuse("", f"{size_bytes} bytes are over the limit of {max_bytes}: send less")


def json_table(text: bytes) -> dict[str, Any]:
    try:
        table = json.loads(text.decode("utf-8-sig"), object_pairs_hook=_without_repeats)
    except RecursionError:
        refuse("", f"the JSON is nested over {_MAX_DEPTH} levels deep")
    except Refusal:
        raise
    except ValueError as error:
        refuse("", f"the content is not JSON in UTF-8: {error}")
    if not isinstance(table, dict):
        refuse("", "the content must be a JSON object")
    check_values(table)
    return table


def peek(payload: bytes) -> PayloadIds:
    """Extracts what it can of the revision and the id from a payload that may be invalid."""
    outline = _outline(payload)
    if outline.signed:
        outline = _outline(outline.signed.encode(errors="replace"))
    revision, name = outline.revision, outline.id
    return PayloadIds(
        revision if type(revision) is int and abs(revision) < 2**63 else None,
        name if isinstance(name, str) and name.isprintable() and len(name) <= 200 else "",
    )


def check_values(value: object, path: str = "", depth: int = 0) -> None:
    """Refuses any value that could not be quoted, stored and published as JSON."""
    if depth > _MAX_DEPTH:
        refuse(path, f"the value is nested over {_MAX_DEPTH} levels deep")
    match value:
        case dict():
            for key, item in value.items():
                check_values(key, path)
                check_values(item, f"{path}.{key}".lstrip("."), depth + 1)
        case list():
            for index, item in enumerate(value):
                check_values(item, f"{path}[{index}]", depth + 1)
        case _:
            _check_scalar(value, path)


def _check_scalar(value: object, path: str) -> None:
    match value:
        case str() if len(value) > _LONGEST_TEXT:
            refuse(path, f"text may have {_LONGEST_TEXT} characters at most")
        case str() if value.encode(errors="replace").decode() != value:
            refuse(path, "text must be valid Unicode")
        case int() if abs(value) >= 2**63:
            refuse(path, "the number is too large")
        case float() if not math.isfinite(value):
            refuse(path, "a number must be finite")
        case date() | time():
            refuse(path, f"{value} has no form in JSON: quote it")


def refuse(path: str, message: str) -> NoReturn:
    raise Refusal(Fault(path, message)) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        refuse("", f"the key {key!r} appears twice in one object: keep one")
    return table


def _outline(payload: bytes) -> _Outline:
    with suppress(ValueError, RecursionError, msgspec.DecodeError):
        return msgspec.json.decode(payload, type=_Outline)
    if len(payload) <= MAX_REQUEST_BYTES:  # unlike msgspec, Python's parser accepts NaN
        with suppress(ValueError, RecursionError, msgspec.DecodeError):
            return msgspec.convert(json.loads(payload), _Outline)
    start = _LEADING_REVISION.match(payload)  # the payload may have been truncated
    return _Outline(int(start[1]) if start else None)
