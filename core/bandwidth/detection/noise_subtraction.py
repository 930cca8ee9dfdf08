"""Estimates the trace that the emission would give without noise."""

from dataclasses import dataclass

import numpy as np

from bandwarden.core.bandwidth.noise.floor import Floor
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum._curves import smoothed
from bandwarden.core.spectrum.trace import Power, quantile

from .splatter import SPLATTER_CREST, with_proven_splatter

# A max hold trace starts to show the signal at the first level, and shows little else at the
# second. Both are multiples of the average noise, counted above the max hold of the noise.
# They and the crest factors below are empirical.
_EMERGING, _CLEAR = 4.0, 12.0
_UNDETECTED_RISE = 0.03  # of the floor; allows for an image or a neighbor too faint to detect
_STEADY_CREST = 3.0  # steady lines have a crest factor near 1, and noise one above this
# Speech is assumed to have this many times the crest factor of noise, unless enough of the emission
# is clear of the noise to measure it.
_SPEECH_CREST = 2.0
_SPEECH_NOISE = 0.6  # the share of the noise amplitude that adds to a speech peak
_CREST_UNCERTAINTY = 1.6  # 2 dB, by which the crest factor of a hidden skirt may differ
_SURE_SIGMAS = 8  # a mean this far above the noise is exact enough to divide by
_FAR = 1.0  # necessary bandwidths; an emission that reaches further is plainly too wide without it
_FAINT = 1.0  # times the floor
_PRODUCT_RESIDUE = 0.05  # of a subtracted product; a receiver's filters keep the fit inexact
_NEAR_FLOOR = 0.5  # a bin within this share of the floor holds mostly noise
_FEWEST_CRESTS = 3  # bins, for a median that one outlier does not decide


@dataclass(frozen=True)
class NoiseSubtractedSpectrum:
    """A trace minus its noise floor, with bounds."""

    power: Power
    """The best estimate. It is not clipped at zero, so that noise cancels in a sum."""
    least: Power
    most: Power
    """`least` and `most` bound the power, allowing for errors in the method's assumptions."""
    noise: Power
    """The noise floor, on this trace's scale."""
    uncertainty: Power
    variance: Power


def subtract_noise_from_average(spectrum: ChannelSpectrum, floor: Floor) -> NoiseSubtractedSpectrum:
    power = spectrum.average - floor.power
    signal = power.clip(min=0) ** 2
    # The signal is averaged over the frames that carry it, the noise over all of them.
    variance = (
        (power + floor.power) ** 2 - signal + signal / spectrum.statistics.effective_sweep_share
    ) / spectrum.independent_averages
    least = power - (floor.highest + _UNDETECTED_RISE - 1) * floor.power
    # Far from the band, an error in the floor's slope explains a faint surplus.
    is_faint = smoothed(power, round(spectrum.bn_bins / 8)) < _FAINT * floor.power
    # So do the impulses that were too weak for the blanker, wherever they lie beside the band.
    is_faint[spectrum.around(0.5 if _was_blanked(spectrum) else _FAR)] = False
    least[is_faint] = 0
    least = with_proven_splatter(spectrum, least) - _product_residue(spectrum)
    if pedestal := floor.pedestal(spectrum):
        least = np.minimum(least, (spectrum.average - pedestal).clip(min=0))
    return NoiseSubtractedSpectrum(power, least, power, floor.power, spectrum.uncertainty, variance)


def _was_blanked(spectrum: ChannelSpectrum) -> bool:
    return spectrum.channel_sweeps.tuning_spectrum.impulses.were_removed


def _product_residue(spectrum: ChannelSpectrum) -> Power | float:
    """Return it only beside the band, since less power inside would move the edges outward."""
    if not (products := spectrum.channel_sweeps.impairments.products):
        return 0.0
    residue = _PRODUCT_RESIDUE * spectrum.density_levels(products)
    residue[spectrum.around(0.5)] = 0
    return residue


