"""Tests `measure` on analyzer exports: closed forms, simulated sweeps and real files."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandwarden.agent.api import InputError, measure_file
from bandwarden.agent.messages.spectrum import spectrum_of
from bandwarden.agent.oneshot.file_request import FileRequest, measure_request
from standins import scenes
from standins.processes import bandwarden
from standins.swept import Sweeps, export

CENTER_HZ = scenes.CENTER_HZ
SIGMA_HZ = 2000
GAUSSIAN_HZ = 2 * 2.5758 * SIGMA_HZ  # holds 99% of a normal distribution


def ends(span_hz):
    return CENTER_HZ - span_hz / 2, CENTER_HZ + span_hz / 2


def gaussian(path, points=1001, sigma_hz=SIGMA_HZ, line=0, **header):
    hz = np.linspace(-12e3, 12e3, points)
    power = 1e-4 * (np.exp(-0.5 * (hz / sigma_hz) ** 2) + line * (hz == 0)) + 1e-11
    header = {"RBW": 200, "Trace_Mode": "AVERAGE"} | header
    return export(path / "a.dat", *ends(24e3), power, **{k: v for k, v in header.items() if v})


def sweep_log(path, power, span_hz):
    """Write the sweeps in rtl_power's format."""
    first_hz, last_hz = ends(span_hz)
    step_hz = span_hz / (power.shape[1] - 1)
    start = f"2026-01-01, 12:00:00, {first_hz:.0f}, {last_hz + step_hz:.0f}, {step_hz}, 1, "
    rows = (start + ", ".join(f"{db:.2f}" for db in row) for row in 10 * np.log10(power))
    (path / "log.csv").write_text("\n".join(rows) + "\n")
    return path / "log.csv"


def swept(transmitters, span_hz, points, count, detector="sample"):
    scene = scenes.source(transmitters, scenes.RATE_HZ, noise_dbfs_per_hz=-110)
    return Sweeps(scene).power(*ends(span_hz), points, 400, detector, count)


@pytest.mark.parametrize(("points", "rbw_hz"), [(101, 300), (240, 200), (601, 100), (8001, 200)])
def test_a_gaussian_spectrum_has_its_closed_form_widths(tmp_path, points, rbw_hz):
    path = gaussian(tmp_path, points, RBW=rbw_hz)
    result = measure_file(path, "11K0G1D")
    assert (result["verdict"], result["rbw_hz"], result["fft_size"]) == ("compliant", rbw_hz, None)
    assert result["bandwidth"]["hz"] == pytest.approx(GAUSSIAN_HZ, rel=0.01)
    assert result["obw_hz"] == pytest.approx(GAUSSIAN_HZ, rel=0.003)
    at_26_db_hz = 2 * SIGMA_HZ * np.sqrt(2 * 2.6 * np.log(10))
    assert result["x_db"][0]["hz"] == pytest.approx(at_26_db_hz, rel=0.001)
    assert measure_file(path, "8K00G1D")["verdict"] == "violation"


def test_x_db_counts_from_the_instruments_own_highest_point(tmp_path):
    width = measure_file(gaussian(tmp_path, 2001, line=9), "11K0G1D")["x_db"][0]
    assert width["hz"] == pytest.approx(2 * SIGMA_HZ * np.sqrt(2 * 1.6 * np.log(10)), rel=0.001)


def test_a_carrier_in_the_middle_is_no_dc_spike(tmp_path):
    power = swept([{"modulation": "am", "tone": 3000}], 24e3, 601, 50, "peak").max(axis=0)
    path = export(tmp_path / "a.dat", *ends(24e3), power, RBW=400, Trace_Mode="MAXHOLD")
    result = measure_file(path, "8K00A3E", frequency_tolerance=100)
    assert (result["verdict"], result["checks"]["frequency"]["status"]) == ("compliant", "pass")
    assert "dc_spike" not in result["flags"]


def test_a_wide_rbw_that_the_file_does_not_state_causes_no_violation(tmp_path):
    """A bare carrier looks like this trace through a 5 kHz filter."""
    result = measure_file(gaussian(tmp_path, RBW=None), "6K00G1D")
    assert (result["verdict"], result["rbw_hz"]) == ("inconclusive", None)
    assert "unknown_rbw" in result["flags"]
    assert measure_file(gaussian(tmp_path, RBW=None), "6K00G1D", rbw=100)["verdict"] == "violation"


@pytest.mark.parametrize(
    ("emission", "header", "flag"),
    [
        ("12K0F3E", {}, "wrong_trace_mode"),
        ("12K0F3E", {"Trace_Mode": "CLR/WRITE"}, "wrong_trace_mode"),
        ("8K00G1D", {"Trace_Mode": "MAXHOLD"}, "wrong_trace_mode"),
        ("6K00A1A", {"RBW": 10, "Detector": "SAMPLE"}, "sparse_points"),
        ("10K0F3E", {"Trace_Mode": "MAXHOLD", "VBW": 10}, "narrow_vbw"),
    ],
)
def test_settings_that_could_mislead_make_the_verdict_inconclusive(
    tmp_path, emission, header, flag
):
    result = measure_file(gaussian(tmp_path, **header), emission)
    assert (result["verdict"], flag in result["flags"]) == ("inconclusive", True)


