"""The `soapy` driver: any radio that has a SoapySDR module.

A module's setters may fail silently, so the driver reads settings back.
"""

import math
import threading
from collections.abc import Callable
from ctypes import addressof, byref, c_char, c_double, c_int, c_long, c_longlong, c_size_t, c_void_p
from typing import Annotated

from msgspec import Meta, field

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import Hertz, format_frequency
from bandwarden.drivers.child.link import SetupError
from bandwarden.drivers.child.supervisor import Attached, Timeout

from . import soapy_library as soapy
from .device import Deliver, Device, Traits
from .source import DeviceSource

_SAMPLE_BYTES = {"CU8": 2, "CS8": 2, "CS16": 4, "CF32": 8}
_TIMEOUT, _CORRUPTION, _OVERFLOW = -1, -3, -4
_READ_TIMEOUT_US = 100_000
_BLOCK_S = 0.02
_QUEUED_TRANSFERS = 16
_RATE_TOLERANCE = 1e-5
_TUNING_TOLERANCE, _TUNING_STEP_HZ = 2e-7, 30.0  # synthesizers tune in finite steps


class SoapySource(DeviceSource, frozen=True, kw_only=True):
    """The `[source]` table of a SoapySDR device."""

    args: str = ""
    channel: Annotated[int, Meta(ge=0, le=255)] = 0
    antenna: str | None = None
    bandwidth: Hertz | None = None
    ppm: Annotated[float, Meta(ge=-1000, le=1000)] = 0.0
    settings: dict[str, str | bool | int | float] = field(default_factory=dict)
    open_timeout_s: Timeout = 30.0  # some devices load firmware first

    def connect(self) -> Device:
        if not soapy.enumerate_devices(self.args):
            matching = f" that matches {self.args!r}" if self.args else ""
            raise InputError(
                f"SoapySDR finds no device{matching}: plug it in, install its module, "
                "and look for it with bandwarden devices"
            )
        return _Radio(self)

    @classmethod
    def library(cls) -> str:
        return f"SoapySDR {soapy.version()}"

    @classmethod
    def attached(cls) -> list[Attached]:
        return [
            Attached(
                found.get("label", found["driver"]),
                {"args": ",".join(f"{k}={found[k]}" for k in ("driver", "serial") if found.get(k))},
            )
            for found in soapy.enumerate_devices("")
        ]


