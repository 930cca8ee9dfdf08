"""Draws a result's trace with its edges, the necessary bandwidth and the limit, and its mask."""

from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bandwarden.agent.messages.spectrum import MaskCurves, Spectrum
from bandwarden.core.bandwidth.detection.detection import Detection
from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_frequency, format_hertz
from bandwarden.core.compliance.result import Result
from bandwarden.core.spectrum.trace import Trace

from .adjacent_plot import draw_adjacent
from .deviation import draw_deviation
from .explanation_plot import draw_stages
from .figure_plots import draw_long_hold, draw_shoulders
from .tables import sweeps_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GOOD, _BAD = "#1a7f37", "#c62828"
_COLORS = {"compliant": _GOOD, "pass": _GOOD, "violation": _BAD, "fail": _BAD}
_UNDECIDED_COLOR = "#9a6700"
_DEEPEST_DB = 100


def check_plot_path(path: Path) -> None:
    """Raise `InputError` if the plot cannot be written, before a long measurement is wasted."""
    try:
        import matplotlib  # noqa: F401
    except ModuleNotFoundError:
        raise InputError("--plot needs matplotlib: install the [plot] extra") from None
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"cannot draw {path}: end its name with .png, .svg or .pdf")
    if not path.parent.is_dir():
        raise InputError(f"cannot draw {path}: make the folder {path.parent} first")


def draw(
    result: Result,
    spectrum: Spectrum,
    path: Path,
    detection: Detection | None = None,
    moved_hz: float = 0,
    hold_trace: Trace | None = None,
) -> None:
    """Save the plot to `path`. Some checks, and a detection, get panels of their own."""
    from matplotlib.figure import Figure

    scale_hz, unit = next(
        (scale, unit)
        for scale, unit in ((1e6, "MHz"), (1e3, "kHz"), (0, "Hz"))
        if result.necessary_bandwidth_hz >= scale
    )
    scale_hz = max(scale_hz, 1)

    def offset(hertz: float) -> float:
        return (hertz - result.band_center_hz) / scale_hz

    panels = (
        1 + bool(spectrum.mask) + bool(result.adjacent) + bool(result.deviation) + bool(detection)
    )
    figure = Figure(figsize=(9, 1.5 + 3.5 * panels), dpi=120, layout="constrained")
    axes = figure.add_subplot(panels, 1, 1)
    color = _COLORS.get(result.verdict, _UNDECIDED_COLOR)
    levels = np.array(spectrum.levels)
    offsets = offset(spectrum.first_hz) + np.arange(len(levels)) * spectrum.step_hz / scale_hz
    trace_name = "MaxHold" if result.trace == "max_hold" else "Average"
    axes.plot(offsets, levels, color="#1f3b57", lw=1.2, label=f"{trace_name} trace", zorder=3)

    half_bn = result.necessary_bandwidth_hz / 2 / scale_hz
    axes.axvspan(-half_bn, half_bn, color="#dbe9f6", label=_bn_label(result))

    def mark(positions: list[float], label: str, color: str, style: str) -> None:
        for index, position in enumerate(positions):
            axes.axvline(position, color=color, ls=style, lw=1.4, label=None if index else label)

    half_limit = result.limit_hz / 2 / scale_hz
    mark([-half_limit, half_limit], f"Limit {format_hertz(result.limit_hz)}", "#555555", "--")
    if edges := spectrum.markers.bandwidth:
        label = f"{100 - result.beta_pct:g}% edges {format_hertz(edges.upper_hz - edges.lower_hz)}"
        mark([offset(edges.lower_hz), offset(edges.upper_hz)], label, color, "-")
    for index, x_db in enumerate(spectrum.markers.x_db):
        label = (
            f"{x_db.x:g} {result.x_db[0].reference} {format_hertz(x_db.upper_hz - x_db.lower_hz)}"
        )
        mark([offset(x_db.lower_hz), offset(x_db.upper_hz)], label, f"C{(index + 4) % 10}", ":")

    if hold_trace:
        draw_long_hold(axes, result, hold_trace, offsets, levels, scale_hz)
    draw_shoulders(axes, result, offsets, levels, scale_hz)
    axes.set_ylim(max(levels.min(), levels.max() - _DEEPEST_DB) - 3, levels.max() + 5)
    axes.margins(x=0)
    axes.set_xlabel(f"Offset from {format_frequency(result.band_center_hz)} ({unit})")
    axes.set_ylabel(f"Level ({spectrum.unit})")
    axes.grid(alpha=0.25)
    axes.set_title(_title(result), loc="left", color=color, weight="bold")
    rbw = [f"RBW {format_hertz(result.rbw_hz)}"] if result.rbw_hz else []
    settings = [sweeps_text(result), *rbw, *result.flags]
    axes.set_title(", ".join(settings), loc="right", size=9)
    below = (figure.add_subplot(panels, 1, n, xlabel=axes.get_xlabel()) for n in count(2))
    _draw_checks(below, result, spectrum, scale_hz)
    if detection:
        draw_stages(next(below), detection, scale_hz, moved_hz)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    figure.savefig(path)


