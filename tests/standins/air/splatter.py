"""Stations widened by their own amplifiers, and lawful ones that the receiver distorts a little."""

from functools import partial

import numpy as np
from scipy import signal

from . import speech, stations
from .scene import (
    LAWFUL,
    OFFENDER,
    SECONDS,
    Licensee,
    pick_neighbors,
    pick_offset_hz,
    pick_snr_db,
    truth,
)

# Constant envelopes pass a limiter unchanged, so FM and FSK cannot splatter.
_STATIONS = ("qpsk", "qpsk", "qam", "ofdm", "ssb", "ssb")


def amplifier(x, drive_db, knee=3, am_pm_rad=0, memory=0, delay=2):
    """Return the output of Rapp's limiter, which is hard for a large `knee`.

    `am_pm_rad` is the phase shift at saturation. `memory` times the distortion is added again
    `delay` samples later, which makes the two sides unequal.
    """
    driven = np.abs(x).astype(float) ** 2 * 10 ** (drive_db / 10)
    y = x / (1 + driven**knee) ** (0.5 / knee)
    if am_pm_rad:
        y = y * np.exp(1j * am_pm_rad * driven / (1 + driven))
    distortion = y - np.vdot(x, y) / np.vdot(x, x) * x
    return y + memory * np.roll(distortion, delay)


def random(rng):
    if rng.random() < 0.2:
        return _distorted_by_receiver(rng)
    return driven(rng, stations.pick(rng, _STATIONS, SECONDS, bursts=0.15))


def driven(rng, clean):
    """Return a scene of the station behind a random amplifier."""
    rate_hz, u = rng.choice([96e3, 128e3, 192e3]), rng.uniform
    role = OFFENDER if rng.random() < 0.55 else LAWFUL
    shape = {"knee": int(rng.choice([1, 2, 3, 20]))}
    if rng.random() < 0.4:
        shape["am_pm_rad"] = round(u(-0.7, 0.7), 2)
    if rng.random() < 0.4:
        shape["memory"] = complex(np.round(u(0.5, 0.9) * np.exp(1j * u(-np.pi, np.pi)), 2))
        shape["delay"] = int(rng.integers(1, 5))
    drive_db = u(2, 12) if role == OFFENDER else u(-10, 0) if rng.random() < 0.7 else u(0, 6)
    station = clean.through(partial(amplifier, drive_db=drive_db, **shape))
    bn_per_width = None
    if role == OFFENDER:
        # The license fits the clean signal, unless the splatter is then too slight to be plain.
        clean_hz, wide_hz = (truth(each, rate_hz, 3e3)[0] for each in (clean, station))
        bn_per_width = min(u(1, 1.15) * clean_hz / wide_hz, 1 / 1.3)
    licensee = Licensee(rng, station, role, rate_hz, bn_per_width=bn_per_width)
    assigned_hz = pick_offset_hz(rng, rate_hz, licensee)
    neighbors, beside = pick_neighbors(rng, licensee, assigned_hz, 0.2, strongest_db=0)
    samples = stations.mix([licensee.at(assigned_hz), *neighbors], rate_hz)
    description = f"driven {drive_db:+.0f} dB, {shape}; {beside}"
    return licensee.scene(rng, samples, assigned_hz, pick_snr_db(rng), description)


def _distorted_by_receiver(rng):
    rate_hz = rng.choice([96e3, 128e3, 192e3])
    licensee = Licensee(rng, stations.pick(rng, (*_STATIONS, "am"), SECONDS), LAWFUL, rate_hz)
    assigned_hz = pick_offset_hz(rng, rate_hz, licensee)
    x = stations.mix([licensee.at(assigned_hz)], rate_hz)
    cube = x * np.abs(x) ** 2
    distortion = stations.unit_power(cube - np.vdot(x, cube) / np.vdot(x, x) * x)
    distortion_dbc, phase_noise_dbc = rng.uniform(-55, -43, 2)
    phase = signal.lfilter([1], [1, -0.8], rng.normal(size=x.size))
    phase *= 10 ** (phase_noise_dbc / 20) / phase.std()
    samples = (x - distortion * 10 ** (distortion_dbc / 20)) * (1 + 1j * phase)
    description = (
        f"the receiver's distortion at {distortion_dbc:.0f} dBc, "
        f"and phase noise at {phase_noise_dbc:.0f} dBc"
    )
    return licensee.scene(rng, samples, assigned_hz, rng.uniform(35, 60), description)


def ssb(rng, drive_db):
    """Return speech on 2K70J3E, from the first speaker whose splatter makes it 30% too wide."""
    while True:
        scene = _case(rng, stations.ssb(speech.synthetic(rng, 4)), 2700, 40, drive_db=drive_db)
        if scene.true_hz >= 1.3 * 2700:
            return scene


def qpsk(rng, **shape):
    return _case(rng, stations.linear(rng, SECONDS, 8000, 0.3), 9300, 50, **shape)


CASES = {
    "ssb_0db": partial(ssb, drive_db=0),
    "ssb_3db": partial(ssb, drive_db=3),
    "ssb_6db": partial(ssb, drive_db=6),
    "qpsk_one_sided": partial(qpsk, drive_db=6, memory=0.8 * np.exp(2j)),
    "qpsk_two_sided": partial(qpsk, drive_db=3),
    "qpsk_light": partial(qpsk, drive_db=-6),
}


def _case(rng, clean, bn_hz, snr_db, **shape):
    station = clean.through(partial(amplifier, **shape))
    role = OFFENDER if shape["drive_db"] >= 0 else LAWFUL
    licensee = Licensee(rng, station, role, 96e3, bn_hz=bn_hz)
    samples = stations.mix([licensee.at(12e3)], 96e3)
    return licensee.scene(rng, samples, 12e3, snr_db, f"driven {shape['drive_db']:+} dB")
