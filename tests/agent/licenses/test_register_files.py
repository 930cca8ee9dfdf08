"""Tests of importing CSV files in the many forms in which people save them."""

import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bandwarden.agent.api import InputError

CLEAN = """\
License,Frequency (MHz),Emission,Notes
Café 7,155.1,11K0F3E,a
Café 7,155.1,7K60FXE,b
link,6815.25,30M0D7W,c
cb,27.125,6K00A3E,d
"""
LICENSES = [
    {"id": "cb@27.125M", "frequency": 27_125_000, "emission": ["6K00A3E"]},
    {"id": "Cafe-7@155.1M", "frequency": 155_100_000, "emission": ["7K60FXE", "11K0F3E"]},
    {"id": "link@6815.25M", "frequency": 6_815_250_000, "emission": ["30M0D7W"]},
]
reusing_tmp_path = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def frequencies(imported):
    return [license["frequency"] for license in imported["licenses"]]


def reasons(imported):
    return {skipped["row"]: skipped["reason"] for skipped in imported["skipped"]}


def column(heading, cells, delimiter=","):
    rows = (f'n{n}{delimiter}"{cell}"{delimiter}1K00F3E' for n, cell in enumerate(cells))
    return "\n".join([delimiter.join(["name", heading, "emission"]), *rows])


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    imported = read(CLEAN, encoding)
    assert imported["licenses"] == LICENSES
    assert len(imported["warnings"]) == (encoding == "cp1252")


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: "sep=;\n" + text.replace(",", ";"),
        lambda text: text.replace(",", "\t").replace("\n", "\r"),
        lambda text: text.replace(",", " | ").replace("\n", "\r\n") + "\x1a",
        lambda text: "Licenses; north, 2026\n\n,,,\n" + text.replace("\n", "\n\n"),
        lambda text: text.replace("Frequency (MHz)", "FREQ_MHZ").replace("Emission", "emission"),
        lambda text: text.replace(" (MHz),Emission,Notes", ",Emission,Notes\n,MHz,,"),
        lambda text: text + "\ufeff" + text,
        lambda text: text.replace("155.1", '="155.1"').replace("27", "\uff12\uff17"),
        lambda text: text.replace(",a", ',"two\nlines, quoted"'),
        lambda text: text.replace(",a", ',"never closed'),
        lambda text: text.replace(",b", ',"').replace(",d", ',"'),
    ],
)
def test_delimiters_titles_and_stray_quotes_do_not_change_the_import(read, save):
    assert read(save(CLEAN)) == {"licenses": LICENSES, "skipped": [], "warnings": []}


def test_a_cyrillic_list_keeps_its_licenses_apart(read):
    text = "Позывной;Частота, МГц;Класс излучения\nЛуч;155,1;11К0F3Е\nЗаря;155,1;11K0F3E"  # noqa: RUF001
    licenses = read(text, "cp1251")["licenses"]
    assert licenses == read(text)["licenses"]
    assert [license["emission"] for license in licenses] == [["11K0F3E"]] * 2
    assert licenses[0]["id"] != licenses[1]["id"]


def test_a_stray_byte_does_not_change_the_ids(read):
    assert read(CLEAN.encode() + b"\xa0")["licenses"] == LICENSES


def test_a_code_page_can_be_given(read):
    imported = read(CLEAN.replace("link", "Plzeň"), "cp1250", encoding="cp1250")
    assert (imported["licenses"][2]["id"], imported["warnings"]) == ("Plzen@6815.25M", [])


@pytest.mark.parametrize(
    ("heading", "cells", "delimiter", "hertz"),
    [
        ("Frequency", ["155.1M", "156100 kHz", "1,2 GHz"], ",", [155.1e6, 156.1e6, 1.2e9]),
        ("Frequency in Hz", ["155,100,000", "1.561e8"], ",", [155.1e6, 156.1e6]),
        ("Frequenz [Hz]", ["155.100.000", "198.000"], ";", [198e3, 155.1e6]),
        ("Fréquence (kHz)", ["155\xa0100,5"], ";", [155_100_500]),
        ("MHz", ["6,815.5", "11,245"], ",", [6815.5e6, 11245e6]),
        ("MHz", ["6.815,5", "11.245"], ";", [6815.5e6, 11245e6]),
        ("MHz", ["155.100", "27.125"], ";", [27.125e6, 155.1e6]),
        ("MHz", ["27,125"], ";", [27.125e6]),
        ("TX (GHz)", ["6,815"], ",", [6815e6]),
    ],
)
def test_numbers_with_one_reading(read, heading, cells, delimiter, hertz):
    assert frequencies(read(column(heading, cells, delimiter))) == hertz


