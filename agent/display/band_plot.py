"""Draws a band's spectrum with its emitters marked, above its waterfall."""

from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bandwarden.agent.messages.band import BandReport, Emitter
from bandwarden.core.base.units import format_frequency, format_hertz
from bandwarden.core.occupancy.waterfall import Waterfall
from bandwarden.core.spectrum.trace import Power

from .band_text import status_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Each status has a marker of its own too, for readers who cannot tell the colors apart.
_STYLES = {
    "unlicensed": ("#c62828", "v"),
    "licensed": ("#1a7f37", "o"),
    "not matched": ("#d97706", "v"),
    "ignored": ("#2b7a9b", "s"),
    "receiver product": ("#777777", "x"),
}
_LABELS_ACROSS = 70
_DEEPEST_DB = 100
_ROWS = 1024
_GAP_REVISITS = 2.5
_LEAST_COLOR_RANGE_DB = 15


def draw_band(report: BandReport, picture: Waterfall, path: Path, knows_licenses: bool) -> None:
    """Save the plot to `path`."""
    from matplotlib.figure import Figure

    reach_hz = max(abs(report.start_hz), abs(report.stop_hz))
    scale_hz, unit = (1e6, "MHz") if reach_hz >= 1e6 else (1e3, "kHz")
    centers, highest = picture.frequencies_hz / scale_hz, picture.highest
    limits = report.start_hz / scale_hz, report.stop_hz / scale_hz
    figure = Figure(figsize=(13, 8), dpi=130, layout="constrained")
    spectrum, waterfall = figure.subplots(2, sharex=True, height_ratios=(2, 3))
    _draw_spectrum(spectrum, centers, picture, report.unit)
    _mark(spectrum, report.emitters, centers, highest, scale_hz, knows_licenses)
    _draw_waterfall(waterfall, picture, limits, report)
    waterfall.set(xlabel=f"Frequency ({unit})", xlim=limits)
    waterfall.ticklabel_format(axis="x", useOffset=False)
    title = f"{format_frequency(report.start_hz)} to {format_frequency(report.stop_hz)}"
    spectrum.set_title(title, loc="left", weight="bold")
    rbw = [f"resolution {format_hertz(report.rbw_hz)}"] if report.rbw_hz else []
    started = report.started[:19].replace("T", " ")
    spectrum.set_title(", ".join([started, *rbw, *report.flags]), loc="right", size=9)
    figure.legend(loc="outside lower center", ncols=8, frameon=False, fontsize=9)
    figure.savefig(path)


def _draw_spectrum(axes: "Axes", centers: Power, picture: Waterfall, unit: str) -> None:
    average, highest = picture.average, picture.highest
    axes.plot(centers, highest, color="#9db4c8", lw=0.7, label="Highest")
    axes.plot(centers, average, color="#1f3b57", lw=0.9, label="Average")
    axes.plot(centers, picture.floor, color="#555555", ls=":", lw=1, label="Noise")
    top = np.nanmax(highest)
    bottom = max(np.nanmin(average), top - _DEEPEST_DB) - 3
    axes.set_ylim(bottom, top + 0.35 * (top - bottom))  # leaves room for the labels
    axes.set_ylabel(f"Level ({unit})")
    axes.grid(alpha=0.25)


def _mark(
    axes: "Axes",
    emitters: list[Emitter],
    centers: Power,
    highest: Power,
    scale_hz: float,
    knows_licenses: bool,
) -> None:
    """Mark every emitter, and label those that have room: unlicensed first, then the strongest."""
    statuses: set[str] = set()
    labeled: list[float] = []
    column, (bottom, top) = centers[1] - centers[0], axes.get_ylim()
    for emitter in sorted(emitters, key=lambda each: (each.status != "unlicensed", -each.level)):
        status = status_text(emitter, knows_licenses)
        color, marker = _STYLES[status]
        center, half = emitter.frequency_hz / scale_hz, (emitter.bandwidth_hz or 0) / 2 / scale_hz
        is_within = abs(centers - center) <= max(half, column)
        level = np.fmax.reduce(highest[is_within], initial=bottom) + 0.03 * (top - bottom)
        axes.axvspan(center - half, center + half, color=color, alpha=0.13, lw=0)
        label = None if status in statuses else status.capitalize()
        axes.plot(center, level, marker, color=color, ms=4, label=label)
        statuses.add(status)
        if all(abs(center - other) > np.ptp(centers) / _LABELS_ACROSS for other in labeled):
            labeled.append(center)
            decimals = int(np.clip(1 - np.floor(np.log10(max(2 * half, column))), 0, 6))
            axes.annotate(
                emitter.license or f"{center:.{decimals}f}",
                (center, level),
                (0, 5),
                textcoords="offset points",
                rotation=90,
                ha="center",
                size=7,
                color=color,
            )


def _evenly_timed(picture: Waterfall, ended_s: float) -> Power:
    """Return evenly spaced rows. A level lasts until the next, unless a gap in time follows."""
    times_s, levels = picture.times_s, picture.levels
    row_s = max(ended_s - times_s[0], 1e-6) / _ROWS
    # A tour leaves each column empty in the rows of the other tunings.
    is_heard = np.isfinite(levels)
    revisits_s = np.diff(times_s[is_heard[:, is_heard.sum(axis=0).argmax()]])
    lasts_s = _GAP_REVISITS * np.median(revisits_s) if len(revisits_s) else _ROWS * row_s
    rows = np.full((_ROWS, levels.shape[1]), np.nan)
    for time_s, row, columns in zip(times_s - times_s[0], levels, is_heard, strict=True):
        first = min(int(time_s / row_s), _ROWS - 1)
        rows[first : first + 1 + int(lasts_s / row_s), columns] = row[columns]
    return rows


def _draw_waterfall(
    axes: "Axes", picture: Waterfall, limits: tuple[float, float], report: BandReport
) -> None:
    """Time runs downward, and gray was not listened to."""
    from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

    ended_s = datetime.fromisoformat(report.started).timestamp() + report.duration_s
    levels, duration_s = _evenly_timed(picture, ended_s), max(ended_s - picture.times_s[0], 1e-6)
    highest = np.nanmax(levels)
    lowest = max(np.nanpercentile(levels, 20), highest - _DEEPEST_DB)
    # Hours are shown on the clock, and anything shorter in seconds from the start.
    from_s = picture.times_s[0] if duration_s >= 600 else 0
    image = axes.imshow(
        levels,
        aspect="auto",
        interpolation="antialiased",
        extent=(*limits, from_s + duration_s, from_s),
        vmin=lowest,
        vmax=max(np.nanpercentile(levels, 99.9), lowest + _LEAST_COLOR_RANGE_DB),
    )
    axes.set(facecolor="#d9d9d9", ylabel="Time" if from_s else "Time (s)")
    if from_s:
        steps_s = (120, 300, 900, 1800, 3600, 10800, 21600, 43200, 86400)
        step_s = next((step_s for step_s in steps_s if duration_s <= 8 * step_s), None)
        axes.yaxis.set_major_locator(MultipleLocator(step_s) if step_s else MaxNLocator(8))
        pattern = "%H:%M" if duration_s <= 86400 else "%m-%d %H:%M"
        axes.yaxis.set_major_formatter(
            FuncFormatter(lambda unix_s, _: datetime.fromtimestamp(unix_s, UTC).strftime(pattern))
        )
    axes.figure.colorbar(image, ax=axes, label=f"Level ({report.unit})", pad=0.01, aspect=30)
