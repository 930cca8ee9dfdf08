"""A formula's parameter: its symbol, unit and range, and how its value is read."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Self

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import format_hertz, parse_hertz

Value = float | str | list[float]

_QUANTITY = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,2})?)\s*(.*)")
_PREFIXES = {"p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "": 0}
_PREFIXES |= {"k": 3, "K": 3, "M": 6, "G": 9}
_MAGNITUDES = (1e-18, 1e15)  # Values are limited to this range so that no formula can overflow.


class _UnclearUnitError(ValueError):
    """A number without a unit could be meant in either of two units."""

    pass


@dataclass(frozen=True)
class Unit:
    """A parameter's unit, with the function that parses values in it."""

    name: str
    examples: str
    read: Callable[[str], float]
    """Parses a value. Raises `ValueError` for text that is not in this unit."""

    def show(self, value: float) -> str:
        if self.name == "Hz":
            return format_hertz(value, 7)
        return f"{value:.7g} {self.name}".rstrip().replace(" %", "%")


def _scaled(text: str, *names: str, prefixes: Mapping[str, int] = _PREFIXES) -> float:
    """Parses a number that is followed by an optional SI prefix and an optional unit name."""
    if match := _QUANTITY.fullmatch(text):
        for name in (*names, ""):
            if match[2].endswith(name) and (prefix := match[2].removesuffix(name)) in prefixes:
                return float(Decimal(match[1]).scaleb(prefixes[prefix]))
    raise ValueError(text)


def _unprefixed(*names: str) -> Callable[[str], float]:
    return lambda text: _scaled(text, *names, prefixes={"": 0})


def _rate(*names: str) -> Callable[[str], float]:
    """Returns a parser for rates. It ignores case, so m means mega, as it does for a frequency."""
    return lambda text: _scaled(text.lower(), *names, prefixes={"": 0, "k": 3, "m": 6, "g": 9})


def _ratio(text: str) -> float:
    top, slash, bottom = (part.strip() for part in text.partition("/"))
    return _scaled(top) / (_scaled(bottom) or math.nan) if slash else _scaled(top)


def _watts(text: str) -> float:
    for name, dbw in (("dbw", 0), ("dbm", -30)):
        if text.lower().endswith(name):
            return math.pow(10, min(_unprefixed(name)(text.lower()) + dbw, 999) / 10)
    return _scaled(text, "W", "w")


def _spacing(text: str) -> float:
    hertz = parse_hertz(text)
    if 0 < hertz < 1000 and not text[-1].isalpha():
        raise _UnclearUnitError(f"SM.1138 has it in kHz, all else in Hz; write {text}k or {text}Hz")
    return hertz


HERTZ = Unit("Hz", "3000, 3k or 3kHz", parse_hertz)
SPACING = Unit("Hz", "312.5k or 62.5Hz", _spacing)
BAUD = Unit("Bd", "100 or 9.6k", _rate("bd", "baud"))
BITS = Unit("bit/s", "9600 or 2M", _rate("bit/s", "bps"))
PER_SECOND = Unit("per s", "1100 or 1.1k", _rate("/s"))
SECONDS = Unit("s", "0.001, 1ms or 0.4us", lambda text: _scaled(text, "s"))
METERS = Unit("m", "150 or 1.5km", lambda text: _scaled(text, "m"))
WATTS = Unit("W", "10, 500mW, 2kW or 40dBm", _watts)
DECIBELS = Unit("dB", "3 or -30dB", _unprefixed("dB", "db"))
RADIANS = Unit("rad", "0.5 or 0.5rad", lambda text: _scaled(text, "rad"))
PERCENT = Unit("%", "1 or 1%", _unprefixed("%"))
RATIO = Unit("", "0.25 or 1/4", _ratio)
COUNT = Unit("", "12", _scaled)


@dataclass(frozen=True)
class Parameter:
    """One input of a formula, under the symbol that the Recommendation uses."""

    symbol: str
    meaning: str
    unit: Unit = RATIO
    least: float | None = None
    """The minimum value. If it is None, any value above 0 is allowed."""
    most: float = math.inf
    default: float | str | None = None
    required: bool = True
    many: bool = False
    """Whether the parameter takes a list of values."""
    choices: tuple[str, ...] | tuple[float, ...] = ()
    usual: tuple[float, float] | None = None
    """The range that the Recommendation expects. A value outside it causes a warning."""

    def optional(self, default: float | str | None = None) -> Self:
        return replace(self, default=default, required=False)

    def valid(self) -> str:
        """Describes the allowed values in words."""
        show = self.unit.show
        if self.choices:
            return " or ".join(c if isinstance(c, str) else show(c) for c in self.choices)
        if self.least == -math.inf:
            return "of either sign"
        if self.least is None:
            words = "above 0" + (f", up to {show(self.most)}" if self.most < math.inf else "")
        elif self.most == math.inf:
            words = f"at least {show(self.least)}"
        else:
            words = f"from {self.least:g} to {show(self.most)}"
        return f"a whole number, {words}" if self.unit is COUNT else words

    def described(self) -> str:
        return self.meaning + (f", in {self.unit.name}" if self.unit.name else "")

    def show(self, value: Value) -> str:
        if isinstance(value, list):
            return ", ".join(map(self.unit.show, value))
        return value if isinstance(value, str) else self.unit.show(value)

    def unusual(self, value: Value) -> list[str]:
        """Returns a warning if the value is outside the usual range."""
        if self.usual and isinstance(value, float) and not self.usual[0] <= value <= self.usual[1]:
            expected = " to ".join(map(self.show, self.usual))
            return [f"{self.symbol} = {self.show(value)} is outside the usual {expected}"]
        return []

    def read(self, written: object) -> Value:
        """Parses and validates a value, or raises an `InputError` that says how to write it."""
        if self.choices and isinstance(self.choices[0], str):
            word = ("no", "yes")[written] if isinstance(written, bool) else str(written).lower()
            if word not in self.choices:
                raise self._input_error(written, f"it must be {self.valid()}")
            return word
        if not self.many:
            return self._number(written)
        items = written if isinstance(written, list | tuple) else str(written).split(",")
        return [self._number(item) for item in items or [""]]

    def _number(self, written: object) -> float:
        try:
            value = float(self.unit.read(" ".join(str(written).split())))
        except _UnclearUnitError as error:
            raise self._input_error(written, str(error)) from None
        except ValueError:
            raise self._input_error(written, f"write it like {self.unit.examples}") from None
        smallest, largest = _MAGNITUDES
        if value and not smallest <= abs(value) <= largest:
            raise self._input_error(written, f"its size must be from {smallest:g} to {largest:g}")
        if (
            not (value > 0 if self.least is None else value >= self.least)
            or value > self.most
            or (self.unit is COUNT and not value.is_integer())
            or (self.choices and value not in self.choices)
        ):
            raise self._input_error(written, f"it must be {self.valid()}")
        return int(value) if self.unit is COUNT else value

    def _input_error(self, written: object, remedy: str) -> InputError:
        return InputError(f"{self.symbol} ({self.described()}) cannot be {written!r}: {remedy}")
