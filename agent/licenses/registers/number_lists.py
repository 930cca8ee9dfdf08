"""Splits a cell that holds several numbers, or the two edges of a band."""

import re

from .numbers import parse_number

# A comma or a space may also stand inside a number, so these are tried from the surest on.
_SEPARATORS = (
    re.compile(r"\s*(?:[;/|&+\n]|,\s|\s(?:and|et|und|y|e|i)\s)\s*"),
    re.compile(r"(?<=\.[0-9])\s*,|(?<=[0-9]{2}),(?=[0-9]+\.)|(?<=[zZ]),"),
    re.compile(r"(?<![.,])\s+(?=[0-9]+[.,])"),
)
_RANGE = re.compile(r"\s*(?:[-\u2013\u2014~]|\.\.+|\s(?:to|à|a|bis)\s)\s*")
_UNIT = re.compile(r"[^\W\d]+$")
_MOST_NUMBERS = 1000


def split_numbers(text: str) -> list[str]:
    """Return each number or band of a list. Any other text is returned as the only item."""
    if parse_number(text):
        return [text]
    for separator in _SEPARATORS:
        pieces = [piece for piece in separator.split(text, _MOST_NUMBERS) if piece]
        if len(pieces) > 1 and all(parse_number(each) or band_edges(each) for each in pieces):
            return _sharing_the_unit(pieces)
    return [text]


def band_edges(text: str) -> tuple[str, str] | None:
    """Return the lower and the upper edge of a band such as 3650-3670, or None."""
    pieces = _RANGE.split(text, 2)
    if len(pieces) != 2 or not all(map(parse_number, pieces)):
        return None
    lower, upper = _sharing_the_unit(pieces)
    return lower, upper


def _sharing_the_unit(pieces: list[str]) -> list[str]:
    """Give the last number's unit to those without one."""
    if not (unit := _UNIT.search(pieces[-1])):
        return pieces
    return [each if _UNIT.search(each) else f"{each} {unit[0]}" for each in pieces]