@pytest.mark.parametrize(
    ("header", "options", "reason"),
    [
        ({"points": 12}, {}, "too coarse.*12 points"),
        ({"RBW": 3000}, {}, "too coarse.*RBW is 3 kHz"),
        ({"Trace_Mode": "MINHOLD"}, {}, "lowest levels"),
        ({}, {"frequency": "101M"}, "leaves out"),
        ({}, {"rate": "1M"}, "leave out --format"),
        ({}, {"trace_number": 2}, "has 1 trace in use"),
    ],
)
def test_what_cannot_be_measured_is_refused_with_the_reason(tmp_path, header, options, reason):
    with pytest.raises(InputError, match=reason):
        measure_file(gaussian(tmp_path, **header), "11K0G1D", **options)


def test_a_log_is_gated_and_its_neighbor_left_out(tmp_path):
    neighbor = scenes.QPSK | {"offset_hz": 25e3}
    power = swept([neighbor], 96e3, 481, 120)
    power[40:80] = swept([scenes.QPSK, neighbor], 96e3, 481, 40)
    result = measure_file(sweep_log(tmp_path, power, 96e3), "13K0G1D", rbw=400)
    assert (result["verdict"], result["sweeps"]) == ("compliant", 40)
    assert result["on_air_pct"] == pytest.approx(33, abs=3)
    assert result["bandwidth"]["hz"] == pytest.approx(scenes.QPSK_HZ, rel=0.03)
    assert result["obw_hz"] == pytest.approx(scenes.QPSK_HZ, rel=0.05)


def test_bursts_shorter_than_a_sweep_keep_their_skirts(tmp_path):
    power = swept([scenes.QPSK | {"on_s": 0.03, "period_s": 0.25}], 48e3, 401, 600)
    path = sweep_log(tmp_path, power, 48e3)
    result = measure_file(path, "8K00G1D", rbw=400)
    assert result["verdict"] == "violation"
    assert result["bandwidth"]["hz"] == pytest.approx(scenes.QPSK_HZ, rel=0.05)


@settings(max_examples=40)
@given(
    st.integers(17, 700),
    st.floats(0, 40),
    st.sampled_from([None, 1, 100, 2000]),
    st.sampled_from(["12K0F3E", "12K0G1D", "12K0A1A", "12K0J3E", "90K0P0N"]),
    st.floats(-11.99e3, 11.99e3),
)
def test_any_trace_gives_an_ordered_interval(
    tmp_path_factory, points, spread_db, rbw_hz, emission, offset_hz
):
    levels = np.random.default_rng(points).normal(0, spread_db + 0.1, points)
    levels += 30 * np.sin(np.linspace(0, np.pi, points)) ** 8
    path = export(tmp_path_factory.mktemp("any") / "a.dat", *ends(24e3), 10 ** (levels / 10))
    result = measure_file(path, emission, rbw=rbw_hz, frequency=CENTER_HZ + offset_hz)
    json.dumps(result, allow_nan=False)
    if (width := result["bandwidth"])["hz"]:
        assert 0 <= width["low_hz"] <= width["hz"] <= (width["high_hz"] or np.inf)


def test_the_spectrum_and_the_plot_name_the_files_unit(tmp_path):
    path = gaussian(tmp_path, unit="dBuV")
    assessment = measure_request(FileRequest(str(path), emission=["11K0G1D"]))
    spectrum = spectrum_of(assessment.result, assessment.measurement)
    assert (spectrum.unit, max(spectrum.levels)) == ("dBuV", -40)
    plot = tmp_path / "a.svg"
    done = bandwarden("measure", "-", "--emission=8K00G1D", "--plot", plot, input=path.read_text())
    assert (done.returncode, "Level (dBuV)" in plot.read_text()) == (1, True)


def test_real_exports_measure_as_their_manifest_says(recordings):
    folder = recordings.parent / "traces"
    entries = json.loads((folder / "manifest.json").read_text())
    for kind in ("both skirts", "narrower than the emission"):
        assert any(kind in entry["shows"] for entry in entries), kind
    assert any(entry["shows"] == "noise" for entry in entries)
    for entry in entries:
        path, shows = folder / entry["file"], entry["shows"]
        if "both skirts" in shows:
            lawful, offending = measure_file(path, "18M0F3E"), measure_file(path, "10M0F3E")
            assert (lawful["verdict"], offending["verdict"]) == ("compliant", "violation")
            assert 14e6 < lawful["obw_hz"] < lawful["x_db"][0]["hz"] < 17e6
        elif "narrower than the emission" in shows:
            for emission in ("180KF3E", "90K0F3E"):
                result = measure_file(path, emission)
                assert result["verdict"] == "inconclusive"
                assert "span_truncated" in result["flags"]
        else:
            with pytest.raises(InputError, match="too coarse"):
                measure_file(path, "16K0F3E")
        if shows == "noise":
            assert measure_file(path, "5M00G7W")["verdict"] == "no_signal"


@pytest.mark.parametrize("emission", ["11K0F1D", "11K0F3E"])
@pytest.mark.parametrize(("points", "snr_db"), [(201, 25), (201, 70), (1001, 15), (1001, 40)])
def test_an_edge_within_one_point_hides_no_skirt(tmp_path, emission, points, snr_db):
    is_inside = np.abs(np.linspace(-25e3, 25e3, points)) < 3950
    ripple = 10 ** np.random.default_rng(points).normal(0, 0.1, (20, points))
    power = 1e-9 * (1 + is_inside * 10 ** (snr_db / 10)) * ripple
    result = measure_file(sweep_log(tmp_path, power, 50e3), emission, frequency=CENTER_HZ)
    true_hz = 0.99 * is_inside.sum() * 50e3 / (points - 1)
    assert result["bandwidth"]["hz"] == pytest.approx(true_hz, rel=0.03)
    assert result["verdict"] == "compliant"
