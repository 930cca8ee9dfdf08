"""Records a few seconds of one channel's IQ, leaving out the silence between its bursts."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.spectrum.formats import FORMATS, SampleFormat
from bandwarden.core.spectrum.sweeper import Sweeper

from .downconverter import Downconverter, Iq, Passband

_SEGMENT_S = 0.05
_SEGMENT_SAMPLES = (2**12, 2**17)
_FEWEST_OUTPUT_SAMPLES = 1024  # per segment, after decimation
# The filter's transient corrupts one guard at each end of a segment, so the guards overlap the
# adjacent segments.
_GUARDS_PER_SEGMENT = 16
_FLAT_SHARE = 0.92  # of the output rate, over which the decimation filter is flat
# Both are in emission bandwidths. The reach covers all that a measurement reads. The clearance
# keeps the emission away from the recording's center, where its carrier would be mistaken for a
# receiver's DC spike.
_REACH, _CLEARANCE = 4.0, 1.5
# An emission that is on the air for this share of the time is recorded without a trigger.
_STEADY_SHARE = 0.98
_SWING_SHARE = 0.01  # of the emission's power; loud speech puts more beyond its limit
_FEWEST_FRAMES = 100
_MOST_CLIPPED_SHARE = 0.002


class _Decimator(Downconverter):
    def decimated(self, middle_bin: int, factor: int) -> Iq:
        """Return IQ that, unlike that of `baseband`, fills its whole rate, as a receiver's does."""
        size = len(self._spectrum) // factor
        bins = np.fft.fftfreq(size, 1 / size)
        half, flat = size / 2, _FLAT_SHARE * size / 2
        channel_bins = self._spectrum.take(middle_bin + bins.astype(np.intp), mode="wrap")
        channel_bins *= Passband(-half, -flat, flat, half).gains(bins)
        return np.fft.ifft(channel_bins, norm="forward").astype(np.complex64, copy=False)


@dataclass
class IqSegment:
    """A segment of raw samples. Its transforms are computed on demand and shared by recordings."""

    raw: bytes
    channelizer: "Channelizer"
    first_sample: int
    """The sample count jumps at each gap, so only contiguous segments have contiguous numbers."""
    started_unix_s: float
    _powers: dict[int, np.ndarray] = field(default_factory=dict)

    @cached_property
    def decimator(self) -> _Decimator:
        return _Decimator(
            self.raw, self.channelizer.format, self.channelizer.rate_hz, self.channelizer.size
        )

    @cached_property
    def is_clipped(self) -> bool:
        values = np.frombuffer(self.raw, self.channelizer.format.dtype)
        if values.dtype.kind == "f":
            return not np.isfinite(values).all()
        rails = np.iinfo(values.dtype)
        on_rails = np.count_nonzero((values == rails.min) | (values == rails.max))
        return bool(on_rails > _MOST_CLIPPED_SHARE * len(values))

    def powers(self, fft_size: int) -> np.ndarray:
        """Return the power spectrum of each frame as a row, computed by the compiled sweeper."""
        if fft_size not in self._powers:
            sweeper = self.channelizer.sweeper(fft_size)
            sweeper.mark_gap()
            self._powers[fft_size] = np.concatenate([b.mean.copy() for b in sweeper.feed(self.raw)])
        return self._powers[fft_size]

    def drop_caches(self) -> None:
        """Free the cached transforms."""
        self.__dict__.pop("decimator", None)
        self._powers.clear()


