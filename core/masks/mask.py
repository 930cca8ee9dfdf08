"""The types that describe a spectrum mask, and the config table of a user-defined mask."""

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
"""Pairs of a distance from the center in Hz and a limit in dB, by rising distance."""
Symbol = Literal["B", "D", "M", "p", "ABW"]
_MEANINGS = {
    "B": "the modulation rate in baud",
    "D": "the peak deviation, or half the shift",
    "M": "the highest audio frequency",
    "p": "the audio's peak factor, as a ratio of amplitudes",
}


@dataclass(frozen=True)
class Mask:
    """A limit on the level, in dB relative to `reference`, at each offset from the center.

    No limit applies closer in than the first point. The last point's limit applies at all greater
    offsets.
    """

    points: Points
    reference: Reference
    bandwidth_hz: float | None = None
    """The measurement bandwidth. If it is None, densities are compared at the RBW in use."""
    detector: Detector = "average"
    is_logarithmic: bool = True
    """Whether the limit is interpolated on a logarithmic frequency axis."""
    lower_points: Points | None = None
    """The points below the center, if they differ from those above it."""
    limits_lines: bool = False
    """Whether the mask limits discrete spectral lines.

    A line's limit is the one at its own frequency, wherever it lies in the measurement bandwidth.
    """
    keying_reach_hz: float = math.inf
    """How far from the carrier the sidebands of the carrier's own keying extend."""
    reference_uncertainty_db: float = 0.0
    """How far the true 0 dB reference may lie above the one measured from the received signal."""
    assumption: str = ""
    """The value that was assumed for a parameter that the license does not give."""

    @property
    def sides(self) -> tuple[Points, Points]:
        """The points of the lower side and of the upper side."""
        return self.points if self.lower_points is None else self.lower_points, self.points

    def limits_db(self, offsets_hz: NDArray[np.float64]) -> NDArray[np.float64]:
        """Returns the limit at each offset from the center, or infinity where none applies."""
        distances = np.abs(offsets_hz) - self.limits_lines * (self.bandwidth_hz or 0) / 2
        lower, upper = self.sides
        limits = self._interpolated(upper, distances)
        if lower is upper:
            return limits
        return np.where(offsets_hz < 0, self._interpolated(lower, distances), limits)

    def _interpolated(self, points: Points, distances: NDArray[np.float64]) -> NDArray[np.float64]:
        if not points:
            return np.full(len(distances), np.inf)
        knots, levels = np.array(points).T
        if self.is_logarithmic:
            knots, distances = np.log(knots), np.log(distances.clip(min=1e-9))
        return np.interp(distances, knots, levels, left=np.inf)


class MaskTable(Struct, frozen=True, forbid_unknown_fields=True):
    """A user-defined mask. It is symmetric unless some points have negative offsets."""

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
    """The facts about a licensed station from which a built-in mask is computed."""

    necessary_hz: float
    power_w: float | None
    parameters: Mapping[str, float]

    def require(self, *symbols: Symbol) -> list[float]:
        """Returns these parameters' values, or raises an `InputError` that names those missing."""
        if missing := [symbol for symbol in symbols if symbol not in self.parameters]:
            wanted = " and ".join(f"{symbol} ({_MEANINGS[symbol]})" for symbol in missing)
            raise InputError(f"it needs {wanted}: add to mask_parameters or --mask-parameter")
        return [self.parameters[symbol] for symbol in symbols]
