"""Watches the bands of one tuning in IQ, on an FFT that it shares with the licenses."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from bandwarden.core.channel.channel import Channel, Framing, Observation
from bandwarden.core.occupancy.band import Band, Range, Watch
from bandwarden.core.occupancy.distortion import DistortionFit
from bandwarden.core.occupancy.emitter import Emitter
from bandwarden.core.occupancy.excerpts import ExcerptStore
from bandwarden.core.occupancy.fragments import join_pulsed
from bandwarden.core.occupancy.grid import Grid
from bandwarden.core.occupancy.grouping import Group, join_tones
from bandwarden.core.occupancy.linearizer import Linearizer
from bandwarden.core.occupancy.neighbors import split_licensees, without_shoulders
from bandwarden.core.occupancy.overload import Overload
from bandwarden.core.occupancy.products import (
    image_ratio,
    is_fleeting,
    is_image,
    is_reciprocal_mixing,
    is_spur,
)
from bandwarden.core.occupancy.ringing import without_impulses
from bandwarden.core.occupancy.scan import BandScan
from bandwarden.core.occupancy.sidelobes import join_sidelobes
from bandwarden.core.occupancy.sighting import Sighting
from bandwarden.core.occupancy.views import Views
from bandwarden.core.occupancy.watcher import Watcher, as_product
from bandwarden.core.occupancy.waveforms import WaveformTests
from bandwarden.core.spectrum.formats import SampleFormat
from bandwarden.core.spectrum.sweeper import FFT_SIZES, Sweeper
from bandwarden.core.spectrum.tuning_spectrum import TuningSpectrum
from bandwarden.core.spectrum.window import CORRELATED_BINS, rbw_hz

_WIDEST_BIN_HZ, _SIZES = 150.0, (256, 16384)
_SHARED_SIZES = (1 / 4, 2)  # of the best size
_FEWEST_FRAMES = 16  # in an observation
_SHORTEST_SWEEP_S = 0.005  # Shorter sweeps are joined, which costs less and scatters less.
_FEWEST_SWEEPS = 32  # In a very short recording, they are joined only this far.
_WIDE_LICENSE_HZ = 100e3  # A narrower license's station is no fragment of a wide emission.
_ROWS, _LONGEST_ROW_S = 64, 0.25
_WEAKEST_PARENT = 100.0  # 20 dB; the strongest signal is at least this far above any product


def watch_framing(framings: Collection[Framing], observation: Observation) -> Framing:
    """Return the one of the licenses' framings that suits the watch best, or else its own."""
    wanted = min(max(observation.sample_rate_hz / _WIDEST_BIN_HZ, _SIZES[0]), _SIZES[1])
    size = next(size for size in FFT_SIZES if size >= wanted)
    while size > _SIZES[0] and observation.frames(size) < _FEWEST_FRAMES:
        size //= 2
    low, high = (max(size * share, _SIZES[0]) for share in _SHARED_SIZES)
    return min(
        (each for each in framings if low <= each.fft_size <= high),
        key=lambda each: (abs(math.log(each.fft_size / size)), each.fft_size, -each.hop),
        default=Framing(size, observation.hop(size), observation.frames_per_sweep(size)),
    )


