"""Decides whose each emitter is: a licensee's, an ignored range's, the receiver's, or nobody's."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bandwarden.agent.config.band import IgnoredRange
from bandwarden.agent.messages.band import EmitterStatus
from bandwarden.core.base.units import format_hertz
from bandwarden.core.clock.assignment import ASSUMED_TOLERANCE_PPM

from .licensed_bands import LicensedBand, LicensedBands

_BESIDE = 1.75  # channels, within which an emitter may be a licensee that is off frequency
_LIKE_WIDTH = (0.35, 1.5)  # of Bn; speech fills less than half of its band for much of the time
_SPLATTER_REACH = 4.0  # in widths of the licensee's emission, from its center
_SPLATTER_DB = 10.0  # Splatter is at least this much weaker than its source.
_TWIN_DB, _STRONG_TWIN_DB = 6.0, 2.0  # The two sides of a spectrum are this alike.
# A clear emitter that is nearly as wide as the licensee's may be a station of the same kind.
_WIDEST_LOBE, _CLEAR_DB = 0.8, 10.0
_LINE_SHARE = 0.25  # of Bn; anything narrower is a spectral line, not a station of that kind


class Signal(NamedTuple):
    """What matching needs to know about an emitter."""

    center_hz: float
    width_hz: float
    level: float
    product: str | None = None
    """The kind of receiver product, if it is one."""
    first_unix_s: float = 0.0
    last_unix_s: float = 1.0
    snr_db: float = math.inf


class Match(NamedTuple):
    """Whose an emitter is."""

    status: EmitterStatus
    license: str | None = None
    probable_license: str | None = None
    note: str | None = None


class Matching:
    """Matches the emitters of one interval.

    Those heard `earlier` show where the licensees are, which the clock's error may leave open.
    """

    def __init__(
        self,
        licensed: LicensedBands,
        heard: Sequence[Signal],
        earlier: Sequence[Signal],
        uncertainty_ppm: float,
        resolution_hz: float,
    ) -> None:
        self._licensed, self._resolution_hz, self._heard_count = licensed, resolution_hz, len(heard)
        self._signals = [*heard, *earlier]
        all_hz = np.array([each.center_hz for each in self._signals], float)
        # A product belongs to no license, as none is near infinity.
        centers_hz = np.where([bool(each.product) for each in self._signals], np.inf, all_hz)
        error = licensed.best_error(centers_hz, uncertainty_ppm)
        self._centers_hz = centers_hz * (1 + 1e-6 * error.ppm)
        self._heard_hz = all_hz[: len(heard)] * (1 + 1e-6 * error.ppm)
        self._uncertainty_ppm = error.uncertainty_ppm
        self._is_settled = error.uncertainty_ppm <= ASSUMED_TOLERANCE_PPM
        reach_hz = (licensed.widths_hz + resolution_hz) / 2 + licensed.tolerances_hz
        self._owners: dict[int, LicensedBand] = {}
        self._members: dict[str, list[int]] = {}
        leeway_hz = licensed.hertz(min(error.uncertainty_ppm, ASSUMED_TOLERANCE_PPM))
        for index, bands in self._near(self._centers_hz, reach_hz + leeway_hz).items():
            self._owners[index] = bands[0]
            for band in bands:
                self._members.setdefault(band.id, []).append(index)
        self._possible = self._near(centers_hz, reach_hz + licensed.hertz(uncertainty_ppm))
        around_hz = np.maximum(licensed.widths_hz, licensed.spacings_hz)
        self._around = self._near(self._centers_hz, 3 * _SPLATTER_REACH * around_hz + reach_hz)

    def match(self, index: int, ignore: Sequence[IgnoredRange]) -> Match:
        """Return whose the emitter `heard[index]` is."""
        signal = self._signals[index]
        if signal.product:
            return Match("receiver_product", note=signal.product)
        if band := self._owners.get(index):
            return Match("licensed", band.id)
        possible = [] if self._is_settled else self._possible.get(index, [])
        if band := next((each for each in possible if each.id not in self._members), None):
            return Match("licensed", band.id, note="within the receiver's frequency uncertainty")
        center_hz = self._centers_hz[index] if self._is_settled else signal.center_hz
        leeway_hz = 1e-6 * self._uncertainty_ppm * abs(center_hz) + self._resolution_hz / 2
        for each in ignore:
            if each.start - leeway_hz <= center_hz <= each.stop + leeway_hz:
                return Match("ignored", note=each.note or None)
        around = self._around.get(index, [])
        if joined := self._joined(index, around):
            return Match("licensed", joined[0].id, note=f"not resolved from {joined[1].id}")
        if band := next((each for each in around if self._is_splatter(index, each)), None):
            return Match("licensed", band.id, note="out of the licensed band")
        if band := next((each for each in around if self._is_off_frequency(index, each)), None):
            offset_hz = self._centers_hz[index] - band.center_hz
            side = "high" if offset_hz > 0 else "low"
            note = f"probably {band.id}, off frequency: {format_hertz(abs(offset_hz))} {side}"
            return Match("unlicensed", probable_license=band.id, note=note)
        if possible:
            doubt = f"it may be {possible[0].id}, and the emitter beside it the unlicensed one"
            return Match("unlicensed", note=f"{doubt}: calibrate the receiver's frequency")
        return Match("unlicensed")

    def _near(self, centers_hz: np.ndarray, reach_hz: np.ndarray) -> dict[int, list[LicensedBand]]:
        near: dict[int, list[LicensedBand]] = {}
        emitters, bands = self._licensed.pairs(centers_hz, reach_hz)
        for index, band in zip(emitters.tolist(), bands.tolist(), strict=True):
            near.setdefault(index, []).append(self._licensed.bands[band])
        return near

    def _joined(self, index: int, around: list[LicensedBand]) -> list[LicensedBand]:
        """Return the neighboring licenses whose emissions together make up this one, if any."""
        half_hz = self._signals[index].width_hz / 2
        inside = [b for b in around if abs(b.center_hz - self._centers_hz[index]) <= half_hz]
        filled_hz = sum({b.center_hz: b.limit_hz + self._resolution_hz for b in inside}.values())
        return inside if len(inside) > 1 and filled_hz >= half_hz else []

    def _is_splatter(self, index: int, band: LicensedBand) -> bool:
        """Whether the emitter is a sideband, a lobe or a tone of what this licensee now sends."""
        signal, center_hz = self._signals[index], self._centers_hz[index]
        own = [each for each in self._members.get(band.id, ()) if each < self._heard_count]
        powers = [10 ** (self._signals[each].level / 10) for each in own]
        # Both halves of a much too wide emission may lie outside the band, with nothing between.
        axis_hz = np.average(self._centers_hz[own], weights=powers) if own else band.center_hz
        width_hz = max((self._signals[each].width_hz for each in own), default=0)
        distance_hz = abs(center_hz - axis_hz)
        if distance_hz > _SPLATTER_REACH * max(width_hz, band.bandwidth_hz):
            return False
        is_weak = bool(own) and signal.level <= 10 * np.log10(sum(powers)) - _SPLATTER_DB
        touches = distance_hz - signal.width_hz / 2 <= width_hz / 2 + self._resolution_hz
        if is_weak and touches and width_hz > band.limit_hz:
            return True
        difference_db = self._difference_from_twin_db(index, float(axis_hz), band)
        is_line = signal.width_hz <= max(_LINE_SHARE * band.bandwidth_hz, 3 * self._resolution_hz)
        may_be_station = signal.width_hz > _WIDEST_LOBE * width_hz and signal.snr_db >= _CLEAR_DB
        if is_line or (is_weak and not may_be_station):
            return difference_db <= _TWIN_DB
        # Two stations may stand on either side by chance, but hardly this alike and this close.
        return difference_db <= _STRONG_TWIN_DB and (
            is_weak or self._adjoins(index, float(axis_hz), band)
        )

    def _difference_from_twin_db(self, index: int, axis_hz: float, band: LicensedBand) -> float:
        """Compare the emitter with what stands opposite it, on the other side of the axis."""
        signal = self._signals[index]
        slack_hz = signal.width_hz / 4 + self._resolution_hz + 2 * band.tolerance_hz
        opposite_hz = 2 * axis_hz - self._centers_hz[index]
        twins = self._between(opposite_hz - slack_hz, opposite_hz + slack_hz, index, band)
        return min(
            (abs(self._signals[twin].level - signal.level) for twin in twins), default=np.inf
        )

    def _adjoins(self, index: int, axis_hz: float, band: LicensedBand) -> bool:
        """Whether less than Bn is empty from the emitter toward the band."""
        center_hz = self._centers_hz[index]
        inward = self._between(min(axis_hz, center_hz), max(axis_hz, center_hz), index, band)
        reaches_hz = (
            abs(self._heard_hz[i] - axis_hz) + self._signals[i].width_hz / 2 for i in inward
        )
        inner_edge_hz = abs(center_hz - axis_hz) - self._signals[index].width_hz / 2
        return bool(inner_edge_hz - max([band.bandwidth_hz / 2, *reaches_hz]) < band.bandwidth_hz)

    def _between(self, low_hz: float, high_hz: float, index: int, band: LicensedBand) -> list[int]:
        """Return the other emitters and products now in this range, except other licensees'."""
        inside = np.flatnonzero((low_hz <= self._heard_hz) & (self._heard_hz <= high_hz)).tolist()
        return [each for each in inside if each != index and self._owners.get(each, band) is band]

    def _is_off_frequency(self, index: int, band: LicensedBand) -> bool:
        signal = self._signals[index]
        reach_hz = _BESIDE * max(band.bandwidth_hz, band.spacing_hz) + band.tolerance_hz
        least_hz, most_hz = _LIKE_WIDTH[0] * band.narrowest_hz, _LIKE_WIDTH[1] * band.bandwidth_hz
        return (
            abs(self._centers_hz[index] - band.center_hz) <= reach_hz
            and least_hz <= signal.width_hz <= most_hz + self._resolution_hz
            and all(
                self._signals[each].last_unix_s <= signal.first_unix_s
                for each in self._members.get(band.id, ())
            )
        )
