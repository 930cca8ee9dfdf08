"""The `soapy` driver: any radio that has a SoapySDR module.

A module's setters may fail silently, so the driver reads settings back.
"""

import math
import threading
from typing import Annotated

from msgspec import Meta, field

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import Hertz, format_frequency
from bandwarden.drivers.base.receiver import Attenuation
from bandwarden.drivers.child.link import SetupError
from bandwarden.drivers.child.supervisor import Attached, Timeout

from . import soapy_library as soapy
from .device import Deliver, Device, Traits, TuningRefusedError
from .rtl2832 import SHARED_SERIAL_NOTE, shared_serial_error
from .rtlsdr_library import fit_to_library
from .soapy_gain import Gain
from .soapy_passband import SampleRate, set_filter
from .soapy_stream import Stream
from .source import DeviceSource

_QUEUED_TRANSFERS = 16
_RATE_COUNT_S, _RATE_COUNT_TRANSFERS = 1.0, 6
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
        if not (found := soapy.enumerate_devices(self.args)):
            matching = f" that matches {self.args!r}" if self.args else ""
            raise InputError(
                f"SoapySDR finds no device{matching}: plug it in, install its module, "
                "and look for it with bandwarden devices"
            )
        if "serial" in self.args and (count := _count_alike(found[0], found)) > 1:
            raise shared_serial_error(count, found[0]["serial"])
        return _Radio(self, found[0])

    @classmethod
    def library(cls) -> str:
        return f"SoapySDR {soapy.version()}"

    @classmethod
    def attached(cls) -> list[Attached]:
        every = soapy.enumerate_devices("")
        return [
            Attached(
                found.get("label", found["driver"])
                + (SHARED_SERIAL_NOTE if _count_alike(found, every) > 1 else ""),
                {"args": ",".join(f"{k}={found[k]}" for k in ("driver", "serial") if found.get(k))},
            )
            for found in every
        ]


def _count_alike(device: dict[str, str], devices: list[dict[str, str]]) -> int:
    """Count the devices with this one's serial number. Labels tell the modes of one radio apart."""
    keys = ("driver", "serial", "label")
    alike = (all(device.get(key) == other.get(key) for key in keys) for other in devices)
    return sum(alike) if device.get("serial") else 1


class _Radio(Device):
    def __init__(self, source: SoapySource, found: dict[str, str]) -> None:
        self._channel = channel = soapy.Channel(source.args, source.channel)
        hardware = soapy.call("getHardwareKey", channel.device)
        self._name = f"the SoapySDR device {hardware}".strip()
        # These come first, because they may change the ranges.
        self._write_settings(source.settings)
        self._rate = SampleRate(channel, self._name, source.sample_rate)
        self._source = source
        bandwidth_hz = set_filter(channel, source.sample_rate, source.bandwidth)
        if source.antenna is not None:
            self._set_antenna(source.antenna)
        self._switch_off_agc()
        self._ppm = source.ppm
        self._uncorrected_ppm = source.ppm - self._apply_ppm()
        self._stream = stream = Stream(channel, self._name, source.sample_rate)
        self._gain = gain = Gain(channel, hardware)
        self.traits = Traits(
            self._name,
            stream.format_name.lower(),
            tuple((r.minimum, r.maximum) for r in channel.call_for_list("getFrequencyRange")),
            gain.steps_db,
            gain.steps_db[len(gain.steps_db) // 2],
            stream.transfer_s,
            backlog_s=max(1.0, _QUEUED_TRANSFERS * stream.transfer_s),
            bandwidth_hz=bandwidth_hz,
            other_rate_hz=self._rate.other_hz,
        )
        if found.get("driver") == "rtlsdr":
            self.traits = fit_to_library(self.traits, found.get("product", ""))

    def tune(self, center_hz: float) -> None:
        wanted_hz = center_hz / (1 + self._uncorrected_ppm * 1e-6)
        try:
            self._channel.call("setFrequency", wanted_hz, None)
        except InputError as error:
            raise OSError(error) from None
        actual_hz = self._channel.call("getFrequency")
        if not abs(actual_hz - wanted_hz) <= max(_TUNING_TOLERANCE * wanted_hz, _TUNING_STEP_HZ):
            raise TuningRefusedError(
                f"{self._name} tuned to {format_frequency(actual_hz)} in place of "
                f"{format_frequency(wanted_hz)}: set a center that it can take",
                is_permanent=True,
            )
        # Some modules treat the correction as a frequency component, which tuning resets.
        self._apply_ppm()

    def start(self) -> None:
        stream = self._stream
        stream.activate()
        self._gain.find_direction(lambda: stream.measure_power(self.traits.settling_s))
        count_s = max(_RATE_COUNT_S, _RATE_COUNT_TRANSFERS * stream.transfer_s)
        self._rate.verify(lambda: stream.measure_rate_hz(count_s))

    def set_gain(self, gain_db: float) -> float:
        return self._gain.set(gain_db)

    def attenuate(self, gain_db: float, wanted_db: float) -> Attenuation:
        return self._gain.attenuate(gain_db, wanted_db)

    def set_rate(self, rate_hz: float) -> None:
        SampleRate(self._channel, self._name, rate_hz)
        set_filter(self._channel, rate_hz, self._source.bandwidth)

    def stream(self, deliver: Deliver, stop: threading.Event) -> None:
        self._stream.forward(deliver, stop)

    def close(self) -> None:
        self._stream.close()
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


def _means_the_same(first: str, second: str) -> bool:
    booleans = {"true": "1", "false": "0"}
    first, second = (booleans.get(text.lower(), text.lower()) for text in (first, second))
    try:
        return math.isclose(float(first), float(second), rel_tol=1e-4)
    except ValueError:
        return first == second
