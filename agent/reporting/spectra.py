"""Limits the rate of spectrum messages, which are the largest part of a sensor's traffic."""

import math
import time

from bandwarden.agent.config.mqtt import MqttTable
from bandwarden.agent.monitoring.assessment import Assessment

_BURST_S = 10.0


class SpectrumRateLimiter:
    """A token bucket for all spectra, with a minimum period for each license."""

    def __init__(self) -> None:
        self._sent: dict[str, tuple[float, str]] = {}  # the time and the verdict, by license
        self._tokens, self._refilled_s = math.inf, time.monotonic()

    def choose(
        self, assessments: list[Assessment], mqtt: MqttTable, interval_s: float
    ) -> list[Assessment]:
        """Returns the assessments whose spectra to send: changed verdicts, then longest waiting."""
        if not mqtt.spectra:
            return []
        now_s = time.monotonic()
        refill = (now_s - self._refilled_s) * mqtt.spectra_per_s
        capacity = max(1, mqtt.spectra_per_s * max(_BURST_S, interval_s))
        self._tokens, self._refilled_s = min(self._tokens + refill, capacity), now_s

        def rank(assessment: Assessment) -> tuple[bool, float]:
            sent_s, verdict = self._sent.get(assessment.result.license, (-math.inf, ""))
            return verdict == assessment.result.verdict, sent_s

        due = [
            assessment
            for assessment in assessments
            if assessment.measurement and now_s - rank(assessment)[1] >= mqtt.spectrum_every_s
        ]
        chosen = sorted(due, key=rank)[: int(self._tokens)]
        self._tokens -= len(chosen)
        self._sent |= {each.result.license: (now_s, each.result.verdict) for each in chosen}
        return chosen

    def keep_only(self, license_ids: set[str]) -> None:
        self._sent = {name: sent for name, sent in self._sent.items() if name in license_ids}
