"""Takes the licensee's part of an interval's max hold trace, for a hold over many intervals."""

from typing import NamedTuple

from bandwarden.core.bandwidth.detection.side import Ending
from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.base.flags import Flag
from bandwarden.core.channel._widths import beta_edges
from bandwarden.core.spectrum.trace import Power

# Each of these may widen a trace in every interval, so that repetition proves nothing. `low_snr` is
# SM.443's own condition (Annex 1, §3).
_SPOILING: set[Flag] = {
    "clipping",
    "coarse_rbw",
    "intermodulation",
    "invalid_samples",
    "low_snr",
    "multipath",
    "wrong_trace_mode",
}
_SURE_WIDTH = 0.8  # a lower bound under this share of the width leaves open whose the skirts are


class Peaks(NamedTuple):
    """A max hold trace without noise and other stations, relative to the station's level."""

    power: Power
    first_hz: float
    """The offset of the first bin from the emission's center, or a sideband's licensed center."""
    bin_hz: float
    is_truncated: bool


def own_peaks(measurement: Measurement, moved_hz: float = 0.0) -> Peaks | None:
    """Return the emission's peaks, or None if the interval is not fit to be held.

    `moved_hz` is how far from the licensed band the measurement was centered.
    """
    reading, estimate, center = measurement.reading, measurement.estimate, measurement.center
    if not (reading and estimate and center) or measurement.flags & _SPOILING:
        return None
    spectrum, emission = reading.detection.spectrum, reading.detection.emission
    assert emission
    bins, trace = emission.attribution.sure_bins, spectrum.trace("max_hold")
    # A hold of many intervals keeps the luckiest noise of each bin, about one deviation too much.
    power = emission.signal.power[bins] - emission.signal.variance[bins] ** 0.5
    # A neighbor's skirt may be all of the level in a valley, and is lower further from it.
    ends = zip(emission.extent.sides, (power[0], power[-1]), strict=True)
    is_cut = bins != emission.extent.bins
    skirt = max([0, *(level for side, level in ends if is_cut or side.ending is Ending.VALLEY)])
    power = (power - skirt).clip(min=0)
    edges = beta_edges(power, measurement.channel.beta_pct / 100)
    if edges is None:
        return None
    widths_hz = (edges[1] - edges[0]) * trace.bin_hz, estimate.hz
    if min(estimate.low_hz, *widths_hz) < _SURE_WIDTH * max(widths_hz):
        return None
    # The strongest sweep follows gain and fading as the peaks do. An analyzer sweeps each bin at
    # another time, so its sum is no power, and its highest line stands in (SM.443-4, Annex 2, §2).
    sweeps = measurement.channel_sweeps
    strongest = spectrum.statistics.power.most * sweeps.bin_hz / sweeps.rbw_hz
    level = max(float(power.max()), 0 if sweeps.analyzer else strongest)
    # A frequency error, the station's or the receiver's, is not bandwidth.
    shift_hz = center.offset_hz if measurement.channel.settings.symmetric else -moved_hz
    first_hz = trace.offset_hz(bins.start) - shift_hz
    return Peaks(power / level, first_hz, trace.bin_hz, estimate.truncated)
