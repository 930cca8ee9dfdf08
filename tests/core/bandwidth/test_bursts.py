"""Checks the measurement of intermittent transmitters."""

import pytest

from bandwarden.agent.monitoring.iq.observer import Observer
from bandwarden.agent.planning.plan import make_plan
from bandwarden.drivers.base.receiver import Block
from standins import scenes
from standins.scenes import QPSK, QPSK_HZ, RATE_HZ, judge


def intervals(sources, emission, interval_s, **tables):
    """Return the results of a daemon that receives each scene for one interval."""
    config = scenes.monitor_settings(sources[0], [scenes.license(emission)], interval_s, **tables)
    observer = Observer(make_plan(config), "test", interval_s)
    blocks = (Block(memoryview(scenes.render(source, interval_s)), False) for source in sources)
    return [assessments[0].result for block in blocks for assessments in observer.feed(block)]


def bursty_source(transmitter, seed=0, **bursts):
    return scenes.source([transmitter | bursts], RATE_HZ, noise_dbfs_per_hz=-90, seed=seed)


@pytest.mark.parametrize(("on_s", "period_s"), [(1, 4), (0.03, 0.06), (0.03, 0.24), (0.01, 0.2)])
@pytest.mark.parametrize("snr_db", [20, 50])
@pytest.mark.slow
def test_only_the_bursts_count(on_s, period_s, snr_db):
    result = judge([QPSK | {"on_s": on_s, "period_s": period_s}], "12K7G1D", snr_db, seconds=4.8)
    assert result.verdict == "compliant"
    assert result.bandwidth.hz == pytest.approx(QPSK_HZ, rel=0.03)
    assert result.snr_db == pytest.approx(snr_db, abs=3)
    on_air_s = 1.8 if on_s == 1 else 4.8 * on_s / period_s
    assert result.on_air_pct == pytest.approx(100 * on_air_s / 4.8, rel=0.15)


def test_the_plain_figure_leaves_out_the_silence_too():
    steady = judge([QPSK], "12K7G1D")
    slots = judge([QPSK | {"on_s": 0.03, "period_s": 0.06}], "12K7G1D")
    assert slots.obw_hz == pytest.approx(steady.obw_hz, rel=0.05)
    assert (steady.on_air_pct, judge([], "12K7G1D").on_air_pct) == (100, 0)


def test_one_short_packet_proves_a_violation():
    packet = QPSK | {"on_s": 0.02, "period_s": 100, "delay_s": 2}
    result = judge([packet], "8K00G1D", 30)
    assert (result.verdict, "few_sweeps" in result.flags) == ("violation", True)


def test_frames_shorten_for_bursts_shorter_than_one():
    packets = bursty_source(QPSK, on_s=0.004, period_s=0.05)
    calls = bursty_source(QPSK, on_s=0.5)
    first, second, _, last = intervals([packets, packets, calls, calls], "12K7G1D", 5)
    assert second.fft_size < first.fft_size == last.fft_size
    assert second.rbw_hz <= 0.03 * second.span_hz
    assert second.snr_db > first.snr_db + 1
    assert scenes.result_of(packets, scenes.license("12K7G1D"), 5).fft_size == second.fft_size


@pytest.mark.parametrize(
    ("emission", "verdict"), [("12K0P0N", "compliant"), ("4K00P0N", "violation")]
)
def test_radar_pulses(emission, verdict):
    pulses = {"modulation": "pulses", "width_s": 2e-4, "repetition_rate": 11, "rise": 0.8}
    result = judge([pulses | {"offset_hz": 100}], emission, 30)
    assert result.verdict == verdict
    assert result.on_air_pct < 10


def test_bursts_accumulate_across_intervals_until_there_are_enough_sweeps():
    calls = [bursty_source(QPSK, seed, on_s=0.4, period_s=2) for seed in range(4)]
    silence = scenes.source([], RATE_HZ, noise_dbfs_per_hz=-90)
    results = intervals([calls[0], silence, *calls[1:]], "12K7G1D", 2)
    assert [r.verdict for r in results] == ["compliant", "no_signal", *["compliant"] * 3]
    first, _, second, third, restarted = results
    assert first.sweeps < second.sweeps < 400 <= third.sweeps
    assert [r.gathered_s for r in results] == [None, None, 6, 8, None]
    assert ("few_sweeps" in second.flags, "few_sweeps" in third.flags) == (True, False)
    assert restarted.sweeps == pytest.approx(first.sweeps, abs=3)


def test_accumulated_bursts_have_an_age_limit():
    calls = [bursty_source(QPSK, seed, on_s=0.2, period_s=2) for seed in range(4)]
    results = intervals(calls, "12K7G1D", 2, measure={"interval_s": 2, "gather_s": 5})
    assert [r.gathered_s for r in results] == [None, 4, None, 4]


@pytest.mark.parametrize("symbol_rates", [(20e3, 10e3), (10e3, 20e3)])
def test_a_changed_transmitter_is_not_averaged_with_its_past(symbol_rates):
    calls = [bursty_source(QPSK, symbol_rate=rate, on_s=0.5, period_s=2) for rate in symbol_rates]
    expected = ["compliant" if rate == 10e3 else "violation" for rate in symbol_rates]
    assert [r.verdict for r in intervals(calls, "12K7G1D", 2)] == expected


def test_a_steady_violation_is_not_hidden_by_stronger_compliant_bursts():
    too_wide = QPSK | {"symbol_rate": 20e3, "level_dbfs": -30}
    result = judge([too_wide, QPSK | {"on_s": 0.1, "level_dbfs": -15}], "12K7G1D")
    assert (result.verdict, result.on_air_pct) == ("violation", 100)


def test_a_signal_present_between_the_bursts_is_subtracted():
    broadband = QPSK | {"symbol_rate": 25e3, "offset_hz": 9e3, "level_dbfs": -32}
    result = judge([QPSK | {"on_s": 0.5}, broadband], "12K7G1D")
    assert (result.verdict, "interference" in result.flags) == ("compliant", True)
    assert result.bandwidth.hz == pytest.approx(QPSK_HZ, rel=0.03)
