"""Tests the measurement settings of each class of emission against ITU-R SM.443-4."""

from itertools import product

import pytest

from bandwarden.core.itu.designator import parse_designator
from bandwarden.core.itu.emission_classes import ClassOverride, class_settings

# ITU-R SM.443-4, Annex 3.
TABLE_1 = {"A1A": 0.9, "A1B": 0.9, "A2A": 0.9, "A2B": 0.9, "F1B": 1, "F3C": 1, "F7BDX": 0.9}
TABLE_2 = {
    **{"A1A": 30, "A1B": 30, "A2A": 32, "A2B": 32, "A3E": 35, "B8E": 26, "F1B": 25, "F3C": 25},
    **{"F3E": 26, "G3E": 26, "F7B": 28, "H2B": 26, "H3E": 26, "J2B": 26, "J3E": 26, "R3E": 26},
}


def settings(symbols, overrides=None, system=None):
    return class_settings(parse_designator(f"10K0{symbols}"), overrides or {}, system)


def test_annex_3_is_built_in():
    assert {name: settings(name).b26_per_bn for name in TABLE_1} == TABLE_1
    assert {name: settings(name).x_db for name in TABLE_2} == TABLE_2
    assert (settings("F7B").b26_per_bn, settings("F7BDX").x_db) == (None, 28)


@pytest.mark.parametrize(
    ("name", "system", "x_db", "sweeps"), [("C7W", "8-VSB", 12, 300), ("G7W", "T-DAB", 8, 100)]
)
def test_the_broadcast_rows_need_a_license_to_opt_in(name, system, x_db, sweeps):
    row = settings(name, system=system)
    assert (row.x_db, row.sweeps, row.x_db_reference) == (x_db, sweeps, "dBsd")
    assert row.x_db_trace == "average"
    assert (settings(name).x_db, settings(name).sweeps) == (None, None)


def test_the_config_overrides_only_what_it_names():
    row = settings("G7W", {"G7W": ClassOverride(x_db=10)}, "T-DAB")
    assert (row.x_db, row.sweeps) == (10, 100)


def test_every_class_has_defaults_from_its_symbols():
    for carrier, signal in product("NAHRJBCFGDPKLMQVWX", "0123789X"):
        row = settings(f"{carrier}{signal}X")
        assert (row.trace == "max_hold") == (signal in "389")
        assert row.symmetric == (carrier not in "HRJBC")
        assert row.pulsed == (carrier in "PKLMQV")
