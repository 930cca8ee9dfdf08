"""Wide digital stations behind a static path with echoes."""

from functools import partial

import numpy as np
from scipy import fft

from . import stations
from .scene import LAWFUL, OFFENDER, Licensee, pick_offset_hz, pick_role, pick_snr_db, truth

# The six-path profiles of COST 207, as delays in microseconds and mean powers in dB.
PROFILES = {
    "typical urban": ((0, 0.2, 0.6, 1.6, 2.4, 5), (-3, 0, -2, -6, -8, -10)),
    "bad urban": ((0, 0.4, 1, 1.6, 5, 6.6), (-3, 0, -3, -5, -2, -4)),
    "hilly terrain": ((0, 0.2, 0.4, 0.6, 15, 17.2), (0, -2, -4, -7, -6, -12)),
}


def random(rng):
    rate_hz, seconds = [(250e3, 1), (1e6, 0.25), (1e6, 0.25), (2.4e6, 0.125)][rng.integers(4)]
    width_hz, u = rate_hz * rng.uniform(0.12, 0.27), rng.uniform
    station = (
        lambda: stations.gmsk(rng, seconds, width_hz, rng.choice([0.3, 0.5]), rate_hz),
        lambda: stations.linear(rng, seconds, width_hz, u(0.2, 0.5), rng.choice([2, 4]), rate_hz),
        lambda: stations.ofdm(rng, seconds, width_hz, rng.choice([72, 180, 300]), rate_hz),
    )[rng.integers(3)]()
    licensee = Licensee(rng, station, pick_role(rng, lawful=0.6, silent=0), rate_hz)
    if rng.random() < 0.5:
        # The notches lie from a third of the station's width to four times its width apart.
        delay_s = np.exp(u(np.log(0.25), np.log(3))) / width_hz
        path = two_rays(delay_s, u(0.4, 0.95), u(-0.6, 0.6) * width_hz)
    else:
        path = profile(rng, rng.choice(list(PROFILES)))
    return _scene(rng, licensee, path, pick_snr_db(rng))


def two_rays(delay_s, echo, notch_hz):
    """Return a path: its delays, their gains, and a description."""
    gains = [1, -echo * np.exp(2j * np.pi * notch_hz * delay_s)]
    text = f"echo of {echo:.2f} after {delay_s * 1e6:.1f} µs, notch at {notch_hz / 1e3:+.0f} kHz"
    return [0, delay_s], gains, text


def profile(rng, name):
    delays_us, powers_db = np.array(PROFILES[name])
    gains = rng.normal(size=12).view(complex) * 10 ** (powers_db / 20)
    return delays_us * 1e-6, gains, f"{name} path"


def received(station, path):
    hz = fft.fftfreq(station.samples.size, 1 / station.rate_hz).astype(np.float32)
    response = 0
    for delay_s, gain in zip(*path[:2], strict=True):
        phase = hz * float(-2 * np.pi * delay_s)
        response = response + complex(gain) * (np.cos(phase) + 1j * np.sin(phase))
    return station.through(lambda x: fft.ifft(fft.fft(x) * response))


def gsm_with_echo(rng):
    station = stations.gmsk(rng, 0.25, 270_833, 0.3, 2e6)
    licensee = Licensee(rng, station, LAWFUL, 2e6, bn_hz=250e3)
    return _scene(rng, licensee, two_rays(1e-6, 0.9, 20e3), 40)


def urban_ofdm(rng, role):
    station = stations.ofdm(rng, 0.125, 700e3, 300, 2.4e6)
    licensee = Licensee(rng, station, role, 2.4e6, bn_hz=500e3 if role == OFFENDER else 700e3)
    return _scene(rng, licensee, profile(rng, "typical urban"), 35)


CASES = {
    "gsm_with_echo": gsm_with_echo,
    "urban_ofdm_too_wide": partial(urban_ofdm, role=OFFENDER),
    "urban_ofdm_lawful": partial(urban_ofdm, role=LAWFUL),
}


def _scene(rng, licensee, path, snr_db):
    station, rate_hz = received(licensee.station, path), licensee.rate_hz
    assigned_hz = pick_offset_hz(rng, rate_hz, licensee)
    seen_hz, density = truth(station, rate_hz, licensee.bn_hz)
    samples = stations.mix([(station, assigned_hz, 0)], rate_hz)
    description = f"{path[2]}, which makes it {seen_hz / licensee.true_hz:.2f} times as wide"
    return licensee.scene(rng, samples, assigned_hz, snr_db, description, density)
