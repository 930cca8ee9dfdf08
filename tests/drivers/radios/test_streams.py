"""Tests retuning, gain, gaps and restarts with a carrier of known frequency and phase."""

import os
import threading
import time
from contextlib import ExitStack, closing
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bandwarden.agent.base.validation import convert
from bandwarden.core.spectrum.formats import FORMATS
from bandwarden.drivers.child import process
from bandwarden.drivers.radios import block_queue, supervised
from bandwarden.drivers.radios.timing import LossMeter
from bandwarden.drivers.registry import DRIVERS
from standins import radios, scenes
from standins.processes import TIMEOUT_S

OFFSET_HZ = 100_001  # any gap of under a second shifts the carrier's phase
CARRIER = [{"modulation": "carrier", "offset_hz": OFFSET_HZ}]
CENTERS_HZ = (100e6, 100.3e6)


class ReceivedBlock(NamedTuple):
    samples: np.ndarray
    continues: bool
    lost: int

    def phases(self, offset_hz=OFFSET_HZ):
        """Return the carrier's complex amplitude in each quarter of the block."""
        turn = np.exp(-2j * np.pi * offset_hz / radios.RATE_HZ * np.arange(len(self.samples)))
        return np.array([part.mean() for part in np.array_split(self.samples * turn, 4)])


@pytest.fixture
def open_stream():
    def received_blocks(receiver):
        deadline_s = time.monotonic() + TIMEOUT_S
        for block in receiver.blocks():
            assert time.monotonic() < deadline_s, "gave up waiting"
            if block.raw:
                samples = (block.sample_format or FORMATS["cf32"]).decode(block.raw)
                yield ReceivedBlock(samples, block.continues, block.lost_samples)

    def open_stream(table):
        source = convert(table, DRIVERS[table["driver"]])
        receiver = stack.enter_context(closing(source.open(Path(), live=True)))
        return receiver, received_blocks(receiver)

    with ExitStack() as stack:
        yield open_stream


def assert_carrier(blocks, offset_hz, level_db):
    blocks = list(blocks)
    assert blocks
    for block in blocks:
        levels_db = 20 * np.log10(abs(block.phases(offset_hz)))
        assert np.all(abs(levels_db - level_db - 1.5) < 2)  # the loop's crossfade adds up to 3 dB


def assert_no_hidden_gap(blocks):
    joins = [(before, after) for before, after in pairwise(blocks) if after.continues]
    assert joins
    for before, after in joins:
        advance = np.exp(2j * np.pi * OFFSET_HZ / radios.RATE_HZ * len(before.samples))
        assert abs(np.angle(after.phases()[0] / before.phases()[-1] / advance)) < 0.02


def until_lost(received, samples):
    blocks = []
    while sum(block.lost for block in blocks) < samples:
        blocks.append(next(received))
    return [*blocks, *islice(received, 5)]


def children():
    return [int(pid) for pid in Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()]


@pytest.mark.parametrize("driver", [*radios.DRIVERS, "sim"])
def test_no_stale_samples_follow_a_change_of_settings(attach, open_stream, driver):
    if driver == "sim":
        source, unity_db = scenes.source(CARRIER, radios.RATE_HZ), 0
    else:
        source, unity_db = attach(driver, CARRIER, centers_hz=CENTERS_HZ).source, 28
    receiver, received = open_stream(source)
    next(received)
    for center_hz, gain_db in [(CENTERS_HZ[1], 0), (CENTERS_HZ[1], 12), (CENTERS_HZ[0], -8)]:
        time.sleep(0.2)  # let blocks queue up
        receiver.tune(center_hz)
        receiver.set_gain(unity_db + gain_db)
        blocks = list(islice(received, 4))
        assert not blocks[0].continues
        assert receiver.gain_db == pytest.approx(unity_db + gain_db, abs=1)
        assert_carrier(blocks, 100e6 + OFFSET_HZ - center_hz, receiver.gain_db - unity_db - 20)


@pytest.mark.parametrize("driver", ["rtlsdr", "sim"])
def test_a_configured_gain_cannot_be_changed(attach, open_stream, driver):
    source = attach(driver, CARRIER).source if driver != "sim" else scenes.source(CARRIER, 1.024e6)
    receiver, received = open_stream(source | {"gain_db": 0 if driver == "sim" else 28})
    receiver.set_gain(10)
    assert_carrier(islice(received, 2), OFFSET_HZ, -20)


def test_the_backlog_of_rtl_tcp_is_discarded_after_a_retune(attach, open_stream):
    relay, source = attach("rtl_tcp", CARRIER, centers_hz=CENTERS_HZ).through_relay()
    receiver, received = open_stream(source)
    next(received)
    relay.flowing.clear()
    time.sleep(0.8)
    receiver.tune(CENTERS_HZ[1])
    threading.Timer(0.6, relay.flowing.set).start()  # long after the settling time
    assert_carrier(islice(received, 8), OFFSET_HZ - 300e3, -20)


