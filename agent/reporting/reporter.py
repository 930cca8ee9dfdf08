"""Turns assessments into numbered results, alerts, evidence and spectra, and publishes them."""

import logging
from collections import Counter
from dataclasses import replace

import msgspec
from msgspec.structs import replace as amended

from bandwarden.agent.alerts.evidence_recorder import EvidenceRecorder
from bandwarden.agent.alerts.evidence_store import EvidenceStore
from bandwarden.agent.alerts.tracker import AlertTracker
from bandwarden.agent.base import machine
from bandwarden.agent.config.loader import Config
from bandwarden.agent.delivery.batches import DropPriority, Message
from bandwarden.agent.delivery.outbox import Outbox
from bandwarden.agent.delivery.publisher import Publisher
from bandwarden.agent.messages.spectrum import spectrum_of
from bandwarden.agent.monitoring.assessment import Assessment
from bandwarden.core.compliance.result import Result

from .home_assistant import Discovery
from .spectra import SpectrumRateLimiter

_log = logging.getLogger(__name__)


class Reporter:
    """Passes the monitor's assessments to the alert tracker, the outbox and the publisher."""

    def __init__(self, config: Config, outbox: Outbox, publisher: Publisher) -> None:
        self._outbox, self._publisher = outbox, publisher
        self._tracker = AlertTracker(outbox.alert_state)
        self._rate_limiter = SpectrumRateLimiter()
        self._clock = machine.clock_state()
        self.evidence_recorder = EvidenceRecorder(EvidenceStore(config.state_dir))
        self._adopt(config)

    @property
    def raised(self) -> list[str]:
        """The ids of the licenses whose alerts are raised."""
        return sorted(
            name
            for name, alert_state in self._tracker.states.items()
            if alert_state.is_raised and name in self._license_ids
        )

    def violations_to_alert(self, license_id: str) -> int:
        return self._tracker.violations_to_alert(license_id, self._config.alerts)

    def follow(self, config: Config) -> None:
        """Report all later assessments under this config and its revision."""
        if config is not self._config:
            self._adopt(config)

    def report(self, assessments: list[Assessment]) -> list[Result]:
        """Stores and publishes the assessments, and returns their results as published."""
        if not assessments:
            return []
        config = self._config
        is_number_final = self._outbox.is_confirmed
        results = self._outbox.number(
            [
                amended(result, revision=config.revision)
                for result in self._with_clock_flag(assessments)
            ]
        )
        assessments = [
            replace(each, result=r) for each, r in zip(assessments, results, strict=True)
        ]
        messages = self._messages(assessments, is_number_final)
        with self._publisher.paused():  # an alert must not be sent before its evidence is saved
            self._outbox.add(messages, self._tracker.state())
            current = [each for each in assessments if each.result.license in self._license_ids]
            self.evidence_recorder.follow(
                current, self._tracker.states, config.monitor_settings, config.alerts
            )
        for assessment in self._rate_limiter.choose(
            assessments, config.mqtt, config.measure.interval_s
        ):
            if spectrum := spectrum_of(
                assessment.result,
                assessment.measurement,
                assessment.mask_trace,
                assessment.placement.offset_hz,
            ):
                self._publisher.offer(f"spectrum/{spectrum.license}", msgspec.json.encode(spectrum))
        counts = Counter(result.verdict for result in results)
        _log.info("%s", ", ".join(f"{n} {verdict}" for verdict, n in sorted(counts.items())))
        return results

    def close(self) -> None:
        self.evidence_recorder.close()
        self._outbox.alert_state = self._tracker.state()

    def _adopt(self, config: Config) -> None:
        self._config: Config = config
        license_ids = [license.id for license in config.licenses]
        self._license_ids: set[str] = set(license_ids)
        self._rate_limiter.keep_only(self._license_ids)
        self._publisher.keep_only(license_ids, [band.id for band in config.bands])
        if config.mqtt.home_assistant:
            root, prefix = self._publisher.root, config.mqtt.home_assistant_prefix
            discovery = Discovery(config.sensor.id, license_ids, root, prefix)
            self._publisher.retain_anywhere(discovery.topic, discovery.payload(), discovery.shorten)

    def _with_clock_flag(self, assessments: list[Assessment]) -> list[Result]:
        """Returns the results, flagged if the clock is unsynchronized or was at the last report.

        A result's time is read when its interval begins, which may be before the clock was set.
        """
        before, self._clock = self._clock, machine.clock_state()
        if "unsynchronized" not in (before, self._clock):
            return [assessment.result for assessment in assessments]
        return [
            amended(each.result, flags=sorted([*each.result.flags, "clock_unsynced"]))
            for each in assessments
        ]

    def _messages(self, assessments: list[Assessment], is_number_final: bool) -> list[Message]:
        results, changes = [each.result for each in assessments], []
        for each in assessments:
            if each.withdraws_count:
                self._tracker.withdraw_count(each.result.license)
            changes.append(
                self._tracker.update(
                    each.result, self._config.alerts, is_number_final, each.confirmation
                )
            )
        alerts = [*filter(None, changes), *self._tracker.keep_only(self._license_ids, results[-1])]
        for alert in alerts:
            _log.info("alert %s for %s (%s)", alert.state, alert.license, alert.reason)
        encode = msgspec.json.encode
        return [
            *(
                Message(f"result/{r.license}", encode(r), DropPriority(r.verdict == "violation"))
                for r in results
            ),
            *(
                Message(f"alert/{alert.license}", encode(alert), DropPriority.ALERT)
                for alert in alerts
            ),
        ]
