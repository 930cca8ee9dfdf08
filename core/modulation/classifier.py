"""Decides which channels' IQ to look at in an interval, and in which of the stretches."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bandwarden.core.bandwidth.measurement import Measurement
from bandwarden.core.baseband._activity import Listener
from bandwarden.core.baseband.downconverter import Downconverter
from bandwarden.core.baseband.segments import BEST_PER_CHANNEL, IqSegment, SegmentStore
from bandwarden.core.channel.channel import Channel
from bandwarden.core.channel.layout import Layout
from bandwarden.core.itu.families import Classification
from bandwarden.core.spectrum.formats import SampleFormat
from bandwarden.core.spectrum.trace import Power

from .isolation import Cut, width_of

_FEW_CHANNELS = 8  # on the air; so many are looked at in every interval
_SETTLED_S = 90.0
_WIDTH_CHANGE = 1.3
_NARROWEST_BINS = 96


class Traces(NamedTuple):
    """The running total of one FFT's spectra, and where its channels lie in it."""

    total: Power
    layouts: Mapping[Channel, Layout]


class _Look(NamedTuple):
    classification: Classification
    width_hz: float


class ModulationClassifier:
    def __init__(
        self, channels: Sequence[Channel], sample_format: SampleFormat, rate_hz: float
    ) -> None:
        self._format, self._rate_hz = sample_format, rate_hz
        self._places = {channel: place for place, channel in enumerate(dict.fromkeys(channels))}
        self._narrowest_hz = min((c.necessary_bandwidth_hz for c in channels), default=rate_hz)
        self._looks: dict[Channel, _Look] = {}
        self.drop_samples()

    def drop_samples(self) -> None:
        self.segments = SegmentStore(self._format, self._rate_hz, self._narrowest_hz)
        self._listeners: list[Listener] = []
        self._clipped_before = 0, 0

    def listen(self, traces: Iterable[Traces]) -> None:
        """Before the first stretch of an interval is closed, with the totals at 0."""
        self._listeners = []
        for total, layouts in traces:
            if bands := [(at, layouts[c].band) for c, at in self._places.items() if c in layouts]:
                self._listeners.append(Listener(total, bands))
        self._clipped_before = 0, 0

    def close_segment(self, clipped_sweeps: int, continues: bool = True) -> None:
        activity = np.zeros(len(self._places))
        for listener in self._listeners:
            listener.note(activity)
        # A stretch begins with the end of the one before it.
        is_clipped = clipped_sweeps > self._clipped_before[0]
        self._clipped_before = self._clipped_before[1], clipped_sweeps
        self.segments.close(activity, is_clipped, continues)

    def examine(self, measurements: Mapping[Channel, Measurement], duration_s: float) -> None:
        """Give each measured emission its appearance, from this interval or a recent one."""
        segments = self.segments.take()
        self.wait(duration_s)
        on_air = [measurements[c] for c in self._places if measurements[c].estimate]
        due = [m for m in on_air if len(on_air) <= _FEW_CHANNELS or not self._is_settled(m)]
        for measurement in due:
            self._looks.pop(measurement.channel, None)
        for measurement, classification in self._look_at(due, segments):
            self._looks[measurement.channel] = _Look(classification, width_of(measurement))
        for measurement in on_air:
            look = self._looks.get(measurement.channel)
            measurement.classification = look.classification if look else None

    def wait(self, duration_s: float) -> None:
        self._looks = {
            channel: look._replace(classification=replace(look.classification, age_s=age_s))
            for channel, look in self._looks.items()
            if (age_s := look.classification.age_s + duration_s) < _SETTLED_S
        }

    def forget(self) -> None:
        self.drop_samples()
        self._looks = {}

    def _is_settled(self, measurement: Measurement) -> bool:
        """No accusation rests on an earlier interval."""
        look = self._looks.get(measurement.channel)
        return (
            look is not None
            and not look.classification.contradicts(measurement.channel.settings.emission_class)
            and 1 / _WIDTH_CHANGE < width_of(measurement) / look.width_hz < _WIDTH_CHANGE
        )

    def _look_at(
        self, due: Sequence[Measurement], segments: list[IqSegment]
    ) -> Iterator[tuple[Measurement, Classification]]:
        if not segments:
            return
        longest = max(len(segment.raw) for segment in segments) // self._format.sample_bytes
        size = max(1 << (longest - 1).bit_length(), 4 * _NARROWEST_BINS)
        ranks = np.argsort(-np.array([s.activity for s in segments]), axis=0, kind="stable")
        cuts = [Cut(each, _NARROWEST_BINS * self._rate_hz / size) for each in due]
        for index in range(len(segments)):
            segment = segments.pop(0)  # this is when the daemon needs the most memory
            is_wanted = (ranks[:BEST_PER_CHANNEL] == index).any(axis=0)
            if wanting := [c for c in cuts if is_wanted[self._places[c.measurement.channel]]]:
                self._cut_out(wanting, segment, size)
        yield from ((cut.measurement, cut.classification()) for cut in cuts if cut.runs)

    def _cut_out(self, cuts: Sequence[Cut], segment: IqSegment, fft_size: int) -> None:
        downconverter = Downconverter(segment.raw, self._format, self._rate_hz, fft_size)
        for cut in cuts:
            cut.add(downconverter, segment.is_clipped)
