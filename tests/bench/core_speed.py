"""The core beside pyFFTW + NumPy, in million samples per CPU second on one thread.

Both do the same work, with no overlap: cu8, window, FFT, power, sum and maximum, with the bins
put in order and added to double-precision traces every 32 frames. Both must agree on the result.
"""

import time

import numpy as np
import pyfftw

from bandwarden.core.spectrum._sweeper import kernel_lanes
from bandwarden.core.spectrum._traces import TraceAccumulator
from bandwarden.core.spectrum.formats import FORMATS
from bandwarden.core.spectrum.sweeper import Sweeper
from bandwarden.core.spectrum.window import window

SIZES = (1024, 4096, 16384, 65536)
SAMPLES = 2**23
FRAMES_PER_SWEEP = 32
ROUNDS = 7


def ours(size, kernel):
    sweeper = Sweeper(FORMATS["cu8"], size, size, FRAMES_PER_SWEEP, kernel)
    traces = TraceAccumulator(size)
    kept = np.ones(sweeper.batch_rows, np.uint8)

    def run(raw):
        traces.reset()
        for sweeps in sweeper.feed(raw):
            traces.add(sweeps, kept)
        return traces.average(), traces.max_hold()

    return run


def pyfftw_numpy(size, batch):
    """Measured plans, single precision, every buffer allocated beforehand."""
    frames, spectra = (pyfftw.empty_aligned((batch, size), "complex64") for _ in range(2))
    plan = pyfftw.FFTW(frames, spectra, flags=["FFTW_MEASURE", "FFTW_DESTROY_INPUT"])
    values, parts = frames.view(np.float32), spectra.view(np.float32)
    weights = np.repeat(window(size) / 128, 2).astype(np.float32)
    power = np.empty((batch, size), np.float32)

    def run(raw):
        sweeps = np.frombuffer(raw, np.uint8).reshape(-1, FRAMES_PER_SWEEP // batch, *values.shape)
        total, highest = np.zeros(size), np.zeros(size, np.float32)
        sweep_sum, sweep_max = np.empty((2, size), np.float32)
        for sweep in sweeps:
            sweep_sum[:] = sweep_max[:] = 0
            for block in sweep:
                np.copyto(values, block)
                np.subtract(values, np.float32(127.5), out=values)
                np.multiply(values, weights, out=values)
                plan.execute()
                np.square(parts, out=parts)
                np.add(parts[:, 0::2], parts[:, 1::2], out=power)
                sweep_sum += power.sum(axis=0) if batch > 1 else power[0]
                np.maximum(sweep_max, power.max(axis=0) if batch > 1 else power[0], out=sweep_max)
            total += np.fft.fftshift(sweep_sum)
            np.maximum(highest, np.fft.fftshift(sweep_max), out=highest)
        return total / (SAMPLES / size), highest

    return run


def speeds(pipelines, raw):
    """The best of several rounds, taken in turn so that a busy machine slows all alike."""
    expected = pipelines[0](raw)
    best_s = [np.inf] * len(pipelines)
    for _ in range(ROUNDS):
        for index, pipeline in enumerate(pipelines):
            start_s = time.process_time()
            traces = pipeline(raw)
            best_s[index] = min(best_s[index], time.process_time() - start_s)
            np.testing.assert_allclose(traces, expected, rtol=1e-3)
    return [SAMPLES / seconds / 1e6 for seconds in best_s]


if __name__ == "__main__":
    raw = np.random.default_rng(0).integers(28, 228, 2 * SAMPLES, np.uint8).tobytes()
    kernels = list(kernel_lanes())[::-1]
    columns = []
    for size in SIZES:
        rivals = [pyfftw_numpy(size, batch) for batch in (1, 4, 32)]
        found = speeds([*(ours(size, kernel) for kernel in kernels), *rivals], raw)
        columns.append((found[: len(kernels)], max(found[len(kernels) :])))
    print(f"| FFT size | {' | '.join(map(str, SIZES))} |\n{'|---' * (len(SIZES) + 1)}|")
    print(f"| pyFFTW + NumPy | {' | '.join(f'{rival:.0f}' for _, rival in columns)} |")
    for index, kernel in enumerate(kernels):
        cells = (f"{own[index]:.0f} ({own[index] / rival:.1f}×)" for own, rival in columns)
        print(f"| bandwarden, {kernel} | {' | '.join(cells)} |")
