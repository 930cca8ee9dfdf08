"""Tests the long max hold against a max hold of the clean signal that scipy computes."""

import json
import tracemalloc
from functools import cache

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import signal

from bandwarden.agent.api import InputError, measure_file
from bandwarden.agent.cli.measure import measure
from bandwarden.agent.monitoring.iq.observer import Observer
from bandwarden.agent.monitoring.long_holds import LongHolds
from bandwarden.agent.planning.plan import make_plan
from bandwarden.agent.remote.protocol.sections import read_sections, written
from bandwarden.core.meters.long_hold import LongHold
from bandwarden.core.meters.own_peaks import Peaks
from bandwarden.drivers.base.receiver import Block
from standins import scenes
from standins.air import speech, stations

RATE_HZ, OFFSET_HZ, INTERVAL_S, BN_HZ = 96e3, 15e3, 2, 11e3
SAMPLES = round(RATE_HZ * INTERVAL_S)
LICENSE = scenes.license("11K0F3E", OFFSET_HZ)


@cache
def call(seed, deviation_hz=2500, offset_hz=OFFSET_HZ):
    audio = speech.synthetic(np.random.default_rng(seed), INTERVAL_S)
    return stations.mix([(stations.fm(audio, deviation_hz), offset_hz, -26)], RATE_HZ)


def noisy(samples, seed=0):
    noise = np.random.default_rng(seed).normal(scale=5e-4, size=(len(samples), 2))
    return (samples + noise @ [1, 1j]).astype(np.complex64)


def true_hz(calls, fft_size=512):
    frames = np.hstack(
        [
            signal.spectrogram(
                each, 1, "blackmanharris", fft_size, fft_size // 2, None, False, False
            )[2]
            for each in calls
        ]
    )
    below = np.cumsum(np.fft.fftshift(frames.max(axis=1)))
    return np.ptp(np.interp([0.005, 0.995], below / below[-1], np.arange(fft_size))) * (
        RATE_HZ / fft_size
    )


class Sensor:
    """Observes a channel once a minute, as a scanning receiver does."""

    def __init__(self, licenses=(LICENSE,), **measure):
        self.settings = self.settings_for(licenses, **measure)
        self.observer = Observer(make_plan(self.settings), "test", INTERVAL_S)
        self.now_s = 0
        self.holds = LongHolds(self.settings, lambda: self.now_s)

    @staticmethod
    def settings_for(licenses, **measure):
        measure = {"interval_s": INTERVAL_S, **measure}
        return scenes.monitor_settings(scenes.source([], RATE_HZ), [*licenses], 0, measure=measure)

    def hear(self, *intervals, every_s=60, gain=1):
        for samples in intervals:
            self.now_s += every_s
            raw = (gain * noisy(samples, self.now_s)).tobytes()
            (self.plain,) = self.observer.feed(Block(memoryview(raw), False))
            result = self.holds.add(self.plain)[0].result
        return result


SILENCE = np.zeros(SAMPLES)
QUIET = [(seed, 1200) for seed in range(4)]


def calls(kinds):
    return [call(*kind) for kind in kinds]


@pytest.mark.slow
def test_the_widest_calls_outlast_silence_and_changes_of_level_gain_and_frequency():
    loud, sensor = [(seed, 4000) for seed in range(4, 10)], Sensor()
    for index, kind in enumerate(loud):  # the loud calls are weak, and each is off differently
        sensor.hear(0.3 * call(*kind, OFFSET_HZ + 400 * (-1) ** index), SILENCE)
    sensor.observer.reset()
    last = sensor.hear(*calls(QUIET), gain=8)
    result = sensor.hear(SILENCE)
    wanted_hz = true_hz(calls(loud + QUIET), last.fft_size)
    assert (result.verdict, last.bandwidth.hz < 0.6 * wanted_hz) == ("no_signal", True)
    assert result.long_hold.unconfirmed_hz == pytest.approx(wanted_hz, rel=0.02)
    assert result.long_hold.hz == pytest.approx(wanted_hz, rel=0.06)
    assert (result.long_hold.intervals, result.long_hold.duration_s) == (10, 16 * 60 + INTERVAL_S)


