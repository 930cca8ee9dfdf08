"""Measures the path of a transmitter whose envelope is constant, as that of FM or FSK is.

Echoes turn frequency modulation into amplitude modulation. The filter that makes the envelope
constant again (least-squares constant modulus equalization) recovers the transmitted signal, and
comparing that with the received signal gives the path's gain at each frequency.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bandwarden.core.baseband.downconverter import Iq
from bandwarden.core.baseband.excerpts import moving_mean, power_of
from bandwarden.core.channel.impairments import Curve

from .regression import Regression
from .segment_spectrum import TAPERED_SHARE, Band, SegmentSpectrum, taper, to_bins, to_samples

_TAPS = 41  # about 25 divided by the bandwidth, which is long enough to invert an echo of 0.9
_MOST_SAMPLES, _FEWEST_SAMPLES = 2**12, 16 * _TAPS
_FADING_SAMPLES = 128  # slower changes of level are fading or switching, which no filter undoes
_MOST_ROUNDS = 60
_LEAST_PROGRESS = 0.002  # the share of the envelope's variance that a round must remove
# These are variances of the amplitude over its mean, beyond that of noise. A smaller one than the
# first cannot move an edge by 1%. QPSK and OFDM keep more than the second whatever the filter.
_LEAST_RIPPLE, _MOST_RIPPLE_LEFT = 0.001, 0.008
_MOST_RIPPLE = 0.036  # including noise; beyond it, the recovered signal is mostly guesswork
_LEAST_IMPROVEMENT = 3
_MOST_NOISE_GAIN = 3  # a filter that amplifies noise more could hide any envelope in it
_IMPULSE = 5  # echoes do not lift a constant envelope this far above its upper decile
_BLOCKS = 48
_MOST_UNEXPLAINED = 0.1  # in any block, as a share of the strongest block's power
_RELIABLE_SHARE = 0.5  # of a block's power, which the recovered signal must explain


class PathTest:
    """Collects IQ segments of one emission, which has `band` to itself."""

    def __init__(self, band: Band, noise_per_hz: float) -> None:
        self._band, self._noise_per_hz = band, noise_per_hz
        self._runs: list[Iq] = []
        self._rate_hz = self._middle_hz = 0.0

    def add(self, segment: SegmentSpectrum) -> None:
        bins, first = segment.within(self._band)
        rate_hz, rim = len(bins) * segment.bin_hz, round(TAPERED_SHARE * len(bins)) + 1
        run = to_samples(bins)[rim:-rim][:_MOST_SAMPLES] * np.float32(segment.amplitude)
        if len(run) < _FEWEST_SAMPLES or self._rate_hz not in (0, rate_hz):
            return
        power = power_of(run)
        if power.max() < _IMPULSE * np.quantile(power, 0.9):
            self._runs.append(run)
            self._rate_hz, self._middle_hz = rate_hz, segment.offset_hz(first + len(bins) // 2)

    def gain(self) -> Curve | None:
        """Return the path's gain, or None if the envelope is constant or cannot be made so."""
        if not self._runs:
            return None
        length = min(map(len, self._runs))
        runs = np.array([run[:length] for run in self._runs])
        power = max(float(power_of(runs).mean()), 1e-30)
        runs /= np.float32(np.sqrt(power))
        of_noise = self._noise_per_hz * self._band.width_hz / power / 2
        before = _ripple(runs, _with_constant_envelope(runs))
        if before - of_noise < _LEAST_RIPPLE + of_noise:  # the filter would only remove noise
            return None
        sent, after, noise_gain = _equalized(runs)
        left = after - min(noise_gain, _MOST_NOISE_GAIN) * of_noise
        if (
            left > _MOST_RIPPLE_LEFT
            or after > _MOST_RIPPLE
            or before - of_noise < _LEAST_IMPROVEMENT * left
        ):
            return None
        return self._gain_between(sent, runs[:, _TAPS // 2 : -(_TAPS // 2)], 2 * of_noise)

    def _gain_between(self, sent: Iq, received: Iq, noise_share: float) -> Curve | None:
        count = sent.shape[1] // _BLOCKS * _BLOCKS
        regression, energy = Regression(_BLOCKS, 1), np.zeros(_BLOCKS)
        for pair in zip(sent, received, strict=True):
            source, seen = to_bins(np.array(pair)[:, :count] * taper(count)).reshape(2, _BLOCKS, -1)
            regression.add(seen, source[:, None])
            energy += power_of(source).sum(axis=1)
        fit = regression.fit()
        # Near a notch the phase turns too fast to fit, but the ratio of the powers still holds.
        (reliable,) = np.nonzero(fit.share > _RELIABLE_SHARE)
        # A filter can also make an envelope constant by removing a spur, an image or a neighbor.
        unexplained = fit.power * (1 - fit.share) - noise_share * fit.power.sum() / _BLOCKS
        if len(reliable) < 2 or (unexplained > _MOST_UNEXPLAINED * fit.power.max()).any():
            return None
        kept = slice(reliable[0], reliable[-1] + 1)
        shares = np.where(fit.share > _RELIABLE_SHARE, fit.share, 1)
        offsets_hz = self._middle_hz + ((np.arange(_BLOCKS) + 0.5) / _BLOCKS - 0.5) * self._rate_hz
        return Curve(offsets_hz[kept], (shares * fit.power / energy)[kept])


def _with_constant_envelope(runs: Iq) -> Iq:
    amplitude = np.abs(runs) + np.float32(1e-12)
    return np.asarray(runs * (moving_mean(amplitude, _FADING_SAMPLES) / amplitude))


def _ripple(runs: Iq, constant: Iq) -> float:
    return float(power_of(runs - constant).sum()) / max(float(power_of(constant).sum()), 1e-30)


def _gram(runs: Iq) -> NDArray[np.complex128]:
    """Return the correlation of each tap's samples with each other's.

    Along a diagonal, the sums differ only by a sample at each end of the runs.
    """
    precise = runs.astype(complex)  # single precision would not keep the matrix positive definite
    count, gram = runs.shape[1] - _TAPS + 1, np.zeros((_TAPS, _TAPS), complex)
    gram[0] = sum(np.correlate(run, run[:count]) for run in precise)
    gram[:, 0] = gram[0].conj()
    head, tail = precise[:, : _TAPS - 1], precise[:, count:]
    steps = tail.conj().T @ tail - head.conj().T @ head
    for tap in range(_TAPS - 1):
        gram[tap + 1, 1:] = gram[tap, :-1] + steps[tap]
    return gram


def _equalized(runs: Iq) -> tuple[Iq, float, float]:
    """Return the recovered signal, the ripple that remains, and the filter's gain for noise."""
    rows = sliding_window_view(runs, _TAPS, axis=1).reshape(-1, _TAPS)
    gram = _gram(runs)
    inverse = np.linalg.inv(gram + 1e-6 * gram[0, 0] * np.eye(_TAPS))
    taps = np.eye(_TAPS, dtype=complex)[_TAPS // 2]
    ripple, momentum = np.inf, 0 * taps
    for _ in range(_MOST_ROUNDS):
        output = (rows @ taps.astype(np.complex64)).reshape(len(runs), -1)
        sent = _with_constant_envelope(output)
        earlier, ripple = ripple, _ripple(output, sent)
        if abs(earlier - ripple) < _LEAST_PROGRESS * ripple:
            break
        step = inverse @ (sent.ravel().conj() @ rows).conj()
        step /= np.sqrt((step.conj() @ gram @ step).real / len(rows))
        momentum = step - taps + (0.7 * momentum if ripple < earlier else 0)
        taps = taps + momentum
    return sent, ripple, float(np.vdot(taps, taps).real / max(power_of(output).mean(), 1e-30))