class _Radio(Device):
    def __init__(self, source: SoapySource) -> None:
        self._channel = channel = soapy.Channel(source.args, source.channel)
        self._name = f"the SoapySDR device {soapy.call('getHardwareKey', channel.device)}".strip()
        # These come first, because they may change the ranges.
        self._write_settings(source.settings)
        self._set_rate(source.sample_rate)
        if source.bandwidth:
            channel.call("setBandwidth", source.bandwidth)
        if source.antenna is not None:
            self._set_antenna(source.antenna)
        self._switch_off_agc()
        self._ppm = source.ppm
        self._uncorrected_ppm = source.ppm - self._apply_ppm()
        format_name, scale = self._choose_format()
        self._rescale = None if scale == 1 else _make_rescaler(scale)
        self._stream = channel.set_up_stream(format_name)
        self._sample_bytes = _SAMPLE_BYTES[format_name]
        self._block_samples = math.ceil(_BLOCK_S * source.sample_rate)
        transfer_s = soapy.call("getStreamMTU", channel.device, self._stream) / source.sample_rate
        gains_db = _steps_db(channel.call("getGainRange"))
        self.traits = Traits(
            self._name,
            format_name.lower(),
            tuple((r.minimum, r.maximum) for r in channel.call_for_list("getFrequencyRange")),
            gains_db,
            gains_db[len(gains_db) // 2],
            transfer_s,
            backlog_s=max(1.0, _QUEUED_TRANSFERS * transfer_s),
        )

    def tune(self, center_hz: float) -> None:
        wanted_hz = center_hz / (1 + self._uncorrected_ppm * 1e-6)
        self._channel.call("setFrequency", wanted_hz, None)
        actual_hz = self._channel.call("getFrequency")
        if not abs(actual_hz - wanted_hz) <= max(_TUNING_TOLERANCE * wanted_hz, _TUNING_STEP_HZ):
            raise SetupError(
                f"{self._name} tuned to {format_frequency(actual_hz)} in place of "
                f"{format_frequency(wanted_hz)}: set a center that it can take"
            )
        # Some modules treat the correction as a frequency component, which tuning resets.
        self._apply_ppm()

    def set_gain(self, gain_db: float) -> float:
        self._channel.call("setGain", float(gain_db))
        return float(self._channel.call("getGain"))

    def stream(self, deliver: Deliver, stop: threading.Event) -> None:
        device, read = self._channel.device, soapy.function("readStream")
        if soapy.call("activateStream", device, self._stream, 0, c_longlong(0), c_size_t(0)):
            raise InputError(f"{self._name} does not start to stream: plug it in again")
        block = (c_char * (self._block_samples * self._sample_bytes))()
        # Flags, timestamp, timeout.
        other_arguments = (byref(c_int()), byref(c_longlong()), c_long(_READ_TIMEOUT_US))
        samples, has_overflowed = 0, False
        while not stop.is_set():
            target = c_void_p(addressof(block) + samples * self._sample_bytes)
            room = c_size_t(self._block_samples - samples)
            count = read(device, self._stream, byref(target), room, *other_arguments)
            if count < 0 and count not in (_TIMEOUT, _CORRUPTION, _OVERFLOW):
                raise InputError(f"{self._name} failed with error {count}: check cable and power")
            samples += max(count, 0)
            if samples == self._block_samples or (samples and count < 0):
                raw = memoryview(block).cast("B")[: samples * self._sample_bytes]
                if self._rescale:
                    self._rescale(raw)
                deliver(raw, has_overflowed)
                samples, has_overflowed = 0, False
            has_overflowed |= count in (_CORRUPTION, _OVERFLOW)
        soapy.call("deactivateStream", device, self._stream, 0, c_longlong(0))

    def close(self) -> None:
        soapy.call("closeStream", self._channel.device, self._stream)
        soapy.call("unmake", self._channel.device)

    def _write_settings(self, settings: dict[str, str | bool | int | float]) -> None:
        device = self._channel.device
        known = [info.key.decode() for info in soapy.call_for_list("getSettingInfo", device)]
        for key, value in settings.items():
            text = str(value).lower() if isinstance(value, bool) else str(value)
            soapy.call("writeSetting", device, key, text)
            actual = soapy.call("readSetting", device, key)
            if not actual and key not in known:
                offer = f"choose from {', '.join(known)}" if known else "it has none"
                raise SetupError(f"{self._name} has no setting {key}; {offer}")
            if actual and not _means_the_same(actual, text):
                raise SetupError(
                    f"{self._name} keeps {key} at {actual}, not {text}: correct source.settings"
                )

    def _set_rate(self, rate_hz: float) -> None:
        try:
            self._channel.call("setSampleRate", rate_hz)
        except InputError:
            fault = f"refuses to sample at {format_frequency(rate_hz)}"
        else:
            actual_hz = self._channel.call("getSampleRate")
            if math.isclose(actual_hz, rate_hz, rel_tol=_RATE_TOLERANCE):
                return
            actual, wanted = map(format_frequency, (actual_hz, rate_hz))
            fault = f"samples at {actual} in place of {wanted}"
        offer = ", ".join(
            " to ".join(map(format_frequency, sorted({rates.minimum, rates.maximum})))
            for rates in self._channel.call_for_list("getSampleRateRange")
        )
        choice = f"; choose from {offer}" if offer else ""
        raise SetupError(f"{self._name} {fault}: change sample_rate{choice}")

    def _set_antenna(self, antenna: str) -> None:
        offered = self._channel.call_for_list("listAntennas")
        if antenna in offered:
            self._channel.call("setAntenna", antenna)
        if self._channel.call("getAntenna") != antenna:
            offer = f"choose from {', '.join(offered)}" if offered else "leave antenna out"
            raise SetupError(f"{self._name} does not take the antenna {antenna}; {offer}")

    def _switch_off_agc(self) -> None:
        if self._channel.call("hasGainMode"):
            self._channel.call("setGainMode", False)
            if self._channel.call("getGainMode"):
                raise SetupError(
                    f"{self._name} keeps its automatic gain, which would distort measurements: "
                    "switch it off through settings or args"
                )

    def _apply_ppm(self) -> float:
        """Set the frequency correction, and return the ppm that the device accepted.

        `tune` compensates for the remainder.
        """
        if not self._ppm or not self._channel.call("hasFrequencyCorrection"):
            return 0.0
        self._channel.call("setFrequencyCorrection", float(self._ppm))
        return float(self._channel.call("getFrequencyCorrection"))

    def _choose_format(self) -> tuple[str, float]:
        """Return the stream format and a scale factor for its samples.

        The factor maps the ADC's full scale to that of the format, so that clipping can be
        detected.
        """
        full_scale = c_double()
        native = self._channel.call("getNativeStreamFormat", byref(full_scale))
        offered = self._channel.call_for_list("getStreamFormats")
        if native == "CS16" and native in offered and 1 < full_scale.value <= 2**14:
            return native, 2**15 / (full_scale.value - 1)
        # SoapySDR reports the full scale only for the native format, so CF32 is the next choice.
        for name in (native, "CF32", "CS16"):
            if name in _SAMPLE_BYTES and name in offered:
                return name, 1
        raise SetupError(f"{self._name} streams none of {', '.join(_SAMPLE_BYTES)}: use another")


def _steps_db(gains: soapy.Range) -> tuple[float, ...]:
    step_db = max(gains.step, 1.0)
    steps = max(0, int((gains.maximum - gains.minimum) / step_db))
    return tuple(gains.minimum + n * step_db for n in range(steps + 1))


def _means_the_same(first: str, second: str) -> bool:
    booleans = {"true": "1", "false": "0"}
    first, second = (booleans.get(text.lower(), text.lower()) for text in (first, second))
    try:
        return math.isclose(float(first), float(second), rel_tol=1e-4)
    except ValueError:
        return first == second


def _make_rescaler(scale: float) -> Callable[[memoryview], None]:
    import numpy as np  # loaded only for ADCs of up to 15 bits that stream CS16

    def rescale(raw: memoryview) -> None:
        values = np.frombuffer(raw, np.int16)
        values[:] = np.rint(values * np.float32(scale)).clip(-(2**15), 2**15 - 1)

    return rescale
