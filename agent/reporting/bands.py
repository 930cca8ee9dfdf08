"""Turns the bands' intervals into reports, alerts, evidence and waterfalls, and publishes them."""

import logging
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import msgspec
from msgspec.structs import replace as amended

from bandwarden.agent.alerts.emitter_evidence import EmitterEvidence
from bandwarden.agent.alerts.emitter_tracker import EmitterTracker
from bandwarden.agent.alerts.evidence_store import EvidenceStore
from bandwarden.agent.base import machine
from bandwarden.agent.config.loader import Config
from bandwarden.agent.delivery.batches import DropPriority, Message
from bandwarden.agent.delivery.outbox import Outbox
from bandwarden.agent.delivery.publisher import Publisher
from bandwarden.agent.messages.emitter_alert import EmitterAlert
from bandwarden.agent.messages.waterfall import shorter_waterfall
from bandwarden.agent.monitoring.band import state_file
from bandwarden.agent.monitoring.band.interval import BandInterval
from bandwarden.agent.monitoring.band.watch import EndedPeriod, Sighting
from bandwarden.agent.monitoring.band.watches import BandWatches
from bandwarden.agent.monitoring.monitor import Monitor
from bandwarden.agent.monitoring.selftest.emitters import EmitterScreen
from bandwarden.agent.monitoring.selftest.rulings import Rulings
from bandwarden.agent.planning.bands import WatchedRange
from bandwarden.core.selftest.suspect import Suspect

from .waterfalls import WaterfallHold, WaterfallRateLimiter, waterfall_of

_SAVE_EVERY_S = 600.0  # between alerts, to spare an SD card
_log = logging.getLogger(__name__)


