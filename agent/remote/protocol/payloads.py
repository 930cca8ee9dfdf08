"""Takes the JSON table out of bytes that anyone may have sent."""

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

MOST_REQUEST_BYTES = 512 * 1024
MOST_COMMAND_BYTES = 16 * 1024
_MOST_DEPTH = 8
_LONGEST_TEXT = 500
_LEADING_REVISION = re.compile(
    rb'\s*{\s*(?:"signed"\s*:\s*"{\\)?"revision\\?"\s*:\s*(\d{1,16})\s*,'
)


class Glance(msgspec.Struct):
    """What an answer echoes, even of a payload that is refused."""

    revision: int | None = None
    id: str = ""


class _Outline(msgspec.Struct):
    """The decoder skips all else without building it."""

    revision: int | float | str | bool | None = None
    id: int | float | str | bool | None = None
    signed: str = ""


def open_payload(
    payload: bytes, sensor_id: str, topic: str, keys: Sequence[str] | None
) -> dict[str, Any]:
    """With `keys`, one of them must have signed it for this sensor and topic."""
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
    most_bytes = MOST_REQUEST_BYTES if topic == "config/set" else MOST_COMMAND_BYTES
    if size_bytes > most_bytes:
        refuse("", f"{size_bytes} bytes are over the limit of {most_bytes}: send less")


def json_table(text: bytes) -> dict[str, Any]:
    try:
        table = json.loads(text.decode("utf-8-sig"), object_pairs_hook=_without_repeats)
    except RecursionError:
        refuse("", f"it is nested over {_MOST_DEPTH} deep")
    except Refusal:
        raise
    except ValueError as error:
        refuse("", f"it is not JSON in UTF-8: {error}")
    if not isinstance(table, dict):
        refuse("", "it must be a JSON object")
    check_values(table)
    return table


def glance(payload: bytes) -> Glance:
    outline = _outline(payload)
    if outline.signed:
        outline = _outline(outline.signed.encode(errors="replace"))
    revision, name = outline.revision, outline.id
    return Glance(
        revision if type(revision) is int and abs(revision) < 2**63 else None,
        name if isinstance(name, str) and name.isprintable() and len(name) <= 200 else "",
    )


def check_values(value: object, path: str = "", depth: int = 0) -> None:
    """Whatever passes can be quoted, stored and published as JSON."""
    if depth > _MOST_DEPTH:
        refuse(path, f"it is nested over {_MOST_DEPTH} deep")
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
    if len(payload) <= MOST_REQUEST_BYTES:  # Python's parser reads on past NaN
        with suppress(ValueError, RecursionError, msgspec.DecodeError):
            return msgspec.convert(json.loads(payload), _Outline)
    start = _LEADING_REVISION.match(payload)  # of one that is cut off
    return _Outline(int(start[1]) if start else None)
