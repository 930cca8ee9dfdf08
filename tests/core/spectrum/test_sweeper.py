"""Tests the sweeper, its FFT kernels and the accumulation of sweeps into traces."""

import sys
import threading
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

from bandwarden.core.base.errors import InputError
from bandwarden.core.spectrum._chain import Chain
from bandwarden.core.spectrum._sweeper import Framer, kernel_lanes
from bandwarden.core.spectrum._traces import TraceAccumulator
from bandwarden.core.spectrum.formats import FORMATS
from bandwarden.core.spectrum.reference import frame_powers
from bandwarden.core.spectrum.sweeper import FFT_SIZES, Sweeper, choose_kernel
from bandwarden.core.spectrum.sweeps import Sweeps
from bandwarden.core.spectrum.window import CORRELATED_BINS, rbw_hz, window

KERNELS = list(kernel_lanes())
CF32 = FORMATS["cf32"]


def noise(sample_format, samples, rms=0.2):
    values = np.random.default_rng(samples).normal(0, rms, 2 * samples)
    return sample_format.encode(values.view(np.complex128))


def tone(cycles_per_sample, samples):
    return CF32.encode(np.exp(2j * np.pi * cycles_per_sample * np.arange(samples)))


def sweep_all(sweeper, blocks):
    batches = [[field.copy() for field in b] for block in blocks for b in sweeper.feed(block)]
    batches += [[field.copy() for field in b] for b in sweeper.flush()]
    return Sweeps(*map(np.concatenate, zip(*batches, strict=True)))


