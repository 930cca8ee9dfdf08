"""JSON Schemas of the config and of every message, made from the types that the code uses."""

from typing import Any

import msgspec

from bandwarden.agent.base.validation import suggestion
from bandwarden.agent.config.loader import Document
from bandwarden.agent.messages.alert import Alert
from bandwarden.agent.messages.band import BandReport
from bandwarden.agent.messages.digest import Digest
from bandwarden.agent.messages.emitter_alert import EmitterAlert
from bandwarden.agent.messages.health import Health, Status
from bandwarden.agent.messages.remote import (
    ConfigState,
    Envelope,
    EvidenceCommand,
    MeasureCommand,
    Reply,
)
from bandwarden.agent.messages.spectrum import Spectrum
from bandwarden.agent.messages.waterfall import Waterfall
from bandwarden.agent.remote.protocol.sections import RequestShape
from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import FrequencyTolerance, Hertz
from bandwarden.core.compliance.result import Result
from bandwarden.drivers.registry import DRIVERS

TYPES: dict[str, type] = {
    "config": Document,
    "status": Status,
    "health": Health,
    "result": Result,
    "spectrum": Spectrum,
    "alert": Alert,
    "digest": Digest,
    "band": BandReport,
    "waterfall": Waterfall,
    "emitter": EmitterAlert,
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
    """Return the named schema. The config's `source` is one of the drivers' tables."""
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
