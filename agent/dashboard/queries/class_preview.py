"""Shows which licenses on which sensors a change to an emission class would touch."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import msgspec
from msgspec import Struct

from bandwarden.agent.dashboard.storage.database import Connection, Row
from bandwarden.agent.dashboard.storage.liveness import SENSORS_WITH_LIVENESS, sensor_state
from bandwarden.agent.dashboard.storage.rollouts import ClassTable
from bandwarden.agent.messages.remote import Accept, ConfigState
from bandwarden.core.base.errors import InputError
from bandwarden.core.channel.deviation import is_analog_fm
from bandwarden.core.itu.designator import format_designator, is_class_alone, parse_designators

_NAMED_LICENSES = 6


class _License(Struct, gc=False):
    id: str
    emission: str | tuple[str, ...] = ()
    max_deviation: float | str | None = None


class _Config(Struct):
    licenses: list[_License] | None = None
    classes: dict[str, dict[str, Any]] = {}


class _State(Struct):
    """As little of a `config/state` as is needed, because a fleet's states are large."""

    config: _Config
    accept: Accept = "off"
    keys: list[str] = []


def preview(
    db: Connection,
    emission_class: str,
    keys: ClassTable,
    obstacle: Callable[[str, ConfigState], str | None],
    now_s: float,
    only: str | None = None,
) -> Row:
    """Lists all sensors with their first few licenses, or `only` one with all of them.

    Without keys, it lists the licenses that any change to the class would touch.
    """
    sensors, distinct = [], set()
    for row, state in _states(db, now_s, only):
        sensor, present = row["sensor"], state.config.classes.get(emission_class, {})
        changed = {key for key, value in keys.items() if present.get(key) != value}
        listed = state.config.licenses
        touched = sorted(
            each.id
            for each in (_measured_licenses(db, sensor) if listed is None else listed)
            if emission_class in _classes(each.emission)
            and (not keys or _is_touched(each, emission_class, changed))
        )
        distinct.update(touched)
        trust = ConfigState(
            sensor=sensor, revision=0, config={}, accept=state.accept, keys=state.keys
        )
        sensors.append(
            {
                "sensor": sensor,
                "state": row["state"],
                "present": present,
                "is_changed": bool(changed),
                "touched": len(touched),
                "licenses": touched if only else touched[:_NAMED_LICENSES],
                "lists_licenses": listed is not None,
                "obstacle": obstacle(sensor, trust),
            }
        )
    sensors.sort(key=lambda each: (not each["touched"], each["sensor"]))
    return {"sensors": sensors, "licenses": len(distinct)}


def _states(db: Connection, now_s: float, only: str | None) -> Iterator[tuple[Row, _State]]:
    for row in db.execute(
        f"""SELECT sensor, config_state, {sensor_state(now_s)} AS state
            FROM {SENSORS_WITH_LIVENESS}
            WHERE config_state IS NOT NULL {"AND sensor = ?" if only else ""}""",
        *([only] if only else []),
    ):
        try:
            yield row, msgspec.json.decode(row["config_state"], type=_State)
        except msgspec.ValidationError:
            continue


def _measured_licenses(db: Connection, sensor: str) -> list[_License]:
    """A state leaves out a very long list of licenses, but each result names an emission."""
    rows = db.execute("SELECT license, emission FROM watches WHERE sensor = ?", sensor)
    return [_License(row["license"], row["emission"] or ()) for row in rows]


@lru_cache(4096)
def _classes(emission: str | tuple[str, ...]) -> frozenset[str]:
    written = (emission,) if isinstance(emission, str) else emission
    try:
        # With parameters, a license may state a class without a bandwidth.
        whole = (format_designator(1e3, each) if is_class_alone(each) else each for each in written)
        return frozenset(d.emission_class for each in whole for d in parse_designators(each))
    except InputError:
        return frozenset()


def _is_touched(license: _License, emission_class: str, changed: set[str]) -> bool:
    if changed != {"max_deviation"}:
        return bool(changed)
    # A license's own limit overrides the class's, but may apply to only one of its emissions.
    has_own = license.max_deviation == "off" or (
        license.max_deviation is not None and len(_classes(license.emission)) == 1
    )
    return is_analog_fm(emission_class) and not has_own
