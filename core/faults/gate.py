"""Tests the samples of one observation for stuck values, and for a dead I or Q.

A working receiver's noise moves I and Q all the time, and each by itself. The exceptions are noise
too weak to toggle the ADC, clipping, and samples that were computed or squelched.
"""

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.spectrum.formats import SampleFormat
from bandwarden.core.spectrum.window import window

from ._census import CHUNK_SAMPLES, Census, Kind

Chunks = NDArray[np.float64]
"""Values about zero, indexed by chunk, then by I or Q, then by sample."""

_SHORTEST_RUN = 2  # chunks
_LONGEST_CLIPPING_S = 0.1  # A clipped carrier near the center stays on one rail for a while.
_LEAST_TOGGLING_SHARE = 0.01  # of the chunks
_DEAD_POWER_RATIO, _DEAD_FLOOR_RATIO = 0.03, 0.1
_FEWEST_DEAD_PROBES, _STEADY_AXIS = 3, 0.98
_NOISELESS_FLOOR = 1e-6  # of the power
_ROUNDING_NOISE = 1 / 12  # in squared steps of the ADC
_FLOOR_QUANTILE = 0.1

_REMEDY = "check the receiver, its cable and its power"
_STUCK = f"the samples are stuck at one value: {_REMEDY}, or raise the gain"
_MIRRORS = f", which mirrors every signal: {_REMEDY}"
_FAULTS = {
    Kind.CONSTANT: f"the samples are stuck at one value for part of the time: {_REMEDY}",
    Kind.I_CONSTANT: f"the I samples are dead{_MIRRORS}",
    Kind.Q_CONSTANT: f"the Q samples are dead{_MIRRORS}",
    Kind.I_EQUALS_Q: f"the I and Q samples are copies of each other{_MIRRORS}",
}


