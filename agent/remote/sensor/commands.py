"""Carries out `command/measure` and `command/evidence`."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from bandwarden.agent.alerts.evidence_store import EvidenceItem, EvidenceStore
from bandwarden.agent.base.validation import KeyPathError, T, convert, suggestion
from bandwarden.agent.config.loader import Config
from bandwarden.agent.messages.remote import (
    Chunk,
    EvidenceCommand,
    EvidenceFile,
    Fault,
    MeasureCommand,
)
from bandwarden.agent.monitoring.monitor import Monitor
from bandwarden.agent.remote.protocol.payloads import refuse
from bandwarden.core.base.errors import InputError
from bandwarden.core.compliance.result import Result

CHUNK_BYTES = 96 * 1024
_MAX_PER_SESSION = 10_000
_MAX_WAITING = 16
_MAX_LISTED = 300  # items of evidence in one reply

Answer = Callable[..., None]
"""Sends a reply, given the command's name, its id, and the other fields of the `Reply`."""


@dataclass
class _PendingMeasure:
    """A `measure` command that is waiting for the results of the `missing` licenses."""

    id: str
    missing: set[str]
    results: list[Result] = field(default_factory=list)


class Commands:
    """Runs commands, and keeps a signed command from being replayed."""

    def __init__(self, monitor: Monitor, evidence: EvidenceStore, answer: Answer) -> None:
        self._monitor, self._evidence, self._answer = monitor, evidence, answer
        self._pending: list[_PendingMeasure] = []
        self.session = secrets.token_hex(16)
        self._used_ids: set[str] = set()

    @property
    def requested(self) -> set[str]:
        """The licenses whose next results a `measure` command waits for."""
        return {name for pending in self._pending for name in pending.missing}

    def run(self, name: str, table: dict[str, Any], config: Config) -> None:
        """Runs or queues a command, or raises `Refusal`."""
        command = (
            _typed(table, MeasureCommand) if name == "measure" else _typed(table, EvidenceCommand)
        )
        if config.remote.accept == "signed":
            self._check_replay(command.session, command.id)
        if isinstance(command, MeasureCommand):
            self._queue_measure(command, [license.id for license in config.licenses])
            return
        try:
            self._answer(name, command.id, **self._look_up(command))
        except InputError as error:
            refuse("name", str(error))

    def collect(self, results: list[Result], config: Config) -> None:
        """Answers each `measure` command once all its results are in, or the receiver is down."""
        if not self._pending:
            return
        in_force = {license.id for license in config.licenses}
        status, waiting = self._monitor.status, []
        for pending in self._pending:
            for result in results:
                if result.license in pending.missing:
                    pending.missing.remove(result.license)
                    pending.results.append(result)
            pending.missing.intersection_update(in_force)
            if not pending.missing:
                self._answer("measure", pending.id, results=pending.results)
            elif status.state == "waiting":
                fault = Fault("", f"the receiver is down: {status.problem}")
                self._answer("measure", pending.id, errors=[fault])
            else:
                waiting.append(pending)
        self._pending = waiting
        self._monitor.prioritize(self.requested)

    def _check_replay(self, session: str, command_id: str) -> None:
        """Accepts each command id only once, and only in the current session."""
        if session != self.session:
            refuse("session", "is not the sensor's current session: take it from config/state")
        if not command_id or command_id in self._used_ids:
            refuse("id", "must be new in this session: a signed command works only once")
        self._used_ids.add(command_id)
        if len(self._used_ids) >= _MAX_PER_SESSION:
            self.session, self._used_ids = secrets.token_hex(16), set()

    def _queue_measure(self, command: MeasureCommand, known: list[str]) -> None:
        if unknown := set(command.licenses).difference(known):
            index, name = next(pair for pair in enumerate(command.licenses) if pair[1] in unknown)
            refuse(f"licenses[{index}]", f"there is no {name!r}; {suggestion(name, known[:1000])}")
        if len(self._pending) >= _MAX_WAITING:
            refuse("", f"{_MAX_WAITING} measure commands are under way: wait for their replies")
        self._pending.append(_PendingMeasure(command.id, set(command.licenses or known)))

    def _look_up(self, command: EvidenceCommand) -> dict[str, Any]:
        if command.name is None:
            return {"files": _files(self._evidence.list()[::-1][:_MAX_LISTED])}
        evidence_id, slash, file_name = command.name.partition("/")
        item = self._evidence.item(evidence_id)
        if not slash:
            return {"files": _files([item])}
        data = self._evidence.read(evidence_id, file_name, command.offset, CHUNK_BYTES)
        file = next(file for file in item.files if file.name == file_name)
        return {"chunk": Chunk(command.name, file.size_bytes, file.sha256, command.offset, data)}


def _files(items: list[EvidenceItem]) -> list[EvidenceFile]:
    return [
        EvidenceFile(f"{item.id}/{file.name}", file.size_bytes, item.license, item.time)
        for item in items
        for file in item.files
    ]


def _typed(table: dict[str, Any], kind: type[T]) -> T:
    try:
        return convert(table, kind)
    except KeyPathError as error:
        refuse(error.path, error.problem)
