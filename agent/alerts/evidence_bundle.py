"""Builds the files of an evidence bundle, and checks that they reproduce the violation."""

import hashlib
import math
import shlex
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from bandwarden.agent.base.toml_text import toml_value
from bandwarden.agent.base.validation import convert
from bandwarden.agent.config.loader import VERSION, load_config
from bandwarden.agent.config.monitor_settings import MonitorSettings
from bandwarden.agent.monitoring.assessment import Assessment
from bandwarden.agent.oneshot.file_request import FileRequest, measure_request
from bandwarden.agent.oneshot.observation import observe_once
from bandwarden.core.base.errors import InputError
from bandwarden.core.baseband.iq_recording import IqRecording
from bandwarden.core.channel.deviation import WINDOW_S
from bandwarden.core.clock.assignment import SLACK
from bandwarden.core.clock.placement import Placement
from bandwarden.core.compliance.result import Result
from bandwarden.core.licensing.adjacent import format_limits
from bandwarden.core.licensing.license import License
from bandwarden.core.meters.swept.grid import Levels
from bandwarden.core.meters.swept.instrument import Setup
from bandwarden.core.selftest.confirmation import Confirmation

from .evidence_files import META, REPORT, TRACE, iq_files, json_text, to_builtins, trace_csv

_CONFIG = "measure.toml"
_LOWEST_POWER = 1e-30
_MEMORY_FOLDER = "/dev/shm"  # A copy that is measured there does not wear the card.


@dataclass(frozen=True)
class EvidenceBundle:
    """The contents of one alert's evidence files, by file name."""

    files: dict[str, bytes]
    is_reproduced: bool
    """Whether measuring the files again fails a check that the live result also failed."""


@dataclass(frozen=True)
class EvidenceRequest:
    """The violation that an evidence bundle must show, and the settings it was measured with."""

    evidence_id: str
    result: Result
    license: License
    settings: MonitorSettings
    gain_db: float | None
    placement: Placement
    spare_folder: Path | None = None
    """Where to measure the files again if the temporary folder is read-only or full."""
    confirmation: Confirmation | None = None

    @property
    def uncertainty_ppm(self) -> float:
        """The clock's uncertainty, narrowed if other licenses ruled out this one's neighbors."""
        result, uncertainty_ppm = self.result, self.placement.error.uncertainty_ppm
        if not (uncertainty_ppm and self.placement.has_other_candidates):
            return uncertainty_ppm
        reach_hz = abs(result.center_offset_hz or 0) + SLACK * result.necessary_bandwidth_hz
        return min(uncertainty_ppm, 1e6 * reach_hz / result.band_center_hz)

    @property
    def calibration(self) -> dict[str, float] | None:
        """The source's calibration at this frequency and gain, if it has one."""
        if not (calibration := self.settings.source.calibration):
            return None
        if (offset_db := calibration.offset_at(self.result.band_center_hz, self.gain_db)) is None:
            return None
        return {"offset_db": offset_db, "uncertainty_db": calibration.uncertainty_db}


def iq_bundle(request: EvidenceRequest, recording: IqRecording, tuned_hz: float) -> EvidenceBundle:
    """Builds a bundle from a SigMF recording and a config that measures it again."""
    center_hz = (tuned_hz + recording.offset_hz) * (1 + request.placement.error.ppm * 1e-6)
    source = {
        "driver": "file",
        "path": META,
        "calibration": request.calibration,
        "dynamic_range_db": request.settings.source.dynamic_range_db,
        "frequency_uncertainty_ppm": request.uncertainty_ppm,
    }
    sensor = {"id": request.result.sensor}
    tables: dict[str, Any] = {"version": VERSION, "sensor": sensor, "source": source}
    tables |= _replay_tables(request)
    if request.license.max_mpx_power_dbr is not None:
        # A minute of a broadcast's IQ is too large to keep, so the excerpt is judged alone.
        recorded_s = len(recording.data) / recording.format.sample_bytes / recording.rate_hz
        window_s = max(math.floor(recorded_s / WINDOW_S) - 1, 1) * WINDOW_S
        tables["licenses"][0]["mpx_window_s"] = min(
            round(window_s, 2), request.license.mpx_window_s
        )
    toml = "".join(f"{key} = {toml_value(v)}\n" for key, v in tables.items())
    description = (
        f"License {request.license.id} as received by {request.result.sensor}. "
        f"See {REPORT}, and run: bandwarden measure --config {_CONFIG}"
    )
    files = iq_files(recording, center_hz, description) | {_CONFIG: toml.encode()}
    replay = _replay(
        request,
        files,
        lambda folder: observe_once(load_config(folder / _CONFIG).monitor_settings)[0],
    )
    return _bundle(request, files, ["--config", _CONFIG], replay)


