"""The measuring loop: findings to the outbox, the outbox to the broker."""

import threading
from contextlib import ExitStack, closing

from .config import Config
from .delivery.health import HealthMonitor
from .delivery.outbox import Outbox
from .delivery.publisher import Publisher
from .remote.authority import Authority
from .remote.control import Reloads, RemoteControl
from .reporter import Reporter
from .surveys import open_survey
from .systemd import Notifier


def run_daemon(
    config: Config,
    stop: threading.Event,
    duration_s: float | None = None,
    reloads: Reloads | None = None,
) -> None:
    """Measure until `stop` is set, `duration_s` is over, or a recording ends."""
    with ExitStack() as stack:
        notifier = stack.enter_context(closing(Notifier()))
        outbox = stack.enter_context(closing(Outbox(config.state_dir, config.mqtt.outbox_mb * 1e6)))
        authority = Authority(config)
        config = authority.config
        survey = stack.enter_context(closing(open_survey(config, live=True)))
        publisher = stack.enter_context(closing(Publisher(config, outbox)))
        reporter = stack.enter_context(closing(Reporter(config, outbox, publisher)))
        monitor = stack.enter_context(closing(HealthMonitor(config, survey, outbox, publisher)))
        remote = RemoteControl(authority, survey, publisher, reporter, reloads)
        stack.callback(remote.close)
        survey.listener = reporter.witness.hear
        notifier.ready()
        try:
            for findings in survey.watch(duration_s):
                remote.report(findings)
                remote.serve()
                if monitor.is_due():
                    notifier.show(monitor.report(reporter.raised).summary())
                outbox.tidy()
                publisher.check()
                notifier.feed_watchdog()
                if stop.is_set():
                    break
        finally:
            notifier.stopping()
            remote.report(survey.remainder())
            monitor.report(reporter.raised)
