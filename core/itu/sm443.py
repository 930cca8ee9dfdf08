"""Converts a 26 dB bandwidth to a necessary bandwidth (ITU-R SM.443-4, Annex 3, Table 1)."""

from bandwarden.core.base.errors import InputError

from .emission_classes import B26_PER_BN

B26_CLASSES = tuple(B26_PER_BN)


def necessary_from_b26_hz(symbols: str, b26_hz: float) -> float:
    for listed, ratio in B26_PER_BN.items():
        if symbols.startswith(listed):
            return b26_hz / ratio
    raise InputError(
        f"SM.443 relates the 26 dB width to Bn for {', '.join(B26_CLASSES)} only, not {symbols}"
    )
