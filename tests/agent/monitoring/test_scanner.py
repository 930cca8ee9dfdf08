"""Tests of the scan order and the gain control, with the simulator and the RTL-SDR stand-in."""

import json
from contextlib import closing
from itertools import chain, islice

import numpy as np
import pytest

from bandwarden.agent.monitoring.factory import open_monitor
from bandwarden.agent.monitoring.iq import scanner
from bandwarden.agent.monitoring.iq.gain import GainControl
from bandwarden.agent.monitoring.iq.monitor import IqMonitor
from bandwarden.agent.planning.plan import make_plan
from bandwarden.core.spectrum.formats import FORMATS
from bandwarden.drivers.sim import receiver as simulator
from standins import radios, scenes
from standins.processes import bandwarden
from standins.scenes import QPSK, QPSK_HZ, RATE_HZ

FAR_HZ = 5e6
TWO_BANDS = [scenes.license("12K7G1D", 0, "near"), scenes.license("12K7G1D", FAR_HZ, "far")]


@pytest.fixture
def first_results(monkeypatch):
    """A function that returns a live monitor's first results, with the simulator's pacing off."""
    monkeypatch.setattr(simulator.Pacer, "wait_for", lambda *_: None)
    monkeypatch.setattr(scanner, "_GRACE_S", 1e6)

    def first_results(transmitters, licenses, count, interval_s=0.5, measure=(), **settings):
        source = scenes.source(transmitters, RATE_HZ, center=None, **settings)
        tables = {"measure": {"interval_s": interval_s, **dict(measure)}}
        with closing(
            open_monitor(scenes.monitor_settings(source, licenses, 0, **tables), True)
        ) as monitor:
            return [each.result for each in islice(chain.from_iterable(monitor.run(None)), count)]

    return first_results


def test_tunings_are_visited_by_priority(first_results):
    licenses = [TWO_BANDS[0], TWO_BANDS[1] | {"priority": 2}]
    results = first_results([QPSK, QPSK | {"offset_hz": FAR_HZ, "symbol_rate": 15e3}], licenses, 6)
    assert [result.license for result in results] == ["far", "near", "far"] * 2
    assert {(r.license, r.verdict, r.duration_s) for r in results} == {
        ("near", "compliant", 0.5),
        ("far", "violation", 0.5),
    }


def test_a_visit_ends_by_the_clock_when_samples_are_slow(first_results, monkeypatch):
    ticks = iter(range(10**6))
    monkeypatch.setattr(scanner, "_GRACE_S", 1)
    monkeypatch.setattr(scanner, "time", type("Clock", (), {"monotonic": lambda: next(ticks) / 10}))
    results = first_results([QPSK], TWO_BANDS, 4, interval_s=2)
    assert [result.license for result in results] == ["near", "far"] * 2
    assert all(result.duration_s < 1 for result in results)


def test_burst_sweeps_accumulate_from_visit_to_visit(first_results):
    results = first_results([QPSK | {"on_s": 0.1, "period_s": 0.4}], TWO_BANDS, 6, interval_s=1)[
        ::2
    ]
    assert results[0].sweeps < results[1].sweeps < results[2].sweeps
    assert results[2].gathered_s >= 3


@pytest.mark.parametrize("sample_format", ["cu8", "cs16"])
def test_each_tuning_gets_its_own_gain(first_results, sample_format):
    scene = [QPSK | {"level_dbfs": 15}, QPSK | {"level_dbfs": -85, "offset_hz": FAR_HZ}]
    settings = {"format": sample_format, "noise_dbfs_per_hz": -160}
    scene[1]["level_dbfs"] += 25 * (sample_format == "cu8")
    for result in first_results(scene, TWO_BANDS, 4, **settings):
        assert (result.verdict, "clipping" in result.flags) == ("compliant", False)
        assert result.bandwidth.hz == pytest.approx(QPSK_HZ, rel=0.03)
    assert "clipping" in first_results(scene, TWO_BANDS, 1, gain_db=0, **settings)[0].flags


def test_the_gain_changes_between_intervals_and_discards_accumulated_sweeps(first_results):
    bursts = QPSK | {"on_s": 0.1, "period_s": 0.4}
    late = {"modulation": "carrier", "level_dbfs": 3, "offset_hz": 60e3}
    late |= {"on_s": 0.2, "period_s": 100, "delay_s": 1.5}
    results = first_results([bursts, late], TWO_BANDS[:1], 4, interval_s=1, format="cs16")
    assert ["clipping" in result.flags for result in results] == [False, True, False, False]
    assert [result.duration_s for result in results] == [1] * 4
    assert [result.gathered_s is None for result in results[2:]] == [True, False]


