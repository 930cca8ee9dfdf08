"""Carries out `command/measure` and `command/evidence`."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from bandwarden.agent.alerts.evidence_store import EvidenceItem, EvidenceStore
from bandwarden.agent.base.validation import PlacedError, T, convert, suggestion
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
_MOST_PER_SESSION = 10_000
_MOST_WAITING = 16
_MOST_LISTED = 300  # items of evidence

Answer = Callable[..., None]
"""Takes the command's name and its id, and then the fields of the `Reply`."""


@dataclass
class _Order:
    id: str
    missing: set[str]
    results: list[Result] = field(default_factory=list)


class Commands:
    def __init__(self, monitor: Monitor, evidence: EvidenceStore, answer: Answer) -> None:
        self._monitor, self._evidence, self._answer = monitor, evidence, answer
        self._orders: list[_Order] = []
        self.session = secrets.token_hex(16)
        self._used_ids: set[str] = set()

    def run(self, name: str, table: dict[str, Any], config: Config) -> None:
        """Raises `Refusal`."""
        command = (
            _typed(table, MeasureCommand) if name == "measure" else _typed(table, EvidenceCommand)
        )
        if config.remote.accept == "signed":
            self._use_up(command.session, command.id)
        if isinstance(command, MeasureCommand):
            self._order(command, [license.id for license in config.licenses])
            return
        try:
            self._answer(name, command.id, **self._look_up(command))
        except InputError as error:
            refuse("name", str(error))

    def collect(self, results: list[Result], config: Config) -> None:
        """Answers each order once each of its licenses has a result, or none can come."""
        if not self._orders:
            return
        in_force = {license.id for license in config.licenses}
        status, waiting = self._monitor.status, []
        for order in self._orders:
            for result in results:
                if result.license in order.missing:
                    order.missing.remove(result.license)
                    order.results.append(result)
            order.missing.intersection_update(in_force)
            if not order.missing:
                self._answer("measure", order.id, results=order.results)
            elif status.state == "waiting":
                fault = Fault("", f"the receiver is down: {status.problem}")
                self._answer("measure", order.id, errors=[fault])
            else:
                waiting.append(order)
        self._orders = waiting
        self._monitor.hurry({name for order in waiting for name in order.missing})

    def _use_up(self, session: str, command_id: str) -> None:
        if session != self.session:
            refuse("session", "is not this sensor's present one: take it from config/state")
        if not command_id or command_id in self._used_ids:
            refuse("id", "must be new in this session: a signed command works only once")
        self._used_ids.add(command_id)
        if len(self._used_ids) >= _MOST_PER_SESSION:
            self.session, self._used_ids = secrets.token_hex(16), set()

    def _order(self, command: MeasureCommand, known: list[str]) -> None:
        if unknown := set(command.licenses).difference(known):
            index, name = next(pair for pair in enumerate(command.licenses) if pair[1] in unknown)
            refuse(f"licenses[{index}]", f"there is no {name!r}; {suggestion(name, known[:1000])}")
        if len(self._orders) >= _MOST_WAITING:
            refuse("", f"{_MOST_WAITING} such commands are under way: wait for their replies")
        self._orders.append(_Order(command.id, set(command.licenses or known)))

    def _look_up(self, command: EvidenceCommand) -> dict[str, Any]:
        if command.name is None:
            return {"files": _files(self._evidence.list()[::-1][:_MOST_LISTED])}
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
    except PlacedError as error:
        refuse(error.path, error.problem)
