"""Draws what the estimator removed, where it put the floor, and where the emission ends."""

from typing import TYPE_CHECKING

import numpy as np

from bandwarden.core.bandwidth.detection.detection import Detection
from bandwarden.core.bandwidth.detection.side import Ending
from bandwarden.core.spectrum.trace import Power

from .explanation import REMOVED_NAMES, visible_removals

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ENDINGS = {Ending.FLOOR: "noise", Ending.VALLEY: "valley", Ending.OPEN: "end of trace"}
_SHOWN_BANDWIDTHS = 2.5
_UNDER_FLOOR_DB, _DEEPEST_DB = 8, 100


def draw_stages(axes: "Axes", detection: Detection, scale_hz: float, moved_hz: float) -> None:
    """Draw on the average trace, because the floor and the other signals are found on that."""
    spectrum, floor = detection.spectrum, detection.floor
    bin_hz = spectrum.channel_sweeps.bin_hz
    offsets = ((np.arange(len(spectrum)) - spectrum.center) * bin_hz + moved_hz) / scale_hz
    removed = {REMOVED_NAMES[kind]: power for kind, power in visible_removals(detection).items()}
    if products := spectrum.channel_sweeps.impairments.products:
        removed["intermodulation"] = spectrum.density_levels(products)

    def at(position: float) -> float:
        return float(np.interp(position, np.arange(len(offsets)), offsets))

    axes.plot(offsets, _db(spectrum.average), color="#2b7a9b", lw=1, label="Cleaned average")
    top = spectrum.average
    for index, (name, power) in enumerate(removed.items()):
        below, top = top, top + power.clip(min=0)
        color = f"C{(1, 4, 5, 6, 8)[index]}"
        axes.fill_between(offsets, _db(below), _db(top), color=color, lw=0, label=f"Removed {name}")
    axes.plot(offsets, _db(floor.power), color="black", lw=1, ls="--", label="Noise floor")
    shown = spectrum.around(_SHOWN_BANDWIDTHS)
    limits = [offsets[shown.start], offsets[shown.stop - 1]]
    if floor.region_bins:
        region = [at(position) for position in floor.region_bins]
        axes.axvspan(region[0], region[1], color="#e4e4e4", zorder=0, label="Floor measured here")
        limits += region
    if emission := detection.emission:
        own = emission.attribution.sure_bins
        levels = _db(floor.power[own]), _db(np.maximum(spectrum.average, floor.power)[own])
        label = "Licensee's power" if emission.attribution.is_own else "Power of uncertain origin"
        axes.fill_between(offsets[own], *levels, color="#bfe0c6", lw=0, zorder=1, label=label)
        for direction, side in zip((-1, 1), emission.extent.sides, strict=True):
            limits.append(end := at(emission.extent.middle + direction * side.distance))
            axes.axvline(end, color="#555555", lw=1, ls=":")
            axes.annotate(
                f" {_ENDINGS[side.ending]} ",
                (end, 0.98),
                xycoords=("data", "axes fraction"),
                ha="right" if direction < 0 else "left",
                va="top",
                size=9,
            )
    margin = (max(limits) - min(limits)) / 50
    axes.set_xlim(min(limits) - margin, max(limits) + margin)
    highest_db = float(_db(top[shown]).max())
    lowest_db = float(_db(floor.power[shown]).min()) - _UNDER_FLOOR_DB
    axes.set_ylim(max(lowest_db, highest_db - _DEEPEST_DB), highest_db + 6)
    axes.set_ylabel(f"Level ({spectrum.channel_sweeps.unit})")
    axes.grid(alpha=0.25)
    axes.set_title("How the emission was found, on the average trace", loc="left", weight="bold")


def _db(power: Power) -> Power:
    return np.asarray(10 * np.log10(power.clip(min=1e-30)))
