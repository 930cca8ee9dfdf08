"""Joins overlapping tunings into one trace, with the receiver's own shape taken out.

Neighboring tunings see the same frequencies through different parts of the passband, so the ratio
of their levels shows its droop, whatever is on the air.
"""

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.spectrum.trace import Power

_DEGREE = 6
_STIFFNESS = 1e-4  # keeps the fit flat where no overlap says otherwise
_DC_REACH = 4  # bins
_STRONG, _QUIET = 10.0, 3.0  # over the floor
_OUTLIER = 0.1  # nepers of power
_ROUNDS = 4
_GHOST = 2.0  # times what another tuning sees at the same frequency
_LEAST_WEIGHT = 1e-9


class Seams:
    """From each tuning's average trace: a row each, `stride` bins apart, with DC in the middle."""

    def __init__(self, averages: Power, stride: int) -> None:
        averages = averages.clip(min=1e-30)
        count, bins = averages.shape
        self._stride, self.size = stride, (count - 1) * stride + bins
        self.is_clear = np.abs(np.arange(bins) - bins // 2) > _DC_REACH
        self._gains = self._flattening(averages)
        self.levels = averages * self._gains
        """The averages as a flat receiver would have given them."""
        # A ghost is the DC spike, an image or an alias: it moves when the receiver is retuned.
        lowest = np.full(self.size, np.inf)
        for index, row in enumerate(np.where(self.is_clear, self.levels, np.inf)):
            np.minimum(lowest[self.place(index)], row, out=lowest[self.place(index)])
        expected = np.array([lowest[self.place(index)] for index in range(count)])
        is_real = self.is_clear & (self.levels < _GHOST * expected)
        self._weights = np.maximum(np.bartlett(bins + 2)[1:-1] * is_real, _LEAST_WEIGHT)

    def place(self, index: int) -> slice:
        """Of a tuning's bins in the whole."""
        return slice(index * self._stride, index * self._stride + len(self.is_clear))

    def join(self, sweeps: list[NDArray[np.float32]]) -> NDArray[np.float32]:
        """Takes as many sweeps of each tuning, and fades each into its neighbors."""
        whole, total = np.zeros((len(sweeps[0]), self.size), np.float32), np.zeros(self.size)
        for index, rows in enumerate(sweeps):
            whole[:, self.place(index)] += rows * (self._gains[index] * self._weights[index])
            total[self.place(index)] += self._weights[index]
        whole /= total
        return whole

    def _flattening(self, averages: Power) -> Power:
        """The converter's own noise comes after the filter, so the floor has a shape of its own."""
        floor = float(np.quantile(averages, 0.1))
        of_all = self._shape(averages, averages > 0)
        of_signal = self._shape(averages, averages > _STRONG * floor, otherwise=of_all)
        of_noise = self._shape(averages, averages < _QUIET * floor, otherwise=of_all)
        flat = averages / of_noise
        noise = np.median(flat[flat < _QUIET * np.quantile(flat, 0.1)]) * of_noise
        noise_share = (noise / averages).clip(max=1)
        return np.asarray(noise_share / of_noise + (1 - noise_share) / of_signal)

    def _shape(
        self, averages: Power, counts: NDArray[np.bool_], otherwise: Power | None = None
    ) -> Power:
        """The passband's gain, 1 in the middle, from the pairs of bins that both count."""
        stride, bins = self._stride, averages.shape[1]
        counts = counts & self.is_clear
        rows, columns = np.nonzero(counts[:-1, stride:] & counts[1:, :-stride])
        if otherwise is not None and len(np.unique(columns)) < 0.6 * (bins - stride):
            return otherwise
        ratios = np.log(averages[rows, columns + stride] / averages[rows + 1, columns])
        basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, bins), _DEGREE)[:, 1:]
        design, weights = basis[columns + stride] - basis[columns], np.ones(len(ratios))
        for _ in range(_ROUNDS):
            weighted = design.T * weights
            ridge = _STIFFNESS * weights.sum() * np.eye(_DEGREE)
            terms = np.linalg.solve(weighted @ design + ridge, weighted @ ratios)
            weights = 1 / (1 + ((ratios - design @ terms) / _OUTLIER) ** 2)
        return np.asarray(np.exp((basis - basis[bins // 2]) @ terms))
