"""Notices a sideband of which only the loudest tones of speech clear the noise."""

from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum._curves import smoothed

# Distances are in necessary bandwidths. Speech is loudest at one end of a sideband, which lies
# within the first if the license is half as wide as it should be. On the channel whose quiet end
# adjoins the license, the loud end lies near the second.
_OWN_REACH, _SEARCH_REACH = 1.25, 1.6
_OVER_NOISE = 2.5  # 4 dB; the max hold of noise scatters by less
_OVER_STEADY = 1.5  # times the crest factor of noise, which no line or data signal exceeds


def may_be_faint_speech(spectrum: ChannelSpectrum) -> bool:
    """Whether the max hold shows speech that may be a single-sideband licensee's."""
    channel = spectrum.channel
    if channel.settings.symmetric or channel.trace != "max_hold":
        return False
    near, held = spectrum.around(_SEARCH_REACH), smoothed(spectrum.held, 1)
    top = near.start + int(held[near].argmax())
    least = max(
        _OVER_NOISE * spectrum.channel_sweeps.tuning_spectrum.quiet_power,
        _OVER_STEADY * smoothed(spectrum.average, 1)[top],
    )
    is_near = abs(top - spectrum.center) < _OWN_REACH * spectrum.bn_bins
    return bool(is_near and held[top] > least * spectrum.noise_crest)
