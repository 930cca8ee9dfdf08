"""Home Assistant's device discovery: one retained message that describes every entity."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from importlib.metadata import version
from typing import NamedTuple

import msgspec

from bandwarden.agent.config.report import ReportTable

_HEALTH = {  # each field's name, unit and device class
    "temperature_c": ("Temperature", "°C", "temperature"),
    "memory_mb": ("Memory", "MB", "data_size"),
    "disk_free_mb": ("Free disk", "MB", "data_size"),
    "outbox_depth": ("Messages waiting", None, None),
    "outbox_lost": ("Messages lost", None, None),
    "dropped_samples": ("Dropped samples", None, None),
    "receiver": ("Receiver", None, None),
    "clock": ("Clock", None, None),
}

_LATE_S = 120  # beyond two periods, after which a digest's figures are shown as unavailable

_Entity = dict[str, str | int | None]


class Discovery(NamedTuple):
    """The discovery message of one sensor."""

    sensor_id: str
    license_ids: Sequence[str]
    root: str
    prefix: str
    report: ReportTable = ReportTable()

    @property
    def topic(self) -> str:
        return f"{self.prefix}/device/{_slug(self.sensor_id)}/bandwarden/config"

    def payload(self, licenses: int | None = None) -> bytes:
        """Describes the sensor, and the first `licenses` of its licenses or else all."""
        return _payload(self.sensor_id, self.license_ids[:licenses], self.root, self.report)

    def shorten(self, room_bytes: int) -> tuple[bytes, str]:
        """Describes as many licenses as fit."""
        total = len(self.license_ids)
        shown = bisect_right(range(1, total + 1), room_bytes, key=lambda n: len(self.payload(n)))
        return self.payload(shown), f"Home Assistant is told of only {shown} of {total} licenses"


def _payload(sensor_id: str, license_ids: Sequence[str], root: str, report: ReportTable) -> bytes:
    node = _slug(sensor_id)
    entities: dict[str, _Entity] = {
        field: _entity("sensor", name, f"{root}/health", f"value_json.{field}", kind)
        | {"unit_of_measurement": unit, "entity_category": "diagnostic"}
        for field, (name, unit, kind) in _HEALTH.items()
    }
    for name in license_ids:
        result, is_raised = f"{root}/result/{name}", f"'ON' if '{name}' in value_json.alerts"
        entities |= {
            f"{_slug(name)}_verdict": _entity(
                "sensor", f"{name} verdict", result, "value_json.verdict"
            ),
            f"{_slug(name)}_bandwidth": _entity(
                "sensor", f"{name} bandwidth", result, "value_json.bandwidth.hz", "frequency"
            )
            | {"unit_of_measurement": "Hz", "state_class": "measurement"},
            f"{_slug(name)}_alert": _entity(
                "binary_sensor", f"{name} alert", f"{root}/health", f"{is_raised} else 'OFF'"
            )
            | {"device_class": "problem"},
        }
        if not report.sends_all:
            entities |= _by_exception(name, root, report.digest_s)
    message = {
        "device": {"identifiers": [f"bandwarden_{node}"], "name": sensor_id},
        "origin": {"name": "bandwarden", "sw_version": version("bandwarden")},
        "availability": [{"topic": f"{root}/status", "value_template": "{{ value_json.state }}"}],
        "components": {
            key: {"unique_id": f"bandwarden_{node}_{key}"} | {k: v for k, v in each.items() if v}
            for key, each in entities.items()
        },
    }
    return msgspec.json.encode(message)


def _by_exception(name: str, root: str, digest_s: float) -> dict[str, _Entity]:
    """The last result may be a day old, so it is labeled, and the figures are the digest's."""

    def of_digest(label: str, value: str, unit: str, kind: str | None = None) -> _Entity:
        # A digest that comes in parts names only some of the licenses.
        shown = f"({value}) if '{name}' in value_json.licenses else this.state"
        return _entity("sensor", f"{name} {label}", f"{root}/digest", shown, kind) | {
            "unit_of_measurement": unit,
            "state_class": "measurement",
            "expire_after": round(2 * digest_s) + _LATE_S,
        }

    own = f"value_json.licenses['{name}']"
    median = f"{own}.bandwidth.median_hz if {own}.bandwidth else None"
    return {
        f"{_slug(name)}_verdict": _entity(
            "sensor", f"{name} last reported verdict", f"{root}/result/{name}", "value_json.verdict"
        ),
        f"{_slug(name)}_bandwidth": of_digest("bandwidth", median, "Hz", "frequency"),
        f"{_slug(name)}_on_air": of_digest("on air", f"{own}.on_air_pct", "%"),
    }


def _entity(platform: str, name: str, topic: str, value: str, kind: str | None = None) -> _Entity:
    return {
        "platform": platform,
        "name": name,
        "state_topic": topic,
        "value_template": f"{{{{ {value} }}}}",
        "device_class": kind,
    }


def _slug(name: str) -> str:
    """Escapes the characters that Home Assistant forbids (. : @), keeping different ids apart."""
    return re.sub(r"[^\w-]", lambda match: f"_{ord(match[0]):x}", name)
