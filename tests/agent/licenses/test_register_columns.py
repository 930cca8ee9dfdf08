"""Tests of bands, lists of frequencies, names, and the emissions that an import assumes."""

import tomllib

import pytest

from bandwarden.agent.api import InputError, import_licenses
from bandwarden.agent.config.loader import load_config
from bandwarden.agent.licenses.registers.modes import BUILT_IN
from standins.processes import bandwarden
from standins.registers import ised, uls_em, uls_en, uls_fr, uls_hd, uls_lo

SENSOR = '[sensor]\nid = "roof"\n[source]\ndriver = "sim"\nsample_rate = "2M"\n'


def megahertz(imported):
    return [license["frequency"] / 1e6 for license in imported["licenses"]]


def emissions(imported):
    return [(*each["emission"], each.get("assumed", False)) for each in imported["licenses"]]


@pytest.mark.parametrize(
    ("headings", "cells", "centers"),
    [
        ("Frequency (MHz);Upper frequency (MHz)", "3410;3430", [3420]),
        ("Lower edge (MHz);Upper edge (GHz)", "3410;3.43", [3420]),
        ("Fréquence min (MHz);Fréquence max (MHz)", "3410;3430", [3420]),
        ("Frequenz von [MHz];Frequenz bis [MHz]", "3410,0;3430,0", [3420]),
        ("Frecuencia inferior MHz;Frecuencia superior MHz", "3410;3430", [3420]),
        ("Low freq (MHz);Center frequency (MHz);High freq (MHz)", "3400;3420;3500", [3420]),
        ("Low freq (MHz);Center frequency (MHz);High freq (MHz)", "3410;;3430", [3420]),
        ("Frequency (MHz);Upper frequency (MHz)", "3420;3430", [3420]),
        ("Frequency (MHz);Upper frequency (MHz)", "3420;", [3420]),
        ("Frequency (MHz);Upper frequency (MHz)", "3400;3500", []),
        ("From (MHz);To (MHz)", "3430;3410", []),
        ("Frequency", "3410 - 3430 MHz", [3420]),
        ("MHz", "3410.5,3450.5", [3410.5, 3450.5]),
        ("MHz", "3410,5, 3450,5", [3410.5, 3450.5]),
        ("MHz", '"3410;3450\n3490"', [3410, 3450, 3490]),
        ("Frequency", "3.41 3.45 GHz", [3410, 3450]),
        ("MHz", "3410-3430, 3450-3470", [3420, 3460]),
        ("MHz", "3410, later", []),
    ],
)
def test_bands_and_lists_of_frequencies(read, headings, cells, centers):
    text = f"Name;Emission;{headings}\na;20M0W7D;{cells}"
    imported = read(text)
    assert (megahertz(imported), bool(imported["skipped"])) == (centers, not centers)
    for center in centers:
        alone = read(text, min_frequency=center * 1e6, max_frequency=center * 1e6)
        assert megahertz(alone) == [center]


def test_the_edges_of_a_narrow_channel_give_its_center(read):
    text = "Name,Lower MHz,Upper MHz,Emission\na,156.7875,156.8125,16K0F3E"
    assert megahertz(read(text)) == [156.8]


@pytest.mark.parametrize("headings", ["id,Station No.", "_id,NumEstacao", "_id,Name"])
def test_a_station_is_not_named_by_the_database_s_row(read, headings):
    imported = read(f"{headings},MHz,Emission\nr1,7001,900,200KG7W\nr2,7001,900,200KG7W")
    assert [license["id"] for license in imported["licenses"]] == ["7001@900M"]


