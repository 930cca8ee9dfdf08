"""An enforced check whose best estimate is past its limit withholds `compliant`."""

from dataclasses import replace

import numpy as np
import pytest

from bandwarden.agent.api import measure_file
from bandwarden.agent.monitoring.assessment import ObservationInfo, assess
from bandwarden.agent.planning.plan import make_plan
from standins import scenes
from standins.scenes import CENTER_HZ, QPSK, judge
from standins.swept import export

PAST = "the best estimate is past the limit"


def assert_withheld(result, check, is_withheld):
    assert (check.status, result.checks.bandwidth.status) == ("inconclusive", "pass")
    assert result.verdict == ("inconclusive" if is_withheld else "compliant")
    assert (PAST in check.detail, "near_limit" in result.flags) == (is_withheld, is_withheld)


@pytest.mark.parametrize(("tolerance_hz", "is_withheld"), [(760, True), (840, False)])
def test_frequency(tolerance_hz, is_withheld):
    license = {"frequency_tolerance": tolerance_hz}
    result = judge([QPSK | {"offset_hz": 800}], "12K7G1D", license=license)
    assert_withheld(result, result.checks.frequency, is_withheld)


def test_an_offset_that_noise_explains_withholds_nothing():
    result = judge([QPSK], "12K7G1D", license={"frequency_tolerance": "0.01 Hz"})
    assert_withheld(result, result.checks.frequency, False)


@pytest.mark.parametrize(("offset_hz", "is_withheld"), [(700, True), (620, False)])
def test_a_links_guard(offset_hz, is_withheld):
    """The emission's edge is 6,340 Hz from its center."""
    license = {"allocation": [CENTER_HZ - 1e6, CENTER_HZ + 7e3]}
    result = judge([QPSK | {"offset_hz": offset_hz}], "13K0G7W", 30, license=license)
    assert_withheld(result, result.checks.link, is_withheld)


def from_trace(folder, shape, **options):
    hz = np.linspace(-30e3, 30e3, 1001)
    power = 1e-4 * (np.exp(-0.5 * (hz / 2000) ** 2) + 1e-8 + shape(hz))
    header = {"RBW": 200, "Trace_Mode": "AVERAGE", "Detector": "RMS"}
    path = export(folder / "a.dat", CENTER_HZ - 30e3, CENTER_HZ + 30e3, power, **header)
    (masks := folder / "masks.toml").write_text('[masks]\nm = { points = [["8k", -31]] }')
    return measure_file(path, "12K0G1D", masks=str(masks), **options)


@pytest.mark.parametrize(("limit", "verdict"), [(-1.9, "inconclusive"), (-1.4, "compliant")])
def test_density(tmp_path, limit, verdict):
    """The middle 4 kHz of this Gaussian spectrum hold 68.3% of its power, which is -1.66 dBc."""
    result = from_trace(tmp_path, np.zeros_like, density_limit=f"{limit} dBc")
    assert (result["checks"]["density"]["status"], result["verdict"]) == ("inconclusive", verdict)


def test_a_mask_is_withheld_by_one_shoulder_but_not_by_a_neighbor(tmp_path):
    shoulder = from_trace(tmp_path, lambda hz: 3e-3 * ((hz > 0) & (hz < 9e3)), mask="m")
    neighbor = from_trace(tmp_path, lambda hz: np.exp(-0.5 * ((hz - 22e3) / 1500) ** 2), mask="m")
    assert (shoulder["verdict"], neighbor["verdict"]) == ("inconclusive", "compliant")
    assert PAST in shoulder["checks"]["mask"]["detail"]


def test_an_emission_with_no_power_that_is_surely_the_licensees():
    table, license = scenes.source([QPSK], scenes.RATE_HZ), scenes.license("13K0G1D")
    (found,) = scenes.observe(table, [license], 1)
    estimate = replace(found.measurement.estimate, low_hz=0.0)
    reading = replace(found.measurement.reading, estimate=estimate)
    qualified = replace(found.measurement, estimate=estimate, reading=reading)
    plan = make_plan(scenes.monitor_settings(table, [license], 1))
    (again,) = assess(plan, {qualified.channel: qualified}, ObservationInfo("a", 0, 1, frozenset()))
    assert (found.result.verdict, again.result.verdict) == ("compliant", "inconclusive")
    assert "interference" in again.result.flags
    assert "may not be the licensee's" in again.result.checks.bandwidth.detail
