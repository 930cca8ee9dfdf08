"""Text as editors save it."""

import codecs
from pathlib import Path

from ..core.errors import InputError


def read_text(path: Path) -> str:
    raw = path.read_bytes()
    is_utf_16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if is_utf_16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8: save the file as UTF-8") from None
    if "\0" in text:
        raise InputError("this is not UTF-8 text: save the file as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")
