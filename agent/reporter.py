"""All that follows from findings: numbers, alerts, the outbox, evidence and spectra."""

import logging
from collections import Counter
from dataclasses import replace

import msgspec
from msgspec.structs import replace as amended

from ..core.compliance.result import Result
from . import machine
from .alerts.store import EvidenceStore
from .alerts.tracker import Tracker
from .alerts.witness import Witness
from .config import Config
from .delivery import home_assistant
from .delivery.batches import Message, Worth
from .delivery.outbox import Outbox
from .delivery.publisher import Publisher
from .delivery.spectra import SpectrumRation
from .findings import Finding
from .spectrum_message import spectrum_of

_log = logging.getLogger(__name__)


class Reporter:
    def __init__(self, config: Config, outbox: Outbox, publisher: Publisher) -> None:
        self._outbox, self._publisher = outbox, publisher
        self._tracker = Tracker(outbox.alert_state)
        self._ration = SpectrumRation()
        self._clock = machine.clock_state()
        self.witness = Witness(EvidenceStore(config.state_dir))
        self.follow(config)

    @property
    def raised(self) -> list[str]:
        """The licenses whose alerts are."""
        return sorted(name for name, case in self._tracker.cases.items() if case.is_raised)

    def follow(self, config: Config) -> None:
        """Call it when another config comes into force."""
        self._config = config
        self._license_ids = {license.id for license in config.licenses}
        self._ration.keep_only(self._license_ids)
        if config.mqtt.home_assistant:
            self._publisher.retain_anywhere(*home_assistant.discovery(config, self._publisher.root))

    def report(self, findings: list[Finding]) -> list[Result]:
        """The results as they were published."""
        if not findings:
            return []
        config, results = self._config, self._outbox.number(self._dated(findings))
        findings = [replace(f, result=r) for f, r in zip(findings, results, strict=True)]
        messages = self._messages(results)
        with self._publisher.paused():  # so that an alert does not get ahead of its evidence
            self._outbox.add(messages, self._tracker.state())
            current = [f for f in findings if f.result.license in self._license_ids]
            self.witness.follow(current, self._tracker.cases, config)
        for finding in self._ration.choose(findings, config.mqtt, config.measure.interval_s):
            if spectrum := spectrum_of(finding.result, finding.measurement, finding.mask_trace):
                self._publisher.offer(f"spectrum/{spectrum.license}", msgspec.json.encode(spectrum))
        counts = Counter(result.verdict for result in results)
        _log.info("%s", ", ".join(f"{n} {verdict}" for verdict, n in sorted(counts.items())))
        return results

    def close(self) -> None:
        self.witness.close()
        self._outbox.alert_state = self._tracker.state()

    def _dated(self, findings: list[Finding]) -> list[Result]:
        """A result's time was read when it began, which may be before the clock was set."""
        before, self._clock = self._clock, machine.clock_state()
        if "unsynchronized" not in (before, self._clock):
            return [finding.result for finding in findings]
        return [
            amended(f.result, flags=sorted([*f.result.flags, "clock_unsynced"])) for f in findings
        ]

    def _messages(self, results: list[Result]) -> list[Message]:
        judged = (self._tracker.judge(result, self._config.alerts) for result in results)
        alerts = [*filter(None, judged), *self._tracker.keep_only(self._license_ids, results[-1])]
        for alert in alerts:
            _log.info("alert %s for %s (%s)", alert.state, alert.license, alert.reason)
        encode = msgspec.json.encode
        return [
            *(
                Message(f"result/{r.license}", encode(r), Worth(r.verdict == "violation"))
                for r in results
            ),
            *(Message(f"alert/{alert.license}", encode(alert), Worth.ALERT) for alert in alerts),
        ]