@pytest.mark.parametrize("driver", radios.DRIVERS)
def test_an_overflow_is_measured_by_the_clock_and_marked_as_a_gap(attach, open_stream, driver):
    radio = attach(driver, CARRIER)
    receiver, received = open_stream(radio.source)
    blocks = list(islice(received, 20))  # by then the stand-in has caught up with a slow start
    radio.inject_fault("overflow")
    blocks += until_lost(received, 0.9 * radios.OVERFLOW_S * radios.RATE_HZ)
    assert_no_hidden_gap(blocks)
    assert receiver.status.restarts == 0


def test_a_steady_stream_comes_in_long_blocks_that_hold_no_gap(attach, open_stream, monkeypatch):
    monkeypatch.setattr(block_queue, "_SLEEP_SHARE", 10)
    radio = attach("rtlsdr", CARRIER)
    _, received = open_stream(radio.source)
    blocks = list(islice(received, 6))
    radio.inject_fault("overflow")
    blocks += until_lost(received, 0.9 * radios.OVERFLOW_S * radios.RATE_HZ)
    assert max(len(block.samples) for block in blocks) > 0.15 * radios.RATE_HZ
    assert_no_hidden_gap(blocks)
    for block in blocks:
        assert np.all(abs(np.angle(block.phases() / block.phases()[0])) < 0.02)


def test_a_reader_that_is_behind_does_not_sleep(attach, open_stream, monkeypatch):
    monkeypatch.setattr(block_queue, "_SLEEP_SHARE", 10)
    monkeypatch.setattr(block_queue, "_BATCH_BYTES", 2**18)
    receiver, received = open_stream(attach("rtlsdr", CARRIER).source)
    next(received)
    time.sleep(1.5)  # more than ten batches queue up
    clock = mock.Mock(monotonic=time.monotonic)
    monkeypatch.setattr(supervised, "time", clock)
    list(islice(receiver.blocks(), 6))
    assert clock.sleep.call_count > 0
    assert {call.args for call in clock.sleep.call_args_list} == {(0,)}


def test_samples_dropped_for_a_slow_reader_are_reported(attach, open_stream, monkeypatch):
    monkeypatch.setattr(process, "_SLOTS", 8)
    _, received = open_stream(attach("rtlsdr", CARRIER).source)
    blocks = list(islice(received, 3))
    time.sleep(0.8)
    assert_no_hidden_gap(blocks + until_lost(received, 0.3 * radios.RATE_HZ))


@pytest.mark.parametrize("fault", ["hang", "crash", "hang_tuning"])
def test_a_new_child_gets_the_latest_settings_and_the_old_is_gone(attach, open_stream, fault):
    radio = attach("rtlsdr", CARRIER, centers_hz=CENTERS_HZ)
    others = set(children())
    receiver, received = open_stream(radio.source | {"timeout_s": 0.5, "open_timeout_s": 3})
    next(received)
    (first_pid,) = set(children()) - others
    assert "numpy" not in Path(f"/proc/{first_pid}/maps").read_text()
    radio.inject_fault(fault)
    receiver.tune(CENTERS_HZ[1])
    receiver.set_gain(40.2)
    block = next(block for block in received if receiver.status.restarts)
    assert not block.continues
    assert_carrier([block], OFFSET_HZ - 300e3, -7.8)
    assert first_pid not in children()


def test_a_device_reports_its_range_before_it_is_tuned(attach, open_stream):
    source = attach("soapy_standin", CARRIER).source | {"center": None}
    receiver, received = open_stream(source)
    next(block for block in receiver.blocks() if receiver.capabilities)
    assert receiver.capabilities.tuning_ranges_hz == ((1e6, 6e9),)
    assert receiver.capabilities.gains_db == tuple(range(0, 57, 2))
    receiver.tune(100e6)
    assert_carrier([next(received)], OFFSET_HZ, -20)


@given(
    drift=st.floats(-5e-4, 5e-4),
    stall_s=st.floats(0, 2),
    lost_s=st.just(0) | st.floats(0.015, 5),
    seed=st.integers(0, 99),
)
def test_arrival_times_distinguish_a_loss_from_a_delay(drift, stall_s, lost_s, seed):
    block_s, gap_at = 0.0137, 100
    captured_s = np.arange(600) * block_s * (1 + drift) + lost_s * (np.arange(600) >= gap_at)
    arrived_s = captured_s + np.random.default_rng(seed).exponential(0.001, 600)
    arrived_s[90] += stall_s
    meter = LossMeter(0.3)
    answers = [meter.add(block_s, at_s) for at_s in np.maximum.accumulate(arrived_s)]
    assert sum(filter(None, answers)) == pytest.approx(lost_s, abs=0.012 if lost_s else 0)
    assert answers[-1] == 0
    if lost_s:
        assert next(answer for answer in answers[gap_at:] if answer is not None) > 0
