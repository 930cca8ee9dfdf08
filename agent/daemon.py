"""The measuring loop: findings to the outbox, the outbox to the broker."""

import logging
import threading
from collections import Counter
from contextlib import ExitStack, closing
from pathlib import Path

import msgspec

from ..core.compliance.result import Result
from .config import Config
from .delivery.batches import Message, Worth
from .delivery.health import HealthMonitor
from .delivery.outbox import Outbox
from .delivery.publisher import Publisher
from .findings import Finding
from .remote.authority import Authority
from .remote.control import Reloads, RemoteControl
from .spectrum_message import spectrum_of
from .surveys import open_survey

_log = logging.getLogger(__name__)


def run_daemon(
    config: Config,
    stop: threading.Event,
    duration_s: float | None = None,
    reloads: Reloads | None = None,
) -> None:
    """Measure until `stop` is set, `duration_s` is over, or a recording ends."""
    with ExitStack() as stack:
        state_dir = config.folder / Path(config.sensor.state_dir).expanduser()
        outbox = stack.enter_context(closing(Outbox(state_dir, config.mqtt.outbox_mb * 1e6)))
        authority = Authority(config, state_dir)
        survey = stack.enter_context(closing(open_survey(authority.config, live=True)))
        publisher = stack.enter_context(closing(Publisher(config, outbox)))
        monitor = HealthMonitor(config.sensor.id, state_dir, survey, outbox)
        remote = RemoteControl(authority, survey, publisher, state_dir, reloads)
        stack.callback(remote.close)
        try:
            for findings in survey.watch(duration_s):
                remote.serve(findings, lambda found: _publish(found, outbox, publisher))
                if monitor.is_due():
                    publisher.send("health", msgspec.json.encode(monitor.read()), retain=True)
                outbox.tidy()
                if stop.is_set():
                    break
        finally:
            _publish(remote.stamped(survey.remainder()), outbox, publisher)
            publisher.send("health", msgspec.json.encode(monitor.read()), retain=True)


def _publish(findings: list[Finding], outbox: Outbox, publisher: Publisher) -> list[Result]:
    if not findings:
        return []
    results = outbox.number([finding.result for finding in findings])
    outbox.add(
        [
            Message(f"result/{r.license}", msgspec.json.encode(r), Worth(r.verdict == "violation"))
            for r in results
        ]
    )
    for result, finding in zip(results, findings, strict=True):
        if spectrum := spectrum_of(result, finding.measurement):
            publisher.offer(f"spectrum/{result.license}", msgspec.json.encode(spectrum))
    counts = Counter(result.verdict for result in results)
    _log.info("%s", ", ".join(f"{n} {verdict}" for verdict, n in sorted(counts.items())))
    return results
