"""Chooses which channels to classify in an interval, and which IQ segments to use for each."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.baseband._activity import ActivityTracker
from bandwarden.core.baseband.downconverter import Downconverter
from bandwarden.core.baseband.segments import BEST_PER_CHANNEL, IqSegment, SegmentStore
from bandwarden.core.channel.channel import Channel, Observation
from bandwarden.core.channel.layout import Layout
from bandwarden.core.itu.families import Classification
from bandwarden.core.spectrum.formats import SampleFormat
from bandwarden.core.spectrum.trace import Power

from .isolation import ChannelIq, emission_width_hz

_FEW_CHANNELS = 8  # with no more than this many on the air, all are classified in every interval
LONGEST_REUSE_S = 90.0  # how long a classification may be reused
_WIDTH_CHANGE = 1.3
_NARROWEST_BINS = 96


class RunningTotal(NamedTuple):
    """The running total of one FFT's spectra, and the positions of its channels in it."""

    total: Power
    layouts: Mapping[Channel, Layout]


class _CachedClassification(NamedTuple):
    classification: Classification
    width_hz: float


class ModulationClassifier:
    """Keeps an interval's most active IQ segments, and classifies each emission from them."""

    def __init__(
        self, channels: Sequence[Channel], sample_format: SampleFormat, observation: Observation
    ) -> None:
        rate_hz, self._duration_s = observation.sample_rate_hz, observation.duration_s
        self._format, self._rate_hz = sample_format, rate_hz
        self._indexes = {channel: index for index, channel in enumerate(dict.fromkeys(channels))}
        self._narrowest_hz = min((c.necessary_bandwidth_hz for c in channels), default=rate_hz)
        self._cache: dict[Channel, _CachedClassification] = {}
        self.drop_samples()

    def drop_samples(self) -> None:
        self.segments = SegmentStore(
            self._format, self._rate_hz, self._narrowest_hz, self._duration_s
        )
        self._trackers: list[ActivityTracker] = []
        self._clipped_before = 0, 0

    def track_activity(self, traces: Iterable[RunningTotal]) -> None:
        """Track activity in these totals. Call it at the start of an interval, when they are 0."""
        self._trackers = []
        for total, layouts in traces:
            if bands := [(at, layouts[c].band) for c, at in self._indexes.items() if c in layouts]:
                self._trackers.append(ActivityTracker(total, bands))
        self._clipped_before = 0, 0

    def close_segment(self, clipped_sweeps: int, continues: bool = True) -> None:
        activity = np.zeros(len(self._indexes))
        for tracker in self._trackers:
            tracker.update(activity)
        # A segment begins with the end of the previous one, so clipping there counts too.
        is_clipped = clipped_sweeps > self._clipped_before[0]
        self._clipped_before = self._clipped_before[1], clipped_sweeps
        self.segments.close(activity, is_clipped, continues)

    def ranks(self, segments: Sequence[IqSegment]) -> dict[Channel, list[int]]:
        """Return each channel's segments by their index, the most active first."""
        activity = np.array([each.activity for each in segments]).reshape(-1, len(self._indexes))
        order = np.argsort(-activity, axis=0, kind="stable")
        return dict(zip(self._indexes, order.T.tolist(), strict=True))

    def on_air(self, measurements: Mapping[Channel, Measurement]) -> list[Measurement]:
        return [m for c, m in measurements.items() if m.estimate and c in self._indexes]

    def due(self, on_air: Sequence[Measurement]) -> list[Measurement]:
        return [m for m in on_air if len(on_air) <= _FEW_CHANNELS or not self._can_reuse(m)]

    def classify_due(self, on_air: Sequence[Measurement], segments: list[IqSegment]) -> None:
        """Give each emission a classification from these segments, or a recent one."""
        due = self.due(on_air)
        for measurement in due:
            self._cache.pop(measurement.channel, None)
        for measurement, classification in self._classify(due, segments):
            self._cache[measurement.channel] = _CachedClassification(
                classification, emission_width_hz(measurement)
            )
        for measurement in on_air:
            cached = self._cache.get(measurement.channel)
            measurement.classification = cached.classification if cached else None

    def wait(self, duration_s: float) -> None:
        """Age the cached classifications, and drop those that have expired."""
        self._cache = {
            channel: cached._replace(classification=replace(cached.classification, age_s=age_s))
            for channel, cached in self._cache.items()
            if (age_s := cached.classification.age_s + duration_s) < LONGEST_REUSE_S
        }

    def reset(self) -> None:
        self.drop_samples()
        self._cache = {}

    def _can_reuse(self, measurement: Measurement) -> bool:
        """Whether the cached classification may be reused.

        One that fails the class check never is, so a violation always rests on the current
        interval.
        """
        cached = self._cache.get(measurement.channel)
        return (
            cached is not None
            and not cached.classification.contradicts(measurement.channel.settings.emission_class)
            and 1 / _WIDTH_CHANGE < emission_width_hz(measurement) / cached.width_hz < _WIDTH_CHANGE
        )

    def _classify(
        self, due: Sequence[Measurement], segments: list[IqSegment]
    ) -> Iterator[tuple[Measurement, Classification]]:
        if not segments:
            return
        longest = max(len(segment.raw) for segment in segments) // self._format.sample_bytes
        size = max(1 << (longest - 1).bit_length(), 4 * _NARROWEST_BINS)
        ranks = self.ranks(segments)
        channel_iqs = [ChannelIq(each, _NARROWEST_BINS * self._rate_hz / size) for each in due]
        for index in range(len(segments)):
            segment = segments.pop(0)  # free each segment early: the daemon's memory use peaks here
            if selected := [
                c for c in channel_iqs if index in ranks[c.measurement.channel][:BEST_PER_CHANNEL]
            ]:
                self._downconvert(selected, segment, size)
        yield from ((iq.measurement, iq.classification()) for iq in channel_iqs if iq.runs)

    def _downconvert(
        self, channel_iqs: Sequence[ChannelIq], segment: IqSegment, fft_size: int
    ) -> None:
        downconverter = Downconverter(segment.raw, self._format, self._rate_hz, fft_size)
        for iq in channel_iqs:
            iq.add(downconverter, segment.is_clipped)
