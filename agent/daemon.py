"""The measuring loop: blocks in, results to the outbox, the outbox to the broker."""

import logging
import math
import threading
from collections import Counter
from contextlib import ExitStack, closing
from pathlib import Path

from ..core.spectrum.sweeper import FFT_SIZES, choose_kernel
from ..core.units import format_frequency
from ..drivers.receiver import Receiver
from .config import Config
from .findings import Finding
from .observer import Observer
from .outbox import Outbox
from .plan import Plan, make_plan
from .publisher import Publisher
from .spectrum_message import spectrum_of

_log = logging.getLogger(__name__)


def run_daemon(config: Config, stop: threading.Event, duration_s: float | None = None) -> None:
    """Measure until `stop` is set, `duration_s` of samples are in, or a recording ends."""
    plan = make_plan(config)
    observer = Observer(plan, config.sensor.id, config.measure.interval_s)
    with ExitStack() as stack:
        state_dir = config.folder / Path(config.sensor.state_dir).expanduser()
        outbox = stack.enter_context(closing(Outbox(state_dir)))
        receiver = stack.enter_context(closing(config.source.open(config.folder, live=True)))
        receiver.tune(plan.center_hz)
        publisher = stack.enter_context(closing(Publisher(config, outbox)))
        _announce(plan)
        _Loop(plan, observer, outbox, publisher).run(receiver, stop, duration_s)


def _announce(plan: Plan) -> None:
    _log.info("watching %s with the %s kernel", plan.passband(), choose_kernel(FFT_SIZES[-1]))
    for watch in plan.watches:
        if not watch.in_range:
            frequency = format_frequency(watch.license.frequency)
            _log.warning("%s on %s is out of range", watch.license.id, frequency)


class _Loop:
    def __init__(
        self, plan: Plan, observer: Observer, outbox: Outbox, publisher: Publisher
    ) -> None:
        self._capabilities = plan.capabilities
        self._observer, self._outbox, self._publisher = observer, outbox, publisher
        self._has_published = False

    def run(self, receiver: Receiver, stop: threading.Event, duration_s: float | None) -> None:
        sample_bytes = self._capabilities.sample_format.sample_bytes
        bytes_left = math.inf
        if duration_s is not None:
            bytes_left = round(duration_s * self._capabilities.sample_rate_hz) * sample_bytes
        try:
            for block in receiver.blocks():
                raw = block.raw[: int(min(bytes_left, len(block.raw)))]
                bytes_left -= len(raw)
                for findings in self._observer.feed(block._replace(raw=raw)):
                    self._publish(findings)
                self._publisher.pump()
                if stop.is_set() or not bytes_left:
                    break
        finally:
            self._publish_remainder()

    def _publish_remainder(self) -> None:
        """A last short interval counts, unless all it would do is replace a result with doubt."""
        if self._observer.progress:
            self._publish(
                [
                    finding
                    for finding in self._observer.conclude()
                    if not self._has_published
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
            if spectrum := spectrum_of(result, finding.measurement):
                self._publisher.offer(spectrum)
        counts = Counter(result.verdict for result in results)
        _log.info("%s", ", ".join(f"{n} {verdict}" for verdict, n in sorted(counts.items())))
