"""A mask in hertz and decibels, and a user's mask as the config states it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct
from numpy.typing import NDArray

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import Hertz

Reference = Literal["total", "carrier", "key_down", "mean_density", "peak_density"]
Detector = Literal["average", "peak"]
Points = tuple[tuple[float, float], ...]
"""Distances from the center in Hz, rising, each with its limit in dB."""
Symbol = Literal["B", "D", "M", "p", "ABW"]
_MEANINGS = {
    "B": "the modulation rate in baud",
    "D": "the peak deviation, or half the shift",
    "M": "the highest audio frequency",
    "p": "the audio's peak factor, as a ratio of amplitudes",
}


@dataclass(frozen=True)
class Mask:
    """Nothing is limited short of the first point, and the last level holds on outward."""

    points: Points
    reference: Reference
    bandwidth_hz: float | None = None
    """None compares densities, in whatever RBW is in use."""
    detector: Detector = "average"
    is_logarithmic: bool = True
    lower_points: Points | None = None
    """Below the center, where that side differs."""
    limits_lines: bool = False
    """The limit is that of each line's own frequency, wherever in the bandwidth it lies."""
    keying_reach_hz: float = math.inf
    """How far from the carrier the sidebands of its own keying lie."""
    reference_uncertainty_db: float = 0.0
    """How far the true 0 dB may lie above what the air shows of it."""
    assumption: str = ""

    @property
    def sides(self) -> tuple[Points, Points]:
        return self.points if self.lower_points is None else self.lower_points, self.points

    def limits_db(self, offsets_hz: NDArray[np.float64]) -> NDArray[np.float64]:
        """Infinite where nothing is limited."""
        distances = np.abs(offsets_hz) - self.limits_lines * (self.bandwidth_hz or 0) / 2
        lower, upper = self.sides
        limits = self._along(upper, distances)
        if lower is upper:
            return limits
        return np.where(offsets_hz < 0, self._along(lower, distances), limits)

    def _along(self, points: Points, distances: NDArray[np.float64]) -> NDArray[np.float64]:
        if not points:
            return np.full(len(distances), np.inf)
        knots, levels = np.array(points).T
        if self.is_logarithmic:
            knots, distances = np.log(knots), np.log(distances.clip(min=1e-9))
        return np.interp(distances, knots, levels, left=np.inf)


class MaskTable(Struct, frozen=True, forbid_unknown_fields=True):
    points: Annotated[
        list[tuple[Hertz, Annotated[float, Meta(ge=-200, le=100)]]], Meta(min_length=1)
    ]
    reference: Reference = "peak_density"
    bandwidth: Hertz | None = None
    detector: Detector = "average"
    axis: Literal["linear", "log"] = "linear"

    def __post_init__(self) -> None:
        offsets, levels = zip(*self.points, strict=True)
        if any(later < earlier for earlier, later in pairwise(offsets)):
            raise InputError("list the points by rising offset; two on one offset make a step")
        if min(levels) >= 0:
            raise InputError("no point lies under 0 dB: write an attenuation of 25 dB as -25")
        if self.axis == "log" and 0 in offsets:
            raise InputError("a log axis has no 0 Hz: start where the limit starts")
        if self.bandwidth is not None and self.bandwidth <= 0:
            raise InputError("the bandwidth must be above 0 Hz")
        if self.bandwidth is None and not self.reference.endswith("density"):
            raise InputError(
                f"a level relative to the {self.reference} power depends on the measurement "
                'bandwidth: state it, as in bandwidth = "300 Hz"'
            )

    def mask(self) -> Mask:
        upper = tuple((float(hz), db) for hz, db in self.points if hz >= 0)
        lower = tuple((-float(hz), db) for hz, db in reversed(self.points) if hz <= 0)
        return Mask(
            upper,
            self.reference,
            self.bandwidth,
            self.detector,
            is_logarithmic=self.axis == "log",
            lower_points=lower if self.points[0][0] < 0 else None,
        )


@dataclass(frozen=True)
class Station:
    """What a built-in mask is drawn from."""

    necessary_hz: float
    power_w: float | None
    parameters: Mapping[str, float]

    def needs(self, *symbols: Symbol) -> list[float]:
        if missing := [symbol for symbol in symbols if symbol not in self.parameters]:
            wanted = " and ".join(f"{symbol} ({_MEANINGS[symbol]})" for symbol in missing)
            raise InputError(f"it needs {wanted}: add to mask_parameters or --mask-parameter")
        return [self.parameters[symbol] for symbol in symbols]