@pytest.mark.slow
def test_noise_does_not_build_up_at_the_lowest_snr():
    heard = [call(seed) for seed in range(10)]
    result = Sensor().hear(*[0.085 * each for each in heard] * 8, every_s=20)
    assert 30 < result.snr_db < 32
    assert result.long_hold.hz == pytest.approx(true_hz(heard, result.fft_size), rel=0.025)


def click():
    """Return a click of the station's own carrier, which no screen takes for another's."""
    samples = call(0, 1200).copy()
    samples[50_000:50_400] *= np.exp(2j * np.pi * np.cumsum(np.linspace(-0.08, 0.08, 400)))
    return samples


def burst(offset_hz, level):
    return call(0, 1200) + level * call(20, 2500, OFFSET_HZ + offset_hz)


@pytest.mark.parametrize(
    ("events", "fools_one_interval"),
    [
        (lambda: [click()], False),
        (lambda: [burst(3000, 0.7)] * 10, True),  # for 20 s, and too close to be told apart
        (lambda: [burst(12_500, 3)] * 3, False),
    ],
)
@pytest.mark.slow
def test_one_click_or_one_burst_of_a_neighbor_does_not_widen_it(events, fools_one_interval):
    sensor = Sensor()
    before = sensor.hear(*calls(QUIET) * 2).long_hold
    sensor.hear(*events(), every_s=INTERVAL_S)
    after = sensor.hear(*calls(QUIET)).long_hold
    assert after.hz == pytest.approx(before.hz, rel=0.03)
    assert (after.unconfirmed_hz > 1.3 * after.hz) == fools_one_interval


@pytest.mark.slow
def test_sweeps_that_are_gathered_across_intervals_do_not_confirm_themselves():
    short = call(0, 1200) * (np.abs(np.arange(SAMPLES) - 50_000) < 12_000)
    assert Sensor(gather_s=0).hear(short, short, short).long_hold.hz
    result = Sensor(sweeps=10**5).hear(short, short, short, every_s=INTERVAL_S * 20)
    assert (result.gathered_s, result.long_hold.intervals) == (3 * INTERVAL_S, 3)
    assert result.long_hold.hz is None


@pytest.mark.slow
def test_a_neighbor_that_keeps_coming_back_is_not_held():
    result = Sensor().hear(*[burst(12_500, 3), call(0, 1200)] * 3)
    assert result.long_hold.hz == pytest.approx(true_hz([call(0, 1200)], result.fft_size), rel=0.05)


@pytest.mark.slow
def test_products_faults_and_weak_calls_are_left_out_however_often_they_come():
    parents = sum(8 * call(30 + n, 4000, hz) for n, hz in enumerate((-10e3, -35e3)))
    mixed = parents + call(0, 1200)
    compressed = mixed * (1 - 0.4 * np.abs(mixed) ** 2)  # 2 f1 − f2 falls on the license
    sensor = Sensor()
    before = sensor.hear(*calls(QUIET)).long_hold
    for samples, gain, flag in (
        (compressed, 0.5, "intermodulation"),
        (0.02 * call(4, 4000), 1, "low_snr"),
        (SILENCE, 0, "receiver_fault"),
    ):
        result = sensor.hear(samples, samples, gain=gain)
        assert flag in result.flags
        assert result.long_hold.unconfirmed_hz == before.unconfirmed_hz
    assert (result.long_hold.intervals, result.long_hold.skipped_intervals > 1) == (4, True)


@pytest.mark.slow
def test_it_forgets_after_its_time_and_never_changes_a_verdict():
    sensor = Sensor(hold_s=600)
    assert sensor.hear(call(4, 9000), call(5, 9000)).verdict == "violation"
    result = sensor.hear(*calls(QUIET))
    assert (result.verdict, result.long_hold.hz > result.limit_hz) == ("compliant", True)
    assert (result.flags, result.checks) == (
        sensor.plain[0].result.flags,
        sensor.plain[0].result.checks,
    )
    result = sensor.hear(*calls(QUIET) * 2)
    assert result.long_hold.unconfirmed_hz < 0.6 * BN_HZ
    assert 500 < result.long_hold.duration_s <= 600
    assert sensor.hear(SILENCE, every_s=601).long_hold is None


