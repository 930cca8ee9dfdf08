"""Tests of the national registers' formats, and of using imported licenses in a config."""

import csv
import json
import logging
import tomllib
from decimal import Decimal

import pytest

from bandwarden.agent.api import InputError, explain_designator, import_licenses, measure_file
from bandwarden.agent.config.loader import load_config
from standins import scenes
from standins.processes import bandwarden
from standins.registers import ised, uls_em, uls_fr, uls_hd

SENSOR = '[sensor]\nid = "roof"\n[source]\ndriver = "sim"\nsample_rate = "60M"'
LIST = "Call sign,MHz,Emission\nA/1,155.1,11k0f3e\nB,155.30625,7K60FXE\nC,460,16K0F3E\nD,155.2,FM"


@pytest.fixture
def write(tmp_path):
    def write(name, *lines):
        (tmp_path / name).write_text("\n".join(lines))
        return tmp_path / name

    return write


def summary(imported):
    return [
        tuple(value for key, value in license.items() if key != "call_sign")
        for license in imported["licenses"]
    ]


def test_uls_files_join_in_any_order(write):
    paths = [
        write("HD.dat", uls_hd(1, "A"), uls_hd(4, "E")),
        write(
            "FR.dat",
            uls_fr(1, "155.10000000", tolerance_pct="0.00025"),
            uls_fr(2, "548.00000000", "554.00000000"),
            uls_fr(3, "3650.00000000", "3700.00000000"),
            uls_fr(9, "160.00000000"),
        ),
        write(
            "EM.dat",
            uls_em(1, "KA1", "155.1", "11K0F3E"),
            uls_em(1, "KA1", "155.1", "7K60FXE"),
            uls_em(2, "KB2", "548", "6M00C3F"),
            uls_em(3, "KC3", "3650", "10M0W7D"),
            uls_em(4, "KD4", "156", "11K0F3E"),
            uls_em(5, "", "157", "11K0F3E"),
        ),
    ]
    imported = import_licenses(*paths)
    assert summary(imported) == [
        ("KA1@155.1M", 155.1e6, ["7K60FXE", "11K0F3E"], "2.5 ppm"),
        ("ULS-5@157M", 157e6, ["11K0F3E"]),
        ("KB2@551M", 551e6, ["6M00C3F"]),
    ]
    band, expired, unmatched = (each["reason"] for each in imported["skipped"])
    assert "3.65 GHz to 3.7 GHz" in band
    assert (expired, unmatched) == ("the license is expired", "no emission for it in EM.dat")
    assert import_licenses(*reversed(paths)) == imported
    assert "give FR.dat" in import_licenses(paths[2])["warnings"][0]
    with pytest.raises(InputError, match=r"give EM\.dat"):
        import_licenses(paths[1])


def test_ised_rows_are_read_without_headings(write):
    rows = [
        ised("RX", "466.5625", "10K0F1D", "XCG"),
        ised("TX", "461.5625", "10K0F1D--", "XCG"),
        ised("TX", "27.125", "6K00A3EJN").replace('""', '"a 5" dish"', 1),
    ]
    imported = import_licenses(write("TAFL_LTAF.csv", "\ufeff" + rows[0], *rows[1:]))
    assert summary(imported) == [
        ("010-001@27.125M", 27.125e6, ["6K00A3EJN"]),
        ("XCG@461.5625M", 461.5625e6, ["10K0F1D"]),
    ]
    assert [(each["row"], each["reason"]) for each in imported["skipped"]] == [(1, "receive-only")]


@pytest.mark.parametrize(
    "lines",
    [
        (
            "LICENCE_NO,FREQUENCY,BANDWIDTH,CARRIER_FREQ,EMISSION,DEVICE_TYPE,CALL_SIGN",
            "12/1,165062500,25000,,11K0G3E  ,T,VK1",
            "12/1,169862500,25000,,11K0G3E  ,R,VK1",
        ),
        (
            "\ufeffLicence Number,Frequency (Hz),Station Type,Channel Width (Hz),Emission Code",
            "12/1,165062500,T,12500,11K0G3E",
            "12/1,169862500,R,12500,11K0G3E",
            "13/1,453012500,T,12500,-",
        ),
        (
            "Licence Number,Frequency,Frequency Type,Station Type,Emission Code",
            "12/1,165.0625,MHz,T,11K0G3E",
            "12/1,169.8625,MHz,R,11K0G3E",
        ),
    ],
    ids=["ACMA", "Ofcom", "older Ofcom"],
)
def test_registers_with_headings(write, lines):
    imported = import_licenses(write("register.csv", *lines))
    assert summary(imported) == [("12-1@165.0625M", 165_062_500, ["11K0G3E"])]
    assert len(imported["skipped"]) == len(lines) - 2


def emissions_of(imported):
    return {
        (license["id"].partition("@")[0], license["frequency"], emission)
        for license in imported["licenses"]
        for emission in license["emission"]
    }