@pytest.mark.parametrize(
    ("text", "question", "answer", "hertz"),
    [
        (column("Frequency", ["155.1"]), "--unit", {"unit": "mhz"}, 155.1e6),
        (column("Frequency", ["155100000"]), "--unit", {"unit": "Hz"}, 155.1e6),
        (column("Frequency (kHz/MHz)", ["155.1"]), "--unit", {"unit": "kHz"}, 155.1e3),
        (column("MHz", ["11,245"]), "11.245 or 11245", {"decimal": "point"}, 11245e6),
        (column("MHz", ["11,245", "460.5"]), "--decimal", {"decimal": "comma"}, 11.245e6),
        (column("kHz", ["155.100"], ";"), "--decimal", {"decimal": "comma"}, 155.1e6),
        (column("kHz", ["155.100"], "\t"), "--decimal", {"decimal": "point"}, 155.1e3),
        (column("Sollwert MHz", ["5"]), "--column", {"columns": {"frequency": "sollwert"}}, 5e6),
        ("MHz,kHz,Emission\n5,6,1K00F3E", "could each", {"columns": {"frequency": 1}}, 5e6),
        ("a,5M,1K00F3E", "number", {"columns": {"frequency": 2, "emission": 3}}, 5e6),
        ("MHz,Class,Bn\n5,F3E,12.5", "--bandwidth-unit", {"bandwidth_unit": "kHz"}, 5e6),
    ],
)
def test_an_ambiguous_file_asks_for_the_option_that_resolves_it(
    read, text, question, answer, hertz
):
    with pytest.raises(InputError, match=re.escape(question)):
        read(text)
    assert frequencies(read(text, **answer)) == [hertz]


def test_a_multiplied_unit_is_not_taken_for_the_unit(read):
    with pytest.raises(InputError, match="no unit"):
        read(column("f (100 kHz)", ["1551"]), columns={"frequency": 2})


def test_the_unit_in_a_heading_overrides_the_option(read):
    imported = read(CLEAN, unit="kHz")
    assert imported["licenses"] == LICENSES
    assert "states MHz" in imported["warnings"][0]


def test_only_the_frequency_s_own_unit_column_counts(read):
    assert frequencies(read("Frequency,Unit,Emission\n5,MHz,1K00F3E\n6,GHz,1K00F3E")) == [5e6, 6e9]
    with pytest.raises(InputError, match="no unit"):
        read("Frequency,Emission,Spacing,Unit\n155,1K00F3E,25,kHz")


def test_a_second_table_has_its_own_columns_and_unit(read):
    imported = read(CLEAN + "\nEmission,Call sign,kHz\n2K70J3E,ship,4125")
    assert imported["licenses"][0] == {
        "id": "ship@4.125M",
        "frequency": 4_125_000,
        "emission": ["2K70J3E"],
        "call_sign": "ship",
    }


def test_emissions_from_every_column_and_from_a_class(read):
    text = "RX MHz,TX MHz,Emission 1,Emission 2,Bn (kHz)\n"
    text += "1,5,16k0f3e / 8K10F1E,7K60FXE,\n1,5,F2D,,12.55"
    (license,) = read(text)["licenses"]
    assert license["frequency"] == 5e6
    assert license["emission"] == ["7K60FXE", "8K10F1E", "12K6F2D", "16K0F3E"]


def test_each_skipped_row_has_its_number_and_reason(read):
    rows = {
        "a,11K0F3E,TX,,155.1": None,
        "a,16K0F3,TX,,155.1": "position 7",
        "": None,
        "b,11K0F3E,RX,,156.1": "receive-only",
        "c,11K0F3E,TX,Expired,156.1": "expired",
        "d,11K0F3E,TX,,156,1": "more than the table's 5 cells",
        "e,11K0F3E,TX,,150-156": "not one frequency",
        "f,11K0F3E,TX,,156100000": "check the unit",
        "g,30M0D7W,TX,,6.8": "too wide",
        "h,-,TX,,156.1": "no emission",
        "i,11K0F3E,TX,,": "no frequency",
        "j,11K0F3E,TX,,460": "outside the frequency range",
        "# k,11K0F3E,TX,,156.1": "commented out",
    }
    text = "\n".join(["Name,Emission,Direction,Status,MHz", *rows])
    imported = read(text, max_frequency="400M")
    expected = {row: reason for row, reason in enumerate(rows.values(), 2) if reason}
    assert reasons(imported).keys() == expected.keys()
    assert all(reason in reasons(imported)[row] for row, reason in expected.items())
    assert frequencies(imported) == [155.1e6]
    assert "a@155.1M lacks the emission of a skipped row" in imported["warnings"][0]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (column("Hz", ["1.55E+08"]), "rounded"),
        (column("MHz", ["155100"]), "check the unit"),
        ("Name,MHz,Emission\na,5,11K0F3E\nb,5,16K0F3E", "share 5 MHz"),
        ("MHz,Emission,Frequency tolerance\n5,11K0F3E,2.5", "not enforced"),
    ],
)
def test_a_questionable_row_gives_a_warning(read, text, warning):
    assert warning in " ".join(read(text)["warnings"])


