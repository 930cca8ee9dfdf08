"""Compares a trace with a spectrum mask.

A bin passes if all of its power, including noise and neighbors, is under the limit. It fails if the
power that is certainly the licensee's is over the limit on both sides of the emission, because a
transmitter's own splatter is mostly symmetric and another station is not. One side is enough where
`OneSide` proves whose power it is. Any other bin is either inconclusive or not seen.
"""

import math
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.masks.mask import Mask
from bandwarden.core.spectrum._curves import runs_of, sliding_max, weighted_dilation
from bandwarden.core.spectrum.trace import Power

from .one_side import POOREST_IMAGE_REJECTION, OneSide
from .outcome import MaskTrace
from .own_spectrum import SIGMAS, Bounded, OwnSpectrum, decibels
from .result import Cause, Status, Unseen

Bins = NDArray[np.bool_]

_CAUSES: tuple[Cause, ...] = get_args(Cause)
_PASS_SIGMAS = 2
_SKIRT_REACH_RBW = 3
_SIDELOBES = 10**-8.5  # of the peak; the window's sidelobes are at −92 dB
_BACKGROUND_BINS = 5
_MOST_MISMATCH = 10.0  # 10 dB between the sides of faint splatter
_SHOWN_BANDWIDTHS = 4
_GAP_BINS = 4  # two unseen ranges closer together than this are reported as one