class BandMeter:
    """Receives the sweeps of one `Resolution` as `tiles`, and returns scans on request."""

    def __init__(
        self,
        watch: Watch,
        channels: Sequence[Channel],
        framing: Framing,
        sample_format: SampleFormat,
        observation: Observation,
        sweeper: Sweeper,
        fit: DistortionFit,
    ) -> None:
        self._watch, self._format, self._framing = watch, sample_format, framing
        self._rate_hz = rate_hz = observation.sample_rate_hz
        size, hop, frames_per_sweep = framing
        sweep_s = min(_SHORTEST_SWEEP_S, observation.duration_s / _FEWEST_SWEEPS)
        frames = frames_per_sweep * math.ceil(sweep_s * rate_hz / framing.sweep_samples)
        self._grid = grid = Grid(
            watch.center_hz - rate_hz / 2,
            rate_hz / size,
            size,
            rbw_hz(rate_hz, size),
            "dBFS",
            max(1, frames * framing.independent_share),
            CORRELATED_BINS,
            is_iq=True,
            dc_hz=(watch.center_hz,),
        )
        row_s = min(observation.duration_s / _ROWS, _LONGEST_ROW_S)
        self._watcher = Watcher(grid, watch.bands, watch.usable, row_s)
        self.tiles = self._watcher.detector.tiles
        self.tiles.least_frames = frames
        self._fit, self._linearizer = fit, Linearizer(sweeper, self.tiles, framing, sample_format)
        self._linearizer.start(fit.distortion)
        self.set_hop(hop)
        self._overload = Overload(grid, sample_format, size + (frames - 1) * hop)
        self._is_licensed, self._is_narrow_license = np.zeros((2, size), bool)
        self._licensed_bins: list[Range] = []
        for edges_hz in (*watch.licensed, *(licensed_range(watch, each) for each in channels)):
            first, last = (max(round(grid.position(hz)), 0) for hz in edges_hz)
            self._is_licensed[first:last] = True
            self._licensed_bins.append((first, last))
            self._is_narrow_license[first:last] |= edges_hz[1] - edges_hz[0] < _WIDE_LICENSE_HZ
        self._excerpts = ExcerptStore(
            self._watcher.detector,
            size + (frames - 1) * hop,
            sample_format.sample_bytes,
            self._is_licensed,
        )

    def set_hop(self, hop: int) -> None:
        self.tiles.frame_s = hop / self._rate_hz
        self._linearizer.set_hop(hop)

    def cut(self, block: bytes | memoryview) -> Iterator[memoryview]:
        for part in self._excerpts.cut(block):
            yield from self._linearizer.cut(part)
            self._overload.follow(part, self.tiles.clock_s)

    def mark_gap(self) -> None:
        self._excerpts.mark_gap()
        self._overload.mark_gap()
        self._linearizer.mark_gap()

    def flush(self) -> None:
        """Call this before the last, short sweep of an interval."""
        self._linearizer.flush()

    def take(self, duration_s: float, spectrum: TuningSpectrum) -> dict[Band, BandScan]:
        """Return the scans of the sweeps since the last call, with times that count from 0."""
        clock_s, most_spur = self.tiles.clock_s, 10 ** (-self._watch.dynamic_range_db / 10)
        views, groups = self._watcher.finish((0, clock_s), most_spur), []
        self._excerpts.close()
        if views:
            has_impulses = "impulsive_noise" in spectrum.flags
            tests = WaveformTests(
                self._excerpts, views, self._format, has_impulses, self._linearizer.distortion
            )
            groups = self._groups(views, tests)

        def judge(sightings: list[Sighting], band: Band) -> list[Sighting]:
            return self._judged(sightings, band, views, tests, spectrum) if views else []

        scans = self._watcher.take(views, groups, judge, (0, clock_s))
        self._fit.update(self._excerpts.all_raw(), self._format)
        self._linearizer.start(self._fit.distortion, self._excerpts.latest)
        self._excerpts.clear()
        if views and (ratio := image_ratio(views, spectrum)) is not None:
            self.tiles.image_ratio = ratio
        # Sweeps that were dropped or skipped took time too.
        stretch = duration_s / clock_s if duration_s and clock_s else 1
        scans = {
            band: replace(
                scan.shifted(0, stretch).including(self._overloading(band, spectrum)),
                ended_s=duration_s or clock_s,
                flags=frozenset(spectrum.flags),
            )
            for band, scan in scans.items()
        }
        self._overload.clear()
        return scans

    def _overloading(self, band: Band, spectrum: TuningSpectrum) -> list[Emitter]:
        if not (clipped := spectrum.clipped_sweeps):
            return []
        share = clipped / (clipped + spectrum.sweeps + spectrum.impulsive_sweeps)
        swept_s = spectrum.computed_frames * self.tiles.frame_s
        emitter = self._overload.emitter(band.beta_pct, share, swept_s)
        return [emitter] if emitter and self._watcher.hears(band, emitter) else []

    def _groups(self, views: Views, tests: WaveformTests) -> list[Group]:
        groups = split_licensees(self._watcher.groups(views), self._licensed_bins)
        groups = join_tones(
            join_pulsed(groups, tests, self._is_in_narrow_license),
            self._grid,
            lambda *pair: not any(map(self._is_in_license, pair)) and tests.alternate(*pair),
        )
        # Only now is the middle of FSK known, about which its sidelobes lie.
        groups = join_sidelobes(groups, views, self._is_in_license)
        spacing_hz = min((band.channel_spacing_hz or 0 for band in self._watch.bands), default=0)
        return without_shoulders(groups, views, spacing_hz)

    def _judged(
        self,
        sightings: list[Sighting],
        band: Band,
        views: Views,
        tests: WaveformTests,
        spectrum: TuningSpectrum,
    ) -> list[Sighting]:
        judged, total = [], float(views.average.sum()) * self._grid.bin_hz / self._grid.rbw_hz
        emitters = [each.emitter for each in sightings]
        strongest = max((each.power for each in emitters), default=0)
        range_db = self._watch.dynamic_range_db
        for each in sorted(sightings, key=tests.excerpt_of):
            emitter, is_licensed = each.emitter, self._holds(each.emitter.edges_hz)
            # In a licensed band, only the products of one strong station are worth a test.
            parents = strongest if is_licensed else max(strongest, total)
            if is_image(emitter, views, spectrum) and not tests.outlasts_image(each):
                judged.append(as_product(each, "image"))
            elif is_spur(each, views, range_db) and not views.has_sidebands(emitter.frequency_hz):
                judged.append(as_product(each, "spur"))
            elif emitter.power * _WEAKEST_PARENT < parents and tests.is_intermodulation(each):
                judged.append(as_product(each, "intermodulation"))
            elif is_licensed:
                judged.append(each)
            elif is_reciprocal_mixing(emitter, emitters, range_db):
                judged.append(as_product(each, "intermodulation"))
            elif not is_fleeting(emitter) and (
                rest := without_impulses(each, views, self._licensed_bins, tests)
            ):
                judged.append(each.estimated(views, band.beta_pct) if rest is each else rest)
        return judged

    def _is_in_license(self, group: Group) -> bool:
        return bool(self._is_licensed[round(group.main.middle)])

    def _is_in_narrow_license(self, group: Group) -> bool:
        return bool(self._is_narrow_license[round(group.main.middle)])

    def _holds(self, edges_hz: Range) -> bool:
        """Whether licensed bands hold nearly all of these frequencies."""
        first, last = (max(round(self._grid.position(hz)), 0) for hz in edges_hz)
        return bool(self._is_licensed[first : last + 1].sum() > 0.9 * (last + 1 - first))


def licensed_range(watch: Watch, channel: Channel) -> Range:
    middle_hz, half_hz = watch.center_hz + channel.offset_hz, channel.necessary_bandwidth_hz / 2
    return middle_hz - half_hz, middle_hz + half_hz
