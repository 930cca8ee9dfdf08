"""Builds the files of an emitter's evidence, and checks that they show the emitter."""

import hashlib
import shlex
from importlib.metadata import version
from typing import NamedTuple

from msgspec.structs import replace

from bandwarden.agent.base.toml_text import toml_value
from bandwarden.agent.config.measure import MeasureTable
from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.messages.emitter_alert import EmitterAlert
from bandwarden.agent.monitoring.band.interval import BandInterval
from bandwarden.core.baseband.iq_recording import IqRecording
from bandwarden.core.channel.channel import Observation
from bandwarden.core.meters.meter import Meter
from bandwarden.core.occupancy.band import Band, Watch
from bandwarden.core.occupancy.emitter import Emitter

from .evidence_bundle import EvidenceBundle
from .evidence_files import META, REPORT, TRACE, iq_files, json_text, to_builtins, trace_csv

_LICENSES = "licenses.toml"
_NEARBY_WIDTHS, _NEARBY_HZ = 5, 100e3  # The licenses within both together go into the evidence.


class EmitterRequest(NamedTuple):
    """The alert that evidence must show, and the interval in which its emitter was last heard."""

    alert: EmitterAlert
    interval: BandInterval
    found: Emitter
    settings: MonitorSettings


def emitter_bundle(request: EmitterRequest, recording: IqRecording | None) -> EvidenceBundle | None:
    """Builds a bundle from an analyzer's sweeps or from IQ. Returns None if there is neither."""
    alert, interval, found, settings = request
    reach_hz = found.bandwidth_hz + 4 * interval.scan.rbw_hz
    band = Band(round(found.frequency_hz - reach_hz), round(found.frequency_hz + reach_hz))
    if interval.sweeps:
        name, files, is_reproduced = TRACE, {TRACE: trace_csv(*interval.sweeps)}, True
    elif recording and recording.data and interval.tuned_hz is not None:
        center_hz = (interval.tuned_hz + recording.offset_hz) * (1 + 1e-6 * interval.clock.ppm)
        description = f"Emitter {alert.emitter.id} as received by {alert.sensor}. See {REPORT}."
        name, files = META, iq_files(recording, center_hz, description)
        is_reproduced = _shows(recording, Watch(center_hz, (band,)), found)
    else:
        return None
    files[_LICENSES] = _licenses_near(found, settings)
    options = [f"--start={band.start_hz}", f"--stop={band.stop_hz}", f"--licenses={_LICENSES}"]
    if interval.calibration_db is not None:
        options.append(f"--calibration-db={interval.calibration_db:.2f}")
    report = {
        "schema": 1,
        "id": alert.evidence,
        "version": version("bandwarden"),
        "command": shlex.join(["bandwarden", "scan", name, *options]),
        "reproduced": is_reproduced,
        "sha256": {name: hashlib.sha256(content).hexdigest() for name, content in files.items()},
        "receiver": {"driver": settings.source.driver, "gain_db": interval.gain_db},
        "alert": alert,
    }
    return EvidenceBundle({REPORT: json_text(report), **files}, is_reproduced)


def _shows(recording: IqRecording, watch: Watch, found: Emitter) -> bool:
    duration_s = len(recording.data) / recording.format.sample_bytes / recording.rate_hz
    measure = MeasureTable()
    observation = Observation(recording.rate_hz, duration_s, measure.sweeps, measure.overlap)
    meter = Meter([], recording.format, observation, watch=watch)
    meter.feed(memoryview(recording.data))
    meter.take(duration_s)
    return any(
        each.likeness(*found.edges_hz) and each.product in (None, found.product)
        for each in meter.scans[watch.bands[0]].emitters
    )


def _licenses_near(found: Emitter, settings: MonitorSettings) -> bytes:
    near = [
        replace(each, mask=None)
        for each in settings.licenses
        if abs(each.frequency - found.frequency_hz)
        <= _NEARBY_WIDTHS * found.bandwidth_hz + _NEARBY_HZ
    ]
    return f"licenses = {toml_value(to_builtins({'near': near})['near'])}\n".encode()
