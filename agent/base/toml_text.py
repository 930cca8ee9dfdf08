"""Formats keys and values as TOML."""

import json
import re


def toml_key(key: str) -> str:
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else toml_value(key)


def toml_value(value: object) -> str:
    """Return the value as one line of TOML.

    Keys that hold None are omitted, as TOML has no null.
    """
    if isinstance(value, dict):
        pairs = (f"{toml_key(key)} = {toml_value(v)}" for key, v in value.items() if v is not None)
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False)
