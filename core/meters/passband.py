"""Joins overlapping tunings into one trace, and corrects the receiver's passband shape.

Adjacent tunings receive the same frequencies through different parts of the passband. The ratio of
their levels therefore shows the passband's droop, whatever is on the air.
"""

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.spectrum.trace import Power

_DEGREE = 6
_RIDGE_WEIGHT = 1e-4  # keeps the fit flat where no overlap constrains it
_DC_REACH = 4  # bins
_STRONG, _QUIET = 10.0, 3.0  # times the floor
_OUTLIER = 0.1  # nepers of power
_ROUNDS = 4
_ARTIFACT_RATIO = 2.0  # times the level that another tuning has at the same frequency
_LEAST_WEIGHT = 1e-9


class TuningJoiner:
    """The gains and weights that join overlapping tunings.

    `averages` has one row for each tuning's average trace, with DC in the middle. The tunings are
    `stride` bins apart.
    """

    def __init__(self, averages: Power, stride: int) -> None:
        averages = averages.clip(min=1e-30)
        count, bins = averages.shape
        self._stride, self.size = stride, (count - 1) * stride + bins
        self.is_clear = np.abs(np.arange(bins) - bins // 2) > _DC_REACH
        self._gains = self._flattening(averages)
        self.levels = averages * self._gains
        """The averages as a receiver with a flat passband would have given them."""
        # The DC spike, images and aliases move when the receiver is retuned, but real signals do
        # not.
        lowest = np.full(self.size, np.inf)
        for index, row in enumerate(np.where(self.is_clear, self.levels, np.inf)):
            np.minimum(lowest[self.place(index)], row, out=lowest[self.place(index)])
        expected = np.array([lowest[self.place(index)] for index in range(count)])
        is_real = self.is_clear & (self.levels < _ARTIFACT_RATIO * expected)
        self._weights = np.maximum(np.bartlett(bins + 2)[1:-1] * is_real, _LEAST_WEIGHT)

    def place(self, index: int) -> slice:
        """Return the position of one tuning's bins in the joined trace."""
        return slice(index * self._stride, index * self._stride + len(self.is_clear))

    def join(self, sweeps: list[NDArray[np.float32]]) -> NDArray[np.float32]:
        """Join an equal number of sweeps from each tuning, cross-fading where they overlap."""
        whole, total = np.zeros((len(sweeps[0]), self.size), np.float32), np.zeros(self.size)
        for index, rows in enumerate(sweeps):
            whole[:, self.place(index)] += rows * (self._gains[index] * self._weights[index])
            total[self.place(index)] += self._weights[index]
        whole /= total
        return whole

    def _flattening(self, averages: Power) -> Power:
        """Return the gain that flattens each bin.

        The ADC adds its noise after the filter, so the floor and the signals have different shapes.
        """
        floor = float(np.quantile(averages, 0.1))
        of_all = self._shape(averages, averages > 0)
        of_signal = self._shape(averages, averages > _STRONG * floor, otherwise=of_all)
        of_noise = self._shape(averages, averages < _QUIET * floor, otherwise=of_all)
        flat = averages / of_noise
        noise = np.median(flat[flat < _QUIET * np.quantile(flat, 0.1)]) * of_noise
        noise_share = (noise / averages).clip(max=1)
        return np.asarray(noise_share / of_noise + (1 - noise_share) / of_signal)

    def _shape(
        self, averages: Power, is_usable: NDArray[np.bool_], otherwise: Power | None = None
    ) -> Power:
        """Fit the passband's gain, 1 in the middle, to the usable pairs of overlapping bins."""
        stride, bins = self._stride, averages.shape[1]
        is_usable = is_usable & self.is_clear
        rows, columns = np.nonzero(is_usable[:-1, stride:] & is_usable[1:, :-stride])
        if otherwise is not None and len(np.unique(columns)) < 0.6 * (bins - stride):
            return otherwise
        ratios = np.log(averages[rows, columns + stride] / averages[rows + 1, columns])
        basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, bins), _DEGREE)[:, 1:]
        design, weights = basis[columns + stride] - basis[columns], np.ones(len(ratios))
        for _ in range(_ROUNDS):
            weighted = design.T * weights
            ridge = _RIDGE_WEIGHT * weights.sum() * np.eye(_DEGREE)
            terms = np.linalg.solve(weighted @ design + ridge, weighted @ ratios)
            weights = 1 / (1 + ((ratios - design @ terms) / _OUTLIER) ** 2)
        return np.asarray(np.exp((basis - basis[bins // 2]) @ terms))
