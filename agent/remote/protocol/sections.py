"""Validates, converts and serializes the config sections that a request may replace."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from typing import Annotated, Any, TypeVar, get_args

import msgspec
from msgspec import Meta, Struct
from msgspec.structs import fields

from bandwarden.agent.base.validation import KeyPathError, T, convert, suggestion
from bandwarden.agent.config.band import BandTable
from bandwarden.agent.config.loader import Config
from bandwarden.agent.config.measure import MeasureTable
from bandwarden.agent.config.report import ReportTable
from bandwarden.agent.config.sensor import check_id
from bandwarden.agent.licenses.mask_names import check_mask_name, check_masks
from bandwarden.agent.messages.remote import (
    MAX_ERRORS,
    Fault,
    Refusal,
    Revision,
    Section,
    Sections,
    sha256_of,
)
from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import FrequencyTolerance, Hertz
from bandwarden.core.itu.designator import check_emission_class
from bandwarden.core.itu.emission_classes import ClassOverride
from bandwarden.core.licensing.license import License
from bandwarden.core.masks.mask import MaskTable

S = TypeVar("S", bound=Struct)

SECTIONS: tuple[Section, ...] = get_args(Section)
MAX_LICENSES = 1000
MAX_BANDS = 100
_MAX_EMISSIONS = 100  # of one license
_MAX_TABLES = {"licenses": MAX_LICENSES, "classes": 500, "masks": 100, "bands": MAX_BANDS}
_LISTS = ("licenses", "bands")
_PLAIN: dict[str, type[Struct]] = {"measure": MeasureTable, "report": ReportTable}
SHOWN_IF_SET: tuple[Section, ...] = ("bands", "report")  # release 0.1.0 knows no such sections
LOCAL_ONLY = ("sensor", "source", "mqtt", "remote", "registers", "alerts", "prometheus", "version")
_NAMED: dict[str, tuple[type[Struct], Callable[[str], object]]] = {
    "classes": (ClassOverride, check_emission_class),
    "masks": (MaskTable, check_mask_name),
}
_fields = cache(fields)


class _Header(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    revision: Revision
    local: list[Section] = []
    built_on: str | None = None


class RequestShape(_Header, frozen=True, kw_only=True):
    """A request on `config/set`, which replaces the sections that it holds.

    This type only defines the JSON Schema. `read_request` validates table by table, so that it can
    report every fault.
    """

    licenses: Annotated[list[License], Meta(max_length=MAX_LICENSES)] = []
    classes: dict[str, ClassOverride] = {}
    masks: dict[str, MaskTable] = {}
    measure: MeasureTable = MeasureTable()
    bands: Annotated[list[BandTable], Meta(max_length=MAX_BANDS)] = []
    report: ReportTable = ReportTable()


class Request(_Header, frozen=True, kw_only=True):
    """A validated request."""

    sections: dict[str, Any]
    """The sections, in the types that `Config` uses."""


def read_request(table: dict[str, Any]) -> Request:
    """Validates a request, or raises `Refusal` with the faults that it finds."""
    faults = [
        Fault(key, "only the sensor's own file can set this: leave it out")
        if key in LOCAL_ONLY
        else Fault(key, f"unknown key; {suggestion(key, RequestShape.__struct_fields__)}")
        for key in islice((k for k in table if k not in RequestShape.__struct_fields__), 99)
    ]
    stated = {key: table[key] for key in _Header.__struct_fields__ if key in table}
    header = _table(stated, _Header, "", faults)
    try:
        sections = read_sections({name: table[name] for name in SECTIONS if name in table})
    except Refusal as refusal:
        raise Refusal(*faults, *refusal.faults) from None
    for name in header.local if header else ():
        if name in sections:
            faults.append(Fault("local", f"{name} is also in the request: leave one out"))
    if faults or not header:
        raise Refusal(*faults)
    return Request(**msgspec.structs.asdict(header), sections=sections)


def read_sections(raw: Sections) -> dict[str, Any]:
    """Converts sections to the types that `Config` uses, or raises `Refusal`."""
    faults: list[Fault] = []
    sections: dict[str, Any] = {}
    for name, value in raw.items():
        if name in _PLAIN:
            sections[name] = _table(value, _PLAIN[name], name, faults)
        elif not isinstance(value, list if name in _LISTS else dict):
            faults.append(Fault(name, f"expected a {'list' if name in _LISTS else 'table'}"))
        elif len(value) > (limit := _MAX_TABLES[name]):
            faults.append(Fault(name, f"{len(value)} are over the limit of {limit}: send fewer"))
        elif isinstance(value, list):
            sections[name] = list((_bands if name == "bands" else _licenses)(value, faults))
        else:
            kind, check_name = _NAMED[name]
            sections[name] = {
                key: _table(table, kind, f"{name}.{key}", faults)
                for key, table in value.items()
                if _passes(check_name, key, f"{name}.{key}", faults)
            }
    if faults:
        raise Refusal(*faults)
    return sections


def check_mask_names(licenses: list[License], masks: dict[str, MaskTable]) -> None:
    """Refuses unknown mask names. Pass the sections that will be in force together."""
    faults: list[Fault] = []
    for index, license in enumerate(licenses):
        if license.mask is not None and len(faults) < MAX_ERRORS:
            _passes(partial(check_masks, masks=masks), [license], f"licenses[{index}].mask", faults)
    if faults:
        raise Refusal(*faults)


def with_sections(config: Config, sections: dict[str, Any]) -> Config:
    return replace(config, **sections)


def written(section: Any) -> Any:
    """Returns a section in canonical JSON form. Only `measure` and `report` include defaults."""
    match section:
        case Struct():
            return {
                field.encode_name: written(value)
                for field in _fields(type(section))
                if (value := getattr(section, field.name)) not in (None, {})
                and (value != field.default or _keeps_default(section, field.name))
            }
        case dict():
            return {key: written(value) for key, value in section.items()}
        case list() | tuple():
            return [written(value) for value in section]
        case FrequencyTolerance():
            return str(section)
        case Hertz() | float():
            return int(section) if section.is_integer() and abs(section) < 2**53 else float(section)
    return section


def _keeps_default(section: Struct, name: str) -> bool:
    # Release 0.1.0 refuses a table with a key that it does not know.
    return isinstance(section, MeasureTable | ReportTable) and name != "hold_s"


def digest_of(table: dict[str, Any]) -> str:
    return sha256_of(msgspec.json.encode(table, order="sorted"))


def state_digest(revision: int, config: Sections, accept: str, keys: list[str]) -> str:
    """Returns a digest of all that a sender takes on trust from the unsigned `config/state`."""
    return digest_of({"revision": revision, "config": config, "accept": accept, "keys": keys})


def _licenses(tables: list[Any], faults: list[Fault]) -> Iterator[License]:
    ids: set[str] = set()
    for index, table in enumerate(tables):
        path = f"licenses[{index}]"
        stated = table if isinstance(table, dict) else {}
        if isinstance(name := stated.get("id"), str):
            if _passes(check_id, name, f"{path}.id", faults) and name in ids:
                faults.append(_taken(path, name))
            ids.add(name)
        if isinstance(listed := stated.get("emission"), list) and len(listed) > _MAX_EMISSIONS:
            faults.append(Fault(f"{path}.emission", f"list {_MAX_EMISSIONS} at most"))
        elif license := _table(table, License, path, faults):
            yield license
        elif faults[-1].path == path and _has_bad_emission(stated):
            faults[-1] = Fault(f"{path}.emission", faults[-1].message)


def _bands(tables: list[Any], faults: list[Fault]) -> Iterator[BandTable]:
    ids: set[str] = set()
    for index, table in enumerate(tables):
        if band := _table(table, BandTable, path := f"bands[{index}]", faults):
            if band.id in ids:
                faults.append(_taken(path, band.id))
            ids.add(band.id)
            yield band


def _taken(path: str, name: str) -> Fault:
    return Fault(f"{path}.id", f"{name!r} is taken: give each its own id")


def _has_bad_emission(table: dict[str, Any]) -> bool:
    alone: dict[str, Any] = {key: table[key] for key in ("emission", "parameters") if key in table}
    faults: list[Fault] = []
    return bool(alone) and not _table({"id": "a", "frequency": 1, **alone}, License, "", faults)


def _table(raw: object, kind: type[S], path: str, faults: list[Fault]) -> S | None:
    """Converts a table. After each fault it retries without that key, to find the next fault."""
    dropped: set[str] = set()
    stated = raw if isinstance(raw, dict) else None
    while len(faults) < MAX_ERRORS:
        try:
            typed = convert(raw, kind, path)
        except KeyPathError as error:
            place, problem = error.path, error.problem
            if missing := re.fullmatch(r"(\w+) is missing", problem):
                place = f"{place}.{missing[1]}".lstrip(".")
            key = re.split(r"[.\[]", place.removeprefix(path).lstrip("."))[0]
            if missing and stated is not None and "." not in place.removeprefix(f"{path}."):
                # The decoder names only the first missing key.
                needed = (f.name for f in _fields(kind) if f.required and f.name not in stated)
                faults += [Fault(f"{path}.{n}".lstrip("."), f"{n} is missing") for n in needed]
            elif key or not dropped:
                faults.append(Fault(place, problem))
            if not isinstance(raw, dict) or key not in raw:
                break
            dropped.add(key)
            raw = {name: value for name, value in raw.items() if name != key}
        else:
            return None if dropped else typed
    return None


def _passes(check: Callable[[T], object], value: T, path: str, faults: list[Fault]) -> bool:
    try:
        check(value)
    except InputError as error:
        faults.append(Fault(path, str(error)))
        return False
    return True
