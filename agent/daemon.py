"""The daemon: connects the monitor, the reporter and remote control, and runs the main loop."""

import threading
from collections.abc import Iterable
from contextlib import ExitStack, closing

from .base.systemd import Notifier
from .config.loader import Config
from .delivery.outbox import Outbox
from .delivery.publisher import Publisher
from .monitoring.assessment import Assessment
from .monitoring.factory import open_monitor
from .monitoring.long_holds import LongHolds
from .monitoring.monitor import ReceivedBlock
from .monitoring.selftest.rulings import Rulings
from .monitoring.selftest.violations import ViolationScreen
from .monitoring.standby import StandbyMonitor
from .remote.sensor.config_manager import ConfigManager
from .remote.sensor.control import ConfigChange, Reloads, RemoteControl
from .reporting.bands import BandReporter
from .reporting.health import HealthReporter
from .reporting.reporter import Reporter
from .reporting.stored_clock import StoredClock


def run_daemon(
    config: Config,
    stop: threading.Event,
    duration_s: float | None = None,
    reloads: Reloads | None = None,
) -> None:
    """Measure until `stop` is set, `duration_s` is over, or a recording ends."""
    with ExitStack() as stack:
        notifier = stack.enter_context(closing(Notifier()))
        outbox = Outbox(config.state_dir, config.mqtt.outbox_mb * 1e6, config.sensor.id)
        stack.callback(outbox.close)
        manager = ConfigManager(config, is_restored=outbox.is_copy)
        may_idle, config = config.awaits_licenses, manager.config
        settings = config.monitor_settings
        stored = StoredClock(config.state_dir, settings.source)
        monitor = (
            StandbyMonitor(settings, stored.error)
            if may_idle
            else open_monitor(settings, live=True, stored=stored.error)
        )
        stack.callback(monitor.close)
        publisher = Publisher(
            config.mqtt, config.sensor.id, config.folder, outbox, config.state_dir
        )
        stack.callback(publisher.close)
        reporter = stack.enter_context(closing(Reporter(config, outbox, publisher)))
        health = stack.enter_context(closing(HealthReporter(config, monitor, outbox, publisher)))
        remote = stack.enter_context(closing(RemoteControl(manager, monitor, publisher, reloads)))
        holds = LongHolds(settings)
        rulings = Rulings(lambda: monitor.tester)
        violations = ViolationScreen(rulings, reporter.violations_to_alert)
        bands = BandReporter(config, monitor, outbox, publisher, rulings)

        def report(assessments: list[Assessment]) -> None:
            remote.collect(reporter.report(holds.add(assessments), remote.requested))
            if assessments and (clock := monitor.clock):
                stored.keep(clock.learned, clock.agreed)

        def follow(changes: Iterable[ConfigChange]) -> None:
            for change in changes:
                report(violations.release(change.cut_short))  # assessed under the old revision
                bands.follow(change.config)  # first, so that a removed band is cleared last
                reporter.follow(change.config)
                holds.follow(change.config.monitor_settings)

        def record(received: ReceivedBlock) -> None:
            reporter.evidence_recorder.record(received)
            bands.evidence.record(received)

        follow(remote.start())
        monitor.listener = record
        notifier.ready()
        try:
            for assessments in monitor.run(duration_s):
                report(violations.screen(assessments, bands.report()))
                follow(remote.serve())
                if health.is_due():
                    notifier.show(health.report(reporter.raised).summary())
                outbox.flush_if_due()
                publisher.check()
                notifier.feed_watchdog()
                if stop.is_set():
                    break
        finally:
            notifier.stopping()
            report(violations.release(monitor.remainder()))
            bands.close()
            health.report(reporter.raised)
