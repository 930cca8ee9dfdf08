"""Designators in real use are plausible, and the same with a slipped unit are not."""

import pytest

from bandwarden.core.itu.designator import format_designator, parse_designator
from bandwarden.core.itu.plausibility import implausibility

# Examples of ITU-R SM.1138, and common systems, each in a band where it is used.
IN_USE = {
    "100HA1A": 7e6,
    "2K70J3E": 8e6,
    "304HF1B": 12e6,
    "9K00A3E": 153e3,
    "6K00A3E": 121.5e6,
    "180KF3E": 98e6,
    "16K0F3E": 156.8e6,
    "11K0F3E": 460e6,
    "7K60FXE": 460e6,
    "16K0F1D": 162e6,
    "9K60F1D": 450e6,
    "7M25C3F": 49.75e6,
}


@pytest.mark.parametrize(("text", "frequency_hz"), IN_USE.items())
def test_a_hundredfold_bandwidth_is_noticed(text, frequency_hz):
    real = parse_designator(text)
    slipped = parse_designator(format_designator(100 * real.necessary_bandwidth_hz, real.symbols))
    assert implausibility(real, frequency_hz) is None
    assert implausibility(real, 0) is None
    if text != "304HF1B":  # 30 kHz of telegraphy exists
        assert "implausibly wide" in implausibility(slipped, frequency_hz)


@pytest.mark.parametrize(
    ("text", "frequency_hz", "is_plausible"),
    [
        ("11H0F3E", 155e6, False),
        ("11M0G7W", 155e6, False),
        ("1M54G7W", 220e6, True),
        ("5M00G7W", 463e6, True),
        ("150KF1N", 13.5e6, True),
        ("112MD7W", 23e9, True),
    ],
)
def test_narrow_sound_and_wide_systems(text, frequency_hz, is_plausible):
    assert (implausibility(parse_designator(text), frequency_hz) is None) == is_plausible
