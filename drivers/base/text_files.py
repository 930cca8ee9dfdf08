"""Detects the encoding of text files, and distinguishes text from samples."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from bandwarden.core.base.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so UTF-32 must be tried first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
MAX_TEXT_BYTES = 16_000_000  # of a file that is read whole, such as a config
MAX_LINE_CHARACTERS = 4_000_000  # One line may hold a sweep of several 100,000 points.
_CHUNK_BYTES = 1 << 20
_SNIFFED_BYTES = 8192


def read_text(path: Path) -> str:
    """Read a UTF-8, UTF-16 or UTF-32 file, and convert its line endings to line feeds."""
    with path.open("rb") as file:
        raw = file.read(MAX_TEXT_BYTES + 1)
    if len(raw) > MAX_TEXT_BYTES:
        raise InputError(
            f"it is over the limit of {MAX_TEXT_BYTES // 10**6} MB: check that it is the right "
            "file, and keep only what this sensor needs"
        )
    try:
        text = raw.decode(_evident_encoding(raw) or "utf-8")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8: save the file as UTF-8") from None
    if "\0" in text:
        raise InputError("this is not UTF-8 text: save the file as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def bounded_lines(file: IO[str]) -> Iterator[str]:
    """Yield the lines of a file. One over the limit raises `InputError` before it is read whole."""
    number = 0
    while line := file.readline(MAX_LINE_CHARACTERS + 1):
        number += 1
        if len(line) > MAX_LINE_CHARACTERS and not line.endswith("\n"):
            raise InputError(
                f"line {number} is over the limit of {MAX_LINE_CHARACTERS:,} characters: "
                "check that it is the right file, and export it with one row on each line"
            )
        yield line


def detect_encoding(path: Path) -> tuple[str, bool]:
    with path.open("rb") as file:
        return encoding_of_file(file)


def encoding_of_file(file: IO[bytes]) -> tuple[str, bool]:
    """Return a file's encoding and whether it is certain.

    A Windows code page has no byte order mark, so it can only be guessed.
    """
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


def first_lines(file: IO[bytes]) -> list[str]:
    """Return the lines at the start of a file, decoded well enough to tell what it holds."""
    start = file.read(_SNIFFED_BYTES)
    return start.decode(_evident_encoding(start) or _likely_encoding(start), "replace").splitlines()


def holds_text(file: IO[bytes]) -> bool:
    """Return whether the start of a file looks like a table or other text, not like samples."""
    file.seek(0)
    start = file.read(_SNIFFED_BYTES)
    # Some instruments end each field with a zero byte.
    text = start.decode(_evident_encoding(start) or "latin-1", "replace").replace("\0", "")
    if re.search(r"[\x01-\x08\x0e-\x19\x1c-\x1f]", text) or not re.search(r'[\w"][,;|=\s]', text):
        return False
    if re.search(r"[\r\n]", text):
        return len(re.findall(r"[ -~\t\r\n]", text)) > 0.6 * len(text)
    is_cells = len(re.findall(r"[ -~\t]", text)) > 0.98 * len(text) and re.search(r"[,;\t]", text)
    is_numbers = len(re.findall(r"[-\d.,; \t]", text)) > 0.9 * len(text)
    return bool(is_cells or is_numbers) and 0.9 * len(text) > _SNIFFED_BYTES / 8


def _evident_encoding(start: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    # UTF-16 without a mark is recognized by the zero byte in each ASCII character.
    even, odd = start[0:4096:2], start[1:4096:2]
    for encoding, zeros, others in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if zeros.count(0) > len(zeros) / 4 > 4 * others.count(0):
            return encoding
    return None


def _likely_encoding(raw: bytes) -> str:
    as_utf_8 = re.findall(r"[^\x00-\x7f]", raw.decode(errors="replace"))
    if 2 * as_utf_8.count("\ufffd") <= len(as_utf_8):  # UTF-8 with a few bad bytes
        return "utf-8"
    # Cyrillic words are runs of high bytes, whereas Western words have only isolated accents.
    runs = [len(run) for run in re.findall(rb"[\xc0-\xff]+", raw)]
    return "cp1251" if 2 * sum(length for length in runs if length >= 3) > sum(runs) else "cp1252"
