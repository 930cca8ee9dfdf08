"""Removes the coloring that multipath gave an emission."""

from dataclasses import replace

import numpy as np

from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.channel.impairments import Curve
from bandwarden.core.spectrum.trace import Power


def equalized(spectrum: ChannelSpectrum, noise: Power, path_gain: Curve) -> ChannelSpectrum:
    """Divide everything above the noise by the path's gain."""
    gain = np.exp(spectrum.sampled(Curve(path_gain.offsets_hz, np.log(path_gain.values))))
    gain /= min(gain[0], gain[-1])  # so that the scatter of the noise beside the emission stays low
    held_noise = noise * spectrum.noise_crest
    return replace(
        spectrum,
        average=np.maximum(noise + (spectrum.average - noise) / gain, noise / 2),
        held=np.where(
            spectrum.held > held_noise,
            held_noise + (spectrum.held - held_noise) / gain,
            spectrum.held,
        ),
        uncertainty=spectrum.uncertainty / gain
        + noise * spectrum.scatter() * (1 / gain - 1).clip(min=0),
    )
