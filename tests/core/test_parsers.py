import pytest
from hypothesis import given
from hypothesis import strategies as st

from bandwarden.core.errors import InputError
from bandwarden.core.itu.designator import parse_designator
from bandwarden.core.units import FrequencyTolerance, format_frequency, format_hertz, parse_hertz


@pytest.mark.parametrize(
    ("code", "hertz"),
    # The examples of the Radio Regulations, Appendix 1.
    [
        ("H002", 0.002),
        ("H100", 0.1),
        ("25H3", 25.3),
        ("400H", 400),
        ("2K40", 2400),
        ("12K5", 12_500),
        ("180K", 180e3),
        ("1M25", 1.25e6),
        ("202M", 202e6),
        ("5G65", 5.65e9),
    ],
)
def test_necessary_bandwidth(code, hertz):
    assert parse_designator(f"{code}F3EJN").necessary_bandwidth_hz == hertz


def test_case_and_padding_do_not_matter():
    designator = parse_designator(" 7k60fxd ")
    assert (designator.text, designator.emission_class) == ("7K60FXD", "FXD")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "three digits"),
        ("F3E", "three digits"),
        ("0K50F3E", "three digits"),
        ("K500F3E", "three digits"),
        ("H000N0N", "three digits"),
        ("16K0", "three to five symbols"),
        ("16K0F3EJNN", "three to five symbols"),
        ("16K0Z3E", "'Z' at position 5"),
        ("16K0F4E", "'4' at position 6"),
    ],
)
def test_bad_designators_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_designator(text)


def test_real_spellings_are_read_or_refused_as_labelled(recordings):
    rows = (recordings.parent / "registers/designators.tsv").read_text().splitlines()[1:]
    for spelling, syntax in (row.split("\t") for row in rows):
        if syntax in ("ok", "trailing-spaces", "fourth-symbol-only") and spelling != "40M0D7WT":
            assert parse_designator(spelling).necessary_bandwidth_hz > 0
        else:
            with pytest.raises(InputError):
                parse_designator(spelling)


@given(st.text(max_size=12) | st.from_regex(r"[0-9HKMG]{4}[A-Z][0-9X][A-Z]", fullmatch=True))
def test_any_text_is_a_designator_or_a_clear_error(text):
    try:
        designator = parse_designator(text)
    except InputError:
        return
    assert 0.001 <= designator.necessary_bandwidth_hz <= 999e9
    assert parse_designator(designator.text) == designator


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
def test_frequencies_survive_printing(hertz):
    assert parse_hertz(format_frequency(hertz)) == hertz


def test_rounding_may_change_the_prefix():
    assert [format_hertz(hz) for hz in (999.6, 15_210, -0.5)] == ["1 kHz", "15.2 kHz", "-0.5 Hz"]


def test_tolerances():
    assert FrequencyTolerance("2.5 ppm").hz_at(400e6) == pytest.approx(1000)
    assert FrequencyTolerance("0.5k").hz_at(400e6) == 500
    for value in ("5 %", 0, "-1 ppm"):
        with pytest.raises(InputError, match="not a tolerance"):
            FrequencyTolerance(value)
