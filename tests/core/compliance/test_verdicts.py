"""Checks the verdicts for compliant, too-wide, silent and disturbed channels."""

import numpy as np
import pytest

from bandwarden.agent.monitoring.iq.observer import Observer
from bandwarden.agent.planning.plan import make_plan
from bandwarden.drivers.base.receiver import Block
from standins import scenes
from standins.scenes import QPSK, QPSK_HZ, RATE_HZ, judge, measure_samples


@pytest.mark.parametrize(
    ("emission", "tolerance_pct", "verdict"),
    [
        ("12K7G1D", 10, "compliant"),
        ("12K0G1D", 10, "compliant"),
        ("12K0G1D", 0, "violation"),
        ("11K0G1D", 10, "violation"),
        ("11K0G1D", 20, "compliant"),
    ],
)
def test_the_limit_is_bn_plus_the_tolerance(emission, tolerance_pct, verdict):
    assert judge([QPSK], emission, license={"tolerance_pct": tolerance_pct}).verdict == verdict


def test_an_interval_across_the_limit_is_inconclusive_and_says_so():
    result = judge([QPSK], "12K7G1D", license={"tolerance_pct": 0})
    assert result.bandwidth.low_hz < result.limit_hz < result.bandwidth.high_hz
    assert (result.verdict, result.flags) == ("inconclusive", ["near_limit"])


@pytest.mark.parametrize("snr_db", [15, 20])
def test_noise_that_inflates_the_plain_figure_causes_no_violation(snr_db):
    result = judge([QPSK], "12K7G1D", snr_db)
    assert result.obw_hz > result.limit_hz
    assert result.bandwidth.hz == pytest.approx(QPSK_HZ, rel=0.03)
    assert (result.verdict, result.flags) == ("compliant", ["low_snr"])
    assert result.x_db[0].hz is None


@pytest.mark.parametrize("sides", [[1], [-1, 1]])
def test_stronger_neighbors_in_the_span_cause_no_violation(sides):
    neighbors = [QPSK | {"offset_hz": side * 15e3, "level_dbfs": -10} for side in sides]
    result = judge([QPSK, *neighbors], "12K7G1D")
    assert result.obw_hz > result.limit_hz
    assert result.bandwidth.hz == pytest.approx(QPSK_HZ, rel=0.02)
    assert (result.verdict, result.bandwidth.method) == ("compliant", "beta_bounded")
    assert "interference" in result.flags


@pytest.mark.parametrize("sides", [[], [1], [-1, 1]])
@pytest.mark.parametrize("emission", ["12K7G1D", "12K7F3E"])
def test_silence_is_no_signal_even_beside_neighbors(emission, sides):
    result = judge([QPSK | {"offset_hz": side * 15e3} for side in sides], emission)
    assert (result.verdict, result.bandwidth.hz, result.obw_hz) == ("no_signal", None, None)


@pytest.mark.parametrize("emission", ["6K00G1D", "2K50G1D"])
def test_an_emission_wider_than_the_span_is_measured_whole(emission):
    result = judge([QPSK], emission)
    assert result.bandwidth.hz == pytest.approx(QPSK_HZ, rel=0.02)
    assert result.verdict == "violation"
    assert "span_truncated" in result.flags


@pytest.mark.parametrize(
    ("transmitter", "emission"),
    [
        ({"modulation": "fm", "tone": 1000, "deviation": 7500}, "11K0F3E"),
        ({"modulation": "fm", "tone": 3000, "deviation": 7500}, "11K0F3E"),
        ({"modulation": "fm", "tone": 100, "deviation": 9000}, "11K0F3E"),
        ({"modulation": "fm", "tone": 5000, "deviation": 12025}, "8K00F3E"),
        ({"modulation": "am", "tone": 5000}, "6K00A3E"),
        ({"modulation": "am", "tone": 9000}, "6K00A3E"),
        ({"modulation": "fsk", "symbol_rate": 1200, "deviation": 8000}, "11K0F1D"),
    ],
)
def test_gaps_in_a_too_wide_spectrum_do_not_hide_the_violation(transmitter, emission):
    assert "bandwidth" in judge([transmitter], emission).checks.violated()


