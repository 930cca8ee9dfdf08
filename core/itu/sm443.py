"""The one calculation of ITU-R SM.443-4 that needs no signal: Annex 3, Table 1."""

from ..errors import InputError

_B26_OVER_NECESSARY = {
    **dict.fromkeys(("A1A", "A1B", "A2A", "A2B", "F7BDX"), 0.9),
    **dict.fromkeys(("F1B", "F3C"), 1.0),
}
B26_CLASSES = tuple(_B26_OVER_NECESSARY)


def necessary_from_b26_hz(symbols: str, b26_hz: float) -> float:
    for listed, ratio in _B26_OVER_NECESSARY.items():
        if symbols.startswith(listed):
            return b26_hz / ratio
    raise InputError(
        f"SM.443 relates the 26 dB width to Bn for {', '.join(B26_CLASSES)} only, not {symbols}"
    )
