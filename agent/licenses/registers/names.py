"""Compares the names of licenses, whatever their case and spacing."""

import unicodedata


def normalized_name(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def name_hash(name: str) -> int:
    return hash(normalized_name(name))
