"""What the search for impulses found in one observation."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

_FEWEST = 3  # One or two outliers may be noise, or a station that switches on.
_LEAST_RISE = 0.1  # Impulses that add a smaller share to the noise cannot pass for an emission.
_LEAST_ENERGY = 500  # In samples of noise. This lifts a frame of 2,048 samples by 3 dB.
_MOST_EDGE_SHARE = 0.25  # Few impulses look like edges, and most edges do.


class Impulses(NamedTuple):
    """The state of an observation's samples. The numbers describe impulses that were left in."""

    were_removed: bool = False
    clusters: float = 0.0
    """The number of the stronger clusters."""
    energy: float = 0.0
    """The energy of one of those, in samples at full scale."""
    power: float = 0.0
    """The mean power. Full scale is 1."""
    rise: float = 0.0
    """The mean power as a multiple of the noise's."""
    has_smoothed_edges: bool = False
    """Whether a station began hard keying while impulses were being removed under stations."""
    repair_power: float = 0.0
    """The mean power by which the repairs probably err."""
    repair_energy: float = 0.0
    """The energy of one of the greater of those errors."""

    @property
    def needs_repeat(self) -> bool:
        """Whether the same samples would now be treated better."""
        return self.power > 0 or self.has_smoothed_edges


class Clusters(NamedTuple):
    """The number of clusters that were seen, and their energies scaled to the whole stream."""

    seen: float = 0.0
    energy: float = 0.0
    squared_energy: float = 0.0

    @property
    def greater_energy(self) -> float:
        """The energy of one of the stronger clusters."""
        return self.squared_energy / self.energy


class Findings(NamedTuple):
    """The totals of an `ImpulseRemover`. Energies are in the steps of the raw format."""

    exposed: Clusters
    """Impulses that stand above the waveform."""
    covered: Clusters
    """Impulses under a stronger station."""
    uncertain: Clusters
    """Impulses that are never removed, as they may be a licensee's very short pulses."""
    edges: Clusters
    """Jumps in a station's own waveform, and the few impulses that look like them."""
    repair_errors: Clusters
    """The probable errors of the values that replaced impulses."""
    replaced_samples: float
    noise_energy: float

    @classmethod
    def from_totals(cls, totals: NDArray[np.float64]) -> Self:
        values = totals.tolist()
        exposed, covered, uncertain, edges, errors = (
            Clusters(*values[at : at + 3]) for at in range(0, 15, 3)
        )
        return cls(exposed, covered, uncertain, edges, errors, *values[15:])

    @property
    def has_edges(self) -> bool:
        edges = self.edges.seen
        return edges >= max(_FEWEST, _MOST_EDGE_SHARE * (edges + self.covered.seen))

    def harmful(
        self,
        samples: float,
        exposed: bool,
        covered: bool,
        uncertain: bool = False,
        edges: bool = False,
    ) -> Clusters | None:
        """Add up the chosen kinds. Returns None if they raise neither an average nor a max hold."""
        covered &= self.covered.seen >= _FEWEST
        kinds = [self.exposed] * exposed + [self.covered] * covered + [self.uncertain] * uncertain
        kinds += [self.edges] * edges
        total = Clusters(*map(sum, zip(*kinds, strict=True)))
        raises_average = total.seen >= _FEWEST and total.energy > _LEAST_RISE * self.noise_energy
        least_energy = _LEAST_ENERGY * self.noise_energy / max(samples, 1)
        raises_max_hold = total.squared_energy > least_energy * total.energy
        return total if self.noise_energy and (raises_average or raises_max_hold) else None
