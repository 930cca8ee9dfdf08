"""Tests the formulas of ITU-R F.1191-3 against its Table 1, SciPy and the simulator."""

import numpy as np
import pytest
import scipy.integrate
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.agent.api import InputError, calculate
from bandwarden.core.itu.f1191 import k_factor
from standins import scenes, spectra

TABLE_1 = [0.510, 0.537, 0.567, 0.600, 0.634, 0.669, 0.705, 0.742, 0.779, 0.816]


def test_k_factors_match_table_1():
    computed = [calculate("link", "rolloff", alpha=n / 10)["k_factor"] for n in range(1, 11)]
    assert computed == pytest.approx(TABLE_1, abs=0.0006)
    assert k_factor(0) == pytest.approx(0.495)


@settings(max_examples=40)
@given(st.floats(0.001, 1), st.floats(0.01, 50))
def test_k_leaves_beta_outside_eq_3(rolloff, beta_pct):
    flat_to = (1 - rolloff) / 2

    def density(f):
        return 1 if f <= flat_to else (1 - np.sin(np.pi / rolloff * (f - 0.5))) / 2

    edge = k_factor(rolloff, beta_pct)
    outside, _ = scipy.integrate.quad(density, edge, 1 - flat_to, points=[max(edge, flat_to)])
    assert 200 * outside == pytest.approx(beta_pct, rel=1e-6)


@pytest.mark.parametrize("levels_db", [(0, 0, 0), (0, -3, -8)])
def test_subcarriers_leave_their_shares_outside(levels_db):
    equal = len(set(levels_db)) == 1
    centers_hz, rates = (-15e3, 0, 15e3), (8e3, 8e3, 8e3 if equal else 4e3)
    widths_hz = [2 * 0.634 * rate for rate in rates]
    if equal:
        band = calculate("link", "carriers", b0=widths_hz[0], m=3, dF=15e3)
    else:
        powers = [f"{db}dBW" for db in levels_db]
        band = calculate("link", "carriers", f=centers_hz, b0=widths_hz, P=powers)
    transmitters = [
        {"modulation": "psk", "rolloff": 0.5, "symbol_rate": r, "offset_hz": hz, "level_dbfs": db}
        for r, hz, db in zip(rates, centers_hz, levels_db, strict=True)
    ]
    trace = spectra.of_samples(scenes.samples(scenes.source(transmitters, 64e3), 2), 64e3, 4096)
    low_hz, high_hz = band["center_hz"] + np.array([-0.5, 0.5]) * band["occupied_bandwidth_hz"]
    outside = np.array([trace.between(-32e3, low_hz), trace.between(high_hz, 32e3)])
    assert 100 * outside / trace.power.sum() == pytest.approx(
        [band["lower_half_beta_pct"], band["upper_half_beta_pct"]], rel=0.1
    )


@pytest.mark.parametrize(
    ("parameters", "fits"),
    [
        ({"Bn": "33.6M", "spacing": "28M"}, True),
        ({"Bn": "33.7M", "spacing": "28M"}, False),
        ({"Bn": "33.7M", "XS": "56M", "plan": "alternated"}, False),
        ({"Bn": "33.7M", "XS": "56M", "plan": "interleaved"}, True),
    ],
)
def test_bn_may_exceed_the_spacing_by_a_fifth(parameters, fits):
    assert calculate("link", "spacing", **parameters)["fits"] is fits


@pytest.mark.parametrize(
    ("frequency", "spacing", "power", "border_hz", "narrow_until_hz"),
    [
        ("7G", "28M", 100, 70e6, None),
        ("7G", "1.75M", 1, 8.75e6, 20e6),
        ("1G", "1.75M", 1, 4.375e6, None),
        ("7G", "2M", 19, 5e6, None),
        ("7G", "2M", 20, 5e6, 70e6),
        ("7G", "14M", 20, 35e6, 70e6),
        ("900M", "7M", 20, 17.5e6, None),
    ],
)
def test_borders_and_note_4(frequency, spacing, power, border_hz, narrow_until_hz):
    result = calculate("link", "domains", frequency=frequency, spacing=spacing, P=power)
    assert (result["spurious_from_hz"], result["reference_until_hz"]) == (
        border_hz,
        narrow_until_hz,
    )
    assert result["reference_bandwidth_hz"] == (narrow_until_hz and 100e3)
    assert result["unwanted_limit_each_side_w"] == pytest.approx(power / 200)


def test_without_a_plan_bn_sets_the_domains():
    domains = [
        calculate("link", "domains", frequency="7G", Bn="20M", f=offset)["domain"]
        for offset in ("10M", "-10.1M", "49.9M", "-50M")
    ]
    assert domains == ["necessary_band", "out_of_band", "out_of_band", "spurious"]


def test_missing_or_inconsistent_domain_parameters_are_reported():
    assert "give P" in calculate("link", "domains", frequency="7G", spacing="7M")["warnings"][0]
    too_wide = calculate("link", "domains", frequency="7G", spacing="1M", Bn="2M")
    assert "20%" in too_wide["warnings"][0]
    with pytest.raises(InputError, match="necessary bandwidth"):
        calculate("link", "domains", frequency="7G", spacing="7M", f="1M")


@pytest.mark.parametrize(("shift", "margin_hz"), [(0, 0), ("1k", -1000), ("-1M", 1e6)])
def test_the_guard_margin_at_the_band_edge(shift, margin_hz):
    result = calculate("link", "guard", ZS="14M", B0="27.8M", tolerance="100k", shift=shift)
    assert (result["margin_hz"], result["fits"]) == (margin_hz, margin_hz >= 0)