class BandReporter:
    """Takes the monitor's band intervals. Its messages have no `seq`, which counts results."""

    def __init__(
        self,
        config: Config,
        monitor: Monitor,
        outbox: Outbox,
        publisher: Publisher,
        rulings: Rulings,
    ) -> None:
        self._config, self._monitor = config, monitor
        self._outbox, self._publisher = outbox, publisher
        self._watches = BandWatches(stored := state_file.load(config.state_dir))
        self._has_file, self._saved_s = bool(stored), -_SAVE_EVERY_S
        self._tracker = EmitterTracker(config.sensor.id, outbox.emitter_alerts)
        self._screen, self._rate_limiter = EmitterScreen(rulings), WaterfallRateLimiter()
        self._hold = WaterfallHold()
        self.evidence = EmitterEvidence(EvidenceStore(config.state_dir))
        self._watched: Sequence[WatchedRange] | None = None

    def report(self) -> list[Suspect]:
        """Publishes what is due, and returns the emitters that the receiver should test."""
        intervals = self._monitor.take_band_intervals()
        # A receiver may turn out to have another range than was planned for.
        if self._watched is None or any(not self._is_planned(each) for each in intervals):
            self._adopt(self._config)
        for interval in filter(self._is_planned, intervals):
            self._add(interval)
        self._publish(self._watches.end_overdue(time.time()), [])
        return self._screen.take_suspects()

    def follow(self, config: Config) -> None:
        """Reports the intervals so far under the old config, and later ones under this one."""
        for interval in filter(self._is_planned, self._monitor.take_band_intervals()):
            self._add(interval)
        self._adopt(config)

    def close(self) -> None:
        self.report()
        self._save_evidence(is_last=True)
        self._publish(self._watches.finish(), [])
        self._save_memories()
        if self._tracker.raised:
            self._outbox.emitter_alerts = self._tracker.state()

    def _is_planned(self, interval: BandInterval) -> bool:
        watch = self._watches.by_id.get(interval.band_id)
        return watch is not None and watch.band == interval.scan.band

    def _adopt(self, config: Config) -> None:
        self._watched = self._monitor.watched
        periods = self._watches.follow(config.monitor_settings, self._watched)
        self._rate_limiter, self._hold = WaterfallRateLimiter(), WaterfallHold()
        covered = {name: watch.band for name, watch in self._watches.by_id.items()}
        self._publish(periods, self._tracker.keep_only(covered))
        self._config = config
        for band in config.bands:
            if band.id not in covered:
                _log.warning("the band %s is out of range", band.id)

    def _add(self, interval: BandInterval) -> None:
        config, watch = self._config, self._watches.by_id[interval.band_id]
        if machine.clock_state() == "unsynchronized":
            interval = replace(interval, flags=interval.flags | {"clock_unsynced"})
        periods, sightings = watch.add(interval)
        to_alert = partial(self._tracker.intervals_to_alert, interval.band_id, config.alerts)
        sightings = self._screen.screen(watch, interval, sightings, to_alert)
        alerts = self._tracker.update(interval, sightings, config.alerts)
        for sighting in sightings:
            self._collect_evidence(interval, sighting, to_alert(sighting))
        self._save_evidence()  # an alert must not be sent before evidence that is ready is saved
        self._publish(periods, alerts)
        self._offer_waterfall(interval)

    def _offer_waterfall(self, interval: BandInterval) -> None:
        config = self._config
        scan = interval.calibrated if config.report.sends_all else self._hold.add(interval)
        is_admitted = scan and self._rate_limiter.admits(interval, config.mqtt)
        if is_admitted and (waterfall := waterfall_of(interval, config.sensor.id, scan)):
            payload, shorten = msgspec.json.encode(waterfall), partial(shorter_waterfall, waterfall)
            self._publisher.offer(f"waterfall/{interval.band_id}", payload, False, shorten)

    def _collect_evidence(self, interval: BandInterval, sighting: Sighting, to_alert: int) -> None:
        """Recording starts early enough to be full at the alert."""
        key, settings = (interval.band_id, sighting.emitter.id), self._config.alerts
        raised, duration_s = (
            self._tracker.raised.get(key),
            interval.scan.ended_s - interval.scan.started_s,
        )
        is_close = bool(settings.evidence_mb) and (to_alert - 1) * duration_s < settings.evidence_s
        if sighting.emitter.status != "unlicensed":
            self.evidence.forget(key)
        elif raised.awaits_evidence if raised else is_close:
            self.evidence.want(key, interval, sighting.found, settings.evidence_s)

    def _save_evidence(self, is_last: bool = False) -> None:
        config = self._config
        self.evidence.save_due(
            self._tracker.raised, config.monitor_settings, config.alerts, is_last
        )

    def _publish(self, periods: list[EndedPeriod], alerts: list[EmitterAlert]) -> None:
        if not (periods or alerts):
            return
        # The ids are stored first, so that no restart raises an emitter again under another.
        if alerts or time.monotonic() >= self._saved_s + _SAVE_EVERY_S:
            self._save_memories()
        messages, config = [], self._config
        for report, _ in periods:
            report = amended(report, sensor=config.sensor.id, revision=config.revision)
            unlicensed = sum(each.status == "unlicensed" for each in report.emitters)
            _log.info(
                "%s: %d emitters, %d unlicensed", report.band, len(report.emitters), unlicensed
            )
            # A report stands for a whole period, so a full outbox drops routine results first.
            payload = msgspec.json.encode(report)
            messages.append(Message(f"band/{report.band}", payload, DropPriority.VIOLATION))
        for alert in alerts:
            _log.info("alert %s in %s (%s)", alert.state, alert.band, alert.reason)
            payload = msgspec.json.encode(alert)
            messages.append(Message(f"emitter/{alert.band}", payload, DropPriority.ALERT))
        self._outbox.add_unnumbered(messages, self._tracker.state())

    def _save_memories(self) -> None:
        if (memories := self._watches.memories) or self._has_file:
            state_file.save(self._config.state_dir, memories)
            self._has_file, self._saved_s = bool(memories), time.monotonic()
