"""The stream of samples from a SoapySDR device."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from ctypes import addressof, byref, c_char, c_double, c_int, c_long, c_longlong, c_size_t, c_void_p
from typing import Any

from bandwarden.core.base.errors import InputError
from bandwarden.drivers.child.link import SetupError

from . import soapy_library as soapy
from .device import Deliver

_SAMPLE_BYTES = {"CU8": 2, "CS8": 2, "CS16": 4, "CF32": 8}
_VALUE_TYPES: dict[str, Any] = {"CU8": "B", "CS8": "b", "CS16": "h", "CF32": "f"}
_TIMEOUT, _CORRUPTION, _OVERFLOW = -1, -3, -4
_READ_TIMEOUT_US = 100_000
_BLOCK_S = 0.02
_LEVEL_VALUES = 500  # of each read


class Stream:
    """Delivers a channel's samples, and measures their level and rate before that begins."""

    def __init__(self, channel: soapy.Channel, name: str, rate_hz: float) -> None:
        self._device, self._name, self._rate_hz = channel.device, name, rate_hz
        self.format_name, scale = _choose_format(channel, name)
        self._rescale = None if scale == 1 else _make_rescaler(scale)
        self._stream = channel.set_up_stream(self.format_name)
        self.transfer_s: float = soapy.call("getStreamMTU", self._device, self._stream) / rate_hz
        self._sample_bytes = _SAMPLE_BYTES[self.format_name]
        self._block_samples = math.ceil(_BLOCK_S * rate_hz)
        self._block = (c_char * (self._block_samples * self._sample_bytes))()
        self._read_stream = soapy.function("readStream")
        # Flags, timestamp, timeout.
        self._read_arguments = (byref(c_int()), byref(c_longlong()), c_long(_READ_TIMEOUT_US))

    def activate(self) -> None:
        if soapy.call("activateStream", self._device, self._stream, 0, c_longlong(0), c_size_t(0)):
            raise InputError(f"{self._name} does not start to stream: plug it in again")

    def forward(self, deliver: Deliver, stop: threading.Event) -> None:
        """Pass blocks to `deliver` until `stop` is set, and then deactivate the stream."""
        samples, has_overflowed = 0, False
        while not stop.is_set():
            count = self._read(samples)
            samples += max(count, 0)
            if samples == self._block_samples or (samples and count < 0):
                raw = self._raw(samples)
                if self._rescale:
                    self._rescale(raw)
                deliver(raw, has_overflowed)
                samples, has_overflowed = 0, False
            has_overflowed |= count in (_CORRUPTION, _OVERFLOW)
        soapy.call("deactivateStream", self._device, self._stream, 0, c_longlong(0))

    def measure_power(self, settling_s: float) -> float:
        """Return the power of I in the quietest of the reads that follow `settling_s`, or NaN."""
        for _ in self._reads(settling_s + self.transfer_s):
            pass
        powers = []
        for count in self._reads(_BLOCK_S + self.transfer_s):
            if count > 0:
                stride = 2 * math.ceil(count / _LEVEL_VALUES)
                values = self._raw(count).cast(_VALUE_TYPES[self.format_name])[::stride]
                mean = sum(values) / len(values)
                power = sum((value - mean) ** 2 for value in values) / len(values)
                powers += [power] if len(values) >= _LEVEL_VALUES / 10 else []
        return min(powers, default=math.nan)

    def measure_rate_hz(self, duration_s: float) -> float | None:
        """Count samples against the clock. Return None if some were lost, or too few came."""
        arrivals, total = [], 0
        for count in self._reads(duration_s):
            if count in (_CORRUPTION, _OVERFLOW):
                return None
            if count > 0:
                total += count
                arrivals.append((time.monotonic(), total))
        if not (third := len(arrivals) // 3):
            return None
        # A read can be late but never early, so the least delayed ones give the rate.
        (first_s, first), (last_s, last) = (
            min(part, key=lambda arrival: arrival[0] - arrival[1] / self._rate_hz)
            for part in (arrivals[:third], arrivals[-third:])
        )
        return (last - first) / (last_s - first_s)

    def close(self) -> None:
        soapy.call("closeStream", self._device, self._stream)

    def _reads(self, duration_s: float) -> Iterator[int]:
        """Yield the result of each read, for `duration_s` from the first."""
        yield self._read(0)
        end_s = time.monotonic() + duration_s
        while time.monotonic() < end_s:
            yield self._read(0)

    def _read(self, held_samples: int) -> int:
        """Read into the block after `held_samples`. Return the count, or a recoverable error."""
        target = c_void_p(addressof(self._block) + held_samples * self._sample_bytes)
        room = c_size_t(self._block_samples - held_samples)
        count: int = self._read_stream(
            self._device, self._stream, byref(target), room, *self._read_arguments
        )
        if count < 0 and count not in (_TIMEOUT, _CORRUPTION, _OVERFLOW):
            raise InputError(f"{self._name} failed with error {count}: check cable and power")
        return count

    def _raw(self, samples: int) -> memoryview:
        return memoryview(self._block).cast("B")[: samples * self._sample_bytes]


def _choose_format(channel: soapy.Channel, name: str) -> tuple[str, float]:
    """Return the stream format and a scale factor for its samples.

    The factor maps the ADC's full scale to that of the format, so that clipping can be detected.
    """
    full_scale = c_double()
    native = channel.call("getNativeStreamFormat", byref(full_scale))
    offered = channel.call_for_list("getStreamFormats")
    if native == "CS16" and native in offered and 1 < full_scale.value <= 2**14:
        return native, 2**15 / (full_scale.value - 1)
    # SoapySDR reports the full scale only for the native format, so CF32 is the next choice.
    for format_name in (native, "CF32", "CS16"):
        if format_name in _SAMPLE_BYTES and format_name in offered:
            return format_name, 1
    raise SetupError(f"{name} streams none of {', '.join(_SAMPLE_BYTES)}: use another")


def _make_rescaler(scale: float) -> Callable[[memoryview], None]:
    import numpy as np  # loaded only for ADCs of up to 15 bits that stream CS16

    def rescale(raw: memoryview) -> None:
        values = np.frombuffer(raw, np.int16)
        values[:] = np.rint(values * np.float32(scale)).clip(-(2**15), 2**15 - 1)

    return rescale
