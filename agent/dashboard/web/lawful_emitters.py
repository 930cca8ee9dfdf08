"""Makes a license or an ignore entry from an emitter's case, and pushes it to the sensors."""

import math
import time
from typing import Annotated, Any

from msgspec import Meta, Struct
from msgspec.structs import asdict

from bandwarden.agent.dashboard.storage.cases.history import CaseChange, change_case
from bandwarden.agent.dashboard.storage.database import Connection, Row
from bandwarden.agent.remote.operator.operations import Outcome
from bandwarden.agent.remote.operator.requests import Draft
from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_frequency, parse_hertz

from .control import Control, audit_pushes

_NARROWEST_IGNORED_HZ = 2000.0
_ROUNDING_HZ = 100

_Name = Annotated[str, Meta(max_length=200, pattern=r"^[^\x00-\x1f]*\Z")]


class NewLicense(Struct, forbid_unknown_fields=True):
    """A license for an emitter. Its frequency is the measured one unless it is stated."""

    id: _Name
    emission: _Name
    frequency: float | str | None = None
    holder: _Name | None = None
    call_sign: _Name | None = None
    site: _Name | None = None


class NewIgnore(Struct, forbid_unknown_fields=True):
    """A range to ignore. It is as wide as the emitter unless it is stated."""

    start: float | str | None = None
    stop: float | str | None = None
    note: _Name = ""


def make_lawful(
    db: Connection, control: Control, case: Row, entry: NewLicense | NewIgnore, actor: str
) -> list[Outcome]:
    """Pushes the entry to the case's sensors, and closes the case if they all apply it.

    Repeating this is harmless, so a sensor that has refused it can be given it later.
    """
    if not (emitter := case["emitter"]):
        raise InputError(f"case {case['id']} is about a license: change that in its config")
    if isinstance(entry, NewLicense):
        table, add = _license_table(entry, emitter), _add_license
        made = f"Licensed as {entry.id}, {entry.emission} on {format_frequency(table['frequency'])}"
    else:
        table, add = _ignore_table(entry, emitter, case["id"]), _add_ignore
        made = f"Ignored from {format_frequency(table['start'])} to "
        made += format_frequency(table["stop"]) + (f": {entry.note}" if entry.note else "")
    outcomes = control.push_change(case["sensors"], lambda draft: add(draft, table))
    audit_pushes(db, actor, outcomes, {"case": case["id"], "entry": made})
    if all(each.status == "applied" for each in outcomes):
        change_case(db, case["id"], CaseChange("closed", made), actor, time.time())
    elif any(each.status in ("applied", "pending") for each in outcomes):
        answers = ", ".join(f"{each.sensor} {each.status.replace('_', ' ')}" for each in outcomes)
        change_case(db, case["id"], CaseChange(note=f"{made} ({answers})"), actor, time.time())
    return outcomes


def _license_table(entry: NewLicense, emitter: Row) -> dict[str, Any]:
    measured_hz = round(emitter["frequency_hz"] / _ROUNDING_HZ) * _ROUNDING_HZ
    frequency_hz = _hertz(entry.frequency, measured_hz)
    _check_near(frequency_hz, frequency_hz, emitter, "frequency")
    return {key: value for key, value in asdict(entry).items() if value} | {
        "frequency": frequency_hz
    }


def _ignore_table(entry: NewIgnore, emitter: Row, case_id: int) -> dict[str, Any]:
    center_hz, half_hz = emitter["frequency_hz"], _width_hz(emitter) / 2
    start_hz = _hertz(entry.start, math.floor((center_hz - half_hz) / _ROUNDING_HZ) * _ROUNDING_HZ)
    stop_hz = _hertz(entry.stop, math.ceil((center_hz + half_hz) / _ROUNDING_HZ) * _ROUNDING_HZ)
    if start_hz >= stop_hz:
        raise InputError("stop must be above start: check their order and units")
    _check_near(start_hz, stop_hz, emitter, "range")
    return {"start": start_hz, "stop": stop_hz, "note": entry.note or f"case {case_id}"}


def _check_near(low_hz: float, high_hz: float, emitter: Row, subject: str) -> None:
    center_hz, half_hz = emitter["frequency_hz"], _width_hz(emitter) / 2
    if not low_hz - half_hz <= center_hz <= high_hz + half_hz:
        raise InputError(
            f"the {subject} misses the emitter on {format_frequency(center_hz)}: "
            "check its digits and its unit"
        )


def _add_license(draft: Draft, table: dict[str, Any]) -> None:
    for other in draft.sections.get("licenses", ()):
        if other["id"] == table["id"] and other["frequency"] != table["frequency"]:
            raise InputError(f"the id {table['id']!r} is taken: choose another")
    draft.set_license(table["id"], table)


def _add_ignore(draft: Draft, table: dict[str, Any]) -> None:
    start_hz, stop_hz = table["start"], table["stop"]
    bands = draft.sections.get("bands", ())
    if not (
        bands := [each for each in bands if each["start"] < stop_hz and start_hz < each["stop"]]
    ):
        raise InputError("it watches no band on this frequency any more: close the case instead")
    for band in bands:
        listed = band.get("ignore", ())
        others = [each for each in listed if (each["start"], each["stop"]) != (start_hz, stop_hz)]
        draft.set_band(band["id"], {"ignore": [*others, table]})


def _width_hz(emitter: Row) -> float:
    return float(max(emitter["bandwidth_hz"] or 0, _NARROWEST_IGNORED_HZ))


def _hertz(stated: float | str | None, default_hz: float) -> float:
    return float(default_hz if stated in (None, "") else parse_hertz(stated))
