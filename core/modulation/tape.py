"""A few seconds of one channel's IQ, with the silence between its bursts left out."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..bandwidth.measurement import Measurement
from ..spectrum.formats import FORMATS, SampleFormat
from ..spectrum.sweeper import Sweeper
from .downconverter import Downconverter, Iq, Passband

_STRETCH_S = 0.05
_STRETCH_SAMPLES = (2**12, 2**17)
_FEWEST_OUTPUT_SAMPLES = 1024  # of a stretch
_GUARDS_PER_STRETCH = 16  # one at each end is spoiled by the filter, and overlaps the next stretch
_FLAT_SHARE = 0.92
# In widths of the emission: all that a measurement looks at, and how far the center stays away,
# where a carrier would be taken for a receiver's DC spike.
_REACH, _CLEARANCE = 4.0, 1.5
_STEADY_SHARE = 0.98
_FEWEST_FRAMES = 100
_MOST_CLIPPED_SHARE = 0.002


class _Decimator(Downconverter):
    def decimated(self, middle_bin: int, factor: int) -> Iq:
        """Unlike `baseband`, it fills its whole rate, as a receiver would."""
        size = len(self._spectrum) // factor
        bins = np.fft.fftfreq(size, 1 / size)
        half, flat = size / 2, _FLAT_SHARE * size / 2
        own = self._spectrum.take(middle_bin + bins.astype(np.intp), mode="wrap")
        own *= Passband(-half, -flat, flat, half).gains(bins)
        return np.fft.ifft(own, norm="forward").astype(np.complex64, copy=False)


@dataclass
class Stretch:
    """Its transforms are made when a tape first asks, and shared by all."""

    raw: bytes
    cutter: "Cutter"
    first_sample: int
    """Counted with a jump at each gap, so that only neighbors have neighboring numbers."""
    started_unix_s: float
    _powers: dict[int, np.ndarray] = field(default_factory=dict)

    @cached_property
    def decimator(self) -> _Decimator:
        return _Decimator(self.raw, self.cutter.format, self.cutter.rate_hz, self.cutter.size)

    @cached_property
    def is_clipped(self) -> bool:
        values = np.frombuffer(self.raw, self.cutter.format.dtype)
        if values.dtype.kind == "f":
            return not np.isfinite(values).all()
        rails = np.iinfo(values.dtype)
        on_rails = np.count_nonzero((values == rails.min) | (values == rails.max))
        return bool(on_rails > _MOST_CLIPPED_SHARE * len(values))

    def powers(self, fft_size: int) -> np.ndarray:
        """A row for each frame, from the fast kernel."""
        if fft_size not in self._powers:
            sweeper = self.cutter.sweeper(fft_size)
            sweeper.mark_gap()
            self._powers[fft_size] = np.concatenate([b.mean.copy() for b in sweeper.feed(self.raw)])
        return self._powers[fft_size]

    def lighten(self) -> None:
        self.__dict__.pop("decimator", None)
        self._powers.clear()


class Cutter:
    """Cuts a stream into stretches that overlap."""

    def __init__(self, sample_format: SampleFormat, rate_hz: float) -> None:
        self.format, self.rate_hz = sample_format, rate_hz
        self.size = int(np.clip(2 ** round(math.log2(_STRETCH_S * rate_hz)), *_STRETCH_SAMPLES))
        self.guard = self.size // _GUARDS_PER_STRETCH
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

    def cut(self, raw: memoryview, ended_unix_s: float) -> list[Stretch]:
        self._held += raw
        sample_bytes, stretches = self.format.sample_bytes, []
        while len(self._held) >= self.size * sample_bytes:
            age_s = (len(self._held) / sample_bytes - self.guard) / self.rate_hz
            whole = bytes(self._held[: self.size * sample_bytes])
            stretches.append(Stretch(whole, self, self._first_sample, ended_unix_s - age_s))
            del self._held[: self.step * sample_bytes]
            self._first_sample += self.step
        return stretches


class Tape:
    """Its rate is the capture's over a power of two, so that it can be measured at the same RBW."""

    def __init__(
        self, measurement: Measurement, cutter: Cutter, wanted_s: float, most_bytes: int
    ) -> None:
        self._cutter = cutter
        self._factor, self._middle_bin = _window(measurement, cutter)
        self.rate_hz = cutter.rate_hz / self._factor
        self.offset_hz = self._middle_bin * cutter.rate_hz / cutter.size
        """Of its center from the capture's."""
        self.format = cutter.format
        if self._factor > 1:
            self.format = FORMATS["cs16" if cutter.format.sample_bytes == 2 else "cf32"]
        hop_s = measurement.sweeping.framing.hop / cutter.rate_hz
        self._wanted_s = max(wanted_s, _FEWEST_FRAMES * hop_s)
        wanted_bytes = self._wanted_s * self.rate_hz * self.format.sample_bytes
        self.capacity_bytes = min(math.ceil(wanted_bytes), most_bytes)
        self._trigger = _trigger(measurement, cutter)
        self.data = bytearray()
        self.runs: list[tuple[int, float]] = []
        """The first sample of each unbroken run, and its time."""
        self._heard_s, self._was_on = 0.0, False
        self._next_sample = -1
        self._skipped: Stretch | None = None

    @property
    def is_full(self) -> bool:
        return len(self.data) >= self.capacity_bytes

    @property
    def is_ripe(self) -> bool:
        """Full, or as full as listening for that long has made it."""
        return self.is_full or (bool(self.data) and self._heard_s >= self._wanted_s)

    def hear(self, stretch: Stretch, has_room: bool) -> None:
        """A stretch on either side of a burst is kept too: it shows the noise floor."""
        if self.is_full or not has_room:
            return
        self._heard_s += self._cutter.step / self._cutter.rate_hz
        is_on, skipped, self._skipped = self._is_on(stretch), self._skipped, None
        if is_on and skipped and skipped.first_sample + self._cutter.step == stretch.first_sample:
            self._keep(skipped)
        if is_on or self._was_on:
            self._keep(stretch)
        else:
            self._skipped = stretch
        self._was_on = is_on

    def _is_on(self, stretch: Stretch) -> bool:
        if self._trigger is None:
            return True
        fft_size, band, least_power = self._trigger
        return bool(stretch.powers(fft_size)[:, band].sum(axis=1).max() > least_power)

    def _keep(self, stretch: Stretch) -> None:
        cutter, sample_bytes = self._cutter, self.format.sample_bytes
        if self._factor > 1 and stretch.is_clipped:  # filtering would hide that it was
            return
        if stretch.first_sample != self._next_sample:
            self.runs.append((len(self.data) // sample_bytes, stretch.started_unix_s))
        self._next_sample = stretch.first_sample + cutter.step
        guard = cutter.guard // self._factor
        if self._factor == 1:
            self.data += stretch.raw[guard * sample_bytes : -guard * sample_bytes]
            return
        samples = stretch.decimator.decimated(self._middle_bin, self._factor)[guard:-guard]
        cycles = self._middle_bin * stretch.first_sample % cutter.size / cutter.size
        self.data += self.format.encode(samples * np.complex64(np.exp(-2j * np.pi * cycles)))


def _window(measurement: Measurement, cutter: Cutter) -> tuple[int, int]:
    """The decimation, and the bin of a stretch's FFT that becomes the center."""
    channel, estimate = measurement.channel, measurement.estimate
    width_hz = max(channel.necessary_bandwidth_hz, estimate.hz / 2 if estimate else 0)
    # Near the receiver's own center that is kept, so that its spike is known for one again.
    is_central = abs(channel.offset_hz) < (_CLEARANCE + 1) * width_hz
    apart_hz = channel.offset_hz if is_central else _CLEARANCE * width_hz
    least_rate_hz = 2 * (abs(apart_hz) + _REACH * width_hz) / _FLAT_SHARE
    factor = 2 ** max(0, math.floor(math.log2(cutter.rate_hz / least_rate_hz)))
    factor = min(factor, cutter.size // _FEWEST_OUTPUT_SAMPLES)
    if factor == 1 or is_central:
        return factor, 0
    center_hz = channel.offset_hz - math.copysign(apart_hz, channel.offset_hz)
    return factor, round(center_hz / cutter.rate_hz * cutter.size)


def _trigger(measurement: Measurement, cutter: Cutter) -> tuple[int, slice, float] | None:
    """An FFT size, the band's bins and the power that means a burst; None to keep everything."""
    channel, sweeping = measurement.channel, measurement.sweeping
    size = sweeping.layout.fft_size
    if (measurement.on_air_share or 0) >= _STEADY_SHARE or 2 * size > cutter.size:
        return None
    middle = size // 2 + round(channel.offset_hz / sweeping.bin_hz)
    half = math.ceil(channel.necessary_bandwidth_hz / 2 / sweeping.bin_hz)
    band = slice(max(0, middle - half), middle + half + 1)
    held = sweeping.capture.held[band]
    noise = sweeping.capture.quiet_power * len(held)
    return size, band, max(2 * noise, math.sqrt(noise * float(held.sum())) / 2)