class Channelizer:
    """Cuts a stream of raw samples into overlapping IQ segments."""

    def __init__(self, sample_format: SampleFormat, rate_hz: float) -> None:
        self.format, self.rate_hz = sample_format, rate_hz
        self.size = int(np.clip(2 ** round(math.log2(_SEGMENT_S * rate_hz)), *_SEGMENT_SAMPLES))
        self.guard = self.size // _GUARDS_PER_SEGMENT
        self.step = self.size - 2 * self.guard
        self._held, self._first_sample = bytearray(), 0
        self._sweepers: dict[int, Sweeper] = {}

    def sweeper(self, fft_size: int) -> Sweeper:
        if fft_size not in self._sweepers:
            self._sweepers[fft_size] = Sweeper(self.format, fft_size, fft_size)
        return self._sweepers[fft_size]

    def mark_gap(self) -> None:
        self._held.clear()
        self._first_sample += self.size

    def cut(self, raw: memoryview, ended_unix_s: float) -> list[IqSegment]:
        """Add samples that ended at `ended_unix_s`, and return the segments that they complete."""
        self._held += raw
        sample_bytes, segments = self.format.sample_bytes, []
        while len(self._held) >= self.size * sample_bytes:
            age_s = (len(self._held) / sample_bytes - self.guard) / self.rate_hz
            whole = bytes(self._held[: self.size * sample_bytes])
            segments.append(IqSegment(whole, self, self._first_sample, ended_unix_s - age_s))
            del self._held[: self.step * sample_bytes]
            self._first_sample += self.step
        return segments


class Subject(NamedTuple):
    """The emission to record."""

    offset_hz: float
    width_hz: float
    hop_s: float
    """The time from one FFT frame of its measurement to the next."""
    trigger: tuple[int, slice, float] | None
    """An FFT size, its bins, and the power in them that shows a burst. None records everything."""

    @classmethod
    def of(
        cls, measurement: Measurement, channelizer: Channelizer, swing_hz: float | None = None
    ) -> "Subject":
        """With `swing_hz`, the pauses of FM speech that swings less are left out too."""
        channel, estimate = measurement.channel, measurement.estimate
        sweeps = measurement.channel_sweeps
        if sweeps.layout.view:  # The bins of a sub-band are not those of these samples.
            trigger, rate_hz = None, sweeps.bin_hz * sweeps.layout.fft_size
        elif swing_hz:
            trigger, rate_hz = (
                _swing_trigger(measurement, channelizer, swing_hz),
                channelizer.rate_hz,
            )
        else:
            trigger, rate_hz = _trigger(measurement, channelizer), channelizer.rate_hz
        return cls(
            channel.offset_hz,
            max(channel.necessary_bandwidth_hz, estimate.hz / 2 if estimate else 0),
            sweeps.framing.hop / rate_hz,
            trigger,
        )


