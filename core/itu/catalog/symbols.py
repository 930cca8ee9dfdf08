"""Parameters that several topics share, under the Recommendations' own symbols."""

import math

from bandwarden.core.base.errors import InputError
from bandwarden.core.itu.sf675 import multichannel_rms
from bandwarden.core.itu.sm328.noise_modulation import FLAT, PREEMPHASIS, Preemphasis

from .formula import agreed
from .parameters import BAUD, COUNT, HERTZ, PERCENT, SECONDS, Parameter

BAUD_RATE = Parameter("B", "modulation rate", BAUD)
DEVIATION = Parameter("D", "peak deviation, or half the shift", HERTZ)
HIGHEST = Parameter("M", "highest modulating frequency", HERTZ)
TONE = Parameter("M", "modulating tone", HERTZ)
NECESSARY = Parameter("Bn", "necessary bandwidth", HERTZ)
ROLLOFF = Parameter("alpha", "rolloff of the root-raised cosine", least=0, most=1)
RISE_TIME = Parameter("tr", "build-up time from 10% to 90%", SECONDS, least=0)
BETA = Parameter("beta", "power outside the band", PERCENT, least=0.01, most=50).optional(1.0)
OFFSETS = Parameter("f", "offsets from the carrier", HERTZ, least=-math.inf, many=True)
TOLERANCE = Parameter("tolerance", "frequency tolerance", HERTZ, least=0)
CHANNELS = Parameter("Nc", "telephone channels", COUNT, least=1)
TEST_TONE_DEVIATION = Parameter("fd", "rms deviation of one channel's test tone", HERTZ)
MULTIPLEX_DEVIATION = Parameter("rms", "rms deviation of the whole multiplex", HERTZ)
BASEBAND_BOTTOM = Parameter("fl", "lowest baseband frequency", HERTZ)
BASEBAND_TOP = Parameter("fh", "highest baseband frequency", HERTZ)
EMPHASIS = Parameter("preemphasis", "that of ITU-R F.275", choices=("yes", "no")).optional("yes")
MULTIPLEX_RANGE = "fl/fh from 0.001 to 0.9, and rms/fh from 0.001 to 100"


def preemphasis(answer: str) -> Preemphasis:
    return PREEMPHASIS if answer == "yes" else FLAT


def multiplex_rms(
    rms: float | None,
    channels: int | None,
    test_tone_rms: float | None,
    test_tone_symbol: str,
    few_channel_law: bool = True,
) -> float:
    """Returns a multiplex's rms deviation, as given or from its channel count and test tone."""
    if channels is None and test_tone_rms is None:
        return agreed("rms", rms, None, "")
    if channels is None or test_tone_rms is None:
        raise InputError(f"Nc and {test_tone_symbol} go together: give both, or rms alone")
    derived = multichannel_rms(test_tone_rms, channels, few_channel_law)
    return agreed("rms", rms, derived, f"Nc and {test_tone_symbol}")
