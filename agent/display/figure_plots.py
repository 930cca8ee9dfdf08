"""Adds the long max hold and the shoulders to the plot of a result's trace."""

from typing import TYPE_CHECKING

import numpy as np

from bandwarden.core.base.units import format_hertz
from bandwarden.core.compliance.result import Result
from bandwarden.core.spectrum.trace import Power, Trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_long_hold(
    axes: "Axes", result: Result, trace: Trace, offsets: Power, levels: Power, scale_hz: float
) -> None:
    """Draw the hold with its top at that of the trace, as it has no absolute level."""
    if not (result.long_hold and result.long_hold.hz):
        return
    held = ((np.arange(len(trace.power)) - trace.center_bin) * trace.bin_hz) / scale_hz
    is_shown = (offsets[0] <= held) & (held <= offsets[-1])
    power = np.where(trace.power > 0, trace.power / trace.power.max(), np.nan)
    label = f"Long MaxHold {format_hertz(result.long_hold.hz)}"
    shown = levels.max() + 10 * np.log10(power[is_shown])
    axes.plot(held[is_shown], shown, color="#d9730d", lw=1, label=label, zorder=4)


def draw_shoulders(
    axes: "Axes", result: Result, offsets: Power, levels: Power, scale_hz: float
) -> None:
    """Mark where the shoulders are read, and the level that they should stay under."""
    if not (figures := result.shoulders):
        return
    center, reach = (result.center_offset_hz or 0) / scale_hz, figures.offset_hz / scale_hz
    in_band_db = np.median(levels[np.abs(offsets - center) < reach / 2])
    places = [at for at in (center - reach, center + reach) if offsets[0] <= at <= offsets[-1]]
    label = f"Shoulders {figures.wanted_db:g} dB down: {figures.status}"
    wanted_db = [in_band_db - figures.wanted_db] * len(places)
    axes.plot(places, wanted_db, "v", color="#d9730d", label=label, zorder=4)
