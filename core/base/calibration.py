"""The level calibration that converts a source's levels to dBm."""

from collections import Counter
from itertools import pairwise
from typing import Annotated

from msgspec import Meta, Struct

from .errors import InputError
from .units import Hertz

Decibels = Annotated[float, Meta(ge=-300, le=300)]
_GAIN_TOLERANCE_DB = 0.5  # A tuner's gain steps are not round numbers.
_RELATIVE_FREQUENCY_TOLERANCE = 0.01


class CalibrationPoint(Struct, frozen=True, forbid_unknown_fields=True):
    """One row of a calibration table: the offset at a frequency and a receiver gain."""

    offset_db: Decibels
    frequency: Hertz | None = None
    gain_db: Decibels | None = None


class Calibration(Struct, frozen=True, forbid_unknown_fields=True):
    """The offset in dBm = dBFS + offset, as one number or as a table.

    A source that already reports dBm has an offset of 0.
    """

    offset_db: Decibels | None = None
    table: tuple[CalibrationPoint, ...] = ()
    uncertainty_db: Annotated[float, Meta(ge=0, le=100)] = 1.0

    def __post_init__(self) -> None:
        if (self.offset_db is None) == (not self.table):
            raise InputError("give either offset_db or a table")
        if len({(row.frequency is None, row.gain_db is None) for row in self.table}) > 1:
            raise InputError("give frequency and gain_db in every row of the table, or in none")
        if max(Counter((r.frequency, r.gain_db) for r in self.table).values(), default=1) > 1:
            raise InputError("two rows of the table have the same frequency and gain: drop one")

    @property
    def depends_on_gain(self) -> bool:
        return any(row.gain_db is not None for row in self.table)

    def offset_at(self, frequency_hz: float, gain_db: float | None) -> float | None:
        """Returns the offset in dB, interpolated over frequency and gain.

        Returns None outside the table, or if the table depends on gain and the gain is unknown.
        """
        if not self.table:
            return self.offset_db
        if not self.depends_on_gain:
            return self._at_frequency(frequency_hz, None)
        if gain_db is None:
            return None
        # The sum of offset and nominal gain changes little between gain steps, so that sum is
        # interpolated.
        residuals = [
            (gain, offset_db + gain)
            for gain in {row.gain_db or 0.0 for row in self.table}
            if (offset_db := self._at_frequency(frequency_hz, gain)) is not None
        ]
        residual_db = _interpolated(residuals, gain_db, _GAIN_TOLERANCE_DB)
        return None if residual_db is None else residual_db - gain_db

    def _at_frequency(self, frequency_hz: float, gain_db: float | None) -> float | None:
        points = [
            (frequency_hz if row.frequency is None else row.frequency, row.offset_db)
            for row in self.table
            if row.gain_db == gain_db
        ]
        return _interpolated(
            points, frequency_hz, _RELATIVE_FREQUENCY_TOLERANCE * abs(frequency_hz)
        )


def _interpolated(points: list[tuple[float, float]], at: float, tolerance: float) -> float | None:
    """Interpolates linearly. Beyond an end, returns its value within `tolerance`, else None."""
    for (x0, y0), (x1, y1) in pairwise(sorted(points)):
        if x0 <= at <= x1:
            return y0 + (y1 - y0) * (at - x0) / (x1 - x0)
    near = [(abs(x - at), y) for x, y in points if abs(x - at) <= tolerance]
    return min(near)[1] if near else None
