"""Chooses which results get a spectrum, which is their largest part on the wire."""

import math
import time

from bandwarden.agent.config.mqtt import MqttTable
from bandwarden.agent.monitoring.assessment import Assessment

_BURST_S = 10.0


class SpectrumRateLimiter:
    def __init__(self) -> None:
        self._sent: dict[str, tuple[float, str]] = {}  # the time and the verdict, by license
        self._allowance, self._counted_s = math.inf, time.monotonic()

    def choose(
        self, assessments: list[Assessment], mqtt: MqttTable, interval_s: float
    ) -> list[Assessment]:
        """Changed verdicts first, then those that have waited longest."""
        if not mqtt.spectra:
            return []
        now_s = time.monotonic()
        earned = (now_s - self._counted_s) * mqtt.spectra_per_s
        most = max(1, mqtt.spectra_per_s * max(_BURST_S, interval_s))
        self._allowance, self._counted_s = min(self._allowance + earned, most), now_s

        def rank(assessment: Assessment) -> tuple[bool, float]:
            sent_s, verdict = self._sent.get(assessment.result.license, (-math.inf, ""))
            return verdict == assessment.result.verdict, sent_s

        due = [
            assessment
            for assessment in assessments
            if assessment.measurement and now_s - rank(assessment)[1] >= mqtt.spectrum_every_s
        ]
        chosen = sorted(due, key=rank)[: int(self._allowance)]
        self._allowance -= len(chosen)
        self._sent |= {f.result.license: (now_s, f.result.verdict) for f in chosen}
        return chosen

    def keep_only(self, license_ids: set[str]) -> None:
        self._sent = {name: sent for name, sent in self._sent.items() if name in license_ids}
