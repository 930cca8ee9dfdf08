"""Decides which channels' IQ to look at, cuts it from the stretches, and weighs the doubts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..bandwidth.channel import Channel
from ..bandwidth.layout import Layout
from ..bandwidth.measurement import Measurement
from ..bandwidth.trace import Power, smoothed
from ..spectrum.formats import SampleFormat
from .downconverter import Downconverter, Iq, Passband
from .excerpts import Excerpts, strongest_part
from .families import ANY, Appearance
from .recognition import recognize
from .stretches import BEST_PER_CHANNEL, Stretch, Stretches

_Indexes = NDArray[np.intp]

_FEW_CHANNELS = 8  # on the air; so many are looked at in every interval
_SETTLED_S = 40.0
_WIDTH_CHANGE = 1.3
_MARGIN, _SLOPE, _STEEPEST = 0.15, 0.2, 0.08  # of the emission's width
_NARROWEST_BINS = 96
_FEWEST_SAMPLES = 64
_CLIPPED_SHARE = 0.002
_DYNAMIC_RANGE = 1e-6  # under the strongest sample
_DOUBTS = {
    "interference": "other energy is near",
    "mirror_image": "a mirror image is near",
    "spur": "a spur is near",
}


class Traces(NamedTuple):
    """The running total of one FFT's spectra, and where its channels lie in it."""

    total: Power
    layouts: Mapping[Channel, Layout]


class _Look(NamedTuple):
    appearance: Appearance
    width_hz: float


class Examiner:
    def __init__(
        self, channels: Sequence[Channel], sample_format: SampleFormat, rate_hz: float
    ) -> None:
        self._format, self._rate_hz = sample_format, rate_hz
        self._places = {channel: place for place, channel in enumerate(dict.fromkeys(channels))}
        narrowest_hz = min((c.necessary_bandwidth_hz for c in channels), default=rate_hz)
        self.stretches = Stretches(sample_format, rate_hz, narrowest_hz)
        self._earlier: list[tuple[Power, _Indexes, _Indexes]] = []
        self._looks: dict[Channel, _Look] = {}

    def close_stretch(self, traces: Sequence[Traces], continues: bool = True) -> None:
        """The traces must be those of the same FFTs and channels until `examine`."""
        if not self._earlier:
            self._earlier = [self._arranged(each) for each in traces]
        activity = np.zeros(len(self._places))
        for (total, _), (earlier, places, edges) in zip(traces, self._earlier, strict=True):
            # Summing amplitudes favors speech over its pauses, as well as bursts over silence.
            sums = np.zeros(len(total) + 1)
            np.cumsum(np.sqrt(np.abs(total - earlier)), out=sums[1:])
            activity[places] = sums[edges[1]] - sums[edges[0]]
            earlier[:] = total
        self.stretches.close(np.nan_to_num(activity, posinf=0), continues)

    def _arranged(self, traces: Traces) -> tuple[Power, _Indexes, _Indexes]:
        places = np.array([self._places[channel] for channel in traces.layouts])
        edges = np.array([(each.band.start, each.band.stop) for each in traces.layouts.values()])
        return np.zeros(len(traces.total)), places, edges.T

    def examine(self, measurements: Mapping[Channel, Measurement], duration_s: float) -> None:
        """Give each measured emission its appearance, from this interval or a recent one."""
        stretches, self._earlier = self.stretches.take(), []
        self._looks = {
            channel: look._replace(appearance=replace(look.appearance, age_s=age_s))
            for channel, look in self._looks.items()
            if (age_s := look.appearance.age_s + duration_s) < _SETTLED_S
        }
        on_air = [each for each in measurements.values() if each.estimate]
        due = [m for m in on_air if len(on_air) <= _FEW_CHANNELS or not self._is_settled(m)]
        for measurement in due:
            self._looks.pop(measurement.channel, None)
        for measurement, appearance in self._look_at(due, stretches):
            self._looks[measurement.channel] = _Look(appearance, _width_hz(measurement))
        for measurement in on_air:
            look = self._looks.get(measurement.channel)
            measurement.appearance = look.appearance if look else None

    def forget(self) -> None:
        self._looks = {}

    def _is_settled(self, measurement: Measurement) -> bool:
        """No accusation rests on an earlier interval."""
        look = self._looks.get(measurement.channel)
        return (
            look is not None
            and not look.appearance.contradicts(measurement.channel.settings.emission_class)
            and 1 / _WIDTH_CHANGE < _width_hz(measurement) / look.width_hz < _WIDTH_CHANGE
        )

    def _look_at(
        self, due: Sequence[Measurement], stretches: Sequence[Stretch]
    ) -> Iterator[tuple[Measurement, Appearance]]:
        if not stretches:
            return
        longest = max(len(stretch.raw) for stretch in stretches) // self._format.sample_bytes
        size = max(1 << (longest - 1).bit_length(), 4 * _NARROWEST_BINS)
        ranks = np.argsort(-np.array([s.activity for s in stretches]), axis=0, kind="stable")
        cuts = [_Cut(each, _NARROWEST_BINS * self._rate_hz / size) for each in due]
        for index, stretch in enumerate(stretches):
            is_wanted = (ranks[:BEST_PER_CHANNEL] == index).any(axis=0)
            if wanting := [c for c in cuts if is_wanted[self._places[c.measurement.channel]]]:
                downconverter = Downconverter(stretch.raw, self._format, self._rate_hz, size)
                is_clipped = self._is_clipped(stretch.raw)
                for cut in wanting:
                    cut.add(downconverter, is_clipped)
        yield from ((cut.measurement, cut.appearance()) for cut in cuts if cut.runs)

    def _is_clipped(self, raw: bytes) -> bool:
        values = np.frombuffer(raw, self._format.dtype)
        if values.dtype.kind == "f":
            return False
        rails = np.iinfo(self._format.dtype)
        clipped = np.count_nonzero(values == rails.min) + np.count_nonzero(values == rails.max)
        return bool(clipped > _CLIPPED_SHARE * len(values))


