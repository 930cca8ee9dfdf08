"""Estimates the peak deviation from the highest windows, and bounds it."""

import math

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.channel.deviation import Histogram, Peak

from .demodulator import Windows

# In a fade, the phase turns up to twice as fast as the envelope shows.
_ERROR_PER_DISTURBANCE = 2.0
_NOISE_CREST = 4.0  # a higher disturbance, in RMS, is a click and not noise
_TOP_WINDOWS = 9
_SIGNIFICANT = 4.0  # standard errors
_PROVING_WINDOWS = 3  # for land mobile; fewer may be a transmitter's switching transient
_UNCERTAINTY = 1.5  # of the estimate, in RMS disturbances
# The logarithm of the count falls by this much per RMS of noise: at most for speech, and at least
# for a tone. A tone's 30th highest sample, and its highest, lie this many RMS over its true peak.
_SLOPES, _TONE_EXCESS, _MOST_EXCESS = (1.2, 2.4), 2.8, 5.0


def peaks_hz(windows: Windows, carrier_hz: float | None) -> NDArray[np.float64]:
    """Return each window's peak deviation from `carrier_hz`, or else from its own carrier."""
    carrier = windows["carrier_hz"] if carrier_hz is None else carrier_hz
    return np.asarray(np.maximum(windows["highest_hz"] - carrier, carrier - windows["lowest_hz"]))


def proven_peaks_hz(
    windows: Windows, carrier_hz: float | None, least_disturbance_hz: float = 0.0
) -> NDArray[np.float64]:
    """Return the part of each window's peak that its disturbance cannot explain."""
    disturbances_hz = np.maximum(windows["disturbance_hz"], least_disturbance_hz)
    return np.asarray(peaks_hz(windows, carrier_hz) - _ERROR_PER_DISTURBANCE * disturbances_hz)


def estimate_peak(
    windows: Windows,
    samples: Histogram,
    carrier_hz: float | None,
    carrier_error_hz: float,
    noise_gain_hz3: float,
) -> Peak:
    """`carrier_hz` is given for a broadcast station, of which a single window can prove a peak."""
    peaks = peaks_hz(windows, carrier_hz)
    overshoot_hz = _overshoot_hz(windows[np.argsort(peaks)[-2 * _TOP_WINDOWS :]])
    # One click may happen to spare the envelope, but most of its like do not.
    usual_hz = _median(windows["disturbance_hz"][np.argsort(peaks)[-_TOP_WINDOWS:]])
    proven = np.sort(proven_peaks_hz(windows, carrier_hz, usual_hz))
    rank = _PROVING_WINDOWS if carrier_hz is None else 1
    low_hz = (
        max(float(proven[-rank]) - overshoot_hz - carrier_error_hz, 0)
        if len(proven) >= rank
        else 0.0
    )

    rms = windows["disturbance_rms_hz"]
    clicks_hz = (windows["disturbance_hz"] - _NOISE_CREST * rms).clip(min=0)
    unclicked = peaks - _ERROR_PER_DISTURBANCE * clicks_hz
    # Windows differ in noise, so the highest is chosen with a typical excess taken off.
    order = np.argsort(unclicked - 2 * rms)
    best, top = windows[order[-1]], windows[order[-_TOP_WINDOWS:]]
    rms_hz = max(float(best["disturbance_rms_hz"]), _median(top["disturbance_rms_hz"]))
    hz = _without_noise(float(unclicked[order[-1]]), float(best["disturbance_rms_hz"]), samples)
    hz = max(hz - overshoot_hz, low_hz)
    if clicks_hz[order[-1]]:  # the allowance for a large click may leave less than the RMS
        hz = max(hz, float(best["rms_hz"]))
    # If clicks are common, they may hide the true peak.
    common_hz = _median(np.sort(peaks)[-_TOP_WINDOWS:]) - overshoot_hz - _TONE_EXCESS * rms_hz
    return Peak(
        hz,
        low_hz,
        max(hz + _UNCERTAINTY * rms_hz, common_hz) + carrier_error_hz,
        rms_hz,
        _median(top["power"]),
        noise_gain_hz3,
        has_neighbor=_median(top["filter"]) > 0,
        has_clicks=usual_hz > 1.5 * _NOISE_CREST * rms_hz,
        proven_hz=tuple((proven - overshoot_hz - carrier_error_hz).tolist()),
    )


def _overshoot_hz(windows: Windows) -> float:
    """Return the overshoot of the audio filter in these windows, or 0 if noise could explain it."""
    weights = 1 / np.square(windows["overshoot_error_hz"].clip(min=1e-3))
    hz = float(np.average(windows["overshoot_hz"], weights=weights))
    return hz if hz > _SIGNIFICANT / math.sqrt(weights.sum()) else 0.0


def _without_noise(highest_hz: float, rms_hz: float, samples: Histogram) -> float:
    """Return the highest peak less what noise has probably added to it.

    One loud syllable gives noise few chances to add to its peak. A steady tone gives it thousands,
    and then the distribution of the samples ends as steeply as that of the noise.
    """
    tenth, thirtieth, hundredth = samples.exceeded_by([10, 30, 100])
    slope = rms_hz * math.log(10) / max(tenth - hundredth, 1e-9)
    steadiness = float(np.interp(slope, _SLOPES, (0, 1)))
    of_syllable_hz, of_tone_hz = highest_hz - rms_hz / 2, thirtieth - _TONE_EXCESS * rms_hz
    # The histogram's bins are coarse beside little noise.
    of_tone_hz = min(max(of_tone_hz, highest_hz - _MOST_EXCESS * rms_hz), of_syllable_hz)
    return max(float(of_syllable_hz + steadiness * (of_tone_hz - of_syllable_hz)), 0.0)


def _median(values: NDArray[np.float64]) -> float:
    """Return the upper median. For a few values this is much faster than NumPy's."""
    return float(np.sort(values)[len(values) // 2])
