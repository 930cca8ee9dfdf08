"""Shortens answers that are too large for the broker's packets."""

import math
from itertools import groupby

import msgspec
from msgspec.structs import replace

from bandwarden.agent.messages.remote import ConfigState, Fault, Reply, Sections


def without_licenses(config: Sections) -> Sections:
    return {name: section for name, section in config.items() if name != "licenses"}


def shorter_state(state: ConfigState, _room_bytes: int) -> tuple[bytes, str]:
    shorter = replace(state, config=without_licenses(state.config))
    return msgspec.json.encode(shorter), "config/state leaves out the licenses"


def shorter_reply(reply: Reply, room_bytes: int) -> tuple[bytes, str]:
    """Sends less of a file or of a list of evidence. Any other reply becomes a refusal."""
    shorter: Reply | None = reply
    while shorter and (excess_bytes := len(msgspec.json.encode(shorter)) - room_bytes) > 0:
        shorter = _reduced(shorter, excess_bytes)
    if shorter:
        return msgspec.json.encode(shorter), ""
    size = f"{len(msgspec.json.encode(reply)):,} bytes"
    fault = Fault(
        "", f"the reply takes {size}, over the broker's packet limit: ask for less, or raise it"
    )
    refusal = Reply(sensor=reply.sensor, id=reply.id, status="rejected", errors=[fault])
    return msgspec.json.encode(refusal), ""


def _reduced(reply: Reply, excess_bytes: int) -> Reply | None:
    cut_bytes = 3 * math.ceil(excess_bytes / 4)  # base64 writes three bytes as four
    if (chunk := reply.chunk) and len(chunk.data) > cut_bytes:
        return replace(reply, chunk=replace(chunk, data=chunk.data[:-cut_bytes]))
    # An item's files stay together, or fetching it would miss some.
    by_item = groupby(reply.files or (), lambda file: file.name.partition("/")[0])
    if len(items := [list(files) for _, files in by_item]) > 1:
        return replace(reply, files=[file for item in items[: len(items) // 2] for file in item])
    return None
