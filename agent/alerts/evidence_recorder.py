"""Records the channels whose alerts are about to be raised, and saves their evidence."""

import logging
import time
from dataclasses import dataclass, replace
from pathlib import Path

from bandwarden.agent.config.alerts import AlertsTable
from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.monitoring.assessment import Assessment
from bandwarden.agent.monitoring.monitor import ReceivedBlock
from bandwarden.core.baseband.iq_recording import Channelizer, IqRecording, Subject
from bandwarden.core.compliance.result import Result

from .evidence_bundle import EvidenceBundle, EvidenceRequest, iq_bundle, trace_bundle
from .evidence_store import EvidenceStore
from .tracker import AlertState

_MAX_RECORDING_BYTES = 4_000_000
_MAX_BYTES = 12_000_000  # for all recordings together; further ones start when there is room
_MAX_ATTEMPTS = 5  # to reproduce a violation, after which the evidence is saved anyway
_MAX_IDLE_S = 600.0  # of observation without a violation, after which recording may be given up
_log = logging.getLogger(__name__)


@dataclass
class _PendingEvidence:
    """Evidence that is being collected for one license."""

    alert_state: AlertState
    assessment: Assessment
    """The assessment of the latest violation."""
    settings: MonitorSettings
    alerts: AlertsTable
    recording: IqRecording | None = None
    gain_db: float | None = None
    attempts: int = 0
    tried_bytes: int = 0  # the recording's size when it last failed to reproduce the violation
    idle_s: float = 0.0


class EvidenceRecorder:
    """Collects evidence for each license that is close to an alert, and saves it once raised."""

    def __init__(self, store: EvidenceStore) -> None:
        self._store = store
        self._pending: dict[str, _PendingEvidence] = {}
        self._channelizer: Channelizer | None = None
        self._is_recording = False

    def record(self, received: ReceivedBlock) -> None:
        """Adds a block of samples to the recordings in progress, if there are any."""
        try:
            self._record(received)
        except Exception:  # noqa: BLE001  # a failed recording must not stop measuring
            _log.exception("cannot record evidence")
            for pending in self._pending.values():
                pending.alert_state.awaits_evidence = False
            self._pending, self._channelizer = {}, None

    def _record(self, received: ReceivedBlock) -> None:
        active = [
            pending
            for pending in self._pending.values()
            if _is_tuned(pending.assessment, received)
            and not (pending.recording and pending.recording.is_full)
        ]
        was_recording, self._is_recording = self._is_recording, bool(active)
        if not active:
            return
        channelizer = self._channelizer_for(received)
        if not (was_recording and received.block.continues):
            channelizer.mark_gap()
        recordings = [_recording_of(pending, channelizer, received.gain_db) for pending in active]
        for segment in channelizer.cut(received.block.raw, time.time()):
            started = (
                each.recording
                for each in self._pending.values()
                if each.recording and each.recording.data
            )
            room_bytes = _MAX_BYTES - sum(recording.capacity_bytes for recording in started)
            for recording in recordings:
                was_empty = not recording.data
                recording.add(segment, not was_empty or recording.capacity_bytes <= room_bytes)
                room_bytes -= recording.capacity_bytes * (was_empty and bool(recording.data))
            segment.drop_caches()

    def follow(
        self,
        assessments: list[Assessment],
        states: dict[str, AlertState],
        settings: MonitorSettings,
        alerts: AlertsTable,
    ) -> None:
        """Starts, saves or drops evidence. Call it after the tracker has seen these results."""
        for name in [
            license_id
            for license_id, each in self._pending.items()
            if states.get(license_id) is not each.alert_state
        ]:
            self._close(name)
        for assessment in assessments:
            if alert_state := states.get(assessment.result.license):
                self._follow(assessment, alert_state, settings, alerts)

    def close(self) -> None:
        for name in list(self._pending):
            self._close(name)

    def _follow(
        self,
        assessment: Assessment,
        alert_state: AlertState,
        settings: MonitorSettings,
        alerts: AlertsTable,
    ) -> None:
        result = assessment.result
        pending = self._pending.get(result.license)
        if result.verdict == "violation" and _wants_evidence(alert_state, result, alerts):
            if not pending or _channel_key(pending.assessment) != _channel_key(assessment):
                pending = self._pending[result.license] = _PendingEvidence(
                    alert_state, assessment, settings, alerts
                )
            pending.assessment, pending.idle_s = assessment, 0.0
            pending.settings, pending.alerts = settings, alerts
        elif pending:
            pending.idle_s += result.duration_s
        if not pending:
            return
        recording = pending.recording
        has_new_data = (
            recording is not None
            and recording.is_ready
            and len(recording.data) > pending.tried_bytes
            if _has_iq(pending.assessment)
            else pending.assessment is assessment
        )
        if (
            alert_state.awaits_evidence
            and has_new_data
            and self._try_to_save(pending, is_last=False)
        ):
            del self._pending[result.license]
        elif pending.idle_s > _MAX_IDLE_S and (
            not alert_state.is_raised or (recording and recording.data)
        ):
            self._close(result.license)

    def _close(self, license_id: str) -> None:
        pending = self._pending.pop(license_id)
        if pending.alert_state.awaits_evidence:
            self._try_to_save(pending, is_last=True)

    def _try_to_save(self, pending: _PendingEvidence, is_last: bool) -> bool:
        """Saves the evidence if it reproduces the violation, or if no further attempt is left.

        Returns False if collecting should go on, and True if the evidence was saved or given up.
        """
        alert_state, result, recording = (
            pending.alert_state,
            pending.assessment.result,
            pending.recording,
        )
        assert alert_state.evidence
        is_exhausted = recording is None or recording.is_full
        pending.attempts += is_exhausted
        try:
            if alert_state.evidence in self._store:  # it was saved just before a crash
                alert_state.awaits_evidence = False
                return True
            bundle = _bundle(pending, alert_state.evidence, self._store.spare_folder)
            if not bundle or not (
                bundle.is_reproduced or is_last or pending.attempts >= _MAX_ATTEMPTS
            ):
                pending.recording = None if is_exhausted else recording
                pending.tried_bytes = len(pending.recording.data) if pending.recording else 0
                return False
            quota_bytes = pending.alerts.evidence_mb * 1e6
            self._store.save(
                alert_state.evidence, result.license, result.started, bundle.files, quota_bytes
            )
            _log.info("saved evidence %s of %s", alert_state.evidence, result.license)
        except OSError as error:
            _log.warning("cannot save the evidence of %s: %s", result.license, error)
        except Exception:  # noqa: BLE001  # give up, or it would recur after a restart
            _log.exception("cannot prepare the evidence of %s", result.license)
        alert_state.awaits_evidence = False
        return True

    def _channelizer_for(self, received: ReceivedBlock) -> Channelizer:
        channelizer = self._channelizer
        if not channelizer or (channelizer.format, channelizer.rate_hz) != (
            received.format,
            received.rate_hz,
        ):
            channelizer = self._channelizer = Channelizer(received.format, received.rate_hz)
            for pending in self._pending.values():
                pending.recording, pending.tried_bytes = None, 0
        return channelizer


