"""Checks bandwidths of synthesized IQ against the Recommendations and closed forms."""

import numpy as np
import pytest
import scipy.special

from bandwarden.agent.api import measure_file
from standins import scenes
from standins.tables import ROWS


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row.table}, {row.label}")
@pytest.mark.slow
def test_printed_bandwidths(row):
    result = row.measured()
    assert result.bandwidth.hz == pytest.approx(row.printed_hz, rel=row.tolerance)
    assert result.verdict == "compliant"
    assert result.sweeps >= 400
    assert result.obw_hz == result.obw_spread.mean_hz
    assert result.obw_spread.min_hz < result.bandwidth.hz < result.obw_spread.max_hz


@pytest.mark.parametrize("index", [1.0, 2.405, 3.3, 5.0, 8.0])
def test_tone_fm_has_its_bessel_lines(index):
    tone_hz, orders = 1000, np.arange(-20, 21)
    lines = scipy.special.jv(orders, index) ** 2
    source = scenes.source(
        [{"modulation": "fm", "tone": tone_hz, "deviation": index * tone_hz, "level_dbfs": 0}], 64e3
    )
    # The license follows Carson's rule, which the 99% bandwidth may exceed by one line.
    license = scenes.license(scenes.designator(2 * (index + 1) * tone_hz, "F3E"))

    # An averaged trace has the finer RBW that is needed to measure each line separately.
    averaged = scenes.observe(source, [license], 3, classes={"F3E": {"trace": "average"}})[0]
    trace, rbw_hz = averaged.measurement.trace, averaged.result.rbw_hz
    nearest_order = np.rint(trace.offset_hz(np.arange(len(trace.power))) / tone_hz)
    powers = [trace.power[nearest_order == n].sum() * trace.bin_hz / rbw_hz for n in orders]
    np.testing.assert_allclose(powers, lines, atol=2e-3, rtol=0.01)

    # Each edge lies on its line, which the window has widened to about two RBWs.
    result = scenes.result_of(source, license, 3)
    beta_order = -orders[np.cumsum(lines) > 0.005][0]
    x_db_order = orders[lines > lines.max() * 10**-2.6][-1]
    assert result.bandwidth.hz == pytest.approx(2 * beta_order * tone_hz, abs=2 * result.rbw_hz)
    assert result.obw_hz == pytest.approx(result.bandwidth.hz, rel=0.002)
    assert 0 < result.x_db[0].hz - 2 * x_db_order * tone_hz < 2.5 * result.rbw_hz


def test_window_sidelobes_do_not_widen_a_60_db_bandwidth(tmp_path):
    time_s = np.arange(200_000) / 100e3
    # Lines at -57 dB lie inside the width, lines at -63 dB outside it.
    lines = {37: 0, -3000: -57, 3000: -57, -7000: -63, 7000: -63}
    samples = sum(10 ** (db / 20) * np.exp(2j * np.pi * hz * time_s) for hz, db in lines.items())
    samples.astype(np.complex64).tofile(tmp_path / "lines.cf32")
    result = measure_file(tmp_path / "lines.cf32", "10K0A3E", rate="100k", x_db=[60])
    assert result["x_db"][0]["hz"] == pytest.approx(6000 + result["rbw_hz"], abs=result["rbw_hz"])


@pytest.mark.slow
def test_a_few_hundred_hertz_in_a_wide_capture():
    transmitter = {"modulation": "psk", "symbol_rate": 250, "rolloff": 0.5, "offset_hz": 431e3}
    source = scenes.source([transmitter], 2.4e6, format="cu8", noise_dbfs_per_hz=-95)
    result = scenes.result_of(source, scenes.license("320HG1D", 431e3), 12)
    assert result.bandwidth.hz == pytest.approx(2 * 0.634 * 250, rel=0.03)
    assert result.rbw_hz < 0.03 * result.span_hz
    assert (result.verdict, result.flags) == ("compliant", ["few_sweeps"])


@pytest.mark.parametrize("offset_hz", [-700, 0, 333])
@pytest.mark.parametrize(
    ("transmitter", "emission"),
    [({"modulation": "fm"}, "11K0F3E"), ({"modulation": "gmsk", "symbol_rate": 9600}, "11K0F1D")],
)
def test_center_offset(transmitter, emission, offset_hz):
    source = scenes.source([transmitter | {"offset_hz": 9000 + offset_hz}], 96e3)
    result = scenes.result_of(source, scenes.license(emission, 9000), 5)
    assert result.center_offset_hz == pytest.approx(offset_hz, abs=40)


def test_snr_is_the_peak_over_the_floor():
    # A flat top of -20 dBFS over 10 kHz is -60 dBFS/Hz.
    source = scenes.source([{"modulation": "psk", "symbol_rate": 1e4}], 96e3, noise_dbfs_per_hz=-85)
    assert scenes.result_of(source, scenes.license("12K0G1D"), 10).snr_db == pytest.approx(
        25, abs=0.5
    )


@pytest.mark.parametrize("snr_db", [30, 40, 60])
def test_the_interval_of_unshaped_psk_holds_its_width(tmp_path, snr_db):
    rng, per_symbol = np.random.default_rng(snr_db), 96
    symbols = np.repeat(1j ** rng.integers(4, size=8000), per_symbol)
    noise = rng.standard_normal(2 * symbols.size).view(complex)
    samples = symbols + noise * np.sqrt(10 ** (-snr_db / 10) * per_symbol / 2)
    cycles = np.linspace(-0.5, 0.5, 100_000)
    shares = np.cumsum((np.sinc(per_symbol * cycles) / np.sinc(cycles)) ** 2)
    true_hz = 2 * scenes.RATE_HZ * np.interp(0.995, shares / shares[-1], cycles)
    bandwidth = scenes.measure_samples(tmp_path, 0.1 * samples, "41K0G1D")["bandwidth"]
    assert bandwidth["low_hz"] < true_hz < bandwidth["high_hz"] < 1.5 * true_hz
