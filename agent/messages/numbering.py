"""Gives results their `epoch` and `seq`."""

import secrets
from collections.abc import Iterable

from msgspec.structs import replace

from bandwarden.core.compliance.result import Result


def new_epoch() -> str:
    return secrets.token_hex(8)


def number(results: Iterable[Result], epoch: str, last_seq: int = 0) -> list[Result]:
    return [replace(r, epoch=epoch, seq=seq) for seq, r in enumerate(results, last_seq + 1)]
