"""The trace that the emission would give without noise."""

from dataclasses import dataclass

import numpy as np

from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum._curves import smoothed
from bandwarden.core.spectrum.trace import Power, quantile

from .floor import Floor

# Where a MaxHold trace starts to show more than noise, and where it shows little else: in
# averages of the noise above its own MaxHold.
_EMERGING, _CLEAR = 4.0, 12.0
_UNSEEN_SWELL = 0.03  # of the floor: an image or a neighbor too faint to be found
_STEADY_CREST = 3.0
_SPEECH_CREST = 2.0  # over that of noise, where none of the emission is clear enough to tell
_SPEECH_NOISE = 0.6  # of its amplitude
_CREST_UNCERTAINTY = 1.6
_SURE_SIGMAS = 8


@dataclass(frozen=True)
class NoiseSubtractedSpectrum:
    power: Power
    """Not clipped at zero, so that noise cancels in a sum."""
    least: Power
    most: Power
    """As far as the method's own assumptions may be off."""
    noise: Power
    """The floor, on this trace's scale."""
    uncertainty: Power
    variance: Power


def subtract_noise_from_average(spectrum: ChannelSpectrum, floor: Floor) -> NoiseSubtractedSpectrum:
    power = spectrum.average - floor.power
    signal = power.clip(min=0) ** 2
    # The signal is averaged over the frames that carry it, the noise over all of them.
    variance = (
        (power + floor.power) ** 2 - signal + signal / spectrum.statistics.evenness
    ) / spectrum.independent_averages
    least = power - (floor.highest + _UNSEEN_SWELL - 1) * floor.power
    if pedestal := floor.pedestal(spectrum):
        least = np.minimum(least, (spectrum.average - pedestal).clip(min=0))
    return NoiseSubtractedSpectrum(power, least, power, floor.power, spectrum.uncertainty, variance)


def subtract_noise_from_max_hold(
    spectrum: ChannelSpectrum, floor: Floor, average: NoiseSubtractedSpectrum
) -> NoiseSubtractedSpectrum:
    """A MaxHold floor rises with the sweep count and hides what the average trace still shows.

    So where the MaxHold trace is under its floor, the average stands in for it, times the crest
    that the emission has where both are seen.
    """
    noise, mean = floor.power * _impulsiveness(spectrum, floor), average.power
    over = spectrum.held / noise - spectrum.noise_crest
    clearness = ((over - _EMERGING) / (_CLEAR - _EMERGING)).clip(0, 1)
    crest, is_steady = _crest(spectrum, mean, noise, clearness)
    seen = _held_lines(spectrum, noise, mean) if is_steady else _held_speech(spectrum, noise)
    if (
        is_steady and spectrum.uncertainty.any()
    ):  # they beat with what was taken out, and held its peaks
        seen = crest * mean
    ceiling = noise * (spectrum.noise_crest + _CLEAR)

    def blended(crest: float, mean: Power) -> Power:
        return np.asarray(clearness * seen + (1 - clearness) * np.minimum(crest * mean, ceiling))

    power = blended(crest, mean)
    least = blended(max(1, crest / _CREST_UNCERTAINTY), average.least)
    if floor.filter_edge or not floor.is_seen:  # what was seen as clear may be noise
        least *= (average.least / mean.clip(min=1e-300)).clip(0, 1)
    hidden = (1 - clearness) * crest
    return NoiseSubtractedSpectrum(
        power,
        least,
        blended(crest * _CREST_UNCERTAINTY, mean),
        floor.power * crest,
        spectrum.uncertainty * crest,
        hidden**2
        * floor.power
        * (floor.power + 2 * mean.clip(min=0))
        / spectrum.independent_averages
        + clearness**2 * 2 * seen * noise / (spectrum.independent_averages if is_steady else 1),
    )


def _impulsiveness(spectrum: ChannelSpectrum, floor: Floor) -> float:
    """An impulse that was not left out has raised the MaxHold floor this many times."""
    is_floor = np.abs(spectrum.average / floor.power - 1) < 0.5
    crests = (spectrum.held / floor.power)[is_floor]
    if len(crests) < spectrum.bn_bins / 2:
        return 1
    return max(1, quantile(crests, 0.5) / spectrum.noise_crest)


def _crest(
    spectrum: ChannelSpectrum, mean: Power, noise: Power, clearness: Power
) -> tuple[float, bool]:
    """MaxHold over average at the foot of the emission, and whether it is made of lines."""
    band = np.zeros(len(spectrum), bool)
    band[spectrum.around(0.6)] = True
    crests = _held_lines(spectrum, noise, mean) / mean.clip(min=1e-300)
    clear = band & (clearness == 1) & (mean > 0)
    # What lies away from the strongest line, which may be the steady carrier of speech.
    sidebands = band & (smoothed(mean, 1) > _SURE_SIGMAS * spectrum.scatter(3) * noise)
    top = int(np.where(band, mean, -np.inf).argmax())
    sidebands[max(0, top - 3) : top + 4] = False
    sidebands &= mean > 0
    if sidebands.any():
        weights = mean[sidebands]
        typical = float(crests[sidebands] @ weights / weights.sum())
        if typical < _STEADY_CREST and (clear & sidebands).any():
            return typical, True
    foot = clear & sidebands
    if foot.sum() < 3:
        return _SPEECH_CREST * spectrum.noise_crest, False
    foot &= mean <= quantile(mean[foot], 0.5)
    seen = _held_speech(spectrum, noise)[foot]
    return quantile(seen / mean[foot], 0.5), False


def _held_speech(spectrum: ChannelSpectrum, noise: Power) -> Power:
    """A peak of speech meets the noise of only a few frames."""
    return np.asarray((np.sqrt(spectrum.held) - _SPEECH_NOISE * np.sqrt(noise)).clip(min=0) ** 2)


def _held_lines(spectrum: ChannelSpectrum, noise: Power, mean: Power) -> Power:
    """A steady line meets the noise of every frame, and their amplitudes add."""
    amplitude = np.sqrt(spectrum.held) - np.sqrt(noise * spectrum.noise_crest)
    return np.asarray(np.maximum(amplitude.clip(min=0) ** 2, mean))
