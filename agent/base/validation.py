"""Converts parsed TOML to typed tables, with errors that give the key, the cause and a remedy."""

import difflib
import re
from collections.abc import Iterable
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import FrequencyTolerance, Hertz, parse_hertz

T = TypeVar("T")


class KeyPathError(InputError):
    """An input error whose key path and problem are also available separately."""

    def __init__(self, path: str, problem: str, message: str = "") -> None:
        super().__init__(message or (f"{path}: {problem}" if path else problem))
        self.path, self.problem = path, problem


def convert(raw: object, kind: type[T], path: str = "") -> T:
    """Convert `raw` to `kind`, or raise `InputError`. `path` prefixes the keys in errors."""
    _check_names(raw, inspect.type_info(kind), path)
    try:
        return msgspec.convert(raw, kind, dec_hook=_decode)
    except msgspec.ValidationError as error:
        problem, _, place = str(error).partition(" - at `$")
        place = (path + place.rstrip("`")).lstrip(".")
        problem = re.sub(r"^Object missing required field `(\w+)`", r"\1 is missing", problem)
        problem = problem.replace("Expected", "expected").replace(" | null", "")
        problem = problem.replace("`object`", "a table").replace("`str`", "quoted text")
        raise KeyPathError(place, problem) from None


def suggestion(written: str, known: Iterable[str]) -> str:
    """Return a hint that names the closest known name, or lists them all if none is close."""
    names = list(known)
    nearest = difflib.get_close_matches(written.lower(), names, n=1)
    return f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(names)}"


def _decode(kind: type, value: Any) -> object:
    if kind is Hertz:
        return parse_hertz(value)
    if kind is FrequencyTolerance:
        return FrequencyTolerance(value)
    raise NotImplementedError(kind)


def _check_names(raw: object, expected: inspect.Type, path: str) -> None:
    """Reject unknown keys and choices with a suggestion, which msgspec's own errors lack."""
    match raw, expected:
        case dict(), inspect.StructType() as table:
            _check_table(raw, table, path)
        case dict(), inspect.DictType(key_type=key_type, value_type=value_type):
            for key, value in raw.items():
                _check_names(key, key_type, f"a key of {path}")
                _check_names(value, value_type, f"{path}.{key}")
        case list(), inspect.CollectionType(item_type=item_type):
            for index, item in enumerate(raw):
                _check_names(item, item_type, f"{path}[{index}]")
        case _, inspect.UnionType(types=options):
            _check_union(raw, options, path)
        case _, inspect.LiteralType(values=values) if raw not in values:
            problem = f"cannot be {raw!r}; {suggestion(str(raw), map(str, values))}"
            raise KeyPathError(path, problem, f"{path} {problem}")


def _check_table(raw: dict[str, object], table: inspect.StructType, path: str) -> None:
    known = {field.encode_name: field.type for field in table.fields}
    for key, value in raw.items():
        place = f"{path}.{key}".lstrip(".")
        if key in known:
            _check_names(value, known[key], place)
        elif key != table.tag_field:
            hint = suggestion(key, known)
            raise KeyPathError(place, f"unknown key; {hint}", f"unknown key {place}; {hint}")


def _check_union(raw: object, options: tuple[inspect.Type, ...], path: str) -> None:
    tagged = {str(o.tag): o for o in options if isinstance(o, inspect.StructType) and o.tag}
    if tagged and isinstance(raw, dict):
        tag_field = next(iter(tagged.values())).tag_field
        tag = str(raw.get(tag_field, ""))
        if tag not in tagged:
            raise InputError(f"{path}.{tag_field} cannot be {tag!r}; {suggestion(tag, tagged)}")
        options = (tagged[tag],)
    if isinstance(raw, list) and any(isinstance(o, inspect.CollectionType) for o in options):
        options = tuple(o for o in options if isinstance(o, inspect.CollectionType))
    for option in options:
        _check_names(raw, option, path)
