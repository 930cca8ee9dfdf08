"""Formats results for the terminal. `click.echo` drops the colors when output is redirected."""

from collections.abc import Sequence

import click

from bandwarden.agent.messages.flag_texts import FLAG_TEXTS
from bandwarden.core.base.flags import Flag
from bandwarden.core.base.units import format_frequency, format_hertz
from bandwarden.core.channel.statistics import Spread
from bandwarden.core.compliance.registry import CHECKS
from bandwarden.core.compliance.result import (
    Adjacent,
    AdjacentPower,
    Check,
    PowerFigures,
    Result,
    XDbBandwidth,
)

from .deviation import deviation_rows
from .figure_rows import long_hold_text, shoulders_text

_RESULT_HEADINGS = ("License", "Frequency", "Emission", "Measured", "Limit", "Verdict", "Notes")
_COLORS = {"compliant": "green", "violation": "red", "inconclusive": "yellow"}


def results_table(results: Sequence[Result]) -> str:
    """Return a table with one row for each result."""
    return aligned([_RESULT_HEADINGS, *map(_result_row, results)])


def result_text(result: Result) -> str:
    """Return the details of one result, with one figure or check on each line."""
    bandwidth, share = result.bandwidth, result.on_air_pct
    rows = [
        ("Verdict", f"{_verdict(result)} ({_deciding_check(result).detail})"),
        ("Emission", f"{result.emission} on {format_frequency(result.frequency_hz)}"),
    ]
    if result.assumed:
        rows.append(("License", "assumed, so every check is advisory"))
    if bandwidth.hz is not None:
        high = "unknown" if bandwidth.high_hz is None else _hertz(bandwidth.high_hz)
        interval = f"95% interval {_hertz(bandwidth.low_hz)} to {high}"
        rows += [
            ("Bandwidth", f"{_hertz(bandwidth.hz)}, {interval}, by {bandwidth.method}"),
            (f"{100 - result.beta_pct:g}% (SM.443)", _width(result.obw_hz, result.obw_spread)),
            *((f"{width.x:g} {width.reference}", _x_db(width)) for width in result.x_db),
            ("On the air", "in bursts" if share is None else f"{share:g}% of the time"),
            ("Frequency", _frequency(result)),
            ("Class", f"{result.checks.class_.status} ({result.checks.class_.detail})"),
            ("Peak to floor", f"{result.snr_db:.1f} dB"),
        ]
    if result.long_hold:  # beside the interval's own bandwidth
        rows.insert(3, ("Long MaxHold", long_hold_text(result.long_hold)))
    if result.shoulders:
        rows.append(("Shoulders", shoulders_text(result.shoulders)))
    if result.power:
        rows += _power_rows(result, result.power)
    if result.deviation:
        rows += deviation_rows(result.deviation)
    for name, check in _other_checks(result).items():
        if check.enforced or check.status != "not_assessed":
            advisory = "" if check.enforced else ", advisory"
            rows.append((name.capitalize(), f"{check.status}{advisory} ({check.detail})"))
    settings = f"RBW {_hertz(result.rbw_hz)}, span {_hertz(result.span_hz)}"
    rows.append(("Trace", f"{result.trace} of {sweeps_text(result)}, {settings}"))
    rows += flag_rows(result.flags)
    return aligned(rows)


def flag_rows(flags: Sequence[Flag]) -> list[tuple[str, str]]:
    return [("" if n else "Flags", f"{flag}: {FLAG_TEXTS[flag]}") for n, flag in enumerate(flags)]


def sweeps_text(result: Result) -> str:
    return "1 sweep" if result.sweeps == 1 else f"{result.sweeps} sweeps"


def _result_row(result: Result) -> tuple[str, ...]:
    notes: list[str] = [*result.flags]
    if "receiver_fault" in notes:
        notes.insert(0, result.checks.bandwidth.detail.partition(":")[0])
    if result.assumed and result.checks.bandwidth.status == "fail":
        notes.insert(0, "too wide (advisory)")
    for name, check in _other_checks(result).items():
        if check.status == "fail":
            notes.insert(0, f"fails {name}" + ("" if check.enforced else " (advisory)"))
    if result.shoulders and result.shoulders.status == "fail":
        notes.append("high shoulders (advisory)")
    if result.long_hold and result.long_hold.hz:
        notes.append(f"long MaxHold {_hertz(result.long_hold.hz)}")
    if result.checks.frequency.status == "fail":
        notes.insert(0, f"off frequency by {_hertz(result.center_offset_hz)}")
    if (class_ := result.checks.class_).status == "fail":
        notes.insert(0, class_.detail.partition(":")[0])
    return (
        result.license,
        format_frequency(result.frequency_hz),
        result.emission + " (assumed)" * result.assumed,
        _hertz(result.bandwidth.hz),
        _hertz(result.limit_hz),
        _verdict(result),
        ", ".join(notes),
    )


def _other_checks(result: Result) -> dict[str, Check]:
    """Return, by title, the checks that have no wording of their own in these tables."""
    return {
        check.definition.title: getattr(result.checks, check.name)
        for check in CHECKS
        if check.name not in ("bandwidth", "frequency", "class_")
    }


def _power_rows(result: Result, power: PowerFigures) -> list[tuple[str, str]]:
    density, (below, above) = power.density, power.adjacent[1:3]
    worst = f"{density.level:.1f} {power.unit} in the worst {_hertz(density.bandwidth_hz)}"
    adjacent = f"{_ratio(below)} below, {_ratio(above)} above, at ±{_hertz(above.offset_hz)}"
    outside = "{:.2f}% below, {:.2f}% above".format
    rows = [
        ("Power", f"{power.channel:.1f} {power.unit} in Bn, {worst}"),
        ("Outside Bn", outside(power.below_band.pct, power.above_band.pct)),
    ]
    if result.link and result.link.outside_pct:
        rows[1] = ("Outside Bn", f"{outside(*result.link.outside_pct)} the licensed band")
    limited = [(_signed(each.offset_hz), _against_limit(each)) for each in result.adjacent]
    return rows + (limited or [("Adjacent", adjacent)])


def _signed(offset_hz: float) -> str:
    return f"At {'+' * (offset_hz > 0)}{format_hertz(offset_hz, 4)}"


def _against_limit(channel: AdjacentPower) -> str:
    level = "not seen"
    if channel.dbc is not None:
        level = f"{channel.dbc:.1f} dBc"
    elif channel.at_most_dbc is not None:
        level = f"at most {channel.at_most_dbc:.1f} dBc"
    limit = f"limit {channel.limit_dbc:g} dBc in {_hertz(channel.bandwidth_hz)}"
    return f"{level}, {limit}: {channel.status}"


def _ratio(adjacent: Adjacent) -> str:
    if adjacent.ratio_db is not None:
        return f"{adjacent.ratio_db:.1f} dB"
    return "not seen" if adjacent.at_most_db is None else f"under {adjacent.at_most_db:.1f} dB"


def _verdict(result: Result) -> str:
    return click.style(result.verdict, fg=_COLORS.get(result.verdict), bold=True)


def _deciding_check(result: Result) -> Check:
    return next(iter(result.checks.violated().values()), result.checks.bandwidth)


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


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Return the rows as left-aligned columns. Color codes do not count toward a cell's width."""

    def length(cell: str) -> int:
        return len(click.unstyle(cell))

    widths = [max(map(length, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(c + " " * (w - length(c)) for c, w in zip(row, widths, strict=True)).rstrip()
        for row in rows
    )