class _Cut:
    """One channel's IQ as it is gathered."""

    def __init__(self, measurement: Measurement, narrowest_hz: float) -> None:
        self.measurement, self._passband = measurement, _passband(measurement, narrowest_hz)
        self._has_dc_spike = "dc_spike" in measurement.flags and (
            self._passband.low_stop_hz < 0 < self._passband.high_stop_hz
        )
        self._clean: list[Iq] = []
        self._clipped: list[Iq] = []
        self._rate_hz = 0.0

    @property
    def runs(self) -> list[Iq]:
        return self._clean or self._clipped

    def add(self, downconverter: Downconverter, is_clipped: bool) -> None:
        samples, self._rate_hz, center_hz = downconverter.baseband(self._passband)
        if len(samples) < _FEWEST_SAMPLES or not 1e-15 < np.abs(samples).max() < 1e15:
            return
        if self._has_dc_spike:
            spike = np.exp(-2j * np.pi * center_hz / self._rate_hz * np.arange(len(samples)))
            samples = samples - (spike * np.vdot(spike, samples) / len(spike)).astype(np.complex64)
        (self._clipped if is_clipped else self._clean).append(strongest_part(samples))

    def appearance(self) -> Appearance:
        measurement = self.measurement
        peak = max(max(float(np.abs(run).max()) for run in self.runs), 1e-15)
        noise_power = measurement.noise_per_hz * self._passband.noise_bandwidth_hz / peak**2
        excerpts = Excerpts(
            [run / np.float32(peak) for run in self.runs],
            self._rate_hz,
            max(noise_power, _DYNAMIC_RANGE),
            _width_hz(measurement),
        )
        appearance = recognize(excerpts, measurement.channel.necessary_bandwidth_hz)
        if (measurement.on_air_share or 0) < 1:
            appearance = replace(appearance, is_continuous=False)
        if appearance.rivals != ANY and (doubt := self._doubt(appearance)):
            return replace(appearance, reason=f"{appearance.reason}; but {doubt}", rivals=ANY)
        return appearance

    def _doubt(self, appearance: Appearance) -> str | None:
        estimate, flags = self.measurement.estimate, self.measurement.flags
        assert estimate
        if not self._clean:
            return "the receiver clipped"
        middle_hz = (estimate.lower_edge_hz + estimate.upper_edge_hz) / 2
        is_inside = abs(middle_hz) < self.measurement.channel.necessary_bandwidth_hz / 2
        if not estimate.low_hz or not is_inside:
            return "it may not be the licensee's"
        if appearance.has_symbols:
            return None
        if estimate.truncated:
            return "part of it is out of sight"
        if self._has_dc_spike:
            return "the receiver's DC spike is in it"
        # Two signals together never have a constant envelope, nor sidebands that match.
        doubts = [text for flag, text in _DOUBTS.items() if flag in flags]
        return doubts[0] if doubts and appearance.family not in ("am", "fm") else None


def _width_hz(measurement: Measurement) -> float:
    assert measurement.estimate
    return max(measurement.estimate.hz, measurement.sweeping.bin_hz)


def _passband(measurement: Measurement, narrowest_hz: float) -> Passband:
    """Around the emission as it was measured: a filter that cut into FM would turn it into AM."""
    channel, estimate, trace = measurement.channel, measurement.estimate, measurement.trace
    assert estimate
    assert trace
    middle_hz, width_hz = (estimate.lower_edge_hz + estimate.upper_edge_hz) / 2, estimate.hz
    if width_hz < channel.necessary_bandwidth_hz / 4:  # a carrier, and perhaps faint sidebands
        width_hz = channel.necessary_bandwidth_hz / (1 + 2 * _MARGIN)
    width_hz = max(width_hz, narrowest_hz)
    levels, corners = smoothed(trace.power, 1), []
    for side in (-1, 1):
        edge_hz, room_hz = middle_hz + side * width_hz / 2, (_MARGIN + _SLOPE) * width_hz
        steps_hz = np.linspace(0, room_hz, 15)
        places = trace.position(edge_hz) + side * steps_hz / trace.bin_hz
        beyond = np.interp(places, np.arange(len(levels)), levels)
        valley = int(beyond.argmin())
        if beyond[valley:].max() > 3 * beyond[valley]:  # a neighbor
            room_hz = max(float(steps_hz[valley]), _STEEPEST * width_hz)
        slope_hz = max(room_hz * _SLOPE / (_MARGIN + _SLOPE), _STEEPEST * width_hz)
        corners += [edge_hz + side * room_hz, edge_hz + side * (room_hz - slope_hz)]
    return Passband(*sorted(channel.offset_hz + corner for corner in corners))
