"""Verdicts under intermodulation, splatter and multipath, from the samples to the result."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from bandwarden.agent.api import InputError
from bandwarden.agent.monitoring.iq.observer import Observer
from bandwarden.agent.planning.plan import make_plan
from bandwarden.drivers.base.receiver import Block
from standins import scenes
from standins.air import catalog, stations
from standins.air.scene import LAWFUL, Licensee
from standins.air.splatter import amplifier
from standins.segments import noise

# One seed of each scene is quick enough for every run.
seeds = pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3))]
)


def measured(case, seed):
    scene = catalog.scene(case, seed)
    return scene, scene.measure()


def holds(result, true_hz):
    bandwidth = result["bandwidth"]
    return bandwidth["low_hz"] <= true_hz <= (bandwidth["high_hz"] or np.inf)


@seeds
@pytest.mark.parametrize(
    ("case", "verdict"),
    [
        ("silent", "no_signal"),
        ("silent_60dbc", "no_signal"),
        ("weak_lawful", "compliant"),
        ("offender", "violation"),
    ],
)
def test_a_license_under_the_receivers_product(case, verdict, seed):
    _, result = measured(f"intermodulation.{case}", seed)
    assert result["verdict"] == verdict
    assert "intermodulation" in result["flags"]


@seeds
@pytest.mark.parametrize(
    "case", ["ssb_0db", "ssb_3db", "ssb_6db", "qpsk_one_sided", "qpsk_two_sided"]
)
def test_splatter_is_a_violation(case, seed):
    scene, result = measured(f"splatter.{case}", seed)
    assert result["verdict"] == "violation"
    assert result["bandwidth"]["low_hz"] < scene.true_hz < result["bandwidth"]["high_hz"]
    if "qpsk" in case:  # The noise hides some peaks of speech, so only its interval is sure.
        assert result["bandwidth"]["hz"] == pytest.approx(scene.true_hz, rel=0.03)
    assert "intermodulation" not in result["flags"]


@seeds
def test_a_lightly_driven_amplifier_complies(seed):
    scene, result = measured("splatter.qpsk_light", seed)
    assert result["verdict"] == "compliant"
    assert holds(result, scene.true_hz)


@seeds
def test_gmsk_with_an_echo_complies(seed):
    scene, result = measured("multipath.gsm_with_echo", seed)
    assert result["verdict"] == "compliant"
    assert "multipath" in result["flags"]
    assert holds(result, scene.true_hz)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "right", "wrong"),
    [("too_wide", "violation", "compliant"), ("lawful", "compliant", "violation")],
)
def test_ofdm_on_urban_paths(case, right, wrong):
    verdicts = [measured(f"multipath.urban_ofdm_{case}", seed)[1]["verdict"] for seed in range(21)]
    assert wrong not in verdicts
    assert verdicts.count(right) >= 0.8 * len(verdicts)


@pytest.fixture(scope="module")
def distorted():
    """Lawful QPSK, with 2% of its power spread beside the band by the receiver's compression."""
    rng = np.random.default_rng(0)
    licensee = Licensee(rng, stations.linear(rng, 2, 8000, 0.3), LAWFUL, 96e3, bn_hz=9300)
    compressed = licensee.station.through(partial(amplifier, drive_db=5))
    return licensee.scene(rng, stations.mix([(compressed, 12e3, 0)], 96e3), 12e3, 50, "")


def file_settings(path, rate_hz, licenses, seconds, **source):
    table = {"driver": "file", "path": str(path), "format": "cf32", "sample_rate": rate_hz}
    return table | {"center": scenes.CENTER_HZ} | source, licenses, seconds


def test_a_poor_dynamic_range_withdraws_what_the_receiver_could_explain(distorted):
    assert distorted.measure()["verdict"] == "violation"
    assert distorted.measure(dynamic_range=18)["verdict"] == "inconclusive"


def test_a_source_states_its_dynamic_range(distorted, tmp_path):
    distorted.samples.tofile(path := tmp_path / "a.cf32")
    licenses = [scenes.license(distorted.emission, 12e3)]
    verdicts = [
        scenes.observe(*file_settings(path, 96e3, licenses, 2, **source))[0].result.verdict
        for source in ({}, {"dynamic_range_db": 18})
    ]
    assert verdicts == ["violation", "inconclusive"]


