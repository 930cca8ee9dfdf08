"""Tests that neither threads for a long file nor load shedding change a verdict."""

import threading
from unittest import mock

import numpy as np
import pytest

from bandwarden.agent.api import measure_file
from bandwarden.agent.monitoring.iq import observer as observer_module
from bandwarden.agent.monitoring.iq import threaded_meter
from bandwarden.agent.monitoring.iq.observer import Observer
from bandwarden.agent.monitoring.iq.shedding import Shedder
from bandwarden.agent.planning.plan import make_plan
from bandwarden.core.spectrum._chain import Chain
from bandwarden.core.spectrum._traces import TraceAccumulator
from bandwarden.core.spectrum.sweeper import Sweeper
from bandwarden.drivers.base.receiver import Block
from standins import scenes, waveforms
from standins.class_scenes import KINDS
from standins.scenes import QPSK, QPSK_HZ, RATE_HZ, measure_samples


@pytest.mark.parametrize(
    "bursts", [{}, {"on_s": 0.03, "period_s": 0.1}, {"on_s": 0.4, "period_s": 99, "delay_s": 3}]
)
def test_threads_share_a_file_without_changing_its_result(tmp_path, monkeypatch, bursts):
    monkeypatch.setattr(threaded_meter, "_LEAST_TURN_SAMPLES", 1)
    source = scenes.source([QPSK | bursts], RATE_HZ, noise_dbfs_per_hz=-90)
    samples = scenes.samples(source, 6)
    one, three, again = (
        measure_samples(tmp_path, samples, "9K00G1D", threads=n) for n in (1, 3, 3)
    )
    assert one["verdict"] == three["verdict"] == "violation"
    assert three["frames"] == pytest.approx(one["frames"], abs=1)
    assert three["bandwidth"]["hz"] == pytest.approx(one["bandwidth"]["hz"], rel=0.002)
    assert three["on_air_pct"] == pytest.approx(one["on_air_pct"], rel=0.05)
    assert three["checks"]["class"]["status"] == one["checks"]["class"]["status"]
    assert (again["bandwidth"], again["obw_hz"]) == (three["bandwidth"], three["obw_hz"])


@pytest.mark.parametrize(
    ("name", "emission"),
    [("4FSK TDMA", "11K0F3E"), ("4FSK, C4FM", "6K00A3E"), ("AM voice", "6K00A3E")],
)
def test_threads_find_the_same_class_and_then_end(tmp_path, monkeypatch, name, emission):
    monkeypatch.setattr(threaded_meter, "_LEAST_TURN_SAMPLES", 1)
    rng = np.random.default_rng(1)
    samples = np.concatenate([KINDS[name].make(rng) for _ in range(5)])
    samples = 0.1 * (samples + 0.01 * rng.standard_normal(2 * len(samples)).view(complex))
    samples.astype(np.complex64).tofile(path := tmp_path / "a.cf32")
    before, finished = threading.active_count(), mock.Mock(wraps=threaded_meter._Worker.finish)
    monkeypatch.setattr(threaded_meter._Worker, "finish", lambda worker: finished(worker))
    one, four = (measure_file(path, emission, rate=waveforms.RATE_HZ, threads=n) for n in (1, 4))
    assert finished.call_count >= 3
    assert four["checks"]["class"]["observed"] == KINDS[name].family
    assert four["checks"]["class"]["status"] == one["checks"]["class"]["status"]
    assert threading.active_count() <= before


def settle(shedder, full_load, seconds=60):
    """Simulate a processing load, and return the busy share of the last 20 seconds."""
    busy = []
    for _ in range(20 * seconds):
        cost = full_load * (1 if shedder.keeps_overlap else 0.5)
        busy.append(cost * shedder.admits(0.05))
        shedder.record_load(0.05, 0.05 * busy[-1])
    return sum(busy[-400:]) / 400


@pytest.mark.parametrize(
    ("full_load", "share"), [(0.7, 1), (1.0, 0.5), (10, pytest.approx(0.05, abs=0.03))]
)
def test_overlap_goes_first_then_frames_and_both_come_back(full_load, share):
    shedder = Shedder(overlap=0.5, segment_s=0.1)
    assert settle(shedder, full_load) < 0.8
    assert shedder.share == share
    settle(shedder, 0.1)
    assert shedder.share == 1


def test_one_stall_sheds_nothing():
    shedder = Shedder(overlap=0.5, segment_s=0.1)
    shedder.record_load(1, 30)
    assert (shedder.share, settle(shedder, 0.1, 1) > 0, shedder.share) == (1, True, 1)


@pytest.mark.parametrize("block_samples", [9600, 96_000])
def test_a_slow_computer_flags_load_shedding_and_stays_correct(monkeypatch, block_samples):
    clock_s, feed_chain = [0.0], Sweeper.feed_chain

    def slow_pour(self, block, chain):
        counter = TraceAccumulator(self._fft_size)
        feed_chain(self, block, Chain(self._fft_size, counter, chain))
        clock_s[0] += 0.02 * counter.frames  # nearly four times real time

    monkeypatch.setattr(Sweeper, "feed_chain", slow_pour)
    monkeypatch.setattr(observer_module.time, "monotonic", lambda: clock_s[0])
    slots = {"offset_hz": 40e3, "on_s": 0.03, "period_s": 0.1}
    source = scenes.source([QPSK, QPSK | slots], RATE_HZ, noise_dbfs_per_hz=-90)
    licenses = [scenes.license("12K7G1D"), scenes.license("9K00G1D", 40e3, "b")]
    observer = Observer(
        make_plan(scenes.monitor_settings(source, licenses, 8)), "test", 8, sheds_load=True
    )
    raw, step = memoryview(scenes.render(source, 8)), 8 * block_samples

    for _ in range(2):
        started_s = clock_s[0]
        blocks = (Block(raw[at : at + step], at > 0) for at in range(0, len(raw), step))
        ((steady, bursty),) = (
            assessments for block in blocks for assessments in observer.feed(block)
        )
    assert clock_s[0] - started_s < 8
    assert observer.shed_share > 0.7
    assert (steady.result.verdict, bursty.result.verdict) == ("compliant", "violation")
    assert "load_shed" in steady.result.flags
    assert steady.result.bandwidth.hz == pytest.approx(QPSK_HZ, rel=0.01)