def test_a_wide_station_that_covers_a_silent_licensee_is_inconclusive():
    result = judge([QPSK | {"symbol_rate": 25e3, "offset_hz": 9e3}], "11K0G1D")
    assert result.verdict == "inconclusive"
    assert "interference" in result.flags


@pytest.mark.parametrize(("line_hz", "status"), [(0, "not_assessed"), (4000, "fail")])
def test_a_dc_spike_is_not_a_carrier_off_its_frequency(line_hz, status):
    license = {"offset_hz": 2000, "frequency_tolerance": 500}
    result = judge([{"modulation": "carrier", "offset_hz": line_hz}], "11K0F3E", license=license)
    assert result.checks.frequency.status == status


@pytest.mark.parametrize("offset_hz", [-400, 250])
@pytest.mark.parametrize("snr_db", [7, 32])
def test_an_fsk_tone_just_outside_the_band_is_not_dropped_as_a_neighbor(offset_hz, snr_db):
    fsk = {"modulation": "fsk", "symbol_rate": 1200, "deviation": 3000, "offset_hz": offset_hz}
    assert judge([fsk], "5K80F1D", snr_db).verdict in ("violation", "inconclusive")


def test_two_neighbors_are_not_taken_for_wide_fsk():
    neighbors = [{"modulation": "fm", "offset_hz": side * 12.5e3} for side in (-1, 1)]
    assert judge(neighbors, "16K0F3E").verdict in ("no_signal", "inconclusive")


@pytest.mark.parametrize("emission", ["12K7G1D", "12K7F3E"])
def test_overload_is_never_a_violation(emission):
    result = judge([QPSK | {"level_dbfs": 12}], emission, format="cu8", gain_db=0)
    assert (result.verdict, result.bandwidth.hz) == ("inconclusive", None)
    assert "clipping" in result.flags


def test_clipped_sweeps_are_left_out():
    overload = {"modulation": "carrier", "offset_hz": 4e3, "level_dbfs": 20, "on_s": 0.2}
    result = judge([QPSK, overload | {"period_s": 10}], "12K7G1D", format="cs16", gain_db=0)
    assert (result.verdict, result.flags) == ("compliant", ["clipping"])


def test_meeting_any_listed_emission_complies():
    met = judge([QPSK], ["6K00G1D", "25K0G1D", "13K0G1D"])
    unmet = judge([QPSK], ["8K00G1D", "6K00G1D"])
    assert (met.verdict, met.emission) == ("compliant", "13K0G1D")
    assert (unmet.verdict, unmet.emission) == ("violation", "8K00G1D")


@pytest.mark.parametrize(
    ("tolerance", "status", "verdict"),
    [
        (None, "not_assessed", "compliant"),
        ("1.5k", "pass", "compliant"),
        ("8 ppm", "inconclusive", "compliant"),
        ("300 Hz", "fail", "violation"),
    ],
)
def test_frequency_is_enforced_where_the_license_states_a_tolerance(tolerance, status, verdict):
    license = {"frequency_tolerance": tolerance}
    result = judge([QPSK | {"offset_hz": 800}], "12K7G1D", license=license)
    assert (result.checks.frequency.status, result.verdict) == (status, verdict)
    assert result.checks.frequency.enforced == bool(tolerance)


def test_the_config_overrides_a_class():
    source, license = scenes.source([{"modulation": "am"}], RATE_HZ), scenes.license("6K00A3E")
    built_in = scenes.result_of(source, license, 1)
    overridden = scenes.result_of(
        source, license, 1, classes={"A3E": {"x_db": 20, "trace": "average"}}
    )
    assert (built_in.trace, [w.x for w in built_in.x_db]) == ("max_hold", [35, 26])
    assert (overridden.trace, [w.x for w in overridden.x_db]) == ("average", [20, 26])


