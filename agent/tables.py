"""Results and plans as text for a person. `click.echo` drops the colors outside a terminal."""

from collections.abc import Sequence

import click
from msgspec.structs import astuple

from ..core.bandwidth.channel import Framing, choose_framings
from ..core.bandwidth.statistics import Spread
from ..core.compliance.result import Check, Result, XDbBandwidth
from ..core.spectrum.sweeper import choose_kernel
from ..core.spectrum.window import rbw_hz
from ..core.units import format_frequency, format_hertz
from .config import Config
from .plan import Plan, Watch

_RESULT_HEADINGS = ("License", "Frequency", "Emission", "Measured", "Limit", "Verdict", "Notes")
_COLORS = {"compliant": "green", "violation": "red", "inconclusive": "yellow"}


def results_table(results: Sequence[Result]) -> str:
    return _aligned([_RESULT_HEADINGS, *map(_result_row, results)])


def result_text(result: Result) -> str:
    bandwidth = result.bandwidth
    rows = [
        ("Verdict", f"{_verdict(result)} ({_deciding_check(result).detail})"),
        ("Emission", f"{result.emission} on {format_frequency(result.frequency_hz)}"),
    ]
    if bandwidth.hz is not None:
        high = "unknown" if bandwidth.high_hz is None else _hertz(bandwidth.high_hz)
        interval = f"95% interval {_hertz(bandwidth.low_hz)} to {high}"
        rows += [
            ("Bandwidth", f"{_hertz(bandwidth.hz)}, {interval}, by {bandwidth.method}"),
            (f"{100 - result.beta_pct:g}% (SM.443)", _width(result.obw_hz, result.obw_spread)),
            *((f"{width.x:g} {width.reference}", _x_db(width)) for width in result.x_db),
            ("On the air", f"{result.on_air_pct:g}% of the time"),
            ("Frequency", _frequency(result)),
            ("Class", f"{result.checks.class_.status} ({result.checks.class_.detail})"),
            ("Peak to floor", f"{result.snr_db:.1f} dB"),
        ]
    settings = f"RBW {_hertz(result.rbw_hz)}, span {_hertz(result.span_hz)}"
    rows.append(("Trace", f"{result.trace} of {result.sweeps} sweeps, {settings}"))
    if result.flags:
        rows.append(("Flags", ", ".join(result.flags)))
    return _aligned(rows)


def plan_text(config: Config, plan: Plan) -> str:
    chosen = choose_framings(plan.channels, plan.observation)
    framings = dict(zip(plan.channels, chosen, strict=True))
    capabilities, distinct = plan.capabilities, sorted(framing.fft_size for framing in set(chosen))
    source = f"{config.source.driver}, {capabilities.sample_format.name}"
    summary = [
        ("Source", f"{source} at {format_frequency(capabilities.sample_rate_hz)}"),
        ("Tuning", f"{format_frequency(plan.center_hz)}, covering {plan.passband()}"),
        ("FFTs", ", ".join(f"{size} ({choose_kernel(size)})" for size in distinct)),
        ("Results", f"every {config.measure.interval_s:g} s"),
    ]
    headings = (*_RESULT_HEADINGS[:3], "Trace", "Span", "RBW", "FFT", "Sweeps", "Notes")
    rows = [_plan_row(plan, watch, framings.get(watch.channel)) for watch in plan.watches]
    return f"{_aligned(summary)}\n\n{_aligned([headings, *rows])}"


def _plan_row(plan: Plan, watch: Watch, framing: Framing | None) -> tuple[str, ...]:
    channel, observation = watch.channel, plan.observation
    who = (watch.license.id, format_frequency(watch.license.frequency), watch.designator.text)
    if framing is None:
        return (*who, *"-----", "out of range: give it another sensor")
    resolution_hz = rbw_hz(observation.sample_rate_hz, framing.fft_size)
    sweeps = observation.sweeps(framing)
    notes = {
        "few sweeps: observe for longer": sweeps < observation.sweeps_for(channel),
        "coarse RBW: lower the sample rate": channel.is_too_coarse(resolution_hz),
        "on the center, where a DC spike may be": (
            abs(channel.offset_hz) < channel.necessary_bandwidth_hz / 2
            and not plan.capabilities.is_recording
        ),
    }
    return (
        *who,
        channel.trace,
        _hertz(channel.span_hz),
        _hertz(resolution_hz),
        str(framing.fft_size),
        str(sweeps),
        "; ".join(note for note, applies in notes.items() if applies),
    )


def _result_row(result: Result) -> tuple[str, ...]:
    notes: list[str] = [*result.flags]
    if result.checks.frequency.status == "fail":
        notes.insert(0, f"off frequency by {_hertz(result.center_offset_hz)}")
    if (class_ := result.checks.class_).status == "fail":
        notes.insert(0, class_.detail.partition(":")[0])
    return (
        result.license,
        format_frequency(result.frequency_hz),
        result.emission,
        _hertz(result.bandwidth.hz),
        _hertz(result.limit_hz),
        _verdict(result),
        ", ".join(notes),
    )


def _verdict(result: Result) -> str:
    return click.style(result.verdict, fg=_COLORS.get(result.verdict), bold=True)


def _deciding_check(result: Result) -> Check:
    failed = (
        check for check in astuple(result.checks) if check.enforced and check.status == "fail"
    )
    return next(failed, result.checks.bandwidth)


def _frequency(result: Result) -> str:
    check = result.checks.frequency
    if check.enforced:
        return f"{check.status} ({check.detail})"
    return f"offset {_hertz(result.center_offset_hz)}"


def _x_db(width: XDbBandwidth) -> str:
    return _width(width.hz, width.spread) + (
        "; twice its clean half" if width.half_spectrum else ""
    )


def _width(hertz: float | None, spread: Spread | None) -> str:
    if hertz is None:
        return "not measurable"
    if spread is None:
        return _hertz(hertz)
    return f"{_hertz(hertz)}; single sweeps {_hertz(spread.mean_hz)} ± {_hertz(spread.std_hz)}"


def _hertz(hertz: float | None) -> str:
    return "-" if hertz is None else format_hertz(hertz)


def _aligned(rows: Sequence[Sequence[str]]) -> str:
    def length(cell: str) -> int:
        return len(click.unstyle(cell))

    widths = [max(map(length, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(c + " " * (w - length(c)) for c, w in zip(row, widths, strict=True)).rstrip()
        for row in rows
    )