def subtract_noise_from_max_hold(
    spectrum: ChannelSpectrum, floor: Floor, average: NoiseSubtractedSpectrum
) -> NoiseSubtractedSpectrum:
    """Subtract the noise from a max hold trace.

    The max hold floor rises with the sweep count and hides skirts that the average trace still
    shows. Under that floor the average is used instead, multiplied by the crest factor that the
    emission has where both traces show it.
    """
    noise, mean = floor.power * _impulsiveness(spectrum, floor), average.power
    over = spectrum.held / noise - spectrum.noise_crest
    clearness = ((over - _EMERGING) / (_CLEAR - _EMERGING)).clip(0, 1)
    crest, is_steady = _crest(spectrum, mean, noise, clearness)
    seen = _held_lines(spectrum, noise, mean) if is_steady else _held_speech(spectrum, noise)
    # The lines beat with the signal that was subtracted, and the max hold kept those peaks.
    if is_steady and spectrum.uncertainty.any():
        seen = crest * mean
    ceiling = noise * (spectrum.noise_crest + _CLEAR)

    def blended(crest: float, mean: Power) -> Power:
        return np.asarray(clearness * seen + (1 - clearness) * np.minimum(crest * mean, ceiling))

    of_splatter = 1 if spectrum.splatter_share is None else SPLATTER_CREST
    power = blended(crest, mean)
    # The crest factor would magnify a bump of noise as much as it does a skirt.
    of_chance = floor.power * spectrum.scatter(spectrum.bn_bins / 2)
    least_crest = max(1, crest / _CREST_UNCERTAINTY)
    if not spectrum.channel.settings.symmetric:  # a sideband's quiet end may be a steady hiss
        least_crest = min(least_crest, spectrum.noise_crest)
    least = blended(least_crest, average.least - of_chance)
    is_impaired = bool(spectrum.channel_sweeps.impairments) or _was_blanked(spectrum)
    if not floor.is_seen or is_impaired:  # what looked clear may not be its own
        least *= (average.least / mean.clip(min=1e-300)).clip(0, 1)
    hidden = (1 - clearness) * crest
    return NoiseSubtractedSpectrum(
        power,
        least,
        blended(crest * _CREST_UNCERTAINTY * of_splatter, mean),
        floor.power * crest,
        spectrum.uncertainty * crest,
        hidden**2
        * floor.power
        * (floor.power + 2 * mean.clip(min=0))
        / spectrum.independent_averages
        + clearness**2 * 2 * seen * noise / (spectrum.independent_averages if is_steady else 1),
    )


def _impulsiveness(spectrum: ChannelSpectrum, floor: Floor) -> float:
    """Return the factor by which impulses that were not screened out raised the max hold floor."""
    is_floor = np.abs(spectrum.average / floor.power - 1) < _NEAR_FLOOR
    crests = (spectrum.held / floor.power)[is_floor]
    if len(crests) < spectrum.bn_bins / 2:
        return 1
    return max(1, quantile(crests, 0.5) / spectrum.noise_crest)


def _crest(
    spectrum: ChannelSpectrum, mean: Power, noise: Power, clearness: Power
) -> tuple[float, bool]:
    """Return the crest factor of the emission's weaker bins, and whether it consists of lines."""
    band = np.zeros(len(spectrum), bool)
    band[spectrum.around(0.6)] = True
    crests = _held_lines(spectrum, noise, mean) / mean.clip(min=1e-300)
    clear = band & (clearness == 1) & (mean > 0)
    # Leave out the strongest line, which may be the steady carrier of a speech emission.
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
    if foot.sum() < _FEWEST_CRESTS:
        return _SPEECH_CREST * spectrum.noise_crest, False
    foot &= mean <= quantile(mean[foot], 0.5)
    seen = _held_speech(spectrum, noise)[foot]
    return quantile(seen / mean[foot], 0.5), False


def _held_speech(spectrum: ChannelSpectrum, noise: Power) -> Power:
    """Return the noise-free max hold of speech, whose peaks add to the noise of few frames."""
    return np.asarray((np.sqrt(spectrum.held) - _SPEECH_NOISE * np.sqrt(noise)).clip(min=0) ** 2)


def _held_lines(spectrum: ChannelSpectrum, noise: Power, mean: Power) -> Power:
    """Return the noise-free max hold of steady lines, which add in amplitude to the noise peak."""
    amplitude = np.sqrt(spectrum.held) - np.sqrt(noise * spectrum.noise_crest)
    return np.asarray(np.maximum(amplitude.clip(min=0) ** 2, mean))