class SampleGate:
    """Takes the blocks of one observation. How they are divided does not change its finding."""

    def __init__(
        self, sample_format: SampleFormat, rate_hz: float, is_radio: bool, is_baseband: bool = False
    ) -> None:
        """Unless the source `is_radio`, it may have silent gaps, and may be free of noise.

        `is_baseband` says that every emission is expected at the center, where a carrier is
        constant, and where AM and BPSK need no Q.
        """
        self._format, self._rate_hz = sample_format, rate_hz
        self._is_radio, self._is_baseband = is_radio, is_baseband
        self.reset()

    def reset(self) -> None:
        self._census = Census(self._format)
        self._reported: str | None = None

    def feed(self, block: bytes | memoryview, reported: str | None = None) -> None:
        """`reported` is a fault that the source itself has found in these samples."""
        self._census.feed(block)
        self._reported = self._reported or reported

    def fault(self) -> str | None:
        """Returns what is wrong with the samples since the last reset, and the remedy."""
        counts = self._census.counts
        resting = counts[Kind.SILENT] + counts[Kind.CONSTANT]
        only_rests = resting and resting + counts[Kind.QUIET] == sum(counts)
        if only_rests and counts[Kind.QUIET] < _LEAST_TOGGLING_SHARE * resting:
            return _STUCK
        if self._is_radio and self._has_run(Kind.SILENT) and not counts[Kind.QUIET]:
            return _FAULTS[Kind.CONSTANT]
        stuck = next((text for kind, text in _FAULTS.items() if self._is_stuck(kind)), None)
        return stuck or self._nearly_dead() or self._reported

    def _has_run(self, kind: Kind) -> bool:
        return self._census.longest_runs[kind] >= _SHORTEST_RUN

    def _is_stuck(self, kind: Kind) -> bool:
        if not self._has_run(kind):
            return False
        census = self._census
        example = self._chunks(census.example(kind))
        first = example[0, :, 0]
        rest = self._chunks(census.example(Kind.QUIET))[0, :, 0]
        if kind == Kind.CONSTANT and census.counts[Kind.QUIET] and np.array_equal(first, rest):
            return False
        held = first[np.ptp(example[0], axis=1) == 0]
        run = census.longest_runs[kind]
        is_brief = run * CHUNK_SAMPLES < _LONGEST_CLIPPING_S * self._rate_hz
        is_on_rails = held.size and all(self._format.may_be_rail(abs(value)) for value in held)
        if is_on_rails and is_brief and run < sum(census.counts):
            return False
        # cu8 has no zero, so some programs write silence as 127.
        is_silence = self._format.name == "cu8" and np.abs(example).max() < 1
        if self._is_radio or not (self._is_baseband or is_silence):
            return True
        if kind == Kind.CONSTANT and census.counts[Kind.VARIED]:
            example = self._chunks(census.probes())
        return not _is_noiseless(example)

    def _nearly_dead(self) -> str | None:
        """Finds an I or Q that holds only the noise of its ADC, or a scaled copy of the other."""
        if self._is_baseband and not self._is_radio:
            return None
        chunks = self._chunks(self._census.probes())
        chunks = chunks[np.isfinite(chunks).all(axis=(1, 2))]
        centered = chunks - chunks.mean(axis=2, keepdims=True)
        powers, axes = np.linalg.eigh(centered @ centered.transpose(0, 2, 1))
        is_flat = powers[:, 0] < _DEAD_POWER_RATIO * powers[:, 1]
        peaks = np.abs(chunks[is_flat]).max(axis=(1, 2))
        is_flat[is_flat] = [not self._format.may_be_rail(peak) for peak in peaks]  # as clipping is
        if np.count_nonzero(is_flat) < _FEWEST_DEAD_PROBES:
            return None
        # AM or BPSK at the center is flat too, but the noise beside it is not.
        chunks, axes = chunks[is_flat], axes[is_flat]
        weak, strong = _floors(axes.transpose(0, 2, 1) @ centered[is_flat]).T
        is_dead = np.maximum(weak, _rounding_noise(chunks)) < _DEAD_FLOOR_RATIO * strong
        is_dead &= ~_holds_levels(chunks)
        # A dead path stays on one axis, whereas a signal near the center turns.
        doubled = (axes[is_dead, :, 1] @ (1, 1j)) ** 2  # 1 along I, and -1 along Q
        if len(doubled) < _FEWEST_DEAD_PROBES or abs(axis := doubled.mean()) < _STEADY_AXIS:
            return None
        if abs(axis.imag) > abs(axis.real):
            return _FAULTS[Kind.I_EQUALS_Q]
        return _FAULTS[Kind.Q_CONSTANT if axis.real > 0 else Kind.I_CONSTANT]

    def _chunks(self, raw: bytes) -> Chunks:
        values = np.frombuffer(raw, self._format.dtype).reshape(-1, CHUNK_SAMPLES, 2)
        return np.ascontiguousarray(values.transpose(0, 2, 1), np.float64) - self._format.zero


def _floors(chunks: Chunks) -> NDArray[np.float64]:
    """Returns the power of the white noise in each chunk's I and Q."""
    weights = window(CHUNK_SAMPLES)
    spectra = np.abs(np.fft.rfft(chunks * weights)) ** 2 / np.sum(weights**2)
    return np.asarray(np.quantile(spectra, _FLOOR_QUANTILE, axis=2) / -np.log1p(-_FLOOR_QUANTILE))


def _rounding_noise(chunks: Chunks) -> float:
    """The ADC's step is read from the values, because a file may hold them in a wider format."""
    steps = np.diff(np.unique(chunks))
    return _ROUNDING_NOISE * float(steps.min()) ** 2 if steps.size else 0.0


def _holds_levels(chunks: Chunks) -> NDArray[np.bool_]:
    """Returns for each chunk whether most samples equal the one before, as in hard keying."""
    return np.asarray((np.diff(chunks) == 0).all(axis=1).mean(axis=1) > 0.5)


def _is_noiseless(chunks: Chunks) -> bool:
    with np.errstate(invalid="ignore"):
        powers = (chunks**2).sum(axis=1).mean(axis=1)
        least = np.maximum(3 * _rounding_noise(chunks), _NOISELESS_FLOOR * powers)
        return bool(np.mean((_floors(chunks).max(axis=1) <= least) | _holds_levels(chunks)) >= 0.5)