class IqRecording:
    """A recording of one channel's IQ.

    Its sample rate is the receiver's divided by a power of two, so that the recording can be
    measured at the same RBW.
    """

    def __init__(
        self,
        subject: Subject | Measurement,
        channelizer: Channelizer,
        wanted_s: float,
        most_bytes: int,
    ) -> None:
        if not isinstance(subject, Subject):
            subject = Subject.of(subject, channelizer)
        self._channelizer = channelizer
        self._factor, self._middle_bin = _choose_decimation(subject, channelizer)
        self.rate_hz = channelizer.rate_hz / self._factor
        self.offset_hz = self._middle_bin * channelizer.rate_hz / channelizer.size
        """The offset of the recording's center from the center of the captured band."""
        self.format = channelizer.format
        if self._factor > 1:
            self.format = FORMATS["cs16" if channelizer.format.sample_bytes == 2 else "cf32"]
        self._wanted_s = max(wanted_s, _FEWEST_FRAMES * subject.hop_s)
        wanted_bytes = self._wanted_s * self.rate_hz * self.format.sample_bytes
        self.capacity_bytes = min(math.ceil(wanted_bytes), most_bytes)
        self._trigger = subject.trigger
        self.data = bytearray()
        self.runs: list[tuple[int, float]] = []
        """The first sample of each continuous run, and its Unix time."""
        self._observed_s, self._was_on = 0.0, False
        self._next_sample = -1
        self._skipped: IqSegment | None = None

    @property
    def is_full(self) -> bool:
        return len(self.data) >= self.capacity_bytes

    @property
    def is_ready(self) -> bool:
        """Whether the recording is full, or has data and has run for the wanted time."""
        return self.is_full or (bool(self.data) and self._observed_s >= self._wanted_s)

    def add(self, segment: IqSegment, has_room: bool) -> None:
        """Record a segment if it has the emission, or borders a burst and so shows the floor."""
        if self.is_full or not has_room:
            return
        self._observed_s += self._channelizer.step / self._channelizer.rate_hz
        is_on, skipped, self._skipped = self._is_on(segment), self._skipped, None
        if (
            is_on
            and skipped
            and skipped.first_sample + self._channelizer.step == segment.first_sample
        ):
            self._keep(skipped)
        if is_on or self._was_on:
            self._keep(segment)
        else:
            self._skipped = segment
        self._was_on = is_on

    def _is_on(self, segment: IqSegment) -> bool:
        if self._trigger is None:
            return True
        fft_size, band, least_power = self._trigger
        return bool(segment.powers(fft_size)[:, band].sum(axis=1).max() > least_power)

    def _keep(self, segment: IqSegment) -> None:
        channelizer, sample_bytes = self._channelizer, self.format.sample_bytes
        if self._factor > 1 and segment.is_clipped:  # filtering would hide the clipping
            return
        if segment.first_sample != self._next_sample:
            self.runs.append((len(self.data) // sample_bytes, segment.started_unix_s))
        self._next_sample = segment.first_sample + channelizer.step
        guard = channelizer.guard // self._factor
        if self._factor == 1:
            self.data += segment.raw[guard * sample_bytes : -guard * sample_bytes]
            return
        samples = segment.decimator.decimated(self._middle_bin, self._factor)[guard:-guard]
        cycles = self._middle_bin * segment.first_sample % channelizer.size / channelizer.size
        self.data += self.format.encode(samples * np.complex64(np.exp(-2j * np.pi * cycles)))


def _choose_decimation(subject: Subject, channelizer: Channelizer) -> tuple[int, int]:
    """Return the decimation factor, and the bin of a segment's FFT that becomes the center."""
    offset_hz, width_hz = subject.offset_hz, subject.width_hz
    # A channel near the receiver's center keeps that center, so that the DC spike is still
    # recognized when the recording is measured.
    is_central = abs(offset_hz) < (_CLEARANCE + 1) * width_hz
    apart_hz = offset_hz if is_central else _CLEARANCE * width_hz
    least_rate_hz = 2 * (abs(apart_hz) + _REACH * width_hz) / _FLAT_SHARE
    factor = 2 ** max(0, math.floor(math.log2(channelizer.rate_hz / least_rate_hz)))
    factor = min(factor, channelizer.size // _FEWEST_OUTPUT_SAMPLES)
    if factor == 1 or is_central:
        return factor, 0
    center_hz = offset_hz - math.copysign(apart_hz, offset_hz)
    return factor, round(center_hz / channelizer.rate_hz * channelizer.size)


def _trigger(measurement: Measurement, channelizer: Channelizer) -> tuple[int, slice, float] | None:
    channel, channel_sweeps = measurement.channel, measurement.channel_sweeps
    size = channel_sweeps.layout.fft_size
    if (measurement.on_air_share or 0) >= _STEADY_SHARE or 2 * size > channelizer.size:
        return None
    middle = size // 2 + round(channel.offset_hz / channel_sweeps.bin_hz)
    half = math.ceil(channel.necessary_bandwidth_hz / 2 / channel_sweeps.bin_hz)
    band = slice(max(0, middle - half), middle + half + 1)
    held = channel_sweeps.tuning_spectrum.held[band]
    noise = channel_sweeps.tuning_spectrum.quiet_power * len(held)
    return size, band, max(2 * noise, math.sqrt(noise * float(held.sum())) / 2)


def _swing_trigger(
    measurement: Measurement, channelizer: Channelizer, swing_hz: float
) -> tuple[int, slice, float] | None:
    channel, sweeps = measurement.channel, measurement.channel_sweeps
    size, spectrum = sweeps.layout.fft_size, sweeps.tuning_spectrum
    if 2 * size > channelizer.size:
        return None
    first, stop = (
        max(0, size // 2 + round((channel.offset_hz + hz) / sweeps.bin_hz))
        for hz in (swing_hz, 2 * swing_hz)
    )
    own = float(spectrum.average[sweeps.layout.band].sum())
    return size, slice(first, stop), _SWING_SHARE * own + 4 * spectrum.quiet_power * (stop - first)
