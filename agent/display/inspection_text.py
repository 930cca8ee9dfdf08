"""What `inspect` found in a file, as a table."""

from bandwarden.agent.oneshot.inspection import Message
from bandwarden.core.base.units import format_frequency, format_hertz

_TUNINGS_SHOWN = 10


def inspection_text(message: Message) -> str:
    rows = _iq_rows(message) if message["kind"] == "iq" else _trace_rows(message)
    shown = [(label, value) for label, value in rows if value]
    width = max(len(label) for label, _ in shown)
    return "\n".join(f"{label:{width}}  {value}" for label, value in shown)


def _iq_rows(found: Message) -> list[tuple[str, object]]:
    def center(hertz: float | None) -> str:
        return "not stated" if hertz is None else format_frequency(hertz)

    rate_hz, tunings = found["sample_rate_hz"], found["tunings"]
    centers = [center(found["center_hz"])]
    if len(tunings) > 1:
        centers = [f"{center(t['center_hz'])}, {t['samples']:,} samples" for t in tunings]
    if len(centers) > _TUNINGS_SHOWN:
        centers[_TUNINGS_SHOWN:] = [f"and {len(centers) - _TUNINGS_SHOWN} more; --json lists all"]
    return [
        ("Kind", f"IQ, {found['container']}"),
        ("Format", found["format"]),
        ("Sample rate", format_frequency(rate_hz) if rate_hz else "not stated: give --rate"),
        *(("" if index else "Center", text) for index, text in enumerate(centers)),
        ("Samples", f"{found['samples']:,}"),
        ("Duration", rate_hz and f"{found['duration_s']:.6g} s"),
        ("Started", found["started"]),
        ("Captures", found["captures"] > 1 and found["captures"]),
    ]


def _trace_rows(found: Message) -> list[tuple[str, object]]:
    first, last, peak = (format_frequency(found[f"{key}_hz"]) for key in ("first", "last", "peak"))
    number, traces, count = found["trace_number"], found["traces"], found["sweep_count"]
    return [
        ("Kind", f"trace {number} of {traces}; --trace-number chooses" if traces > 1 else "trace"),
        ("Range", f"{first} to {last}"),
        ("Points", f"{found['points']:,}, {format_hertz(found['step_hz'], 4)} apart"),
        ("Sweeps", found["sweeps"] > 1 and f"{found['sweeps']:,}"),
        ("Peak", f"{found['peak_level']:.2f} {found['unit'] or '(unit not stated)'} at {peak}"),
        ("RBW", format_hertz(found["rbw_hz"], 4) if found["rbw_hz"] else "not stated"),
        ("Detector", found["detector"]),
        ("Trace mode", found["trace_mode"]),
        ("Sweep count", count),
        ("Date", found["date"]),
        *(("Assumed", assumption) for assumption in found["assumptions"]),
    ]
