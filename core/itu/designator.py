"""Parses and formats emission designators, such as 16K0F3E (Radio Regulations, Appendix 1)."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache

from bandwarden.core.base.errors import InputError

from .designator_spelling import fold, split
from .designator_symbols import PLACES, UNUSED

_EXPONENTS = {"H": 0, "K": 3, "M": 6, "G": 9}
_BANDWIDTH = re.compile(
    r" *(?P<whole>[0-9]*) *(?P<letter>[HKMG]?) *(?P<fraction>[0-9]*)(?P<gap>[ -]*)"
)
_NUMERAL_COUNTS = {1: "one numeral", 2: "two numerals", 4: "four numerals"}

_Symbol = tuple[int, str]
"""A character's position in the written text, counted from 1, and the character itself."""


@dataclass(frozen=True)
class Designator:
    """A parsed emission designator: a necessary bandwidth and three to five symbols."""

    text: str
    """The designator in its standard spelling."""
    necessary_bandwidth_hz: float
    """The bandwidth as written. If it had four numerals, it keeps the digit that `text` rounds."""
    emission_class: str
    """The three basic symbols."""
    warnings: tuple[str, ...] = field(default=(), compare=False)
    """Descriptions of how the written spelling differed from the standard one."""

    @property
    def symbols(self) -> str:
        return self.text[4:]


def parse_designator(written: str) -> Designator:
    """Parses one designator. A nonstandard but unambiguous spelling is accepted with a warning."""
    folded, changes = fold(written)
    subject = f"designator {written!r}"
    match = _BANDWIDTH.match(folded)
    assert match  # Every part of the pattern is optional.
    _check_bandwidth(match, folded, subject)
    whole, letter, fraction = match.group("whole", "letter", "fraction")
    if numerals := _NUMERAL_COUNTS.get(len(whole + fraction)):
        changes.append(numerals)
    hertz = float(Decimal(f"0{whole}.{fraction}0").scaleb(_EXPONENTS[letter]))

    found = [(at, c) for at, c in enumerate(folded, 1) if at > match.end() and c != " "]
    kept = _without_spare_dashes(found)
    if len(kept) < len(found) or UNUSED in match["gap"]:
        changes.append("dashes")
    # T is the only fifth symbol that is not also a valid fourth symbol.
    if len(kept) == 4 and kept[3][1] == "T":
        kept.insert(3, (kept[3][0], UNUSED))
        changes.append("a fifth symbol without a fourth")
    _check_symbols(kept, subject)
    _check_symbol_count(kept, len(folded.rstrip(" -")), subject)

    symbols = "".join(symbol for _, symbol in kept)
    text = format_bandwidth(hertz) + symbols
    warning = f"{subject} was read as {text}: it has {', '.join(dict.fromkeys(changes))}"
    return Designator(text, hertz, symbols[:3], (warning,) if changes else ())


@lru_cache(maxsize=4096)  # A license register repeats a few hundred spellings.
def parse_designators(cell: str) -> tuple[Designator, ...]:
    """Parses all the designators in one cell of a register, in the order written."""
    pieces = split(cell)
    if len(pieces) < 2:
        return (parse_designator(pieces[0] if pieces else cell),)
    try:
        first, *others = (parse_designator(piece.strip()) for piece in pieces)
    except InputError as error:
        raise InputError(f"in {cell!r}, {error}") from None
    warning = f"{cell!r} was read as {len(pieces)} designators"
    return (replace(first, warnings=(warning, *first.warnings)), *others)


def format_designator(bandwidth_hz: float, symbols: str) -> str:
    """Joins a necessary bandwidth and three to five symbols: 12500 and F3E give 12K5F3E."""
    found = [(at, symbol) for at, symbol in enumerate(fold(symbols)[0], 1) if symbol != " "]
    if not 3 <= len(found) <= len(PLACES):
        raise InputError(f"class {symbols!r} must be three to five symbols, such as F3E or F3EJN")
    _check_symbols(found, f"class {symbols!r}")
    return parse_designator(format_bandwidth(bandwidth_hz) + symbols).text


