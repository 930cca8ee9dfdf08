"""Builds an operator's requests and reads the answers, without using an MQTT client."""

import secrets
from collections.abc import Iterable
from copy import deepcopy
from typing import Any

import msgspec
from msgspec.structs import replace

from bandwarden.agent.messages.remote import (
    HIGHEST_REVISION,
    Chunk,
    ConfigState,
    EvidenceCommand,
    LastRequest,
    MeasureCommand,
    Refusal,
    Section,
    Sections,
    sha256_of,
)
from bandwarden.agent.remote.protocol.payloads import check_values, open_payload
from bandwarden.agent.remote.protocol.sections import (
    SHOWN_IF_SET,
    check_mask_names,
    read_request,
    state_digest,
    written,
)
from bandwarden.agent.remote.protocol.signing import Key
from bandwarden.core.base.errors import InputError


class Draft:
    """The whole desired state of one sensor. Change it, then publish `payload()`, retained."""

    def __init__(
        self,
        sensor_id: str,
        state: ConfigState | None,
        retained: bytes | None = None,
        key: Key | None = None,
    ) -> None:
        """`state` is the sensor's `config/state`; `retained` is its retained `config/set`."""
        self._sensor_id, self._state, self._key = sensor_id, state, key
        self.sections: Sections = deepcopy(state.config) if state else {}
        self.revision = (state.revision if state else 0) + 1
        self.builds_on_pending = False
        self._local: list[Section] = []
        if retained and not answer_to(retained, state):
            self._build_on(retained)

    def replace(self, sections: Sections) -> None:
        self.sections.update(sections)
        self._local = [name for name in self._local if name not in sections]

    def reset_to_local(self, names: Iterable[Section]) -> None:
        """Returns these sections to the control of the sensor's own config file."""
        # A sensor that does not show a section has none to reset, and may be too old to know it.
        known = (n for n in names if n not in SHOWN_IF_SET or n in self.sections or not self._state)
        self._local = list(dict.fromkeys([*self._local, *known]))
        self.sections = {k: v for k, v in self.sections.items() if k not in self._local}

    def set_class(self, name: str, keys: dict[str, Any]) -> None:
        """Changes a class. Keys that are not named keep their values, and None removes a key."""
        classes = self._section("classes")
        classes[name] = _updated(classes.get(name, {}), keys)

    def set_license(self, license_id: str, keys: dict[str, Any]) -> None:
        """Changes a license. Keys that are not named keep their values; None removes a key."""
        self._set_listed("licenses", license_id, keys)

    def set_band(self, band_id: str, keys: dict[str, Any]) -> None:
        """Changes a band as `set_license` changes a license."""
        self._set_listed("bands", band_id, keys)

    def remove_class(self, name: str) -> None:
        self._section("classes").pop(name, None)

    def remove_license(self, license_id: str) -> None:
        self._remove_listed("licenses", license_id)

    def remove_band(self, band_id: str) -> None:
        self._remove_listed("bands", band_id)

    def payload(self) -> bytes:
        """Encodes the request. Raises `Refusal` for faults that show without the sensor."""
        request: dict[str, Any] = {"revision": self.revision, **self.sections}
        if self._local:
            request["local"] = self._local
        if self._key and (state := self._state):
            request["built_on"] = state_digest(
                state.revision, state.config, state.accept, state.keys
            )
        check_values(request)
        payload = _sealed(self._sensor_id, self._state, "config/set", request, self._key)
        typed = read_request(open_payload(payload, self._sensor_id, "config/set", None)).sections
        if "masks" in typed:
            check_mask_names(typed.get("licenses", []), typed["masks"])
        return payload

    def _build_on(self, retained: bytes) -> None:
        """Builds on a pending request, unless the sensor would refuse it.

        Signing a draft that was built on a forged request would make the forgery valid.
        """
        state, keys = self._state, None
        if self._key and not (state and state.accept == "broker"):
            keys = [self._key.public, *(state.keys if state else ())]
        try:
            pending = read_request(open_payload(retained, self._sensor_id, "config/set", keys))
        except Refusal:
            return
        # Revisions only rise, so a jump toward the highest would lock the operator out for good.
        if self.revision <= pending.revision < (self.revision + HIGHEST_REVISION) // 2:
            self.revision, self.builds_on_pending = pending.revision + 1, True
            self.replace(written(pending.sections))
            self.reset_to_local(pending.local)

    def _set_listed(self, section: Section, name: str, keys: dict[str, Any]) -> None:
        by_id = {table["id"]: table for table in self._section(section)}
        by_id[name] = _updated(by_id.get(name, {"id": name}), keys)
        self.sections[section] = list(by_id.values())

    def _remove_listed(self, section: Section, name: str) -> None:
        kept = [table for table in self._section(section) if table["id"] != name]
        if len(kept) == len(self.sections[section]):
            raise InputError(f"{self._sensor_id} has no {section[:-1]} {name!r}: check the id")
        self.sections[section] = kept

    def _section(self, name: Section) -> Any:
        if name == "bands" and self._state and name not in self._local:
            self.sections.setdefault(name, [])  # a state leaves out an empty list of bands
        if name not in self.sections:
            raise InputError(
                f"the {name} of {self._sensor_id} are not known from its config/state: "
                "check the sensor's id, wait for it to come online, or push them all in a file"
            )
        return self.sections[name]


