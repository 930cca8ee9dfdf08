"""Trains of impulses, such as those from a sparking insulator, over the licensed band."""

from functools import partial

import numpy as np
from scipy import signal

from . import stations
from .scene import (
    LAWFUL,
    OFFENDER,
    SECONDS,
    SILENT,
    Licensee,
    pick_offset_hz,
    pick_role,
    pick_snr_db,
)


def random(rng):
    rate_hz, u = rng.choice([96e3, 192e3, 240e3, 960e3], p=[0.3, 0.3, 0.37, 0.03]), rng.uniform
    station = stations.pick(rng, stations.ALL, SECONDS, bursts=0.2)
    licensee = Licensee(rng, station, pick_role(rng, lawful=0.35, silent=0.35), rate_hz)
    assigned_hz = pick_offset_hz(rng, rate_hz, licensee)
    if rng.random() < 0.7:
        per_s, count, gust_s = rng.choice([100, 120]), rng.integers(1, 13), u(0.3e-3, 3e-3)
        times_s = _gusts(rng, per_s * u(0.998, 1.002), count, gust_s)
        timing = f"{count} within {gust_s * 1e3:.1f} ms at {per_s} Hz"
    else:
        times_s = u(0, SECONDS, round(SECONDS * 10 ** u(1, 3)))
        timing = f"{times_s.size / SECONDS:.0f} a second at random"
    shape = rng.choice(["single samples", "band-limited pulses", "damped rings"])
    if shape == "single samples":
        pulse = np.ones(1)
    elif shape == "band-limited pulses":
        pulse = signal.firwin(33, u(0.3, 0.9))
    else:
        decay_s, ring_hz = u(10e-6, 80e-6), assigned_hz + u(-15e3, 15e3)
        t_s = np.arange(round(10 * decay_s * rate_hz)) / rate_hz
        pulse = np.exp(t_s * (2j * np.pi * ring_hz - 1 / decay_s))
    impulses = _impulses(rng, times_s, pulse, rate_hz, spread_db=u(0, 6))
    return _scene(
        rng, licensee, assigned_hz, pick_snr_db(rng), impulses, u(-5, 40), f"{shape}, {timing}"
    )


def six_in_each_half_cycle(rng, role):
    """Return six impulses within 1.4 ms, every 10 ms, at 240 kS/s."""
    licensee = Licensee(rng, stations.pick(rng, ["fm"], SECONDS), role, 240e3)
    if role == SILENT:
        licensee = Licensee(rng, licensee.station, role, 240e3, bn_hz=11e3)
    impulses = _impulses(rng, _gusts(rng, 100, 6, 1.4e-3), np.ones(1), 240e3, spread_db=3)
    return _scene(rng, licensee, 50e3, 35, impulses, rng.uniform(10, 30), "6 within 1.4 ms")


CASES = {role: partial(six_in_each_half_cycle, role=role) for role in (SILENT, LAWFUL, OFFENDER)}


def _gusts(rng, per_s, count, gust_s):
    starts_s = np.arange(rng.uniform(0, 1 / per_s), SECONDS, 1 / per_s)
    return (starts_s[:, None] + rng.uniform(0, gust_s, (starts_s.size, count))).ravel()


def _impulses(rng, times_s, pulse, rate_hz, spread_db):
    """Return impulses whose mean spectrum has a peak density of 1."""
    heights = 10 ** (rng.normal(0, spread_db, times_s.size) / 20)
    heights = heights * np.exp(2j * np.pi * rng.random(times_s.size))
    samples = np.zeros(round(SECONDS * rate_hz), np.complex64)
    indexes = (times_s * rate_hz).astype(int)[:, None] + np.arange(pulse.size)
    np.add.at(samples, indexes % samples.size, heights[:, None] * pulse)
    energy = np.sum(np.abs(heights) ** 2) * np.abs(np.fft.fft(pulse, 4096)).max() ** 2
    return samples * float(samples.size * rate_hz / energy) ** 0.5


def _scene(rng, licensee, assigned_hz, snr_db, impulses, lift_db, description):
    """`lift_db` is the impulses' mean density over that of the noise."""
    density = licensee.peak_density * 10 ** ((lift_db - snr_db) / 10)
    samples = stations.mix([licensee.at(assigned_hz)], licensee.rate_hz) + impulses * density**0.5
    description = f"{description}, {lift_db:+.0f} dB over the noise"
    return licensee.scene(rng, samples, assigned_hz, snr_db, description)