def test_a_new_config_keeps_the_hold_unless_the_license_or_the_hold_changes():
    sensor = Sensor()
    sensor.hear(call(0))
    other = scenes.license("11K0F3E", -30e3, id="b")
    sensor.holds.follow(Sensor.settings_for([other, LICENSE | {"tolerance_pct": 5}], sweeps=300))
    assert sensor.hear(call(0)).long_hold.intervals == 2
    sensor.holds.follow(Sensor.settings_for([LICENSE | {"emission": "16K0F3E"}]))
    assert sensor.hear(call(0)).long_hold.intervals == 1
    sensor.holds.follow(Sensor.settings_for([LICENSE], hold_s=0))
    assert sensor.hear(call(0)).long_hold is None
    assert Sensor([LICENSE | {"emission": "11K0F1D"}]).hear(call(0)).long_hold is None


def test_a_remote_request_names_the_hold_only_if_it_sets_it():
    """Release 0.1.0 refuses a table with an unknown key."""
    assert "hold_s" not in written(read_sections({"measure": {"sweeps": 9}}))["measure"]
    assert written(read_sections({"measure": {"hold_s": 600}}))["measure"]["hold_s"] == 600


def flat(width_hz):
    return Peaks(np.ones(round(width_hz / 100)), 50 - width_hz / 2, 100, False)


@pytest.mark.parametrize(("width_hz", "is_truncated"), [(4e3, False), (6e4, False), (9e4, True)])
def test_a_flat_band_holds_99_percent_of_its_width(width_hz, is_truncated):
    hold = LongHold(BN_HZ, 1, 3600)
    for started_s in (0, 100):
        hold.add(flat(width_hz), started_s, started_s + 10)
    held = hold.held(110)
    assert held.hz == pytest.approx(0.99 * min(width_hz, 6 * BN_HZ), abs=BN_HZ / 64)
    assert held.is_truncated == is_truncated


@pytest.mark.parametrize("interval_s", [2, 10, 900])
@pytest.mark.slow
def test_a_hold_stays_under_16_kb_however_long_it_runs(interval_s):
    peaks = flat(8e3)
    LongHold(BN_HZ, 1, 3600).add(peaks, 0, 1)  # NumPy fills its caches
    tracemalloc.start()
    hold = LongHold(BN_HZ, 1, 3600)
    for started_s in range(0, 7200, interval_s):
        hold.add(peaks, started_s, started_s + interval_s)
    assert hold.held(7200).hz
    used, _ = tracemalloc.get_traced_memory()
    del hold
    left, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert used - left < 16_000


@pytest.mark.slow
def test_measure_holds_a_long_recording(tmp_path):
    heard = [call(seed % 4) for seed in range(12)]
    heard[5] = heard[5] + 0.7 * call(20, 2500, OFFSET_HZ + 4000)
    noisy(np.concatenate(heard)).tofile(path := tmp_path / "calls.cf32")
    options = {"rate": RATE_HZ, "frequency": OFFSET_HZ}
    result = measure_file(path, "11K0F3E", **options)
    wanted_hz = true_hz(heard[:4], result["fft_size"])
    assert result["long_hold"]["hz"] == pytest.approx(wanted_hz, rel=0.04)
    assert (result["long_hold"]["duration_s"], result["obw_hz"] > 1.3 * wanted_hz) == (24, True)
    assert measure_file(path, "11K0F3E", hold=0, **options) | {"started": "", "epoch": ""} == (
        result | {"long_hold": None, "started": "", "epoch": ""}
    )
    with pytest.raises(InputError, match="hold"):
        measure_file(path, "11K0F3E", hold=-1, **options)

    arguments = [str(path), "--emission=11K0F3E", "--rate=96k", "--frequency=15k"]
    table = CliRunner().invoke(measure, [*arguments, f"--plot={tmp_path / 'hold.svg'}"]).output
    assert "Long MaxHold" in table
    assert "Long MaxHold" in (tmp_path / "hold.svg").read_text()
    (config := tmp_path / "sensor.toml").write_text(
        'sensor.id = "a"\nlicenses = [{id = "a", frequency = "100.015M", emission = "11K0F3E"}]\n'
        'source = {driver = "file", path = "calls.cf32", sample_rate = "96k", center = "100M"}'
    )
    printed = CliRunner().invoke(measure, [f"--config={config}", "--json"]).stdout
    assert json.loads(printed)["long_hold"]["hz"] == pytest.approx(wanted_hz, rel=0.04)
