"""Normalizes designators that were mistyped or altered by a spreadsheet.

Each character keeps its position, so that an error message can point to it.
"""

import re
import unicodedata

_CYRILLIC = "\u0410\u0412\u0421\u0415\u041d\u041a\u041c\u041e\u0420\u0422\u0425\u0408\u0417"
_GREEK = "\u0391\u0392\u0395\u0397\u039a\u039c\u039d\u039f\u03a1\u03a4\u03a7"
_LOOK_ALIKES = {
    **dict(zip(_CYRILLIC + _CYRILLIC.lower(), 2 * "ABCEHKM0PTXJ3", strict=True)),
    **dict(zip(_GREEK, "ABEHKMN0PTX", strict=True)),
}
_MINUS = "\u2212"
# XML exports leave line breaks in a cell as escapes.
_SEPARATOR = re.compile(r"(?:&#1[03];|_x000[AD]_|[,;/|+&\r\n]|\s(?:and|or)\s)+", re.IGNORECASE)
# A space or a dash may also occur inside a designator, so it separates two designators only if a
# bandwidth follows it.
_GAP = re.compile(r"(?<=[A-Z])[ -]+(?=[0-9]+[HKMG]|H[0-9]{3})")


def fold(written: str) -> tuple[str, list[str]]:
    """Maps each character to the designator alphabet. Returns the text and the kinds of change."""
    pairs = [_fold_character(character) for character in written]
    changes = dict.fromkeys(change for _, change in pairs if change)
    return "".join(character for character, _ in pairs), list(changes)


def split(cell: str) -> list[str]:
    """Splits a cell into its designators, each spelled as it was written."""
    pieces = []
    for part in _SEPARATOR.split(cell):
        folded, start = fold(part)[0], 0
        for gap in _GAP.finditer(folded):
            pieces.append(part[start : gap.start()])
            start = gap.end()
        if folded[start:].strip():
            pieces.append(part[start:])
    return pieces


def _fold_character(character: str) -> tuple[str, str | None]:
    category = unicodedata.category(character)
    if character in "Oo":
        return "0", "the letter O for a zero"
    if "a" <= character <= "z":
        return character.upper(), "lower case"
    if character.isspace() or category in ("Cc", "Cf"):
        return " ", "padding"
    if character in _LOOK_ALIKES:
        script = unicodedata.name(character).split()[0].title()
        return _LOOK_ALIKES[character], f"{script} look-alikes"
    if category == "Pd" or character == _MINUS:
        return "-", None if character == "-" else "dashes"
    if unicodedata.east_asian_width(character) == "F" and character.isalnum():
        return _fold_character(unicodedata.normalize("NFKC", character))[0], "full-width characters"
    return character, None