def trace_bundle(request: EvidenceRequest, assessment: Assessment) -> EvidenceBundle | None:
    """Builds a bundle from an analyzer's sweeps or a stitched trace.

    Returns None if the assessment has neither.
    """
    if not (sweeps := assessment.sweeps or _stitched_sweep(assessment)):
        return None
    stated = to_builtins(request.license)
    options = {
        name: value
        for name, value in stated.items()
        if name in FileRequest.__struct_fields__ and isinstance(value, str | int | float)
    } | {
        "emission": [designator.text for designator in request.license.designators()],
        "tolerance": stated["tolerance_pct"],
        "beta": request.result.beta_pct,
        "trace": request.result.trace,
        "dynamic_range": request.settings.source.dynamic_range_db,
        "frequency_uncertainty_ppm": request.uncertainty_ppm,
    }
    if calibration := request.calibration:
        options["calibration_db"] = calibration["offset_db"]
    files, written = {TRACE: trace_csv(*sweeps)}, {}
    if isinstance(limits := request.license.adjacent, list):
        options["adjacent"], written["adjacent"] = stated["adjacent"], format_limits(limits)

    def measure(folder: Path) -> Assessment:
        return measure_request(convert(options | {"path": str(folder / TRACE)}, FileRequest))

    replay = _replay(request, files, measure)
    arguments = [
        f"--{name.replace('_', '-')}={each}"
        for name, value in (options | written).items()
        for each in (value if isinstance(value, list) else [value])
    ]
    return _bundle(request, files, [TRACE, *arguments], replay)


def _replay(
    request: EvidenceRequest, files: dict[str, bytes], measure: Callable[[Path], Assessment]
) -> Result | None:
    """Measures the files from a folder. Temporary ones come first, to spare an SD card."""

    def measure_in(folder: Path) -> Result | None:
        for name, content in files.items():
            (folder / name).write_bytes(content)
        with suppress(InputError):
            return measure(folder).result
        return None

    for parent in (_MEMORY_FOLDER, None):
        try:
            with TemporaryDirectory(prefix="bandwarden-", dir=parent) as temporary:
                return measure_in(Path(temporary))
        except OSError:
            if not (parent or request.spare_folder):
                raise
    spare = request.spare_folder
    assert spare
    try:
        spare.mkdir(parents=True, exist_ok=True)
        return measure_in(spare)
    finally:
        shutil.rmtree(spare, ignore_errors=True)


def _bundle(
    request: EvidenceRequest, files: dict[str, bytes], arguments: list[str], replay: Result | None
) -> EvidenceBundle:
    """Adds evidence.json, which holds the hashes, the command and both results, to `files`."""
    is_reproduced = bool(
        replay and replay.checks.violated().keys() & request.result.checks.violated().keys()
    )
    report = {
        "schema": 1,
        "id": request.evidence_id,
        "version": version("bandwarden"),
        "command": shlex.join(["bandwarden", "measure", *arguments]),
        "reproduced": is_reproduced,
        "sha256": {name: hashlib.sha256(content).hexdigest() for name, content in files.items()},
        "receiver": {"driver": request.settings.source.driver, "gain_db": request.gain_db},
        "settings": _replay_tables(request),
        "result": request.result,
        "replay": replay,
        "confirmation": request.confirmation,
    }
    return EvidenceBundle({REPORT: json_text(report), **files}, is_reproduced)


def _replay_tables(request: EvidenceRequest) -> dict[str, Any]:
    settings = request.settings
    masks = {name: mask for name, mask in settings.masks.items() if name == request.license.mask}
    tables = {"measure": settings.measure, "classes": settings.classes, "masks": masks}
    return to_builtins(tables | {"licenses": [request.license]})


def _stitched_sweep(assessment: Assessment) -> tuple[Setup, Levels] | None:
    if not (assessment.measurement and (trace := assessment.measurement.trace)):
        """Describes a stitched trace as if it were one sweep of an analyzer."""
        return None
    result, points = assessment.result, len(trace.power)
    first_hz, last_hz = (result.band_center_hz + trace.offset_hz(n) for n in (0, points - 1))
    setup = Setup(
        first_hz, last_hz, points, "dBFS", result.rbw_hz, None, "rms", trace.kind, result.sweeps
    )
    return setup, 10 * np.log10(trace.power.clip(min=_LOWEST_POWER))[None]
