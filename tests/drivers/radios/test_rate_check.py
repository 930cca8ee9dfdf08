"""Tests the count of samples against the clock, with made-up arrival times."""

import numpy as np
import pytest

from bandwarden.drivers.radios.rate_check import RateCheck

RATE_HZ, DURATION_S = 2e6, 30
# The duration of a transfer, and the number of blocks in which it is passed on.
DELIVERIES = [(0.002, 1), (0.0137, 1), (0.055, 4), (0.128, 8)]
each_delivery = pytest.mark.parametrize(("transfer_s", "blocks"), DELIVERIES)


def follow(taken_s, transfer_s, blocks, jitter_s, seed=0):
    """Return the arrival time of each block that is let through, with the fault at that time."""
    delays_s = np.random.default_rng(seed).exponential(jitter_s, len(taken_s))
    check, passed = RateCheck(RATE_HZ, 0), []
    for at_s in np.maximum.accumulate(taken_s + delays_s).repeat(blocks).tolist():
        check.add(transfer_s / blocks, at_s)
        passed += [] if check.is_on_trial else [(at_s, check.fault)]
    return passed


def steady(transfer_s, factor=1.0, duration_s=DURATION_S):
    return 0.02 + np.arange(transfer_s, duration_s, transfer_s) / factor


@each_delivery
@pytest.mark.parametrize("factor", [0.25, 0.5, 0.8, 0.96, 1.04, 1.25, 2, 5])
def test_no_block_at_a_wrong_rate_passes_without_the_fault(transfer_s, blocks, factor):
    passed = follow(steady(transfer_s, factor, 5 * factor), transfer_s, blocks, 0.0005)
    assert passed
    assert all(fault for _, fault in passed)
    assert float(passed[0][1].split()[7]) in (
        pytest.approx(factor * 2, rel=0.02),
        pytest.approx(factor * 2000, rel=0.02),
    )


@each_delivery
@pytest.mark.parametrize("factor", [2 / 2.048, 2.048 / 2])
def test_a_small_error_is_found_under_much_jitter(transfer_s, blocks, factor):
    assert any(fault for _, fault in follow(steady(transfer_s, factor), transfer_s, blocks, 0.003))


def test_a_rate_that_goes_wrong_later_is_found():
    taken_s = np.concatenate([steady(0.0137, 1, 10), 10 + steady(0.0137, 1.1, 3)])
    assert 10 < next(at_s for at_s, fault in follow(taken_s, 0.0137, 1, 0.001) if fault) < 11.6


def test_a_steady_stream_is_let_through_soon():
    assert follow(steady(0.0137), 0.0137, 1, 0.0005)[0][0] < 0.5


def _delayed(taken_s, from_s, to_s, drain_factor):
    """The link stalls, and then carries `drain_factor` times the rate until it has caught up."""
    return np.where(
        taken_s < from_s, taken_s, np.maximum(taken_s, to_s + (taken_s - from_s) / drain_factor)
    )


TROUBLES = {
    "a poor crystal": lambda t, _: t * 1.001,
    "a stall": lambda t, _: _delayed(t, 5, 9, 1000),
    "a backlog that drains slowly": lambda t, _: _delayed(t, 5, 8, 1.3),
    "a backlog from the start": lambda t, _: _delayed(t, 0, 3, 1.3),
    "frequent stalls": lambda t, _: np.where(t % 0.7 < 0.3, t - t % 0.7 + 0.3, t),
    "every fourth transfer lost": lambda t, _: t[np.arange(len(t)) % 4 > 0],
    "random losses": lambda t, random: t[random.random(len(t)) > 0.1],
    "a pause at each retuning": lambda t, _: t + 0.03 * (t // 0.4),
}


@each_delivery
@pytest.mark.parametrize("trouble", TROUBLES)
@pytest.mark.parametrize("jitter_s", [0.0005, 0.004])
def test_losses_and_delays_are_no_wrong_rate(transfer_s, blocks, trouble, jitter_s):
    if transfer_s < 0.008 and ("lost" in trouble or "losses" in trouble):
        return  # such short losses cannot be told from a low rate
    taken_s = TROUBLES[trouble](steady(transfer_s), np.random.default_rng(0))
    passed = follow(taken_s, transfer_s, blocks, jitter_s)
    assert passed
    assert not any(fault for _, fault in passed)
