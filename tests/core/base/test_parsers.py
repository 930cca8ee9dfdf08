"""Tests the parsing and formatting of frequencies and frequency tolerances."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import (
    FrequencyTolerance,
    format_frequency,
    format_hertz,
    parse_hertz,
)


@pytest.mark.parametrize(
    "value", [155100000, "155100000", "155.1M", "155.1 MHz", "155.1e6", "155100 kHz", "0.1551g"]
)
def test_frequency_spellings(value):
    assert parse_hertz(value) == 155_100_000


@pytest.mark.parametrize("value", ["", "MHz", "155,1M", "nan", float("inf"), "1e99", True, [1]])
def test_non_frequencies_are_refused(value):
    with pytest.raises(InputError, match="not a frequency"):
        parse_hertz(value)


@given(st.integers(-(10**11), 10**11))
def test_a_formatted_frequency_parses_to_the_same_value(hertz):
    assert parse_hertz(format_frequency(hertz)) == hertz


def test_rounding_may_change_the_prefix():
    assert [format_hertz(hz) for hz in (999.6, 15_210, -0.5)] == ["1 kHz", "15.2 kHz", "-0.5 Hz"]


def test_tolerances_are_parsed_in_ppm_or_hertz():
    assert FrequencyTolerance("2.5 ppm").hz_at(400e6) == pytest.approx(1000)
    assert FrequencyTolerance("0.5k").hz_at(400e6) == 500
    for value in ("5 %", 0, "-1 ppm"):
        with pytest.raises(InputError, match="not a tolerance"):
            FrequencyTolerance(value)
