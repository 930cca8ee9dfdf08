"""Takes impulsive noise out of a stream of raw samples, once an observation has shown a need.

The output does not depend on how the stream is divided into blocks.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ._impulses import ImpulseRemover
from ._watch import Watch
from .formats import SampleFormat
from .impulses import Findings, Impulses

_CHUNK_SAMPLES = 2048  # Each chunk gets its own fit, which needs about 100 samples per tap.
_MARGIN_SAMPLES = 192  # A chunk is searched with this many more on each side, for long impulses.
_WATCHED_SAMPLES_PER_S = 24_000  # This sets the cost while there are no impulses.
_HOLD_S = 60.0  # Noise from traffic or a wet insulator comes and goes.
# The shortest transmissions are given in units of 1 / necessary bandwidth.
_SHORTEST_PULSE = 0.25  # This is an eighth of the pulses that ITU-R SM.1138 assumes.
_SHORTEST_PACKET = 4.0  # A packet has many symbols, each of which lasts about 1.


class LicensedBand(NamedTuple):
    """A band whose transmitter must never be taken for impulses."""

    offset_hz: float
    bandwidth_hz: float
    is_pulsed: bool
    has_spiky_distortion: bool = False
    """Whether an amplifier's products, at the crests of wide OFDM, look like impulses under it."""


class Blanker:
    """Watches a small share of the samples for impulses, and repairs them all while it is on."""

    def __init__(
        self, sample_format: SampleFormat, rate_hz: float, bands: Sequence[LicensedBand]
    ) -> None:
        self._format, self._rate_hz, self._bands = sample_format, rate_hz, bands
        self._remover = ImpulseRemover(
            sample_format,
            _CHUNK_SAMPLES + 2 * _MARGIN_SAMPLES,
            [_in_samples(band, rate_hz) for band in bands],
        )
        self._chunk_bytes = _CHUNK_SAMPLES * sample_format.sample_bytes
        self._margin_bytes = _MARGIN_SAMPLES * sample_format.sample_bytes
        self._has_spiky_distortion = bool(bands) and all(b.has_spiky_distortion for b in bands)
        self._on_for_s = self._edges_for_s = 0.0
        self.reset()

    @property
    def is_on(self) -> bool:
        return self._on_for_s > 0

    def fork(self) -> "Blanker":
        """Return a blanker in the same mode, to be fed other samples and passed to `take`."""
        other = Blanker(self._format, self._rate_hz, self._bands)
        other._on_for_s = self._on_for_s
        other._remover.replaces_covered = self._remover.replaces_covered
        other._remover.replaces_edges = self._remover.replaces_edges
        return other

    def reset(self) -> None:
        """Discard the samples and findings so far, but stay in the same mode."""
        self._held = b""
        self._context_bytes = 0  # This many of the held bytes were already passed on.
        self._fed_bytes = 0
        remover, share = self._remover, _WATCHED_SAMPLES_PER_S / self._rate_hz
        self._watch = Watch(
            self._format,
            _CHUNK_SAMPLES,
            share,
            lambda chunk, weight: remover.repair(chunk, 0, len(chunk), weight),
        )
        self._remover.totals[:] = 0

    def feed(self, block: bytes | memoryview) -> Iterator[bytes | memoryview]:
        """Yield the stream in parts. While the blanker is on, it holds back up to a chunk or so."""
        self._fed_bytes += len(block)
        if self.is_on:
            yield from self._repaired(memoryview(block))
        else:
            self._watch.feed(block)
            yield block

    def flush(self) -> bytes:
        """Return the samples that were held back. Call it before a gap, and before `take`."""
        held, first = self._held, self._context_bytes
        self._held, self._context_bytes = b"", 0
        self._watch.mark_gap()
        return self._remover.repair(held, first, len(held)) or held[first:]

    def take(self, duration_s: float, helpers: Sequence["Blanker"] = ()) -> Impulses:
        """Return the findings since the last call, and choose the mode for the next observation."""
        blankers, remover = (self, *helpers), self._remover
        findings = Findings.from_totals(np.sum([each._remover.totals for each in blankers], axis=0))
        samples = sum(each._fed_bytes for each in blankers) / self._format.sample_bytes
        self._edges_for_s = _HOLD_S if findings.has_edges else self._edges_for_s - duration_s
        # Some of a station's edges pass for covered impulses, but fewer than half of them.
        trusts_covered = self._edges_for_s <= 0 or findings.covered.seen > findings.edges.seen
        # Replacing those products would take away the very shoulders that are to be measured.
        trusts_covered &= not self._has_spiky_distortion
        impulses = Impulses(
            were_removed=self.is_on and findings.replaced_samples > 0,
            has_smoothed_edges=remover.replaces_edges and findings.has_edges,
        )
        scale, errors = self._format.full_scale**2, findings.repair_errors
        if impulses.were_removed and errors.energy:
            impulses = impulses._replace(
                repair_power=errors.energy / scale / samples,
                repair_energy=errors.greater_energy / scale,
            )
        left_covered = trusts_covered and not remover.replaces_covered
        # Where impulses are being removed, some of what was left as edges is impulses too.
        left_edges = impulses.were_removed and not remover.replaces_edges
        if left := findings.harmful(
            samples, not self.is_on, left_covered, uncertain=True, edges=left_edges
        ):
            impulses = impulses._replace(
                clusters=left.energy / left.greater_energy,
                energy=left.greater_energy / scale,
                power=left.energy / scale / samples,
                rise=left.energy / findings.noise_energy,
            )
        is_needed = findings.harmful(samples, exposed=True, covered=trusts_covered)
        self._on_for_s = _HOLD_S if is_needed else self._on_for_s - duration_s
        remover.replaces_covered = self.is_on and trusts_covered
        remover.replaces_edges = self.is_on and self._edges_for_s <= 0
        self.reset()
        return impulses

    def _repaired(self, block: memoryview) -> Iterator[bytes | memoryview]:
        """Yield repaired chunks, and views of what lies between them.

        Positions count from the start of the block, so those of the held bytes are negative.
        """
        held, size, margin = memoryview(self._held), self._chunk_bytes, self._margin_bytes

        def between(first: int, stop: int) -> list[memoryview]:
            earlier = held[len(held) + first : len(held) + stop] if first < 0 else held[:0]
            return [part for part in (earlier, block[max(first, 0) : max(stop, 0)]) if part]

        position = passed = self._context_bytes - len(held)
        while position + size + margin <= len(block):
            first = max(position - margin, -len(held))
            parts = between(first, position + size + margin)
            window = parts[0] if len(parts) == 1 else b"".join(parts)
            if repaired := self._remover.repair(window, position - first, position - first + size):
                yield from between(passed, position)
                yield repaired
                passed = position + size
            position += size
        yield from between(passed, position)
        first = max(position - margin, -len(held))
        self._held, self._context_bytes = b"".join(between(first, len(block))), position - first


def _in_samples(band: LicensedBand, rate_hz: float) -> tuple[float, float, float]:
    width = band.bandwidth_hz / rate_hz
    shortest = _SHORTEST_PULSE if band.is_pulsed else _SHORTEST_PACKET
    return band.offset_hz / rate_hz, width / 2, shortest / width
