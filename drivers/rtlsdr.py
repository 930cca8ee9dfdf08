"""RTL-SDR dongles, through pyrtlsdr."""

import ctypes
import queue
import threading
from collections.abc import Generator
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta

from ..core.errors import InputError
from ..core.spectrum.formats import FORMATS
from ..core.units import Hertz, format_frequency
from .receiver import Block, Capabilities, Ppm, Receiver, Source

_BLOCK_BYTES = 2**16  # librtlsdr wants a multiple of 16,384
_QUEUED_S = 3.0  # rides out a slow write to the card
_SILENCE_S = 3.0
_SETTLING_S = 0.05  # of samples after a tuning, which may predate it
_USABLE_SHARE = 0.8
_OPEN_CURES = {
    -3: "access was denied: join the plugdev group, and install the udev rule of librtlsdr",
    -6: "it is busy: stop the program that has it, or run sudo rmmod dvb_usb_rtl28xxu",
}


class RtlSdrSource(Source, frozen=True, kw_only=True):
    center: Hertz | None = None
    sample_rate: Hertz = Hertz(2.4e6)
    device_index: Annotated[int, Meta(ge=0)] = 0
    gain_db: Annotated[float, Meta(ge=-10, le=60)] = 28.0
    """Fixed, because automatic gain would change the level during an observation."""
    ppm: Annotated[int, Meta(ge=-1000, le=1000)] = 0
    frequency_uncertainty_ppm: Ppm = 100.0
    """Of a dongle with a plain crystal that was never calibrated."""

    def capabilities(self, folder: Path) -> Capabilities:
        if not (225_000 < self.sample_rate <= 300_000 or 900_000 < self.sample_rate <= 3_200_000):
            raise InputError(
                f"an RTL-SDR cannot sample at {format_frequency(self.sample_rate)}: set "
                "sample_rate above 225k up to 300k, or above 900k up to 3.2M"
            )
        return Capabilities(
            FORMATS["cu8"],
            float(int(self.sample_rate)),
            self.center,
            _USABLE_SHARE,
            self.frequency_uncertainty_ppm,
        )

    def open(self, folder: Path, live: bool) -> Receiver:
        return _Dongle(self)


def _open_device(index: int) -> Any:
    try:
        import rtlsdr
    except ModuleNotFoundError:
        raise InputError("the rtlsdr driver needs pyrtlsdr: install the [rtlsdr] extra") from None
    except (ImportError, AttributeError, OSError) as error:
        raise InputError(
            f"pyrtlsdr found no librtlsdr that it can use ({error}): install pyrtlsdrlib, which "
            "the [rtlsdr] extra brings, and the system's libusb-1.0-0"
        ) from None
    attached = rtlsdr.librtlsdr.rtlsdr_get_device_count()
    if not attached:
        raise InputError("no RTL-SDR is attached: plug one in, and look for it with lsusb")
    if index >= attached:
        raise InputError(f"there is no RTL-SDR {index}: set device_index below {attached}")
    try:
        return rtlsdr.RtlSdr(index)
    except OSError as error:
        cure = _OPEN_CURES.get(error.errno or 0, f"{error}: plug it in again")
        raise InputError(f"cannot open RTL-SDR {index}; {cure}") from None


class _Dongle(Receiver):
    """librtlsdr lends each buffer to a callback, which copies it to a free one and returns."""

    def __init__(self, source: RtlSdrSource) -> None:
        self._device = _open_device(source.device_index)
        try:
            self._device.set_sample_rate(source.sample_rate)
            if source.ppm:  # setting the value already in force is an error
                self._device.set_freq_correction(source.ppm)
            self._device.set_gain(source.gain_db)
        except OSError as error:
            self._device.close()
            raise InputError(f"the RTL-SDR refused its settings: {error}") from None
        bytes_per_s = 2 * source.sample_rate
        self._settling_bytes = round(_SETTLING_S * bytes_per_s)
        self._free: queue.SimpleQueue[bytearray] = queue.SimpleQueue()
        self._full: queue.SimpleQueue[tuple[bytearray, Block] | None] = queue.SimpleQueue()
        for _ in range(round(_QUEUED_S * bytes_per_s / _BLOCK_BYTES)):
            self._free.put(bytearray(_BLOCK_BYTES))
        self._unsettled_bytes = 0
        self._lost_samples = 0
        self._continues = False
        self._closing = False
        self._reader = threading.Thread(target=self._read, name="rtlsdr", daemon=True)

    def tune(self, center_hz: float) -> None:
        try:
            self._device.set_center_freq(round(center_hz))
        except OSError:
            raise InputError(
                f"the RTL-SDR cannot tune to {format_frequency(center_hz)}: "
                "most reach from 24 MHz to 1.7 GHz"
            ) from None
        self._unsettled_bytes = self._settling_bytes

    def blocks(self) -> Generator[Block, None, None]:
        self._reader.start()
        while True:
            try:
                filled = self._full.get(timeout=_SILENCE_S)
            except queue.Empty:
                filled = None
            if filled is None:
                raise InputError("the RTL-SDR stopped sending samples: check its cable and power")
            buffer, block = filled
            yield block
            self._free.put(buffer)

    def close(self) -> None:
        self._closing = True
        if self._reader.is_alive():
            self._reader.join(_SILENCE_S / 3)
        if self._reader.is_alive():
            # Stuck in libusb. Closing would wait for it, and pyrtlsdr closes when collected.
            self._device.device_opened = False
        else:
            self._device.close()

    def _read(self) -> None:
        try:
            self._device.read_bytes_async(self._receive, _BLOCK_BYTES)
        except OSError:
            pass  # an unplug gives no dependable code; the end of the stream is the report
        finally:
            self._full.put(None)

    def _receive(self, lent: "ctypes.Array[ctypes.c_ubyte]", _context: object) -> None:
        size = len(lent) & ~1
        if self._closing:
            # From here the stream is surely running; pyrtlsdr closes a device that is not.
            self._device.cancel_read_async()
        elif self._unsettled_bytes > 0:
            self._unsettled_bytes -= size
            self._continues = False
        elif self._free.empty():
            self._lost_samples += size // 2
            self._continues = False
        else:
            buffer = self._free.get()
            raw = memoryview(buffer)[:size]
            raw[:] = memoryview(lent).cast("B")[:size]
            self._full.put((buffer, Block(raw, self._continues, self._lost_samples)))
            self._continues, self._lost_samples = True, 0
