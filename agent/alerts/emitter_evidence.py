"""Records the emitters whose alerts are about to be raised, and saves their evidence."""

import logging
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass

from bandwarden.agent.config.alerts import AlertsTable
from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.monitoring.band.interval import BandInterval
from bandwarden.agent.monitoring.monitor import ReceivedBlock
from bandwarden.core.baseband.iq_recording import Channelizer, IqRecording, Subject
from bandwarden.core.occupancy.emitter import Emitter
from bandwarden.core.spectrum.window import NOISE_BANDWIDTH_BINS

from .emitter_bundle import EmitterRequest, emitter_bundle
from .emitter_tracker import RaisedAlert
from .evidence_store import EvidenceStore

_MAX_RECORDING_BYTES, _MAX_BYTES = 4_000_000, 8_000_000  # Further ones start when there is room.
_MAX_PENDING, _MAX_ATTEMPTS = 64, 3
_MAX_IDLE_S = 600.0
_TRIGGER_BINS = 8  # across the emitter
_log = logging.getLogger(__name__)

Key = tuple[str, str]
"""The ids of a band and of an emitter."""


@dataclass
class _Pending:
    """Evidence that is being collected, and the interval in which its emitter was last heard."""

    interval: BandInterval
    found: Emitter
    wanted_s: float
    raised: RaisedAlert | None = None
    recording: IqRecording | None = None
    gain_db: float | None = None
    attempts: int = 0


class EmitterEvidence:
    """Collects evidence for each emitter that is close to an alert, and saves it once raised."""

    def __init__(self, store: EvidenceStore) -> None:
        self._store = store
        self._pending: dict[Key, _Pending] = {}
        self._channelizer: Channelizer | None = None

    def want(self, key: Key, interval: BandInterval, found: Emitter, wanted_s: float) -> None:
        """Starts or goes on collecting. A recording stays with the tuning on which it began."""
        if pending := self._pending.get(key):
            if not pending.recording or pending.interval.tuned_hz == interval.tuned_hz:
                pending.interval, pending.found = interval, found
            elif not pending.recording.data or _is_idle(pending):
                self._pending[key] = _Pending(interval, found, wanted_s)
        elif len(self._pending) < _MAX_PENDING:
            self._pending[key] = _Pending(interval, found, wanted_s)

    def forget(self, key: Key) -> None:
        """Drops what has been collected toward an alert that was not raised."""
        if (pending := self._pending.get(key)) and not pending.raised:
            del self._pending[key]

    def record(self, received: ReceivedBlock) -> None:
        """Adds a block of samples to the recordings in progress, if there are any."""
        try:
            self._record(received)
        except Exception:  # noqa: BLE001  # a failed recording must not stop measuring
            _log.exception("cannot record evidence")
            self._pending, self._channelizer = {}, None

    def save_due(
        self,
        raised: Mapping[Key, RaisedAlert],
        settings: MonitorSettings,
        alerts: AlertsTable,
        is_last: bool = False,
    ) -> None:
        """Saves what is ready, and whatever there is of an alert that has ended."""
        for key, pending in list(self._pending.items()):
            state = pending.raised = pending.raised or raised.get(key)
            is_over = is_last or _is_idle(pending) or raised.get(key) is not state
            is_ready = pending.interval.sweeps or (pending.recording and pending.recording.is_ready)
            if state and state.awaits_evidence and (is_ready or is_over):
                self._try_to_save(pending, state, settings, alerts, is_over)
            if is_over or (state and not state.awaits_evidence):
                del self._pending[key]

    def _record(self, received: ReceivedBlock) -> None:
        active = [
            each
            for each in self._pending.values()
            if each.interval.tuned_hz == received.center_hz
            and not (each.recording and each.recording.is_full)
        ]
        if not active:
            self._channelizer = None
            return
        channelizer = self._channelizer
        if not channelizer or channelizer.format != received.format:
            channelizer = self._channelizer = Channelizer(received.format, received.rate_hz)
        elif not received.block.continues:
            channelizer.mark_gap()
        for each in active:
            if each.recording is None or each.gain_db != received.gain_db:
                subject, each.gain_db = _subject(each, channelizer), received.gain_db
                each.recording = IqRecording(
                    subject, channelizer, each.wanted_s, _MAX_RECORDING_BYTES
                )
        recordings = [each.recording for each in self._pending.values() if each.recording]
        for segment in channelizer.cut(received.block.raw, time.time()):
            for recording in filter(None, (each.recording for each in active)):
                used_bytes = sum(r.capacity_bytes for r in recordings if r.data or r is recording)
                recording.add(segment, bool(recording.data) or used_bytes <= _MAX_BYTES)
            segment.drop_caches()

    def _try_to_save(
        self,
        pending: _Pending,
        state: RaisedAlert,
        settings: MonitorSettings,
        alerts: AlertsTable,
        is_last: bool,
    ) -> None:
        alert = state.alert
        assert alert.evidence
        pending.attempts += 1
        try:
            if alert.evidence not in self._store:  # or it was saved just before a restart
                request = EmitterRequest(alert, pending.interval, pending.found, settings)
                bundle = emitter_bundle(request, pending.recording)
                may_retry = not is_last and pending.attempts < _MAX_ATTEMPTS
                if not bundle or (may_retry and not bundle.is_reproduced):
                    pending.recording = None
                    return
                quota_bytes = alerts.evidence_mb * 1e6
                label = f"band/{alert.band}"
                self._store.save(alert.evidence, label, alert.time, bundle.files, quota_bytes)
                _log.info("saved evidence %s of an emitter in %s", alert.evidence, alert.band)
        except OSError as error:
            _log.warning("cannot save the evidence %s: %s", alert.evidence, error)
        except Exception:  # noqa: BLE001  # give up, or it would recur after a restart
            _log.exception("cannot prepare the evidence %s", alert.evidence)
        state.awaits_evidence = False


def _is_idle(pending: _Pending) -> bool:
    return time.time() - pending.interval.scan.ended_s > _MAX_IDLE_S


def _subject(pending: _Pending, channelizer: Channelizer) -> Subject:
    found, interval, rate_hz = pending.found, pending.interval, channelizer.rate_hz
    assert interval.tuned_hz is not None
    offset_hz = found.frequency_hz / (1 + 1e-6 * interval.clock.ppm) - interval.tuned_hz
    width_hz = max(found.bandwidth_hz, _TRIGGER_BINS * interval.scan.rbw_hz)
    size = max(64, 2 ** math.ceil(math.log2(_TRIGGER_BINS * rate_hz / width_hz)))
    # A sweeper's bins overlap, so their sum counts each hertz this many times.
    signal = NOISE_BANDWIDTH_BINS * found.power
    noise = NOISE_BANDWIDTH_BINS * width_hz / interval.scan.rbw_hz
    noise *= 10 ** ((interval.scan.noise_level or 0) / 10)
    trigger = None
    if signal > 4 * noise and 2 * size <= channelizer.size:
        middle = size // 2 + round(offset_hz / rate_hz * size)
        half = math.ceil(width_hz / 2 / rate_hz * size)
        bins = slice(max(0, middle - half), middle + half + 1)
        trigger = size, bins, max(2 * noise + signal / 10, math.sqrt(noise * signal))
    return Subject(offset_hz, width_hz, size / rate_hz, trigger)