def test_measure_observes_again_after_a_burst_has_clipped():
    loud = QPSK | {"level_dbfs": 2, "on_s": 0.3, "period_s": 0.5, "delay_s": 0.1}
    source = scenes.source([loud], RATE_HZ, format="cs16", noise_dbfs_per_hz=-100)
    result = scenes.result_of(source, TWO_BANDS[0], 1)
    assert (result.verdict, "clipping" in result.flags) == ("compliant", False)


def test_the_gain_returns_only_when_a_strong_station_has_long_been_silent():
    control, cu8 = GainControl(tuple(range(50)), 28, rate_hz=10), FORMATS["cu8"]
    noise = np.random.default_rng(0).standard_normal(2000).view(complex)  # 100 s

    def gain_after(level):
        control.feed(memoryview(cu8.encode(level * noise * 10 ** (control.gain_db / 20))), cu8)
        control.revise()
        return control.gain_db

    lowered = gain_after(0.03)
    assert lowered < 20
    assert [gain_after(0.002) for _ in range(7)] == [lowered] * 6 + [28]


def test_a_long_block_does_not_dilute_a_clipped_burst():
    control, cu8 = GainControl((0, 28), 28, 2.4e6), FORMATS["cu8"]
    samples = 0.1 * np.random.default_rng(0).standard_normal(2**20).view(complex)
    samples[100_000:110_000] *= 3.5
    control.feed(memoryview(cu8.encode(samples)), cu8)
    assert control.clips


@pytest.mark.parametrize(("name", "rail"), [("cs16", 2047 / 32768), ("cf32", 127 / 128)])
def test_a_narrower_converters_rails_count_as_clipping(name, rail):
    control, noise = GainControl((0, 28), 28, 1e6), np.random.default_rng(0).standard_normal(4000)
    control.feed(memoryview(FORMATS[name].encode((rail * noise).view(complex))), FORMATS[name])
    assert not control.clips
    clipped = (rail * noise.clip(-1, 1)).view(complex)
    control.feed(memoryview(FORMATS[name].encode(clipped)), FORMATS[name])
    assert (control.clips, control.revise(), control.gain_db) == (True, True, 0)


def test_run_and_measure_agree_and_flag_a_license_out_of_range(attach, broker, tmp_path):
    scene = [radios.QPSK | {"level_dbfs": 6}, radios.BAND[1] | {"offset_hz": FAR_HZ}]
    licenses = [
        scenes.license("3K00J3E", -90e6, "hf"),  # within reach of some dongles, but not this one
        scenes.license("25K0F1D", FAR_HZ, "wide"),
        radios.LICENSES[0],
    ]
    source = {"driver": "rtlsdr", "sample_rate": radios.RATE_HZ}
    parts = make_plan(scenes.monitor_settings(source, licenses[1:], 1)).parts
    attach("rtlsdr", scene, centers_hz=[part.tuning.center_hz for part in parts])
    expected = {"hf": "inconclusive", "wide": "violation", "link": "compliant"}
    config = radios.write_config(tmp_path, source, licenses, broker.url)

    done = bandwarden("measure", "--config", config, "--json")
    once = [json.loads(line) for line in done.stdout.splitlines()]
    assert [result["license"] for result in once] == list(expected)
    done = bandwarden("run", config, "--duration", 3.5)
    assert "hf on 10 MHz is out of range" in done.stderr
    published = [broker.retained(f"bandwarden/v1/roof/result/{name}") for name in expected]
    for results in (once, published):
        assert {result["license"]: result["verdict"] for result in results} == expected
        assert set(results[0]["flags"]) - {"clock_unsynced"} == {"out_of_range"}
        assert "clipping" not in results[2]["flags"]
    assert "receiver     ok" in bandwarden("doctor", config).stdout


def test_scanning_continues_after_a_hang_while_retuning(attach):
    source = {"driver": "rtlsdr", "sample_rate": radios.RATE_HZ, "open_timeout_s": 3}
    config = scenes.monitor_settings(
        source | {"timeout_s": 1}, [radios.LICENSES[0], TWO_BANDS[1]], 0.3
    )
    plan = make_plan(config)
    radio = attach("rtlsdr", [radios.QPSK], centers_hz=[p.tuning.center_hz for p in plan.parts])
    after = set()
    with closing(IqMonitor(config, plan, live=True)) as monitor:
        for count, assessment in enumerate(chain.from_iterable(monitor.run(30))):
            if count == 0:
                radio.inject_fault("hang_tuning")
            if monitor.status.restarts:
                after.add((assessment.result.license, assessment.result.verdict))
            if len(after) == 2:
                break
    assert after == {("link", "compliant"), ("far", "no_signal")}
