"""Emission designators (Radio Regulations, Appendix 1), such as 16K0F3E."""

import math
import re
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal

from ..errors import InputError

_EXPONENTS = {"H": 0, "K": 3, "M": 6, "G": 9}
_BANDWIDTH = re.compile(r"([1-9][0-9]*(?=[HKMG])|(?=H))([HKMG])([0-9]*)")
_SYMBOLS = (
    ("the carrier's modulation", "NAHRJBCFGDPKLMQVWX"),
    ("the modulating signal", "0123789X"),
    ("the information", "NABCDEFWX"),
    ("the signal's details", "ABCDEFGHJKLMNWX-"),
    ("the multiplexing", "NCFTWX-"),
)


@dataclass(frozen=True)
class Designator:
    text: str
    necessary_bandwidth_hz: float
    emission_class: str
    """The three basic symbols."""


def parse_designator(written: str) -> Designator:
    text = written.strip().upper()
    match = _BANDWIDTH.fullmatch(text[:4])
    if not match or len(text) < 4 or text.startswith("H000"):
        raise InputError(
            f"designator {written!r} must start with three digits and H, K, M or G in place of "
            "the decimal point, as in 400HA1A, 7K60FXD or 16K0F3E"
        )
    symbols = text[4:]
    if not 3 <= len(symbols) <= len(_SYMBOLS):
        raise InputError(
            f"designator {written!r} needs three to five symbols after its bandwidth, as in 16K0F3E"
        )
    _check_symbols(symbols, f"designator {written!r}", first_position=5)
    hertz = Decimal(f"0{match[1]}.{match[3]}0").scaleb(_EXPONENTS[match[2]])
    return Designator(text, float(hertz), symbols[:3])


def format_bandwidth(hz: float) -> str:
    """The four characters that open a designator: 2885 is 2K89, as halves round up."""
    # Twelve digits drop the binary error that would put a computed half just under it.
    exact = Decimal(f"{hz:.12g}") if math.isfinite(hz) else Decimal(0)
    last_digit = Decimal(1).scaleb(max(exact.adjusted() - 2, -3))
    rounded = exact.quantize(last_digit, ROUND_HALF_UP)
    if not 0 < rounded < 10**12:
        raise InputError(f"a designator holds bandwidths from 0.001 Hz to 999 GHz, not {hz:g} Hz")
    letter = "HKMG"[max(rounded.adjusted(), 0) // 3]
    whole, fraction = f"{rounded.scaleb(-_EXPONENTS[letter]):.3f}".split(".")
    return f"{whole.lstrip('0')}{letter}{fraction}"[:4]


def check_emission_class(symbols: str) -> None:
    if len(symbols) != 3:
        raise InputError(f"class {symbols!r} must be three symbols, such as F3E")
    _check_symbols(symbols, f"class {symbols!r}", first_position=1)


def _check_symbols(symbols: str, subject: str, first_position: int) -> None:
    for index, (symbol, (meaning, allowed)) in enumerate(zip(symbols, _SYMBOLS, strict=False)):
        if symbol not in allowed:
            raise InputError(
                f"{subject} has {symbol!r} at position {first_position + index}, "
                f"where {meaning} must be one of {' '.join(allowed)}"
            )
