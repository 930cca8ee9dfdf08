"""Finds the impulses in a window of samples, and puts in their place what the stations predict."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .formats import SampleFormat

class ImpulseRemover:
    """Repairs windows of samples. The result for a window does not depend on earlier windows."""

    totals: NDArray[np.float64]
    """Running totals, which `Findings.from_totals` reads."""
    replaces_covered: bool
    """Whether to repair under a station too."""
    replaces_edges: bool
    """Whether to repair even what looks like a station's edge, as a few impulses do."""

    def __init__(
        self,
        sample_format: SampleFormat,
        most_samples: int,
        bands: Sequence[tuple[float, float, float]],
    ) -> None:
        """A band has a middle and a half width in cycles per sample, and a length in samples.

        A pulse in the band that is at least that long is left alone. If it is as short as an
        impulse, and not centered in the band, it is counted as uncertain.
        """

    def repair(
        self, window: bytes | memoryview, first_byte: int, stop_byte: int, weight: float = 1
    ) -> bytes | None:
        """Return that part of the window without its impulses, or None if nothing changes.

        Energies are added to the totals `weight` times.
        """
