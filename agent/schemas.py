"""JSON Schemas of the config and of every message, made from the types that the code uses."""

from typing import Any, Literal

import msgspec
from msgspec import Struct

from ..core.compliance.result import Result
from ..core.errors import InputError
from ..core.units import FrequencyTolerance, Hertz
from ..drivers.registry import DRIVERS
from .alerts.message import Alert
from .config import Document
from .delivery.health import Health
from .remote.messages import ConfigState, Envelope, EvidenceCommand, MeasureCommand, Reply
from .remote.sections import RequestShape
from .spectrum_message import Spectrum
from .validation import suggestion


class Status(Struct):
    state: Literal["online", "offline"]


TYPES: dict[str, type] = {
    "config": Document,
    "status": Status,
    "health": Health,
    "result": Result,
    "spectrum": Spectrum,
    "alert": Alert,
    "config/set": RequestShape,
    "config/state": ConfigState,
    "command/measure": MeasureCommand,
    "command/evidence": EvidenceCommand,
    "reply": Reply,
    "signed": Envelope,
}
_EXAMPLES: dict[type, list[Any]] = {
    Hertz: [155100000, "155.1 MHz"],
    FrequencyTolerance: ["500 Hz", "2.5 ppm"],
}


def schema_of(name: str) -> dict[str, Any]:
    if name not in TYPES:
        raise InputError(f"there is no schema {name!r}; {suggestion(name, TYPES)}")
    drivers = DRIVERS if name == "config" else {}
    (root, *sources), definitions = msgspec.json.schema_components(
        [TYPES[name], *drivers.values()], schema_hook=_written_with_unit
    )
    top = definitions.pop(root["$ref"].rpartition("/")[2])
    if drivers:
        top["properties"]["source"] = {
            "oneOf": [
                {**source, "properties": {"driver": {"const": driver}}, "required": ["driver"]}
                for driver, source in zip(drivers, sources, strict=True)
            ]
        }
    top |= {"title": f"bandwarden {name}", "$defs": definitions}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **top}


def _written_with_unit(kind: type) -> dict[str, Any]:
    return {"type": ["number", "string"], "examples": _EXAMPLES[kind]}
