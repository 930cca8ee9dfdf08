"""Compares the FFT kernel with other implementations, in million samples per CPU second.

All run on one core and do the same work without overlap: cu8 conversion, window, FFT, power, sum
and maximum. Every 32 frames, the bins are reordered and added to double-precision traces. The
results must agree. There are three exceptions: SciPy keeps no maximum, GNU Radio only sums floats,
and FFTW's bare transform does only the FFT.
"""

import ctypes
import os
import subprocess
import tempfile
import time
from collections import defaultdict
from importlib.util import find_spec
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import pyfftw
import scipy.signal

from bandwarden.core.spectrum._chain import Chain
from bandwarden.core.spectrum._sweeper import kernel_lanes
from bandwarden.core.spectrum._traces import TraceAccumulator
from bandwarden.core.spectrum.formats import FORMATS
from bandwarden.core.spectrum.sweeper import Sweeper
from bandwarden.core.spectrum.window import window

SIZES = (1024, 4096, 16384, 65536)
SAMPLES = 2**23
FRAMES_PER_SWEEP = 32
ROUNDS = 20
CPU_S_EACH = 0.5  # a pipeline skips the remaining rounds once it has used this much CPU time
LOOP, BARE = "C loop around FFTW", "FFTW's bare transform"
KERNELS = {kernel: f"bandwarden, `{kernel}`" for kernel in reversed(kernel_lanes())}
WIDEST_TARGET, AVX2_TARGET = 1.7, 1.4


def ours(size, kernel):
    sweeper = Sweeper(FORMATS["cu8"], size, size, FRAMES_PER_SWEEP, kernel)
    traces = TraceAccumulator(size)
    chain = Chain(size, traces)

    def run(raw):
        traces.reset()
        sweeper.feed_chain(raw, chain)
        return traces.average(), traces.max_hold()

    return run


def pyfftw_numpy(size, batch):
    """Return a single-precision pyFFTW pipeline with a measured plan and preallocated buffers."""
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


def welch(size):
    shape = window(size).astype(np.float32)

    def run(raw):
        values = (np.frombuffer(raw, np.uint8) - np.float32(127.5)) / 128
        _, power = scipy.signal.welch(
            values.view(np.complex64),
            window=shape,
            noverlap=0,
            detrend=False,
            return_onesided=False,
            scaling="spectrum",
        )
        return (np.fft.fftshift(power),)

    return run


def gnu_radio(size, raw):
    from gnuradio import blocks, fft, gr

    graph = gr.top_block()
    source = blocks.vector_source_c(FORMATS["cu8"].decode(raw).tolist(), False, size)
    graph.connect(
        source,
        fft.fft_vcc(size, True, window(size).tolist(), True),
        blocks.complex_to_mag_squared(size),
        blocks.integrate_ff(FRAMES_PER_SWEEP, size),
        blocks.null_sink(gr.sizeof_float * size),
    )

    def run(_):
        source.rewind()
        graph.run()
        return ()

    return run


def build_fftw_loop():
    with tempfile.TemporaryDirectory() as folder:
        path, source = f"{folder}/loop.so", Path(__file__).with_name("fftw_loop.c")
        flags = ["-O3", "-march=native", "-shared", "-fPIC"]
        subprocess.run(["cc", *flags, source, "-o", path, "-lfftw3f"], check=True)
        library = ctypes.CDLL(path)
    address, count = ctypes.c_void_p, ctypes.c_size_t
    floats, doubles = map(np.ctypeslib.ndpointer, (np.float32, np.float64))
    library.loop_version.restype, library.loop_new.restype = ctypes.c_char_p, address
    library.loop_new.argtypes = count, floats, ctypes.c_int
    library.loop_run.argtypes = address, address, count, count, doubles, floats
    library.loop_transform_only.argtypes = address, count
    return library


def around_fftw(library, size, in_place):
    """Return the full C loop and the bare transform, which share one plan."""
    loop = library.loop_new(size, (window(size) / 128).astype(np.float32), in_place)
    frames = SAMPLES // size

    def run(raw):
        total, highest = np.zeros(size), np.zeros(size, np.float32)
        library.loop_run(loop, raw, frames // FRAMES_PER_SWEEP, FRAMES_PER_SWEEP, total, highest)
        return total / frames, highest

    def transform(_):
        library.loop_transform_only(loop, frames)
        return ()

    return [(LOOP, run), (BARE, transform)]


def pipelines(library, size, raw):
    """Yield named pipelines. One with several configurations is yielded once for each."""
    yield "scipy.signal.welch", welch(size)
    if find_spec("gnuradio"):
        yield "GNU Radio", gnu_radio(size, raw)
    for batch in (1, 4, 32):
        yield "pyFFTW + NumPy", pyfftw_numpy(size, batch)
    for in_place in (False, False, False, True):  # measured plans vary, so several are tried
        yield from around_fftw(library, size, in_place)
    for kernel, name in KERNELS.items():
        yield name, ours(size, kernel)


def speeds(candidates, raw):
    """Return each name's best speed. Runs are interleaved, so a busy machine slows all equally."""
    expected = candidates[-1][1](raw)
    times_s = defaultdict(list)
    for _ in range(ROUNDS):
        for name, run in candidates:
            if len(times_s[name, run]) < 3 or sum(times_s[name, run]) < CPU_S_EACH:
                # Only GNU Radio has threads of its own.
                clock = time.process_time if name == "GNU Radio" else time.thread_time
                start_s = clock()
                traces = run(raw)
                times_s[name, run].append(clock() - start_s)
                np.testing.assert_allclose(traces, expected[: len(traces)], rtol=1e-3)
    best = defaultdict(float)
    for (name, _), seconds in times_s.items():
        best[name] = max(best[name], SAMPLES / min(seconds) / 1e6)
    return best


def print_table(heading, rows):
    for cells in (heading, ["---"] * len(heading), *rows):
        print(f"| {' | '.join(map(str, cells))} |")
    print()


def comparison_row(table, kernel, baseline, wanted_mean):
    ratios = table[KERNELS[kernel]] / table[baseline]
    mean = geometric_mean(ratios)
    missed = [f"behind at {size}" for size, ratio in zip(SIZES, ratios, strict=True) if ratio < 1]
    if wanted_mean and mean < wanted_mean:
        missed.append("mean too low")
    return [
        f"`{kernel}` to {baseline}",
        *(f"{ratio:.2f}×" for ratio in (*ratios, mean)),
        f"{wanted_mean}×, never behind" if wanted_mean else "Never behind",
        f"No: {', '.join(missed)}" if missed else "Yes",
    ]


if __name__ == "__main__":
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    raw = np.random.default_rng(0).integers(28, 228, 2 * SAMPLES, np.uint8).tobytes()
    library = build_fftw_loop()
    columns = [speeds(list(pipelines(library, size, raw)), raw) for size in SIZES]
    table = {name: np.array([column[name] for column in columns]) for name in columns[0]}
    print(f"The C loop uses {library.loop_version().decode()}.\n")
    print_table(["FFT size", *SIZES], [[n, *row.round().astype(int)] for n, row in table.items()])
    widest = next(iter(KERNELS))
    targets = [(widest, LOOP, WIDEST_TARGET), ("avx2", LOOP, AVX2_TARGET), (widest, BARE, None)]
    print_table(
        ["Ratio", *SIZES, "Geometric mean", "Target", "Met"],
        [comparison_row(table, *target) for target in targets if target[0] in KERNELS],
    )
