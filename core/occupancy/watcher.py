"""Turns the sweeps on one grid of bins into a scan of each band."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from .band import Band, Range, overlap_hz
from .detector import Detector
from .emitter import Emitter, Product, capped
from .grid import Grid
from .grouping import Group, group_lobes
from .lobes import find_lobes
from .occupied import count_occupancy
from .products import dc_spikes, images, is_skirt_of, spurs
from .scan import BandScan
from .sidelobes import join_sidelobes
from .sighting import Sighting, sighting_of
from .skirts import without_skirts
from .views import Views
from .waterfall import WaterfallRecorder


class Watcher:
    """The steps that IQ and an analyzer's sweeps share. Their meters add their own tests."""

    def __init__(
        self, grid: Grid, bands: Sequence[Band], heard: Range | None, row_s: float
    ) -> None:
        whole = grid.hz(-0.5), grid.hz(grid.bins - 0.5)
        heard = (max(heard[0], whole[0]), min(heard[1], whole[1])) if heard else whole
        self.grid, self._heard = grid, {band: band.clipped(heard) for band in bands}
        self._recorders = {
            band: WaterfallRecorder(band, part, grid.frequencies_hz)
            for band, part in self._heard.items()
        }
        self.detector = Detector(grid, list(self._recorders.values()), row_s)

    def finish(self, times_s: tuple[float, float], most_spur: float = 0) -> Views | None:
        """End the interval. Returns None if it had no sweeps."""
        self.detector.finish()
        return Views(self.detector, times_s, most_spur) if self.detector.tiles.listened_s else None

    def groups(self, views: Views) -> list[Group]:
        spacings_hz = [band.channel_spacing_hz for band in self._heard if band.channel_spacing_hz]
        groups = group_lobes(find_lobes(views), self.grid, min(spacings_hz, default=None))
        return join_sidelobes(groups, views)

    def hears(self, band: Band, emitter: Emitter) -> bool:
        return overlap_hz(emitter.edges_hz, self._heard[band]) > 0

    def take(
        self,
        views: Views | None,
        groups: Sequence[Group],
        judge: Callable[[list[Sighting], Band], list[Sighting]],
        times_s: tuple[float, float],
    ) -> dict[Band, BandScan]:
        """Measure the groups, and start the next interval. `judge` marks or drops products."""
        scans, groups = {}, without_skirts(groups, views) if views else []
        for band, heard in self._heard.items():
            sightings, spikes = self._sightings(views, groups, band, times_s) if views else ([], [])
            sightings = judge(sightings, band)
            emitters = [*spikes, *(each.emitter for each in sightings)]
            if ratio := self.detector.tiles.image_ratio:
                emitters += list(images(emitters, ratio, self.grid.dc_hz[0]))
            emitters = [each for each in emitters if self.hears(band, each)]
            kept = capped(emitters)
            scans[band] = BandScan(
                band,
                self.grid.unit,
                self.grid.rbw_hz,
                *times_s,
                kept,
                count_occupancy(band, heard, sightings, views),
                self._recorders[band].take(
                    (views.average, views.floor, views.listened_s) if views else None
                ),
                len(emitters) - len(kept),
            )
        self.detector.clear()
        return scans

    def _sightings(
        self, views: Views, groups: Sequence[Group], band: Band, times_s: tuple[float, float]
    ) -> tuple[list[Sighting], list[Emitter]]:
        grid, margin_hz = self.grid, band.channel_spacing_hz or 0
        sightings = [
            sighting
            for group in groups
            for edges_hz in [(grid.hz(group.bins.start - 0.5), grid.hz(group.bins.stop - 0.5))]
            if overlap_hz(edges_hz, self._heard[band]) > -margin_hz
            and (sighting := sighting_of(group, views, band.beta_pct))
        ]
        spikes = []
        for spike in dc_spikes(self.detector, views, times_s):
            over = [e for e in sightings if overlap_hz(e.emitter.edges_hz, spike.edges_hz) > 0]
            if views.dc_carrier and not all(each.is_line for each in over):
                continue  # The spike is that station's carrier.
            if views.dc_carrier:  # Without sidebands, it is the receiver's offset that settles.
                sightings = [e for e in sightings if all(e is not each for each in over)]
            sightings = [e for e in sightings if not is_skirt_of(spike, e.emitter, grid.rbw_hz)]
            spikes.append(spike)
        return sightings, [*spikes, *spurs(views, times_s)]


def as_product(sighting: Sighting, product: Product) -> Sighting:
    return replace(sighting, emitter=replace(sighting.emitter, product=product))
