"""Shows a result's deviation as rows of a table, and as a panel of the plot."""

from typing import TYPE_CHECKING

import numpy as np

from bandwarden.core.base.units import format_hertz
from bandwarden.core.compliance.result import DeviationFigures, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def deviation_rows(figures: DeviationFigures) -> list[tuple[str, str]]:
    bounds = f"{format_hertz(figures.low_hz)} to {format_hertz(figures.high_hz)}"
    text = f"{format_hertz(figures.peak_hz)} ({bounds}) in {figures.measured_s:.3g} s"
    text += f" at {figures.cn_db:.0f} dB C/N"
    if figures.limit_hz:
        text += f"; {figures.over_limit_pct:g}% of samples over {format_hertz(figures.limit_hz)}"
    rows = [("Peak deviation", text)]
    if figures.mpx_power_dbr is not None:
        rows.append(("MPX power", f"{figures.mpx_power_dbr:+.1f} dBr over {figures.mpx_s:.3g} s"))
    return rows


def draw_deviation(axes: "Axes", result: Result, color: str) -> None:
    """Draw the distribution of the 50 ms peak values, and its cumulative curve (ITU-R SM.1268)."""
    figures, check = result.deviation, result.checks.deviation
    assert figures
    shares_pct = 100 * np.array(figures.peak_counts) / sum(figures.peak_counts)
    edges_khz = np.arange(len(shares_pct) + 1) * figures.bin_hz / 1e3
    label = f"50 ms peaks per {format_hertz(figures.bin_hz)}"
    axes.stairs(shares_pct, edges_khz, fill=True, color="#8fb8d8", label=label)
    above_pct = 100 - np.concatenate([[0], np.cumsum(shares_pct)])
    axes.plot(edges_khz, above_pct, color="#5b3a8c", lw=1.4, label="50 ms peaks above")
    for hz, name, line_color, style in (
        (figures.peak_hz, "Peak deviation", color, "-"),
        (figures.limit_hz, "Deviation limit", "black", "--"),
        (figures.tolerated_hz, "With its margin", "black", ":"),
    ):
        if hz:
            label = f"{name} {format_hertz(hz)}"
            axes.axvline(hz / 1e3, color=line_color, ls=style, lw=1.4, label=label)
    axes.set_xlim(0, 1.08 * max(edges_khz[-1], (figures.tolerated_hz or 0) / 1e3))
    axes.set_ylim(0, 103)
    axes.set_xlabel("Deviation (kHz)")
    axes.set_ylabel("Share of 50 ms peaks (%)")
    axes.grid(alpha=0.25)
    status = check.status if check.enforced else "no limit"
    axes.set_title(f"Deviation: {status}", loc="left", color=color, weight="bold")
    notes = [f"{figures.measured_s:.3g} s", f"C/N {figures.cn_db:.0f} dB"]
    if figures.mpx_power_dbr is not None:
        notes.append(f"MPX power {figures.mpx_power_dbr:+.1f} dBr")
    axes.set_title(", ".join(notes), loc="right", size=9)
