"""The operations of `bandwarden remote`: pushing config and fetching evidence."""

import re
import tomllib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from msgspec import Struct

from bandwarden.agent.base.validation import convert, suggestion
from bandwarden.agent.config.mqtt import MqttTable
from bandwarden.agent.config.toml_file import read_toml
from bandwarden.agent.licenses.registers.in_config import registered_licenses
from bandwarden.agent.licenses.registers.options import RegisterOptions
from bandwarden.agent.messages.remote import (
    ConfigState,
    EvidenceCommand,
    Fault,
    Refusal,
    Reply,
    Sections,
)
from bandwarden.agent.remote.protocol.payloads import check_values, json_table
from bandwarden.agent.remote.protocol.sections import LOCAL_ONLY, SECTIONS, read_sections, written
from bandwarden.agent.remote.protocol.signing import Key
from bandwarden.core.base.errors import InputError
from bandwarden.drivers.base.text_files import read_text

from .link import Link
from .requests import Download, Draft, answer_to

_EVIDENCE_FILE = re.compile(r"\w[\w.-]*/\w[\w.-]*", re.ASCII)


class Outcome(Struct):
    """What became of a request to one sensor."""

    sensor: str
    status: Literal["applied", "rejected", "pending", "not_sent"]
    revision: int | None = None
    errors: list[Fault] = []
    warnings: list[Fault] = []


def broker_settings(
    path: Path | None, url: str | None, prefix: str | None
) -> tuple[MqttTable, Path]:
    """Returns the `[mqtt]` settings, and the folder where their relative paths start."""
    table = read_toml(path, lambda raw: convert(raw.get("mqtt", {}), dict, "mqtt")) if path else {}
    table |= {key: value for key, value in (("url", url), ("prefix", prefix)) if value}
    return convert(table, MqttTable, "mqtt"), path.parent if path else Path()


def push(
    link: Link, sensors: list[str], change: Callable[[Draft], None], key: Key | None
) -> list[Outcome]:
    """Applies `change` to each sensor's draft, publishes it, and waits for the answers.

    A sensor for which no request can be built does not hold up the others.
    """
    outcomes, payloads = {}, {}
    for sensor in sensors:
        try:
            draft = Draft(sensor, link.states.get(sensor), link.requests.get(sensor), key)
            change(draft)
            payload = draft.payload()
            link.publish(sensor, "config/set", payload, retain=True)
            outcomes[sensor], payloads[sensor] = Outcome(sensor, "pending", draft.revision), payload
        except InputError as error:
            faults = error.faults if isinstance(error, Refusal) else [Fault("", str(error))]
            outcomes[sensor] = Outcome(sensor, "not_sent", errors=faults)
    for sensor, state in link.updates(link.wait_s) if payloads else ():
        is_awaited = isinstance(state, ConfigState) and sensor in payloads
        if is_awaited and (answer := answer_to(payloads[sensor], link.states[sensor])):
            outcomes[sensor] = Outcome(
                sensor, answer.status, answer.revision, answer.errors, answer.warnings
            )
            del payloads[sensor]
            if not payloads:
                break
    return list(outcomes.values())


def downloads(link: Link, sensor: str, name: str, key: Key | None) -> Iterator[Download]:
    """Downloads one item of evidence, and yields each file after verifying its hash."""
    for file in (
        done(link.ask(sensor, EvidenceCommand(name=name.partition("/")[0]), key)).files or ()
    ):
        if not _EVIDENCE_FILE.fullmatch(file.name):
            raise InputError(f"{sensor} lists {file.name!r}, which is not a safe file name")
        download = Download(file.name)
        while not download.is_complete:
            if not (chunk := done(link.ask(sensor, download.next_command(), key)).chunk):
                raise InputError(f"{sensor} sent no chunk of {file.name}: fetch it again")
            download.add(chunk)
        yield download


def fetch(link: Link, sensor: str, name: str, folder: Path, key: Key | None) -> Iterator[Path]:
    """Downloads one item of evidence into `folder`."""
    for download in downloads(link, sensor, name, key):
        path = folder / download.name
        if path.exists() and path.read_bytes() != download.data:
            raise InputError(f"{path} exists and differs: choose another --output")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(download.data)
        yield path


def done(reply: Reply) -> Reply:
    """Returns the reply, or raises `InputError` if the sensor rejected the command."""
    if reply.status == "rejected":
        raise InputError(f"{reply.sensor} refuses: {Refusal(*reply.errors)}")
    return reply


def read_sections_file(path: Path) -> Sections:
    """Reads the sections to push from a file.

    The file is all or part of a sensor's TOML config, or the output of `show --json`.
    """
    if path.suffix.lower() != ".json":
        return read_toml(path, lambda raw: _sendable(raw, path.parent))
    try:
        raw = json_table(read_text(path).encode())
        inner = raw.get("config")
        return _sendable(inner if isinstance(inner, dict) else raw, path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_key_values(pairs: tuple[str, ...]) -> dict[str, Any]:
    """Parses `KEY=VALUE` pairs as TOML, but text needs no quotes. An empty value is None."""
    keys: dict[str, Any] = {}
    for pair in pairs:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise InputError(f"write {pair!r} as KEY=VALUE, like x_db=30")
        keys[key] = text or None
        if text and (key not in ("emission", "mask") or text[0] in "[\"'"):
            with suppress(tomllib.TOMLDecodeError):
                keys[key] = tomllib.loads(f"value = {text}")["value"]
    return keys


def _sendable(raw: dict[str, Any], folder: Path) -> Sections:
    for key in raw:
        if key not in (*SECTIONS, *LOCAL_ONLY, "revision"):
            raise InputError(f"unknown key {key}; {suggestion(key, SECTIONS)}")
    stated: Sections = {name: raw[name] for name in SECTIONS if name in raw}
    check_values(stated)
    sections = read_sections(stated)
    if registers := convert(raw.get("registers", []), list[RegisterOptions], "registers"):
        own = {license.id: license for license in sections.get("licenses", [])}
        listed = (each for each in registered_licenses(registers, folder) if each.id not in own)
        sections["licenses"] = [*own.values(), *listed]
    if not sections:
        raise InputError(f"there is nothing to push: add one of {', '.join(SECTIONS)}")
    return dict(written(sections))