def _draw_checks(
    panels: Iterator["Axes"], result: Result, spectrum: Spectrum, scale_hz: float
) -> None:
    if spectrum.mask:
        _draw_mask(next(panels), result, spectrum.mask, scale_hz)
    if result.adjacent:
        color = _COLORS.get(result.checks.adjacent.status, _UNDECIDED_COLOR)
        draw_adjacent(next(panels), result, scale_hz, color)
    if result.deviation:
        color = _COLORS.get(result.checks.deviation.status, _UNDECIDED_COLOR)
        draw_deviation(next(panels), result, color)


def _title(result: Result) -> str:
    violated = " and ".join(result.checks.violated())
    title = f"{result.emission}: {result.verdict.replace('_', ' ')}"
    return f"{title} of {violated}" if violated else title


def _bn_label(result: Result) -> str:
    label = f"Bn {format_hertz(result.necessary_bandwidth_hz)}"
    if result.link and result.link.outside_pct:
        label += ", with {:.2f}% below and {:.2f}% above".format(*result.link.outside_pct)
    return label


def _draw_mask(axes: "Axes", result: Result, curves: MaskCurves, scale_hz: float) -> None:
    figures, check = result.mask, result.checks.mask
    assert figures
    color = _COLORS.get(check.status, _UNDECIDED_COLOR)
    levels, limits = np.array(curves.levels_db), np.array(curves.limits_db, float)
    hertz = curves.first_hz + np.arange(len(levels)) * curves.step_hz
    offsets = (hertz - result.band_center_hz) / scale_hz
    label = f"{figures.detector.capitalize()} in {format_hertz(figures.bandwidth_hz)}"
    axes.plot(offsets, levels, color="#2b7a9b", lw=1, label=label, zorder=3)
    axes.plot(offsets, limits, color="black", lw=1.6, label=f"Mask {curves.name}", zorder=4)
    causes = ", ".join(sorted({part.cause.replace("_", " ") for part in curves.not_seen}))
    for index, part in enumerate(curves.not_seen):
        lower, upper = (
            (hz - result.band_center_hz) / scale_hz for hz in (part.lower_hz, part.upper_hz)
        )
        axes.axvspan(lower, upper, color="#e4e4e4", label=None if index else f"Not seen: {causes}")
    if figures.offset_hz is not None and figures.margin_db is not None:
        worst = (figures.center_hz + figures.offset_hz - result.band_center_hz) / scale_hz
        label = f"Worst margin {figures.margin_db:+.1f} dB"
        axes.axvline(worst, color=color, ls="-.", lw=1.2, label=label)
    shown = np.concatenate([levels.clip(min=levels.max() - _DEEPEST_DB), limits[~np.isnan(limits)]])
    axes.set_ylim(shown.min() - 3, shown.max() + 5)
    axes.set_xlim(offsets[0], offsets[-1])
    axes.set_ylabel(f"dB from the {figures.reference.replace('_', ' ')}")
    axes.grid(alpha=0.25)
    status = check.status + ("" if check.enforced else " (advisory)")
    axes.set_title(f"Mask: {status}", loc="left", color=color, weight="bold")
    axes.set_title(check.detail, loc="right", size=8)
