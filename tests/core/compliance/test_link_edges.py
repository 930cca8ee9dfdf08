"""ITU-R F.1191, recommends 2.9: the power beyond each edge of the licensed band as it lies."""

import numpy as np
import pytest

from bandwarden.agent.api import measure_file
from standins import shaped
from standins.air import stations

RATE_HZ, CENTER_HZ = 1e6, 400e6


def beyond_pct(edge_hz, baud=100e3, rolloff=0.35):
    """Return the share of a raised-cosine spectrum beyond an offset in its transition."""
    left = 1 - (edge_hz / baud - (1 - rolloff) / 2) / rolloff
    return 100 * rolloff * (left / 2 - np.sin(np.pi * left) / (2 * np.pi))


def measured(folder, error_hz, neighbor_hz=None, scale=1, **options):
    rng, rate_hz = np.random.default_rng(0), scale * RATE_HZ
    places_hz = [error_hz] if neighbor_hz is None else [error_hz, neighbor_hz]
    placed = [
        (stations.linear(rng, 0.25 / scale, 100e3 * scale, 0.35, 2, rate_hz), rate_hz / 5 + hz, -20)
        for hz in places_hz
    ]
    samples = stations.mix(placed, rate_hz)
    samples = samples + shaped.noise(lambda _: 1e-12, rate_hz, len(samples))
    samples.astype(np.complex64).tofile(path := folder / "link.cf32")
    options = {"rate": rate_hz, "center": CENTER_HZ, "subcarriers": 1} | options
    emission = "117KG7W" if scale == 1 else "11K7G7W"
    return measure_file(path, emission, frequency=CENTER_HZ + rate_hz / 5, **options)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_link_10_khz_off_its_frequency_fails(tmp_path, side):
    result = measured(tmp_path, side * 10e3)
    link = result["link"]
    assert (result["verdict"], link["rules"]) == (
        "violation",
        {"half_beta": "pass", "edges": "fail"},
    )
    assert beyond_pct(48.5e3) == pytest.approx(3.98, abs=0.01)
    assert link["outside_pct"][::side] == pytest.approx((0, 3.98), abs=0.15)
    assert ("above" if side > 0 else "below") in result["checks"]["link"]["detail"]
    (excursion,) = link["excursions"]
    assert (excursion["domain"], excursion["pct"]) == ("out_of_band", pytest.approx(3.98, abs=0.15))


@pytest.mark.parametrize(
    ("error_hz", "options", "status", "verdict"),
    [
        (0, {}, "pass", "compliant"),
        (3e3, {}, "pass", "compliant"),  # within the 10% that the license allows the width
        (10e3, {"frequency_tolerance": "30 ppm"}, "pass", "compliant"),
        (10e3, {"frequency_uncertainty_ppm": 20}, "inconclusive", "compliant"),
        (10e3, {"frequency_uncertainty_ppm": 2}, "fail", "violation"),
        (10e3, {"frequency_tolerance": "1k"}, "fail", "violation"),
        (0, {"neighbor_hz": 117e3}, "inconclusive", "inconclusive"),
        (0, {"neighbor_hz": 140e3}, "pass", "compliant"),
    ],
)
def test_the_tolerances_and_the_receiver_are_allowed_for(
    tmp_path, error_hz, options, status, verdict
):
    result = measured(tmp_path, error_hz, **options)
    assert (result["link"]["rules"]["edges"], result["verdict"]) == (status, verdict)


@pytest.mark.parametrize(("error_ppm", "status"), [(4.5, "pass"), (8, "fail")])
def test_a_narrow_channel_without_a_stated_tolerance_may_drift_5_ppm(tmp_path, error_ppm, status):
    result = measured(tmp_path, error_ppm * 1e-6 * CENTER_HZ, scale=0.1)
    assert result["link"]["rules"]["edges"] == status
