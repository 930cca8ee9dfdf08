"""Imports pyrtlsdr over the librtlsdr of pyrtlsdrlib or the system, and finds its limits."""

import ctypes
import sys
from functools import cache
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from bandwarden.drivers.child.link import SetupError

from .device import Traits

_LOWEST_TUNER_HZ = 24e6  # without an upconverter
# pyrtlsdr looks these up on import, but only a fork of librtlsdr has them. Each name maps to what
# its substitute returns. The original library always dithers, which is what pyrtlsdr asks for.
_FORK_ONLY_FUNCTIONS = {
    "rtlsdr_set_dithering": 0,
    "rtlsdr_set_gpio_output": -1,
    "rtlsdr_set_gpio_input": -1,
    "rtlsdr_set_gpio_bit": -1,
    "rtlsdr_get_gpio_bit": -1,
    "rtlsdr_set_gpio_byte": -1,
    "rtlsdr_get_gpio_byte": -1,
    "rtlsdr_set_gpio_status": -1,
}


class _CompletedLibrary(ctypes.CDLL):
    """A librtlsdr with a substitute for each of the fork's functions that it lacks."""

    def __getitem__(self, name: str) -> Any:
        try:
            return super().__getitem__(name)
        except AttributeError:
            if name not in _FORK_ONLY_FUNCTIONS:
                raise
            return lambda *_: _FORK_ONLY_FUNCTIONS[name]


@cache
def pyrtlsdr() -> Any:
    """Return the module. Call this only in a child process, which then cannot import NumPy."""
    # Keep pyrtlsdr from loading NumPy. It needs NumPy only for float samples, which are not used.
    sys.modules.setdefault("numpy", None)  # type: ignore[arg-type]
    # pyrtlsdr loads and binds the library while it is imported, and has no hook for that.
    original, ctypes.CDLL = ctypes.CDLL, _CompletedLibrary  # type: ignore[misc]
    try:
        import rtlsdr
    except ModuleNotFoundError:
        raise SetupError("the rtlsdr driver needs pyrtlsdr: install the [rtlsdr] extra") from None
    except (ImportError, AttributeError, OSError) as error:
        raise SetupError(
            f"pyrtlsdr found no librtlsdr that it can use ({error}): "
            "run sudo apt-get install rtl-sdr, which brings librtlsdr and libusb"
        ) from None
    finally:
        ctypes.CDLL = original  # type: ignore[misc]
    return rtlsdr


def fit_to_library(traits: Traits, product: str) -> Traits:
    """Take from an RTL-SDR Blog V4 or V4 Lite what the loaded librtlsdr cannot do with it.

    A library that predates the Lite does not use its upconverter. One that predates the V4 assumes
    another crystal, and mistunes it without a word, which raises `SetupError`.
    """
    if "Blog V4L" in product and (path := _library_without(b"Blog V4L")):
        ranges_hz = tuple(
            (max(low, _LOWEST_TUNER_HZ), high) for low, high in traits.tuning_ranges_hz
        )
        warning = (
            f"{path} is too old for an RTL-SDR Blog V4 Lite, which so tunes only from 24 MHz up"
        )
        return replace(traits, tuning_ranges_hz=ranges_hz, warning=warning)
    if "Blog V4" in product and (path := _library_without(b"Blog V4")):
        raise SetupError(
            f"{path} is too old for an RTL-SDR Blog V4, and would mistune it: install librtlsdr "
            '2.0 or later, or on a 64-bit system use driver = "rtlsdr" with the [librtlsdr] extra'
        )
    return traits


def _library_without(product: bytes) -> Path | None:
    """Return the loaded librtlsdr if it does not know this dongle.

    The library reports no version, but one that knows the dongle contains its product name.
    """
    maps = Path("/proc/self/maps")
    lines = maps.read_text(errors="replace").splitlines() if maps.exists() else []
    for path in {Path(line.split(maxsplit=5)[-1]) for line in lines}:
        if (
            path.name.startswith("librtlsdr.")
            and path.exists()
            and product not in path.read_bytes()
        ):
            return path
    return None