def _wants_evidence(alert_state: AlertState, result: Result, alerts: AlertsTable) -> bool:
    """Whether to collect evidence. Recording starts early enough to be full at the alert."""
    if alert_state.is_raised or not alerts.evidence_mb:
        return alert_state.awaits_evidence
    spare_s = (alerts.raise_after - alert_state.streak - 1) * result.duration_s
    return spare_s < alerts.evidence_s


def _has_iq(assessment: Assessment) -> bool:
    return assessment.sweeps is None and "stitched" not in assessment.result.flags


def _tuned_hz(assessment: Assessment) -> float:
    assert assessment.measurement
    center_hz = assessment.result.band_center_hz + assessment.placement.shift_hz
    return center_hz - assessment.measurement.channel.offset_hz


def _is_tuned(assessment: Assessment, received: ReceivedBlock) -> bool:
    return _has_iq(assessment) and abs(_tuned_hz(assessment) - received.center_hz) < 0.5


def _channel_key(assessment: Assessment) -> object:
    """Returns the center frequency and the channel. A change to either voids a recording.

    A channel that follows a drift stays the same, because a recording is several bands wide.
    """
    if not assessment.measurement:
        return assessment.result.band_center_hz
    channel, shift_hz = assessment.measurement.channel, assessment.placement.shift_hz
    licensed = replace(channel, offset_hz=round(channel.offset_hz - shift_hz))
    bands = round(shift_hz / channel.necessary_bandwidth_hz)
    return assessment.result.band_center_hz, licensed, bands


def _exceeded_deviation_hz(result: Result) -> float | None:
    """Returns the limit, if the deviation of speech is the only violation."""
    figures = result.deviation
    if not figures or figures.mpx_s is not None or list(result.checks.violated()) != ["deviation"]:
        return None
    return figures.limit_hz


def _recording_of(
    pending: _PendingEvidence, channelizer: Channelizer, gain_db: float | None
) -> IqRecording:
    if pending.recording is None or pending.gain_db != gain_db:
        assert pending.assessment.measurement
        wanted_s = pending.alerts.evidence_s
        swing_hz = _exceeded_deviation_hz(pending.assessment.result)
        subject = Subject.of(pending.assessment.measurement, channelizer, swing_hz)
        pending.recording = IqRecording(subject, channelizer, wanted_s, _MAX_RECORDING_BYTES)
        pending.gain_db, pending.tried_bytes = gain_db, 0
    return pending.recording


def _bundle(
    pending: _PendingEvidence, evidence_id: str, spare_folder: Path
) -> EvidenceBundle | None:
    assessment, settings = pending.assessment, pending.settings
    license = next(each for each in settings.licenses if each.id == assessment.result.license)
    request = EvidenceRequest(
        evidence_id,
        assessment.result,
        license,
        settings,
        pending.gain_db,
        assessment.placement,
        spare_folder,
        pending.alert_state.confirmation,
    )
    if not _has_iq(assessment):
        return trace_bundle(request, assessment)
    if pending.recording and pending.recording.data:
        return iq_bundle(request, pending.recording, _tuned_hz(assessment))
    return None
