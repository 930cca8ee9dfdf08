"""Integrates an emission's spectrum to its β% edges, and bounds the width between them."""

import math
from dataclasses import dataclass

import numpy as np

from bandwarden.core.bandwidth.detection.detection import Detection, Emission
from bandwarden.core.bandwidth.selection.impulses import repair_error_share
from bandwarden.core.bandwidth.symmetry import is_mirrored
from bandwarden.core.channel._widths import beta_edges
from bandwarden.core.spectrum._curves import sharpened
from bandwarden.core.spectrum.trace import Power
from bandwarden.core.spectrum.window import CORRELATED_BINS, NOISE_BANDWIDTH_BINS

from .skirts import (
    missed_sidelobes_share,
    slow_skirts_share,
    with_mirrored_skirt,
    with_skirts,
    without_shared_sidelobes,
)

Edges = tuple[float, float]

_Z_95 = 1.96  # standard deviations, for a two-sided 95% interval
# The window's response is nearly Gaussian, with this variance in bins².
_WINDOW_VARIANCE = NOISE_BANDWIDTH_BINS**2 / (2 * math.pi)
# If this many standard deviations of the noise within this many necessary bandwidths exceed β, the
# noise could hide the edges. Both are empirical.
_UNSEEN_SIGMAS, _UNSEEN_REACH = 1.5, 0.75
# This constant over burst duration times bandwidth is the share of power in the skirts of a sinc².
_SWITCHING = 0.4
_MOST_SWITCHING = 0.05  # of the power, so that short bursts can still be too wide
# For each unit of imbalance, a path changes the power in the skirts by up to this factor. The field
# study's two-ray and COST 207 paths set it.
_PATH_FACTOR = 20
_MOST_UNSEEN = 1.25  # a floor that was fitted on a slow skirt hides this many times the estimate
# A skirt at this share of the floor is within its error, and may be as wide as the emission.
_HIDDEN_SKIRT = 0.005
_NEGLIGIBLE = 1 / 32  # of β; if a hidden skirt may hold more, it may fill the band (empirical)


@dataclass(frozen=True)
class Figures:
    """The edges and the confidence interval of a bandwidth, in bins."""

    edges: Edges
    low: float
    high: float
    seen_edges: Edges
    """The edges that each side gives by itself, with nothing mirrored from the other."""


