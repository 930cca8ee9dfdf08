"""The survey of a source of IQ: blocks in, findings out."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import closing

from ..core.errors import InputError
from ..core.spectrum.sweeper import FFT_SIZES, choose_kernel
from ..core.units import format_frequency
from ..drivers.receiver import Block, Status
from .config import Config
from .findings import Finding
from .observer import Observer
from .plan import Plan
from .survey import Progress, Survey

_FIRST_AFTER_OUTAGE_S = 5.0  # of samples, so that results resume soon however long the interval is
_log = logging.getLogger(__name__)


class IqSurvey(Survey):
    def __init__(self, config: Config, plan: Plan, live: bool) -> None:
        self._config, self._plan = config, plan
        source = plan.capabilities
        interval_s, recorded_unix_s = config.measure.interval_s, None
        if source.is_recording and not live:
            interval_s = plan.observation.duration_s
            recorded_unix_s = source.started_unix_s or time.time()
        self._observer = Observer(plan, config.sensor.id, interval_s, recorded_unix_s)
        self._has_found = self._has_received = False
        self._samples_left = self._samples_to_early_result = math.inf
        self._receiver = config.source.open(config.folder, live)

    @property
    def status(self) -> Status:
        return self._receiver.status

    @property
    def gain_db(self) -> float | None:
        return self._receiver.gain_db

    def watch(self, duration_s: float | None) -> Iterator[list[Finding]]:
        """The duration counts samples, and the time for which the receiver is waited for."""
        _announce(self._plan)
        rate_hz = self._plan.capabilities.sample_rate_hz
        if duration_s is not None:
            self._samples_left = round(duration_s * rate_hz)
        self._receiver.tune(self._plan.center_hz)
        last_block_s = time.monotonic()
        for block in self._receiver.blocks():
            waited_s, last_block_s = time.monotonic() - last_block_s, time.monotonic()
            findings = []
            if self.status.state == "waiting":
                findings = self._cut_short(keeps_doubt=False)  # no result spans an outage
                self._samples_left -= round(waited_s * rate_hz)
                self._samples_to_early_result = _FIRST_AFTER_OUTAGE_S * rate_hz
            elif block.raw:
                findings = self._feed(block)
            self._has_found |= bool(findings)
            yield findings
            if self._samples_left <= 0:
                break
        if not self._has_received and (problem := self.status.problem):
            raise InputError(problem)

    def remainder(self) -> list[Finding]:
        return self._cut_short(keeps_doubt=not self._has_found)

    def observe_once(self, progress: Progress | None) -> list[Finding]:
        findings = self._observe(progress)
        if self._observer.start_over_if_reframed():
            self._receiver.close()
            self._receiver = self._config.source.open(self._config.folder, live=False)
            findings = self._observe(progress)
        return findings

    def close(self) -> None:
        self._receiver.close()

    def _observe(self, progress: Progress | None) -> list[Finding]:
        self._receiver.tune(self._plan.center_hz)
        with closing(self._receiver.blocks()) as blocks:
            for block in blocks:
                for findings in self._observer.feed(block):
                    return findings
                if progress:
                    progress(self._observer.progress)
        raise InputError(
            "the source ended before the observation did: is the file being rewritten?"
        )

    def _feed(self, block: Block) -> list[Finding]:
        sample_bytes = (block.sample_format or self._plan.capabilities.sample_format).sample_bytes
        samples = int(min(self._samples_left, len(block.raw) // sample_bytes))
        self._samples_left -= samples
        self._samples_to_early_result -= samples
        self._has_received = True
        self.dropped_samples += block.lost_samples
        block = block._replace(raw=block.raw[: samples * sample_bytes])
        findings = [finding for interval in self._observer.feed(block) for finding in interval]
        if findings or self._samples_to_early_result <= 0:
            self._samples_to_early_result = math.inf
            return findings or self._cut_short(keeps_doubt=False)
        return []

    def _cut_short(self, keeps_doubt: bool) -> list[Finding]:
        """A short interval counts, unless all it would do is replace a result with doubt."""
        return [
            finding
            for finding in (self._observer.conclude() if self._observer.progress else [])
            if keeps_doubt
            or finding.result.verdict in ("compliant", "violation")
            or "few_sweeps" not in finding.result.flags
        ]


def _announce(plan: Plan) -> None:
    _log.info("watching %s with the %s kernel", plan.passband(), choose_kernel(FFT_SIZES[-1]))
    for watch in plan.watches:
        if not watch.in_range:
            frequency = format_frequency(watch.license.frequency)
            _log.warning("%s on %s is out of range", watch.license.id, frequency)