def test_merged_rows_keep_the_loosest_tolerances(read):
    text = """id,MHz,emission,Frequency tolerance (ppm),tolerance_pct
        a,400,11K0F3E,2.5,5
        a,400,7K60FXE,1.5 kHz,
        b,500,11K0F3E,±2.5,
        b,500,7K60FXE,,25"""
    first, second = read(text, tolerance_pct=20)["licenses"]
    assert (first["frequency_tolerance"], first["tolerance_pct"]) == ("1500 Hz", 20)
    assert (second.get("frequency_tolerance"), second["tolerance_pct"]) == (None, 25)


def test_an_id_column_is_kept_whatever_the_range(read):
    text = "id,MHz,emission\ntaxi-7,155,11K0F3E\nbus,156,11K0F3E\nbus,460,11K0F3E"
    licenses = read(text, min_frequency="155M", max_frequency="156M")["licenses"]
    assert [license["id"] for license in licenses] == ["taxi-7", "bus@156M"]


@reusing_tmp_path
@given(
    hertz=st.lists(st.integers(10**6, 10**11), min_size=1, max_size=4, unique=True),
    unit=st.sampled_from([("Hz", 0), ("kHz", 3), ("MHz", 6), ("GHz", 9)]),
    marks=st.sampled_from([(".", ""), (".", ","), (",", "."), (",", " "), (".", "'")]),
    delimiter=st.sampled_from(",;\t"),
)
def test_a_frequency_is_read_exactly_or_asked_about(read, hertz, unit, marks, delimiter):
    (name, exponent), (decimal, grouping) = unit, marks

    def written(hz):
        whole, fraction = divmod(hz, 10**exponent)
        digits = f"{fraction:0{exponent}}".rstrip("0")
        return f"{whole:,}".replace(",", grouping) + (decimal + digits if digits else "")

    text = column(name, map(written, hertz), delimiter)
    mark = {".": "point", ",": "comma"}[decimal]
    assert frequencies(read(text, decimal=mark)) == sorted(hertz)
    # Without the option, a correct reading is required only if the decimal mark is the usual one
    # for the delimiter.
    if (delimiter, decimal) not in ((",", ","), (";", ".")):
        try:
            assert frequencies(read(text)) == sorted(hertz)
        except InputError as question:
            assert "--decimal" in str(question)  # noqa: PT017


@reusing_tmp_path
@given(st.lists(st.text("aA/ -_é#Яж@.5M", max_size=5) | st.text("xy", min_size=60), max_size=6))
def test_ids_are_valid_unique_and_independent_of_order(read, names):
    rows = [f"{name},5,1K00F3E" for name in ["z", *names]]
    licenses = read("\n".join(["id,MHz,emission", *rows]))["licenses"]
    assert licenses == read("\n".join(["id,MHz,emission", *reversed(rows)]))["licenses"]
    ids = [license["id"] for license in licenses]
    assert any(each.startswith("z") for each in ids)
    assert len(set(ids)) == len(ids)
    assert all(re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.:@-]{0,63}", each) for each in ids)


@reusing_tmp_path
@given(st.integers(0, len(CLEAN)), st.binary(max_size=6) | st.text('",;|\n.e9 ').map(str.encode))
def test_any_damage_is_read_or_is_a_clear_error(read, at, damage):
    try:
        imported = read(CLEAN.encode()[:at] + damage + CLEAN.encode()[at:])
    except InputError:
        return
    assert all(3e3 <= hertz <= 3e12 for hertz in frequencies(imported))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("\n\n", {}, "is empty"),
        (b"\x1f\x8b\x08\x00", {}, "unpack"),
        (b"SQLite format 3" + bytes(400), {}, "neither text nor a workbook"),
        (b"PK\x03\x04 cut short", {}, "save it again"),
        (CLEAN, {"unit": "furlong"}, "choose from Hz"),
        (CLEAN, {"encoding": "hex"}, "not an encoding"),
        (CLEAN.encode(), {"encoding": "utf-16"}, "utf-16"),
        (CLEAN, {"min_frequency": "2G", "max_frequency": "1G"}, "swap"),
        (CLEAN, {"columns": {"freq": 1}}, "did you mean frequency"),
        (CLEAN, {"columns": {"id": "Owner"}}, "no column 'Owner'"),
    ],
)
def test_unusable_files_and_options_are_refused(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)
