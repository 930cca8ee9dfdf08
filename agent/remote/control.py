"""The daemon's hook: takes requests, commands and reloads between two blocks, and answers them."""

import logging
import queue
import time
from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace as amended

from ...core.errors import InputError
from ..alerts.store import EvidenceStore
from ..config import Config, load_config
from ..delivery.publisher import Incoming, Publisher
from ..findings import Finding
from ..reporter import Reporter
from ..survey import Survey, Switch
from .authority import Authority
from .commands import Commands
from .messages import ConfigState, Fault, LastRequest, Refusal, Reply, sha256_of
from .payloads import MOST_COMMAND_BYTES, check_size, glance, open_payload, refuse
from .sections import read_request

_MOST_GLANCED_BYTES = 4 << 20  # in search of the revision of a request that is too large
_MOST_WAITING = 32
_WORK_SHARE = 0.2  # of the time, however much is sent
_WORK_BURST_S = 1.0
_STATE_EVERY_S = 0.2  # the publisher would send only the last of several that come faster
_COMPLAINT_EVERY_S = 1.0
_log = logging.getLogger(__name__)

Reloads = queue.SimpleQueue[Path]
"""The config file, each time that it is to be read again. A signal handler may add to it."""


class RemoteControl:
    def __init__(
        self,
        authority: Authority,
        survey: Survey,
        publisher: Publisher,
        reporter: Reporter,
        reloads: Reloads | None,
    ) -> None:
        self._authority, self._survey, self._publisher = authority, survey, publisher
        self._reporter, self._followed = reporter, authority.config
        self._reloads = reloads or Reloads()
        self._commands = Commands(survey, EvidenceStore(self.config.state_dir), self._reply)
        self._inbox: deque[Incoming] = deque(maxlen=_MOST_WAITING)
        self._states: deque[bytes] = deque(maxlen=_MOST_WAITING // 2)
        self._busy_until_s = self._state_due_s = self._complaint_due_s = 0.0
        self._last_request: LastRequest | None = None
        if revision := self.config.revision:
            self._last_request = LastRequest(revision, "applied", [], authority.stored.sha256)
        self._announce()
        self._send_state()
        publisher.subscribe("config/set", _MOST_GLANCED_BYTES)
        publisher.subscribe("command/+", MOST_COMMAND_BYTES)

    @property
    def config(self) -> Config:
        return self._authority.config

    def report(self, findings: list[Finding]) -> None:
        """Under the revision that they were judged by."""
        if revision := self._followed.revision:
            findings = [replace(f, result=amended(f.result, revision=revision)) for f in findings]
        self._commands.collect(self._reporter.report(findings), self._followed)

    def serve(self) -> None:
        """Sees to what has come in. Call it between two turns of the survey."""
        self._inbox.extend(self._publisher.received())
        if not self._reloads.empty():
            self._follow(self._reload(self._reloads.get()))
        while self._inbox and self._has_time():
            began_s = time.monotonic()
            self._follow(self._take(self._inbox.popleft()))
            spent_s = time.monotonic() - began_s
            self._busy_until_s = max(self._busy_until_s, began_s) + spent_s / _WORK_SHARE
        self._send_state()

    def close(self) -> None:
        if self._states:
            self._publisher.send("config/state", self._states[-1], retain=True)

    def _follow(self, switch: Switch | None) -> None:
        if switch:
            self.report(switch())
        if self._followed is not self.config:
            self._followed = self.config
            self._reporter.follow(self.config)

    def _has_time(self) -> bool:
        return self._busy_until_s < time.monotonic() + _WORK_BURST_S

    def _reload(self, path: Path) -> Switch | None:
        switch = None
        try:
            switch = self._authority.reload(load_config(path), self._survey)
            _log.info("reloaded %s", path)
        except (InputError, OSError) as error:
            _log.warning("the reload failed, so measuring goes on as before: %s", error)
        self._announce()
        return switch

    def _take(self, message: Incoming) -> Switch | None:
        is_request, switch, faults = message.topic == "config/set", None, []
        # An empty one only clears what is retained, and a retained command would run at each start.
        if not message.size_bytes or (message.is_retained and not is_request):
            return None
        name, session = message.topic.removeprefix("command/"), self._commands.session
        if not is_request and name not in ("measure", "evidence"):
            self._complain(message, "the commands are measure and evidence")
            return None
        try:
            table = self._open(message)
            if is_request:
                switch = self._authority.apply(read_request(table), message.payload, self._survey)
            else:
                self._commands.run(name, table, self.config)
        except Refusal as refusal:
            faults = refusal.faults
        except Exception as error:  # noqa: BLE001  # nothing that is sent may stop the measuring
            faults = Refusal(Fault("", f"the sensor failed on it: {error!r}")).faults
        if faults:
            self._complain(message, str(faults[0]))
        if is_request:
            self._acknowledge(message.payload, faults)
        elif faults:
            self._reply(name, glance(message.payload).id, errors=faults)
        if session != self._commands.session:
            self._announce()
        return switch

    def _open(self, message: Incoming) -> dict[str, Any]:
        trust = self.config.remote
        if trust.accept == "off":
            refuse("", 'this sensor takes no requests: its own file says remote.accept = "off"')
        check_size(message.size_bytes, message.topic)
        keys = trust.keys if trust.accept == "signed" else None
        return open_payload(message.payload, self.config.sensor.id, message.topic, keys)

    def _acknowledge(self, payload: bytes, faults: list[Fault]) -> None:
        revision = glance(payload).revision if faults else self.config.revision
        answer = LastRequest(
            revision, "rejected" if faults else "applied", faults, sha256_of(payload)
        )
        if not faults and answer != self._last_request:
            _log.info("revision %d is in force", revision)
        self._last_request = answer
        self._announce()

    def _announce(self) -> None:
        authority, config = self._authority, self.config
        state = ConfigState(
            sensor=config.sensor.id,
            revision=authority.stored.revision,
            sha256=authority.stored.sha256 if config.revision else "",
            config=authority.described,
            last_request=self._last_request,
            remote_sections=authority.remote_sections,
            accept=config.remote.accept,
            keys=config.remote.keys,
            session=self._commands.session,
        )
        self._states.append(msgspec.json.encode(state))

    def _send_state(self) -> None:
        if self._states and time.monotonic() >= self._state_due_s:
            self._state_due_s = time.monotonic() + _STATE_EVERY_S
            self._publisher.send("config/state", self._states.popleft(), retain=True)

    def _reply(self, name: str, command_id: str, **fields: Any) -> None:
        reply = Reply(
            sensor=self.config.sensor.id,
            id=command_id,
            status="rejected" if fields.get("errors") else "done",
            **fields,
        )
        self._publisher.send(f"reply/{name}", msgspec.json.encode(reply))

    def _complain(self, message: Incoming, reason: str) -> None:
        """Sparingly, since the log may be on the card."""
        if time.monotonic() >= self._complaint_due_s:
            self._complaint_due_s = time.monotonic() + _COMPLAINT_EVERY_S
            _log.warning("refused a message on %r: %s", message.topic[:80], reason)