def test_the_real_acma_extract(registers):
    path = registers / "acma_device_details.csv"
    stated = {
        (row["LICENCE_NO"].replace("/", "-"), int(row["FREQUENCY"]), row["EMISSION"].strip())
        for row in csv.DictReader(path.read_text().splitlines())
    }
    assert stated
    assert emissions_of(import_licenses(path)) == stated


def test_the_real_uls_extract(registers):
    path = registers / "fcc_uls_EM.dat"
    rows = [line.split("|") for line in path.read_text().splitlines()]
    stated = {(r[4], int(Decimal(r[7]) * 10**6), r[9]) for r in rows if r[9] != "00M0F7W"}
    assert emissions_of(import_licenses(path)) == stated
    joined = import_licenses(path, registers / "fcc_uls_FR.dat")
    licenses = {license["id"]: license for license in joined["licenses"]}
    assert licenses["KJO80@6855M"]["frequency_tolerance"] == "50 ppm"
    assert "WPNI788@551M" in licenses  # television channel 27, licensed as 548 to 554 MHz
    assert not any(license["frequency"] == 3650e6 for license in joined["licenses"])


def test_what_the_command_prints_is_config(write):
    path = write("list.csv", LIST)
    done = bandwarden("licenses", "import", path, "--max-frequency", "200M", "--column", "id=1")
    assert "row 5: designator 'FM'" in done.stderr
    assert "row 4: outside the frequency range" in done.stderr
    assert tomllib.loads(done.stdout)["licenses"][1]["frequency"] == "155.30625 MHz"
    checked = bandwarden("check", write("sensor.toml", SENSOR + done.stdout))
    assert (checked.returncode, checked.stderr) == (0, "")
    assert "A-1@155.1M" in checked.stdout


def test_an_import_of_nothing_fails_with_its_rows_listed(write):
    done = bandwarden(
        "licenses", "import", write("list.csv", LIST), "--max-frequency=200", "--json"
    )
    message = json.loads(done.stdout)
    assert (done.returncode, message["licenses"], len(message["skipped"])) == (2, [], 4)
    assert "write its unit" in done.stderr


def test_a_config_points_at_a_register_and_overrides_it(write, caplog):
    write("list.csv", LIST)
    own = '[[licenses]]\nid = "B@155.30625M"\nfrequency = "155.30625M"\nemission = "16K0F3E"'
    register = '[[registers]]\npath = "list.csv"\nmax_frequency = "200M"\ntolerance_pct = 5'
    config = load_config(write("sensor.toml", SENSOR, register, own))
    assert [(each.id, each.emission, each.tolerance_pct) for each in config.licenses] == [
        ("B@155.30625M", "16K0F3E", 10),
        ("A-1@155.1M", ["11K0F3E"], 5),
    ]
    skipped, spelling = caplog.messages
    assert ("row 5" in skipped, "lower case" in spelling) == (True, True)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('path = "a\\u0000.csv"', "null character"),
        ('path = "lost.csv"', "lost.csv: No such file"),
        ('path = "list.csv"\nmin_frequency = "1G"', "widen the range"),
        ('path = "list.csv"\nunits = "MHz"', "did you mean unit"),
        ('path = "list.csv"\n[[registers]]\npath = "list.csv"\ntolerance_pct = 1', "differently"),
    ],
)
def test_a_config_s_register_faults_are_named(write, keys, message):
    write("list.csv", LIST)
    with pytest.raises(InputError, match=rf"registers\[\d\].*{message}"):
        load_config(write("sensor.toml", SENSOR, "[[registers]]", keys))


def test_an_odd_spelling_in_a_config_is_logged_once(caplog):
    licenses = [scenes.license("11KOF3E", id=name) for name in "ab"]
    config = scenes.monitor_settings(scenes.source([], 48e3), licenses, 1)
    assert config.licenses[1].designators()[0].text == "11K0F3E"
    assert [record.levelno for record in caplog.records] == [logging.WARNING]


def test_measure_takes_a_cell_of_designators(tmp_path, caplog):
    gmsk = scenes.source([{"modulation": "gmsk", "symbol_rate": 10_000}], 48e3)
    (tmp_path / "a.cf32").write_bytes(scenes.render(gmsk, 3))
    result = measure_file(tmp_path / "a.cf32", "4K00F1D, 11KF1D", rate="48k")
    assert (result["emission"], result["verdict"]) == ("11K0F1D", "compliant")
    assert sum("two numerals" in message for message in caplog.messages) == 1


def test_the_designator_command():
    message = json.loads(bandwarden("designator", "180kf3egn", "--json").stdout)
    assert message == explain_designator("180kf3egn")
    assert (message["designator"], message["class"]) == ("180KF3EGN", "F3E")
    assert (message["necessary_bandwidth_hz"], len(message["warnings"])) == (180e3, 1)
    words = ("frequency", "analog", "sound", "mono", "no multiplexing")
    assert all(
        word in each["meaning"] for word, each in zip(words, message["symbols"], strict=True)
    )
    made = bandwarden("designator", "J3E", "--bandwidth", "2.885k").stdout
    assert made.startswith("2K89J3E\n")
    assert "suppressed carrier" in made
