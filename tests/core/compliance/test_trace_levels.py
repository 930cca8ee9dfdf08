"""Checks masks, power and links measured from trace files, live analyzers and stitching."""

from contextlib import closing

import numpy as np
import pytest
from scipy.stats import norm

from bandwarden.agent.api import InputError, measure_file
from bandwarden.agent.oneshot.observation import observe_once
from standins import analyzers, radios, scenes
from standins.swept import export
from standins.wideband import CHANNEL_HZ, flat, stitch

SIGMA_HZ, RBW_HZ, TOP_DB = 2000, 200, -40
TOTAL_DB = TOP_DB + 10 * np.log10(np.sqrt(2 * np.pi) * SIGMA_HZ / RBW_HZ)
WORST_4_KHZ_DB = TOTAL_DB + 10 * np.log10(norm.cdf(1) - norm.cdf(-1))
# The Gaussian is 34.7 dB down at 8 kHz.
MASKS = """[masks]
loose = { points = [["8k", -28]] }
tight = { points = [["8k", -45]] }
loose-peak = { points = [["8k", -25]], detector = "peak", reference = "total", bandwidth = 200 }
tight-peak = { points = [["8k", -60]], detector = "peak", reference = "total", bandwidth = 200 }
"""
HELD = {"Detector": "MAXPEAK", "Trace_Mode": "MAXHOLD"}


def measured(folder, header=None, points=1001, emission="11K0G1D", **options):
    hz = np.linspace(-20e3, 20e3, points)
    power = 10 ** (TOP_DB / 10) * (np.exp(-0.5 * (hz / SIGMA_HZ) ** 2) + 1e-8)
    header = {"RBW": RBW_HZ, "Trace_Mode": "AVERAGE", "Detector": "RMS"} | (header or {})
    stated = {key: value for key, value in header.items() if value}
    path = export(folder / "a.dat", *(scenes.CENTER_HZ + hz[[0, -1]]), power, **stated)
    (folder / "masks.toml").write_text(MASKS)
    return measure_file(path, emission, masks=str(folder / "masks.toml"), **options)


@pytest.mark.parametrize(
    ("unit", "offset_db", "labeled"),
    [("dBm", None, "dBm"), ("dBm", 30, "dBm"), ("dBuV", None, "dBuV"), ("dBuV", -107, "dBm")],
)
def test_a_traces_power_is_its_integral_in_its_own_unit(tmp_path, unit, offset_db, labeled):
    result = measured(tmp_path, {"unit": unit}, calibration_db=offset_db, density_limit="20 dBm")
    power = result["power"]
    assert power["unit"] == labeled
    assert power["total"] == pytest.approx(TOTAL_DB + (offset_db or 0), abs=0.05)
    assert power["density"]["level"] == pytest.approx(WORST_4_KHZ_DB + (offset_db or 0), abs=0.05)
    assert power["above_band"]["pct"] == pytest.approx(100 * norm.sf(2.75), rel=0.05)
    assert result["checks"]["density"]["status"] == ("pass" if labeled == "dBm" else "not_assessed")
    assert result["checks"]["class"]["status"] == "not_assessed"


@pytest.mark.parametrize(
    ("detector", "over_db", "unit", "status"),
    [
        ("RMS", 2.5, "dBm", "fail"),
        ("RMS", -2.5, "dBm", "pass"),
        ("SAMPLE", -2.5, "dBm", "inconclusive"),  # the trace may be averaged in decibels
        ("RMS", 9, "dBFS", "not_assessed"),
    ],
)
def test_a_traces_density(tmp_path, detector, over_db, unit, status):
    limit = f"{WORST_4_KHZ_DB - over_db:.1f} {unit}"
    result = measured(tmp_path, {"Detector": detector}, density_limit=limit)
    assert result["checks"]["density"]["status"] == status


@pytest.mark.parametrize(
    ("mask", "header", "status"),
    [
        ("loose", {}, "pass"),
        ("tight", {}, "fail"),
        ("loose-peak", HELD, "pass"),
        ("tight-peak", HELD, "fail"),
        ("tight-peak", {}, "not_assessed"),
    ],
)
def test_a_trace_against_a_mask(tmp_path, mask, header, status):
    result = measured(tmp_path, header, mask=mask, emission="14K0G1D")
    assert result["checks"]["mask"]["status"] == status
    assert result["verdict"] == ("violation" if status == "fail" else "compliant")


