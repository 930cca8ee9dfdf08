"""Compares exported traces of simulated emissions with the same emissions measured from IQ.

Each trace is judged twice: on a license as wide as the emission, and on one two thirds as wide.
"""

import itertools
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from bandwarden.agent.api import InputError, measure_file
from standins import scenes
from standins.swept import Sweeps, export

EMISSIONS = [
    ("G1D", scenes.QPSK),
    ("F1D", {"modulation": "gmsk", "symbol_rate": 12e3}),
    ("F3E", {"modulation": "fm", "tone": 1000, "deviation": 4000}),
    ("F3E", {"modulation": "fm", "deviation": 5000}),
    ("A3E", {"modulation": "am"}),
]
MODES = {  # The header's trace mode, the detector, and how 100 sweeps are combined.
    "held": ("MAXHOLD", "peak", lambda sweeps: sweeps.max(axis=0)),
    "averaged": ("AVERAGE", "sample", lambda sweeps: sweeps.mean(axis=0)),
    "log averaged": ("AVERAGE", "sample", lambda sweeps: np.exp(np.log(sweeps).mean(axis=0))),
    "one sweep": ("CLR/WRITE", "sample", lambda sweeps: sweeps[0]),
}
# The number of points, then the span and the RBW as multiples of the emission's bandwidth.
SETTINGS = [(1001, 2, 0.02), (401, 2, 0.05), (601, 6, 0.03), (201, 4, 0.02), (5001, 20, 0.03)]


def cases():
    for (symbols, transmitter), noise in itertools.product(EMISSIONS, (-120, -90)):
        clean = scenes.source([transmitter], 384e3)
        true_hz = 12e3
        for _ in range(2):  # the license sets the RBW
            license = scenes.license(scenes.designator(true_hz, symbols))
            true_hz = scenes.result_of(clean, license, 2).bandwidth.hz
        sweeps = Sweeps(scenes.source([transmitter], 384e3, noise_dbfs_per_hz=noise))
        for (points, span, rbw), mode in itertools.product(SETTINGS, MODES):
            trace_mode, detector, combine = MODES[mode]
            ends_hz = [scenes.CENTER_HZ + side * span * true_hz / 2 for side in (-1, 1)]
            power = combine(sweeps.power(*ends_hz, points, rbw * true_hz, detector, 100))
            header = {"RBW": rbw * true_hz, "Detector": detector, "Trace_Mode": trace_mode}
            kind = "analog" if symbols[1] == "3" else "digital"
            yield f"{kind}, {mode}", symbols, true_hz, (*ends_hz, power), header


def main():
    counts, errors = defaultdict(Counter), defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        for name, symbols, true_hz, trace, header in cases():
            path = export(Path(folder) / "trace.dat", *trace, **header)
            for role, bn_hz in (("lawful", true_hz), ("offender", true_hz / 1.5)):
                try:
                    result = measure_file(path, scenes.designator(bn_hz, symbols))
                except InputError:
                    counts[name][f"{role} refused"] += 1
                    continue
                counts[name][f"{role} {result['verdict']}"] += 1
                if role == "lawful" and (width := result["bandwidth"])["hz"]:
                    errors[name].append(abs(width["hz"] / true_hz - 1))
                    is_inside = width["low_hz"] <= true_hz <= (width["high_hz"] or np.inf)
                    counts[name]["interval holds"] += is_inside
    for name, count in sorted(counts.items()):
        tally = ", ".join(f"{key} {number}" for key, number in sorted(count.items()))
        print(f"{name}: median error {np.median(errors[name]):.1%}; {tally}")


if __name__ == "__main__":
    main()
