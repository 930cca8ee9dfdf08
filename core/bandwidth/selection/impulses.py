"""Decides how far impulses, or the errors of their removal, could decide a channel's result."""

from bandwarden.core.channel.channel import Channel
from bandwarden.core.channel.channel_sweeps import ChannelSweeps, SweepGroup
from bandwarden.core.spectrum.impulses import Impulses
from bandwarden.core.spectrum.window import NOISE_BANDWIDTH_BINS

_RESONANCE = 8  # A ring that decays in four samples has this many times its mean density.
_PEAK_WEIGHT = 4  # The window gives a sample in the middle of a frame this many times the mean.
_RARE = 0.05  # If the screen drops a greater share of the sweeps, it also lets some impulses by.
_BURYING_RISE = 1.0  # Impulses as strong as the noise hide an emission that would be detected.
# The blanker's estimate of its error leaves out the tails of rings, which pass for the station. In
# the field study they are worth up to these factors.
_REPAIR_MARGIN = {"average": 3, "max_hold": 12}
_NOISE_SCATTER = 1.5  # An average of noise stays under this many times its lower quartile.


def repair_error_share(channel: Channel, channel_sweeps: ChannelSweeps) -> float:
    """Return the share of a station's power that the blanker's repairs may have spread out."""
    spectrum = channel_sweeps.tuning_spectrum
    power = spectrum.impulses.repair_power
    if not power:
        return 0
    if channel.trace == "max_hold":
        energy = spectrum.impulses.repair_energy
        power = max(power, _PEAK_WEIGHT * energy / channel_sweeps.layout.fft_size)
    # Each station has errors in proportion to its power.
    above_noise = (spectrum.average - _NOISE_SCATTER * spectrum.quiet_power).clip(min=0)
    of_stations = float(above_noise.sum()) / NOISE_BANDWIDTH_BINS
    return _REPAIR_MARGIN[channel.trace] * power / max(of_stations, power)


def may_be_buried(channel_sweeps: ChannelSweeps) -> bool:
    """Whether an emission that the noise alone would let through may lie under the impulses."""
    return _unscreened(channel_sweeps).rise > _BURYING_RISE


def may_be_shaped(channel: Channel, channel_sweeps: ChannelSweeps, on_air: SweepGroup) -> bool:
    """Whether the impulses could make up the power in the band, or move its edges.

    Their spectrum is not flat: a ring has a resonance, and a repeating pattern has ripple and
    lines. The trace cannot tell those from an emission, so only their power is relied on.
    """
    impulses, layout = _unscreened(channel_sweeps), channel_sweeps.layout
    # A max hold, or a choice of sweeps, may consist of the very frames that hold an impulse.
    power = max(impulses.power, _PEAK_WEIGHT * impulses.energy / layout.fft_size)
    if channel.trace == "average":
        power = min(power, impulses.power * channel_sweeps.tuning_spectrum.frames / on_air.frames)
    share = min(1, _RESONANCE * (layout.band.stop - layout.band.start) / layout.fft_size)
    band_power = on_air.statistics.power.mean / NOISE_BANDWIDTH_BINS
    return impulses.has_smoothed_edges or share * power > channel.beta_pct / 100 * band_power


def _unscreened(channel_sweeps: ChannelSweeps) -> Impulses:
    """Return the impulses, unless they were rare and the screen dropped a sweep for each."""
    spectrum = channel_sweeps.tuning_spectrum
    impulses = spectrum.impulses
    if 0 < impulses.clusters <= spectrum.impulsive_sweeps < _RARE * spectrum.sweeps:
        return Impulses(has_smoothed_edges=impulses.has_smoothed_edges)
    return impulses
