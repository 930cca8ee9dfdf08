"""Writes the files that a license's evidence and an emitter's have in common."""

import hashlib
import io
from importlib.metadata import version
from typing import Any

import msgspec
import numpy as np

from bandwarden.agent.base.timestamps import utc_text
from bandwarden.core.baseband.iq_recording import IqRecording
from bandwarden.core.meters.swept.grid import Levels
from bandwarden.core.meters.swept.instrument import Setup
from bandwarden.drivers.recordings.formats.sigmf import sigmf_meta

META, TRACE, REPORT = "channel.sigmf-meta", "trace.csv", "evidence.json"
_DATA = "channel.sigmf-data"
_MAX_LEVELS = 400_000  # in one trace.csv; further sweeps are left out


def iq_files(recording: IqRecording, center_hz: float, description: str) -> dict[str, bytes]:
    """Returns the two files of a SigMF recording."""
    meta = sigmf_meta(recording.format, recording.rate_hz, center_hz)
    meta["global"] |= {
        "core:sha512": hashlib.sha512(recording.data).hexdigest(),
        "core:recorder": f"bandwarden {version('bandwarden')}",
        "core:description": description,
    }
    meta["captures"] = [
        meta["captures"][0] | {"core:sample_start": first, "core:datetime": utc_text(unix_s)}
        for first, unix_s in recording.runs
    ]
    return {_DATA: bytes(recording.data), META: json_text(meta)}


def to_builtins(settings: object) -> dict[str, Any]:
    def encode(value: object) -> float | str:
        return float(value) if isinstance(value, float) else str(value)

    plain: dict[str, Any] = msgspec.to_builtins(settings, enc_hook=encode)
    return plain


def json_text(value: object) -> bytes:
    return msgspec.json.format(msgspec.json.encode(value)) + b"\n"


def trace_csv(setup: Setup, levels: Levels) -> bytes:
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
    np.savetxt(text, levels[: max(1, _MAX_LEVELS // setup.points)], "%.2f", ",")
    return text.getvalue().encode()
