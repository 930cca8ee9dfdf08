"""Formats the output of `bandwarden remote`."""

from itertools import groupby

from bandwarden.agent.base.toml_text import toml_key, toml_value
from bandwarden.agent.messages.remote import ConfigState, EvidenceFile, LastRequest, Sections
from bandwarden.agent.remote.operator.link import Link
from bandwarden.agent.remote.operator.operations import Outcome
from bandwarden.agent.remote.operator.requests import Draft
from bandwarden.agent.remote.protocol.sections import SECTIONS
from bandwarden.agent.remote.protocol.signing import Key

from .tables import aligned


def fleet_table(link: Link, states: list[ConfigState], key: Key | None) -> str:
    rows = [
        (
            state.sensor,
            "offline" if state.sensor in link.offline else "online",
            state.accept,
            str(state.revision),
            ", ".join(state.remote_sections),
            _last_request(link, state, key),
        )
        for state in states
    ]
    return aligned([("Sensor", "Status", "Accepts", "Revision", "Overridden", "Request"), *rows])


def state_text(link: Link, state: ConfigState, key: Key | None) -> str:
    """Return a sensor's config as TOML that can be edited and pushed back."""
    notes = [f"{state.sensor}, revision {state.revision}, accept = {state.accept}"]
    if state.remote_sections:
        notes.append(f"Set remotely: {', '.join(state.remote_sections)}")
    if request := _last_request(link, state, key):
        notes.append(f"Last request: {request}")
    notes += _remarks(state.last_request) if state.last_request else ()
    if "licenses" not in state.config:
        notes.append("Its licenses are too many to show")
    return "".join(f"# {note}\n" for note in notes) + _toml(state.config)


def outcome_text(link: Link, outcome: Outcome) -> str:
    heading = f"revision {outcome.revision} {outcome.status}"
    if outcome.status == "not_sent":
        heading = "nothing sent"
    elif outcome.status == "pending" and not link.limits.can_retain:
        heading += ": no answer came, and the broker retains no messages, so send it again"
    elif outcome.status == "pending":
        heading += ": the broker keeps it until the sensor takes it"
        if outcome.sensor not in link.states:
            heading += "; the broker knows no such sensor, so check its id"
    return "\n  ".join([f"{outcome.sensor}: {heading}", *_remarks(outcome)])


def evidence_table(files: list[EvidenceFile]) -> str:
    items = groupby(files, lambda file: (file.name.partition("/")[0], file.license, file.time))
    rows = [(*item, f"{sum(file.size for file in group) / 1e3:.0f} kB") for item, group in items]
    return aligned([("Name", "License", "Time", "Size"), *rows]) if rows else "No evidence."


def _remarks(answer: LastRequest | Outcome) -> list[str]:
    return [*map(str, answer.errors), *(f"Warning: {each}" for each in answer.warnings)]


def _last_request(link: Link, state: ConfigState, key: Key | None) -> str:
    draft = Draft(state.sensor, state, link.requests.get(state.sensor), key)
    if draft.builds_on_pending:
        return f"{draft.revision - 1} pending"
    last = state.last_request
    return f"{last.revision or 'unreadable,'} {last.status}" if last else ""


def _toml(config: Sections) -> str:
    lines = [f"{name} = {{}}" for name in SECTIONS if config.get(name) == {}]
    tables = [("[measure]", config.get("measure", {}))]
    tables += [("[report]", config["report"])] if "report" in config else []
    for name in ("classes", "masks"):
        tables += [
            (f"[{name}.{toml_key(key)}]", table) for key, table in config.get(name, {}).items()
        ]
    for name in ("licenses", "bands"):
        tables += [(f"[[{name}]]", table) for table in config.get(name, [])]
    for heading, table in tables:
        lines += ["", heading, *(f"{toml_key(key)} = {toml_value(v)}" for key, v in table.items())]
    return "\n".join(lines)