def format_bandwidth(hz: float) -> str:
    """Returns the first four characters of a designator. Halves round up, so 2885 gives 2K89."""
    # Rounding to twelve digits first removes the floating-point error that could leave a computed
    # half just below the half.
    exact = Decimal(f"{hz:.12g}") if 0 < hz < 1e12 else Decimal(0)
    last_digit = Decimal(1).scaleb(max(exact.adjusted() - 2, -3))
    rounded = exact.quantize(last_digit, ROUND_HALF_UP)
    if not 0 < rounded < 10**12:
        raise InputError(f"a designator holds bandwidths from 0.001 Hz to 999 GHz, not {hz:g} Hz")
    letter = "HKMG"[max(rounded.adjusted(), 0) // 3]
    whole, fraction = f"{rounded.scaleb(-_EXPONENTS[letter]):.3f}".split(".")
    return f"{whole.lstrip('0')}{letter}{fraction}"[:4]


def check_emission_class(symbols: str) -> None:
    """Raises `InputError` unless `symbols` are three valid basic symbols."""
    if len(symbols) != 3:
        raise InputError(f"class {symbols!r} must be three symbols, such as F3E")
    _check_symbols(list(enumerate(symbols, 1)), f"class {symbols!r}")


def is_class_alone(written: str) -> bool:
    """Returns whether the text is three to five symbols with no bandwidth before them."""
    symbols = fold(written)[0].strip()
    return 3 <= len(symbols) <= len(PLACES) and all(
        symbol in place.meanings for symbol, place in zip(symbols, PLACES, strict=False)
    )


def _check_bandwidth(match: re.Match[str], folded: str, subject: str) -> None:
    whole, letter, fraction = match.group("whole", "letter", "fraction")
    start, stop = match.start("whole") + 1, match.start("letter")
    if not folded.strip():
        fault = "is empty"
    elif is_class_alone(folded):
        fault = f"has no bandwidth at position {start}, only a class"
    elif not letter:
        fault = f"has {repr(folded[stop]) if folded[stop:] else 'nothing'} at position {stop + 1}"
    elif not (whole + fraction).strip("0") and (whole or fraction):
        fault = f"has a bandwidth of zero at position {start}"
    elif whole.startswith("0"):
        fault = f"has a leading zero at position {start}"
    elif not whole and (letter != "H" or len(fraction) != 3):
        fault = f"has no digit before {letter!r} at position {start}"
    elif len(whole + fraction) > max(_NUMERAL_COUNTS):
        fault = f"has {len(whole + fraction)} numerals from position {start}"
    elif letter == "G" and Decimal(f"{whole}.{fraction}0") >= Decimal("999.5"):
        fault = f"has more than 999 GHz at position {start}"
    else:
        return
    raise InputError(
        f"{subject} {fault}: it must start with three digits and H, K, M or G in place of the "
        "decimal point, as in 400HA1A, 7K60FXD or 16K0F3E"
    )


def _without_spare_dashes(symbols: Sequence[_Symbol]) -> list[_Symbol]:
    """Removes trailing dashes, and a dash that only separates the third and fourth symbols.

    A dash is needed only as a placeholder for the fourth symbol when a fifth follows.
    """
    kept = list(symbols)
    while kept and kept[-1][1] == UNUSED:
        kept.pop()
    if len(kept) == len(PLACES) + 1 and kept[3][1] == UNUSED:
        del kept[3]
    return kept


def _check_symbols(symbols: Sequence[_Symbol], subject: str) -> None:
    for (position, symbol), place in zip(symbols, PLACES, strict=False):
        if symbol not in place.meanings:
            raise InputError(
                f"{subject} has {symbol!r} at position {position}, "
                f"where {place.subject} must be one of {' '.join(place.meanings)}"
            )


def _check_symbol_count(symbols: Sequence[_Symbol], length: int, subject: str) -> None:
    if len(symbols) < 3:
        fault = f"lacks {PLACES[len(symbols)].subject} at position {length + 1}"
    elif len(symbols) > len(PLACES):
        fault = f"has a sixth symbol at position {symbols[len(PLACES)][0]}"
    else:
        return
    raise InputError(
        f"{subject} {fault}: it needs three to five symbols after its bandwidth, as in 16K0F3E"
    )
