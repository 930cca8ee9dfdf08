"""The sample rate and the analog filter of a SoapySDR device."""

import math
from collections.abc import Callable

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_frequency
from bandwarden.drivers.child.link import SetupError

from . import soapy_library as soapy
from .device import USABLE_SHARE, nearby_rates_hz

_RATE_TOLERANCE = 1e-5
_LEAST_COUNTABLE_SHARE = 0.01  # a short count cannot tell closer rates apart
_COUNTS = 2
_OTHER_RATE_SHARES = (0.03, 0.25)  # how far from the usual rate a self-test's may be


class SampleRate:
    """Sets a channel's sample rate, or raises `SetupError` with the rates that it offers."""

    def __init__(self, channel: soapy.Channel, name: str, rate_hz: float) -> None:
        self._name, self._rate_hz = name, rate_hz
        self._offered = _ranges(channel, "getSampleRateRange")
        try:
            channel.call("setSampleRate", rate_hz)
        except InputError:
            raise self._error(f"refuses to sample at {format_frequency(rate_hz)}") from None
        actual_hz = channel.call("getSampleRate")
        if not math.isclose(actual_hz, rate_hz, rel_tol=_RATE_TOLERANCE):
            raise self._other_rate_error(format_frequency(actual_hz))

    @property
    def other_hz(self) -> float | None:
        """A listed rate near this one, for a self-test. An unlisted one might only be echoed."""
        least, most = _OTHER_RATE_SHARES
        listed_hz = (
            max(low, min(high, wanted_hz))
            for wanted_hz in nearby_rates_hz(self._rate_hz)
            for low, high in self._offered
        )
        near_hz = (hz for hz in listed_hz if least <= abs(hz / self._rate_hz - 1) <= most)
        return next(near_hz, None)

    def verify(self, measure_rate_hz: Callable[[], float | None]) -> None:
        """Count the samples if the rate is not on the device's list.

        Such a rate is read back both from a HackRF, which takes it, and from an Airspy, which
        streams at a listed one.
        """
        rate_hz = self._rate_hz
        gaps_hz = (max(low - rate_hz, rate_hz - high, 0) for low, high in self._offered)
        gap_hz = min(gaps_hz, default=0)
        if gap_hz <= _RATE_TOLERANCE * rate_hz:
            return
        if gap_hz < _LEAST_COUNTABLE_SHARE * rate_hz:
            raise self._error(f"does not list the rate {format_frequency(rate_hz)}")
        wrong_hz = None
        for _ in range(_COUNTS):
            if counted_hz := measure_rate_hz():
                if abs(counted_hz - rate_hz) < gap_hz / 2:
                    return
                wrong_hz = counted_hz
        if wrong_hz:
            raise self._other_rate_error(f"about {format_frequency(float(f'{wrong_hz:.2g}'))}")

    def _other_rate_error(self, actual: str) -> SetupError:
        return self._error(f"samples at {actual} in place of {format_frequency(self._rate_hz)}")

    def _error(self, fault: str) -> SetupError:
        offer = ", ".join(
            " to ".join(map(format_frequency, sorted(set(ends)))) for ends in self._offered
        )
        choice = f"; choose from {offer}" if offer else ""
        return SetupError(f"{self._name} {fault}: change sample_rate{choice}")


def set_filter(channel: soapy.Channel, rate_hz: float, wanted_hz: float | None) -> float:
    """Set the analog filter, and return the width that is read back, or infinity if there is none.

    Without `wanted_hz`, a filter that is narrower than the usual passband is widened, but not so
    far that aliases would fall into that passband.
    """
    least_hz, most_hz = USABLE_SHARE * rate_hz, (2 - USABLE_SHARE) * rate_hz
    if not wanted_hz and 0 < channel.call("getBandwidth") < least_hz:
        widths_hz = (
            max(low, min(high, rate_hz))
            for low, high in _ranges(channel, "getBandwidthRange")
            if high >= least_hz and low <= most_hz
        )
        wanted_hz = min(widths_hz, key=lambda width_hz: abs(width_hz - rate_hz), default=None)
    if wanted_hz:
        channel.call("setBandwidth", float(wanted_hz))
    actual_hz: float = channel.call("getBandwidth")
    return actual_hz if actual_hz > 0 else math.inf


def _ranges(channel: soapy.Channel, function: str) -> list[tuple[float, float]]:
    return [(each.minimum, each.maximum) for each in channel.call_for_list(function)]
