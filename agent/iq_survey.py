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
from .plan import Plan, make_plan
from .survey import PROMPT_S, Heard, Progress, Survey, Switch
from .tour import Tour

_FIRST_AFTER_OUTAGE_S = 5.0  # of samples, so that results resume soon however long the interval is
_MOST_NAMED = 10  # of the licenses that are out of range
_log = logging.getLogger(__name__)


class IqSurvey(Survey):
    """All that depends on the plan is in its `Tour`, which can be replaced between two blocks."""

    def __init__(self, config: Config, plan: Plan, live: bool) -> None:
        self._config, self._plan, self._live = config, plan, live
        self._tour: Tour | None = None
        self._has_found = self._has_received = False
        self._samples_left = self._samples_to_early_result = math.inf
        self._receiver = config.source.open(config.folder, live)

    @property
    def status(self) -> Status:
        return self._receiver.status

    @property
    def gain_db(self) -> float | None:
        return self._receiver.gain_db

    @property
    def shed_share(self) -> float:
        return self._tour.shed_share if self._tour else 0

    def watch(self, duration_s: float | None) -> Iterator[list[Finding]]:
        """The duration counts samples, and the time that goes to waiting and to retuning."""
        rate_hz = self._plan.capabilities.sample_rate_hz
        if duration_s is not None:
            self._samples_left = round(duration_s * rate_hz)
        self._follow_receiver()
        last_block_s = time.monotonic()
        for block in self._receiver.blocks():
            waited_s, last_block_s = time.monotonic() - last_block_s, time.monotonic()
            tour, findings = self._follow_receiver(), []
            if self.status.state == "waiting":
                findings = self._wait()
                self._samples_left -= round(waited_s * rate_hz)
            elif tour and block.raw:
                findings = self._feed(tour, block)
            elif self._has_received and self._plan.hops:
                self._samples_left -= round(waited_s * rate_hz)
            self._has_found |= bool(findings)
            yield findings
            if self._samples_left <= 0:
                break
        if not self._has_received and (problem := self.status.problem):
            raise InputError(problem)

    def prepare(self, config: Config) -> Switch:
        plan = make_plan(config, capabilities=self._plan.capabilities)

        def switch() -> list[Finding]:
            findings = self._cut_short(keeps_doubt=False)
            self._config, self._plan, self._tour = config, plan, None
            self._follow_receiver()
            return findings

        return switch

    def remainder(self) -> list[Finding]:
        return self._cut_short(keeps_doubt=not self._has_found)

    def observe_once(self, progress: Progress | None) -> list[Finding]:
        found: dict[str, Finding] = {}
        while not (tour := self._observe(found, progress)).is_over:
            self._receiver.close()
            self._receiver = self._config.source.open(self._config.folder, live=False)
            tour.replay(self._receiver)
        return [found[license.id] for license in self._config.licenses]

    def close(self) -> None:
        self._receiver.close()

    def _follow_receiver(self) -> Tour | None:
        """A device is not tuned until it has told its range, which may call for another plan."""
        told = self._receiver.capabilities
        if told and self._config.source.calibrated(told) != self._plan.capabilities:
            self._plan, self._tour = make_plan(self._config, capabilities=told), None
        if not self._tour and (told or self.status.state == "streaming"):
            self._tour = self._start_tour(self._plan)
        return self._tour

    def _start_tour(self, plan: Plan) -> Tour:
        source, once = plan.capabilities, not self._live
        interval_s, recorded_unix_s = self._config.measure.interval_s, None
        if self._live:
            _announce(plan)
        elif source.is_recording:
            interval_s = plan.observation.duration_s
            recorded_unix_s = source.started_unix_s or time.time()
        return Tour(plan, self._receiver, self._config.sensor.id, interval_s, recorded_unix_s, once)

    def _observe(self, found: dict[str, Finding], progress: Progress | None) -> Tour:
        """Until the tour is over, or wants a replay."""
        self._follow_receiver()
        with closing(self._receiver.blocks()) as blocks:
            for block in blocks:
                if not ((tour := self._follow_receiver()) and block.raw):
                    continue
                for finding in tour.feed(block):
                    _keep_better(found, finding, is_replay=self._plan.capabilities.is_recording)
                if tour.is_over or tour.wants_replay:
                    return tour
                if progress:
                    progress(tour.progress)
        raise InputError(
            "the source ended before the observation did: is the file being rewritten?"
        )

    def _wait(self) -> list[Finding]:
        findings = self._cut_short(keeps_doubt=False)  # no result spans an outage
        self._samples_to_early_result = (
            _FIRST_AFTER_OUTAGE_S * self._plan.observation.sample_rate_hz
        )
        if self._tour:
            self._tour.wait()
        return findings

    def _feed(self, tour: Tour, block: Block) -> list[Finding]:
        sample_bytes = (block.sample_format or self._plan.capabilities.sample_format).sample_bytes
        samples = int(min(self._samples_left, len(block.raw) // sample_bytes))
        self._samples_left -= samples
        self._samples_to_early_result -= samples
        self._has_received = True
        self.dropped_samples += block.lost_samples
        raw = block.raw[: samples * sample_bytes]
        if self.listener:
            source = self._plan.capabilities
            settings = (source.sample_rate_hz, tour.center_hz, self.gain_db)
            self.listener(Heard(block, block.sample_format or source.sample_format, *settings))
        tour.prefer(self._hurried)
        findings = tour.feed(block._replace(raw=raw)) if raw else []
        if self._hurried and not findings and not tour.is_stitching and tour.observed_s >= PROMPT_S:
            findings = self._cut_short(keeps_doubt=tour.watches_any(self._hurried))
        if findings or (self._samples_to_early_result <= 0 and not tour.is_stitching):
            self._samples_to_early_result = math.inf
            return findings or self._cut_short(keeps_doubt=False)
        return []

    def _cut_short(self, keeps_doubt: bool) -> list[Finding]:
        """A short interval counts, unless all it would do is replace a result with doubt."""
        return [
            finding
            for finding in (self._tour.cut_short() if self._tour else [])
            if keeps_doubt
            or finding.result.verdict in ("compliant", "violation")
            or "few_sweeps" not in finding.result.flags
        ]


def _keep_better(found: dict[str, Finding], finding: Finding, is_replay: bool) -> None:
    """A second observation replaces the first, unless a station has left the air in between."""
    first = found.get(finding.result.license)
    has_left = first and first.result.bandwidth.hz and finding.result.verdict == "no_signal"
    if is_replay or not has_left:
        found[finding.result.license] = finding


def _announce(plan: Plan) -> None:
    what = plan.passband() if len(plan.parts) == 1 else f"{len(plan.parts)} tunings in turn"
    _log.info("watching %s with the %s kernel", what, choose_kernel(FFT_SIZES[-1]))
    missed = list({w.license.id: w.license for w in plan.watches if not w.in_range}.values())
    for license in missed[:_MOST_NAMED]:
        _log.warning("%s on %s is out of range", license.id, format_frequency(license.frequency))
    if len(missed) > _MOST_NAMED:
        _log.warning("%d more licenses are out of range", len(missed) - _MOST_NAMED)
