"""Counts an interval's occupancy from its emitters, so that no product or impulse adds to it."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from .band import Band, Range, overlap_hz
from .counts import Count, Occupancy
from .sighting import Sighting
from .views import Views

_LEAST_OVERLAP = 0.25  # of the channel or the emitter, whichever is narrower


def count_occupancy(
    band: Band, heard: Range, sightings: Sequence[Sighting], views: Views | None
) -> Occupancy:
    """`views` is None if nothing was listened to."""
    numbers = band.channel_numbers((band.start_hz, band.stop_hz))
    busy_s, listened_s = np.zeros((2, len(numbers)))
    if not views or heard[1] <= heard[0]:
        return Occupancy(band, {}, busy_s, listened_s)
    own = band.channel_numbers(heard)
    listened_s[own.start - numbers.start : own.stop - numbers.start] = views.listened_s
    users: dict[int, list[Sighting]] = defaultdict(list)
    hz_s = 0.0
    for each in sightings:
        if each.emitter.product:
            continue
        cells = np.count_nonzero((heard[0] <= each.occupied_hz) & (each.occupied_hz <= heard[1]))
        hz_s += cells * each.view.cell_bins * views.grid.bin_hz * each.emitter.on_air_s
        for number in _channels_of(band, each.emitter.edges_hz):
            users[number].append(each)
    for number in filter(own.__contains__, users):
        busy_s[number - numbers.start] = _time_with_any(users[number], views)
    count = Count(min(float(hz_s) / (heard[1] - heard[0]), views.listened_s), views.listened_s)
    return Occupancy(band, {heard: count}, busy_s, listened_s)


def _channels_of(band: Band, edges_hz: Range) -> list[int]:
    half_hz = (band.channel_spacing_hz or 0) / 2
    least_hz = _LEAST_OVERLAP * min(2 * half_hz, edges_hz[1] - edges_hz[0])
    return [
        number
        for number in band.channel_numbers((edges_hz[0] - half_hz, edges_hz[1] + half_hz))
        for hz in [band.channel_hz(number)]
        if overlap_hz((hz - half_hz, hz + half_hz), edges_hz) >= least_hz
    ]


def _time_with_any(sightings: Sequence[Sighting], views: Views) -> float:
    """Return the time for which any was on the air. A tile that holds them all has counted it."""
    times_s = [each.emitter.on_air_s for each in sightings]
    most_s = min(sum(times_s), views.listened_s)
    middles = [views.grid.position(each.emitter.frequency_hz) for each in sightings]
    for scale in range(len(views.scales) if len(sightings) > 1 else 0):
        if len(tiles := {views.tile_at(scale, middle) for middle in middles}) == 1:
            return min(max(views.time_on_s(tiles.pop()), *times_s), most_s)
    return most_s
