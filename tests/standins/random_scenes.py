"""Seeded random scenes with a known answer, for the verdict study and its sample in the tests."""

from dataclasses import dataclass

import numpy as np

from . import scenes

RATE_HZ = 128_000
SECONDS = 4
KINDS = ("psk", "gmsk", "4fsk", "2fsk", "ofdm", "fm_speech", "fm_tone", "am", "ssb")


@dataclass
class Trial:
    kind: str
    lawful: bool
    snr_db: float
    neighbors: int
    true_hz: float
    result: object


def _emission(kind, rng):
    """A transmitter some 5 to 12 kHz wide, and its class."""
    u = rng.uniform
    return {
        "psk": ({"modulation": "psk", "symbol_rate": 7000, "rolloff": u(0.15, 0.8)}, "G1D"),
        "gmsk": ({"modulation": "gmsk", "symbol_rate": 9600, "bt": u(0.25, 0.5)}, "F1D"),
        "4fsk": (
            {
                "modulation": "fsk",
                "symbol_rate": 4800,
                "deviation": u(1800, 3000),
                "order": 4,
                "shaping": "raised_cosine",
            },
            "FXE",
        ),
        "2fsk": ({"modulation": "fsk", "symbol_rate": 1200, "deviation": u(1500, 4000)}, "F1D"),
        "ofdm": ({"modulation": "ofdm", "subcarriers": 64, "spacing": u(100, 160)}, "W7D"),
        "fm_speech": ({"modulation": "fm", "deviation": u(2500, 5000)}, "F3E"),
        "fm_tone": ({"modulation": "fm", "deviation": u(2500, 5000), "tone": u(400, 2000)}, "F3E"),
        "am": ({"modulation": "am", "highest_audio": u(3000, 6000)}, "A3E"),
        "ssb": ({"modulation": "ssb", "highest_audio": u(5000, 9000)}, "J3E"),
    }[kind]


def run_trial(seed):
    """Lawful is Bn at the true width or up to 15% over it; unlawful is 30% to 150% too wide."""
    rng = np.random.default_rng(seed)
    kind = KINDS[seed % len(KINDS)]
    transmitter, emission_class = _emission(kind, rng)
    offset_hz = rng.uniform(-15e3, 15e3)
    transmitter |= {"offset_hz": offset_hz}
    if kind not in ("am", "ssb") and rng.random() < 0.25:
        transmitter |= {"on_s": 0.3, "period_s": 0.6}

    def measure(transmitters, bn_hz, at_hz, noise):
        source = scenes.source(transmitters, RATE_HZ, seed=seed, noise_dbfs_per_hz=noise)
        license = scenes.license(scenes.designator(bn_hz, emission_class), at_hz)
        return scenes.observe(source, [license], SECONDS)[0]

    # The truth is the same transmitter, alone and without noise, summed over the whole capture.
    clean = measure([transmitter], 14e3, offset_hz, -200)
    trace = clean.measurement.trace
    ends_hz = (np.arange(len(trace.power)) + 0.5) * trace.bin_hz - RATE_HZ / 2
    edges = np.interp([0.005, 0.995], np.cumsum(trace.power) / trace.power.sum(), ends_hz)
    true_hz = float(edges[1] - edges[0])

    lawful = bool(rng.random() < 0.6)
    bn_hz = true_hz * rng.uniform(1, 1.15) if lawful else true_hz / rng.uniform(1.3, 2.5)
    # A sideband that is too wide still starts at its carrier.
    assigned_hz = edges[0] + min(bn_hz, true_hz) / 2 if kind == "ssb" else edges.mean()
    assigned_hz = float(assigned_hz + rng.normal(0, 0.02) * true_hz)
    neighbors = [
        transmitter
        | {"level_dbfs": -20 + rng.uniform(-15, 10)}
        | {"offset_hz": offset_hz + side * max(bn_hz, true_hz) * rng.uniform(1.15, 1.7)}
        for side in (-1, 1)
        if rng.random() < 0.25
    ]

    snr_db = rng.uniform(10, 50)
    floor = trace.power.max() / 10 ** (snr_db / 10) / clean.result.rbw_hz
    if clean.result.trace == "max_hold":
        floor /= np.log(clean.result.frames) + np.euler_gamma
    found = measure([transmitter, *neighbors], bn_hz, assigned_hz, float(10 * np.log10(floor)))
    return Trial(kind, lawful, snr_db, len(neighbors), true_hz, found.result)