def answer_to(payload: bytes, state: ConfigState | None) -> LastRequest | None:
    """Returns the sensor's answer to this request, or None if `state` holds none."""
    last, sha256 = state.last_request if state else None, sha256_of(payload)
    if state and state.sha256 == sha256:
        warnings = last.warnings if last and last.sha256 == sha256 else []
        return LastRequest(state.revision, "applied", [], sha256, warnings)
    return last if last and last.sha256 == sha256 else None


def build_command(
    state: ConfigState, command: MeasureCommand | EvidenceCommand, key: Key | None = None
) -> tuple[str, bytes, str]:
    """Returns the topic below the sensor's id, the payload, and the `id` of the reply."""
    topic = "command/measure" if isinstance(command, MeasureCommand) else "command/evidence"
    command = replace(command, id=secrets.token_hex(8), session=state.session)
    return topic, _sealed(state.sensor, state, topic, command, key), command.id


class Download:
    """Assembles one evidence file.

    Send `next_command()` and `add` the reply's chunk until `is_complete`.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.data = bytearray()
        self.size: int | None = None
        self._sha256 = ""

    @property
    def is_complete(self) -> bool:
        return len(self.data) == self.size

    def next_command(self) -> EvidenceCommand:
        return EvidenceCommand(name=self.name, offset=len(self.data))

    def add(self, chunk: Chunk) -> None:
        """Appends a chunk, and ignores a repeated one. The last chunk triggers the hash check."""
        if (chunk.name, chunk.offset) != (self.name, len(self.data)):
            return
        if self.size is None:
            self.size, self._sha256 = chunk.size, chunk.sha256
        data = self.data
        data += chunk.data
        is_last = len(data) >= self.size or not chunk.data
        if chunk.sha256 != self._sha256 or (
            is_last and (len(data), sha256_of(bytes(data))) != (self.size, self._sha256)
        ):
            self.data, self.size = bytearray(), None
            raise InputError(f"{self.name} does not match its hash: fetch it again")


def _sealed(
    sensor_id: str, state: ConfigState | None, topic: str, content: object, key: Key | None
) -> bytes:
    if state and state.accept == "off":
        raise InputError(
            f'{sensor_id} takes no requests: set accept = "broker" or "signed" under [remote] '
            "in its own file"
        )
    if state and state.accept == "signed" and not (key and key.public in state.keys):
        raise InputError(f"{sensor_id} takes only signed requests: give a --key that it trusts")
    payload = msgspec.json.encode(content)
    return key.seal(sensor_id, topic, payload) if key else payload


def _updated(table: dict[str, Any], keys: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in {**table, **keys}.items() if value is not None}
