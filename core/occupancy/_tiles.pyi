"""Compares each sweep with the threshold, in tiles of several widths."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

class Scale:
    """The tiles of 2^`level` bins. Their spectra have cells of 2^`cell_level` bins.

    A tile comes on above `threshold` times the floor, and stays on above `release` times it.
    """

    level: int
    cell_level: int
    count: int
    reach: int
    """The number of cells on each side of a tile that its spectrum includes."""
    threshold: float
    release: float
    tallies: NDArray[Any]
    """A record for each tile, of the sweeps in which it was on.

    `energy` is its power over the floor summed over `on_s`. `edge_s` and `edge_energy` are the
    parts of both from the first and the last sweep of each burst. `excerpt` numbers the IQ excerpt
    in which the tile had about its `best` power, or is 0.
    """
    sums: NDArray[np.float64]
    """For each tile, the spectrum summed over `on_s`. It is valid after `Tiles.end_bursts`."""

    def __init__(
        self, bins: int, level: int, cell_level: int, reach: int, threshold: float, release: float
    ) -> None: ...
    def clear(self) -> None: ...

class Tiles:
    """A stage that passes each sweep to the scales, which are listed finest first.

    Until a floor is set, it lends the sweeps to `on_unready` instead. It calls `on_due` with the
    time whenever `listened_s` has reached `due_s`. `blanks` are ranges of bins to bridge.
    """

    listened_s: float
    sweeps: int
    due_s: float
    clock_s: float
    """As a stage, it counts time from here, in steps of `frame_s` for each frame."""
    frame_s: float
    least_frames: int
    image_ratio: float
    """This share of the power at the mirror frequency counts as floor."""
    image_left: float
    """The share of that which is left in the sweeps that `limit_next` has lowered."""
    excerpt: int
    """The number of the next IQ excerpt."""
    wants_excerpt: bool

    def __init__(
        self,
        bins: int,
        scales: Sequence[Scale],
        blanks: Sequence[tuple[int, int]],
        on_unready: Callable[[NDArray[np.float32], float, float], None],
        on_due: Callable[[float], None],
    ) -> None: ...
    @property
    def stage(self) -> object: ...
    def total_at(self, level: int) -> NDArray[np.float64]:
        """Returns a view of the spectrum summed over time, in cells of 2^`level` bins."""

    def blanked_moments(self) -> NDArray[np.float64]:
        """Returns, for each blanked range, its excess power and that squared, summed over time."""

    def set_floor(
        self, floor: NDArray[np.float32], probes: NDArray[np.intp], level: int, quartile: float
    ) -> None:
        """`probes` are quiet cells at `level`, where noise has this lower `quartile`."""

    def add(self, power: NDArray[np.float32], time_s: float, duration_s: float) -> None: ...
    def limit_next(self, power: NDArray[np.float32]) -> None:
        """Lowers each bin of the stage's next sweep to at most this."""

    def raise_pending(self) -> None:
        """Raises what `on_unready` or `on_due` raised while it ran as a stage."""

    def end_bursts(self) -> None: ...
    def clear(self) -> None: ...
