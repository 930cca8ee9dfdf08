"""The measuring loop: blocks in, results to the outbox, the outbox to the broker."""

import logging
import math
import threading
import time
from collections import Counter
from contextlib import ExitStack, closing
from pathlib import Path

from ..core.errors import InputError
from ..core.spectrum.sweeper import FFT_SIZES, choose_kernel
from ..core.units import format_frequency
from ..drivers.receiver import Block, Receiver
from .config import Config
from .findings import Finding
from .health import HealthMonitor
from .observer import Observer
from .outbox import Outbox
from .plan import Plan, make_plan
from .publisher import Publisher
from .spectrum_message import spectrum_of

_FIRST_AFTER_OUTAGE_S = 5.0  # of samples, so that results resume soon however long the interval is
_log = logging.getLogger(__name__)


def run_daemon(config: Config, stop: threading.Event, duration_s: float | None = None) -> None:
    """Measure until `stop` is set, `duration_s` is over, or a recording ends.

    The duration counts samples, and the time for which the receiver is waited for.
    """
    plan = make_plan(config)
    observer = Observer(plan, config.sensor.id, config.measure.interval_s)
    with ExitStack() as stack:
        state_dir = config.folder / Path(config.sensor.state_dir).expanduser()
        outbox = stack.enter_context(closing(Outbox(state_dir)))
        receiver = stack.enter_context(closing(config.source.open(config.folder, live=True)))
        receiver.tune(plan.center_hz)
        publisher = stack.enter_context(closing(Publisher(config, outbox)))
        _announce(plan)
        monitor = HealthMonitor(config.sensor.id, state_dir, receiver, outbox)
        _Loop(plan, observer, outbox, publisher, monitor).run(receiver, stop, duration_s)


def _announce(plan: Plan) -> None:
    _log.info("watching %s with the %s kernel", plan.passband(), choose_kernel(FFT_SIZES[-1]))
    for watch in plan.watches:
        if not watch.in_range:
            frequency = format_frequency(watch.license.frequency)
            _log.warning("%s on %s is out of range", watch.license.id, frequency)


class _Loop:
    def __init__(
        self,
        plan: Plan,
        observer: Observer,
        outbox: Outbox,
        publisher: Publisher,
        monitor: HealthMonitor,
    ) -> None:
        self._capabilities = plan.capabilities
        self._observer, self._outbox, self._publisher = observer, outbox, publisher
        self._monitor = monitor
        self._has_published = False
        self._has_received = False
        self._samples_left = math.inf
        self._samples_to_early_result = math.inf

    def run(self, receiver: Receiver, stop: threading.Event, duration_s: float | None) -> None:
        rate_hz = self._capabilities.sample_rate_hz
        if duration_s is not None:
            self._samples_left = round(duration_s * rate_hz)
        last_block_s = time.monotonic()
        try:
            for block in receiver.blocks():
                waited_s, last_block_s = time.monotonic() - last_block_s, time.monotonic()
                if receiver.status.state == "waiting":
                    self._publish_remainder(is_last=False)  # no result spans an outage
                    self._samples_left -= round(waited_s * rate_hz)
                    self._samples_to_early_result = _FIRST_AFTER_OUTAGE_S * rate_hz
                elif block.raw:
                    self._feed(block, receiver.gain_db)
                if self._monitor.is_due():
                    self._publisher.report(self._monitor.read())
                self._publisher.pump()
                if stop.is_set() or self._samples_left <= 0:
                    break
        finally:
            self._publish_remainder(is_last=True)
            self._publisher.report(self._monitor.read())
        if not (self._has_received or stop.is_set()) and (problem := receiver.status.problem):
            raise InputError(problem)

    def _feed(self, block: Block, gain_db: float | None) -> None:
        sample_bytes = (block.sample_format or self._capabilities.sample_format).sample_bytes
        samples = int(min(self._samples_left, len(block.raw) // sample_bytes))
        self._samples_left -= samples
        self._samples_to_early_result -= samples
        self._has_received = True
        self._monitor.dropped_samples += block.lost_samples
        for findings in self._observer.feed(
            block._replace(raw=block.raw[: samples * sample_bytes]), gain_db
        ):
            self._publish(findings)
            self._samples_to_early_result = math.inf
        if self._samples_to_early_result <= 0:
            self._publish_remainder(is_last=False)
            self._samples_to_early_result = math.inf

    def _publish_remainder(self, is_last: bool) -> None:
        """A short interval counts, unless all it would do is replace a result with doubt."""
        if self._observer.progress:
            self._publish(
                [
                    finding
                    for finding in self._observer.conclude()
                    if (is_last and not self._has_published)
                    or finding.result.verdict in ("compliant", "violation")
                    or "few_sweeps" not in finding.result.flags
                ]
            )

    def _publish(self, findings: list[Finding]) -> None:
        if not findings:
            return
        results = self._outbox.add([finding.result for finding in findings])
        self._has_published = True
        for result, finding in zip(results, findings, strict=True):
            if spectrum := spectrum_of(result, finding.measurement, finding.mask_trace):
                self._publisher.offer(spectrum)
        counts = Counter(result.verdict for result in results)
        _log.info("%s", ", ".join(f"{n} {verdict}" for verdict, n in sorted(counts.items())))
