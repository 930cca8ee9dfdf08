"""Detects the emission in a cleaned spectrum."""

from dataclasses import dataclass, field

from bandwarden.core.bandwidth.cleaning.cleaned import Cleaned, Foreign
from bandwarden.core.bandwidth.noise.floor import Floor
from bandwarden.core.base.flags import Flag
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum.trace import Power

from .attribution import Attribution, attribute, is_on_air
from .extent import Extent, Outline, draw_outline, find_extent
from .noise_subtraction import (
    NoiseSubtractedSpectrum,
    subtract_noise_from_average,
    subtract_noise_from_max_hold,
)


@dataclass(frozen=True)
class Emission:
    """A detected emission: its noise-subtracted spectrum, its extent and whose energy it is."""

    signal: NoiseSubtractedSpectrum
    outline: Outline
    extent: Extent
    attribution: Attribution


@dataclass(frozen=True)
class Detection:
    """A cleaned spectrum, its noise floor, and the emission if there is one."""

    spectrum: ChannelSpectrum
    removed: dict[Foreign, Power]
    """The average power that cleaning subtracted, for each kind of signal."""
    floor: Floor
    average: NoiseSubtractedSpectrum
    emission: Emission | None
    """None if nothing is on the air."""
    flags: set[Flag] = field(default_factory=set)
    without_carrier: "Detection | None" = None
    """The alternative detection, in case the line taken for the carrier is the DC spike."""


def detect_emission(cleaned: Cleaned, floor: Floor) -> Detection:
    spectrum = cleaned.spectrum
    signal = average = subtract_noise_from_average(spectrum, floor)
    outline = draw_outline(spectrum, floor, average, cleaned.teeth)
    if not is_on_air(spectrum, floor, average, outline):
        return Detection(spectrum, cleaned.removed, floor, average, None)
    if spectrum.channel.trace == "max_hold":
        signal = subtract_noise_from_max_hold(spectrum, floor, average)
        outline = draw_outline(spectrum, floor, signal, cleaned.teeth)
    emission = delimit(spectrum, floor, signal, outline)
    tail = spectrum.channel.beta_pct / 200 * signal.power[emission.extent.bins].sum()
    if floor.plateau_bins * signal.noise[spectrum.middle_bin] < tail:
        floor = floor.without_plateau()
    return Detection(spectrum, cleaned.removed, floor, average, emission)


def delimit(
    spectrum: ChannelSpectrum, floor: Floor, signal: NoiseSubtractedSpectrum, outline: Outline
) -> Emission:
    """Find where the outlined emission ends, and which of its bins are the licensee's."""
    extent = find_extent(spectrum, floor, signal, outline)
    return Emission(signal, outline, extent, attribute(spectrum, floor, signal, outline, extent))
