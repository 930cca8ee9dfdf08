"""A meter that measures its narrowest channels in sub-bands, at a lower sample rate."""

import math
from collections.abc import Sequence
from dataclasses import replace

from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.baseband.decimator import Decimator, Sink, SubBand
from bandwarden.core.channel.channel import Channel, Observation
from bandwarden.core.channel.channel_sweeps import ChannelSweeps
from bandwarden.core.deviation.meter import DeviationMeter
from bandwarden.core.occupancy.band import Watch
from bandwarden.core.spectrum.formats import FORMATS, SampleFormat
from bandwarden.core.spectrum.impulses import Impulses

from .band import licensed_range
from .meter import Meter
from .zoom_plan import Zoom

_SURE_VIEW = 0.8  # of the way to the sub-band's edge, which cuts off any wider emission
_LEAST_DEMODULATED_RATE_HZ = 64e3  # A narrower sub-band does not hold the demodulator's filter.


class ZoomingMeter(Meter):
    """Gives each sub-band a meter of its own, which gets the samples after the blanker.

    That meter's class check, demodulator and tests of the IQ all work at the lower rate.
    """

    def __init__(
        self,
        channels: Sequence[Channel],
        sample_format: SampleFormat,
        observation: Observation,
        zooms: Sequence[Zoom],
        watch: Watch | None = None,
    ) -> None:
        narrow = {channel for zoom in zooms for channel in zoom.channels}
        wide = [channel for channel in channels if channel not in narrow]
        watch = watch and _with_licenses(watch, [c for c in channels if c in narrow])
        super().__init__(wide, sample_format, observation, watch=watch)
        self._sub_meters = [_SubBandMeter(zoom) for zoom in zooms]
        self._first: dict[int, Decimator]
        self._later: list[Decimator]
        self._start_decimators()

    def take(self, duration_s: float, helpers: Sequence[Meter] = ()) -> dict[Channel, Measurement]:
        measurements = super().take(duration_s, helpers)
        for decimator in (*self._first.values(), *self._later):
            decimator.flush()
        for meter in self._sub_meters:
            clipped_samples = self._first[meter.zoom.bands[0].factor].clipped_samples
            meter.clipped_s = clipped_samples / self._observation.sample_rate_hz
            measurements |= meter.take_in_capture(duration_s)
            self.has_reframed |= meter.has_reframed
        for decimator in self._first.values():
            decimator.clipped_samples = 0
        return measurements

    def reset(self) -> None:
        super().reset()
        for meter in self._sub_meters:
            meter.reset()
        self._start_decimators()

    def suspend(self) -> None:
        super().suspend()
        for meter in self._sub_meters:
            meter.suspend()
        self._first, self._later = {}, []

    def resume(self, away_s: float) -> None:
        super().resume(away_s)
        for meter in self._sub_meters:
            meter.resume(away_s)
        self._start_decimators()

    def _start_decimators(self) -> None:
        """Sub-bands with the same first factor share the decimator that runs at the full rate."""
        outputs: dict[int, list[tuple[SubBand, Sink]]] = {}
        self._later = []
        for meter in self._sub_meters:
            first, *later = meter.zoom.bands
            sink: Sink = meter
            for band in reversed(later):
                sink = Decimator(FORMATS["cf32"], [(band, sink)])
                self._later.insert(0, sink)
            outputs.setdefault(first.factor, []).append((first, sink))
        self._first = {n: Decimator(self._sample_format, each) for n, each in outputs.items()}

    def _sweep(self, block: bytes | memoryview) -> None:
        super()._sweep(block)
        for decimator in self._first.values():
            decimator.feed(block)

    def _mark_gap_in_sweeps(self) -> None:
        super()._mark_gap_in_sweeps()
        for decimator in self._first.values():
            decimator.mark_gap()

    def _take_sweeps(self, impulses: Impulses, duration_s: float) -> dict[Channel, ChannelSweeps]:
        for meter in self._sub_meters:
            meter.was_blanked = impulses.were_removed
        return super()._take_sweeps(impulses, duration_s)


class _SubBandMeter(Meter):
    """Measures one sub-band, and accounts for what happened to its samples at the full rate."""

    def __init__(self, zoom: Zoom) -> None:
        super().__init__(list(zoom.channels.values()), FORMATS["cf32"], zoom.observation)
        self.zoom, self.clipped_s, self.was_blanked = zoom, 0.0, False
        if zoom.observation.sample_rate_hz < _LEAST_DEMODULATED_RATE_HZ:
            self._deviation = DeviationMeter([], FORMATS["cf32"], zoom.observation)

    def take_in_capture(self, duration_s: float) -> dict[Channel, Measurement]:
        """Like `take`, for the channels as they lie in the capture."""
        measurements = self.take(duration_s)
        for measurement in measurements.values():
            if _is_cut_off(measurement):
                measurement.withdraw_proof()
                measurement.flags.add("span_truncated")
        return {
            channel: replace(measurements[moved], channel=channel)
            for channel, moved in self.zoom.channels.items()
        }

    def _take_sweeps(self, impulses: Impulses, duration_s: float) -> dict[Channel, ChannelSweeps]:
        impulses = impulses._replace(were_removed=impulses.were_removed or self.was_blanked)
        sweeps = super()._take_sweeps(impulses, duration_s)
        if not (clipped_samples := self.clipped_s * self.zoom.observation.sample_rate_hz):
            return sweeps
        for channel, each in sweeps.items():
            clipped = math.ceil(clipped_samples / each.framing.sweep_samples)
            spectrum = replace(each.tuning_spectrum, clipped_sweeps=clipped)
            sweeps[channel] = replace(each, tuning_spectrum=spectrum)
        return sweeps


def _is_cut_off(measurement: Measurement) -> bool:
    """Whether the emission may be the part of a far wider one that falls in the sub-band."""
    channel, estimate = measurement.channel, measurement.estimate
    assert channel.view_hz
    low_hz, high_hz = (_SURE_VIEW * (hz - channel.offset_hz) for hz in channel.view_hz)
    return bool(
        estimate and not low_hz < estimate.lower_edge_hz <= estimate.upper_edge_hz < high_hz
    )


def _with_licenses(watch: Watch, channels: Sequence[Channel]) -> Watch:
    return replace(watch, licensed=(*watch.licensed, *(licensed_range(watch, c) for c in channels)))