class MaskComparison:
    """Sorts each bin that the mask limits into pass, fail, inconclusive or not seen."""

    def __init__(
        self, own: OwnSpectrum, one_side: OneSide, mask: Mask, width_hz: float, reference: Bounded
    ) -> None:
        self._own, self._mask, self._width_hz, self._reference = own, mask, width_hz, reference
        self._places = np.arange(len(own.spectrum))
        self.offsets_hz = (self._places - own.center) * own.bin_hz
        self._limits_db = mask.limits_db(self.offsets_hz)
        limits = 10 ** (self._limits_db / 10)
        if mask.reference != "mean_density":  # no part of an emission can exceed the others
            limits[limits >= 1] = np.inf
        self._is_limited = limits < np.inf
        self._ratio = width_hz / own.rbw_hz
        self._is_own, is_usable = own.within(own.sure), own.within(own.usable)

        read = self._peaks if mask.detector == "peak" else self._averages
        self._raw, self._cleared, noise, least, most = read()
        self._levels = np.where(self._is_own, self._cleared, self._raw) * min(self._ratio, 1)
        allowed = self._with_skirt(limits * reference.high)
        least = np.where(self._is_own & is_usable & (least > noise), least, 0)
        self._fails = self._fails_on_both_sides(one_side, least, allowed)
        self.is_one_sided = not self._fails.any() and one_side.has_proof
        if self.is_one_sided and (self._cleared > allowed).any():
            self._fails = self._fails_on_one_side(one_side, allowed)
        self._passes = (np.maximum(most, noise) <= limits * reference.low) & is_usable
        self._passes &= self._is_limited
        is_open = self._is_limited & ~self._passes & ~self._fails
        self._causes = self._explain(limits * reference.low, allowed, noise, is_usable) * is_open
        self._inconclusive = is_open & (self._causes == 0)
        # Noise lifts single bins, so one side alone must exceed the limit by more than its scatter.
        best = np.where(self._is_own, self._levels - noise, 0)
        best = np.maximum(least, np.minimum(best, self._opposite(best)))
        self.is_past_limit = bool((self._inconclusive & (best > allowed)).any())

    def verdict(self) -> tuple[Status, int | None]:
        """Return the status, and the bin with the worst margin."""
        over_limit_db = 10 * np.log10(self._levels.clip(min=1e-300)) - self._limits_db
        # Any transmitter meets a limit above its own peak, so such a limit proves nothing.
        top_db = decibels(float(self._levels[self._own.sure].max()) / self._reference.best)
        is_significant = self._limits_db < top_db
        is_proven = (self._passes & is_significant).any() or not is_significant.any()
        outcomes: tuple[tuple[Status, Bins], ...] = (
            ("fail", self._fails),
            ("inconclusive", self._inconclusive),
            ("pass", self._passes & is_proven & self._is_own),
            ("pass", self._passes & is_proven),
        )
        for status, bins in outcomes:
            if bins.any():
                return status, int(np.where(bins, over_limit_db, -np.inf).argmax())
        return "inconclusive", None

    def margin_db(self, at: int) -> float:
        return float(self._limits_db[at]) - decibels(self._levels[at] / self._reference.best)

    def seen_pct(self) -> float:
        limited = int(np.count_nonzero(self._is_limited))
        beyond = sum(upper - lower for lower, upper in self._beyond_view()) / self._own.bin_hz
        return 100 * (limited - int(np.count_nonzero(self._causes))) / max(limited + beyond, 1)

    def not_seen(self) -> list[Unseen]:
        half_hz, offsets = self._own.bin_hz / 2, self.offsets_hz
        runs: list[slice] = []
        for run in runs_of(self._causes > 0):
            is_near = runs and run.start - runs[-1].stop < _GAP_BINS
            runs.append(slice(runs.pop().start, run.stop) if is_near else run)
        parts = [
            (offsets[run.start] - half_hz, offsets[run.stop - 1] + half_hz, self._cause_of(run))
            for run in runs
        ]
        parts += [(*part, "out_of_view") for part in self._beyond_view()]
        return [
            Unseen(round(float(a), 1), round(float(b), 1), cause) for a, b, cause in sorted(parts)
        ]

    def trace(self, offset_hz: float) -> MaskTrace:
        own, levels = self._own, self._raw * (min(self._ratio, 1) / self._reference.best)
        last_hz = max(side[-1][0] for side in self._mask.sides if side)
        reach_hz = max(
            _SHOWN_BANDWIDTHS * own.spectrum.bn_bins * own.bin_hz, 1.2 * last_hz, own.estimate.hz
        )
        shown = slice(*self.offsets_hz.searchsorted([-reach_hz, reach_hz]))
        first_hz = offset_hz + own.shift_hz + float(self.offsets_hz[shown.start])
        return MaskTrace(
            first_hz, own.bin_hz, 10 * np.log10(levels[shown].clip(1e-20)), self._limits_db[shown]
        )

    def _beyond_view(self) -> list[tuple[float, float]]:
        """Return the ranges between the ends of the trace and the mask's outermost points."""
        lower_hz, upper_hz = (side[-1][0] if side else 0 for side in self._mask.sides)
        half_hz = self._own.bin_hz / 2
        first_hz, last_hz = (
            float(self.offsets_hz[0] - half_hz),
            float(self.offsets_hz[-1] + half_hz),
        )
        return [(a, b) for a, b in ((-lower_hz, first_hz), (last_hz, upper_hz)) if a < b]

    def _averages(self) -> tuple[Power, Power, Power, Power, Power]:
        """Return five average traces in the mask's bandwidth.

        They are the trace as swept, the cleaned trace, the noise, and the lower and upper bounds of
        the licensee's power.
        """
        own, width_hz = self._own, self._width_hz
        raw = cleared = own.in_bandwidth(own.reading.spectrum.average, width_hz)
        if own.spectrum is not own.reading.spectrum:
            cleared = own.in_bandwidth(own.spectrum.average, width_hz)
        rbws, scatter = max(self._ratio, 1), own.scatter(width_hz)
        noise = own.floor.power * rbws
        foreign = (own.noise_uncertainty + (own.neighbor_level + own.overload_level)) * rbws + noise
        # With an RBW wider than the mask's bandwidth, noise reads too high but a line reads
        # correctly.
        scale = min(self._ratio, 1)
        least = (cleared / (1 + SIGMAS * scatter) - foreign) * scale
        return raw, cleared, noise * scale, least, raw * (1 + _PASS_SIGMAS * scatter)

    def _peaks(self) -> tuple[Power, Power, Power, Power, Power]:
        """Return the same five traces as `_averages`, for a peak detector.

        As the RBW grows, a line's peak is constant, noise grows in proportion, and a click grows
        with its square.
        """
        own, spectrum = self._own, self._own.spectrum
        raw, cleared, crest = own.reading.spectrum.held, spectrum.held, spectrum.noise_crest
        noise = own.floor.power * crest
        # Clicks and impulses from other sources are still present beyond the ends of the emission.
        below = raw[max(own.sure.start - _BACKGROUND_BINS, 0) : own.sure.start + 1]
        above = raw[own.sure.stop - 1 : own.sure.stop + _BACKGROUND_BINS]
        background = max(float(np.sort(end)[len(end) // 2]) for end in (below, above))
        foreign = np.maximum(noise, background) + own.noise_uncertainty * crest
        # All of the clipping may lie in one frame.
        foreign += own.overload_level * spectrum.independent_averages
        least = (np.sqrt(cleared) - np.sqrt(foreign)).clip(min=0) ** 2
        if (ratio := self._ratio) < 1:
            least = np.maximum(np.minimum(least, own.signal * crest) * ratio, least * ratio**2)
            return raw, cleared, noise * ratio, least, raw
        most = np.maximum(own.in_bandwidth(raw, self._width_hz), raw * ratio)
        return raw * ratio, cleared * ratio, noise * ratio, least, most

    def _fails_on_both_sides(self, one_side: OneSide, least: Power, allowed: Power) -> Bins:
        own, opposite = self._own, self._opposite(least)
        both = np.minimum(least, opposite) * own.can_prove_violation
        if not (both > allowed).any():
            return both > allowed
        # A neighbor that draws the center aside leaves the emission's own edge outside.
        shift = abs(one_side.center - own.center)
        allowed = sliding_max(allowed, math.ceil(shift) * (shift > one_side.center_error_bins))
        # A neighbor on one side and the receiver's phase noise on the other are not a pair.
        excess = (both - allowed).clip(min=0).sum() / 2 * own.bin_hz / self._width_hz
        is_pair = np.maximum(least, opposite) < _MOST_MISMATCH * both
        return np.asarray((both > allowed) & (is_pair | (excess > one_side.receiver_power)))

    def _fails_on_one_side(self, one_side: OneSide, allowed: Power) -> Bins:
        """Mark the proven excess on each side that has more than the receiver may add."""
        own, proven = self._own, one_side.levels
        if self._mask.detector == "peak":  # splatter has at least the crest factor of noise
            crests = own.spectrum.held / own.spectrum.average.clip(min=1e-300)
            least = proven * np.minimum(crests, own.spectrum.noise_crest)
        else:
            least = own.in_bandwidth(proven, self._width_hz)
        least = least * min(self._ratio, 1)
        excess = (1 - one_side.eased(allowed) / np.maximum(least, 1e-30)).clip(min=0) * proven
        fails = np.zeros(len(excess), bool)
        for side in (self._places < one_side.center, self._places > one_side.center):
            if excess[side].sum() * own.bin_hz / own.rbw_hz > one_side.receiver_power:
                fails |= side & (excess > 0)
        return fails

    def _with_skirt(self, limits: Power) -> Power:
        """Return the limits, raised by what the RBW filter's skirt adds to a compliant spectrum."""
        rbw_bins = self._own.rbw_hz / self._own.bin_hz
        reach = math.ceil(_SKIRT_REACH_RBW * rbw_bins)
        # A line may lie up to one bin beyond the last bin that is allowed to hold it.
        distances = np.maximum(np.arange(-1, reach), 0)
        skirt = np.exp(-np.pi * (distances / rbw_bins) ** 2)
        spread = weighted_dilation(np.minimum(limits, sliding_max(self._raw, 1)), skirt)
        return np.asarray(np.maximum(limits, spread) + _SIDELOBES * self._raw.max())

    def _opposite(self, levels: Power) -> Power:
        """Return the higher of the two bins at each mirror position, or 0 beyond the trace."""
        places, padded = math.floor(2 * self._own.center) - self._places, np.zeros(len(levels) + 2)
        padded[1:-1] = levels
        return np.maximum(
            padded.take(places + 1, mode="clip"), padded.take(places + 2, mode="clip")
        )

    def _explain(
        self, limits: Power, allowed: Power, noise: Power, is_usable: Bins
    ) -> NDArray[np.intp]:
        """Return, for each bin, 1 + the index in `_CAUSES` of what hides it, or else 0."""
        own, levels = self._own, self._levels
        rbws = self._ratio * (own.spectrum.noise_crest if self._mask.detector == "peak" else 1)
        is_taken_out = self._cleared < 0.8 * self._raw
        is_faint = levels < 3 * noise
        is_image = own.spectrum.mirrored > POOREST_IMAGE_REJECTION * own.reading.spectrum.average
        is_floor_sure = not own.floor_may_be_own
        is_apart = ~own.within(own.possible)
        hidden: dict[Cause, Bins] = {
            "out_of_view": ~is_usable,
            "noise": is_faint & (~is_taken_out | (noise > limits)) & is_floor_sure,
            "mirror_image": (is_taken_out | is_apart) & is_image,
            "dc_spike": is_taken_out & (np.abs(self._places - own.spectrum.dc_bin) < 2 * _GAP_BINS),
            "spur": is_taken_out & (own.spectrum.uncertainty == 0),
            "overload": (levels < 3 * own.overload_level * rbws) | own.is_overloaded,
            "neighbor": is_taken_out
            | (is_apart & is_floor_sure)
            | (levels < 3 * own.neighbor_level * rbws),
            "resolution": (allowed > 2 * limits) & (levels <= 1.5 * allowed),
        }
        causes = np.zeros(len(levels), np.intp)
        for cause, bins in reversed(hidden.items()):
            causes[bins] = 1 + _CAUSES.index(cause)
        return causes

    def _cause_of(self, run: slice) -> Cause:
        return _CAUSES[int(np.bincount(self._causes[run])[1:].argmax())]
