"""Chooses the bins that a channel's gate reads, and the level changes that it acts on."""

import math
from dataclasses import dataclass

from bandwarden.core.spectrum.window import CORRELATED_BINS

from .channel import Channel, Framing

# Distances are in necessary bandwidths from the middle of the band.
_WINDOW_REACH = 4.0
BESIDE = (0.55, 1.35)  # the near and far edges of the regions below and above the band
TOO_CLOSE = 0.85  # a station on the next channel lies further out than this
_MIRROR_REACH = 1.5
FEWEST_BAND_BINS = 8.0
_STEP_SIGMAS = 5.5
_LEAST_STEP = 1.5
_LEAST_NEIGHBOR_STEP = 3.0


@dataclass(frozen=True)
class Layout:
    """The bin ranges and thresholds of one channel's gate."""

    fft_size: int
    center_bin: float
    window: slice
    """The bins whose traces are kept."""
    span: slice
    band: slice
    below: slice
    above: slice
    mirror: slice
    """The bins of any signal whose mirror image would fall on the channel."""
    band_steps: tuple[float, float]
    """The factors by which the band's power must rise or drop for noise not to explain it."""
    side_steps: tuple[float, float]
    """The same factors for the ratio of each side's power to the band's."""
    beta: float
    x_db: tuple[float, ...]
    view: slice | None = None
    """The bins of the channel's `view_hz`, if the sweeps are those of a sub-band."""


def lay_out(channel: Channel, framing: Framing, sample_rate_hz: float) -> Layout:
    size = framing.fft_size
    bin_hz = sample_rate_hz / size
    center = size / 2 + channel.offset_hz / bin_hz
    bn_bins = max(channel.necessary_bandwidth_hz / bin_hz, FEWEST_BAND_BINS)
    half_span = max(channel.span_hz / 2 / bin_hz, 1)

    def between(lowest: float, highest: float) -> slice:
        first, stop = math.ceil(lowest), math.floor(highest) + 1
        return slice(min(max(first, 0), size), min(max(stop, 0), size))

    def around(middle: float, reach: float) -> slice:
        return between(middle - reach, middle + reach)

    near, far = (bn_bins * distance for distance in BESIDE)
    averages_per_bin = (
        max(1, framing.frames_per_sweep * framing.independent_share) / CORRELATED_BINS
    )
    band_averages, side_averages = averages_per_bin * bn_bins, averages_per_bin * (far - near)
    reach = half_span if channel.fixed_span_hz else _WINDOW_REACH * bn_bins
    view_hz = channel.view_hz
    return Layout(
        size,
        center,
        window=around(center, reach),
        span=around(center, half_span),
        band=around(center, bn_bins / 2),
        below=between(center - far, center - near),
        above=between(center + near, center + far),
        mirror=around(size - center, _MIRROR_REACH * bn_bins),
        band_steps=_steps(band_averages, _LEAST_STEP),
        side_steps=_steps(1 / (1 / band_averages + 1 / side_averages), _LEAST_NEIGHBOR_STEP),
        beta=channel.beta_pct / 100,
        x_db=channel.x_db,
        view=between(*(size / 2 + hz / bin_hz for hz in view_hz)) if view_hz else None,
    )


def _steps(independent_averages: float, least: float) -> tuple[float, float]:
    """Return the rise and drop factors that a mean of that many noise powers does not reach.

    The mean of exponential variates is gamma distributed, and its cube root is nearly normal.
    """
    middle, reach = (
        1 - 1 / (9 * independent_averages),
        _STEP_SIGMAS / (3 * math.sqrt(independent_averages)),
    )
    return max((middle + reach) ** 3, least), min(max(middle - reach, 0.2) ** 3, 1 / least)
