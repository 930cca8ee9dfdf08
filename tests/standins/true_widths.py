"""Computes the true bandwidth of a simulated transmitter with SciPy, alone and without noise."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.signal

from . import scenes

NOISE_BINS = 2.004  # the noise bandwidth of the Blackman-Harris window
_TRUTH_RATE_HZ = 64e3
_TRUTH_SEED = 2**40  # so that the truth shares no symbols with a scene


class Truth(NamedTuple):
    hz: float
    middle_hz: float
    """The middle of the occupied band, as an offset from the transmitter's frequency."""
    peak_dbfs_per_hz: float
    """The noise density whose trace would be as high as the emission's peak."""


def true_emission(transmitter, is_analog, rate_hz, seconds, seed, truth_s):
    """Return a function that gives the `Truth` for a Bn. Bn matters because it sets the RBW."""
    if is_analog:
        return _max_hold_truth(transmitter, rate_hz, seconds, seed)
    shape = {k: v for k, v in transmitter.items() if k not in ("offset_hz", "period_s")}
    on_s = shape.pop("on_s", None)
    steady = _long_term(tuple(shape.items()), truth_s)
    if on_s and on_s < 1:  # switching widens a short burst, whatever the time between bursts
        shape |= {"on_s": on_s, "period_s": 1.37 * on_s}
    hz, middle_hz = edges(*_long_term(tuple(shape.items()), truth_s))

    def at(bn_hz):
        rbw_hz = NOISE_BINS * rate_hz / fft_size(rate_hz, 0.02 * bn_hz)
        bins = max(1, round(rbw_hz / (steady[0][1] - steady[0][0])))
        peak = np.convolve(steady[1], np.ones(bins) / bins).max()
        return Truth(hz, middle_hz, 10 * math.log10(peak))

    return at


@cache
def _long_term(shape, truth_s):
    source = scenes.source([dict(shape)], _TRUTH_RATE_HZ, seed=_TRUTH_SEED, noise_dbfs_per_hz=-300)
    hz, density = scipy.signal.welch(
        scenes.samples(source, truth_s),
        _TRUTH_RATE_HZ,
        nperseg=8192,
        noverlap=6144,
        detrend=False,
        return_onesided=False,
    )
    return np.fft.fftshift(hz), np.fft.fftshift(density).astype(float)


def _max_hold_truth(transmitter, rate_hz, seconds, seed):
    """A max hold bandwidth depends on the particular speech, so use the scene's own seed."""
    source = scenes.source([transmitter], rate_hz, seed=seed, noise_dbfs_per_hz=-300)
    samples = scenes.samples(source, seconds)

    @cache
    def at_size(size):
        hz, _, densities = scipy.signal.spectrogram(
            samples, rate_hz, "blackmanharris", size, size // 2, None, False, False
        )
        held = np.fft.fftshift(densities.max(axis=1)).astype(float)
        width_hz, middle_hz = edges(np.fft.fftshift(hz), held)
        frames = densities.shape[1] * transmitter.get("on_s", 1) / transmitter.get("period_s", 1)
        peak = held.max() / (math.log(frames) + np.euler_gamma)
        return Truth(width_hz, middle_hz - transmitter["offset_hz"], 10 * math.log10(peak))

    return lambda bn_hz: at_size(fft_size(rate_hz, 0.04 * bn_hz))


def fft_size(rate_hz, widest_rbw_hz):
    return 2 ** math.ceil(math.log2(NOISE_BINS * rate_hz / widest_rbw_hz))


def edges(hz, density):
    ends_hz = hz + (hz[1] - hz[0]) / 2
    lower, upper = np.interp([0.005, 0.995], np.cumsum(density) / density.sum(), ends_hz)
    return float(upper - lower), float(lower + upper) / 2
