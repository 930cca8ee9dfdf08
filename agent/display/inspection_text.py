"""Formats the output of `bandwarden inspect` as a table."""

from bandwarden.agent.oneshot.inspection import Message
from bandwarden.core.base.units import format_frequency, format_hertz

_TUNINGS_SHOWN = 10


def inspection_text(message: Message) -> str:
    rows = _iq_rows(message) if message["kind"] == "iq" else _trace_rows(message)
    shown = [(label, value) for label, value in rows if value]
    width = max(len(label) for label, _ in shown)
    return "\n".join(f"{label:{width}}  {value}" for label, value in shown)


def _iq_rows(message: Message) -> list[tuple[str, object]]:
    def center(hertz: float | None) -> str:
        return "not stated" if hertz is None else format_frequency(hertz)

    rate_hz, tunings = message["sample_rate_hz"], message["tunings"]
    centers = [center(message["center_hz"])]
    if len(tunings) > 1:
        centers = [f"{center(t['center_hz'])}, {t['samples']:,} samples" for t in tunings]
    if len(centers) > _TUNINGS_SHOWN:
        centers[_TUNINGS_SHOWN:] = [f"and {len(centers) - _TUNINGS_SHOWN} more; --json lists all"]
    return [
        ("Kind", f"IQ, {message['container']}"),
        ("Format", message["format"]),
        ("Sample rate", format_frequency(rate_hz) if rate_hz else "not stated: give --rate"),
        *(("" if index else "Center", text) for index, text in enumerate(centers)),
        ("Samples", f"{message['samples']:,}"),
        ("Duration", rate_hz and f"{message['duration_s']:.6g} s"),
        ("Started", message["started"]),
        ("Captures", message["captures"] > 1 and message["captures"]),
    ]


def _trace_rows(message: Message) -> list[tuple[str, object]]:
    first, last, peak = (
        format_frequency(message[f"{key}_hz"]) for key in ("first", "last", "peak")
    )
    number, traces, count = message["trace_number"], message["traces"], message["sweep_count"]
    return [
        ("Kind", f"trace {number} of {traces}; --trace-number chooses" if traces > 1 else "trace"),
        ("Heading", traces > 1 and message["heading"]),
        ("Range", f"{first} to {last}"),
        ("Points", f"{message['points']:,}, {format_hertz(message['step_hz'], 4)} apart"),
        ("Sweeps", message["sweeps"] > 1 and f"{message['sweeps']:,}"),
        ("Peak", f"{message['peak_level']:.2f} {message['unit'] or '(unit not stated)'} at {peak}"),
        ("RBW", format_hertz(message["rbw_hz"], 4) if message["rbw_hz"] else "not stated"),
        ("Detector", message["detector"]),
        ("Trace mode", message["trace_mode"]),
        ("Sweep count", count),
        ("Date", message["date"]),
        *(("Assumed", assumption) for assumption in message["assumptions"]),
    ]
