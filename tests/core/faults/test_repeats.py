"""Tests that repeated data is found at any period, and that fresh data never is."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from bandwarden.core.faults.repeats import RepeatDetector, repeated_trace_fault
from bandwarden.core.spectrum.formats import FORMATS

RATE_HZ, SEARCH_SAMPLES = 256e3, 40_000


def noise(samples, rms=0.05, seed=0):
    values = np.random.default_rng(seed).standard_normal(2 * samples, np.float32)
    return rms * values.view(np.complex64)


def repeats(samples, name, block_samples=2**14):
    sample_format = FORMATS[name]
    detector, raw = RepeatDetector(sample_format, RATE_HZ), sample_format.encode(samples)
    size = block_samples * sample_format.sample_bytes
    return any(detector.feed(raw[start : start + size]) for start in range(0, len(raw), size))


@settings(max_examples=30)
@given(
    name=st.sampled_from(list(FORMATS)),
    before=st.integers(0, 50_000),
    period=st.integers(4, 300_000),
    block_samples=st.integers(100, 2**17),
    rms=st.sampled_from([0.003, 0.05, 0.6]),
)
@example(name="cu8", before=0, period=2_000_003, block_samples=2**14, rms=0.05)
def test_a_repeat_of_any_period_is_found_at_once(name, before, period, block_samples, rms):
    rms = rms if period > 500 else 0.05  # a few quiet or clipped samples may all be equal
    looped = np.resize(noise(period, rms), period + SEARCH_SAMPLES)
    assert repeats(np.concatenate([noise(before, seed=1), looped]), name, block_samples)


@pytest.mark.parametrize("name", ["cu8", "cs8", "cs16"])
@pytest.mark.parametrize("rms_steps", [0.15, 0.25, 1])
@pytest.mark.parametrize("amplitude", [0, 0.5, 30])
def test_quiet_input_and_a_steady_or_clipped_carrier_do_not_repeat(name, rms_steps, amplitude):
    carrier = amplitude * np.tile(np.exp(2j * np.pi * (np.arange(16) + 0.3) / 16), 2**15)
    assert not repeats(carrier + noise(2**19, rms_steps / 128), name)


def test_an_analyzer_may_return_a_stale_trace_now_and_then_but_not_always():
    levels = np.random.default_rng(0).normal(-90, 3, (40, 101)).astype(np.float32)
    assert not repeated_trace_fault(levels.repeat(2, axis=0))
    assert not repeated_trace_fault(levels[:1])
    assert repeated_trace_fault(levels[[0] * 3])
    assert repeated_trace_fault(levels[[0, 1] * 10])
    assert repeated_trace_fault(levels[[*range(30), *[30] * 10]])
