"""Finds out what a recording or a trace file holds."""

import logging
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from msgspec import Struct

from bandwarden.agent.licenses.registers.recognition import looks_like_register
from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import Hertz
from bandwarden.core.itu.emission_classes import TraceKind
from bandwarden.drivers.base.receiver import check_sample_rate
from bandwarden.drivers.base.text_files import first_lines
from bandwarden.drivers.recordings.containers import holds_traces, read_header, stored
from bandwarden.drivers.recordings.encodings import EncodingName, encoding_named
from bandwarden.drivers.recordings.playback import count_samples, stored_blocks, warn_of_cut_sample
from bandwarden.drivers.recordings.recording import Header, Stored
from bandwarden.drivers.traces.reader import TraceOptions, read_trace_file
from bandwarden.drivers.traces.trace_file import TraceFile

Message = dict[str, Any]
# Only this much of a float file is checked for NaN, so that a large file is quick to inspect.
_CHECKED_BYTES = 2**26
_log = logging.getLogger(__name__)


class InspectRequest(Struct, frozen=True, forbid_unknown_fields=True):
    """A request to inspect a file. Its fields are the options of `bandwarden inspect`."""

    path: str
    format: EncodingName | None = None
    rate: Hertz | None = None
    center: Hertz | None = None
    trace_number: int | None = None
    frequency_unit: Literal["Hz", "kHz", "MHz", "GHz"] | None = None


def inspect_file(request: InspectRequest) -> Message:
    """Return the message that `bandwarden inspect --json` prints."""
    path = Path(request.path).expanduser()
    data = stored(path)
    if trace := trace_in(path, data, request):
        return _trace_message(trace)
    encoding = encoding_named(request.format) if request.format else None
    return _iq_message(read_header(path, data, encoding), request)


def trace_in(
    path: Path, data: Stored, request: InspectRequest, wanted: TraceKind = "max_hold"
) -> TraceFile | None:
    """Read the file as a trace file, or return None if it holds IQ."""
    options = trace_options(path, data, request)
    return options and read_trace_file(data, options._replace(wanted=wanted))


def trace_options(path: Path, data: Stored, request: InspectRequest) -> TraceOptions | None:
    """Return the options for reading a trace file, or None if the file holds IQ.

    Raises `InputError` for options that apply only to the other kind of file.
    """
    if not holds_traces(path, data):
        if (request.trace_number, request.frequency_unit) != (None, None):
            raise InputError(f"{data.name} is IQ: leave out --trace-number and --frequency-unit")
        return None
    with data.open() as file:
        if looks_like_register(first_lines(file)):
            raise InputError(
                f"{data.name} is a license register, not a trace: read it with "
                "`bandwarden licenses import`"
            )
    if (request.format, request.rate) != (None, None):
        raise InputError(f"{data.name} is text, not IQ: leave out --format and --rate")
    center_hz = None if request.center is None else float(request.center)
    return TraceOptions(request.trace_number, request.frequency_unit, center_hz)


def announce_trace(name: str, trace: TraceFile) -> None:
    """Say which trace is used and what was assumed, and refuse one that shows no emission."""
    which = f"trace {trace.number} of {trace.traces}" + f", {trace.heading!r}" * bool(trace.heading)
    is_lowest = trace.trace_mode == "min_hold" or trace.detector == "negative_peak"
    if is_lowest or trace.statistic == "minimum":
        raise InputError(
            f"{name} ({which}) holds the lowest levels, which hide emissions: choose another trace "
            "with --trace-number, or sweep again with a peak, sample or RMS detector"
        )
    if trace.traces > 1:
        _log.warning("%s: using %s; --trace-number chooses another", name, which)
    for assumption in trace.assumptions:
        _log.warning("%s: assuming that %s", name, assumption)


def _iq_message(header: Header, request: InspectRequest) -> Message:
    name, encoding = header.data.name, header.encoding
    if encoding is None:
        raise InputError(
            f"{name} does not tell its sample format: give --format, such as cu8, cs8, cs16 or cf32"
        )
    rate_hz = header.sample_rate_hz if request.rate is None else float(request.rate)
    if rate_hz is not None:
        check_sample_rate(rate_hz)
    if not (samples := count_samples(header.extents, encoding)):
        raise InputError(f"{name} holds no samples: record it again")
    if any(extent.chunk_bytes % encoding.sample_bytes for extent in header.extents):
        warn_of_cut_sample(name)
    if encoding.kind == "f":
        # Reading the blocks raises an error at the first sample that is NaN.
        with closing(stored_blocks(header.data, header.extents, encoding)) as blocks:
            checked_bytes = 0
            while checked_bytes < _CHECKED_BYTES and (block := next(blocks, None)):
                checked_bytes += len(block.raw)
    sizes = header.bytes_by_center()
    started_unix_s = header.extents[0].started_unix_s
    started = started_unix_s and datetime.fromtimestamp(started_unix_s, UTC)
    return {
        "kind": "iq",
        "container": header.container,
        "format": encoding.name,
        "sample_rate_hz": rate_hz,
        "center_hz": next(iter(sizes)) if request.center is None else float(request.center),
        "samples": samples,
        "duration_s": rate_hz and samples / rate_hz,
        "started": f"{started:%Y-%m-%dT%H:%M:%S.%f}"[:-3] + "Z" if started else None,
        "captures": sum(not extent.continues for extent in header.extents if extent.chunk_bytes),
        "tunings": [
            {"center_hz": center_hz, "samples": size // encoding.sample_bytes}
            for center_hz, size in sizes.items()
        ],
    }


def _trace_message(trace: TraceFile) -> Message:
    peak, points = int(trace.highest.argmax()), len(trace.highest)
    return {
        "kind": "trace",
        "points": points,
        "first_hz": trace.first_hz,
        "last_hz": trace.last_hz,
        "step_hz": (trace.last_hz - trace.first_hz) / (points - 1),
        "unit": trace.unit,
        "peak_level": float(trace.highest[peak]),
        "peak_hz": round(float(trace.frequencies_hz[peak]), 4),
        "rbw_hz": trace.rbw_hz,
        "sweeps": len(trace.levels),
        "detector": trace.detector,
        "trace_mode": trace.trace_mode,
        "sweep_count": trace.sweep_count,
        "date": trace.date and trace.date.isoformat(),
        "trace_number": trace.number,
        "heading": trace.heading or None,
        "traces": trace.traces,
        "assumptions": list(trace.assumptions),
    }
