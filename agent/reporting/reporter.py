"""Turns assessments into numbered results, alerts, evidence and spectra, and publishes them."""

import logging
from collections import Counter
from collections.abc import Set
from dataclasses import replace
from itertools import groupby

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

from .digest import recover_digest
from .home_assistant import Discovery
from .selection import Selection
from .spectra import SpectrumRateLimiter

_SPECTRUM_ORDER = ("violation", "compliant", "inconclusive", "no_signal")
_log = logging.getLogger(__name__)


class Reporter:
    """Passes the monitor's assessments to the alert tracker, the outbox and the publisher."""

    def __init__(self, config: Config, outbox: Outbox, publisher: Publisher) -> None:
        self._outbox, self._publisher = outbox, publisher
        self._tracker = AlertTracker(outbox.alert_state)
        self._rate_limiter = SpectrumRateLimiter()
        self._clock = machine.clock_state()
        self.evidence_recorder = EvidenceRecorder(EvidenceStore(config.state_dir))
        self._selection: Selection | None = None
        if digest := recover_digest(config, outbox):
            # The stored counters know nothing of the violations that were not sent.
            for name, counts in digest.licenses.items():
                if counts.verdicts["violation"] > counts.sent.get("violation", 0):
                    self._tracker.restart_clearing(name)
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

    def report(
        self, assessments: list[Assessment], requested: Set[str] = frozenset()
    ) -> list[Result]:
        """Stores and publishes the assessments, and returns the results that were published.

        Call it often, even with none. The results of the `requested` licenses are always sent.
        """
        if not assessments:
            if self._selection:
                self._selection.digester.end_overdue()
            return []
        assessments = self._with_clock_flag(assessments)
        if not self._selection:
            results = self._publish(assessments, list(range(len(assessments))), None, frozenset())
            counts = Counter(result.verdict for result in results)
            _log.info("%s", ", ".join(f"{n} {verdict}" for verdict, n in sorted(counts.items())))
            return results
        results = []
        for _, group in groupby(assessments, lambda a: (a.result.started, a.result.duration_s)):
            sent, mark = self._selection.choose(observed := list(group), self._tracker, requested)
            results += self._publish(observed, sent, mark, requested)
        return results

    def close(self) -> None:
        self.evidence_recorder.close()
        self._outbox.alert_state = self._tracker.state()
        if self._selection:
            self._selection.digester.close()

    def _adopt(self, config: Config) -> None:
        self._config: Config = config
        if self._selection:
            self._selection.digester.close()
        self._selection = None if config.report.sends_all else Selection(config, self._outbox)
        license_ids = [license.id for license in config.licenses]
        self._license_ids: set[str] = set(license_ids)
        self._rate_limiter.keep_only(self._license_ids)
        self._publisher.keep_only(license_ids, [band.id for band in config.bands])
        if config.mqtt.home_assistant:
            root, prefix = self._publisher.root, config.mqtt.home_assistant_prefix
            discovery = Discovery(config.sensor.id, license_ids, root, prefix, config.report)
            self._publisher.retain_anywhere(discovery.topic, discovery.payload(), discovery.shorten)

    def _publish(
        self,
        assessments: list[Assessment],
        sent: list[int],
        digest_mark: bytes | None,
        requested: Set[str],
    ) -> list[Result]:
        """Numbers and sends the results in the places `sent`. Alerts and evidence follow all."""
        config, is_number_final = self._config, self._outbox.is_confirmed
        results = self._outbox.number(
            [amended(assessments[place].result, revision=config.revision) for place in sent]
        )
        numbered = {
            place: replace(assessments[place], result=result)
            for place, result in zip(sent, results, strict=True)
        }
        assessments = [numbered.get(place, each) for place, each in enumerate(assessments)]
        messages = self._messages(assessments, results, is_number_final)
        with self._publisher.paused():  # an alert must not be sent before its evidence is saved
            if messages:
                self._outbox.add(messages, self._tracker.state(), digest_mark)
            current = [each for each in assessments if each.result.license in self._license_ids]
            self.evidence_recorder.follow(
                current, self._tracker.states, config.monitor_settings, config.alerts
            )
        self._offer_spectra(list(numbered.values()), requested)
        return results

    def _offer_spectra(self, sent: list[Assessment], requested: Set[str]) -> None:
        config = self._config
        if self._selection:  # There may be no second chance for a day.
            sent = sorted(sent, key=lambda each: _SPECTRUM_ORDER.index(each.result.verdict))
        asked = [each for each in sent if each.result.license in requested and config.mqtt.spectra]
        others = [each for each in sent if each.result.license not in requested]
        for each in asked + self._rate_limiter.choose(
            others, config.mqtt, config.measure.interval_s
        ):
            if spectrum := spectrum_of(
                each.result, each.measurement, each.mask_trace, each.placement.offset_hz
            ):
                self._publisher.offer(f"spectrum/{spectrum.license}", msgspec.json.encode(spectrum))

    def _with_clock_flag(self, assessments: list[Assessment]) -> list[Assessment]:
        """Flags the results if the clock is unsynchronized or was at the last report.

        A result's time is read when its interval begins, which may be before the clock was set.
        """
        before, self._clock = self._clock, machine.clock_state()
        if "unsynchronized" not in (before, self._clock):
            return assessments
        return [
            replace(a, result=amended(a.result, flags=sorted([*a.result.flags, "clock_unsynced"])))
            for a in assessments
        ]

    def _messages(
        self, assessments: list[Assessment], results: list[Result], is_number_final: bool
    ) -> list[Message]:
        changes = []
        for each in assessments:
            if each.withdraws_count:
                self._tracker.withdraw_count(each.result.license)
            changes.append(
                self._tracker.update(
                    each.result, self._config.alerts, is_number_final, each.confirmation
                )
            )
        removals = self._tracker.keep_only(self._license_ids, results[-1]) if results else []
        alerts = [*filter(None, changes), *removals]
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
