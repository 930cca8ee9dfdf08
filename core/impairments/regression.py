"""Tests how much of a received spectrum is a linear combination of predicted waveforms."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.baseband.downconverter import Iq
from bandwarden.core.baseband.excerpts import power_of
from bandwarden.core.spectrum.trace import Power

_RIDGE = 1e-6  # keeps predictors that are nearly alike from amplifying rounding errors
_SIGMAS = 6  # generous, because a sensor makes thousands of these tests a day


class Fit(NamedTuple):
    """A least-squares fit for each block of bins."""

    weights: NDArray[np.complex128]
    share: Power
    """The share of the power that the fit explains beyond chance, or 0 unless it is significant."""
    least_share: Power
    """The least share that would be significant."""
    power: Power


class Regression:
    """Sums, over any number of segments, what the fit of each block of bins needs."""

    def __init__(self, blocks: int, predictors: int) -> None:
        self._gram = np.zeros((blocks, predictors, predictors), complex)
        self._cross = np.zeros((blocks, predictors), complex)
        self.power, self._overlap = np.zeros((2, blocks))

    def add(self, received: Iq, predictors: Iq) -> None:
        """`received` is indexed by block and bin, and `predictors` by block, predictor and bin."""
        predictors = predictors.astype(complex)  # a high order of a strong peak would overflow
        conjugates, power = predictors.conj(), power_of(received).astype(float)
        self._gram += conjugates @ predictors.swapaxes(1, 2)
        self._cross += (conjugates @ received[:, :, None])[:, :, 0]
        self.power += power.sum(axis=1)
        self._overlap += (power * power_of(predictors[:, 0])).sum(axis=1)

    def fit(self, penalties: Power | float = 0) -> Fit:
        """A predictor's penalty is the share of the power that a weight of 1 must explain."""
        count = self._cross.shape[1]
        diagonal = np.einsum("bii->bi", self._gram).real
        ridge = (_RIDGE * diagonal + penalties * self.power[:, None] + 1e-30)[:, :, None] * np.eye(
            count
        )
        weights = np.linalg.solve(self._gram + ridge, self._cross[:, :, None])[:, :, 0]
        share = (weights * self._cross.conj()).real.sum(axis=1) / self.power.clip(min=1e-300)
        # By chance, each predictor explains one part in the effective number of bins. That number
        # is small for spectral lines, so two lines that merely coincide prove nothing.
        chance = self._overlap / (self.power * diagonal[:, 0]).clip(min=1e-300)
        least = _SIGMAS * (np.sqrt(count) + 1) * chance
        share -= count * chance
        return Fit(weights, np.where(share > least, share, 0), least, self.power)
