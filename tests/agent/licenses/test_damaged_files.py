"""Seeded damage to registers and configs ends in a result or in a clear refusal."""

import os
import random
import re
import tomllib
import zipfile
from contextlib import suppress

import pytest
import xlsxwriter

from bandwarden.agent.api import InputError, import_licenses
from bandwarden.agent.base.validation import convert
from bandwarden.agent.config.loader import load_config
from bandwarden.agent.licenses.designators import warnings_about
from bandwarden.agent.licenses.registers.in_config import licenses_toml
from bandwarden.core.licensing.license import License
from standins.registers import ised, uls_em, uls_en, uls_fr, uls_hd, uls_lo

ROUNDS = int(os.environ.get("BANDWARDEN_FUZZ_ROUNDS", "200"))
REGISTERS = {
    "designators": "id,Frequency (MHz),Upper MHz,Class,Bn (kHz),Status,Expiry,TX/RX,Licensee\n"
    'a,155.125,,F3E,11K0,Active,31/12/2199,TX,"Tow, Inc."\nb,3410,3430,20M0W7D,,A,,T,Net',
    "modes": "Name;Frequenz;Mode;Kanalbreite (kHz);Frequency tolerance\n;MHz\n"
    "a;155,1, 155,2;FM/DMR;12,5, 25;2 ppm\nb;4,125;USB;;\nc;150-150,025;F3E;25;",
    "ised": ised("TX", "461.5625", "10K0F1D", "XCG", site="Pier", holder="Ferry"),
    "uls": "\n".join(
        [
            *(uls_hd(1, "A", "01/31/2199"), uls_en(1, "L", "Tow"), uls_lo(1, 1, "a", "b", "c")),
            *(uls_em(1, "KA1", "548", "6M00C3F"), uls_fr(1, "548", "554", "0.001")),
        ]
    ),
}
OPTIONS = ({}, {"min_frequency": "100M"}, {"default_emission": "F3E", "unit": "kHz"})
CONFIG = """\
version = 1
[sensor]
id = "roof"
[source]
driver = "sim"
sample_rate = "2M"
[measure]
interval_s = 10
[[licenses]]
id = "a"
frequency = "155.1 MHz"
emission = ["F3E", "7K60FXE"]
parameters = [{M = 3000, D = "2.5k"}, {}]
frequency_tolerance = "2 ppm"
max_deviation = "2.5k"
adjacent = [{offset = "12.5k", bandwidth = "8.5k", limit_dbc = -60}]
assumed = true
[[bands]]
id = "vhf"
start = "154M"
stop = "156M"
channel_spacing = "12.5k"
[[registers]]
path = "list.csv"
modes = {FM = "11K0F3E"}
valid_on = 2026-01-01
columns = {id = 1}
"""
PIECES = (
    *'",;|\t\n\r\0 .-/=[]{}#\\0é²٣\u2028',
    *("", "1e99", "-1", "0", "nan", "inf", "9" * 30, "9" * 5000, "[" * 2000, "MHz", "true"),
    *("00/00/00", "0K00", "1H", "\\u0000", '""', "[]", "{}", "2026-01-01", "~nobody", "1e-99"),
)


def damaged(text, rng):
    """Return the text's bytes with a few values replaced, pieces inserted, or lines repeated."""
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(text) + 1)
        match rng.randrange(4):
            case 0:
                text = text[:start] + rng.choice(PIECES) + text[start + rng.randrange(4) :]
            case 1:
                lines = text.split("\n")
                lines.insert(rng.randrange(len(lines)), rng.choice(lines))
                text = "\n".join(lines)
            case _:
                values = list(re.finditer(r"[\w.]+", text))
                value, piece = rng.choice(values), rng.choice([*PIECES, rng.choice(values)[0]])
                text = text[: value.start()] + piece + text[value.end() :]
    raw = text.encode(rng.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), "replace")
    return raw[: rng.randrange(len(raw))] if rng.random() < 0.1 else raw


@pytest.mark.parametrize("kind", REGISTERS)
def test_a_damaged_register_gives_valid_licenses_or_a_refusal(read, kind):
    rng, readable = random.Random(1), 0
    for _ in range(ROUNDS):
        try:
            licenses = read(damaged(REGISTERS[kind], rng), **rng.choice(OPTIONS))["licenses"]
        except InputError:
            continue
        convert(tomllib.loads(licenses_toml(licenses)).get("licenses", []), list[License])
        readable += bool(licenses)
    assert 0.2 * ROUNDS < readable < ROUNDS


@pytest.mark.slow
def test_a_damaged_config_is_loaded_or_refused(tmp_path):
    (tmp_path / "list.csv").write_text("Name,MHz,Mode\nb,155.2,FM")
    rng, path, loaded = random.Random(1), tmp_path / "sensor.toml", 0
    for _ in range(3 * ROUNDS):
        path.write_bytes(damaged(CONFIG, rng))
        with suppress(InputError):
            warnings_about(load_config(path).licenses)
            loaded += 1
    assert 0 < loaded < 3 * ROUNDS


@pytest.mark.slow
def test_a_damaged_workbook_is_read_or_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "whole.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", ["Name", "MHz", "Emission"])
        sheet.merge_range("A2:A3", "a")
        sheet.write_row("B2", [155.1, "11K0F3E"])
    with zipfile.ZipFile(tmp_path / "whole.xlsx") as whole:
        members = {name: whole.read(name) for name in whole.namelist()}
    rng, path = random.Random(1), tmp_path / "damaged.xlsx"
    for count in range(ROUNDS // 20):
        name = rng.choice(["xl/worksheets/sheet1.xml", "xl/sharedStrings.xml", "xl/workbook.xml"])
        with zipfile.ZipFile(path, "w") as book:
            for each, raw in (members | {name: damaged(members[name].decode(), rng)}).items():
                book.writestr(each, raw)
        if count % 3 == 0:
            raw = bytearray(path.read_bytes())
            raw[-rng.randrange(1, 600)] ^= 0xFF  # in the archive's directory
            path.write_bytes(raw)
        with suppress(InputError):
            import_licenses(path)