@pytest.mark.parametrize(("spacing", "status"), [("12.5k", "pass"), ("8k", "fail")])
def test_a_trace_of_a_link(tmp_path, spacing, status):
    result = measured(tmp_path, emission="9K60G1D", channel_spacing=spacing)
    assert result["checks"]["link"]["status"] == status
    assert result["link"]["occupied_hz"] == pytest.approx(2 * norm.isf(0.005) * SIGMA_HZ, rel=0.01)


@pytest.mark.parametrize(
    ("header", "points", "reason"),
    [
        (HELD, 1001, "holds peaks"),
        ({"Detector": None, "Trace_Mode": None}, 1001, "--detector"),
        ({"Trace_Mode": None}, 1001, "--trace-mode"),
        ({"RBW": None}, 1001, "--rbw"),
        ({}, 101, "over an RBW apart"),
    ],
)
def test_an_unsuitable_trace_is_not_assessed_and_the_reason_is_given(
    tmp_path, header, points, reason
):
    result = measured(tmp_path, header, points, mask="tight", density_limit="-90 dBm")
    assert (result["power"], result["mask"]) == (None, None)
    for check in (result["checks"]["mask"], result["checks"]["density"]):
        assert (check["status"], reason in check["detail"]) == ("not_assessed", True)


def test_options_supply_the_settings_that_the_file_lacks(tmp_path):
    bare = dict.fromkeys(["RBW", "Detector", "Trace_Mode"])
    result = measured(tmp_path, bare, rbw=RBW_HZ, detector="rms", trace_mode="average")
    assert result["power"]["total"] == pytest.approx(TOTAL_DB, abs=0.05)
    with pytest.raises(InputError, match="leave out --detector"):
        scenes.measure_samples(tmp_path, np.ones(4096, complex), "11K0G1D", detector="rms")


@pytest.mark.slow
def test_a_live_analyzer_agrees_with_iq():
    link = radios.LICENSES[0] | {"mask": "own", "channel_spacing": "100k", "density_limit": "0 dBc"}
    masks = {"own": {"points": [["50k", -15]]}}
    iq = scenes.result_of(scenes.source(radios.BAND, radios.RATE_HZ), link, 1, masks=masks)
    with closing(analyzers.start("rs")) as analyzer:
        swept = observe_once(scenes.monitor_settings(analyzer.source, [link], 1, masks=masks))[
            0
        ].result
    assert (swept.checks.mask.status, swept.checks.density.status) == ("pass", "pass")
    # A busy computer leaves as few as 9 sweeps, too few to bound a link's width.
    assert swept.checks.link.status in ("pass", "inconclusive")
    assert (swept.power.unit, swept.checks.class_.status) == ("dBm", "not_assessed")
    assert swept.power.density.dbc == pytest.approx(iq.power.density.dbc, abs=3)
    assert swept.link.occupied_hz == pytest.approx(iq.link.occupied_hz, rel=0.06)


@pytest.mark.parametrize(
    ("shoulder_db", "limit", "status"), [(-45, "-28 dBFS", "pass"), (-12, "-49 dBFS", "fail")]
)
def test_a_stitched_channel(shoulder_db, limit, status):
    """The signal has −42 dBFS in 4 kHz.

    The passing limit is higher, because the upper bound treats all the power in the much wider RBW
    as one line.
    """
    terms = {"mask": "own", "channel_spacing": "8M", "density_limit": limit}
    masks = {"own": {"points": [["4M", -24]]}}
    result = stitch([flat(CHANNEL_HZ, 7.61e6, -78, shoulder_db)], terms=terms, masks=masks).result
    checks = result.checks
    assert (checks.mask.status, checks.density.status) == (status, status)
    assert (checks.link.status, checks.class_.status) == ("pass", "not_assessed")
    assert result.power.unit == "dBFS"
    assert result.power.total == pytest.approx(-78 + 10 * np.log10(7.61e6), abs=0.5)
