"""The measuring loop: findings to the outbox, the outbox to the broker."""

import logging
import threading
from collections import Counter
from contextlib import ExitStack, closing
from pathlib import Path

from .config import Config
from .findings import Finding
from .health import HealthMonitor
from .outbox import Outbox
from .publisher import Publisher
from .spectrum_message import spectrum_of
from .surveys import open_survey

_log = logging.getLogger(__name__)


def run_daemon(config: Config, stop: threading.Event, duration_s: float | None = None) -> None:
    """Measure until `stop` is set, `duration_s` is over, or a recording ends."""
    with ExitStack() as stack:
        state_dir = config.folder / Path(config.sensor.state_dir).expanduser()
        outbox = stack.enter_context(closing(Outbox(state_dir)))
        survey = stack.enter_context(closing(open_survey(config, live=True)))
        publisher = stack.enter_context(closing(Publisher(config, outbox)))
        monitor = HealthMonitor(config.sensor.id, state_dir, survey, outbox)
        try:
            for findings in survey.watch(duration_s):
                _publish(findings, outbox, publisher)
                if monitor.is_due():
                    publisher.report(monitor.read())
                publisher.pump()
                if stop.is_set():
                    break
        finally:
            _publish(survey.remainder(), outbox, publisher)
            publisher.report(monitor.read())


def _publish(findings: list[Finding], outbox: Outbox, publisher: Publisher) -> None:
    if not findings:
        return
    results = outbox.add([finding.result for finding in findings])
    for result, finding in zip(results, findings, strict=True):
        if spectrum := spectrum_of(result, finding.measurement, finding.mask_trace):
            publisher.offer(spectrum)
    counts = Counter(result.verdict for result in results)
    _log.info("%s", ", ".join(f"{n} {verdict}" for verdict, n in sorted(counts.items())))