@pytest.mark.parametrize("size", FFT_SIZES)
@pytest.mark.parametrize("name", FORMATS)
def test_every_kernel_matches_the_reference(name, size):
    sample_format = FORMATS[name]
    raw = noise(sample_format, size * 3 // 2)
    expected = frame_powers(raw, sample_format, size, size // 2)
    for kernel in KERNELS:
        found = sweep_all(Sweeper(sample_format, size, size // 2, 2, kernel), [raw])
        assert found.frames.tolist() == [2]
        assert np.abs(found.mean[0] - expected.mean(axis=0)).max() < 2e-5 * expected.mean()
        assert np.abs(found.peak[0] - expected.max(axis=0)).max() < 2e-5 * expected.mean()


def test_average_is_welchs_estimate():
    raw = noise(FORMATS["cs16"], 50_000)
    samples = np.frombuffer(raw, "<i2").astype(float).view(complex) / 32768
    _, expected = scipy.signal.welch(
        samples, 1, "blackmanharris", 512, detrend=False, return_onesided=False, scaling="spectrum"
    )
    sweeps = sweep_all(Sweeper(FORMATS["cs16"], 512, 256, 7), [raw])
    traces = TraceAccumulator(512)
    Chain(512, traces).add(sweeps)
    np.testing.assert_allclose(traces.average(), np.fft.fftshift(expected), rtol=1e-5)


@given(
    name=st.sampled_from(list(FORMATS)),
    kernel=st.sampled_from(KERNELS),
    hop=st.integers(1, 256),
    frames_per_sweep=st.integers(1, 5),
    cuts=st.lists(st.floats(0, 1), max_size=40),
)
def test_sweeps_are_identical_for_any_block_sizes(name, kernel, hop, frames_per_sweep, cuts):
    raw = memoryview(noise(FORMATS[name], 2000, rms=0.5))
    borders = [0, *sorted(int(cut * len(raw)) for cut in cuts), len(raw)]
    whole, pieces = (
        sweep_all(Sweeper(FORMATS[name], 256, hop, frames_per_sweep, kernel), blocks)
        for blocks in ([raw], [raw[a:b] for a, b in pairwise(borders)])
    )
    assert whole.frames.sum() == (2000 - 256) // hop + 1
    for expected, found in zip(whole, pieces, strict=True):
        np.testing.assert_array_equal(found, expected)


def test_no_frame_straddles_a_gap():
    sweeper = Sweeper(CF32, 256, 128)
    list(sweeper.feed(tone(0.1, 1000)))
    sweeper.mark_gap()
    after = sweep_all(sweeper, [tone(-0.3, 1000)])
    assert after.peak[:, 128:].max() < 1e-9


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("fraction", [0, 0.25, 0.5])
def test_leakage_stays_90_db_down(kernel, fraction):
    power = sweep_all(Sweeper(CF32, 4096, 4096, 1, kernel), [tone((700 + fraction) / 4096, 4096)])
    power = power.mean[0]
    beyond_main_lobe = np.abs(np.arange(4096) - 2748 - fraction) >= 4
    assert power[beyond_main_lobe].max() < 1e-9
    assert power.max() == pytest.approx(1, abs=1e-5 if fraction == 0 else 0.18)


def test_rbw_is_the_noise_bandwidth():
    rate_hz, rms = 48_000, 0.1
    sweeps = sweep_all(Sweeper(CF32, 256, 128), [noise(CF32, 500_000, rms)])
    assert sweeps.mean.mean() == pytest.approx(2 * rms**2 / rate_hz * rbw_hz(rate_hz, 256), 0.01)


def test_correlated_bins_matches_the_window():
    w = window(1024)
    assert pytest.approx(1024 * (w**4).sum() / (w**2).sum() ** 2, abs=0.005) == CORRELATED_BINS


def test_a_day_of_sweeps_keeps_its_precision():
    batch = Sweeps.zeros(1000, 64)
    batch.mean[:] = batch.peak[:] = np.geomspace(1e-12, 0.7, 64)
    batch.frames[:] = 3
    traces = TraceAccumulator(64)
    for _ in range(86_400 * 300 // 1000):
        Chain(64, traces).add(batch)
    assert traces.frames > 2**24  # Above this count, adding 1 has no effect in single precision.
    np.testing.assert_allclose(traces.average(), batch.mean[0], rtol=1e-8)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("name", ["cu8", "cs8", "cs16"])
def test_values_on_the_rails_are_counted(kernel, name):
    sample_format = FORMATS[name]
    raw = noise(sample_format, 1024, rms=0.7)
    values, rails = np.frombuffer(raw, sample_format.dtype), np.iinfo(sample_format.dtype)
    expected = np.count_nonzero((values == rails.max) | (values <= max(rails.min, -rails.max)))
    assert expected > 100
    assert sweep_all(Sweeper(sample_format, 1024, 1024, 1, kernel), [raw]).clipped == [expected]


def test_blocks_allocate_no_buffers():
    sweeper, raw = Sweeper(FORMATS["cu8"], 16384, 8192), noise(FORMATS["cu8"], 100_001)
    chain = Chain(16384, traces := TraceAccumulator(16384))
    tracemalloc.start()
    for _ in range(20):
        sweeper.feed_chain(raw, chain)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert traces.frames > 200
    assert peak_bytes < 16384  # This is a quarter of the size of one trace.


def test_pour_and_feed_give_the_same_sweeps():
    raw, both = noise(FORMATS["cs16"], 50_000), (TraceAccumulator(512), TraceAccumulator(512))
    fed, poured = (Sweeper(FORMATS["cs16"], 512, 200, 3) for _ in both)
    for sweeps in fed.feed(raw):
        Chain(512, both[0]).add(sweeps)
    for start in range(0, len(raw), 7001):
        poured.feed_chain(raw[start : start + 7001], Chain(512, both[1]))
    assert both[0].frames == both[1].frames == 246
    np.testing.assert_array_equal(*(traces.average() for traces in both))
    np.testing.assert_array_equal(*(traces.max_hold() for traces in both))


def test_a_stage_of_another_size_is_refused():
    with pytest.raises(ValueError, match="512 bins do not fit a stage of 256"):
        Sweeper(CF32, 512, 512).feed_chain(noise(CF32, 512), Chain(256, TraceAccumulator(256)))


def test_the_kernel_releases_the_gil():
    sweeper, raw = Sweeper(CF32, 2**16, 2**8, 256), noise(CF32, 2**17)
    go, ran = threading.Event(), []
    other = threading.Thread(target=lambda: ran.append(go.wait()))
    other.start()
    interval_s = sys.getswitchinterval()
    # With this interval, the other thread runs only if this one releases the GIL.
    sys.setswitchinterval(1000)
    try:
        go.set()
        for _ in range(5):
            list(sweeper.feed(raw))
        assert ran
    finally:
        sys.setswitchinterval(interval_s)
        other.join()


def test_the_environment_overrides_the_kernel(monkeypatch):
    monkeypatch.delenv("BANDWARDEN_KERNEL", raising=False)
    assert Sweeper(CF32, 4096, 4096).kernel == KERNELS[-1]
    monkeypatch.setenv("BANDWARDEN_KERNEL", KERNELS[0])
    assert Sweeper(CF32, 4096, 4096).kernel == KERNELS[0]
    monkeypatch.setenv("BANDWARDEN_KERNEL", "mmx")
    with pytest.raises(InputError, match=KERNELS[0]):
        choose_kernel(4096)


@pytest.mark.parametrize(("size", "hop"), [(32, 16), (100, 50), (2**21, 1), (64, 0), (64, 65)])
def test_impossible_framing_is_refused(size, hop):
    with pytest.raises(ValueError, match=r"FFT size"):
        Sweeper(CF32, size, hop)


@pytest.mark.parametrize("kernel", KERNELS)
def test_the_peak_is_not_written_when_it_shares_the_array_of_the_mean(kernel):
    raw, weights = noise(CF32, 2048), window(1024).astype(np.float32)
    out = Sweeps.zeros(1, 1024)
    Framer(kernel, CF32, weights, 1024, 2, out._replace(peak=out.mean)).fill(raw, 0)
    expected = frame_powers(raw, CF32, 1024, 1024).mean(axis=0)
    np.testing.assert_allclose(out.mean[0], expected, rtol=1e-3)