class Integral:
    """Integrates the noise-subtracted spectrum over the emission's extent.

    If a `clean` side is given (0 for the lower, 1 for the upper), it is used for both sides.
    """

    def __init__(self, detection: Detection, emission: Emission, clean: int | None = None) -> None:
        self._spectrum, self._floor = detection.spectrum, detection.floor
        self._emission, self._clean = emission, clean
        self._beta = self._spectrum.channel.beta_pct / 100

    def figures(self) -> Figures | None:
        signal, extent = self._emission.signal, self._emission.extent
        unseen = min(slow_skirts_share(self._emission), self._beta / 2)
        beta = self._beta - 0.75 * unseen
        seen_edges = self._edges(signal.power, extent.bins, beta, None, mirrors=False)
        if seen_edges is None:
            return None
        edges = self._edges(signal.power, extent.bins, beta, None) or seen_edges
        uncertainty = _Z_95 * self._tail_deviation(edges, extent.bins)
        of_receiver = 2 * 10 ** (-self._spectrum.channel.dynamic_range_db / 10)  # on both sides
        of_receiver += repair_error_share(self._spectrum.channel, self._spectrum.channel_sweeps)
        # A path may have strengthened or weakened the skirts by this factor.
        coloring = self._emission.outline.coloring
        of_path = 1 + _PATH_FACTOR * coloring.imbalance if coloring else 1
        narrowest = self._edges(
            signal.least,
            without_shared_sidelobes(self._emission),
            self._beta * of_path + uncertainty + self._switching_share(edges) + of_receiver,
            0,
        )
        sidelobes = 0.0
        if self._spectrum.channel.is_keyed:
            sidelobes = missed_sidelobes_share(self._emission, edges[1] - edges[0])
        least_beta = (
            (self._beta - math.hypot(uncertainty, sidelobes) - _MOST_UNSEEN * unseen)
            / of_path
            / (1 + self._hidden_share(edges) / self._beta)
        )
        high = self._widest(signal.power, least_beta)
        if signal.most is not signal.power:
            # The error of the crest factor is independent of the noise's, so their squares add.
            plain = self._widest(signal.power, self._beta)
            high = plain + math.hypot(high - plain, max(self._widest(signal.most, beta) - plain, 0))
        high = max(high, self._unseen_reach(edges), self._floor.plateau_bins)
        return Figures(edges, narrowest[1] - narrowest[0] if narrowest else 0, high, seen_edges)

    def _widest(self, power: Power, beta: float) -> float:
        """Return the width with all that may be the licensee's."""
        bins = self._emission.attribution.possible_bins
        if edges := self._edges(power, bins, beta, 1):
            return edges[1] - edges[0]
        # The uncertainty exceeds β, but the emission is no wider than what stands above the noise.
        skirts = sum(side.own_decay for side in self._emission.extent.sides)
        return float(bins.stop - bins.start + skirts)

    def _hidden_share(self, edges: Edges) -> float:
        """Return the share of power in skirts so faint that they were taken for the floor."""
        signal, bins = self._emission.signal, self._emission.extent.bins
        hidden = _HIDDEN_SKIRT * signal.noise[self._spectrum.middle_bin] * (edges[1] - edges[0])
        return float(hidden / max(signal.power[bins].sum(), 1e-300))

    def _switching_share(self, edges: Edges) -> float:
        """Return the share of power that abrupt on/off switching may put outside the edges.

        That power is not due to the modulation.
        """
        spectrum = self._spectrum
        statistics, framing = spectrum.statistics, spectrum.channel_sweeps.framing
        if spectrum.channel.settings.carrier == "always" or not statistics.onsets.total:
            return 0
        frames = statistics.solid.sweeps * framing.sweep_samples / framing.fft_size
        # The window makes a burst seem up to a third of a frame longer.
        burst_frames = max(frames / statistics.onsets.total - 1 / 3, 0.1)
        return min(_SWITCHING / (burst_frames * (edges[1] - edges[0])), _MOST_SWITCHING)

    def _unseen_reach(self, edges: Edges) -> float:
        """Return the width that the noise could hide: any, if it could hide β of the power."""
        extent = self._emission.extent
        near = self._spectrum.around(_UNSEEN_REACH)
        first, stop = min(near.start, extent.bins.start), max(near.stop, extent.bins.stop)
        lower, upper = (side.next_lobe for side in extent.sides)
        first = max(first, extent.middle - lower.valley) if lower else first
        stop = min(stop, extent.middle + upper.valley + 1) if upper else stop
        deviation = self._tail_deviation(edges, slice(first, stop))
        if _UNSEEN_SIGMAS * deviation > self._beta:
            return math.inf
        bn_bins = self._spectrum.bn_bins
        return bn_bins if self._hidden_share((0, bn_bins)) > _NEGLIGIBLE * self._beta else 0

    def _edges(
        self, power: Power, bins: slice, beta: float, own_share: int | None, mirrors: bool = True
    ) -> Edges | None:
        """Return the β% edges.

        `own_share` is how much of the level at each end is the emission's: 0 for none, 1 for all,
        or None to estimate it from the slopes. Unless it is 0, one side's skirt may stand in for
        the other's, which `mirrors` can forbid.
        """
        if not 0 < beta < 1:
            return None
        if self._spectrum.channel.trace == "average":
            power = sharpened(power, _WINDOW_VARIANCE)
        extent, middle = self._emission.extent, self._spectrum.middle_bin
        halves = power[bins.start : middle + 1][::-1], power[middle : bins.stop]
        lower, upper = (
            with_skirts(half, side, own_share)
            for half, side in zip(halves, extent.sides, strict=True)
        )
        whole, first = np.concatenate([lower[:0:-1], upper]), middle + 1 - len(lower)
        if self._clean is None:
            if mirrors and own_share != 0 and is_mirrored(self._spectrum):
                whole, first = with_mirrored_skirt(whole, first, self._emission, bins, self._beta)
            edges = beta_edges(whole, beta)
            return (first + edges[0], first + edges[1]) if edges and edges[1] > edges[0] else None
        axis = extent.axis - first
        distances = np.arange(max(axis, len(whole) - axis)) * (1 if self._clean else -1)
        half = np.interp(axis + distances, np.arange(len(whole)), whole, left=0, right=0)
        edges = beta_edges(np.concatenate([half[:0:-1], half]), beta)
        if edges is None or edges[1] <= edges[0]:
            return None
        reach = (edges[1] - edges[0]) / 2
        return extent.axis - reach, extent.axis + reach

    def _tail_deviation(self, edges: Edges, bins: slice) -> float:
        """Return the standard deviation of the share of power that lies outside the edges."""
        signal = self._emission.signal
        index = np.arange(bins.start, bins.stop)
        tails = (edges[0] - index + 0.5).clip(0, 1), (index + 0.5 - edges[1]).clip(0, 1)
        outside = tails[0] + tails[1] if self._clean is None else 2 * tails[self._clean]
        floor_deviation = self._floor.deviation + self._floor.ripple / 8
        variance = CORRELATED_BINS * float(outside**2 @ signal.variance[bins])
        variance += float(outside @ signal.noise[bins] * floor_deviation) ** 2
        variance += float(outside @ signal.uncertainty[bins] / 2) ** 2
        return math.sqrt(variance) / max(float(signal.power[bins].sum()), 1e-300)
