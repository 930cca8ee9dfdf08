"""How far chance moves an analyzer's levels, read from the sweeps themselves.

Detector, video filter, sweep time and trace mode all steady a trace, and few files state them all.
Steadiness is counted in looks: the mean of that many exponential variates scatters as much.
"""

import math

import numpy as np

from bandwarden.core.spectrum._curves import smoothed
from bandwarden.core.spectrum.trace import Power

_FEWEST_SWEEPS = 8
_MOST_AVERAGES = 1e4
_LAG_BINS = 4  # two RBWs, beyond which noise is independent
_MEDIAN_DEVIATION = 0.6745  # of a normal variate


def steadiness(power: Power) -> tuple[float, float]:
    """The looks in one sweep, and the share of them that is new, of noise."""
    logs = np.log(power)
    level = smoothed(logs.mean(axis=0), _LAG_BINS)
    is_quiet = level <= np.median(level)
    swings = (logs - logs.mean(axis=0))[:, is_quiet]
    variance = float(np.median(swings.var(axis=0)))
    if len(power) < _FEWEST_SWEEPS or variance < 1 / _MOST_AVERAGES:
        is_repeated = variance < 1 / _MOST_AVERAGES
        return _averages(_roughness(logs, is_quiet)), 1 / len(power) if is_repeated else 1.0
    # An instrument that holds or averages puts much of each sweep into the next.
    memory = max(0.0, float((swings[1:] * swings[:-1]).sum() / (swings**2).sum()))
    novelty = max((1 - memory) / (1 + memory), 1 / len(power))
    if novelty * len(power) < _FEWEST_SWEEPS:
        variance = max(variance, _roughness(logs, is_quiet))
    return _averages(variance * len(power) / (len(power) - 1)), novelty


def _roughness(logs: Power, is_quiet: np.ndarray) -> float:
    """The variance of the logarithm along the frequency axis, whatever the slope."""
    lag = _LAG_BINS
    bends = logs[:, lag:-lag] - (logs[:, : -2 * lag] + logs[:, 2 * lag :]) / 2
    if (is_quiet := is_quiet[lag:-lag]).sum() >= lag:
        bends = bends[:, is_quiet]
    if not bends.size:
        return math.inf
    return float(np.median(np.abs(bends)) / _MEDIAN_DEVIATION) ** 2 / 1.5


def _averages(log_variance: float) -> float:
    """Inverts the trigamma function, to its second term."""
    variance = min(max(log_variance, 1 / _MOST_AVERAGES), 1.5)
    return (1 + math.sqrt(1 + 2 * variance)) / (2 * variance)
