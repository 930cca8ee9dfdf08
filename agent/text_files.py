"""Text as editors save it."""

import codecs
import re
from pathlib import Path

from ..core.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it goes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CHUNK_BYTES = 1 << 20


def read_text(path: Path) -> str:
    raw = path.read_bytes()
    try:
        text = raw.decode(_evident_encoding(raw) or "utf-8")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8: save the file as UTF-8") from None
    if "\0" in text:
        raise InputError("this is not UTF-8 text: save the file as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def detect_encoding(path: Path) -> tuple[str, bool]:
    """A file's encoding, and whether that is certain: a Windows code page leaves no mark."""
    with path.open("rb") as file:
        chunk = file.read(_CHUNK_BYTES)
        if encoding := _evident_encoding(chunk):
            return encoding, True
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while chunk:
                decoder.decode(chunk)
                chunk = file.read(_CHUNK_BYTES)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            return _likely_encoding(chunk), False
    return "utf-8", True


def _evident_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of each ASCII character.
    even, odd = start[0:4096:2], start[1:4096:2]
    for encoding, zeros, others in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if zeros.count(0) > len(zeros) / 4 > 4 * others.count(0):
            return encoding
    return None


def _likely_encoding(raw: bytes) -> str:
    as_utf_8 = re.findall(r"[^\x00-\x7f]", raw.decode(errors="replace"))
    if 2 * as_utf_8.count("\ufffd") <= len(as_utf_8):  # a few stray bytes
        return "utf-8"
    # Cyrillic words are all high bytes, where Western ones have an accent here and there.
    runs = [len(run) for run in re.findall(rb"[\xc0-\xff]+", raw)]
    return "cp1251" if 2 * sum(length for length in runs if length >= 3) > sum(runs) else "cp1252"
