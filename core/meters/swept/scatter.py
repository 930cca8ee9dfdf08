"""Estimates the random scatter of an analyzer's levels from the sweeps themselves.

The detector, video filter, sweep time and trace mode all smooth a trace, and few files state them
all. Smoothness is expressed in independent averages: the number of exponential variates whose mean
scatters equally.
"""

import math

import numpy as np

from bandwarden.core.spectrum._curves import smoothed
from bandwarden.core.spectrum.trace import Power

_FEWEST_SWEEPS = 8
_MOST_AVERAGES = 1e4
_LAG_BINS = 4  # two RBWs, beyond which noise is independent
_MEDIAN_DEVIATION = 0.6745  # the median absolute value of a standard normal variate


def estimate_averaging(power: Power) -> tuple[float, float]:
    """Return the independent averages of noise in a sweep, and the share that is new in each."""
    logs = np.log(power)
    level = smoothed(logs.mean(axis=0), _LAG_BINS)
    is_quiet = level <= np.median(level)
    swings = (logs - logs.mean(axis=0))[:, is_quiet]
    variance = float(np.median(swings.var(axis=0)))
    if len(power) < _FEWEST_SWEEPS or variance < 1 / _MOST_AVERAGES:
        is_repeated = variance < 1 / _MOST_AVERAGES
        return _averages(_roughness(logs, is_quiet)), 1 / len(power) if is_repeated else 1.0
    # An analyzer that holds or averages carries much of each sweep over into the next.
    carryover = max(0.0, float((swings[1:] * swings[:-1]).sum() / (swings**2).sum()))
    independent_share = max((1 - carryover) / (1 + carryover), 1 / len(power))
    if independent_share * len(power) < _FEWEST_SWEEPS:
        variance = max(variance, _roughness(logs, is_quiet))
    return _averages(variance * len(power) / (len(power) - 1)), independent_share


def _roughness(logs: Power, is_quiet: np.ndarray) -> float:
    """Return the variance of the log levels along the frequency axis, ignoring any slope."""
    lag = _LAG_BINS
    bends = logs[:, lag:-lag] - (logs[:, : -2 * lag] + logs[:, 2 * lag :]) / 2
    if (is_quiet := is_quiet[lag:-lag]).sum() >= lag:
        bends = bends[:, is_quiet]
    if not bends.size:
        return math.inf
    return float(np.median(np.abs(bends)) / _MEDIAN_DEVIATION) ** 2 / 1.5


def _averages(log_variance: float) -> float:
    """Return the number of averages that gives this variance of the log level.

    This inverts the first two terms of the trigamma function's series.
    """
    variance = min(max(log_variance, 1 / _MOST_AVERAGES), 1.5)
    return (1 + math.sqrt(1 + 2 * variance)) / (2 * variance)
