"""Tests the parsing and formatting of emission designators."""

import re
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bandwarden.core.base.errors import InputError
from bandwarden.core.itu.designator import (
    format_bandwidth,
    format_designator,
    parse_designator,
    parse_designators,
)

# These patterns restate Appendix 1 independently, so that a mistake in the product's table fails a
# test.
SYMBOLS = r"[NAHRJBCFGDPKLMQVWX][0123789X][NABCDEFWX]([ABCDEFGHJKLMNWX][NCFTWX]?|-[NCFTWX])?"
BANDWIDTH = (
    r"H(00[1-9]|0[1-9][0-9]|[1-9][0-9]{2})|[1-9]([HKMG][0-9]{2}|[0-9][HKMG][0-9]|[0-9]{2}[HKMG])"
)
STANDARD = st.from_regex(f"({BANDWIDTH}){SYMBOLS}", fullmatch=True)
TO_CYRILLIC = str.maketrans(
    "ABCEHKMPTX", "\u0410\u0412\u0421\u0415\u041d\u041a\u041c\u0420\u0422\u0425"
)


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
    assert format_bandwidth(hertz) == code


@pytest.mark.parametrize(
    ("hertz", "code"),
    [
        (180.4e3, "180K"),
        (180.5e3, "181K"),
        (2885, "2K89"),
        (2884.75, "2K88"),
        (1.005, "1H01"),  # In binary, this is just under the half.
        (1.15 * 100 * 100 + 50, "11K6"),  # 11549.999999999998
        (999.5, "1K00"),
        (0.9995, "1H00"),
        (0.0005, "H001"),
    ],
)
def test_halves_round_up(hertz, code):
    assert format_bandwidth(hertz) == code


@pytest.mark.parametrize("hertz", [0, -1, 0.0004, 999.5e9, 1e300, float("inf"), float("nan")])
def test_bandwidths_outside_the_designator_range_are_refused(hertz):
    with pytest.raises(InputError, match=r"0\.001 Hz to 999 GHz"):
        format_bandwidth(hertz)


@given(STANDARD)
def test_designators_round_trip(text):
    designator = parse_designator(text)
    assert (designator.text, designator.warnings) == (text, ())
    assert format_designator(designator.necessary_bandwidth_hz, text[4:]) == text


@given(st.integers(1000, 9999), st.integers(-3, 7))
def test_bandwidths_round_trip_to_three_digits(digits, exponent):
    scale = Fraction(10) ** exponent
    text = format_designator(float(digits * scale), "F3E")
    assert parse_designator(text).necessary_bandwidth_hz == float((digits + 5) // 10 * 10 * scale)


@given(
    STANDARD,
    st.lists(
        st.sampled_from(
            [
                str.lower,
                lambda text: f" {text}\xa0\t",
                lambda text: text.replace("0", "O"),
                lambda text: text.translate(TO_CYRILLIC),
            ]
        ),
        unique=True,
    ),
    st.sampled_from(["", " ", "-", "\u2013"]),
)
def test_typing_errors_are_corrected_with_a_warning(text, typing_errors, gap):
    written = text[:4] + gap + text[4:]
    for typing_error in typing_errors:
        written = typing_error(written)
    (designator,) = parse_designators(written)
    assert designator == parse_designator(text)
    assert len(designator.warnings) == (written != text)


@pytest.mark.parametrize(
    ("written", "text", "hertz", "cause"),
    [
        (" 7k60fxd ", "7K60FXD", 7600, "padding, lower case"),
        ("10K0F1D--", "10K0F1D", 10e3, "dashes"),
        ("16K0-F3E-JN", "16K0F3EJN", 16e3, "dashes"),
        ("11KF3D", "11K0F3D", 11e3, "two numerals"),
        ("7K6F1W", "7K60F1W", 7600, "two numerals"),
        ("6MC3F", "6M00C3F", 6e6, "one numeral"),
        ("110M0D7W", "110MD7W", 110e6, "four numerals"),
        ("29M65D7W", "29M7D7W", 29.65e6, "four numerals"),
        ("2700HJ3E", "2K70J3E", 2700, "four numerals"),
        ("12KOB9WWF", "12K0B9WWF", 12e3, "O for a zero"),
        ("1K00NON", "1K00N0N", 1000, "O for a zero"),
        ("16\u041a0F\u0417\u0415", "16K0F3E", 16e3, "Cyrillic"),
        ("\uff11\uff16K0F3E", "16K0F3E", 16e3, "full-width"),
        ("40M0D7WT", "40M0D7W-T", 40e6, "fifth symbol"),
    ],
)
def test_nonstandard_spellings_from_registers_are_read(written, text, hertz, cause):
    designator = parse_designator(written)
    assert (designator.text, designator.necessary_bandwidth_hz) == (text, hertz)
    assert designator.emission_class == text[4:7]
    assert cause in designator.warnings[0]


@pytest.mark.parametrize("between", [" ", ", ", ";", "/", "\r\n", "&#10;", " - ", " or ", "+"])
def test_one_cell_may_hold_several_designators(between):
    designators = parse_designators(between.join(["16K0 F3E", "7k60fxe", "H002N0N"]))
    assert [each.text for each in designators] == ["16K0F3E", "7K60FXE", "H002N0N"]
    assert "3 designators" in designators[0].warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("F3E", "no bandwidth at position 1"),
        ("H3E", "no bandwidth at position 1"),
        ("0K50F3E", "leading zero at position 1"),
        ("K500F3E", "no digit before 'K' at position 1"),
        ("H000N0N", "zero at position 1"),
        ("12.5KF3E", "'.' at position 3"),
        ("12,5KF3E", "nothing at position 3"),
        ("1 6K0F3E", "'6' at position 3"),
        ("16K000F3E", "5 numerals"),
        ("9999GF3E", "more than 999 GHz"),
        ("16K0", "lacks the carrier's modulation at position 5"),
        ("16K0F3-", "lacks the information at position 7"),
        ("16K0F3EJNN", "sixth symbol at position 10"),
        ("16K0Z3E", "'Z' at position 5"),
        ("  16K0 F4E", "'4' at position 9"),
        ("11K03E", "'E' at position 6"),
        ("16K0F3E/F1D", "'F1D' has no bandwidth"),
    ],
)
def test_ambiguous_text_is_refused_with_position_and_cause(text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        parse_designators(text)


def test_real_spellings_are_read_or_refused_as_labeled(registers):
    correctable = ("spaces", "numerals", "letter-O-for-zero", "symbol-only", "in-one-cell")
    rows = (registers / "designators.tsv").read_text().splitlines()[1:]
    assert rows
    for spelling, syntax in (row.split("\t") for row in rows):
        if syntax == "ok" or syntax.endswith(correctable):
            whole, letter, fraction = re.match(r"(\d+)(\D)(\d*)", spelling).groups()
            hertz = float(f"{whole}.{fraction}e{3 * 'HKMG'.index(letter)}")
            assert parse_designators(spelling)[0].necessary_bandwidth_hz == hertz
        else:
            with pytest.raises(InputError, match=r"position|empty"):
                parse_designators(spelling)


@given(st.text(max_size=12) | st.text("0169OHKMGF3EX -,", max_size=12))
def test_any_text_is_a_designator_or_a_clear_error(text):
    try:
        designators = parse_designators(text)
    except InputError:
        return
    assert designators
    for designator in designators:
        assert re.fullmatch(f"({BANDWIDTH}){SYMBOLS}", designator.text)
