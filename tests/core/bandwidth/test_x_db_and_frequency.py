"""Checks x dB bandwidths and frequency offsets."""

import numpy as np
import pytest

from standins import scenes
from standins.scenes import QPSK, RATE_HZ, judge, measure_samples

BLOCK = {"modulation": "ofdm", "subcarriers": 192, "spacing": 100}


def lines(levels_db):
    time_s = np.arange(int(2 * RATE_HZ)) / RATE_HZ
    return sum(10 ** (db / 20) * np.exp(2j * np.pi * hz * time_s) for hz, db in levels_db.items())


def raised_cosine_width_hz(level):
    """Return the width at which QPSK's spectrum has fallen to `level` times its peak."""
    return 10e3 * (0.5 + 2 * 0.5 / np.pi * np.arccos(2 * level - 1))


@pytest.mark.parametrize("reference", ["dBsd", "dBc", "dBpp"])
def test_references_of_sm_328(tmp_path, reference):
    samples = scenes.samples(scenes.source([QPSK], RATE_HZ), 8)
    options = {"x_db": [22], "x_db_trace": "average", "x_db_reference": reference}
    result = measure_samples(tmp_path, samples, "12K7G1D", **options)
    over_density = {
        "dBsd": 1,
        "dBc": 10e3 / result["rbw_hz"],  # the total power over the power in one RBW
        "dBpp": np.log(result["frames"] * 10e3 / result["rbw_hz"]) + np.euler_gamma,
    }[reference]
    expected_hz = raised_cosine_width_hz(over_density * 10**-2.2)
    assert result["x_db"][0]["hz"] == pytest.approx(expected_hz, rel=0.015)
    assert result["x_db"][0]["reference"] == reference


@pytest.mark.parametrize(("x_db", "is_valid"), [(20, True), (24, False)])
def test_an_x_db_width_needs_5_db_to_spare(tmp_path, x_db, is_valid):
    samples = scenes.samples(scenes.source([QPSK], RATE_HZ, noise_dbfs_per_hz=-87), 4)
    options = {"x_db": [x_db], "x_db_trace": "average", "x_db_reference": "dBsd"}
    result = measure_samples(tmp_path, samples, "12K7G1D", **options)
    assert (result["x_db"][0]["hz"] is not None) == is_valid


def test_table_1_is_used_where_the_snr_is_too_low_for_table_2(tmp_path):
    keyed = {"modulation": "keyed", "symbol_rate": 2400, "offset_hz": 20e3}
    loud, faint = (
        judge([keyed], "12K0A1B", snr_db, license={"offset_hz": 20e3}) for snr_db in (60, 25)
    )
    assert loud.x_db_obw_hz == loud.x_db[0].hz
    assert (faint.x_db[0].x, faint.x_db[0].hz) == (30, None)
    assert faint.x_db_obw_hz == pytest.approx(faint.x_db[1].hz / 0.9, abs=0.02)


@pytest.mark.slow
def test_t_dab_between_two_blocks_has_its_8_db_width():
    blocks = [BLOCK | {"offset_hz": side * 20.2e3} for side in (-1, 0, 1)]
    opted_in = judge(blocks, "19K5G7W", license={"system": "T-DAB"})
    assert opted_in.verdict == "compliant"
    assert opted_in.x_db_obw_hz == pytest.approx(19.2e3, rel=0.02)
    assert judge(blocks, "19K5G7W").x_db_obw_hz is None


def test_the_8_db_row_does_not_make_too_wide_gsm_compliant():
    gsm = {"modulation": "gmsk", "symbol_rate": 27_083}
    for license in ({}, {"system": "T-DAB"}):
        assert judge([gsm], "17K5G7W", license=license).verdict == "violation"


def test_the_x_db_method_is_used_where_beta_cannot_be_bounded():
    speech = {"modulation": "fm", "offset_hz": 30e3}
    pedestal = QPSK | {"symbol_rate": 70e3, "rolloff": 0.05, "offset_hz": 30e3, "level_dbfs": -39}
    result = judge([speech, pedestal], "11K0F3E", 60, license={"offset_hz": 30e3})
    assert (result.verdict, "uneven_floor" in result.flags) == ("compliant", True)
    assert (result.bandwidth.method, result.bandwidth.hz) == ("x_db", result.x_db[0].hz)
    assert result.bandwidth.high_hz == pytest.approx(1.1 * result.bandwidth.hz, abs=0.1)


@pytest.mark.parametrize("sideband", ["upper", "lower"])
@pytest.mark.parametrize(("error_hz", "verdict"), [(0, "compliant"), (-900, "violation")])
def test_a_sideband_license_may_name_its_carrier(sideband, error_hz, verdict):
    outward = 1 if sideband == "upper" else -1
    ssb = {"modulation": "ssb", "sideband": sideband, "offset_hz": 20e3 + outward * error_hz}
    license = {"offset_hz": 20e3, "sideband": sideband, "frequency_tolerance": 100}
    result = judge([ssb], "2K70J3E", seconds=8, license=license)
    assert (result.verdict, result.checks.bandwidth.status) == (verdict, "pass")
    assert result.band_center_hz == result.frequency_hz + outward * 1650


@pytest.mark.parametrize(("error_hz", "status"), [(8, "pass"), (-35, "fail")])
def test_a_reduced_carrier_gives_the_frequency_to_a_few_hertz(error_hz, status):
    both = [{"modulation": "ssb"}, {"modulation": "carrier", "level_dbfs": -36}]
    license = {"offset_hz": 20e3, "sideband": "upper", "frequency_tolerance": 20}
    placed = [each | {"offset_hz": 20e3 + error_hz} for each in both]
    result = judge(placed, "3K00R3E", seconds=8, license=license)
    assert result.center_offset_hz == pytest.approx(error_hz, abs=2)
    assert result.checks.frequency.status == status


@pytest.mark.parametrize(("ppm", "status"), [(0, "fail"), (2, "fail"), (8, "inconclusive")])
def test_the_sensors_frequency_uncertainty_favors_the_licensee(tmp_path, ppm, status):
    samples = lines({20_000: -30, 21_000: -10, 22_000: -30})
    options = {"center": "100M", "frequency": 100.02e6, "frequency_tolerance": 500}
    result = measure_samples(tmp_path, samples, "9K00A3E", frequency_uncertainty_ppm=ppm, **options)
    assert result["checks"]["frequency"]["status"] == status
