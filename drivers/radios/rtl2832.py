"""Settings and tuner data that the `rtlsdr` and `rtl_tcp` drivers share."""

from typing import Annotated, Literal, NamedTuple

from msgspec import Meta

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_frequency
from bandwarden.drivers.base.receiver import Ranges

from .device import nearby_rates_hz
from .source import DeviceSource

DEFAULT_GAIN_DB = 28.0
DIRECT_SAMPLING_MODES = {"off": 0, "i": 1, "q": 2}
BLOG_V4_RANGES_HZ = ((0.5e6, 1766e6),)  # the RTL-SDR Blog V4 has an upconverter
# The librtlsdr/librtlsdr fork leaves an R82xx's IF AGC on at manual gain. This IF mode selects the
# fixed step that the original library uses.
FIXED_IF_MODE = 10008
# rtl2832_sdr holds the television driver, so it must go first.
UNLOAD_TELEVISION_DRIVER = "sudo modprobe -r rtl2832_sdr dvb_usb_rtl28xxu"
SHARED_SERIAL_NOTE = " (shares its serial number: give each dongle its own with rtl_eeprom -s)"

_DIRECT_RANGES_HZ = ((0.0, 28.8e6),)
_ANY_TUNER_RANGES_HZ = ((0.5e6, 2200e6),)


class Tuner(NamedTuple):
    """A tuner chip's frequency ranges and gain steps."""

    name: str
    ranges_hz: Ranges
    gains_db: tuple[float, ...]

    @property
    def is_r82xx(self) -> bool:
        return self.name.startswith("R82")


def _steps_db(text: str) -> tuple[float, ...]:
    return tuple(map(float, text.split()))


_R82XX_GAINS_DB = _steps_db(
    "0 0.9 1.4 2.7 3.7 7.7 8.7 12.5 14.4 15.7 16.6 19.7 20.7 22.9 25.4 28 29.7 32.8 33.8 36.4 "
    "37.2 38.6 40.2 42.1 43.4 43.9 44.5 48 49.6"
)
_FC0013_GAINS_DB = _steps_db(
    "-9.9 -7.3 -6.5 -6.3 -6 -5.8 -5.4 5.8 6.1 6.3 6.5 6.7 6.8 7 7.1 17.9 18.1 18.2 18.4 18.6 18.8 "
    "19.1 19.7"
)
_E4000_GAINS_DB = _steps_db("-1 1.5 4 6.5 9 11.5 14 16.5 19 21.5 24 29 34 42")
_TUNERS = {  # keyed by librtlsdr's tuner type
    1: Tuner("E4000", ((52e6, 1100e6), (1250e6, 2200e6)), _E4000_GAINS_DB),
    2: Tuner("FC0012", ((22e6, 948.6e6),), (-9.9, -4.0, 7.1, 17.9, 19.2)),
    3: Tuner("FC0013", ((22e6, 1100e6),), _FC0013_GAINS_DB),
    4: Tuner("FC2580", ((146e6, 308e6), (438e6, 924e6)), (0.0,)),
    5: Tuner("R820T", ((24e6, 1766e6),), _R82XX_GAINS_DB),
    6: Tuner("R828D", ((24e6, 1766e6),), _R82XX_GAINS_DB),
}


def gains_of_tuner_db(name: str) -> tuple[float, ...]:
    """Return the gain steps of the tuner with this name, or none if there is no such tuner."""
    return next((tuner.gains_db for tuner in _TUNERS.values() if tuner.name == name), ())


def shared_serial_error(count: int, serial: str) -> InputError:
    return InputError(
        f"{count} receivers have the serial {serial}, so it selects none: attach one at a time, "
        "and give each its own with rtl_eeprom -s"
    )


def _is_possible(rate_hz: float) -> bool:
    return 225_000 < rate_hz <= 300_000 or 900_000 < rate_hz <= 3_200_000


class Rtl2832Source(DeviceSource, frozen=True, kw_only=True):
    """The `[source]` keys of any RTL-SDR dongle."""

    ppm: Annotated[int, Meta(ge=-1000, le=1000)] = 0
    bias_tee: bool | None = None
    """None leaves the bias tee in its current state."""
    direct_sampling: Literal["off", "i", "q"] = "off"

    def expected(self) -> tuple[str, Ranges]:
        if not _is_possible(self.sample_rate):
            raise InputError(
                f"an RTL-SDR cannot sample at {format_frequency(self.sample_rate)}: set "
                "sample_rate above 225k up to 300k, or above 900k up to 3.2M"
            )
        return "cu8", _ANY_TUNER_RANGES_HZ if self.direct_sampling == "off" else _DIRECT_RANGES_HZ

    @property
    def other_rate_hz(self) -> float | None:
        return next(filter(_is_possible, nearby_rates_hz(self.sample_rate)), None)

    def tuner(self, number: int) -> Tuner:
        """Look up librtlsdr's tuner type. Direct sampling bypasses the tuner."""
        if self.direct_sampling != "off":
            return Tuner("direct sampling", _DIRECT_RANGES_HZ, (0.0,))
        return _TUNERS.get(number, Tuner("unknown tuner", (), ()))