@pytest.mark.parametrize(
    ("headings", "cells", "options", "expected"),
    [
        ("Mode", "nfm", {}, ("11K0F3E", True)),
        ("Mode", "FM", {"modes": {"fm": "14K0F3E"}}, ("14K0F3E", True)),
        ("Mode", "FMN", {"modes": {"NFM": "8K50F3E"}}, ("8K50F3E", True)),
        ("Mode", "FM/DMR", {}, ("7K60FXE", "16K0F3E", True)),
        ("Mode", "Tetrapol", {"modes": {"Tetrapol": "8K00G1W"}}, ("8K00G1W", True)),
        ("Mode", "Auto", {"default_emission": "11K0F3E"}, ("11K0F3E", True)),
        ("Mode", "11K0F3E", {}, ("11K0F3E", False)),
        ("Mode,Bandwidth (kHz)", "NXDN,12.5", {}, ("8K30F1E", True)),
        ("Mode,Bandwidth (kHz)", "FM,12.5", {}, ("11K0F3E", True)),
        ("Mode,Bandwidth (kHz)", "FM,wide", {}, ("16K0F3E", True)),
        ("Mode,Emission", "FM,7K60FXE", {"default_emission": "16K0F3E"}, ("7K60FXE", False)),
        ("Mode,Emission", "P25,", {}, ("8K10F1E", True)),
        ("Emission", "AM", {"default_emission": "11K0F3E"}, ("6K80A3E", True)),
        ("Emission", "F3E", {"default_emission": "11K0F3E"}, ("11K0F3E", True)),
        ("Class,Bn", "F3E,8K50", {}, ("8K50F3E", False)),
        ("Notes", "tower", {"default_emission": "6K00A3E"}, ("6K00A3E", True)),
        ("Channel width (kHz)", "12.5", {}, ("12K5XXX", True)),
        ("Channel width (kHz)", "25", {"default_emission": "F1D"}, ("25K0F1D", True)),
        ("Channel width (kHz)", "25", {"default_emission": "11K0F3E"}, ("16K0F3E", True)),
        ("Channel width (kHz)", "12.5", {"default_emission": "11K0F3E"}, ("11K0F3E", True)),
        ("Upper MHz", "155.2", {"default_emission": "XXX"}, ("100KXXX", True)),
    ],
)
def test_only_what_a_row_does_not_state_is_assumed(read, headings, cells, options, expected):
    imported = read(f"Name,MHz,{headings}\na,155.1,{cells}", **options)
    assert emissions(imported) == [expected]
    assert (
        any(f"{expected[0]} was assumed" in each for each in imported["warnings"]) == expected[-1]
    )


def test_a_row_that_cannot_be_assumed_names_the_option(read):
    imported = read("Name,MHz,Mode\na,155.1,Tetrapol\nb,155.2,")
    unknown, empty = (each["reason"] for each in imported["skipped"])
    assert ("--mode Tetrapol=" in unknown, "--default-emission" in empty) == (True, True)
    with pytest.raises(InputError, match="--default-emission"):
        read("Name,MHz\ntower,118.1")
    with pytest.raises(InputError, match="'wide'"):
        read("Name,MHz\ntower,118.1", default_emission="wide")


def test_designators_under_an_unknown_heading_are_pointed_out(read):
    imported = read("Name,MHz,Kod,Bandwidth (kHz)\na,155.1,11K0F3E,12.5")
    assert any("--column emission=3" in each for each in imported["warnings"])


def test_bare_frequencies_with_a_default(read):
    default = {"default_emission": "6K80A3E"}
    assert megahertz(read("Airband\n\nFrequency\nMHz\n118.1\n121.5", **default)) == [118.1, 121.5]
    assert megahertz(read("118.1\n121.5", columns={"frequency": 1}, unit="MHz", **default)) == [
        118.1,
        121.5,
    ]


def test_each_frequency_of_a_list_has_its_own_channel_width(read):
    text = "Nazwa stacji;Częstotliwości nadawcze [MHz];Szerokości kanałów nadawczych [kHz]\n"
    imported = read(text + "a;150.05, 150.1;12.5, 25", default_emission="11K0F3E")
    assert emissions(imported) == [("11K0F3E", True), ("16K0F3E", True)]