def test_a_poor_dynamic_range_does_not_excuse_a_wide_modulation(distorted):
    assert (
        replace(distorted, emission="6K00G1D").measure(dynamic_range=18)["verdict"] == "violation"
    )


@pytest.mark.parametrize("value", [0, -40, 151, float("nan"), float("inf"), "much"])
def test_a_bad_dynamic_range_is_refused_by_name(distorted, value):
    with pytest.raises(InputError, match=r"dynamic.range"):
        distorted.measure(dynamic_range=value)
    with pytest.raises(InputError, match="dynamic_range_db"):
        scenes.config(scenes.source([], 96e3, dynamic_range_db=value), [], 1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_busy_raster_through_a_receiver_that_starts_to_distort(tmp_path, seed):
    rng, rate_hz, interval_s, intervals = np.random.default_rng(seed), 480e3, 1.5, 4
    seconds, silent, too_wide, splatters = interval_s * intervals, (3, 12, 18, 24), 9, 21
    offsets_hz = [(index - 13.5) * 12.5e3 for index in range(28)]
    # Channels 6 and 15 are strong, and their product falls on channel 24.
    placed = {
        index: (stations.dmr(rng, seconds), hz, 0 if index in (6, 15) else rng.uniform(-25, -15))
        for index, hz in enumerate(offsets_hz)
        if index not in silent
    }
    emissions = dict.fromkeys(range(28), "8K00FXE") | {too_wide: "5K00FXE", splatters: "5K00G1D"}
    driven = stations.linear(rng, seconds, 4300, 0.3).through(partial(amplifier, drive_db=8))
    placed[splatters] = driven, offsets_hz[splatters], -15
    y = stations.mix(list(placed.values()), rate_hz)
    y[y.size // 2 :] *= 1 - 0.005 * np.abs(y[y.size // 2 :]) ** 2
    samples = (0.1 * (y + 0.003 * noise(rng, y.size))).astype(np.complex64)
    samples[:4096].tofile(path := tmp_path / "a.cf32")
    licenses = [scenes.license(emissions[i], hz, f"l{i}") for i, hz in enumerate(offsets_hz)]
    settings = scenes.monitor_settings(
        *file_settings(path, rate_hz, licenses, interval_s, loop=True)
    )
    observer = Observer(make_plan(settings), "test", interval_s)

    observed = list(observer.feed(Block(memoryview(samples.tobytes()))))
    right = dict.fromkeys(range(28), "compliant") | dict.fromkeys(silent, "no_signal")
    right |= dict.fromkeys((too_wide, splatters), "violation")
    assert len(observed) == intervals
    for number, assessments in enumerate(observed):
        results = {int(each.result.license[1:]): each.result for each in assessments}
        accused = {index for index, result in results.items() if result.verdict == "violation"}
        assert accused == {too_wide, splatters}, number
        assert sum(results[index].verdict == right[index] for index in right) >= 0.8 * len(right)
        flagged = {index for index, result in results.items() if "intermodulation" in result.flags}
        assert 24 in flagged if number >= intervals / 2 else not flagged


@pytest.mark.parametrize("order", [2, 4, 8])
@pytest.mark.parametrize("rolloff", [0.35, 0.5, 1.0])
def test_a_transmitters_own_pulse_shaping_is_not_a_path(order, rolloff):
    """A filter can give shaped PSK a nearly constant envelope too, by making it wider."""
    psk = {"modulation": "psk", "symbol_rate": 10e3, "order": order, "rolloff": rolloff}
    result = scenes.judge(
        [psk], scenes.designator((1 + 0.62 * rolloff) * 10e3, "G1D"), 60, seconds=1
    )
    assert (result.verdict, "multipath" in result.flags) == ("compliant", False)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [20070, 20083, 20116, 20157])
def test_impulses_that_ring_on_a_silent_channel_are_no_station(seed):
    scene, result = measured("power_line", seed)
    assert (scene.role, "damped rings" in scene.description) == ("silent", True)
    assert result["verdict"] in ("inconclusive", "no_signal")
    assert "impulsive_noise" in result["flags"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "seed"),
    [("power_line", 2_000_485), ("power_line", 2_000_495), ("intermodulation", 2_000_108)],
)
def test_what_the_blanker_or_the_subtraction_leaves_accuses_no_lawful_station(kind, seed):
    scene, result = measured(kind, seed)
    assert scene.role == "lawful"
    assert result["verdict"] in ("compliant", "inconclusive")