def test_another_license_in_the_tuning_does_not_change_a_max_hold_figure():
    source = scenes.source([{"modulation": "fm"}, QPSK | {"offset_hz": 50e3}], RATE_HZ)
    voice, data = scenes.license("11K0F3E"), scenes.license("12K7G1D", 50e3, id="b")
    together = [assessment.result for assessment in scenes.observe(source, [voice, data], 3)]
    assert together[0].bandwidth == scenes.result_of(source, voice, 3).bandwidth
    assert together[0].fft_size == together[1].fft_size


@pytest.mark.parametrize("block_samples", [333, 65_536])
def test_block_size_never_changes_a_result(block_samples):
    source = scenes.source([QPSK], RATE_HZ)
    plan = make_plan(scenes.monitor_settings(source, [scenes.license("12K7G1D")], 0.3))
    raw = memoryview(scenes.render(source, 1))

    def results(step):
        observer = Observer(plan, "test", 0.3, recorded_unix_s=1)
        blocks = (Block(raw[start : start + step]) for start in range(0, len(raw), step))
        return [assessments[0].result for block in blocks for assessments in observer.feed(block)]

    whole = results(len(raw))
    assert len(whole) == 3
    assert results(8 * block_samples) == whole
    # No frame is lost: the three intervals hold every frame of their 0.9 s.
    hop = whole[0].fft_size // 2
    assert sum(result.frames for result in whole) == int(0.9 * RATE_HZ) // hop - 1


def test_lost_samples_are_flagged_in_their_interval_only():
    source = scenes.source([QPSK], RATE_HZ)
    observer = Observer(
        make_plan(scenes.monitor_settings(source, [scenes.license("12K7G1D")], 1)), "test", 1
    )
    block = Block(memoryview(scenes.render(source, 2)), continues=False, lost_samples=5)
    assert ["dropped_samples" in f[0].result.flags for f in observer.feed(block)] == [True, False]


def test_sweeps_with_nan_or_infinite_samples_are_left_out():
    source = scenes.source([QPSK], RATE_HZ)
    samples = scenes.samples(source, 4).copy()
    samples[[1000, 500_000]] = np.nan, np.inf
    observer = Observer(
        make_plan(scenes.monitor_settings(source, [scenes.license("12K7G1D")], 4)), "test", 4
    )
    ((assessment,),) = observer.feed(Block(memoryview(samples.tobytes())))
    assert (assessment.result.verdict, assessment.result.flags) == (
        "compliant",
        ["invalid_samples"],
    )


def test_noise_behind_a_channel_filter_is_no_violation(tmp_path):
    spectrum = np.fft.fft(scenes.samples(scenes.source([], RATE_HZ, noise_dbfs_per_hz=-80), 4))
    spectrum[np.abs(np.fft.fftfreq(len(spectrum))) > 0.32] *= 1e-3
    assert measure_samples(tmp_path, np.fft.ifft(spectrum), "25K0G1D")["verdict"] != "violation"


@pytest.mark.parametrize(
    ("emission", "verdict"), [("250KG1D", "inconclusive"), ("90K0G1D", "violation")]
)
def test_an_edge_outside_the_capture_can_prove_a_violation_only(tmp_path, emission, verdict):
    wide = {"modulation": "gmsk", "symbol_rate": 220e3}
    samples = scenes.samples(scenes.source([wide], RATE_HZ), 1)
    result = measure_samples(tmp_path, samples, emission)
    assert (result["verdict"], result["bandwidth"]["high_hz"]) == (verdict, None)
    assert "span_truncated" in result["flags"]


def test_a_coarse_rbw_causes_no_violation(tmp_path):
    samples = scenes.samples(scenes.source([QPSK], RATE_HZ), 1)
    result = measure_samples(tmp_path, samples, "12K7G1D", rbw="6k")
    assert result["bandwidth"]["hz"] > result["limit_hz"]
    assert result["verdict"] == "inconclusive"
    assert "coarse_rbw" in result["flags"]


@pytest.mark.parametrize(("count", "is_fault"), [(10, False), (200_000, True)])
def test_a_recording_of_zeros(tmp_path, count, is_fault):
    result = measure_samples(tmp_path, np.zeros(count), "12K7G1D")
    assert (result["verdict"], "receiver_fault" in result["flags"]) == ("inconclusive", is_fault)
