"""The `rtlsdr` driver: RTL-SDR dongles on USB, through pyrtlsdr."""

import ctypes
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Annotated

from msgspec import Meta

from bandwarden.core.base.errors import InputError
from bandwarden.drivers.child.supervisor import Attached

from .device import Deliver, Device, Traits
from .rtl2832 import (
    BLOG_V4_RANGES_HZ,
    DEFAULT_GAIN_DB,
    DIRECT_SAMPLING_MODES,
    FIXED_IF_MODE,
    SHARED_SERIAL_NOTE,
    UNLOAD_TELEVISION_DRIVER,
    Rtl2832Source,
    shared_serial_error,
)
from .rtlsdr_library import fit_to_library, pyrtlsdr

_BLOCK_BYTES = 2**16  # librtlsdr requires a multiple of 16,384
_QUEUED_BLOCKS = 15
_OPEN_ERROR_ADVICE = {
    -3: "access was denied: join the plugdev group, and install the udev rule of librtlsdr",
    -6: "it is busy: stop the program that has it, which may be the bandwarden service, "
    f"or run {UNLOAD_TELEVISION_DRIVER}",
}


class RtlSdrSource(Rtl2832Source, frozen=True, kw_only=True):
    """The `[source]` table of an RTL-SDR on USB."""

    device_index: Annotated[int, Meta(ge=0)] | None = None
    serial: str | None = None

    def __post_init__(self) -> None:
        if self.serial is not None and self.device_index is not None:
            raise InputError("serial and device_index both choose the dongle: keep one")

    def connect(self) -> Device:
        return _Dongle(self)

    @classmethod
    def library(cls) -> str:
        return f"pyrtlsdr {pyrtlsdr().__version__}"

    @classmethod
    def attached(cls) -> list[Attached]:
        labels = _labels()
        counts = Counter(serial for _, serial in labels)  # most dongles ship as 00000001
        return [
            Attached(name, {"serial": serial})
            if serial and counts[serial] == 1
            else Attached(name + (SHARED_SERIAL_NOTE if serial else ""), {"device_index": index})
            for index, (name, serial) in enumerate(labels)
        ]


def _labels() -> list[tuple[str, str]]:
    """Return each dongle's name and serial number. The serial is empty if access is denied."""
    library, labels = pyrtlsdr().librtlsdr, []
    for index in range(library.rtlsdr_get_device_count()):
        strings = [(ctypes.c_ubyte * 256)() for _ in range(3)]
        library.rtlsdr_get_device_usb_strings(index, *strings)
        maker, product, serial = (
            bytes(string).split(b"\0")[0].decode(errors="replace") for string in strings
        )
        labels.append((f"{maker} {product}".strip() or "RTL-SDR", serial))
    return labels


def _choose_index(source: RtlSdrSource, serials: list[str]) -> int:
    """Return the index of the configured dongle.

    The search in pyrtlsdr is avoided, because it reports an unknown serial number as denied access.
    """
    if not serials:
        raise InputError("no RTL-SDR is attached: plug one in, and look for it with lsusb")
    if source.serial is None:
        if (index := source.device_index or 0) >= len(serials):
            raise InputError(f"there is no RTL-SDR {index}: set device_index below {len(serials)}")
        return index
    if (count := serials.count(source.serial)) > 1:
        raise shared_serial_error(count, source.serial)
    if count:
        return serials.index(source.serial)
    if not all(serials):
        raise InputError(f"cannot read an RTL-SDR's serial number; {_OPEN_ERROR_ADVICE[-3]}")
    raise InputError(
        f"no RTL-SDR has the serial {source.serial}: plug it in, or choose {' or '.join(serials)}"
    )


@contextmanager
def _setting(what: str) -> Iterator[None]:
    """Turn an `OSError` from changing a setting into an `InputError` that names the setting."""
    try:
        yield
    except OSError as error:
        raise InputError(f"the RTL-SDR refused {what} ({error}): plug it in again") from None


class _Dongle(Device):
    def __init__(self, source: RtlSdrSource) -> None:
        self._source = source
        labels = _labels()
        index = _choose_index(source, [serial for _, serial in labels])
        try:
            self._device = device = pyrtlsdr().RtlSdr(index)
        except OSError as error:
            advice = _OPEN_ERROR_ADVICE.get(error.errno or 0, f"{error}: plug it in again")
            raise InputError(f"cannot open RTL-SDR {index}; {advice}") from None
        with _setting("its settings"):
            device.set_sample_rate(source.sample_rate)
            if source.ppm:  # librtlsdr fails if the value is unchanged
                device.set_freq_correction(source.ppm)
            if source.bias_tee is not None:
                device.set_bias_tee(source.bias_tee)
            tuner = source.tuner(device.get_tuner_type())
            if mode := DIRECT_SAMPLING_MODES[source.direct_sampling]:
                device.set_direct_sampling(mode)
            else:
                tuner = tuner._replace(gains_db=tuple(sorted(device.valid_gains_db)))
                if "Blog V4" in labels[index][0]:
                    tuner = tuner._replace(ranges_hz=BLOG_V4_RANGES_HZ)
                if tuner.is_r82xx and hasattr(pyrtlsdr().librtlsdr, "rtlsdr_set_tuner_if_mode"):
                    self._call("rtlsdr_set_tuner_if_mode", FIXED_IF_MODE)
        transfer_s = _BLOCK_BYTES / 2 / source.sample_rate
        traits = Traits(
            f"the RTL-SDR ({tuner.name})",
            "cu8",
            tuner.ranges_hz,
            tuner.gains_db,
            DEFAULT_GAIN_DB,
            transfer_s,
            backlog_s=_QUEUED_BLOCKS * transfer_s,
            other_rate_hz=source.other_rate_hz,
        )
        self.traits = fit_to_library(traits, labels[index][0])

    def tune(self, center_hz: float) -> None:
        self._call("rtlsdr_set_center_freq", round(center_hz))

    def set_rate(self, rate_hz: float) -> None:
        self._call("rtlsdr_set_sample_rate", int(rate_hz))

    def set_gain(self, gain_db: float) -> float:
        if self._source.direct_sampling == "off":
            with _setting("its gain"):
                self._device.set_manual_gain_enabled(True)
                self._call("rtlsdr_set_tuner_gain", round(10 * gain_db))
        return gain_db

    def stream(self, deliver: Deliver, stop: threading.Event) -> None:
        def receive(buffer: "ctypes.Array[ctypes.c_ubyte]", _context: object) -> None:
            if stop.is_set():
                # Cancel inside the callback, where the stream is certainly running. If it were not
                # running, pyrtlsdr would close the device.
                self._device.cancel_read_async()
            else:
                deliver(memoryview(buffer).cast("B")[: len(buffer) & ~1], False)

        # Unplugging gives no reliable error code. The caller detects it by the early return.
        with suppress(OSError):
            self._device.read_bytes_async(receive, _BLOCK_BYTES)

    def close(self) -> None:
        if self._source.bias_tee:  # the bias tee would stay on after closing
            self._device.set_bias_tee(False)
        self._device.close()

    def _call(self, function: str, value: int) -> None:
        """Call a librtlsdr setter directly.

        The setters of pyrtlsdr close the device when they fail, and closing hangs during streaming.
        """
        if (code := getattr(pyrtlsdr().librtlsdr, function)(self._device.dev_p, value)) < 0:
            raise OSError(f"error {code}")
