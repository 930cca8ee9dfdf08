"""Parts a licensee from impulses that ring beside it, and make it look wide and off center."""

from collections.abc import Sequence
from dataclasses import replace

from .band import Range
from .sighting import Sighting
from .views import Views
from .waveforms import WaveformTests

_LEAST_EXCESS = 0.25  # of the licensed band


def without_impulses(
    sighting: Sighting, views: Views, licensed: Sequence[Range], tests: WaveformTests
) -> Sighting | None:
    """Return the sighting, or its licensed part, or nothing. `licensed` is given in bins."""
    grid, view, emitter = views.grid, sighting.view, sighting.emitter
    cells = view.cells_of(sighting.bins)
    peak_hz = grid.hz(view.position(cells.start + int(view.levels[cells].argmax())))
    bands_hz = ((grid.hz(first), grid.hz(last)) for first, last in licensed)
    if own := next((each for each in bands_hz if each[0] <= peak_hz <= each[1]), None):
        inside = max(emitter.lower_hz, own[0]), min(emitter.upper_hz, own[1])
        below, above = (emitter.lower_hz, inside[0]), (inside[1], emitter.upper_hz)
        beyond = max(below, above, key=lambda edges: edges[1] - edges[0])
        is_wide = beyond[1] - beyond[0] > _LEAST_EXCESS * (own[1] - own[0])
        if is_wide and tests.is_of_impulses(beyond):
            clipped = replace(emitter, lower_hz=inside[0], upper_hz=inside[1])
            return replace(sighting, emitter=clipped) if tests.is_ever_steady(inside) else None
    return None if tests.is_of_impulses(emitter.edges_hz) else sighting
