"""Measures many channels of one capture, with one FFT for all that share a resolution."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..itu.emission_classes import TraceKind
from ..spectrum._traces import TraceAccumulator
from ..spectrum.formats import SampleFormat
from ..spectrum.sweeper import Sweeper
from ..spectrum.sweeps import Sweeps
from ..spectrum.window import CORRELATED_BINS, rbw_hz
from ._widths import SweepWidths
from .channel import Channel, Observation, choose_fft_sizes, span_bins
from .measurement import Flag, Measurement, Sweeping, measure_channel
from .statistics import SweepStatistics
from .trace import Power, Trace


class Meter:
    def __init__(
        self, channels: Sequence[Channel], sample_format: SampleFormat, observation: Observation
    ) -> None:
        by_size: dict[int, list[Channel]] = {}
        sizes = choose_fft_sizes(channels, observation)
        for channel, size in zip(channels, sizes, strict=True):
            by_size.setdefault(size, []).append(channel)
        self._resolutions = [
            _Resolution(group, size, sample_format, observation) for size, group in by_size.items()
        ]

    def feed(self, block: bytes | memoryview) -> None:
        for resolution in self._resolutions:
            resolution.add(resolution.sweeper.feed(block))

    def mark_gap(self) -> None:
        for resolution in self._resolutions:
            resolution.sweeper.mark_gap()

    def take(self) -> dict[Channel, Measurement]:
        """Measure all that was fed since the last call. A frame under way counts next time."""
        return {m.channel: m for resolution in self._resolutions for m in resolution.take()}


class _Resolution:
    def __init__(
        self,
        channels: list[Channel],
        fft_size: int,
        sample_format: SampleFormat,
        observation: Observation,
    ) -> None:
        self.sweeper = Sweeper(
            sample_format,
            fft_size,
            observation.hop(fft_size),
            observation.frames_per_sweep(fft_size),
        )
        self._channels = channels
        self._fft_size = fft_size
        self._observation = observation
        self._spans = [span_bins(c, observation.sample_rate_hz, fft_size) for c in channels]
        self._traces = TraceAccumulator(fft_size)
        self._widths = SweepWidths(
            fft_size,
            [
                (span.start, span.stop, channel.beta_pct / 100, channel.x_db)
                for channel, span in zip(channels, self._spans, strict=True)
            ],
        )
        self._kept = np.zeros(self.sweeper.batch_rows, np.uint8)

    def add(self, batches: Iterable[Sweeps]) -> None:
        for batch in batches:
            self._traces.add(batch, self._kept)
            self._widths.add(batch, self._kept)

    def take(self) -> list[Measurement]:
        self.add(self.sweeper.flush())
        traces = [
            self._trace("average", self._traces.average()),
            self._trace("max_hold", self._traces.max_hold()),
        ]
        flags = self._flags()
        measurements = [
            measure_channel(channel, self._sweeping(index, traces), flags)
            for index, channel in enumerate(self._channels)
        ]
        self._traces.reset()
        self._widths.reset()
        return measurements

    def _trace(self, kind: TraceKind, power: Power) -> Trace:
        quiet, median = np.quantile(power, [0.25, 0.5])
        novelty = min(1, CORRELATED_BINS * (1 - self._observation.overlap))
        return Trace(
            kind,
            power,
            quiet_power=float(quiet),
            median_power=float(median),
            bin_hz=self._observation.sample_rate_hz / self._fft_size,
            center_bin=self._fft_size / 2,
            independent_frames=self._traces.frames * novelty,
        )

    def _sweeping(self, index: int, traces: list[Trace]) -> Sweeping:
        offset_hz = self._channels[index].offset_hz
        return Sweeping(
            self._fft_size,
            rbw_hz(self._observation.sample_rate_hz, self._fft_size),
            self._spans[index],
            self._traces.sweeps,
            self._traces.computed_frames,
            {t.kind: replace(t, center_bin=t.position(offset_hz)) for t in traces},
            SweepStatistics.from_rows(self._widths.statistics(index)),
        )

    def _flags(self) -> set[Flag]:
        raised: dict[Flag, bool] = {
            "clipping": self._traces.clipped_sweeps > 0,
            "invalid_samples": self._traces.invalid_sweeps > 0,
            "few_sweeps": self._traces.sweeps < self._observation.wanted_sweeps,
        }
        return {flag for flag, is_raised in raised.items() if is_raised}