def test_a_chirp_file_is_a_register_of_a_config(tmp_path):
    rows = [f"{n},m{n},{150 + n}.000000,,0.6,{mode.name}" for n, mode in enumerate(BUILT_IN)]
    rows += ["90,radio,98.100000,,0,FM", "91,ship,4.125000,,0,USB"]
    (tmp_path / "a.csv").write_text(
        "\n".join(["Location,Name,Frequency,Duplex,Offset,Mode", *rows])
    )
    (tmp_path / "a.toml").write_text(
        SENSOR + '[[registers]]\npath = "a.csv"\nvalid_on = 2026-01-01'
    )
    ship, radio, *others = licenses = load_config(tmp_path / "a.toml").licenses
    assert len(others) == len(BUILT_IN)
    assert all(each.assumed and not each.site for each in licenses)
    assert [each.emission for each in licenses if each.warnings()] == [["300KF8E"]]  # at 152 MHz
    assert radio.emission == ["300KF8E"]
    # The listed frequency is the carrier's, and speech takes 300 to 3,000 Hz above it.
    assert ship.band_center_hz(ship.designators()[0]) == 4_125_000 + 1650


def test_an_implausible_designator_is_kept_with_a_warning(read):
    imported = read("Name,MHz,Emission\na,155.1,1M10F3E")
    assert emissions(imported) == [("1M10F3E", False)]
    assert "row 2: 1M10F3E is 1.1 MHz wide, implausibly wide" in imported["warnings"][0]


@pytest.mark.slow
def test_holders_and_sites_survive_as_config(tmp_path):
    holder = 'Łódź "Port" \\ 🚢\x7f'
    quoted = holder.replace('"', '""')
    (tmp_path / "a.csv").write_text(
        f'Indicatif,MHz,Mode,Titulaire,Site\nF1,155.1,FM,"{quoted}",North\nF1,155.1,FM,,{"x" * 300}'
    )
    done = bandwarden("licenses", "import", tmp_path / "a.csv", "--mode", "FM=14K0F3E")
    (tmp_path / "a.toml").write_text(SENSOR + done.stdout)
    (license,) = load_config(tmp_path / "a.toml").licenses
    assert (license.holder, license.call_sign, license.assumed) == (holder[:-1], "F1", True)
    assert license.site.startswith("North; xxx")
    assert tomllib.loads(done.stdout)["licenses"][0]["emission"] == ["14K0F3E"]


def particulars(imported):
    return [(e.get("holder"), e.get("call_sign"), e.get("site")) for e in imported["licenses"]]


def test_the_holder_and_site_of_ised(read):
    row = ised("TX", "461.5625", "10K0F1D", "XCG", site="HALIFAX NS", holder="Ferry Ltd")
    assert particulars(read(row)) == [("Ferry Ltd", "XCG", "HALIFAX NS")]


def test_uls_details_join_in_one_file_or_several(tmp_path):
    records = {
        "EN": [uls_en(1, "L", "Tow Co"), uls_en(1, "CL", "Lawyers"), uls_en(2, "L", "", "A", "B")],
        "LO": [uls_lo(1, 1, "1 Dock St", "Erie", "PA"), uls_lo(1, 2, "Hill", "York", "PA")],
        "HD": [uls_hd(1, "A", "01/31/2199"), uls_hd(2, "Z"), uls_hd(3, "A", "01/31/2001")],
        "FR": [uls_fr(2, "548", "554"), uls_fr(4, "900")],
        "EM": [
            uls_em(1, "KA1", "550", "11K0F3E"),
            uls_em(2, "KB2", "548", "6M00C3F"),
            uls_em(3, "KC3", "550.5", "11K0F3E"),
            uls_em(4, "KD4", "900", "11K0F3E"),
        ],
    }
    for kind, rows in records.items():
        (tmp_path / kind).write_text("\n".join(rows))
    (tmp_path / "all").write_text("\n".join(row for rows in records.values() for row in rows))
    for names in (records, ["all"]):
        paths = [tmp_path / name for name in names]
        imported = import_licenses(*paths, min_frequency="550M", max_frequency="552M")
        assert particulars(imported) == [
            ("Tow Co", "KA1", "1 Dock St, Erie, PA"),
            ("A B", "KB2", None),
        ]
        assert len(imported["skipped"]) == 2
        assert any("'Z' is not understood" in each for each in imported["warnings"])
