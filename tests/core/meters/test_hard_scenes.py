"""Lawful stations in the study's worst conditions, which a subtraction or a repair distorts."""

import pytest

from standins.air import catalog


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        pytest.param("intermodulation", 3_000_333, id="skirts of the higher orders"),
        pytest.param("intermodulation", 3_000_353, id="a residue wider than the product"),
        pytest.param("intermodulation", 3_000_414, id="a cross-modulated carrier"),
        pytest.param("power_line", 3_000_021, id="rings under AM"),
        pytest.param("power_line", 3_000_154, id="one poor repair in a max hold"),
        pytest.param("power_line", 406, id="impulses too weak for the blanker"),
        pytest.param("power_line", 95, id="what is left of rings on a silent license"),
    ],
)
def test_the_licensee_is_not_accused(kind, seed):
    assert catalog.scene(kind, seed).measure()["verdict"] != "violation"
