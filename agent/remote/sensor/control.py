"""Handles requests, commands and reloads between two blocks of samples, and answers them."""

import logging
import queue
import time
from collections import deque
from collections.abc import Generator, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from bandwarden.agent.alerts.evidence_store import EvidenceStore
from bandwarden.agent.config.loader import Config, load_config
from bandwarden.agent.delivery.inbox import Incoming
from bandwarden.agent.delivery.publisher import Publisher
from bandwarden.agent.messages.remote import (
    ConfigState,
    Fault,
    LastRequest,
    Refusal,
    Reply,
    sha256_of,
)
from bandwarden.agent.monitoring.assessment import Assessment
from bandwarden.agent.monitoring.monitor import ApplySettings, Monitor
from bandwarden.agent.remote.protocol.payloads import (
    MAX_COMMAND_BYTES,
    check_size,
    open_payload,
    peek,
    refuse,
)
from bandwarden.agent.remote.protocol.sections import read_request
from bandwarden.core.compliance.result import Result

from .commands import Commands
from .config_manager import ConfigManager
from .coverage import band_warnings, range_warnings
from .shortening import shorter_reply, shorter_state

_MAX_PEEKED_BYTES = 4 << 20  # searched for the revision of a request that is too large
_MAX_WAITING = 32
_WORK_SHARE = 0.2  # the largest share of time spent on messages, however many arrive
_WORK_BURST_S = 1.0
_STATE_EVERY_S = 0.2  # of states that come faster, the publisher would send only the last
_WARNING_EVERY_S = 1.0
_CATCHING_UP_S = 60.0  # on the broker, after which no retained request can be on its way
_log = logging.getLogger(__name__)

Reloads = queue.SimpleQueue[Path]
"""A queue of config files to reload. A signal handler may add to it."""


class ConfigChange(NamedTuple):
    """A change of config, which the daemon must pass on to the reporter."""

    config: Config
    """The config that is now in force. It is the previous one if the change failed."""
    cut_short: list[Assessment]
    """The assessments of the interval that the change ended, made under the previous config."""


