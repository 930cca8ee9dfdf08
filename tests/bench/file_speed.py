"""Times all of `measure` on a long cu8 file with one wide emission, against pyFFTW with NumPy.

Usage: file_speed.py [ROUNDS]. The figures are FFT points per CPU second of all threads. The time
for a short file is subtracted, which leaves out the start-up. Each round times `measure` and then
the peer in its best batch size, and the table gives the medians.
"""

import json
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import core_speed
import numpy as np
from click.testing import CliRunner

from bandwarden.agent.cli.main import main
from standins import scenes

RATE_HZ, RBWS_HZ, TARGET = 2.4e6, (4000, 1000, 250), 3
QPSK = {"modulation": "psk", "symbol_rate": 800e3, "rolloff": 0.25, "level_dbfs": -14}
SHORT_S, LONG_S = 1, 101


def measure(path, rbw_hz):
    """Return the CPU seconds, the number of FFT points, and the FFT size."""
    options = f"--rate {RATE_HZ} --emission 1M00G7W --rbw {rbw_hz} --json"
    started_s = time.process_time()
    output = CliRunner().invoke(main, ["measure", str(path), *options.split()]).stdout
    cpu_s, result = time.process_time() - started_s, json.loads(output)
    return np.array([cpu_s, result["frames"] * result["fft_size"]]), result["fft_size"]


def peer_speed(pipeline, raw):
    started_s = time.process_time()
    pipeline(raw)
    return core_speed.SAMPLES / (time.process_time() - started_s) / 1e6


def column(short, long, rbw_hz, rounds):
    _, size = measure(short, rbw_hz)
    raw = np.random.default_rng(0).integers(28, 228, 2 * core_speed.SAMPLES, np.uint8).tobytes()
    peers = [core_speed.pyfftw_numpy(size, batch) for batch in (1, 4, 32)]
    speeds = []
    for _ in range(rounds):
        cpu_s, points = measure(long, rbw_hz)[0] - measure(short, rbw_hz)[0]
        speeds.append((points / cpu_s / 1e6, max(peer_speed(each, raw) for each in peers)))
    ratios = [ours / peer for ours, peer in speeds]
    ours, peer = (f"{median(each):.0f}" for each in zip(*speeds, strict=True))
    return size, ours, peer, f"{median(ratios):.2f}× ({min(ratios):.2f} to {max(ratios):.2f})"


if __name__ == "__main__":
    rounds = int(sys.argv[1]) if sys.argv[1:] else 7
    second = scenes.render(scenes.source([QPSK], RATE_HZ, format="cu8", noise_dbfs_per_hz=-105), 1)
    with tempfile.TemporaryDirectory() as folder:
        short, long = (Path(folder, f"{seconds}.cu8") for seconds in (SHORT_S, LONG_S))
        short.write_bytes(second * SHORT_S)
        long.write_bytes(second * LONG_S)
        columns = [column(short, long, rbw_hz, rounds) for rbw_hz in RBWS_HZ]
    names = "FFT size", "`measure`", "pyFFTW + NumPy", f"Ratio (target {TARGET}×)"
    core_speed.print_table(["RBW, Hz", *RBWS_HZ], zip(names, *columns, strict=True))
