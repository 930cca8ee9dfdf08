"""Predicts the products of each order that the signals of one IQ segment make in a receiver.

A receiver that distorts before its filter has only the products inside the captured band. One that
distorts after it also has those that alias, so the two parts of each order are separate predictors.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bandwarden.core.baseband.downconverter import Iq
from bandwarden.core.baseband.excerpts import Real, power_of

from .segment_spectrum import Band, SegmentSpectrum, untapered

_ORDERS = (3, 5, 7)
IMAGE = 2 * len(_ORDERS)  # this predictor is the mirror image, which would pass for a product
PREDICTORS = IMAGE + 1
_PHASES = 2  # of samples at twice the rate: the even ones, and the odd ones
_RUN_BINS = 4096


class Term(NamedTuple):
    """A spectrum, and its weight in each predictor. It is valid until the next is requested."""

    weights: Real
    bins: Iq


def terms(segment: SegmentSpectrum, bands: Sequence[Band], unit: float) -> Iterator[Term]:
    """Yield the terms that add up to the predictors, made by the signals outside `bands`.

    `unit` is an amplitude that all segments share, so that one set of weights fits them all.
    Products need twice the sample rate. Taking its even and odd samples in turn, and keeping no
    term, needs a fraction of the memory that the whole predictors would.
    """
    parents = segment.bins.copy()
    segment.free()
    for band in bands:
        parents[segment.slice_of(band)] = 0
    distorted, work = np.empty_like(parents), np.empty_like(parents)
    gains, energy = np.zeros(len(_ORDERS)), 1e-30
    for phase in range(_PHASES):
        distorted[:] = parents
        np.fft.ifft(_advanced(distorted, phase), norm="ortho", out=distorted)  # type: ignore[arg-type, unused-ignore]
        distorted *= np.float32(np.sqrt(len(parents)))
        power = power_of(distorted)
        envelope = untapered(power)
        envelope *= np.float32((segment.amplitude / unit) ** 2)
        energy += float(power.sum())
        for order in range(len(_ORDERS)):
            distorted *= envelope
            power *= envelope
            gains[order] += float(power.sum())
            np.fft.fft(distorted, norm="forward", out=work)  # type: ignore[arg-type, unused-ignore]
            weights = np.zeros(PREDICTORS, np.float32)
            weights[2 * order : 2 * order + 2] = np.array([1, (-1) ** phase]) / _PHASES
            yield Term(weights, _advanced(work, -phase))
    # The part that is a copy of the parents only changes their gain.
    weights = np.zeros(PREDICTORS, np.float32)
    weights[:IMAGE:2] = -gains / energy
    yield Term(weights, parents)
    work[0] = 0
    np.conjugate(parents[:0:-1], out=work[1:])
    yield Term(np.eye(PREDICTORS, dtype=np.float32)[IMAGE], work)


def _advanced(bins: Iq, half_samples: int) -> Iq:
    """Move the signal of these bins, in place, to that many half samples earlier."""
    step = np.pi * half_samples / len(bins)
    run = np.exp(1j * step * np.arange(min(_RUN_BINS, len(bins)))).astype(np.complex64)
    for first in range(0, len(bins) if half_samples else 0, _RUN_BINS):
        part = bins[first : first + _RUN_BINS]
        part *= run[: len(part)] * np.complex64(np.exp(1j * step * first))
    return bins