class RemoteControl:
    """The daemon's interface to remote control.

    The caller must handle each `ConfigChange` before it asks for the next. A request is
    acknowledged only after that, so the results that it cut short are stored first.
    """

    def __init__(
        self,
        manager: ConfigManager,
        monitor: Monitor,
        publisher: Publisher,
        reloads: Reloads | None,
    ) -> None:
        self._manager, self._monitor, self._publisher = manager, monitor, publisher
        self._reported_config = manager.config
        self._reloads = reloads or Reloads()
        self._commands = Commands(monitor, EvidenceStore(self.config.state_dir), self._reply)
        self._inbox: deque[Incoming] = deque(maxlen=_MAX_WAITING)
        self._states: deque[ConfigState] = deque(maxlen=_MAX_WAITING // 2)
        self._busy_until_s = self._state_due_s = self._warning_due_s = 0.0
        self._last_request: LastRequest | None = None
        self._offline_s = time.monotonic()

    @property
    def config(self) -> Config:
        return self._manager.config

    @property
    def requested(self) -> set[str]:
        return self._commands.requested

    def start(self) -> Iterator[ConfigChange]:
        """Try the stored request, publish the config's state, and subscribe to requests."""
        if self._manager.overrides:  # It may be the very request that stopped the daemon.
            yield from self._apply(self._apply_current)
        if revision := self.config.revision:
            self._last_request = self._answer(revision, [], self._manager.stored.sha256)
        self._announce()
        self._send_state()
        self._publisher.subscribe("config/set", _MAX_PEEKED_BYTES)
        self._publisher.subscribe("command/+", MAX_COMMAND_BYTES)

    def collect(self, results: list[Result]) -> None:
        """Answer the `measure` commands that wait for these published results.

        Call it even when there are none, because it also answers that the receiver is down.
        """
        self._commands.collect(results, self._reported_config)

    def serve(self) -> Iterator[ConfigChange]:
        """Handle the messages and reloads that have arrived. Call it between two blocks."""
        self._inbox.extend(self._publisher.received())
        if not self._reloads.empty():
            yield from self._reload(self._reloads.get())
        while self._inbox and self._has_time():
            began_s = time.monotonic()
            yield from self._take(self._inbox.popleft())
            spent_s = time.monotonic() - began_s
            self._busy_until_s = max(self._busy_until_s, began_s) + spent_s / _WORK_SHARE
        if not self._publisher.is_connected or self.config.remote.accept == "off":
            self._offline_s = time.monotonic()
        elif time.monotonic() > self._offline_s + _CATCHING_UP_S:
            self._manager.stop_catching_up()
        self._send_state()

    def close(self) -> None:
        if self._states:
            self._publish_state(self._states[-1])

    def _apply(self, switch: ApplySettings | None) -> Generator[ConfigChange, None, list[Fault]]:
        """If the monitor fails on the new config, restore the previous one and return the cause."""
        faults = []
        try:
            cut_short = switch() if switch else []
        except Exception as error:  # noqa: BLE001  # a bad config must not stop measuring
            _log.exception("the new config failed, so the one before it is in force")
            faults = _faults_of(error)
            self._manager.undo()
            cut_short = self._apply_current()
        yield ConfigChange(self.config, cut_short)
        self._reported_config = self.config
        return faults

    def _apply_current(self) -> list[Assessment]:
        return self._monitor.prepare(self.config.monitor_settings)()

    def _has_time(self) -> bool:
        return self._busy_until_s < time.monotonic() + _WORK_BURST_S

    def _reload(self, path: Path) -> Iterator[ConfigChange]:
        try:
            switch = self._manager.reload(load_config(path), self._monitor)
        except Exception as error:  # noqa: BLE001  # a bad file must not stop measuring
            _log.warning("the reload failed, so measuring goes on as before: %s", error)
            yield from self._apply(None)
        else:
            if not (yield from self._apply(switch)):
                _log.info("reloaded %s", path)
        self._announce()

    def _take(self, message: Incoming) -> Iterator[ConfigChange]:
        if not message.size_bytes:  # An empty message only clears what the broker retains.
            return
        if message.topic == "config/set":
            yield from self._take_request(message)
        elif not message.is_retained:  # A retained command would run again at each start.
            self._take_command(message)

    def _take_request(self, message: Incoming) -> Iterator[ConfigChange]:
        try:
            request = read_request(self._open(message))
            switch = self._manager.apply(
                request, message.payload, self._monitor, message.is_retained
            )
        except Exception as error:  # noqa: BLE001  # a bad message must not stop measuring
            faults = _faults_of(error)
        else:
            faults = yield from self._apply(switch)
        if faults:
            self._log_refusal(message, str(faults[0]))
        self._acknowledge(message.payload, faults)

    def _take_command(self, message: Incoming) -> None:
        name, session = message.topic.removeprefix("command/"), self._commands.session
        if name not in ("measure", "evidence"):
            self._log_refusal(message, "the commands are measure and evidence")
            return
        try:
            self._commands.run(name, self._open(message), self.config)
        except Exception as error:  # noqa: BLE001  # a bad message must not stop measuring
            faults = _faults_of(error)
            self._log_refusal(message, str(faults[0]))
            self._reply(name, peek(message.payload).id, errors=faults)
        else:
            self.collect([])  # so that the scanner turns to the requested licenses at once
        if session != self._commands.session:
            self._announce()

    def _open(self, message: Incoming) -> dict[str, Any]:
        trust = self.config.remote
        if trust.accept == "off":
            refuse("", 'this sensor takes no requests: its own file says remote.accept = "off"')
        check_size(message.size_bytes, message.topic)
        keys = trust.keys if trust.accept == "signed" else None
        return open_payload(message.payload, self.config.sensor.id, message.topic, keys)

    def _acknowledge(self, payload: bytes, faults: list[Fault]) -> None:
        revision = peek(payload).revision if faults else self.config.revision
        answer = self._answer(revision, faults, sha256_of(payload))
        if not faults and answer != self._last_request:
            _log.info("revision %d is in force", revision)
        self._last_request = answer
        self._announce()

    def _answer(self, revision: int | None, faults: list[Fault], sha256: str) -> LastRequest:
        if faults:
            return LastRequest(revision, "rejected", faults, sha256)
        warnings = range_warnings(self.config, self._monitor.out_of_range)
        warnings += band_warnings(self.config, {each.band.id for each in self._monitor.watched})
        return LastRequest(revision, "applied", [], sha256, warnings)

    def _announce(self) -> None:
        manager, config = self._manager, self.config
        state = ConfigState(
            sensor=config.sensor.id,
            revision=manager.stored.revision,
            sha256=manager.stored.sha256 if config.revision else "",
            config=manager.described,
            last_request=self._last_request,
            remote_sections=manager.remote_sections,
            accept=config.remote.accept,
            keys=config.remote.keys,
            session=self._commands.session,
            name=config.sensor.name,
            latitude=config.sensor.latitude,
            longitude=config.sensor.longitude,
        )
        self._states.append(state)

    def _send_state(self) -> None:
        if self._states and time.monotonic() >= self._state_due_s:
            self._state_due_s = time.monotonic() + _STATE_EVERY_S
            self._publish_state(self._states.popleft())

    def _publish_state(self, state: ConfigState) -> None:
        payload, shorten = msgspec.json.encode(state), partial(shorter_state, state)
        self._publisher.send("config/state", payload, retain=True, shorten=shorten)

    def _reply(self, name: str, command_id: str, **fields: Any) -> None:
        reply = Reply(
            sensor=self.config.sensor.id,
            id=command_id,
            status="rejected" if fields.get("errors") else "done",
            **fields,
        )
        payload, shorten = msgspec.json.encode(reply), partial(shorter_reply, reply)
        self._publisher.send(f"reply/{name}", payload, shorten=shorten)

    def _log_refusal(self, message: Incoming, reason: str) -> None:
        """Logs a refusal at a limited rate, because the log may be on an SD card."""
        if time.monotonic() >= self._warning_due_s:
            self._warning_due_s = time.monotonic() + _WARNING_EVERY_S
            _log.warning("refused a message on %r: %s", message.topic[:80], reason)


def _faults_of(error: Exception) -> list[Fault]:
    if isinstance(error, Refusal):
        return error.faults
    return Refusal(Fault("", f"internal error in the sensor: {error!r}")).faults
