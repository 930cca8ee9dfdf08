"""A ctypes binding to SoapySDR's C API.

The official Python binding is not on PyPI, and works only with the system's Python.
"""

import ctypes
from ctypes import POINTER, Structure, byref, c_bool, c_char_p, c_double, c_int, c_size_t, c_void_p
from functools import cache
from typing import Any

from bandwarden.core.base.errors import InputError
from bandwarden.drivers.child.link import SetupError

_SONAME = "libSoapySDR.so.0.8"  # earlier versions have a different API
_RECEIVE = 1


class Range(Structure):
    _fields_ = (("minimum", c_double), ("maximum", c_double), ("step", c_double))


class _Kwargs(Structure):
    _fields_ = (("size", c_size_t), ("keys", POINTER(c_char_p)), ("values", POINTER(c_char_p)))


class _ArgInfo(Structure):
    _fields_ = (
        *((name, c_char_p) for name in ("key", "value", "name", "description", "units")),
        ("type", c_int),
        ("range", Range),
        ("option_count", c_size_t),
        ("options", c_void_p),
        ("option_names", c_void_p),
    )


_RETURN_TYPES: dict[str, Any] = {  # for the functions that do not return int
    "enumerateStrArgs": POINTER(_Kwargs),
    "getAntenna": c_char_p,
    "getBandwidth": c_double,
    "getBandwidthRange": POINTER(Range),
    "getFrequency": c_double,
    "getFrequencyCorrection": c_double,
    "getFrequencyRange": POINTER(Range),
    "getGain": c_double,
    "getGainElement": c_double,
    "getGainElementRange": Range,
    "getGainMode": c_bool,
    "getGainRange": Range,
    "getHardwareKey": c_char_p,
    "getNativeStreamFormat": c_char_p,
    "getNumChannels": c_size_t,
    "getSampleRate": c_double,
    "getSampleRateRange": POINTER(Range),
    "getSettingInfo": POINTER(_ArgInfo),
    "getStreamFormats": POINTER(c_char_p),
    "getStreamMTU": c_size_t,
    "hasFrequencyCorrection": c_bool,
    "hasGainMode": c_bool,
    "lastError": c_char_p,
    "listAntennas": POINTER(c_char_p),
    "listGains": POINTER(c_char_p),
    "makeStrArgs": c_void_p,
    "readSetting": c_char_p,
    "setupStream": c_void_p,
}


@cache
def _library() -> ctypes.CDLL:
    try:
        library = ctypes.CDLL(_SONAME)
    except OSError:
        raise SetupError(
            "the soapy driver needs SoapySDR 0.8: install libsoapysdr0.8 and the module for your "
            "device, such as soapysdr0.8-module-hackrf"
        ) from None
    for name, result in _RETURN_TYPES.items():
        getattr(library, f"SoapySDRDevice_{name}").restype = result
    library.SoapySDR_getLibVersion.restype = c_char_p
    return library


def _from_c(value: Any) -> Any:
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _to_c(value: Any) -> Any:
    if isinstance(value, float):
        return c_double(value)
    return value.encode() if isinstance(value, str) else value


def version() -> str:
    return str(_from_c(_library().SoapySDR_getLibVersion()))


def function(name: str) -> Any:
    return getattr(_library(), f"SoapySDRDevice_{name}")


def call(name: str, *arguments: Any) -> Any:
    """Call `SoapySDRDevice_<name>`, and raise `InputError` if it fails.

    Returned strings and lists are never freed, because a process requests them only once.
    """
    result = function(name)(*map(_to_c, arguments))
    if function("lastStatus")():
        error = _from_c(function("lastError")())
        raise InputError(f"SoapySDR's {name} failed ({error}): check the device and [source]")
    return _from_c(result)


def call_for_list(name: str, *arguments: Any) -> list[Any]:
    """Call a function that returns an array and writes its length to its last argument."""
    length = c_size_t()
    items = call(name, *arguments, byref(length))
    return [_from_c(items[index]) for index in range(length.value)]


def enumerate_devices(args: str) -> list[dict[str, str]]:
    return [
        {_from_c(found.keys[n]): _from_c(found.values[n]) for n in range(found.size)}
        for found in call_for_list("enumerateStrArgs", args)
    ]


class Channel:
    """One receive channel of an open device."""

    def __init__(self, args: str, number: int) -> None:
        self.device = c_void_p(call("makeStrArgs", args))
        self._number = c_size_t(number)
        if number >= (count := call("getNumChannels", self.device, _RECEIVE)):
            raise SetupError(f"the device has no channel {number}: set channel below {count}")

    def call(self, name: str, *arguments: Any) -> Any:
        return call(name, self.device, _RECEIVE, self._number, *arguments)

    def call_for_list(self, name: str) -> list[Any]:
        return call_for_list(name, self.device, _RECEIVE, self._number)

    def set_up_stream(self, format_name: str) -> c_void_p:
        channels = (byref(self._number), c_size_t(1))
        no_args = byref(_Kwargs())
        return c_void_p(call("setupStream", self.device, _RECEIVE, format_name, *channels, no_args))
