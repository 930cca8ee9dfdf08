"""The files of one item of evidence, and the proof that `bandwarden measure` agrees with them."""

import hashlib
import io
import shlex
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import msgspec
import numpy as np

from ...core.compliance.license import License
from ...core.compliance.result import Result
from ...core.errors import InputError
from ...core.modulation.tape import Tape
from ...core.swept.grid import Levels
from ...core.swept.instrument import Setup
from ...drivers.sigmf import sigmf_meta
from ..config import VERSION, Config, load_config
from ..file_request import FileRequest, measure_request
from ..findings import Finding, utc_text
from ..one_shot import observe_once
from ..toml_text import toml_value
from ..validation import convert
from .tracker import failures

_META, _DATA, _CONFIG = "channel.sigmf-meta", "channel.sigmf-data", "measure.toml"
_TRACE, _REPORT = "trace.csv", "evidence.json"
_MOST_LEVELS = 400_000
_LOWEST_POWER = 1e-30


@dataclass(frozen=True)
class Exhibit:
    files: dict[str, bytes]
    is_reproduced: bool


@dataclass(frozen=True)
class Charge:
    """What an item of evidence is to show."""

    evidence_id: str
    result: Result
    license: License
    config: Config
    gain_db: float | None

    @property
    def uncertainty_ppm(self) -> float:
        return float(getattr(self.config.source, "frequency_uncertainty_ppm", None) or 0)

    @property
    def calibration(self) -> dict[str, float] | None:
        """The source's, at this frequency and gain."""
        if not (whole := self.config.source.calibration):
            return None
        if (offset_db := whole.offset_at(self.result.band_center_hz, self.gain_db)) is None:
            return None
        return {"offset_db": offset_db, "uncertainty_db": whole.uncertainty_db}


def iq_exhibit(charge: Charge, tape: Tape, tuned_hz: float) -> Exhibit:
    meta = sigmf_meta(tape.format, tape.rate_hz, tuned_hz + tape.offset_hz)
    meta["global"] |= {
        "core:sha512": hashlib.sha512(tape.data).hexdigest(),
        "core:recorder": f"bandwarden {version('bandwarden')}",
        "core:description": f"License {charge.license.id} as heard by {charge.result.sensor}. "
        f"See {_REPORT}, and run: bandwarden measure --config {_CONFIG}",
    }
    meta["captures"] = [
        meta["captures"][0] | {"core:sample_start": first, "core:datetime": utc_text(unix_s)}
        for first, unix_s in tape.runs
    ]
    source = {
        "driver": "file",
        "path": _META,
        "calibration": charge.calibration,
        "frequency_uncertainty_ppm": charge.uncertainty_ppm,
    }
    tables = {"version": VERSION, "sensor": {"id": charge.result.sensor}, "source": source}
    toml = "".join(f"{key} = {toml_value(v)}\n" for key, v in (tables | _settings(charge)).items())
    files = {_DATA: bytes(tape.data), _META: _json(meta), _CONFIG: toml.encode()}
    with TemporaryDirectory(prefix="bandwarden-") as folder:
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
        try:
            replay = observe_once(load_config(Path(folder, _CONFIG)))[0].result
        except InputError:
            replay = None
    return _exhibit(charge, files, ["--config", _CONFIG], replay)


def trace_exhibit(charge: Charge, finding: Finding) -> Exhibit | None:
    """For an analyzer's sweeps, and for a trace that was stitched from several tunings."""
    if not (sweeps := finding.sweeps or _stitched_sweep(finding)):
        return None
    stated = _plain(charge.license)
    options = {
        name: value
        for name, value in stated.items()
        if name in FileRequest.__struct_fields__ and isinstance(value, str | int | float)
    } | {
        "emission": [designator.text for designator in charge.license.designators()],
        "tolerance": stated["tolerance_pct"],
        "beta": charge.result.beta_pct,
        "trace": charge.result.trace,
        "frequency_uncertainty_ppm": charge.uncertainty_ppm,
    }
    if calibration := charge.calibration:
        options["calibration_db"] = calibration["offset_db"]
    files = {_TRACE: _csv(*sweeps)}
    with TemporaryDirectory(prefix="bandwarden-") as folder:
        (path := Path(folder, _TRACE)).write_bytes(files[_TRACE])
        try:
            replay = measure_request(convert(options | {"path": str(path)}, FileRequest)).result
        except InputError:
            replay = None
    arguments = [
        f"--{name.replace('_', '-')}={each}"
        for name, value in options.items()
        for each in (value if isinstance(value, list) else [value])
    ]
    return _exhibit(charge, files, [_TRACE, *arguments], replay)


def _exhibit(
    charge: Charge, files: dict[str, bytes], arguments: list[str], replay: Result | None
) -> Exhibit:
    is_reproduced = bool(replay and failures(replay).keys() & failures(charge.result).keys())
    report = {
        "schema": 1,
        "id": charge.evidence_id,
        "version": version("bandwarden"),
        "command": shlex.join(["bandwarden", "measure", *arguments]),
        "reproduced": is_reproduced,
        "sha256": {name: hashlib.sha256(content).hexdigest() for name, content in files.items()},
        "receiver": {"driver": charge.config.source.driver, "gain_db": charge.gain_db},
        "settings": _settings(charge),
        "result": charge.result,
        "replay": replay,
    }
    return Exhibit({_REPORT: _json(report), **files}, is_reproduced)


def _settings(charge: Charge) -> dict[str, Any]:
    config = charge.config
    masks = {name: mask for name, mask in config.masks.items() if name == charge.license.mask}
    tables = {"measure": config.measure, "classes": config.classes, "masks": masks}
    return _plain(tables | {"licenses": [charge.license]})


def _plain(settings: object) -> dict[str, Any]:
    def written(value: object) -> float | str:
        return float(value) if isinstance(value, float) else str(value)

    plain: dict[str, Any] = msgspec.to_builtins(settings, enc_hook=written)
    return plain


def _json(value: object) -> bytes:
    return msgspec.json.format(msgspec.json.encode(value)) + b"\n"


def _stitched_sweep(finding: Finding) -> tuple[Setup, Levels] | None:
    if not (finding.measurement and (trace := finding.measurement.trace)):
        return None
    result, points = finding.result, len(trace.power)
    first_hz, last_hz = (result.band_center_hz + trace.offset_hz(n) for n in (0, points - 1))
    setup = Setup(
        first_hz, last_hz, points, "dBFS", result.rbw_hz, None, "rms", trace.kind, result.sweeps
    )
    return setup, 10 * np.log10(trace.power.clip(min=_LOWEST_POWER))[None]


def _csv(setup: Setup, levels: Levels) -> bytes:
    header = {
        "RBW (Hz)": setup.rbw_hz,
        "VBW (Hz)": setup.vbw_hz,
        "Detector": setup.detector and setup.detector.replace("_", " "),
        "Trace Mode": setup.trace_mode,
        "Sweep Count": setup.sweep_count,
        "X Unit": "Hz",
        "Y Unit": setup.unit,
    }
    text = io.StringIO()
    text.writelines(f"{key},{value}\n" for key, value in header.items() if value)
    frequencies_hz = np.linspace(setup.first_hz, setup.last_hz, setup.points)
    np.savetxt(text, frequencies_hz[None], "%.3f", ",")
    np.savetxt(text, levels[: max(1, _MOST_LEVELS // setup.points)], "%.2f", ",")
    return text.getvalue().encode()
